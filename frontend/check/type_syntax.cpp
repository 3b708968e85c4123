// Types as programs write them, and the declarations that name them. A type is flat: some prefixes, such as `ptr` and
// `array 4`, and then a word or a function type.
#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

Type basic_type_named(Keyword word) {
    switch (word) {
    case Keyword::Int:
    case Keyword::I64: return Type::I64;
    case Keyword::Byte:
    case Keyword::U8: return Type::U8;
    case Keyword::I8: return Type::I8;
    case Keyword::I16: return Type::I16;
    case Keyword::U16: return Type::U16;
    case Keyword::I32: return Type::I32;
    case Keyword::U32: return Type::U32;
    case Keyword::U64: return Type::U64;
    case Keyword::Float: return Type::F64;
    default: return Type::Void;
    }
}

/// How many words the prefix at the start of `words` has. The last word is never one, so it may name a struct.
size_t prefix_length(Nodes words) {
    const Keyword word = words.front().keyword();
    if (word == Keyword::Ptr || word == Keyword::Slice) return words.size() > 1 ? 1 : 0;
    return word == Keyword::Array && words.size() > 2 ? 2 : 0;
}

}  // namespace

TypeRef Checker::parse_type(const Node& at_node, Nodes words) {
    if (words.empty()) return fail(at_node, {"expected a type before the end of this list"})->type;
    std::vector<const Node*> prefixes;
    while (const size_t length = prefix_length(words)) {
        prefixes.push_back(words.data());
        words = words.subspan(length);
    }
    TypeRef type = parse_innermost_type(words);
    if (type->is_void() && !prefixes.empty()) {
        return fail(words.front(), {"void is only for results; raw memory is made of 'byte'"})->type;
    }
    for (; !prefixes.empty(); prefixes.pop_back()) {
        const Node* prefix = prefixes.back();
        if (prefix->keyword() == Keyword::Ptr) {
            type = types_.pointer_to(type);
        } else if (prefix->keyword() == Keyword::Slice) {
            type = types_.slice_of(type);
        } else {
            const Expr* length = require_constant(check_value(prefix[1]), "an array's length");
            if (length->is_error()) return types_.error();
            if (!length->type->is_integer() || !length->is_literal()) {
                return fail(prefix[1], {"expected an integer as an array's length, found ", length->type})->type;
            }
            if (is_signed(length->type->scalar) && static_cast<int64_t>(length->bits) < 0) {
                return fail(prefix[1], {"an array's length cannot be negative"})->type;
            }
            type = array_type(*prefix, type, length->bits);
        }
    }
    return type;
}

TypeRef Checker::parse_value_type(const Node& at_node, Nodes words) {
    const TypeRef type = parse_type(at_node, words);
    return type->is_void() ? fail(words.front(), {"void is only for results"})->type : type;
}

TypeRef Checker::parse_sized_type(const Node& at_node, Nodes words) {
    return completed(parse_value_type(at_node, words), at_node);
}

TypeRef Checker::parse_innermost_type(Nodes words) {
    const Node& word = words.front();
    if (word.keyword() == Keyword::Fn && words.size() > 1) {
        if (words.size() != 3 || !words[1].is_list() || !words[2].is_list()) {
            return fail(word, {"malformed function type: expected fn (RESULT) ((TYPE)...)"})->type;
        }
        return parse_function_type(parse_type(words[1], words[1].items()), words[2]);
    }
    if (!word.is_name()) {
        return fail(word, {"expected a type, found ", word,
                           word.is_list() ? "; types are written flat, as in: ptr byte" : ""})
            ->type;
    }
    TypeRef type = nullptr;
    if (TypeBinding* binding = find_type(word)) {
        if (binding->new_struct == nullptr && !resolve(*binding, Namespace::Types)) {
            return fail(word, {word, " is defined in terms of itself"})->type;
        }
        type = binding->type;
    } else if (is_type_word(word.keyword())) {
        type = types_.basic(basic_type_named(word.keyword()));
    } else if (word.keyword() == Keyword::Ptr || word.keyword() == Keyword::Slice) {
        return fail(word, {"expected a type after ", word})->type;
    } else if (word.keyword() == Keyword::Array) {
        return fail(word, {"expected a length and a type after 'array'"})->type;
    } else {
        return fail_unknown(word, Namespace::Types)->type;
    }
    return words.size() == 1 ? type : fail(words[1], {"expected ')' after the type, found ", words[1]})->type;
}

TypeRef Checker::parse_function_type(TypeRef result, const Node& parameters) {
    std::vector<TypeRef> types;
    bool has_error = result->is_error();
    for (const Node& parameter : parameters.items()) {
        if (!parameter.is_list()) return fail(parameter, {"expected a type in parentheses, found ", parameter})->type;
        types.push_back(parse_value_type(parameter, parameter.items()));
        has_error |= types.back()->is_error();
    }
    return has_error ? types_.error() : types_.function(result, std::move(types));
}

TypeRef Checker::array_type(const Node& at_node, TypeRef element, uint64_t length) {
    element = completed(element, at_node);
    if (length > kMaxTypeBytes || length * element->size > kMaxTypeBytes) {
        return fail(at_node, {"this array is too large: a value may take at most ", kMaxTypeBytes >> 20, " MiB"})->type;
    }
    return types_.array_of(element, static_cast<uint32_t>(length));
}

/// Makes sure that the type's size is known, and that it may lie inside another.
TypeRef Checker::completed(TypeRef type, const Node& at_node) {
    if (type->declaration != nullptr && !resolve(*type->declaration, Namespace::Types)) {
        return fail(at_node, {type, " cannot contain itself; use a pointer to it"})->type;
    }
    if (type->depth < kMaxTypeDepth) return type;
    return fail(at_node, {"arrays and structs are nested more than ", kMaxTypeDepth, " levels deep"})->type;
}

void Checker::resolve_type(TypeBinding& binding) {
    if (binding.new_struct == nullptr) {
        binding.type = parse_type(*binding.form, binding.form->items().subspan(2));
        return;
    }
    const size_t errors_before = reporter_.error_count();
    resolve_struct(*binding.new_struct, *binding.form);
    binding.new_struct->declaration = nullptr;
    binding.new_struct->is_broken = reporter_.error_count() != errors_before;
}

void Checker::resolve_struct(SourceType& type, const Node& form) {
    for (const Node& field : form.items().subspan(2)) {
        if (!field.is_list() || field.size == 0 || !field[0].is_name()) {
            fail(field, {"expected a field, (NAME TYPE), found ", field});
            continue;
        }
        const TypeRef field_type = parse_sized_type(field, field.operands());
        if (type.field_indices.try_emplace(field[0].symbol->text, type.fields.size()).second) {
            type.fields.push_back({field[0].symbol->text, field_type});
        } else {
            fail(field, {&type, " already has a field ", field[0]});
        }
    }
    if (!TypeTable::lay_out(type)) {
        fail(form, {&type, " is too large: a value may take at most ", kMaxTypeBytes >> 20, " MiB"});
    }
}

}  // namespace tenon::frontend
