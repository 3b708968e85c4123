// Shows a graph, and checks that it is well formed.
#pragma once

#include <string>

#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

std::string print(const Module& module, const Graph& graph);

/// The first rule of the SSA form that the graph breaks, or nothing. Erases unreachable blocks.
std::string find_violation(Graph& graph);

}  // namespace tenon::ssa
