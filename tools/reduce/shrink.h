// The two shrinkers. Neither knows what is wrong with a program: each proposes smaller ones, most of them invalid, and
// keeps those that the caller's test accepts, until no proposal is left.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "vm_ir/module.h"

namespace tenon::reduce {

/// Whether the program with this text still shows the fault.
using Test = std::function<bool(const std::string& text)>;

/// Each gives the text of the smallest program that it found.
std::string shrink_source(std::string_view text, const Test& still_fails);
std::string shrink_ir(Module module, const Test& still_fails);

}  // namespace tenon::reduce
