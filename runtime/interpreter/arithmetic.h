// What each operator computes. `T` is the C++ type that stands for the instruction's type, and a `Word` is a slot's
// contents. The optimiser has its own, separate definitions: if the two shared code, a mistake would agree with itself.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>

#include "vm_ir/condition.h"
#include "vm_ir/opcode.h"

namespace tenon::interpreter {

/// An integer extended by its type's signedness, an address, or the bits of a float.
using Word = uint64_t;

template <typename T>
T value_of(Word word) {
    if constexpr (std::is_same_v<T, double>) {
        return std::bit_cast<double>(word);
    } else {
        return static_cast<T>(word);
    }
}

template <typename T>
Word word_of(T value) {
    if constexpr (std::is_same_v<T, double>) {
        return std::bit_cast<Word>(value);
    } else {
        return static_cast<Word>(value);  // NOLINT(bugprone-signed-char-misuse): extending the sign is the point.
    }
}

/// Keeps the bits that `T` has room for.
template <typename T>
Word wrap(Word word) {
    return word_of(value_of<T>(word));
}

template <typename T>
bool division_overflows(Word left, Word right) {
    return std::is_signed_v<T> && right == ~Word{0} && value_of<T>(left) == std::numeric_limits<T>::min();
}

/// A division must have been checked for its two traps.
template <Opcode kOpcode, typename T>
Word integer_binary(Word left, Word right) {
    using Unsigned = std::make_unsigned_t<T>;
    const int count = static_cast<int>(right % std::numeric_limits<Unsigned>::digits);
    switch (kOpcode) {
    case Opcode::Add: return wrap<T>(left + right);
    case Opcode::Sub: return wrap<T>(left - right);
    case Opcode::Mul: return wrap<T>(left * right);
    case Opcode::Div: return wrap<T>(value_of<T>(left) / value_of<T>(right));
    case Opcode::Rem: return wrap<T>(value_of<T>(left) % value_of<T>(right));
    case Opcode::And: return left & right;
    case Opcode::Or: return left | right;
    case Opcode::Xor: return left ^ right;
    case Opcode::Shl: return wrap<T>(left << count);
    case Opcode::Shr: return wrap<T>(value_of<T>(left) >> count);
    case Opcode::Rotl: return wrap<T>(std::rotl(value_of<Unsigned>(left), count));
    default: return wrap<T>(std::rotr(value_of<Unsigned>(left), count));
    }
}

template <Opcode kOpcode>
double float_binary(double left, double right) {
    switch (kOpcode) {
    case Opcode::Add: return left + right;
    case Opcode::Sub: return left - right;
    case Opcode::Mul: return left * right;
    default: return left / right;
    }
}

template <Opcode kOpcode, typename T>
Word integer_unary(Word word) {
    const auto bits = value_of<std::make_unsigned_t<T>>(word);
    switch (kOpcode) {
    case Opcode::Neg: return wrap<T>(0 - word);
    case Opcode::Not: return wrap<T>(~word);
    case Opcode::Popcount: return std::popcount(bits);
    case Opcode::Clz: return std::countl_zero(bits);
    default: return std::countr_zero(bits);
    }
}

template <Opcode kOpcode>
Word float_unary(Word word) {
    const auto value = value_of<double>(word);
    switch (kOpcode) {
    case Opcode::Neg: return word_of(-value);
    case Opcode::Sqrt: return word_of(std::sqrt(value));
    case Opcode::Floor: return word_of(std::floor(value));
    case Opcode::Ceil: return word_of(std::ceil(value));
    default: return word_of(std::fabs(value));
    }
}

template <Condition kCondition, typename T>
bool holds(T left, T right) {
    switch (kCondition) {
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

template <typename T>
Word integer_to_float(Word word) {
    return word_of(static_cast<double>(value_of<T>(word)));
}

template <typename T>
Word float_to_integer(Word word) {
    using Limits = std::numeric_limits<T>;
    const auto value = value_of<double>(word);
    if (std::isnan(value)) return 0;
    if (value <= static_cast<double>(Limits::min())) return word_of(Limits::min());
    if (value >= static_cast<double>(Limits::max())) return word_of(Limits::max());
    return word_of(static_cast<T>(value));
}

}  // namespace tenon::interpreter
