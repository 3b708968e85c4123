// The types of the source language. Each exists once, so two are the same exactly when their addresses are.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "vm_ir/module.h"

namespace tenon::frontend {

constexpr uint64_t kMaxTypeBytes = uint64_t{1} << 30;
/// How deep arrays and structs may lie inside one another.
constexpr uint32_t kMaxTypeDepth = 256;
/// A struct or slice with no more scalars than this is moved one scalar at a time.
constexpr size_t kMaxLeaves = 4;

struct SourceType;
struct TypeBinding;
using TypeRef = const SourceType*;

struct SourceType {
    enum class Kind : uint8_t {
        Error,  ///< Of something whose error has been reported. It fits everywhere, so that nothing more is said.
        Void,
        Integer,
        Float,
        Pointer,
        Function,
        Array,
        Slice,
        Struct,
    };
    struct Field {
        std::string_view name;
        TypeRef type = nullptr;
        uint32_t offset = 0;
    };
    struct Leaf {
        Type type = Type::Void;
        uint32_t offset = 0;
    };

    Kind kind = Kind::Error;
    Type scalar = Type::Void;  ///< How the IR holds it; void for an aggregate.
    bool is_small = false;     ///< An aggregate that is moved as its `leaves`.
    bool is_broken = false;    ///< A struct whose declaration has errors, so that fields may be missing.
    uint32_t size = 0;
    uint32_t alignment = 1;
    uint32_t depth = 0;
    TypeRef element = nullptr;  ///< Of a pointer, array or slice; the result of a function.
    uint32_t length = 0;        ///< Of an array.
    std::string_view name;      ///< Of a struct or a built-in type.
    std::vector<TypeRef> parameters;
    std::vector<Field> fields;  ///< Of a struct or a slice.
    std::vector<Leaf> leaves;
    std::vector<Leaf> padding;  ///< The gaps between its fields, and if it is small those within them too.
    std::unordered_map<std::string_view, uint32_t> field_indices;
    TypeBinding* declaration = nullptr;  ///< Of a struct.

    mutable TypeRef pointer_type = nullptr;
    mutable TypeRef slice_type = nullptr;
    mutable DebugTypeId debug_type = kNone;

    bool is_error() const { return kind == Kind::Error; }
    bool is_void() const { return kind == Kind::Void; }
    bool is_integer() const { return kind == Kind::Integer; }
    bool is_float() const { return kind == Kind::Float; }
    bool is_number() const { return is_integer() || is_float(); }
    bool is_pointer() const { return kind == Kind::Pointer; }
    bool is_function() const { return kind == Kind::Function; }
    bool is_array() const { return kind == Kind::Array; }
    bool is_slice() const { return kind == Kind::Slice; }
    bool is_struct() const { return kind == Kind::Struct; }
    bool is_scalar() const { return scalar != Type::Void; }
    bool is_aggregate() const { return kind >= Kind::Array; }
    bool is_large() const { return is_aggregate() && !is_small; }

    /// Of a struct; null if it has none of that name.
    const Field* field(std::string_view field_name) const;
};

constexpr uint32_t kSliceDataOffset = 0;
constexpr uint32_t kSliceLengthOffset = 8;

/// As a program would write it.
std::string name_of(TypeRef type);
/// "(int, ptr byte)".
std::string name_of(std::span<const TypeRef> types);

class TypeTable {
public:
    TypeTable();

    TypeRef error() const { return error_; }
    /// Void, an integer type or float.
    TypeRef basic(Type type) const { return basic_[static_cast<unsigned>(type)]; }

    /// Each of these gives the error type if it is given it. An array's size must have been checked.
    TypeRef pointer_to(TypeRef element);
    TypeRef slice_of(TypeRef element);
    TypeRef array_of(TypeRef element, uint32_t length);
    /// Keeps any error types, so that a function with one bad parameter can still be called.
    TypeRef function(TypeRef result, std::vector<TypeRef> parameters);

    /// A struct exists before its fields are known, so that they can point to it.
    SourceType* new_struct(std::string_view name);
    /// Places `type.fields` as C does. False if the whole is too large.
    static bool lay_out(SourceType& type);

private:
    SourceType* add(SourceType::Kind kind, Type scalar = Type::Void);

    std::deque<SourceType> types_;
    TypeRef error_;
    std::array<TypeRef, kTypeCount> basic_{};
    std::map<std::pair<TypeRef, uint32_t>, TypeRef> arrays_;
    std::map<std::vector<TypeRef>, TypeRef> functions_;
};

}  // namespace tenon::frontend
