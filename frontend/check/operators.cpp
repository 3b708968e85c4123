// Arithmetic, comparisons and logic. An operator whose operands are all literals becomes a literal, unless it traps.
#include <algorithm>

#include "frontend/check/checker.h"
#include "frontend/check/fold.h"

namespace tenon::frontend {
namespace {

bool all_have(Exprs operands, uint16_t flag) {
    return std::all_of(operands.begin(), operands.end(), [=](const Expr* operand) { return operand->has(flag); });
}

bool all_literal(Exprs operands) {
    return std::all_of(operands.begin(), operands.end(), [](const Expr* operand) { return operand->is_literal(); });
}

/// Whether a chain of literals that gave `value` is a mask such as (shl 1 63), which has that value as a u64 too.
bool is_mask_with_top_bit(const Expr& chain, uint64_t value) {
    if (static_cast<int64_t>(value) >= 0) return false;
    const auto is_unsigned = [](const Expr* operand) {
        return static_cast<int64_t>(operand->bits) >= 0 || operand->has(kTopBit);
    };
    if (chain.opcode == Opcode::Shl) return is_unsigned(&chain[0]);
    const bool is_bitwise = chain.opcode == Opcode::And || chain.opcode == Opcode::Or || chain.opcode == Opcode::Xor;
    return is_bitwise && std::all_of(chain.operands.begin(), chain.operands.end(), is_unsigned);
}

/// What `opcode` works on, if that does not include `type`.
std::string_view needed_instead_of(TypeRef type, Opcode opcode) {
    const TypeSet types = describe(opcode).types;
    if (type->is_number() && (types & type_bit(type->scalar)) != 0) return {};
    if ((types & type_bit(Type::F64)) == 0) return "an integer";
    return (types & type_bit(Type::I64)) == 0 ? "a float" : "a number";
}

}  // namespace

Expr* Checker::check_arithmetic(const Node& form, Opcode opcode) {
    const size_t least = opcode == Opcode::Sub ? 1 : 2;
    const size_t most = opcode == Opcode::Add || opcode == Opcode::Mul ? SIZE_MAX : 2;
    const Exprs operands = check_values(form.operands());
    if (operands.size() < least || operands.size() > most)
        return fail_operand_count(form, operands.size(), least, most);
    bool has_pointer = false;
    for (const Expr* operand : operands) {
        if (operand->is_error()) return &error_;
        has_pointer |= operand->type->is_pointer();
    }
    if (operands.size() == 1) return unary(form, Opcode::Neg, operands);
    if (has_pointer && (opcode == Opcode::Add || opcode == Opcode::Sub))
        return check_pointer_arithmetic(form, opcode, operands);
    return chain(form, opcode, operands);
}

Expr* Checker::check_pointer_arithmetic(const Node& form, Opcode opcode, Exprs operands) {
    const Expr* pointer =
        *std::find_if(operands.begin(), operands.end(), [](Expr* operand) { return operand->type->is_pointer(); });
    const int64_t size = completed(pointer->type->element, form)->size;
    if (opcode == Opcode::Sub && operands[1]->type->is_pointer()) {
        if (operands[0]->type != operands[1]->type) {
            return fail(form, {"expected two pointers of one type for '-', found ", operands[0]->type, " and ",
                               operands[1]->type});
        }
        Expr* difference = make(ExprKind::PointerDifference, int_, at(form), operands);
        difference->scale = size;
        return difference;
    }
    for (Expr*& operand : operands) {
        if (operand != pointer) operand = convert(operand, int_, {"to move a pointer by"});
    }
    Expr* moved = make(ExprKind::PointerAdd, pointer->type, at(form), operands);
    moved->scale = opcode == Opcode::Sub ? -size : size;
    return moved;
}

/// Gives all the operands one type, which is the error type if they cannot agree.
TypeRef Checker::unify_operands(const Node& form, Exprs operands) {
    const TypeRef first = operands[0]->type;
    if (std::all_of(operands.begin() + 1, operands.end(), [=](const Expr* operand) { return operand->type == first; }))
        return first;
    if (any_error(operands)) return types_.error();

    const TypeRef type = common_type(operands);
    for (Expr*& operand : operands) {
        if (can_convert(*operand, type)) {
            operand = adapt(operand, type);
        } else if (operand->is_literal() && operand->has(kAdaptable) && type->is_number()) {
            return fail_conversion(*operand, type, {"like the other operand of ", form[0]})->type;
        } else {
            const bool is_first = operand == operands[0];
            return fail(form, {"expected operands of one type for ", form[0], ", found ",
                               is_first ? operand->type : type, " and ", is_first ? type : operand->type})
                ->type;
        }
    }
    return type;
}

Expr* Checker::chain(const Node& form, Opcode opcode, Exprs operands) {
    const TypeRef type = unify_operands(form, operands);
    if (type->is_error()) return &error_;
    if (const std::string_view needed = needed_instead_of(type, opcode); !needed.empty())
        return fail_operand(form, *operands[0], needed);
    Expr* result = make(ExprKind::Chain, type, at(form), operands);
    result->opcode = opcode;
    if (all_have(operands, kAdaptable)) result->flags |= kAdaptable;
    return fold_chain(result);
}

Expr* Checker::fold_chain(Expr* chain) {
    std::optional<uint64_t> value;
    if (all_literal(chain->operands)) value = chain->operands[0]->bits;
    for (size_t index = 1; index < chain->operands.size() && value; ++index) {
        value = fold_binary(chain->opcode, chain->type->scalar, *value, chain->operands[index]->bits);
    }
    if (!value) {
        // Whether a division traps must not depend on where its result goes.
        if (chain->opcode == Opcode::Div || chain->opcode == Opcode::Rem) chain->clear(kAdaptable);
        return chain;
    }
    Expr* folded = literal(chain->type, *value, chain->position);
    folded->flags |= chain->flags & kAdaptable;
    if (is_mask_with_top_bit(*chain, *value)) folded->flags |= kTopBit;
    return folded;
}

/// The count keeps its own type: only its low bits matter.
Expr* Checker::shift(const Node& form, Opcode opcode, Exprs operands) {
    for (const Expr* operand : operands) {
        if (!operand->type->is_integer()) return fail_operand(form, *operand, "an integer");
    }
    Expr* result = make(ExprKind::Chain, operands[0]->type, at(form), operands);
    result->opcode = opcode;
    result->flags |= operands[0]->flags & kAdaptable;
    return fold_chain(result);
}

Expr* Checker::unary(const Node& form, Opcode opcode, Exprs operands) {
    const Expr& operand = *operands[0];
    if (const std::string_view needed = needed_instead_of(operand.type, opcode); !needed.empty())
        return fail_operand(form, operand, needed);
    if (operand.is_literal()) {
        Expr* folded = literal(operand.type, fold_unary(opcode, operand.type->scalar, operand.bits), at(form));
        if (operand.has(kAdaptable)) folded->flags |= opcode == Opcode::Not ? kAdaptable | kComplement : kAdaptable;
        return folded;
    }
    Expr* result = make(ExprKind::Unary, operand.type, at(form), operands);
    result->opcode = opcode;
    if (opcode == Opcode::Neg || opcode == Opcode::Not) result->flags |= operand.flags & kAdaptable;
    return result;
}

Expr* Checker::absolute(const Node& form, Exprs operands) {
    const Expr& operand = *operands[0];
    if (operand.type->is_float()) return unary(form, Opcode::Abs, operands);
    if (!operand.type->is_integer()) return fail_operand(form, operand, "a number");
    const bool is_negative = is_signed(operand.type->scalar) && static_cast<int64_t>(operand.bits) < 0;
    if (operand.is_literal()) return is_negative ? unary(form, Opcode::Neg, operands) : operands[0];
    return make(is_signed(operand.type->scalar) ? ExprKind::IntegerAbs : ExprKind::Block, operand.type, at(form),
                operands);
}

Expr* Checker::pick(const Node& form, Condition condition, Exprs operands) {
    const TypeRef type = unify_operands(form, operands);
    if (type->is_error()) return &error_;
    if (!type->is_number()) return fail_operand(form, *operands[0], "a number");
    if (all_literal(operands)) {
        Expr* picked = operands[fold_comparison(condition, type->scalar, operands[1]->bits, operands[0]->bits) ? 1 : 0];
        if (!all_have(operands, kAdaptable)) picked->clear(kAdaptable);
        return picked;
    }
    Expr* result = make(ExprKind::Pick, type, at(form), operands);
    result->condition = condition;
    return result;
}

Expr* Checker::check_comparison(const Node& form, Condition condition) {
    const Exprs operands = check_values(form.operands());
    if (operands.size() != 2) return fail_operand_count(form, operands.size(), 2, 2);
    const TypeRef type = unify_operands(form, operands);
    if (type->is_error()) return &error_;
    if (!type->is_scalar()) return fail_operand(form, *operands[0], "a number or a pointer");
    if (all_literal(operands)) {
        return literal(int_, fold_comparison(condition, type->scalar, operands[0]->bits, operands[1]->bits) ? 1 : 0,
                       at(form));
    }
    Expr* result = make(ExprKind::Compare, int_, at(form), operands);
    result->condition = condition;
    return result;
}

Expr* Checker::check_logic(const Node& form, ExprKind kind) {
    const Exprs operands = check_values(form.operands());
    const bool is_not = kind == ExprKind::Not;
    if (is_not ? operands.size() != 1 : operands.size() < 2) {
        return fail_operand_count(form, operands.size(), is_not ? 1 : 2, is_not ? 1 : SIZE_MAX);
    }
    for (Expr*& operand : operands) operand = as_condition(operand);
    if (!all_literal(operands)) return make(kind, int_, at(form), operands);
    const size_t zeroes =
        std::count_if(operands.begin(), operands.end(), [](const Expr* operand) { return operand->bits == 0; });
    const bool holds = kind == ExprKind::Or ? zeroes < operands.size() : zeroes == (is_not ? 1 : 0);
    return literal(int_, holds ? 1 : 0, at(form));
}

Expr* Checker::as_condition(Expr* value) {
    if (value->is_error() || (value->type->is_scalar() && !value->type->is_float())) return value;
    return fail(value->position, {"expected an integer or a pointer as a condition, found ", value->type});
}

}  // namespace tenon::frontend
