// The frame IR as text (.tir), which docs/ir.md describes. Printing, parsing and printing again gives the same text.
#pragma once

#include <cstdint>
#include <string>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon {

/// The module need not have been verified.
std::string print_module(const Module& module);

/// `bytes` are the file's, in any encoding that Tenon reads. The result has not been verified.
Result<Module> parse_module(std::string path, std::string bytes);

/// One instruction on one line, without its offset, such as `add.i64 total.2, total.2, 1`. It is safe in a comment.
/// Constants appear by value, and a jump to the instruction at offset N names `LN`.
std::string print_instruction(const Module& module, FunctionId function, uint32_t offset);

/// What `print_instruction` calls a slot: `NAME.SLOT` or `_.SLOT` for a variable, and `%N` for the Nth temporary.
std::string print_slot(const Function& function, uint32_t slot);

}  // namespace tenon
