#include "vm_ir/ssa/fold.h"

#include <bit>
#include <cmath>

namespace tenon::ssa {
namespace {

template <typename Number>
bool compare(Condition condition, Number left, Number right) {
    switch (condition) {
    case Condition::Eq: return left == right;
    case Condition::Ne: return left != right;
    case Condition::Lt: return left < right;
    case Condition::Le: return left <= right;
    case Condition::Gt: return left > right;
    case Condition::Ge: return left >= right;
    case Condition::NotLt: return !(left < right);
    case Condition::NotLe: return !(left <= right);
    case Condition::NotGt: return !(left > right);
    default: return !(left >= right);
    }
}

std::optional<int64_t> divide(const Node& node, int64_t left, int64_t right) {
    if (right == 0) return std::nullopt;
    if (node.type == Type::U64) {
        const auto dividend = static_cast<uint64_t>(left);
        const auto divisor = static_cast<uint64_t>(right);
        return node.op == Op::Div ? dividend / divisor : dividend % divisor;
    }
    if (right == -1 && (left == lowest_of(node.type) || left == INT64_MIN)) return std::nullopt;
    return node.op == Op::Div ? left / right : left % right;
}

int64_t multiply_high(Type type, int64_t left, int64_t right) {
    if (type == Type::I64) return static_cast<int64_t>((static_cast<__int128_t>(left) * right) >> 64);
    const __uint128_t wide = static_cast<uint64_t>(left);
    return static_cast<int64_t>((wide * static_cast<uint64_t>(right)) >> 64);
}

int64_t rotate_left(Type type, int64_t value, int64_t count) {
    const unsigned width = bit_width(type);
    const auto bits = static_cast<uint64_t>(extended(type, value));
    const unsigned distance = count & (width - 1);
    return extended(type, static_cast<int64_t>(distance == 0 ? bits : bits << distance | bits >> (width - distance)));
}

int64_t saturate(double value) {
    if (std::isnan(value)) return 0;
    if (value >= 0x1p63) return INT64_MAX;
    return value <= -0x1p63 ? INT64_MIN : static_cast<int64_t>(value);
}

std::optional<double> fold_float(Op op, double left, double right) {
    switch (op) {
    case Op::FloatAdd: return left + right;
    case Op::FloatSub: return left - right;
    case Op::FloatMul: return left * right;
    case Op::FloatDiv: return left / right;
    case Op::FloatNeg: return -left;
    case Op::FloatAbs: return std::fabs(left);
    case Op::Sqrt: return std::sqrt(left);
    case Op::Floor: return std::floor(left);
    case Op::Ceil: return std::ceil(left);
    default: return std::nullopt;
    }
}

}  // namespace

int64_t extended(Type type, int64_t value) {
    const unsigned unused = 64 - bit_width(type);
    const uint64_t raised = static_cast<uint64_t>(value) << unused;
    return is_signed(type) ? static_cast<int64_t>(raised) >> unused : static_cast<int64_t>(raised >> unused);
}

bool holds(Condition condition, Type type, int64_t left, int64_t right) {
    if (type == Type::F64) return compare(condition, std::bit_cast<double>(left), std::bit_cast<double>(right));
    return type == Type::U64 ? compare<uint64_t>(condition, left, right) : compare<int64_t>(condition, left, right);
}

std::optional<int64_t> fold(const Node& node, int64_t left, int64_t right) {
    const auto bits = static_cast<uint64_t>(left);
    switch (node.op) {
    case Op::Add:
    case Op::Offset: return wrapping_add(left, right);
    case Op::Sub: return wrapping_add(left, wrapping_neg(right));
    case Op::Mul: return wrapping_mul(left, right);
    case Op::MulHigh: return multiply_high(node.type, left, right);
    case Op::Div:
    case Op::Rem: return divide(node, left, right);
    case Op::And: return left & right;
    case Op::Or: return left | right;
    case Op::Xor: return left ^ right;
    case Op::Shl: return bits << (right & 63);
    case Op::Shr: return bits >> (right & 63);
    case Op::Sar: return left >> (right & 63);
    case Op::Rotl: return rotate_left(node.type, left, right);
    case Op::Neg: return wrapping_neg(left);
    case Op::Not: return ~left;
    case Op::Popcount: return std::popcount(bits);
    case Op::Clz: return std::countl_zero(bits);
    case Op::Ctz: return std::countr_zero(bits);
    case Op::Extend: return extended(node.type, left);
    case Op::Compare: return holds(node.condition, node.type, left, right) ? 1 : 0;
    case Op::IntToFloat: return std::bit_cast<int64_t>(static_cast<double>(left));
    case Op::FloatToInt: return saturate(std::bit_cast<double>(left));
    case Op::FloatToBits:
    case Op::BitsToFloat: return left;
    default: {
        const auto result = fold_float(node.op, std::bit_cast<double>(left), std::bit_cast<double>(right));
        return result ? std::optional(std::bit_cast<int64_t>(*result)) : std::nullopt;
    }
    }
}

}  // namespace tenon::ssa
