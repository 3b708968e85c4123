// The types of the values that slots hold.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace tenon {

enum class Type : uint8_t { Void, I8, U8, I16, U16, I32, U32, I64, U64, Ptr, F64 };
constexpr unsigned kTypeCount = 11;

constexpr bool is_integer(Type type) { return type >= Type::I8 && type <= Type::U64; }

constexpr bool is_signed(Type type) {
    return type == Type::I8 || type == Type::I16 || type == Type::I32 || type == Type::I64;
}

constexpr unsigned size_of(Type type) {
    switch (type) {
    case Type::Void: return 0;
    case Type::I8:
    case Type::U8: return 1;
    case Type::I16:
    case Type::U16: return 2;
    case Type::I32:
    case Type::U32: return 4;
    default: return 8;
    }
}

constexpr unsigned bit_width(Type type) { return size_of(type) * 8; }

/// Every engine holds a narrow integer extended to 64 bits by its type's signedness. This says whether `bits` is.
constexpr bool is_canonical(Type type, uint64_t bits) {
    const unsigned width = bit_width(type);
    if (width == 0 || width == 64) return true;
    const uint64_t bias = is_signed(type) ? uint64_t{1} << (width - 1) : 0;
    return (bits + bias) >> width == 0;
}

std::string_view name_of(Type type);
std::optional<Type> type_named(std::string_view name);

}  // namespace tenon
