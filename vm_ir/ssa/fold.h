// Evaluates operations on constants. The interpreter shares none of this, so that it can catch a mistake here.
#pragma once

#include <cstdint>
#include <optional>

#include "vm_ir/integer_limits.h"
#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

constexpr Type unsigned_type(unsigned size) {
    return size == 1 ? Type::U8 : size == 2 ? Type::U16 : size == 4 ? Type::U32 : Type::U64;
}
/// How loads and stores name an integer of `size` bytes whose sign does not matter.
constexpr Type plain_type(unsigned size) { return size == 8 ? Type::I64 : unsigned_type(size); }

constexpr int64_t wrapping_add(int64_t left, int64_t right) {
    return static_cast<int64_t>(static_cast<uint64_t>(left) + static_cast<uint64_t>(right));
}
constexpr int64_t wrapping_mul(int64_t left, int64_t right) {
    return static_cast<int64_t>(static_cast<uint64_t>(left) * static_cast<uint64_t>(right));
}
constexpr int64_t wrapping_neg(int64_t value) { return wrapping_mul(value, -1); }

int64_t extended(Type type, int64_t value);
bool holds(Condition condition, Type type, int64_t left, int64_t right);

/// The bits of `node`'s result for the given argument bits; nothing if it would trap or is not arithmetic.
std::optional<int64_t> fold(const Node& node, int64_t left, int64_t right);

}  // namespace tenon::ssa
