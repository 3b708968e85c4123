// The way into the optimiser: one function of frame IR to a graph.
#pragma once

#include "vm_ir/ssa/graph.h"
#include "vm_ir/verifier.h"

namespace tenon::ssa {

/// Slots become SSA values. Variables whose address is taken, and the environment with the captured ones, become
/// stack objects, which later passes turn back into values where they can.
Graph translate(const VerifiedModule& module, FunctionId function);

ValueId constant_leaf(Graph& graph, Constant constant);

}  // namespace tenon::ssa
