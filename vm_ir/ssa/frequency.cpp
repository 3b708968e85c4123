#include "vm_ir/ssa/frequency.h"

#include <numeric>

namespace tenon::ssa {
namespace {

// Relative weights of an edge, after the branch heuristics of Ball and Larus.
constexpr float kDoomedWeight = 1.0F / 1024;
constexpr float kLoopExitWeight = 1 / (Frequencies::kLoopTrips - 1);
constexpr float kEqualityWeight = 0.5F;
constexpr float kCallWeight = 0.6F;
constexpr float kKernelWeight = 0.1F;
constexpr float kLoopEntryWeight = 3;

// Deep nests and long chains would otherwise leave the range of a float.
constexpr float kLowestFrequency = 1e-6F;
constexpr float kHighestFrequency = 1e12F;

}  // namespace

Frequencies::Frequencies(const Graph& graph, const ControlFlow& flow)
    : graph_(graph), flow_(flow), blocks_(graph.block_count()) {
    read_blocks();
    find_doomed_blocks();
    propagate();
}

// All that is wanted from the nodes, in one walk forwards. In a large graph, picking them out later misses the cache.
void Frequencies::read_blocks() {
    for (const BlockId block : flow_.order) {
        BlockGuess& guess = blocks_[block];
        const bool is_arm = graph_.block(block).predecessors.size() == 1;
        for (const ValueId value : graph_.nodes(block)) {
            guess.calls |= is_arm && graph_[value].op == Op::Call;
            guess.calls_kernel |= is_arm && graph_[value].op == Op::Syscall;
        }
        const Node& last = graph_.terminator(block);
        guess.is_doomed = last.op != Op::Return && graph_.block(block).successors.empty();
        guess.branches = last.op == Op::Branch;
        if (!guess.branches || graph_[last.args[0]].op != Op::Compare) continue;
        if (graph_[last.args[0]].condition == Condition::Eq) guess.edge_if_equal = 0;
        if (graph_[last.args[0]].condition == Condition::Ne) guess.edge_if_equal = 1;
    }
}

void Frequencies::find_doomed_blocks() {
    for (const BlockId block : reversed(flow_.order)) {
        const auto& successors = graph_.block(block).successors;
        if (successors.empty()) continue;
        blocks_[block].is_doomed =
            std::all_of(successors.begin(), successors.end(), [&](Edge edge) { return blocks_[edge.block].is_doomed; });
    }
}

float Frequencies::weight_of(BlockId from, uint32_t index) const {
    const BlockId to = graph_.successor(from, index);
    const BlockGuess& target = blocks_[to];
    if (target.is_doomed) return kDoomedWeight;
    const LoopId loop = flow_.loop_of(from);
    if (loop != kNone && !flow_.contains(flow_.loops[loop], to)) return kLoopExitWeight;
    if (!blocks_[from].branches) return 1;
    if (target.calls_kernel) return kKernelWeight;
    const BlockId beyond = graph_.block(to).successors.size() == 1 ? graph_.successor(to) : to;
    if (flow_.is_header(beyond) && flow_.is_forward_edge(from, beyond)) return kLoopEntryWeight;
    return (blocks_[from].edge_if_equal == index ? kEqualityWeight : 1) * (target.calls ? kCallWeight : 1);
}

// What leaves a loop is held back until the loop's last block, and then scaled to equal what went in.
void Frequencies::propagate() {
    struct Flow {
        BlockId to;
        float amount;
    };
    ListTable<Flow> leaving(flow_.loops.size());
    SmallVector<float, 2> weights;
    blocks_[kEntryBlock].frequency = 1;
    blocks_[kEntryBlock].is_cold = false;
    for (const BlockId block : flow_.order) {
        BlockGuess& guess = blocks_[block];
        if (flow_.is_header(block)) guess.frequency *= kLoopTrips;
        guess.frequency = std::clamp(guess.frequency, kLowestFrequency, kHighestFrequency);

        const LoopId loop = flow_.loop_of(block);
        const uint32_t count = graph_.block(block).successors.size();
        weights.clear();
        for (uint32_t index = 0; index < count; ++index) weights.push_back(weight_of(block, index));
        const float total = std::accumulate(weights.begin(), weights.end(), 0.0F);
        for (uint32_t index = 0; index < count; ++index) {
            const BlockId to = graph_.successor(block, index);
            if (!flow_.is_forward_edge(block, to)) continue;
            const float amount = guess.frequency * weights[index] / total;
            blocks_[to].is_cold &= guess.is_cold || (blocks_[to].is_doomed && !guess.is_doomed && count > 1);
            if (loop != kNone && !flow_.contains(flow_.loops[loop], to)) {
                leaving.add(loop, {to, amount});
            } else {
                blocks_[to].frequency += amount;
            }
        }
        for (LoopId ended = loop; ended != kNone && flow_.loops[ended].end == flow_.position(block) + 1;
             ended = flow_.loops[ended].parent) {
            const float entered = blocks_[flow_.loops[ended].header].frequency / kLoopTrips;
            float left = 0;
            for (const Flow exit : leaving[ended]) left += exit.amount;
            for (const Flow exit : leaving[ended]) blocks_[exit.to].frequency += entered * (exit.amount / left);
        }
    }
}

}  // namespace tenon::ssa
