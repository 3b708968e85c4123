// Loop rotation: `while (c) body` becomes `if (c) do body while (c)`. Each iteration then takes one jump instead of
// two, and the body is known to run, so that loads and checks can be hoisted out of it.
#include "vm_ir/ssa/duplicate.h"
#include "vm_ir/ssa/loops.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxHeaderSize = 20;

}  // namespace

bool rotate_loops(Unit& unit) {
    Graph& graph = unit.graph;
    const ControlFlow& flow = standardise_loops(unit);
    std::vector<LoopView> chosen;
    for (const Loop& loop : flow.loops) {
        const LoopView view(graph, flow, loop);
        if (loop.height <= kMaxLoopHeight && graph.terminator(view.header).op == Op::Branch &&
            view.has_exit(view.header) && !view.has_exit(view.latch) && size_of(graph, view.header) <= kMaxHeaderSize) {
            chosen.push_back(view);
        }
    }
    Duplicator duplicator(unit);
    for (const LoopView& loop : chosen) duplicator.redirect(loop.preheader, 0, duplicator.copy_block(loop.header));
    return duplicator.finish();
}

}  // namespace tenon::ssa
