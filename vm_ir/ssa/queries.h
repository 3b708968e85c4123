// Small questions about graphs that several passes and the code generator ask.
#pragma once

#include <span>
#include <vector>

#include "vm_ir/ssa/control_flow.h"
#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

/// Roughly the machine instructions that a block or a graph will take.
uint32_t size_of(const Graph& graph, BlockId block);
uint32_t size_of(const Graph& graph);

SourcePosition position_of(const Module& module, FunctionId function, std::span<const InlineSite> sites, Origin origin);
inline SourcePosition position_of(const Module& module, const Graph& graph, Origin origin) {
    return position_of(module, graph.function, graph.inline_sites, origin);
}

std::vector<uint32_t> count_uses(const Graph& graph);

/// Whether the node may stop the program for any reason but an invalid memory access.
bool may_trap(const Graph& graph, const Node& node);

/// Whether a block is only a jump, perhaps after phis.
bool is_empty(const Graph& graph, BlockId block);

/// The argument that `phi` takes along an edge.
inline ValueId incoming(const Graph& graph, ValueId phi, Edge successor) { return graph[phi].args[successor.index]; }

/// Whether two edges into one block give each of its phis the same value.
bool carry_same_values(Graph& graph, Edge first, Edge second);

/// A mask of the bits that may be set, from a look at the value and its nearest arguments.
uint64_t possible_bits(const Graph& graph, ValueId value, unsigned depth = 3);

}  // namespace tenon::ssa
