// The frame IR as bytes (.tbc), which docs/ir.md describes. Like the text form, it keeps a whole module, but of
// the source files only the lines that instructions come from.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon {

constexpr std::string_view kBytecodeMagic = "\x89TBC\r\n\x1a\n";
constexpr uint32_t kBytecodeVersion = 1;
constexpr size_t kBytecodeHeaderBytes = 24;

/// The module need not have been verified.
std::string encode_bytecode(const Module& module);

/// `path` is only for messages. The result has not been verified.
Result<Module> decode_bytecode(const std::string& path, std::string_view bytes);

/// Makes a file from what follows the header, for tools that edit bytecode.
std::string add_bytecode_header(std::string_view body);

}  // namespace tenon
