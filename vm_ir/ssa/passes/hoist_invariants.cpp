// Loop-invariant code motion. Pure operations move to the preheader freely. One that can trap moves only from the part
// of the loop that is sure to run first, so that the program stops at the same place with the same output.
#include "vm_ir/ssa/frequency.h"
#include "vm_ir/ssa/loops.h"
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr size_t kMaxWriters = 64;

class Hoister {
public:
    explicit Hoister(Unit& unit)
        : graph_(unit.graph), flow_(standardise_loops(unit)), frequencies_(graph_, flow_), memory_(unit) {}

    bool run() {
        for (LoopId id = 0; id < flow_.loops.size(); ++id) {
            if (flow_.loops[id].height <= kMaxLoopHeight) hoist_from(id);
        }
        return changed_;
    }

private:
    void hoist_from(LoopId id) {
        const LoopView loop(graph_, flow_, flow_.loops[id]);
        writers_.clear();
        for (const BlockId block : loop.blocks()) {
            for (const ValueId value : graph_.nodes(block)) {
                if (may_write_memory(graph_[value].op)) writers_.push_back(value);
            }
        }
        may_have_stopped_ = has_stored_visibly_ = false;
        for (const BlockId block : loop.blocks()) {
            if (flow_.loop_of(block) != id) {
                may_have_stopped_ = true;
                continue;
            }
            const bool always_runs = flow_.dominates(block, loop.latch);
            const bool is_worthwhile = frequencies_[block] > frequencies_[loop.preheader];
            for (const ValueId value : graph_.nodes(block)) {
                if (is_worthwhile && can_hoist(loop, graph_[value], always_runs && !may_have_stopped_)) {
                    graph_.move_before(loop.before(), value);
                    changed_ = true;
                } else {
                    note_effects(graph_[value]);
                }
            }
            for (const Edge edge : graph_.block(block).successors) {
                may_have_stopped_ |= !loop.contains(edge.block) || !flow_.is_forward_edge(block, edge.block);
            }
        }
    }

    void note_effects(const Node& node) {
        may_have_stopped_ |= may_trap(graph_, node);
        if (writes_first_argument(node.op))
            has_stored_visibly_ |= memory_.is_visible_after_trap(memory_.access_of(node));
    }

    bool can_hoist(const LoopView& loop, const Node& node, bool runs_first) const {
        if (!is_pure(node.op) && !is_division(node.op) && node.op != Op::Load && node.op != Op::CheckBounds)
            return false;
        if (!std::all_of(node.args.begin(), node.args.end(), [&](ValueId value) { return loop.is_invariant(value); }))
            return false;
        if (node.op != Op::Load) return !may_trap(graph_, node) || (runs_first && !has_stored_visibly_);
        const Access access = memory_.access_of(node);
        if (writers_.size() > kMaxWriters || !(runs_first || memory_.is_always_valid(access))) return false;
        return std::none_of(writers_.begin(), writers_.end(),
                            [&](ValueId writer) { return memory_.may_write(graph_[writer], access); });
    }

    Graph& graph_;
    const ControlFlow& flow_;
    Frequencies frequencies_;
    MemoryModel memory_;
    std::vector<ValueId> writers_;
    bool may_have_stopped_ = false;
    bool has_stored_visibly_ = false;
    bool changed_ = false;
};

}  // namespace

bool hoist_invariants(Unit& unit) { return Hoister(unit).run(); }

}  // namespace tenon::ssa
