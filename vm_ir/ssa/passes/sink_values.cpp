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
                ranks_[value] = static_cast<uint32_t>(first_of_rank_.size());
                first_of_rank_.push_back(value);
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
        ValueId user = kNone;   ///< The first in that block, other than its terminator.
    };

    void note_use(ValueId value, ValueId user) {
        if (is_leaf(graph_[value].op)) return;
        Demand& demand = demands_[value];
        const BlockId block = graph_[user].block;
        const BlockId common = demand.block == kNone ? block : flow_.common_dominator(demand.block, block);
        if (common != demand.block) demand = {common, kNone};
        if (block != common || is_terminator(graph_[user].op)) return;
        if (demand.user == kNone || ranks_[user] > ranks_[demand.user]) demand.user = user;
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
        if (follows_uses && target == demand.block) {
            move(value, demand.user != kNone ? demand.user : graph_.block(target).last);
        } else if (target != node.block && frequencies_[target] < frequencies_[node.block] * 0.9F) {
            move(value, graph_.first_after_phis(target));
        }
    }

    void move(ValueId value, ValueId position) {
        ranks_[value] = ranks_[position];
        position = std::exchange(first_of_rank_[ranks_[value]], value);
        changed_ |= graph_[value].next != position;
        graph_.move_before(position, value);
    }

    Graph& graph_;
    const ControlFlow& flow_;
    Frequencies frequencies_;
    std::vector<Demand> demands_{graph_.value_count()};
    // Ranks rise from the last node to the first. A node that moves joins the front of those with one rank.
    std::vector<uint32_t> ranks_ = std::vector<uint32_t>(graph_.value_count());
    std::vector<ValueId> first_of_rank_;
    bool changed_ = false;
};

}  // namespace

bool sink_values(Unit& unit) { return Sinker(unit).run(); }

}  // namespace tenon::ssa
