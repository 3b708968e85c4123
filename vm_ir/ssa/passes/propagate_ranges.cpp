// Value range propagation. A walk down the dominator tree gives each integer an interval, narrowed inside the region
// that a branch or a bounds check guards, and remembers how pairs of values compare there.
//
// A loop's phis start from a guess: that the back edge brings nothing new. Each walk that proves a guess wrong widens
// it. Once a walk confirms every guess, a last one rewrites the code.
#include <bit>

#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/range.h"

namespace tenon::ssa {
namespace {

constexpr unsigned kMaxGuesses = 5;
constexpr size_t kRelationsSearched = 24;

/// A set of the ways in which two values may compare: less, equal or greater, as signed and as unsigned numbers.
using Outcomes = uint8_t;
constexpr Outcomes kEqual = 1;
constexpr Outcomes kLessBelow = 2;
constexpr Outcomes kLessAbove = 4;
constexpr Outcomes kGreaterBelow = 8;
constexpr Outcomes kGreaterAbove = 16;
constexpr Outcomes kAnyOutcome = 31;

Outcomes outcomes_of(Condition condition, Type type) {
    const Outcomes smaller = kLessBelow | (type == Type::U64 ? kGreaterBelow : kLessAbove);
    switch (condition) {
    case Condition::Eq: return kEqual;
    case Condition::Ne: return kAnyOutcome - kEqual;
    case Condition::Lt: return smaller;
    case Condition::Le: return smaller | kEqual;
    case Condition::Gt: return kAnyOutcome - smaller - kEqual;
    default: return kAnyOutcome - smaller;
    }
}

Outcomes outcomes_of(Range left, Range right) {
    Outcomes possible = left.met(right).is_empty() ? 0 : kEqual;
    const bool may_share_sign = (left.low < 0 && right.low < 0) || (left.high >= 0 && right.high >= 0);
    if (may_share_sign && left.low < right.high) possible |= kLessBelow;
    if (may_share_sign && left.high > right.low) possible |= kGreaterAbove;
    if (left.low < 0 && right.high >= 0) possible |= kLessAbove;
    if (left.high >= 0 && right.low < 0) possible |= kGreaterBelow;
    return possible;
}

/// The part of `range` that stands in `condition` to some value of `other`.
Range constrained(Range range, Condition condition, Type type, Range other) {
    if (type == Type::U64 && condition > Condition::Ne) {
        const bool is_upper_bound = condition == Condition::Lt || condition == Condition::Le;
        if (!other.is_non_negative() || (!is_upper_bound && !range.is_non_negative())) return range;
        range.low = std::max<int64_t>(range.low, 0);
    }
    switch (condition) {
    case Condition::Eq: return range.met(other);
    case Condition::Lt: return other.high == INT64_MIN ? Range::none() : range.met({INT64_MIN, other.high - 1});
    case Condition::Le: return range.met({INT64_MIN, other.high});
    case Condition::Gt: return other.low == INT64_MAX ? Range::none() : range.met({other.low + 1, INT64_MAX});
    case Condition::Ge: return range.met({other.low, INT64_MAX});
    default:
        if (other.low != other.high || range.low == range.high) return range;
        return {range.low + (range.low == other.low ? 1 : 0), range.high - (range.high == other.low ? 1 : 0)};
    }
}

class RangePropagator {
public:
    explicit RangePropagator(Unit& unit) : graph_(unit.graph), flow_(unit.flow()), ranges_(graph_.value_count()) {
        graph_.leaves().for_each_index([&](ValueId leaf) {
            if (const std::optional<int64_t> number = graph_.integer_of(leaf)) ranges_[leaf] = {*number, *number};
        });
        for (const BlockId block : flow_.order) {
            for (const ValueId phi : graph_.phis(block)) {
                phi_index_[phi] = static_cast<uint32_t>(phis_.size());
                phis_.push_back({phi});
            }
            for (const Edge edge : graph_.block(block).successors) {
                has_cycles_ |= !flow_.is_forward_edge(block, edge.block);
            }
        }
    }

    bool run() {
        for (unsigned round = 1; has_cycles_; ++round) {
            walk();
            if (!widen_guesses(round == kMaxGuesses) || round == kMaxGuesses) break;
        }
        is_rewriting_ = true;
        walk();
        for (const auto& [value, replacement] : replacements_) graph_.replace(value, replacement);
        for (const ValueId check : needless_checks_) graph_.remove(check);
        return changed_ || !replacements_.empty() || !needless_checks_.empty();
    }

private:
    struct Phi {
        ValueId value;
        Range early = Range::none();  // From the predecessors that the walk visits before the phi,
        Range late = Range::none();   // and from those after it.
        Range guess = Range::none();  // Of `late`.
    };
    struct Narrowing {
        BlockId block;
        ValueId value;
        Range before;
    };
    struct Relation {
        BlockId block;
        ValueId left;
        ValueId right;
        Condition condition;
        Type type;
    };

    Range range(ValueId value) const { return ranges_[value]; }

    void walk() {
        for (Phi& phi : phis_) phi.early = phi.late = Range::none();
        is_visited_.assign(graph_.block_count(), false);
        for (const BlockId block : flow_.dominator_order) {
            forget_while([&](BlockId scope) { return !flow_.dominates(scope, block); });
            is_visited_[block] = true;
            const auto& predecessors = graph_.block(block).predecessors;
            if (predecessors.size() == 1) assume_edge(predecessors[0], block);
            for (const ValueId value : graph_.nodes(block)) visit(value);
            for (uint32_t index = 0; index < graph_.block(block).successors.size(); ++index) feed_phis({block, index});
        }
        forget_while([](BlockId) { return true; });
    }

    template <typename Predicate>
    void forget_while(const Predicate& is_over) {
        for (; !narrowings_.empty() && is_over(narrowings_.back().block); narrowings_.pop_back()) {
            ranges_[narrowings_.back().value] = narrowings_.back().before;
        }
        while (!relations_.empty() && is_over(relations_.back().block)) relations_.pop_back();
    }

    /// Says whether any guess was wrong. If none was, what really came is a sound and tighter guess.
    bool widen_guesses(bool gives_up) {
        const auto is_wrong = [](const Phi& phi) { return !phi.early.joined(phi.guess).contains(phi.late); };
        const bool any_wrong = std::any_of(phis_.begin(), phis_.end(), is_wrong);
        for (Phi& phi : phis_) {
            if (!any_wrong) {
                phi.guess = phi.late;
            } else if (gives_up && !phi.late.is_empty()) {
                phi.guess = {};
            } else if (is_wrong(phi)) {
                phi.guess = widened(phi);
            }
        }
        return any_wrong;
    }

    /// A value that is masked or reduced on its way round has a bound of its own, which is the best guess.
    Range widened(const Phi& phi) const {
        Range wide = phi.early.joined(phi.guess);
        Range own;
        for (const ValueId argument : graph_[phi.value].args) {
            const Node& update = graph_[argument];
            if (phi.guess.is_empty() && update.args.size() == 2 && (update.op == Op::Rem || update.op == Op::And)) {
                own = range_of_result(update, {}, range(update.args[1]));
            }
            if (phi.guess.is_empty() && (update.op == Op::Extend || update.op == Op::Load))
                own = Range::of(update.type);
        }
        if (phi.late.low < wide.low) wide.low = phi.late.low >= 0 ? 0 : own.low;
        const bool fills_a_type =
            phi.late.high == UINT8_MAX || phi.late.high == UINT16_MAX || phi.late.high == UINT32_MAX;
        if (phi.late.high > wide.high && !fills_a_type) wide.high = own.high;
        return wide.joined(phi.late);
    }

    void feed_phis(Edge source) {
        const Edge edge = graph_.block(source.block).successors[source.index];
        if (graph_[graph_.block(edge.block).first].op != Op::Phi) return;
        assume_edge(source, kNone);
        for (const ValueId value : graph_.phis(edge.block)) {
            Phi& phi = phis_[phi_index_[value]];
            Range& side = is_visited_[edge.block] ? phi.late : phi.early;
            side = side.joined(range(graph_[value].args[edge.index]));
        }
        forget_while([](BlockId scope) { return scope == kNone; });
    }

    void assume_edge(Edge source, BlockId scope) {
        const Node& branch = graph_.terminator(source.block);
        if (branch.op != Op::Branch) return;
        const Node& test = graph_[branch.args[0]];
        if (test.op != Op::Compare) return;
        narrow(scope, branch.args[0], source.index == 0 ? Range{1, 1} : Range{0, 0});
        if (test.type == Type::F64) return;
        const Condition condition = source.index == 0 ? test.condition : negated(test.condition, test.type);
        assume({scope, test.args[0], test.args[1], condition, test.type});
    }

    void assume(const Relation& relation) {
        const Range left = range(relation.left);
        const Range right = range(relation.right);
        narrow(relation.block, relation.left, constrained(left, relation.condition, relation.type, right));
        narrow(relation.block, relation.right, constrained(right, mirrored(relation.condition), relation.type, left));
        relations_.push_back(relation);
    }

    // An empty range would mean that the code cannot be reached. The branch that leads there gets folded anyway.
    void narrow(BlockId scope, ValueId value, Range narrower) {
        if (is_leaf(graph_[value].op) || narrower.is_empty()) return;
        narrowings_.push_back({scope, value, std::exchange(ranges_[value], narrower)});
    }

    Outcomes possible_outcomes(ValueId left, ValueId right) const {
        Outcomes possible = outcomes_of(range(left), range(right));
        for (const Relation& known : std::span(relations_).last(std::min(relations_.size(), kRelationsSearched))) {
            if (known.left == left && known.right == right) possible &= outcomes_of(known.condition, known.type);
            if (known.left == right && known.right == left)
                possible &= outcomes_of(mirrored(known.condition), known.type);
        }
        return possible;
    }

    std::optional<bool> decide(ValueId left, Condition condition, Type type, ValueId right) const {
        const Outcomes possible = possible_outcomes(left, right);
        const Outcomes wanted = outcomes_of(condition, type);
        if ((possible & wanted) == 0) return false;
        return (possible & ~wanted) == 0 ? std::optional(true) : std::nullopt;
    }

    void visit(ValueId value) {
        Node& node = graph_[value];
        if (node.op == Op::Phi) {
            const Phi& phi = phis_[phi_index_[value]];
            ranges_[value] = phi.early.is_empty() ? Range{} : phi.early.joined(phi.guess);
        } else if (node.args.empty() || node.is_float) {
            ranges_[value] = {};
        } else {
            const uint32_t count = node.args.size();
            ranges_[value] =
                range_of_result(node, range(node.args[count - std::min(count, 2U)]), range(node.args.back()));
        }
        if (is_rewriting_) rewrite(value, node);
        if (node.op == Op::CheckBounds) assume({node.block, node.args[0], node.args[1], Condition::Lt, Type::U64});
    }

    void rewrite(ValueId value, Node& node) {
        switch (node.op) {
        case Op::Compare: decide_for(value, value); break;
        case Op::Branch:
        case Op::Select: decide_for(node.args[0], value); break;
        case Op::CheckBounds:
            if (decide(node.args[0], Condition::Lt, Type::U64, node.args[1]) == true) needless_checks_.push_back(value);
            break;
        case Op::Extend:
            if (Range::of(node.type).contains(range(node.args[0]))) {
                replacements_.emplace_back(value, node.args[0]);
            }
            break;
        case Op::Div:
        case Op::Rem: narrow_division(node); break;
        default: break;
        }
    }

    /// `user` is the comparison itself, or a node that takes it as its first argument.
    void decide_for(ValueId comparison, ValueId user) {
        const Node& test = graph_[comparison];
        if (test.op != Op::Compare) return;
        std::optional<bool> answer;
        if (const Range known = range(comparison); known.low == known.high) answer = known.low != 0;
        if (!answer && test.type != Type::F64) answer = decide(test.args[0], test.condition, test.type, test.args[1]);
        if (!answer) return;
        const ValueId constant = truth_values_[*answer ? 1 : 0];
        if (user == comparison) {
            replacements_.emplace_back(user, constant);
        } else {
            graph_[user].args[0] = constant;
            changed_ = true;
        }
    }

    // Without negative operands, unsigned division gives the same and is cheaper. The immediate tells later stages
    // how many bits the operands have.
    void narrow_division(Node& node) {
        const Range operands = range(node.args[0]).joined(range(node.args[1]));
        if (!operands.is_non_negative()) return;
        const int64_t bits = std::max<int64_t>(std::bit_width(static_cast<uint64_t>(operands.high)), 1);
        changed_ |= node.type != Type::U64;
        node.type = Type::U64;
        node.immediate = node.immediate == 0 ? bits : std::min(node.immediate, bits);
    }

    Graph& graph_;
    const ControlFlow& flow_;
    std::array<ValueId, 2> truth_values_ = {graph_.integer(0), graph_.integer(1)};  // Made first, to have ranges.
    std::vector<Range> ranges_;
    std::vector<uint32_t> phi_index_ = std::vector<uint32_t>(graph_.value_count());
    std::vector<Phi> phis_;
    std::vector<Narrowing> narrowings_;
    std::vector<Relation> relations_;
    std::vector<bool> is_visited_;
    std::vector<std::pair<ValueId, ValueId>> replacements_;
    std::vector<ValueId> needless_checks_;
    bool has_cycles_ = false;
    bool is_rewriting_ = false;
    bool changed_ = false;
};

}  // namespace

bool propagate_ranges(Unit& unit) { return RangePropagator(unit).run(); }

}  // namespace tenon::ssa
