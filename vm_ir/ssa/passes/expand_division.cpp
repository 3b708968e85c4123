// Division by a constant is a multiplication by its reciprocal, scaled by a power of two and rounded up. With
// m = ceil(2^p / d) and the error e = m * d - 2^p, (x * m) >> p is exact for every x below 2^n if e <= 2^(p - n)
// (Granlund and Montgomery, "Division by Invariant Integers using Multiplication").
#include <bit>

#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

using Wide = __uint128_t;

struct Reciprocal {
    Wide multiplier;
    unsigned shift;

    int64_t low_bits() const { return static_cast<int64_t>(multiplier); }
    unsigned width() const { return multiplier >> 64 != 0 ? 65 : std::bit_width(static_cast<uint64_t>(multiplier)); }
};

/// The smallest one from `shift` up that is exact for `bits`-bit dividends. `divisor` is below 2^63.
Reciprocal reciprocal_of(uint64_t divisor, unsigned bits, unsigned shift) {
    for (;; ++shift) {
        const Wide power = Wide{1} << shift;
        const Wide multiplier = power / divisor + 1;
        if (multiplier * divisor - power <= power >> bits) return {multiplier, shift};
    }
}

class DivisionExpander {
public:
    DivisionExpander(Graph& graph, ValueId division) : graph_(graph), division_(division), node_(graph[division]) {}

    ValueId by_constant(int64_t divisor) {
        const ValueId dividend = node_.args[0];
        const ValueId quotient =
            node_.type == Type::U64 ? unsigned_quotient(dividend, divisor) : signed_quotient(dividend, divisor);
        return node_.op == Op::Div ? quotient : remainder_from(quotient);
    }

    ValueId remainder_from(ValueId quotient) {
        return make(Op::Sub, node_.args[0], make(Op::Mul, quotient, node_.args[1]));
    }

private:
    ValueId make(Op op, ValueId left, ValueId right, Type type = Type::I64) {
        return graph_.create_before(division_, op, {left, right}, type);
    }
    ValueId with(Op op, ValueId left, int64_t constant, Type type = Type::I64) {
        return make(op, left, graph_.integer(constant), type);
    }

    ValueId unsigned_quotient(ValueId dividend, uint64_t divisor) {
        if (std::has_single_bit(divisor)) return with(Op::Shr, dividend, std::countr_zero(divisor));
        if (divisor >> 63 != 0) {
            const ValueId fits = with(Op::Compare, dividend, static_cast<int64_t>(divisor), Type::U64);
            graph_[fits].condition = Condition::Ge;
            return fits;
        }
        const unsigned bits = node_.immediate != 0 ? static_cast<unsigned>(node_.immediate) : 64;
        if (const Reciprocal small = reciprocal_of(divisor, bits, bits);
            small.width() + bits <= 64 && small.shift < 64) {
            return with(Op::Shr, with(Op::Mul, dividend, small.low_bits()), small.shift);
        }
        const Reciprocal wide = reciprocal_of(divisor, bits, 64);
        const ValueId high = with(Op::MulHigh, dividend, wide.low_bits(), Type::U64);
        if (wide.width() <= 64) return with(Op::Shr, high, wide.shift - 64);
        // The multiplier's 65th bit adds the dividend. Halving first keeps that sum from overflowing.
        const ValueId halved = make(Op::Add, with(Op::Shr, make(Op::Sub, dividend, high), 1), high);
        return with(Op::Shr, halved, wide.shift - 65);
    }

    ValueId signed_quotient(ValueId dividend, int64_t divisor) {
        const auto magnitude = static_cast<uint64_t>(divisor < 0 ? wrapping_neg(divisor) : divisor);
        const ValueId quotient = magnitude == 1 ? dividend : truncated_quotient(dividend, magnitude);
        return divisor < 0 ? graph_.create_before(division_, Op::Neg, {quotient}) : quotient;
    }

    /// Whether the branch that leads here has found the dividend's low bits to be zero.
    bool is_known_multiple(ValueId dividend, uint64_t power_of_two) const {
        const auto& sources = graph_.block(node_.block).predecessors;
        if (sources.size() != 1 || graph_.terminator(sources[0].block).op != Op::Branch) return false;
        const Node& test = graph_[graph_.terminator(sources[0].block).args[0]];
        if (test.op != Op::Compare || test.condition != (sources[0].index == 0 ? Condition::Eq : Condition::Ne))
            return false;
        const Node& masked = graph_[test.args[0]];
        return graph_.integer_of(test.args[1]) == 0 && masked.op == Op::And && masked.args[0] == dividend &&
               (~graph_.integer_of(masked.args[1]).value_or(0) & (power_of_two - 1)) == 0;
    }

    // Shifts round down, so a negative dividend needs a correction to round toward zero.
    ValueId truncated_quotient(ValueId dividend, uint64_t magnitude) {
        if (std::has_single_bit(magnitude)) {
            const int count = std::countr_zero(magnitude);
            if (is_known_multiple(dividend, magnitude)) return with(Op::Sar, dividend, count);
            const ValueId bias = with(Op::Shr, count == 1 ? dividend : with(Op::Sar, dividend, 63), 64 - count);
            return with(Op::Sar, make(Op::Add, dividend, bias), count);
        }
        const ValueId sign = with(Op::Sar, dividend, 63);
        if (size_of(node_.type) < 8) {
            const Reciprocal small = reciprocal_of(magnitude, 31, 31);
            return make(Op::Sub, with(Op::Sar, with(Op::Mul, dividend, small.low_bits()), small.shift), sign);
        }
        const Reciprocal wide = reciprocal_of(magnitude, 63, 64);
        ValueId high = with(Op::MulHigh, dividend, wide.low_bits());
        if (wide.low_bits() < 0) high = make(Op::Add, high, dividend);
        return make(Op::Sub, with(Op::Sar, high, wide.shift - 64), sign);
    }

    Graph& graph_;
    ValueId division_;
    const Node& node_;
};

/// One machine division serves a quotient and a remainder of the same operands. The first of the two keeps its trap.
void share_division(Graph& graph, ValueId first, ValueId second) {
    if (graph[first].op == Op::Div) {
        graph.replace(second, DivisionExpander(graph, second).remainder_from(first));
        return;
    }
    const ValueId quotient = graph.create_like(graph[first]);
    graph[quotient].op = Op::Div;
    graph.insert_before(first, quotient);
    graph.replace(first, DivisionExpander(graph, first).remainder_from(quotient));
    graph.replace(second, quotient);
}

}  // namespace

bool expand_division(Unit& unit) {
    Graph& graph = unit.graph;
    bool changed = false;
    for (const BlockId block : unit.flow().order) {
        ValueId previous = kNone;
        for (const ValueId value : graph.nodes(block)) {
            const Node& node = graph[value];
            if (!is_division(node.op)) continue;
            if (!may_trap(graph, node)) {
                graph.replace(value, DivisionExpander(graph, value).by_constant(graph[node.args[1]].immediate));
            } else if (previous != kNone && graph[previous].op != node.op && graph[previous].type == node.type &&
                       graph[previous].args == node.args) {
                share_division(graph, std::exchange(previous, kNone), value);
            } else {
                previous = value;
                continue;
            }
            changed = true;
        }
    }
    return changed;
}

}  // namespace tenon::ssa
