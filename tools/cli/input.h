// Any input of the command to a verified module. The extension picks the reader: .tir, .tbc, .lva, or else source.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "vm_ir/diagnostic.h"
#include "vm_ir/verifier.h"

namespace tenon::cli {

enum class InputFormat : uint8_t { Source, IrText, Bytecode, StackAssembly };

InputFormat format_of(std::string_view path);

/// Reads a file, or standard input if `path` is "-". `threads` is as for `verify`.
Result<VerifiedModule> load_module(const std::string& path, unsigned threads = 0);

/// Translates `bytes` as if they were the file at `path`, which need not exist.
Result<VerifiedModule> load_module_from(const std::string& path, std::string bytes, unsigned threads = 0);

}  // namespace tenon::cli
