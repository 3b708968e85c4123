// Each block is followed by its likeliest successor where that is possible, and otherwise blocks keep the order of the
// source. A loop is one stretch, and unlikely blocks go to the end. The likely path then takes few jumps.
#include "backend_x64/optimised/layout.h"

#include "vm_ir/ssa/frequency.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::x64 {
namespace {

// How seldom an arm must run to be moved away: one with code of its own, and one that at most has some moves.
constexpr float kUnlikely = 0.1F;
constexpr float kUnlikelyWhenEmpty = 0.4F;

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
            flow.loop_of(block) == flow.loop_of(above) &&
            !(is_empty(graph, block) && flow.dominates(block, graph.successor(block))) &&
            frequencies[block] < (is_empty(graph, block) ? kUnlikelyWhenEmpty : kUnlikely) * frequencies[above];
        const auto& sources = graph.block(block).predecessors;
        const bool only_follows_such = std::all_of(sources.begin(), sources.end(), [&](ssa::Edge edge) {
            return is_out_of_line[edge.block] || !flow.is_forward_edge(edge.block, block);
        });
        is_out_of_line[block] =
            is_out_of_line[above] || only_follows_such || frequencies.is_cold(block) || is_unlikely_arm;
    }
    return is_out_of_line;
}

class Chainer {
public:
    Chainer(const ssa::Graph& graph, const ssa::ControlFlow& flow, const ssa::Frequencies& frequencies,
            const std::vector<bool>& is_out_of_line)
        : graph_(graph),
          flow_(flow),
          frequencies_(frequencies),
          is_done_(is_out_of_line),
          waiting_for_(graph.block_count()) {
        for (const BlockId block : flow.order) {
            for (const ssa::Edge edge : graph.block(block).successors) {
                if (!is_out_of_line[block] && flow.is_forward_edge(block, edge.block)) ++waiting_for_[edge.block];
            }
        }
    }

    std::vector<BlockId> run() {
        std::vector<BlockId> order;
        order.reserve(flow_.order.size());
        open_.push_back({0, static_cast<uint32_t>(flow_.order.size()), kNone});
        for (BlockId block = ssa::kEntryBlock; block != kNone; block = next_after(block)) {
            order.push_back(block);
            is_done_[block] = true;
            if (flow_.is_header(block))
                open_.push_back({flow_.position(block), flow_.loops[flow_.loop_of(block)].end, flow_.loop_of(block)});
            for (const ssa::Edge edge : graph_.block(block).successors) --waiting_for_[edge.block];
        }
        return order;
    }

private:
    /// A loop that is being laid out, or the whole function.
    struct Stretch {
        uint32_t next;
        uint32_t end;
        ssa::LoopId loop;
    };

    BlockId first_unplaced() {
        for (; !open_.empty(); open_.pop_back()) {
            for (Stretch& stretch = open_.back(); stretch.next < stretch.end;) {
                const BlockId block = flow_.order[stretch.next];
                if (!is_done_[block]) return block;
                const ssa::LoopId loop = flow_.loop_of(block);
                stretch.next =
                    flow_.is_header(block) && loop != stretch.loop ? flow_.loops[loop].end : stretch.next + 1;
            }
        }
        return kNone;
    }

    BlockId next_after(BlockId block) {
        const BlockId fallback = first_unplaced();
        BlockId best = kNone;
        for (const ssa::Edge edge : graph_.block(block).successors) {
            const BlockId next = edge.block;
            if (is_done_[next] || waiting_for_[next] != 0 || flow_.position(next) >= open_.back().end) continue;
            if (best == kNone || frequencies_[next] > frequencies_[best] * kClearlyLikelier) best = next;
        }
        return best != kNone ? best : fallback;
    }

    static constexpr float kClearlyLikelier = 2.1F;

    const ssa::Graph& graph_;
    const ssa::ControlFlow& flow_;
    const ssa::Frequencies& frequencies_;
    std::vector<bool> is_done_;
    std::vector<uint32_t> waiting_for_;  // Predecessors that are to be placed first.
    std::vector<Stretch> open_;
};

}  // namespace

std::vector<BlockId> lay_out_blocks(ssa::Unit& unit, MachineFunction& function) {
    split_critical_edges(unit);
    const ssa::Graph& graph = unit.graph;
    const ssa::ControlFlow& flow = unit.flow();
    const ssa::Frequencies frequencies(graph, flow);
    const std::vector<bool> is_out_of_line = find_out_of_line(graph, flow, frequencies);
    std::vector<BlockId> order = Chainer(graph, flow, frequencies, is_out_of_line).run();
    std::copy_if(flow.order.begin(), flow.order.end(), std::back_inserter(order),
                 [&](BlockId block) { return is_out_of_line[block]; });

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
