#include "vm_ir/condition.h"

#include <array>

namespace tenon {
namespace {

struct ConditionInfo {
    std::string_view name;
    Condition integer_negation;
    Condition float_negation;
    Condition mirror;
};

using enum Condition;
constexpr std::array<ConditionInfo, kConditionCount> kConditions = {{
    {"eq", Ne, Ne, Eq},
    {"ne", Eq, Eq, Ne},
    {"lt", Ge, NotLt, Gt},
    {"le", Gt, NotLe, Ge},
    {"gt", Le, NotGt, Lt},
    {"ge", Lt, NotGe, Le},
    {"not_lt", Lt, Lt, NotGt},
    {"not_le", Le, Le, NotGe},
    {"not_gt", Gt, Gt, NotLt},
    {"not_ge", Ge, Ge, NotLe},
}};

const ConditionInfo& row(Condition condition) { return kConditions[static_cast<unsigned>(condition)]; }

}  // namespace

Condition negated(Condition condition, Type type) {
    return type == Type::F64 ? row(condition).float_negation : row(condition).integer_negation;
}

Condition mirrored(Condition condition) { return row(condition).mirror; }

std::string_view name_of(Condition condition) { return row(condition).name; }

std::optional<Condition> condition_named(std::string_view name) {
    for (unsigned index = 0; index < kConditionCount; ++index) {
        if (kConditions[index].name == name) return static_cast<Condition>(index);
    }
    return std::nullopt;
}

}  // namespace tenon
