// The ranges of the integer types, for the optimiser and the code generators. The interpreter works out its own.
#pragma once

#include <cstdint>

#include "vm_ir/type.h"

namespace tenon {

/// How many of an integer type's bits are not its sign.
constexpr unsigned value_bits(Type type) { return bit_width(type) - (is_signed(type) ? 1 : 0); }

constexpr int64_t lowest_of(Type type) { return is_signed(type) ? INT64_MIN >> (64 - bit_width(type)) : 0; }
/// For u64 it has the right bits, but is negative.
constexpr int64_t highest_of(Type type) { return static_cast<int64_t>(UINT64_MAX >> (64 - value_bits(type))); }

constexpr bool fits_in_32_bits(int64_t value) { return value == static_cast<int32_t>(value); }

}  // namespace tenon
