#include "vm_ir/ssa/passes/loop_copies.h"

namespace tenon::ssa {
namespace {

/// A function with more has been generated, and copying all its loops would only make it slow to compile.
constexpr size_t kMaxLoops = 200;

bool makes_calls(const Graph& graph, const LoopView& loop) {
    for (const BlockId block : loop.blocks()) {
        for (const ValueId value : graph.nodes(block)) {
            if (is_call_like(graph[value].op)) return true;
        }
    }
    return false;
}

}  // namespace

BodyCopies copy_body_repeatedly(Graph& graph, Duplicator& duplicator, const LoopView& loop, uint32_t count) {
    const size_t latch_index =
        std::find(loop.blocks().begin(), loop.blocks().end(), loop.latch) - loop.blocks().begin();
    const uint32_t back_edge = graph.successor(loop.latch, 0) == loop.header ? 0 : 1;
    BodyCopies chain;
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

bool for_each_counted_loop(Unit& unit,
                           const std::function<void(Duplicator&, const LoopView&, const CountedLoop&)>& action) {
    const ControlFlow& flow = standardise_loops(unit);
    std::vector<std::pair<LoopView, CountedLoop>> found;
    for (const Loop& loop : flow.loops) {
        const LoopView view(unit.graph, flow, loop);
        const std::optional<CountedLoop> counted = loop.height == 0 ? as_counted(unit.graph, view) : std::nullopt;
        if (counted && !makes_calls(unit.graph, view)) found.emplace_back(view, *counted);
        if (found.size() == kMaxLoops) break;
    }
    Duplicator duplicator(unit);
    for (const auto& [loop, counted] : found) action(duplicator, loop, counted);
    return duplicator.finish();
}

}  // namespace tenon::ssa
