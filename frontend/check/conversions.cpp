// Where one type becomes another. Without a `cast` that happens in three cases only: a literal takes the type that its
// place needs, a stored array becomes a slice, and a form that never finishes fits anywhere.
#include <algorithm>

#include "frontend/check/checker.h"
#include "frontend/check/fold.h"

namespace tenon::frontend {
namespace {

bool is_in_range(uint64_t value, Type type) {
    return is_canonical(type, value) && (is_signed(type) || static_cast<int64_t>(value) >= 0);
}

bool literal_fits(const Expr& literal, TypeRef type) {
    if (!type->is_integer()) return false;
    if (literal.has(kUnsettled)) return type->scalar == Type::U64;
    if (literal.has(kTopBit) && type->scalar == Type::U64) return true;
    return is_in_range(literal.bits, type->scalar) ||
           (literal.has(kComplement) && is_in_range(~literal.bits, type->scalar));
}

const Expr* overload_of_type(const Expr& address, TypeRef type) {
    for (const Expr* overload : address.operands) {
        if (overload->type == type) return overload;
    }
    return nullptr;
}

/// Visits the operands from which an adaptable form gets its type.
template <typename Visit>
void for_each_source(const Expr& value, const Visit& visit) {
    switch (value.kind) {
    case ExprKind::Block: return visit(value.operands.back());
    case ExprKind::If:
    case ExprKind::Switch: return for_each_arm(value, visit);
    default:
        const bool has_count = value.kind == ExprKind::Chain && is_shift(value.opcode);
        for (Expr*& operand : has_count ? value.operands.first(1) : value.operands) visit(operand);
    }
}

/// Fields of no size share their offset with the next, so the type counts too.
size_t index_of_field(const Expr& part) {
    const std::vector<SourceType::Field>& fields = part[0].type->fields;
    auto field =
        std::partition_point(fields.begin(), fields.end(), [&](const auto& other) { return other.offset < part.bits; });
    while (field->type != part.type) ++field;
    return field - fields.begin();
}

bool can_cast(TypeRef from, TypeRef to) {
    const auto is_address = [](TypeRef type) { return type->scalar == Type::Ptr; };
    const auto holds_address = [&](TypeRef type) {
        return is_address(type) || (type->is_integer() && type->size == 8);
    };
    return from == to || (from->is_number() && to->is_number()) || (holds_address(from) && holds_address(to));
}

}  // namespace

bool Checker::can_convert(const Expr& value, TypeRef type) const {
    if (value.type == type && !value.has(kUnsettled)) return true;
    if (value.is_error() || type->is_error() || value.has(kNeverFinishes)) return true;
    if (value.type->is_array()) return value.has(kPlace) && type->is_slice() && type->element == value.type->element;
    if (!value.has(kAdaptable)) return false;
    switch (value.kind) {
    case ExprKind::Constant: return literal_fits(value, type);
    case ExprKind::String: return type->is_slice() && type->element == byte_;
    case ExprKind::FunctionAddress: return overload_of_type(value, type) != nullptr;
    default:
        bool all_fit = true;
        for_each_source(value, [&](const Expr* source) { all_fit = all_fit && can_convert(*source, type); });
        return all_fit;
    }
}

/// `place` completes "expected TYPE ...".
Expr* Checker::convert(Expr* value, TypeRef type, Message place) {
    return can_convert(*value, type) ? adapt(value, type) : fail_conversion(*value, type, place);
}

/// Carries out what `can_convert` has allowed.
Expr* Checker::adapt(Expr* value, TypeRef type) {
    if (value->type == type && !value->has(kUnsettled)) return value;
    if (value->is_error() || type->is_error()) return &error_;
    if (value->has(kNeverFinishes)) {
        Expr* retyped = make(ExprKind::Block, type, value->position, {value});
        retyped->flags |= kNeverFinishes;
        return retyped;
    }
    if (value->type->is_array() || value->kind == ExprKind::String) {
        const bool is_string = value->kind == ExprKind::String;
        Expr* data = is_string ? value : address_of(value, type->fields[0].type, value->position);
        Expr* count = literal(int_, is_string ? value->text->size() : value->type->length, value->position);
        Expr* whole = make(ExprKind::Construct, type, value->position, {data, count});
        whole->flags |= data->flags & kConstant;
        return whole;
    }
    if (value->is_literal()) {
        value->bits = fold_conversion(type->scalar, Type::I64, value->bits);
    } else if (value->kind == ExprKind::FunctionAddress) {
        value->function = overload_of_type(*value, type)->function;
    } else {
        for_each_source(*value, [&](Expr*& source) { source = adapt(source, type); });
    }
    value->type = type;
    value->clear(kAdaptable | kUnsettled | kComplement | kTopBit);
    return value;
}

/// The type that values which must agree should agree on: that of the first one with the least choice.
TypeRef Checker::common_type(Exprs values) const {
    const auto freedom = [](const Expr* value) {
        if (value->has(kNeverFinishes)) return 3;
        if (value->has(kAdaptable)) return 2;
        return value->type->is_array() ? 1 : 0;
    };
    const auto has_less_freedom = [&](const Expr* one, const Expr* other) { return freedom(one) < freedom(other); };
    return (*std::min_element(values.begin(), values.end(), has_less_freedom))->type;
}

Expr* Checker::check_cast(const Node& form) {
    if (form.size != 3 || !form[1].is_list()) return fail_shape(form, "(cast (TYPE) VALUE)");
    const TypeRef type = parse_type(form[1], form[1].items());
    Expr* value = type->is_void() ? check(form[2]) : check_value(form[2]);
    if (type->is_error() || value->is_error()) return &error_;
    // An integer is computed as what it is and then converted, which is not the same as computing it in the new type.
    if ((!value->type->is_integer() || value->has(kUnsettled)) && can_convert(*value, type)) value = adapt(value, type);
    if (!can_cast(value->type, type)) return fail(form, {"cannot cast ", value->type, " to ", type});
    return cast(value, type, at(form));
}

Expr* Checker::cast(Expr* value, TypeRef type, SourcePosition position) {
    if (value->is_literal())
        return literal(type, fold_conversion(type->scalar, value->type->scalar, value->bits), position);
    if (value->type == type) {
        value->clear(kAdaptable);
        return value;
    }
    Expr* converted = make(ExprKind::Cast, type, position, {value});
    converted->opcode = Opcode::Convert;
    return converted;
}

/// The value of a constant, or of a field or an element of one; otherwise null.
Expr* Checker::constant_part(const Expr& value) {
    const Expr* found = &value;
    if (!value.has(kConstant)) {
        const bool is_element = value.kind == ExprKind::Index && value[0].type->is_array() && value[1].is_literal() &&
                                value[1].bits < value[0].type->length;
        const Expr* whole = is_element || value.kind == ExprKind::Field ? constant_part(value[0]) : nullptr;
        if (whole == nullptr) return nullptr;
        whole = &whole->contents();
        if (whole->kind == ExprKind::Zero) return zero(value.type, value.position);
        found = whole->operands[is_element ? value[1].bits : index_of_field(value)];
    }
    Expr* copy = arena_.make(*found);
    copy->position = value.position;
    copy->clear(kAdaptable);
    return copy;
}

Expr* Checker::require_constant(Expr* value, std::string_view what) {
    if (value->has(kConstant) || value->is_error()) return value;
    if (Expr* part = constant_part(*value)) return part;
    const bool traps = value->kind == ExprKind::Chain && value->operands.size() == 2 && (*value)[0].is_literal() &&
                       (*value)[1].is_literal();
    if (traps)
        return fail(value->position, {(*value)[1].bits == 0 ? "division by zero in " : "division overflow in ", what});
    return fail(value->position, {what, " must be known when compiling: made of literals, constants and operators"});
}

}  // namespace tenon::frontend
