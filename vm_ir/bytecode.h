// The frame IR as bytes (.tbc), which docs/ir.md describes. It keeps all of a module but the text of its source files.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon {

constexpr std::string_view kBytecodeMagic = "\x89TBC\r\n\x1a\n";
constexpr uint32_t kBytecodeVersion = 1;

/// The module need not have been verified.
std::string encode_bytecode(const Module& module);

/// `path` is only for messages. The result has not been verified.
Result<Module> decode_bytecode(const std::string& path, std::string_view bytes);

}  // namespace tenon
