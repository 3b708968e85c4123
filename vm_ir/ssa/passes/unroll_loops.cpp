// Loop unrolling, in full where the trip count is small and known, and in part where the body is so short that the
// test and the jump are a good share of it.
#include "vm_ir/ssa/duplicate.h"
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/loops.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxFullTrips = 16;
constexpr uint32_t kMaxFullSize = 160;
constexpr uint32_t kMaxPartialSize = 40;
constexpr int64_t kMaxPartialStep = 1 << 16;

std::optional<uint32_t> trip_count(const Graph& graph, const LoopView& loop, const CountedLoop& counted) {
    std::optional<int64_t> counter = graph.integer_of(loop.initial(counted.counter));
    const std::optional<int64_t> bound = graph.integer_of(counted.bound);
    for (uint32_t trips = 1; counter && bound && trips <= kMaxFullTrips; ++trips) {
        counter = wrapping_add(*counter, counted.step);
        if (!holds(counted.condition, counted.type, *counter, *bound)) return trips;
    }
    return std::nullopt;
}

bool makes_calls(const Graph& graph, const LoopView& loop) {
    for (const BlockId block : loop.blocks()) {
        for (const ValueId value : graph.nodes(block)) {
            if (is_call_like(graph[value].op)) return true;
        }
    }
    return false;
}

/// Copies of the body, from its header to its latch.
struct Chain {
    BlockId first;
    BlockId last;
};

/// Copies that follow each other without a test. The last one keeps the test, and leads to the original header.
Chain chain_of_copies(Graph& graph, Duplicator& duplicator, const LoopView& loop, uint32_t count) {
    const size_t latch_index =
        std::find(loop.blocks().begin(), loop.blocks().end(), loop.latch) - loop.blocks().begin();
    const uint32_t back_edge = graph.successor(loop.latch, 0) == loop.header ? 0 : 1;
    Chain chain{kNone, kNone};
    for (uint32_t index = 0; index < count; ++index) {
        const std::vector<BlockId> copies = duplicator.copy_blocks(loop.blocks());
        if (index == 0) {
            chain.first = copies[0];
        } else {
            graph.keep_only_successor(chain.last, back_edge);
            duplicator.redirect(chain.last, 0, copies[0]);
        }
        chain.last = copies[latch_index];
    }
    return chain;
}

/// The copies run while at least `factor` iterations are left, and the original loop does the rest:
///
///     check:  if (counter < limit) goto copies; else goto original
///     copies: ...; if (counter < limit) goto copies; else if (counter < bound) goto original
void unroll_by(Graph& graph, Duplicator& duplicator, const LoopView& loop, const CountedLoop& counted,
               uint32_t factor) {
    const auto compare = [&](ValueId position, Condition condition, ValueId left, ValueId right) {
        const ValueId test = graph.create_before(position, Op::Compare, {left, right}, counted.type);
        graph[test].condition = condition;
        return test;
    };
    // Where the limit would wrap round, one that no counter is within takes its place.
    const bool counts_up = counted.step > 0;
    const Condition within = counts_up ? Condition::Lt : Condition::Gt;
    const bool is_inclusive = counted.condition != within;
    const int64_t margin = counted.step * (factor - 1) - (is_inclusive ? (counts_up ? 1 : -1) : 0);
    const ValueId moved = graph.create_before(loop.before(), Op::Sub, {counted.bound, graph.integer(margin)});
    const ValueId wrapped = compare(loop.before(), mirrored(within), moved, counted.bound);
    const int64_t lowest = counted.type == Type::U64 ? 0 : INT64_MIN;
    const ValueId unreachable = graph.integer(counts_up ? lowest : ~lowest);
    const ValueId limit = graph.create_before(loop.before(), Op::Select, {wrapped, unreachable, moved});

    const uint32_t back_edge = loop.back_edge();
    const Chain chain = chain_of_copies(graph, duplicator, loop, factor);
    // The block's terminator moves to a new block, and a branch that prefers the copies takes its place.
    const auto prefer_copies = [&](BlockId block, uint32_t edge_to_header) {
        const BlockId otherwise = graph.add_block();
        graph.move_tail(graph.block(block).last, otherwise);
        const Edge arrival = graph.block(otherwise).successors[edge_to_header];
        graph.add_edge(block, chain.first);
        graph.add_edge(block, otherwise);
        ValueId twin = graph.block(chain.first).first;
        for (const ValueId phi : graph.phis(loop.header)) {
            graph[twin].args.push_back(incoming(graph, phi, arrival));
            twin = graph[twin].next;
        }
        const ValueId branch = graph.create(Op::Branch);
        graph[branch].origin = graph[counted.counter].origin;
        graph.append(block, branch);
        graph[branch].args = {compare(branch, within, incoming(graph, counted.counter, arrival), limit)};
    };
    prefer_copies(loop.preheader, 0);
    prefer_copies(chain.last, back_edge);
}

template <typename Action>
bool for_each_counted_loop(Unit& unit, const Action& action) {
    const ControlFlow& flow = standardise_loops(unit);
    std::vector<std::pair<LoopView, CountedLoop>> found;
    for (const Loop& loop : flow.loops) {
        const LoopView view(unit.graph, flow, loop);
        const std::optional<CountedLoop> counted = loop.height == 0 ? as_counted(unit.graph, view) : std::nullopt;
        if (counted && !makes_calls(unit.graph, view)) found.emplace_back(view, *counted);
    }
    Duplicator duplicator(unit);
    for (const auto& [loop, counted] : found) action(duplicator, loop, counted);
    return duplicator.finish();
}

}  // namespace

bool unroll_fully(Unit& unit) {
    Graph& graph = unit.graph;
    return for_each_counted_loop(unit, [&](Duplicator& duplicator, const LoopView& loop, const CountedLoop& counted) {
        const std::optional<uint32_t> trips = trip_count(graph, loop, counted);
        if (!trips || *trips * loop.size() > kMaxFullSize) return;
        const uint32_t exit = 1 - loop.back_edge();
        const Chain chain = chain_of_copies(graph, duplicator, loop, *trips);
        graph.keep_only_successor(chain.last, exit);
        duplicator.redirect(loop.preheader, 0, chain.first);
    });
}

bool unroll_partly(Unit& unit) {
    Graph& graph = unit.graph;
    return for_each_counted_loop(unit, [&](Duplicator& duplicator, const LoopView& loop, const CountedLoop& counted) {
        const bool rises = counted.condition == Condition::Lt || counted.condition == Condition::Le;
        const bool falls = counted.condition == Condition::Gt || counted.condition == Condition::Ge;
        const bool nears_bound = counted.step > 0 ? rises : counted.step < 0 && falls;
        if (!nears_bound || counted.step > kMaxPartialStep || counted.step < -kMaxPartialStep) return;
        if (loop.blocks().size() == 1 && loop.size() * 4 <= kMaxPartialSize)
            unroll_by(graph, duplicator, loop, counted, 4);
    });
}

}  // namespace tenon::ssa
