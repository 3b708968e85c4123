// What `compare` and `branch` test. Signedness comes from the operands' type.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "vm_ir/type.h"

namespace tenon {

/// With a NaN operand only `Ne` and the `Not` conditions hold. The `Not` conditions are for `f64` alone.
enum class Condition : uint8_t { Eq, Ne, Lt, Le, Gt, Ge, NotLt, NotLe, NotGt, NotGe };
constexpr unsigned kConditionCount = 10;

/// The condition that holds exactly when `condition` does not, for operands of `type`.
Condition negated(Condition condition, Type type);

/// The condition that gives the same answer once the operands have changed places.
Condition mirrored(Condition condition);

std::string_view name_of(Condition condition);
std::optional<Condition> condition_named(std::string_view name);

}  // namespace tenon
