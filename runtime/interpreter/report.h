// The words of the interpreter's reports.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "runtime/interpreter/code.h"

namespace tenon::interpreter {

std::string hexadecimal(uint64_t value);
/// As in "1 byte" and "8 bytes".
std::string count_of(uint64_t count, std::string_view noun);
/// Each line moved in and ended with a newline.
std::string indented(std::string_view lines);
/// `FILE:LINE:COL`, or nothing if there is no position.
std::string position_text(const Module& module, SourcePosition position);

/// Why the program may not use the byte at `address`. A heap block's history follows on further lines.
std::string describe_bad_address(Machine& machine, const Activation* top, Address address);
std::string describe_bad_free(Machine& machine, const Activation* top, Address address);
/// One line for each call in progress, innermost first. The middle of a long one is left out.
std::string backtrace(const Machine& machine, const Activation* top);

}  // namespace tenon::interpreter
