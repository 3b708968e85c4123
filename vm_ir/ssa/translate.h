// The way into the optimiser: one function of frame IR to a graph.
#pragma once

#include <memory>

#include "vm_ir/ssa/graph.h"
#include "vm_ir/verifier.h"

namespace tenon::ssa {

/// Slots become SSA values. Variables whose address is taken, and the environment with the captured ones, become
/// stack objects, which later passes turn back into values where they can.
///
/// Gives null if the phis would be out of all proportion to the code, as when thousands of variables meet thousands of
/// ways into one block, or if the function is nested very deep. Such a function is compiled as at -O0.
std::unique_ptr<Graph> translate(const VerifiedModule& module, FunctionId function);

ValueId constant_leaf(Graph& graph, Constant constant);

}  // namespace tenon::ssa
