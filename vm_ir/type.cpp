#include "vm_ir/type.h"

#include <array>

namespace tenon {
namespace {

constexpr std::array<std::string_view, kTypeCount> kNames = {"void", "i8",  "u8",  "i16", "u16", "i32",
                                                             "u32",  "i64", "u64", "ptr", "f64"};

}  // namespace

std::string_view name_of(Type type) { return kNames[static_cast<unsigned>(type)]; }

std::optional<Type> type_named(std::string_view name) {
    for (unsigned index = 0; index < kTypeCount; ++index) {
        if (kNames[index] == name) return static_cast<Type>(index);
    }
    return std::nullopt;
}

}  // namespace tenon
