#include "vm_ir/ssa/passes/range.h"

#include <bit>

#include "vm_ir/ssa/fold.h"

namespace tenon::ssa {
namespace {

using Wide = __int128_t;

Range unless_wrapped(Wide low, Wide high) {
    return low < INT64_MIN || high > INT64_MAX ? Range{} : Range{static_cast<int64_t>(low), static_cast<int64_t>(high)};
}

Range product(Range left, Range right) {
    const auto [low, high] = std::minmax({Wide{left.low} * right.low, Wide{left.low} * right.high,
                                          Wide{left.high} * right.low, Wide{left.high} * right.high});
    return unless_wrapped(low, high);
}

Range quotient(Type type, Range left, Range right) {
    if (right.low > 0 && (left.is_non_negative() || type != Type::U64)) {
        return {std::min(left.low / right.low, left.low / right.high),
                std::max(left.high / right.low, left.high / right.high)};
    }
    if (type != Type::U64) return left.is_non_negative() && right.is_non_negative() ? Range{0, left.high} : Range{};
    if (left.is_non_negative()) return {0, left.high};
    return right.low > 1 ? Range{0, static_cast<int64_t>(UINT64_MAX / static_cast<uint64_t>(right.low))} : Range{};
}

Range remainder(Type type, Range left, Range right) {
    const int64_t largest = right.is_non_negative() ? std::max<int64_t>(right.high - 1, 0) : INT64_MAX;
    if (left.is_non_negative()) return {0, std::min(left.high, largest)};
    if (type != Type::U64) return {-largest, largest};
    return right.is_non_negative() ? Range{0, largest} : Range{};
}

Range bitwise(Op op, Range left, Range right) {
    if (op == Op::And) {
        if (!left.is_non_negative()) std::swap(left, right);
        if (!left.is_non_negative()) return {};
        return {0, right.is_non_negative() ? std::min(left.high, right.high) : left.high};
    }
    if (!left.is_non_negative() || !right.is_non_negative()) return {};
    const auto bits = std::bit_width(static_cast<uint64_t>(left.high | right.high));
    return {0, static_cast<int64_t>((uint64_t{1} << bits) - 1)};
}

Range shifted(Op op, Range value, Range count) {
    if (!Range{0, 63}.contains(count)) count = {0, 63};
    if (op == Op::Shl)
        return count.high < 63 ? product(value, {int64_t{1} << count.low, int64_t{1} << count.high}) : Range{};
    if (op == Op::Sar || value.is_non_negative()) {
        return {std::min(value.low >> count.low, value.low >> count.high),
                std::max(value.high >> count.low, value.high >> count.high)};
    }
    return count.low > 0 ? Range{0, static_cast<int64_t>(UINT64_MAX >> count.low)} : Range{};
}

}  // namespace

Range Range::of(Type type) {
    return type == Type::Void || size_of(type) == 8 ? Range{} : Range{lowest_of(type), highest_of(type)};
}

Range range_of_result(const Node& node, Range left, Range right) {
    switch (node.op) {
    case Op::Add: return unless_wrapped(Wide{left.low} + right.low, Wide{left.high} + right.high);
    case Op::Sub: return unless_wrapped(Wide{left.low} - right.high, Wide{left.high} - right.low);
    case Op::Neg: return unless_wrapped(-Wide{left.high}, -Wide{left.low});
    case Op::Not: return {~left.high, ~left.low};
    case Op::Mul: return product(left, right);
    case Op::Div: return quotient(node.type, left, right);
    case Op::Rem: return remainder(node.type, left, right);
    case Op::And:
    case Op::Or:
    case Op::Xor: return bitwise(node.op, left, right);
    case Op::Shl:
    case Op::Shr:
    case Op::Sar: return shifted(node.op, left, right);
    case Op::Popcount:
    case Op::Clz:
    case Op::Ctz: return {0, 64};
    case Op::Compare: return {0, 1};
    case Op::Select: return left.joined(right);
    case Op::Extend: return Range::of(node.type).contains(left) ? left : Range::of(node.type);
    case Op::Rotl:
    case Op::Load: return Range::of(node.type);
    default: return {};
    }
}

}  // namespace tenon::ssa
