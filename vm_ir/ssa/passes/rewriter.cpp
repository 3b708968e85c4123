// The rewriter's driver and its value numbering. The rules are in rewrite_arithmetic.cpp and rewrite_memory.cpp.
#include "vm_ir/ssa/passes/rewriter.h"

#include <bit>

#include "vm_ir/ssa/fold.h"

namespace tenon::ssa {
namespace {

constexpr uint64_t kProbes = 26;

/// The first places go by the sum of the arguments' numbers, so a walk through the graph is mostly a walk through the
/// table. Scattered by their hashes over a large table, nearly all nodes would miss the cache. Where sums are crowded,
/// multiples of them have more room.
size_t place_to_try(uint64_t probe, uint64_t sum, uint64_t hash, size_t table_size) {
    constexpr uint64_t kRunLength = 4;
    const uint64_t run = probe / kRunLength;
    const uint64_t index = run < 3 ? sum * (1 + 2 * run) + probe : hash + probe * (hash >> 12 | 1);
    return index & (table_size - 1);
}

}  // namespace

Rewriter::Rewriter(Unit& unit, const ControlFlow& flow)
    : unit_(unit), graph_(unit.graph), flow_(flow), seen_(std::bit_ceil(graph_.value_count() + 16)) {}

ValueId Rewriter::simplify(ValueId value) {
    const ValueId outer = std::exchange(current_, value);
    Node& node = graph_[value];
    graph_.resolve_arguments(node);
    ValueId result = apply_rules(node);
    for (; result == value; result = apply_rules(node)) changed_ = true;
    if (result == kNone) result = is_reusable(node) ? earlier_equal(value) : value;
    if (result != value) {
        graph_.replace(value, result);
        changed_ = true;
    }
    current_ = outer;
    return result;
}

ValueId Rewriter::apply_rules(Node& node) {
    if (const ValueId folded = fold_constants(node); folded != kNone) return folded;
    if (has_trait(node.op, kSwappable) && is_leaf(graph_[node.args[0]].op) &&
        graph_[node.args[0]].op < graph_[node.args[1]].op) {
        std::swap(node.args[0], node.args[1]);
    }
    switch (node.op) {
    case Op::Add: return rewrite_add(node);
    case Op::Sub: return rewrite_sub(node);
    case Op::Mul: return rewrite_mul(node);
    case Op::Div:
    case Op::Rem: return rewrite_division(node);
    case Op::And: return rewrite_and(node);
    case Op::Or:
    case Op::Xor: return rewrite_or_xor(node);
    case Op::Shl:
    case Op::Shr:
    case Op::Sar:
    case Op::Rotl: return rewrite_shift(node);
    case Op::Neg:
    case Op::Not:
    case Op::FloatNeg: return graph_[node.args[0]].op == node.op ? first_of(node.args[0]) : kNone;
    case Op::Extend: return rewrite_extend(node);
    case Op::FloatMul:
    case Op::FloatDiv:
    case Op::FloatToBits:
    case Op::BitsToFloat: return rewrite_float(node);
    case Op::Compare: return rewrite_compare(node);
    case Op::Select: return rewrite_select(node);
    case Op::Offset: return rewrite_offset(node);
    case Op::Load:
    case Op::Store: return rewrite_access(node);
    case Op::CallIndirect: return rewrite_indirect_call(node);
    case Op::CheckBounds: return rewrite_check(node);
    default: return kNone;
    }
}

ValueId Rewriter::fold_constants(const Node& node) {
    if (node.op < Op::Add || node.op > Op::Compare) return kNone;
    const Node& left = graph_[node.args[0]];
    const Node& right = graph_[node.args.back()];
    if (left.op > Op::Float || right.op > Op::Float) return kNone;
    const std::optional<int64_t> bits = fold(node, left.immediate, right.immediate);
    return bits ? graph_.leaf(node.is_float ? Op::Float : Op::Integer, *bits) : kNone;
}

ValueId Rewriter::make(Op op, Arguments args, Type type) {
    return simplify(graph_.create_before(current_, op, std::move(args), type));
}

ValueId Rewriter::negate(const Node& comparison) {
    const ValueId opposite = graph_.create_before(current_, Op::Compare, comparison.args, comparison.type);
    graph_[opposite].condition = negated(comparison.condition, comparison.type);
    return simplify(opposite);
}

ValueId Rewriter::become(Op op, Arguments args, Type type) {
    Node& node = graph_[current_];
    node.op = op;
    node.args = std::move(args);
    node.type = type;
    node.condition = Condition::Eq;
    node.immediate = 0;
    return current_;
}

// What may trap can be reused too: if the first one had trapped, the second would not be reached.
bool Rewriter::is_reusable(const Node& node) const {
    if (node.op != Op::Call) return is_pure(node.op) || is_division(node.op) || node.op == Op::CheckBounds;
    const Effects effects = unit_.summary_of(node.immediate).effects;
    return (effects.reads | effects.writes) == 0;
}

// The table never needs cleaning: in dominator order, an entry that does not dominate this node dominates no later one.
ValueId Rewriter::earlier_equal(ValueId value) {
    constexpr uint64_t kLookAhead = 64;
    const Node& node = graph_[value];
    const bool is_swappable = has_trait(node.op, kSwappable);
    uint64_t hash = 0;
    uint64_t sum = 0;
    for (const ValueId argument : node.args) {
        hash = hash * (is_swappable ? 1 : 8191) + argument * uint64_t{argument + 7};
        sum += argument;
    }
    hash = ((hash * 64 + static_cast<uint64_t>(node.op) + node.immediate) * 0x9e3779b97f4a7c15) >> 32;

    __builtin_prefetch(&seen_[(sum + kLookAhead) & (seen_.size() - 1)]);
    Seen* place = nullptr;
    for (uint64_t probe = 0; probe < kProbes; ++probe) {
        place = &seen_[place_to_try(probe, sum, hash, seen_.size())];
        if (place->value == kNone) break;
        if (place->hash != hash) continue;
        const Node& other = graph_[place->value];
        if (other.block == kNone || !flow_.dominates(other.block, node.block)) break;
        if (other.op == node.op && other.type == node.type && other.condition == node.condition &&
            other.immediate == node.immediate &&
            (other.args == node.args || (is_swappable && other.args == Arguments{node.args[1], node.args[0]}))) {
            return place->value;
        }
    }
    *place = {value, static_cast<uint32_t>(hash)};
    return value;
}

}  // namespace tenon::ssa
