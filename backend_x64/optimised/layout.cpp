// Blocks keep the order of the source, with each loop in one stretch, except that unlikely ones move to the end. The
// likely path then takes few jumps and few cache lines.
#include "backend_x64/optimised/layout.h"

#include "vm_ir/ssa/frequency.h"

namespace tenon::x64 {
namespace {

constexpr float kUnlikely = 0.1F;

/// Moves need a place that belongs to one edge alone.
void split_critical_edges(ssa::Unit& unit) {
    ssa::Graph& graph = unit.graph;
    for (const BlockId block : unit.flow().order) {
        if (graph.terminator(block).op == ssa::Op::Jump) continue;
        for (uint32_t index = 0; index < graph.block(block).successors.size(); ++index) {
            const ssa::Block& target = graph.block(graph.successor(block, index));
            if (target.predecessors.size() > 1 || graph[target.first].op == ssa::Op::Phi)
                graph.split_edge(block, index);
        }
    }
}

std::vector<bool> find_out_of_line(const ssa::Graph& graph, const ssa::ControlFlow& flow,
                                   const ssa::Frequencies& frequencies) {
    std::vector<bool> is_out_of_line(graph.block_count());
    for (const BlockId block : std::span(flow.order).subspan(1)) {
        const BlockId above = flow.immediate_dominator(block);
        const bool is_unlikely_arm =
            graph.block(block).predecessors.size() == 1 && graph.terminator(above).op == ssa::Op::Branch &&
            flow.loop_of(block) == flow.loop_of(above) && frequencies[block] < kUnlikely * frequencies[above];
        is_out_of_line[block] = is_out_of_line[above] || frequencies.is_cold(block) || is_unlikely_arm;
    }
    return is_out_of_line;
}

}  // namespace

std::vector<BlockId> lay_out_blocks(ssa::Unit& unit, MachineFunction& function) {
    split_critical_edges(unit);
    const ssa::Graph& graph = unit.graph;
    const ssa::ControlFlow& flow = unit.flow();
    const ssa::Frequencies frequencies(graph, flow);
    const std::vector<bool> is_out_of_line = find_out_of_line(graph, flow, frequencies);
    std::vector<BlockId> order = flow.order;
    std::stable_partition(order.begin(), order.end(), [&](BlockId block) { return !is_out_of_line[block]; });

    std::vector<uint32_t> index_of(graph.block_count());
    for (uint32_t index = 0; index < order.size(); ++index) index_of[order[index]] = index;
    function.blocks.resize(order.size());
    for (const BlockId id : order) {
        MachineBlock& block = function.blocks[index_of[id]];
        block.frequency = frequencies[id];
        block.loop = flow.loop_of(id);
        block.starts_inner_loop = flow.is_header(id) && flow.loops[block.loop].height == 0;
        block.is_out_of_line = is_out_of_line[id];
        for (const ssa::Edge edge : graph.block(id).predecessors) block.predecessors.push_back(index_of[edge.block]);
        for (const ssa::Edge edge : graph.block(id).successors) {
            block.successors.push_back(index_of[edge.block]);
            for (const ValueId phi : graph.phis(edge.block))
                block.phi_copies.push_back({phi, graph[phi].args[edge.index]});
        }
    }
    for (const ssa::Loop& loop : flow.loops) {
        function.loops.push_back({loop.parent, loop.height, frequencies[loop.header] / ssa::Frequencies::kLoopTrips});
    }
    return order;
}

}  // namespace tenon::x64
