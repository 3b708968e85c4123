// Puts a fast version in front of a short counted loop. It does several iterations for each test, and leaves out the
// bounds checks that follow the counter. It runs only as far as both are known to be safe; the original loop does the
// rest, and so traps in the same iteration as before.
//
//     before: if (counter < limit) goto fast; else goto original
//     fast:   ...; if (counter < limit) goto fast; else if (counter < bound) goto original
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/linear_form.h"
#include "vm_ir/ssa/passes/loop_copies.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxUnrolledSize = 40;
constexpr uint32_t kMaxCheckedSize = 60;
constexpr size_t kMaxChecks = 6;
constexpr int64_t kMaxStep = 1 << 16;

bool nears_its_bound(const CountedLoop& counted) {
    if (counted.step > 0)
        return counted.step < kMaxStep && (counted.condition == Condition::Lt || counted.condition == Condition::Le);
    return counted.step < 0 && counted.step > -kMaxStep &&
           (counted.condition == Condition::Gt || counted.condition == Condition::Ge);
}

class FastLoopBuilder {
public:
    FastLoopBuilder(Graph& graph, const LoopView& loop, const CountedLoop& counted)
        : graph_(graph), loop_(loop), counted_(counted), within_(counted.step > 0 ? Condition::Lt : Condition::Gt) {}

    void run(Duplicator& duplicator) {
        const uint32_t size = loop_.size();
        if (size > kMaxCheckedSize) return;
        find_checks();
        const bool is_tiny = loop_.blocks().size() == 1 && (size - checks_.size()) * 4 <= kMaxUnrolledSize;
        // Working out the limit takes time too, which a loop that keeps half its checks does not win back.
        if (checks_.size() <= other_checks_) checks_.clear();
        if (!is_tiny && checks_.empty()) return;

        const uint32_t factor = is_tiny ? 4 : 1;
        const ValueId limit = build_limit(factor);
        const uint32_t back_edge = loop_.back_edge();
        // The checks are out of the loop while it is copied.
        std::vector<ValueId> followers;
        for (const ValueId check : checks_) {
            followers.push_back(graph_[check].next);
            graph_.remove(check);
        }
        const BodyCopies fast = copy_body_repeatedly(graph_, duplicator, loop_, factor);
        for (size_t index = checks_.size(); index-- > 0;) graph_.insert_before(followers[index], checks_[index]);
        prefer(fast.first, loop_.preheader, 0, limit);
        prefer(fast.first, fast.last, back_edge, limit);
    }

private:
    void find_checks() {
        if (counted_.type != Type::I64) return;
        for (const BlockId block : loop_.blocks()) {
            for (const ValueId value : graph_.nodes(block)) {
                const Node& node = graph_[value];
                if (node.op != Op::CheckBounds) continue;
                const LinearForm index(graph_, loop_, node.args[0]);
                const bool follows_counter = index.varying.size() == 1 && index.varying[0] == Term{counted_.counter, 1};
                if (follows_counter && loop_.is_invariant(node.args[1]) && checks_.size() < kMaxChecks) {
                    checks_.push_back(value);
                } else {
                    ++other_checks_;
                }
            }
        }
    }

    ValueId make(Op op, Arguments args) { return graph_.create_before(loop_.before(), op, std::move(args)); }
    ValueId compare(ValueId position, Condition condition, Type type, ValueId left, ValueId right) {
        const ValueId test = graph_.create_before(position, Op::Compare, {left, right}, type);
        graph_[test].condition = condition;
        return test;
    }
    ValueId choose(Condition condition, Type type, ValueId left, ValueId right, ValueId if_so, ValueId if_not) {
        return make(Op::Select, {compare(loop_.before(), condition, type, left, right), if_so, if_not});
    }

    /// The first value of the counter for which the check fails. If that wraps round, it lands behind the start.
    ValueId first_failure(const Node& check) {
        const ValueId start = loop_.initial(counted_.counter);
        const ValueId offset = LinearForm(graph_, loop_, check.args[0]).build_invariant(graph_, loop_.before());
        const ValueId edge = counted_.step > 0 ? check.args[1] : graph_.integer(-1);
        return choose(Condition::Lt, Type::U64, make(Op::Add, {start, offset}), check.args[1],
                      make(Op::Sub, {edge, offset}), start);
    }

    /// While the counter is within this, `factor` more iterations are due and pass their checks.
    ValueId build_limit(uint32_t factor) {
        const int64_t direction = counted_.step > 0 ? 1 : -1;
        ValueId end = counted_.bound;
        if (counted_.condition != within_) end = make(Op::Add, {end, graph_.integer(direction)});
        for (const ValueId check : checks_) {
            const ValueId failure = first_failure(graph_[check]);
            end = choose(within_, counted_.type, failure, end, failure, end);
        }
        // The margin also keeps the last step from wrapping round.
        const int64_t margin = counted_.step * factor - direction;
        if (margin == 0) return end;
        const ValueId limit = make(Op::Sub, {end, graph_.integer(margin)});
        return choose(within_, counted_.type, limit, end, limit, loop_.initial(counted_.counter));
    }

    /// The block's terminator moves to a new block, and a branch that prefers the fast loop takes its place.
    void prefer(BlockId fast, BlockId block, uint32_t edge_to_header, ValueId limit) {
        const BlockId otherwise = graph_.add_block();
        graph_.move_tail(graph_.block(block).last, otherwise);
        const Edge arrival = graph_.block(otherwise).successors[edge_to_header];
        graph_.add_edge(block, fast);
        graph_.add_edge(block, otherwise);
        ValueId twin = graph_.block(fast).first;
        for (const ValueId phi : graph_.phis(loop_.header)) {
            graph_[twin].args.push_back(incoming(graph_, phi, arrival));
            twin = graph_[twin].next;
        }
        const ValueId branch = graph_.create(Op::Branch);
        graph_[branch].origin = graph_.terminator(otherwise).origin;
        graph_.append(block, branch);
        graph_[branch].args = {
            compare(branch, within_, counted_.type, incoming(graph_, counted_.counter, arrival), limit)};
    }

    Graph& graph_;
    const LoopView& loop_;
    CountedLoop counted_;
    Condition within_;
    std::vector<ValueId> checks_;
    size_t other_checks_ = 0;
};

}  // namespace

bool unroll_partly(Unit& unit) {
    return for_each_counted_loop(unit, [&](Duplicator& duplicator, const LoopView& loop, const CountedLoop& counted) {
        if (nears_its_bound(counted)) FastLoopBuilder(unit.graph, loop, counted).run(duplicator);
    });
}

}  // namespace tenon::ssa
