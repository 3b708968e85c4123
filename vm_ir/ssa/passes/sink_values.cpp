// Moves a pure computation down to its uses when they run less often than it does. An increment or a comparison goes
// as far down as it can in any case: a counter that is stepped after its old value's last use needs no second register.
#include "vm_ir/ssa/frequency.h"
#include "vm_ir/ssa/passes.h"

namespace tenon::ssa {
namespace {

class Sinker {
public:
    explicit Sinker(Unit& unit) : graph_(unit.graph), flow_(unit.flow()), frequencies_(graph_, flow_) {}

    bool run() {
        for (const BlockId block : flow_.order) {
            for (const ValueId phi : graph_.phis(block)) {
                for (uint32_t index = 0; index < graph_[phi].args.size(); ++index) {
                    note_use(graph_[phi].args[index], graph_.block(graph_.block(block).predecessors[index].block).last);
                }
            }
        }
        // Backwards, so that a node's users have found their places before it looks for its own.
        for (const BlockId block : reversed(flow_.order)) {
            for (ValueId value = graph_.block(block).last; value != kNone && graph_[value].op != Op::Phi;) {
                const ValueId previous = graph_[value].previous;
                if (is_pure(graph_[value].op) && demands_[value].block != kNone) place(value);
                for (const ValueId argument : graph_[value].args) note_use(argument, value);
                value = previous;
            }
        }
        return changed_;
    }

private:
    struct Demand {
        BlockId block = kNone;  ///< Dominates every use.
        ValueId user = kNone;   ///< The last one noted.
        uint32_t uses = 0;      ///< Other than by terminators and phis.
    };

    void note_use(ValueId value, ValueId user) {
        if (is_leaf(graph_[value].op)) return;
        Demand& demand = demands_[value];
        const BlockId block = graph_[user].block;
        demand.block = demand.block == kNone ? block : flow_.common_dominator(demand.block, block);
        if (is_terminator(graph_[user].op)) return;
        demand.user = user;
        ++demand.uses;
    }

    void place(ValueId value) {
        const Node& node = graph_[value];
        const Demand& demand = demands_[value];
        BlockId target = demand.block;
        for (LoopId loop = flow_.loop_of(target); loop != kNone && !flow_.contains(flow_.loops[loop], node.block);
             loop = flow_.loop_of(target)) {
            target = flow_.immediate_dominator(flow_.loops[loop].header);
        }
        const bool is_step = (node.op == Op::Add || node.op == Op::Offset) && graph_[node.args[0]].op == Op::Phi;
        const bool follows_uses = node.op == Op::Compare || is_step;
        if (follows_uses && target == demand.block && demand.uses == 0) {
            move(value, graph_.block(target).last);
        } else if (follows_uses && demand.uses == 1 && graph_[demand.user].block == target && target == demand.block) {
            move(value, demand.user);
        } else if (target != node.block && frequencies_[target] < frequencies_[node.block] * 0.9F) {
            move(value, graph_.first_after_phis(target));
        }
    }

    void move(ValueId value, ValueId position) {
        changed_ |= graph_[value].next != position;
        graph_.move_before(position, value);
    }

    Graph& graph_;
    const ControlFlow& flow_;
    Frequencies frequencies_;
    std::vector<Demand> demands_{graph_.value_count()};
    bool changed_ = false;
};

}  // namespace

bool sink_values(Unit& unit) { return Sinker(unit).run(); }

}  // namespace tenon::ssa
