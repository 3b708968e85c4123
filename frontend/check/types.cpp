// Making types, laying them out and spelling them.
#include "frontend/check/types.h"

#include <algorithm>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {
namespace {

using Kind = SourceType::Kind;

/// Aliases can build a type whose spelling is far longer than the program.
constexpr size_t kLongestSpelling = 200;

void spell(TypeRef type, std::string& text) {
    for (; text.size() < kLongestSpelling; type = type->element) {
        switch (type->kind) {
        case Kind::Pointer: text += "ptr "; break;
        case Kind::Slice: text += "slice "; break;
        case Kind::Array: append_all(text, "array ", type->length, " "); break;
        case Kind::Function:
            text += "fn (";
            spell(type->element, text);
            text += ") (";
            for (size_t index = 0; index < type->parameters.size() && text.size() < kLongestSpelling; ++index) {
                text += index == 0 ? "(" : " (";
                spell(type->parameters[index], text);
                text += ")";
            }
            text += ")";
            return;
        default: text += abbreviate(type->name); return;
        }
    }
    text += "...";
}

uint64_t aligned(uint64_t offset, uint32_t alignment) { return (offset + alignment - 1) / alignment * alignment; }

/// Covers a gap with aligned stores. No gap reaches eight bytes.
void add_padding(SourceType& type, uint64_t from, uint64_t to) {
    while (from < to) {
        Type piece = Type::U8;
        if (from % 2 == 0 && to - from >= 2) piece = Type::U16;
        if (from % 4 == 0 && to - from >= 4) piece = Type::U32;
        type.padding.push_back({piece, static_cast<uint32_t>(from)});
        from += size_of(piece);
    }
}

void find_leaves(SourceType& type) {
    size_t count = 0;
    for (const SourceType::Field& field : type.fields) {
        if (field.type->is_large()) return;
        count += field.type->is_small ? field.type->leaves.size() : 1;
    }
    if (count > kMaxLeaves) return;
    type.is_small = true;
    for (const SourceType::Field& field : type.fields) {
        if (field.type->is_scalar()) type.leaves.push_back({field.type->scalar, field.offset});
        for (const auto& leaf : field.type->leaves) type.leaves.push_back({leaf.type, field.offset + leaf.offset});
        for (const auto& gap : field.type->padding) type.padding.push_back({gap.type, field.offset + gap.offset});
    }
}

}  // namespace

const SourceType::Field* SourceType::field(std::string_view field_name) const {
    const auto found = field_indices.find(field_name);
    return found == field_indices.end() ? nullptr : &fields[found->second];
}

std::string name_of(TypeRef type) {
    std::string text;
    spell(type, text);
    return text;
}

std::string name_of(std::span<const TypeRef> types) {
    std::string text = "(";
    for (const TypeRef type : types) {
        if (text.size() > 2 * kLongestSpelling) return text + ", ...)";
        append_all(text, text.size() > 1 ? ", " : "", name_of(type));
    }
    return text + ")";
}

TypeTable::TypeTable() {
    SourceType* error = add(Kind::Error);
    error->name = "?";
    error_ = error;
    for (unsigned index = 0; index < kTypeCount; ++index) {
        const auto scalar = static_cast<Type>(index);
        if (scalar == Type::Ptr) continue;
        const Kind other_kind = scalar == Type::F64 ? Kind::Float : Kind::Void;
        SourceType* type = add(is_integer(scalar) ? Kind::Integer : other_kind, scalar);
        switch (scalar) {
        case Type::I64: type->name = "int"; break;
        case Type::U8: type->name = "byte"; break;
        case Type::F64: type->name = "float"; break;
        default: type->name = name_of(scalar); break;
        }
        basic_[index] = type;
    }
}

SourceType* TypeTable::add(Kind kind, Type scalar) {
    SourceType& type = types_.emplace_back();
    type.kind = kind;
    type.scalar = scalar;
    type.size = size_of(scalar);
    type.alignment = std::max(type.size, 1U);
    return &type;
}

TypeRef TypeTable::pointer_to(TypeRef element) {
    if (element->is_error()) return error_;
    if (element->pointer_type == nullptr) {
        SourceType* type = add(Kind::Pointer, Type::Ptr);
        type->element = element;
        element->pointer_type = type;
    }
    return element->pointer_type;
}

TypeRef TypeTable::slice_of(TypeRef element) {
    if (element->is_error()) return error_;
    if (element->slice_type == nullptr) {
        SourceType* type = add(Kind::Slice);
        type->element = element;
        type->fields = {{"data", pointer_to(element)}, {"len", basic(Type::I64)}};
        lay_out(*type);
        element->slice_type = type;
    }
    return element->slice_type;
}

TypeRef TypeTable::array_of(TypeRef element, uint32_t length) {
    if (element->is_error()) return error_;
    TypeRef& known = arrays_[{element, length}];
    if (known == nullptr) {
        SourceType* type = add(Kind::Array);
        type->element = element;
        type->length = length;
        type->size = element->size * length;
        type->alignment = element->alignment;
        type->depth = element->depth + 1;
        known = type;
    }
    return known;
}

TypeRef TypeTable::function(TypeRef result, std::vector<TypeRef> parameters) {
    parameters.push_back(result);
    TypeRef& known = functions_[parameters];
    if (known == nullptr) {
        SourceType* type = add(Kind::Function, Type::Ptr);
        type->element = result;
        parameters.pop_back();
        type->parameters = std::move(parameters);
        known = type;
    }
    return known;
}

SourceType* TypeTable::new_struct(std::string_view name) {
    SourceType* type = add(Kind::Struct);
    type->name = name;
    return type;
}

bool TypeTable::lay_out(SourceType& type) {
    uint64_t end = 0;
    for (SourceType::Field& field : type.fields) {
        const uint64_t offset = aligned(end, field.type->alignment);
        add_padding(type, end, offset);
        end = offset + field.type->size;
        if (end > kMaxTypeBytes) return false;
        field.offset = static_cast<uint32_t>(offset);
        type.alignment = std::max(type.alignment, field.type->alignment);
        type.depth = std::max(type.depth, field.type->depth + 1);
    }
    type.size = static_cast<uint32_t>(aligned(end, type.alignment));
    add_padding(type, end, type.size);
    find_leaves(type);
    return true;
}

}  // namespace tenon::frontend
