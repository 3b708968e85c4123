// The ways in which tools steer and watch the optimiser.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/module.h"

namespace tenon::ssa {

struct Options {
    /// Verifies the SSA after every pass and proves each register allocation. A failure is reported as a bug.
    bool self_check = false;
    /// If set, asked before each optional pass whether to run it. The questions come from one thread, in a fixed
    /// order, and the code is correct whatever the answers, so a bisector can switch off all steps after the Nth.
    std::function<bool(FunctionId function, std::string_view pass)> pass_gate;
    /// If set, the functions that it picks are hidden from the optimiser and compiled as at -O0.
    std::function<bool(FunctionId function)> keep_unoptimised;
};

/// The names of the optional passes, each once, in pipeline order.
std::vector<std::string_view> pass_names();

}  // namespace tenon::ssa
