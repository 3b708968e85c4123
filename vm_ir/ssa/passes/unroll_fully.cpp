// A loop with a small, known number of trips becomes that many copies of its body. Its counter is then a constant in
// each, so indices fold and small arrays can be promoted.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/loop_copies.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxTrips = 16;
constexpr uint32_t kMaxSize = 160;

std::optional<uint32_t> trip_count(const Graph& graph, const LoopView& loop, const CountedLoop& counted) {
    std::optional<int64_t> counter = graph.integer_of(loop.initial(counted.counter));
    const std::optional<int64_t> bound = graph.integer_of(counted.bound);
    for (uint32_t trips = 1; counter && bound && trips <= kMaxTrips; ++trips) {
        counter = wrapping_add(*counter, counted.step);
        if (!holds(counted.condition, counted.type, *counter, *bound)) return trips;
    }
    return std::nullopt;
}

}  // namespace

bool unroll_fully(Unit& unit) {
    Graph& graph = unit.graph;
    return for_each_counted_loop(unit, [&](Duplicator& duplicator, const LoopView& loop, const CountedLoop& counted) {
        const std::optional<uint32_t> trips = trip_count(graph, loop, counted);
        if (!trips || *trips * loop.size() > kMaxSize) return;
        const uint32_t exit = 1 - loop.back_edge();
        const BodyCopies chain = copy_body_repeatedly(graph, duplicator, loop, *trips);
        graph.keep_only_successor(chain.last, exit);
        duplicator.redirect(loop.preheader, 0, chain.first);
    });
}

}  // namespace tenon::ssa
