// Structs, arrays and slices: making them, and naming their parts. A part is a *place* if the whole is one, or if it is
// reached through a pointer; only a place can be set or have its address taken.
#include <algorithm>

#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

/// What a field or an element of an array lies in.
const Expr& root_of(const Expr& place) {
    const Expr* root = &place;
    while (root->kind == ExprKind::Field || (root->kind == ExprKind::Index && (*root)[0].type->is_array()))
        root = root->operands[0];
    return *root;
}

/// Whether naming it has no effect and cannot trap.
bool is_inert(const Expr& place) {
    const Expr* part = &place;
    while (part->kind == ExprKind::Field || part->kind == ExprKind::Deref) {
        if (part->kind == ExprKind::Deref) return (*part)[0].kind == ExprKind::Variable;
        part = part->operands[0];
    }
    return part->kind == ExprKind::Variable || part->has(kConstant);
}

}  // namespace

Expr* Checker::construct(const Node& form, TypeRef type, Exprs values) {
    if (type->is_broken) return &error_;
    if (values.size() != type->fields.size()) {
        return fail(form, {"expected a value for each of the ", type->fields.size(), " fields of ", type, ", found ",
                           values.size()});
    }
    bool is_constant = true;
    for (size_t index = 0; index < values.size(); ++index) {
        const SourceType::Field& field = type->fields[index];
        values[index] = convert(values[index], field.type, {"for the field '", field.name, "' of ", type});
        if (Expr* part = values[index]->has(kReadOnly) ? constant_part(*values[index]) : nullptr) values[index] = part;
        is_constant = is_constant && values[index]->has(kConstant);
    }
    if (any_error(values)) return &error_;
    Expr* result = make(ExprKind::Construct, type, at(form), values);
    if (is_constant) result->flags |= kConstant;
    return result;
}

Expr* Checker::check_table(const Node& form) {
    if (form.size < 2) return fail_shape(form, "(table TYPE ELEMENT...)");
    const TypeRef element = parse_sized_type(form, form[1].is_list() ? form[1].items() : Nodes(&form[1], 1));
    const Exprs values = check_values(form.items().subspan(2));
    for (Expr*& value : values)
        value = require_constant(convert(value, element, {"as an element"}), "an element of a table");
    const TypeRef type = array_type(form, element, values.size());
    if (any_error(values) || type->is_error()) return &error_;
    Expr* elements = make(ExprKind::Construct, type, at(form), values);
    elements->flags |= kConstant;
    return in_read_only_data(elements, {});
}

Expr* Checker::check_sizeof(const Node& form) {
    const TypeRef type = parse_sized_type(form, form.operands());
    if (type->is_error()) return &error_;
    Expr* size = literal(int_, type->size, at(form));
    size->flags |= kAdaptable;
    return size;
}

Expr* Checker::zero(TypeRef type, SourcePosition position) {
    if (type->is_error()) return &error_;
    Expr* value = literal(type, 0, position);
    if (type->is_aggregate()) value->kind = ExprKind::Zero;
    return value;
}

Expr* Checker::in_read_only_data(const Expr* value, std::string_view name) {
    Expr* place = make(ExprKind::Static, value->type, value->position);
    place->data = arena_.make(StaticData{value, name});
    place->flags = kConstant | kPlace | kReadOnly;
    return place;
}

Expr* Checker::check_field(const Node& form) {
    if (form.size != 3 || !form[2].is_name()) return fail_shape(form, "(. VALUE FIELD)");
    return field_named(check_value(form[1]), form[2].symbol->text, form);
}

Expr* Checker::field_named(Expr* base, std::string_view name, const Node& at_node) {
    if (base->type->is_pointer() && base->type->element->is_struct()) base = dereference(base, at(at_node));
    const TypeRef type = base->type->declaration != nullptr ? completed(base->type, at_node) : base->type;
    if (const SourceType::Field* field = type->field(name)) return field_at(base, *field, at(at_node));
    return type->is_error() || type->is_broken ? &error_ : fail_no_field(at_node, type, name);
}

Expr* Checker::field_at(Expr* base, const SourceType::Field& field, SourcePosition position) {
    if (field.type->is_error()) return &error_;
    Expr* part = make(ExprKind::Field, field.type, position, {base});
    part->bits = field.offset;
    part->flags |= base->flags & (kPlace | kReadOnly);
    return base->has(kConstant) && !base->has(kPlace) ? constant_part(*part) : part;
}

Expr* Checker::dereference(Expr* pointer, SourcePosition position) {
    Expr* place = make(ExprKind::Deref, pointer->type->element, position, {pointer});
    place->flags |= kPlace;
    return place;
}

Expr* Checker::address_of(Expr* place, TypeRef type, SourcePosition position) {
    const Expr& root = root_of(*place);
    if (root.kind == ExprKind::Variable) root.variable->is_address_taken = true;
    Expr* address = make(ExprKind::AddressOf, type, position, {place});
    const bool is_library_variable = place->kind == ExprKind::Variable && place->variable->owner == nullptr;
    if (place->kind == ExprKind::Static || is_library_variable) address->flags |= kConstant;
    return address;
}

Expr* Checker::element(const Node& form, Exprs operands) {
    const TypeRef whole = operands[0]->type;
    if (!whole->is_pointer() && !whole->is_array() && !whole->is_slice()) {
        return fail_operand(form, *operands[0], "an array, a slice or a pointer");
    }
    operands[1] = as_index(form, operands[1]);
    if (whole->is_pointer()) {
        Expr* address = make(ExprKind::PointerAdd, whole, at(form), operands);
        address->scale = whole->element->size;
        return dereference(address, at(form));
    }
    Expr* part = make(ExprKind::Index, whole->element, at(form), operands);
    part->flags |= whole->is_slice() ? uint16_t{kPlace} : operands[0]->flags & (kPlace | kReadOnly);
    return part;
}

Expr* Checker::as_slice(const Node& form, Expr* value) {
    if (value->type->is_slice()) return value;
    if (value->type->is_array()) return convert(value, types_.slice_of(value->type->element), {"for ", form[0]});
    const TypeRef text = types_.slice_of(byte_);
    return can_convert(*value, text) ? adapt(value, text)
                                     : fail_operand(form, *value, "a slice, an array or a string literal");
}

Expr* Checker::slice(const Node& form, Exprs operands) {
    for (Expr*& bound : operands.subspan(1)) bound = as_index(form, bound);
    if (operands.size() == 2) {
        if (!operands[0]->type->is_pointer()) return fail_operand(form, *operands[0], "a pointer before the length");
        const bool is_valid = operands[1]->is_literal() && static_cast<int64_t>(operands[1]->bits) >= 0;
        Expr* result = make(is_valid ? ExprKind::Construct : ExprKind::MakeSlice,
                            types_.slice_of(operands[0]->type->element), at(form), operands);
        if (is_valid) result->flags |= operands[0]->flags & kConstant;
        return result;
    }
    operands[0] = as_slice(form, operands[0]);
    if (any_error(operands)) return &error_;
    return operands.size() == 1 ? operands[0] : make(ExprKind::Subslice, operands[0]->type, at(form), operands);
}

Expr* Checker::slice_part(const Node& form, Expr* value, size_t field) {
    Expr* whole = as_slice(form, value);
    if (whole->is_error()) return whole;
    Expr* part = field_at(whole, whole->type->fields[field], at(form));
    part->clear(kPlace);
    return part;
}

Expr* Checker::length(const Node& form, Expr* value) {
    if (!value->type->is_array()) return slice_part(form, value, 1);
    Expr* count = literal(int_, value->type->length, at(form));
    return is_inert(*value) ? count : make(ExprKind::Block, int_, at(form), {value, count});
}

Expr* Checker::as_index(const Node& form, Expr* value) {
    if (value->type == int_) return value;
    return value->type->is_integer() ? cast(value, int_, value->position) : fail_operand(form, *value, "an integer");
}

}  // namespace tenon::frontend
