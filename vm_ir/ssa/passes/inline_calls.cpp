// Inlining. Functions are optimised callees first, so a callee's size is what it will really add. A call is inlined
// if that size is within an allowance, which grows with how often the call runs and with what its arguments reveal.
#include <numeric>

#include "vm_ir/ssa/copy.h"
#include "vm_ir/ssa/frequency.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

// Allowances, in nodes.
constexpr uint32_t kCallCost = 4;

constexpr uint32_t kBusyCallerAllowance = 22;
constexpr uint32_t kLoopAllowance = 70;
constexpr uint32_t kConstantBonus = 6;
constexpr uint32_t kObjectBonus = 30;  // The object may then be promoted.
constexpr uint32_t kOnlyCallAllowance = 600;
constexpr uint32_t kMinimumGrowth = 600;
constexpr uint32_t kRecursiveSize = 120;
constexpr int kRecursiveLevels = 3;

// A callee's objects take up room in the caller's frame even on calls that never reach it.
constexpr uint64_t kObjectBytes = 4096;
constexpr uint64_t kObjectBytesWhenRecursive = 192;

struct Candidate {
    ValueId call;
    uint32_t position;
    float priority;
};

uint64_t object_bytes(const Graph& graph) {
    return std::accumulate(graph.objects.begin(), graph.objects.end(), uint64_t{0},
                           [](uint64_t total, StackObject object) { return total + object.size; });
}

/// Whether the callee is a side branch of a function that would itself be inlined into loops, if it stayed small.
bool is_slow_path(Unit& unit, const Node& call, const Frequencies& frequencies) {
    const FunctionId caller = unit.graph.function;
    const uint32_t own_size = unit.summary_of(caller).size;
    return frequencies[call.block] < 0.6F && unit.program.is_called_in_loop[caller] &&
           !unit.summary_of(caller).is_recursive && own_size <= kLoopAllowance / 2 &&
           unit.summary_of(call.immediate).size > kBusyCallerAllowance;
}

uint32_t allowance_for(Unit& unit, const Node& call, const Frequencies& frequencies) {
    const uint32_t saved = kCallCost + call.args.size();
    if (frequencies.is_cold(call.block) || !unit.summary_of(call.immediate).returns) return saved;
    const bool repeats = frequencies[call.block] > 1.5F ||
                         (frequencies[call.block] > 0.2F && unit.summary_of(unit.graph.function).is_recursive);
    uint32_t bonus = 0;
    uint32_t object_bonus = 0;
    for (const ValueId argument : call.args) {
        const Op op = unit.graph[argument].op;
        if (is_leaf(op)) bonus += op == Op::ObjectAddress || op == Op::FunctionAddress ? kObjectBonus : kConstantBonus;
        if (op == Op::ObjectAddress) object_bonus = kObjectBonus;
    }
    if (is_slow_path(unit, call, frequencies)) return saved;
    // With no other caller the body only moves, so the question is just whether anything is gained.
    if (unit.program.call_counts[call.immediate] == 1)
        return repeats || bonus > 0 ? kOnlyCallAllowance : kLoopAllowance;
    if (repeats) return saved + bonus + kLoopAllowance;
    const bool runs_often = frequencies[call.block] > 0.1F && unit.program.is_called_in_loop[unit.graph.function];
    return runs_often ? saved + bonus + kBusyCallerAllowance : saved + object_bonus;
}

/// `callee` must be compact.
void inline_call(Graph& graph, ValueId call, const Graph& callee) {
    std::vector<BlockId> blocks(callee.block_count());
    std::iota(blocks.begin(), blocks.end(), 0);
    const BlockId before = graph[call].block;
    const BlockId entry = copy_body(callee, blocks, graph, call);
    const BlockId after = graph.add_block();
    graph.move_tail(graph[call].next, after);

    const ValueId result = gives_value(graph[call]) ? graph.create_phi(after, graph[call].is_float) : kNone;
    for (BlockId block = entry; block < after; ++block) {
        const Node& last = graph.terminator(block);
        if (last.op != Op::Return) continue;
        if (result != kNone) graph[result].args.push_back(last.args[0]);
        graph.remove(graph.block(block).last);
        graph.jump(block, after);
    }
    if (result == kNone) {
        graph.remove(call);
    } else {
        graph.replace(call, result);
    }
    graph.jump(before, entry);
}

std::vector<Candidate> find_candidates(Unit& unit) {
    const ControlFlow& flow = unit.flow();
    std::optional<Frequencies> frequencies;
    std::vector<Candidate> candidates;
    for (const BlockId block : flow.order) {
        for (const ValueId value : unit.graph.nodes(block)) {
            const Node& node = unit.graph[value];
            if (node.op != Op::Call || node.immediate == unit.graph.function) continue;
            const FunctionSummary& callee = unit.summary_of(node.immediate);
            const bool is_same_cycle =
                unit.program.calls.component_of(node.immediate) == unit.program.calls.component_of(unit.graph.function);
            if (callee.size > kOnlyCallAllowance || callee.is_runaway || (callee.is_recursive && !is_same_cycle))
                continue;
            if (!frequencies) frequencies.emplace(unit.graph, flow);
            if (callee.size > allowance_for(unit, node, *frequencies)) continue;
            const float priority = (*frequencies)[block] / static_cast<float>(callee.size + 1);
            candidates.push_back({value, static_cast<uint32_t>(candidates.size()), priority});
        }
    }
    return candidates;
}

/// Keeps the most rewarding candidates, as many as the caller has room for.
void apply_budget(Unit& unit, std::vector<Candidate>& candidates) {
    std::stable_sort(candidates.begin(), candidates.end(),
                     [](const Candidate& left, const Candidate& right) { return left.priority > right.priority; });
    uint32_t nodes_left = kMinimumGrowth + size_of(unit.graph) / 4;
    uint64_t bytes_left = unit.summary_of(unit.graph.function).is_recursive ? kObjectBytesWhenRecursive : kObjectBytes;
    std::erase_if(candidates, [&](const Candidate& candidate) {
        const Node& call = unit.graph[candidate.call];
        const Graph& callee = *unit.program.graphs[call.immediate];
        const uint32_t size = unit.summary_of(call.immediate).size;
        const uint32_t growth = size - std::min(size, kCallCost + call.args.size());
        const uint64_t bytes = object_bytes(callee);
        if (growth > nodes_left || bytes > bytes_left) return true;
        nodes_left -= growth;
        bytes_left -= bytes;
        return false;
    });
}

/// With a second loop, a call does enough work that its cost hardly matters.
bool is_mostly_calls(Unit& unit) { return unit.flow().loops.size() <= 1; }

}  // namespace

bool inline_calls(Unit& unit) {
    std::vector<Candidate> candidates = find_candidates(unit);
    if (candidates.empty()) return false;
    apply_budget(unit, candidates);
    // Last call first, so that splitting a block moves each of its nodes only once.
    std::sort(candidates.begin(), candidates.end(),
              [](const Candidate& left, const Candidate& right) { return left.position > right.position; });
    for (const Candidate& candidate : candidates) {
        inline_call(unit.graph, candidate.call, *unit.program.graphs[unit.graph[candidate.call].immediate]);
    }
    return !candidates.empty();
}

bool inline_recursion(Unit& unit) {
    Graph& graph = unit.graph;
    const FunctionSummary& summary = unit.summary_of(graph.function);
    if (!summary.is_recursive || summary.is_runaway) return false;
    Graph body;
    body.function = graph.function;
    copy_body(graph, unit.flow().order, body);
    if (!body.objects.empty() || !is_mostly_calls(unit)) return false;
    const uint32_t body_size = size_of(body);
    uint32_t size = body_size;
    for (int level = 0; level < kRecursiveLevels; ++level) {
        std::vector<ValueId> calls;
        for (const BlockId block : unit.flow().order) {
            for (const ValueId value : graph.nodes(block)) {
                if (graph[value].op == Op::Call && graph[value].immediate == graph.function) calls.push_back(value);
            }
        }
        size += body_size * static_cast<uint32_t>(std::min<size_t>(calls.size(), kRecursiveSize));
        if (calls.empty() || size > kRecursiveSize) return level > 0;
        for (const ValueId call : reversed(calls)) inline_call(graph, call, body);
    }
    return true;
}

}  // namespace tenon::ssa
