// Each function follows the meaning that vm_ir/opcode.h gives its opcode.
#include "frontend/check/fold.h"

#include <bit>
#include <cmath>

namespace tenon::frontend {
namespace {

double as_float(uint64_t bits) { return std::bit_cast<double>(bits); }
uint64_t bits_of(double value) { return std::bit_cast<uint64_t>(value); }
int64_t as_signed(uint64_t bits) { return static_cast<int64_t>(bits); }

uint64_t low_bits(Type type, uint64_t bits) { return bits & (~uint64_t{0} >> (64 - bit_width(type))); }

uint64_t wrapped(Type type, uint64_t bits) {
    const unsigned spare = 64 - bit_width(type);
    return is_signed(type) ? static_cast<uint64_t>(as_signed(bits << spare) >> spare) : low_bits(type, bits);
}

uint64_t smallest(Type type) { return is_signed(type) ? ~uint64_t{0} << (bit_width(type) - 1) : 0; }
uint64_t largest(Type type) { return low_bits(type, ~smallest(type)); }

uint64_t rotated_left(Type type, uint64_t value, unsigned count) {
    const uint64_t bits = low_bits(type, value);
    return count == 0 ? bits : (bits << count) | (bits >> (bit_width(type) - count));
}

std::optional<uint64_t> fold_division(Opcode opcode, Type type, uint64_t left, uint64_t right) {
    if (right == 0) return std::nullopt;
    if (!is_signed(type)) return opcode == Opcode::Div ? left / right : left % right;
    if (left == smallest(type) && as_signed(right) == -1) return std::nullopt;
    return opcode == Opcode::Div ? as_signed(left) / as_signed(right) : as_signed(left) % as_signed(right);
}

double fold_floats(Opcode opcode, double left, double right) {
    switch (opcode) {
    case Opcode::Add: return left + right;
    case Opcode::Sub: return left - right;
    case Opcode::Mul: return left * right;
    default: return left / right;
    }
}

template <typename Number>
bool holds(Condition condition, Number left, Number right) {
    switch (condition) {
    case Condition::Eq: return left == right;
    case Condition::Ne: return left != right;
    case Condition::Lt: return left < right;
    case Condition::Le: return left <= right;
    case Condition::Gt: return left > right;
    default: return left >= right;
    }
}

uint64_t saturated(Type type, double value) {
    if (std::isnan(value)) return 0;
    const double beyond = std::ldexp(1.0, static_cast<int>(bit_width(type)) - (is_signed(type) ? 1 : 0));
    if (value >= beyond) return largest(type);
    if (value <= (is_signed(type) ? -beyond : 0.0)) return smallest(type);
    return is_signed(type) ? static_cast<uint64_t>(static_cast<int64_t>(value)) : static_cast<uint64_t>(value);
}

}  // namespace

std::optional<uint64_t> fold_binary(Opcode opcode, Type type, uint64_t left, uint64_t right) {
    if (type == Type::F64) return bits_of(fold_floats(opcode, as_float(left), as_float(right)));
    const unsigned width = bit_width(type);
    const auto count = static_cast<unsigned>(right & (width - 1));
    switch (opcode) {
    case Opcode::Add: return wrapped(type, left + right);
    case Opcode::Sub: return wrapped(type, left - right);
    case Opcode::Mul: return wrapped(type, left * right);
    case Opcode::And: return left & right;
    case Opcode::Or: return left | right;
    case Opcode::Xor: return left ^ right;
    case Opcode::Shl: return wrapped(type, left << count);
    case Opcode::Shr: return is_signed(type) ? static_cast<uint64_t>(as_signed(left) >> count) : left >> count;
    case Opcode::Rotl: return wrapped(type, rotated_left(type, left, count));
    case Opcode::Rotr: return wrapped(type, rotated_left(type, left, (width - count) & (width - 1)));
    default: return fold_division(opcode, type, left, right);
    }
}

uint64_t fold_unary(Opcode opcode, Type type, uint64_t value) {
    const unsigned width = bit_width(type);
    switch (opcode) {
    case Opcode::Neg: return type == Type::F64 ? bits_of(-as_float(value)) : wrapped(type, 0 - value);
    case Opcode::Not: return wrapped(type, ~value);
    case Opcode::Popcount: return std::popcount(low_bits(type, value));
    case Opcode::Clz: return std::countl_zero(low_bits(type, value)) - (64 - width);
    case Opcode::Ctz: return value == 0 ? width : std::countr_zero(value);
    case Opcode::Sqrt: return bits_of(std::sqrt(as_float(value)));
    case Opcode::Floor: return bits_of(std::floor(as_float(value)));
    case Opcode::Ceil: return bits_of(std::ceil(as_float(value)));
    default: return bits_of(std::fabs(as_float(value)));
    }
}

bool fold_comparison(Condition condition, Type type, uint64_t left, uint64_t right) {
    if (type == Type::F64) return holds(condition, as_float(left), as_float(right));
    return is_signed(type) ? holds(condition, as_signed(left), as_signed(right)) : holds(condition, left, right);
}

uint64_t fold_conversion(Type to, Type from, uint64_t value) {
    if (to == from) return value;
    if (from == Type::F64) return saturated(to, as_float(value));
    if (to != Type::F64) return wrapped(to, value);
    return bits_of(is_signed(from) ? static_cast<double>(as_signed(value)) : static_cast<double>(value));
}

}  // namespace tenon::frontend
