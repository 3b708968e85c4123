// Tidies the control flow that the front end and the other passes leave behind.
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

/// Sends the predecessors of an empty block straight to its successor.
void bypass(Graph& graph, BlockId block) {
    const auto& predecessors = graph.block(block).predecessors;
    const BlockId target = graph.successor(block);
    for (uint32_t index = predecessors.size(); index-- > 0;) {
        const Edge source = predecessors[index];
        const Edge onward = graph.block(block).successors[0];
        if (graph.has_edge(source.block, target)) {
            const bool is_pointless =
                graph.terminator(source.block).op == Op::Branch &&
                carry_same_values(graph, onward, graph.block(source.block).successors[1 - source.index]);
            if (is_pointless) graph.keep_only_successor(source.block, 1 - source.index);
            continue;
        }
        for (const ValueId phi : graph.phis(target)) {
            const ValueId value = incoming(graph, phi, onward);
            graph[phi].args.push_back(graph[value].block == block ? graph[value].args[index] : value);
        }
        graph.redirect_edge(source.block, source.index, target);
    }
    if (predecessors.empty()) graph.erase_block(block);
}

// These two rule most blocks out by their edges, which spares a cache miss on their nodes.
bool can_bypass(const Graph& graph, BlockId id) {
    const Block& block = graph.block(id);
    return block.successors.size() == 1 && (block.first == block.last || block.predecessors.size() > 1) &&
           is_empty(graph, id);
}

bool can_absorb_successor(const Graph& graph, BlockId id) {
    return graph.block(id).successors.size() == 1 && graph.block(graph.successor(id)).predecessors.size() == 1 &&
           graph.terminator(id).op == Op::Jump;
}

void absorb_successors(Graph& graph, BlockId block) {
    while (can_absorb_successor(graph, block)) {
        const BlockId next = graph.successor(block);
        for (const ValueId phi : graph.phis(next)) graph.replace(phi, graph[phi].args[0]);
        graph.remove_edge(block, 0);
        graph.remove(graph.block(block).last);
        graph.move_tail(graph.block(next).first, block);
    }
}

}  // namespace

bool simplify_branches(Unit& unit) {
    Graph& graph = unit.graph;
    const ControlFlow& flow = unit.flow();
    const uint32_t shape = graph.shape_version();
    // Last block first, so that along a chain of empty blocks no edge moves twice. A block that dominates its successor
    // stays: it is a loop's preheader, or is about to be merged. Any other's phis can have no use but the successor's.
    for (const BlockId block : reversed(flow.order)) {
        if (can_bypass(graph, block) && !flow.dominates(block, graph.successor(block))) bypass(graph, block);
    }
    for (const BlockId block : flow.order) absorb_successors(graph, block);
    return shape != graph.shape_version();
}

}  // namespace tenon::ssa
