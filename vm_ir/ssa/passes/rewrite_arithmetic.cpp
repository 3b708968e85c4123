// Algebraic identities. They hold for 64-bit arithmetic that wraps. Constants have been moved to the right.
#include <bit>
#include <cmath>

#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes/rewriter.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

bool is_power_of_two(int64_t value) { return std::has_single_bit(static_cast<uint64_t>(value)); }
int64_t log2_of(int64_t value) { return std::countr_zero(static_cast<uint64_t>(value)); }

/// Whether the low bits of the result depend only on the low bits of the arguments.
bool carries_only_upwards(Op op) {
    return op == Op::Add || op == Op::Sub || op == Op::Mul || op == Op::And || op == Op::Or || op == Op::Xor;
}

}  // namespace

// (x op a) op b is x op (a op b).
ValueId Rewriter::merge_constants(Node& node) {
    const std::optional<int64_t> outer = graph_.integer_of(node.args[1]);
    const std::optional<int64_t> inner = constant_operand(node.args[0], node.op);
    if (!outer || !inner) return kNone;
    return become(node.op, {first_of(node.args[0]), integer(fold(node, *inner, *outer).value())});
}

ValueId Rewriter::rewrite_add(Node& node) {
    if (graph_.integer_of(node.args[1]) == 0) return node.args[0];
    if (node.args[0] == node.args[1]) return become(Op::Shl, {node.args[0], integer(1)});
    for (const uint32_t side : {0U, 1U}) {
        const Node& term = graph_[node.args[side]];
        const ValueId other = node.args[1 - side];
        if (term.op == Op::Neg) return become(Op::Sub, {other, term.args[0]});
        if (term.op == Op::Sub && term.args[1] == other) return term.args[0];
    }
    return merge_constants(node);
}

ValueId Rewriter::rewrite_sub(Node& node) {
    const ValueId left = node.args[0];
    const ValueId right = node.args[1];
    if (left == right) return integer(0);
    if (const auto constant = graph_.integer_of(right))
        return become(Op::Add, {left, integer(wrapping_neg(*constant))});
    if (graph_.integer_of(left) == 0) return become(Op::Neg, {right});
    if (graph_[right].op == Op::Neg) return become(Op::Add, {left, first_of(right)});
    const Node& sum = graph_[left];
    if (sum.op == Op::Add || sum.op == Op::Offset) {
        if (sum.args[0] == right) return sum.args[1];
        if (sum.op == Op::Add && sum.args[1] == right) return sum.args[0];
    }
    return kNone;
}

ValueId Rewriter::rewrite_mul(Node& node) {
    const ValueId left = node.args[0];
    const std::optional<int64_t> factor = graph_.integer_of(node.args[1]);
    if (!factor) return kNone;
    if (*factor == 0) return node.args[1];
    if (*factor == -1) return become(Op::Neg, {left});
    if (is_power_of_two(*factor)) return become(Op::Shl, {left, integer(log2_of(*factor))});
    if (const auto count = constant_operand(left, Op::Shl)) {
        return become(Op::Mul, {first_of(left), integer(wrapping_mul(*factor, int64_t{1} << *count))});
    }
    return merge_constants(node);
}

ValueId Rewriter::rewrite_division(Node& node) {
    const std::optional<int64_t> divisor = graph_.integer_of(node.args[1]);
    if (divisor == 1) return node.op == Op::Div ? node.args[0] : integer(0);
    if (!divisor || node.type != Type::U64 || !is_power_of_two(*divisor)) return kNone;
    if (node.op == Op::Div) return become(Op::Shr, {node.args[0], integer(log2_of(*divisor))});
    return become(Op::And, {node.args[0], integer(wrapping_add(*divisor, -1))});
}

ValueId Rewriter::rewrite_and(Node& node) {
    const ValueId left = node.args[0];
    if (left == node.args[1]) return left;
    const std::optional<int64_t> constant = graph_.integer_of(node.args[1]);
    if (!constant) return kNone;
    const auto mask = static_cast<uint64_t>(*constant);
    const uint64_t bits = possible_bits(graph_, left);
    if ((bits & mask) == 0) return integer(0);
    if ((bits & ~mask) == 0) return left;
    for (const Type type : {Type::U8, Type::U16, Type::U32}) {
        if (*constant == highest_of(type)) return become(Op::Extend, {left}, type);
    }
    const ValueId bare = without_extension(left, (std::bit_width(mask) + 7) / 8);
    return bare != left ? become(Op::And, {bare, node.args[1]}) : merge_constants(node);
}

ValueId Rewriter::rewrite_or_xor(Node& node) {
    const ValueId left = node.args[0];
    const ValueId right = node.args[1];
    const std::optional<int64_t> constant = graph_.integer_of(right);
    if (left == right) return node.op == Op::Or ? left : integer(0);
    if (constant == 0) return left;
    if (constant == -1) return node.op == Op::Or ? right : become(Op::Not, {left});
    if (constant == 1 && node.op == Op::Xor && graph_[left].op == Op::Compare) return negate(graph_[left]);
    for (const uint32_t side : {0U, 1U}) {
        // With both sides that narrow, the extension can come last, where its user may absorb it.
        if (const Node& extension = graph_[node.args[side]]; extension.op == Op::Extend && extension.type == Type::U8 &&
                                                             graph_[node.args[1 - side]].op == Op::Load &&
                                                             graph_[node.args[1 - side]].type == Type::U8) {
            return become(Op::Extend,
                          {graph_.create_before(current_, node.op, {extension.args[0], node.args[1 - side]})},
                          Type::U8);
        }
        // Shifts both ways whose counts add up to the width are a rotation.
        const bool is_narrow = graph_[node.args[side]].op == Op::Extend && graph_[node.args[side]].type == Type::U32;
        const ValueId raised = is_narrow ? first_of(node.args[side]) : node.args[side];
        const auto up = constant_operand(raised, Op::Shl);
        const auto down = constant_operand(node.args[1 - side], Op::Shr);
        if (!up || !down || *up + *down != (is_narrow ? 32 : 64)) continue;
        const ValueId value = first_of(raised);
        if (value == first_of(node.args[1 - side]) && (!is_narrow || possible_bits(graph_, value) <= UINT32_MAX)) {
            return become(Op::Rotl, {value, integer(*up)}, is_narrow ? Type::U32 : Type::U64);
        }
    }
    return merge_constants(node);
}

ValueId Rewriter::rewrite_shift(Node& node) {
    const ValueId value = node.args[0];
    const ValueId count = node.args[1];
    const int64_t mask = node.op == Op::Rotl ? bit_width(node.type) - 1 : 63;
    const auto with_count = [&](ValueId simpler) { return become(node.op, {value, simpler}, node.type); };
    if (graph_[count].op == Op::Extend) return with_count(first_of(count));
    if ((constant_operand(count, Op::And).value_or(0) & mask) == mask) return with_count(first_of(count));
    if (node.op == Op::Sar && possible_bits(graph_, value) >> 63 == 0) return become(Op::Shr, {value, count});

    const std::optional<int64_t> distance = graph_.integer_of(count);
    if (!distance) return kNone;
    if ((*distance & mask) != *distance) return with_count(integer(*distance & mask));
    if (node.op == Op::Rotl) return *distance == 0 ? become(Op::Extend, {value}, node.type) : kNone;
    if (*distance == 0) return value;
    if (const auto earlier = constant_operand(value, node.op); earlier && *earlier + *distance < 64) {
        return become(node.op, {first_of(value), integer(*earlier + *distance)});
    }
    if (const auto factor = constant_operand(value, Op::Mul); factor && node.op == Op::Shl) {
        return become(Op::Mul, {first_of(value), integer(wrapping_mul(*factor, int64_t{1} << *distance))});
    }
    return kNone;
}

// An extension from u32 is kept, because the machine's 32-bit operations do it for nothing.
ValueId Rewriter::without_extension(ValueId value, unsigned bytes) const {
    const Node& node = graph_[value];
    return node.op == Op::Extend && node.type != Type::U32 && size_of(node.type) >= bytes ? node.args[0] : value;
}

ValueId Rewriter::rewrite_extend(Node& node) {
    const ValueId value = node.args[0];
    const Node& inner = graph_[value];
    const unsigned bytes = size_of(node.type);
    if (bytes == 8 || possible_bits(graph_, value) <= static_cast<uint64_t>(highest_of(node.type))) return value;
    if (inner.op == Op::Extend || inner.op == Op::Load) {
        if (lowest_of(inner.type) >= lowest_of(node.type) && highest_of(inner.type) <= highest_of(node.type))
            return value;
    }
    if (const ValueId bare = without_extension(value, bytes); bare != value)
        return become(Op::Extend, {bare}, node.type);
    if (!carries_only_upwards(inner.op)) return kNone;
    const Arguments bare = {without_extension(inner.args[0], bytes), without_extension(inner.args[1], bytes)};
    return bare == inner.args ? kNone : become(Op::Extend, {make(inner.op, bare)}, node.type);
}

ValueId Rewriter::rewrite_float(Node& node) {
    const ValueId left = node.args[0];
    if (node.op == Op::FloatToBits) return graph_[left].op == Op::BitsToFloat ? first_of(left) : kNone;
    if (node.op == Op::BitsToFloat) return graph_[left].op == Op::FloatToBits ? first_of(left) : kNone;
    if (graph_[node.args[1]].op != Op::Float) return kNone;
    const auto constant = std::bit_cast<double>(graph_[node.args[1]].immediate);
    if (node.op == Op::FloatMul) return constant == 2 ? become(Op::FloatAdd, {left, left}) : kNone;
    // Only a power of two has an exact reciprocal.
    int exponent = 0;
    if (std::fabs(std::frexp(constant, &exponent)) != 0.5 || !std::isnormal(1 / constant)) return kNone;
    return become(Op::FloatMul, {left, graph_.leaf(Op::Float, std::bit_cast<int64_t>(1 / constant))});
}

ValueId Rewriter::rewrite_compare(Node& node) {
    if (graph_[node.args[0]].op <= Op::Float && graph_[node.args[1]].op > Op::Float) {
        std::swap(node.args[0], node.args[1]);
        node.condition = mirrored(node.condition);
        return current_;
    }
    if (node.type == Type::F64) return kNone;
    const bool is_equality = node.condition <= Condition::Ne;
    if (is_equality) node.type = Type::I64;
    if (node.args[0] == node.args[1]) return integer(holds(node.condition, node.type, 0, 0) ? 1 : 0);

    const std::optional<int64_t> constant = graph_.integer_of(node.args[1]);
    if (!constant) return kNone;
    const Node& left = graph_[node.args[0]];
    const auto decide = [&](ValueId test, int64_t if_true, int64_t if_false) {
        const bool when_true = holds(node.condition, node.type, if_true, *constant);
        if (when_true == holds(node.condition, node.type, if_false, *constant)) return integer(when_true ? 1 : 0);
        return when_true ? test : negate(graph_[test]);
    };
    if (left.op == Op::Compare) return decide(node.args[0], 1, 0);
    if (left.op == Op::Select && graph_[left.args[0]].op == Op::Compare) {
        const std::optional<int64_t> if_true = graph_.integer_of(left.args[1]);
        const std::optional<int64_t> if_false = graph_.integer_of(left.args[2]);
        if (if_true && if_false) return decide(left.args[0], *if_true, *if_false);
    }
    return is_equality ? rewrite_equality(node, *constant) : kNone;
}

ValueId Rewriter::rewrite_equality(Node& node, int64_t constant) {
    const ValueId value = node.args[0];
    const Node& left = graph_[value];
    if (constant != 0) return kNone;
    if (is_leaf(left.op)) return integer(node.condition == Condition::Ne ? 1 : 0);
    if (left.op == Op::Xor) {
        node.args = left.args;
        return current_;
    }
    // Whether a remainder is zero does not depend on the sign.
    if (const auto divisor = constant_operand(value, Op::Rem); divisor && *divisor > 0 && is_power_of_two(*divisor)) {
        node.args[0] = make(Op::And, {left.args[0], integer(*divisor - 1)});
        return current_;
    }
    return kNone;
}

ValueId Rewriter::rewrite_select(Node& node) {
    if (node.args[1] == node.args[2]) return node.args[1];
    if (const auto known = graph_.integer_of(node.args[0])) return node.args[*known != 0 ? 1 : 2];
    const Node& test = graph_[node.args[0]];
    if (test.op != Op::Compare) return kNone;
    for (const uint32_t arm : {1U, 2U}) {
        // One more in one arm than in the other is the comparison's own result, added.
        const ValueId more = node.args[arm];
        const ValueId less = node.args[3 - arm];
        const bool counts = constant_operand(more, Op::Add) == 1 && first_of(more) == less;
        if (counts || (graph_.integer_of(more) == 1 && graph_.integer_of(less) == 0)) {
            return become(Op::Add, {less, arm == 1 ? node.args[0] : negate(test)});
        }
    }
    return kNone;
}

}  // namespace tenon::ssa
