// `check` gives any form its tree. `check_list` and the two functions after it are the table of all forms; the few that
// belong to no other file follow.
#include <algorithm>
#include <array>

#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

constexpr size_t kMaxSyscallArguments = 6;

struct OperandCount {
    size_t least;
    size_t most;
};

OperandCount operand_count_of(Keyword word) {
    switch (word) {
    case Keyword::Band:
    case Keyword::Bor:
    case Keyword::Bxor: return {2, SIZE_MAX};
    case Keyword::Shl:
    case Keyword::Shr:
    case Keyword::Rotl:
    case Keyword::Rotr:
    case Keyword::Min:
    case Keyword::Max:
    case Keyword::At: return {2, 2};
    case Keyword::Slice: return {1, 3};
    case Keyword::Invoke: return {1, SIZE_MAX};
    default: return {1, 1};
    }
}

/// What the library may ask for with `(builtin NAME ...)`. Every pointer is to bytes.
struct Builtin {
    std::string_view name;
    Opcode opcode;
    Type result;
    std::array<Type, 3> parameters;
};
constexpr auto kBuiltins = std::to_array<Builtin>({
    {"arguments", Opcode::Arguments, Type::Ptr, {}},
    {"guarded-alloc", Opcode::GuardedAlloc, Type::Ptr, {Type::I64}},
    {"guarded-free", Opcode::GuardedFree, Type::I64, {Type::Ptr}},
    {"copy", Opcode::CopyMemory, Type::Void, {Type::Ptr, Type::Ptr, Type::I64}},
    {"fill", Opcode::FillMemory, Type::Void, {Type::Ptr, Type::U8, Type::I64}},
    {"float-bits", Opcode::Bitcast, Type::U64, {Type::F64}},
    {"bits-float", Opcode::Bitcast, Type::F64, {Type::U64}},
});

}  // namespace

Expr* Checker::check(const Node& node) {
    Expr* value = check_unfolded(node);
    if (!value->has(kReadOnly) || !value->type->is_scalar()) return value;
    Expr* part = constant_part(*value);
    return part != nullptr ? part : value;
}

/// Leaves a part of a constant as the place that it is.
Expr* Checker::check_unfolded(const Node& node) {
    if (node.is_name()) return check_name(node);
    return node.is_list() ? check_list(node) : check_literal(node);
}

Expr* Checker::check_value(const Node& node) {
    Expr* value = check(node);
    if (!value->type->is_void()) return value;
    fail(node, {"expected a value, found void"});
    explain_void(*value);
    return &error_;
}

Exprs Checker::check_values(Nodes nodes) {
    const Exprs values = new_operands(nodes.size());
    for (size_t index = 0; index < nodes.size(); ++index) values[index] = check_value(nodes[index]);
    return values;
}

Expr* Checker::check_literal(const Node& node) {
    if (node.kind == Node::Kind::Float) return literal(types_.basic(Type::F64), node.bits, at(node));
    if (node.kind == Node::Kind::String) {
        Expr* string = make(ExprKind::String, types_.pointer_to(byte_), at(node));
        string->text = arena_.make(node.text());
        string->flags = kConstant | kAdaptable;
        return string;
    }
    if (node.kind != Node::Kind::Integer) return fail(node, {"expected an expression, found ", node});
    if (node.suffix != Type::Void) return literal(types_.basic(node.suffix), node.bits, at(node));
    Expr* integer = literal(int_, node.bits, at(node));
    integer->flags |= kAdaptable;
    if (node.exceeds_int) {
        integer->flags |= kUnsettled;
        unsettled_.push_back(integer);
    }
    return integer;
}

Expr* Checker::check_list(const Node& form) {
    if (form.size == 0) return fail(form, {"expected an expression, found ()"});
    if (!form[0].is_name()) return fail(form[0], {"expected the name of a function or a form, found ", form[0]});
    switch (const Keyword word = form[0].symbol->keyword) {
    case Keyword::Add: return check_arithmetic(form, Opcode::Add);
    case Keyword::Subtract: return check_arithmetic(form, Opcode::Sub);
    case Keyword::Multiply: return check_arithmetic(form, Opcode::Mul);
    case Keyword::Divide: return check_arithmetic(form, Opcode::Div);
    case Keyword::Remainder: return check_arithmetic(form, Opcode::Rem);
    case Keyword::Eq: return check_comparison(form, Condition::Eq);
    case Keyword::Ne: return check_comparison(form, Condition::Ne);
    case Keyword::Lt: return check_comparison(form, Condition::Lt);
    case Keyword::Le: return check_comparison(form, Condition::Le);
    case Keyword::Gt: return check_comparison(form, Condition::Gt);
    case Keyword::Ge: return check_comparison(form, Condition::Ge);
    case Keyword::And: return check_logic(form, ExprKind::And);
    case Keyword::Or: return check_logic(form, ExprKind::Or);
    case Keyword::Not: return check_logic(form, ExprKind::Not);
    case Keyword::Do:
    case Keyword::Then:
    case Keyword::Else: return check_scope(form, form.operands());
    case Keyword::Set: return check_set(form);
    case Keyword::If:
    case Keyword::Question: return check_if(form);
    case Keyword::Loop: return check_loop(form);
    case Keyword::Break: return check_loop_exit(form, ExprKind::Break);
    case Keyword::Continue: return check_loop_exit(form, ExprKind::Continue);
    case Keyword::Return: return check_return(form);
    case Keyword::Ptr: return zero(parse_type(form, form.items()), at(form));
    case Keyword::Ref: return check_ref(form);
    case Keyword::Peek:
    case Keyword::Poke: return check_peek_or_poke(form);
    case Keyword::Cast: return check_cast(form);
    case Keyword::Syscall: return check_syscall(form);
    case Keyword::Debug:
        return form.size == 1 ? instruction(Opcode::Breakpoint, void_, form, {}) : fail_shape(form, "(debug)");
    case Keyword::Var:
    case Keyword::Def:
        return word == Keyword::Var && &form == statement_ ? check_var(form, false) : fail_misplaced(form);
    case Keyword::Call:
        if (form.size < 2 || !form[1].is_name()) return fail_shape(form, "(call NAME ARGUMENT...)");
        return check_call(form, form[1], form.items().subspan(2));
    default: return is_syntax_form(word) ? check_syntax_form(form) : check_call(form, form[0], form.operands());
    }
}

Expr* Checker::check_syntax_form(const Node& form) {
    const bool is_statement = &form == statement_;
    if (Expr* call = try_as_call(form)) return call;
    switch (form.head()) {
    case Keyword::Builtin: return check_builtin(form);
    case Keyword::For: return check_for(form);
    case Keyword::While: return check_loop(form);
    case Keyword::Cond: return check_cond(form);
    case Keyword::Switch: return check_switch(form);
    case Keyword::Defer: return is_statement ? check_defer(form) : fail_misplaced(form);
    case Keyword::Array: return zero(parse_sized_type(form, form.items()), at(form));
    case Keyword::Zero: return zero(parse_sized_type(form, form.operands()), at(form));
    case Keyword::Sizeof: return check_sizeof(form);
    case Keyword::Table: return check_table(form);
    case Keyword::Fn: return check_function_address(form);
    case Keyword::Dot: return check_field(form);
    default: return fail_misplaced(form);
    }
}

Expr* Checker::check_function_like_form(const Node& form, Keyword word, Exprs operands) {
    const auto [least, most] = operand_count_of(word);
    if (operands.size() < least || operands.size() > most)
        return fail_operand_count(form, operands.size(), least, most);
    switch (word) {
    case Keyword::Band: return chain(form, Opcode::And, operands);
    case Keyword::Bor: return chain(form, Opcode::Or, operands);
    case Keyword::Bxor: return chain(form, Opcode::Xor, operands);
    case Keyword::Shl: return shift(form, Opcode::Shl, operands);
    case Keyword::Shr: return shift(form, Opcode::Shr, operands);
    case Keyword::Rotl: return shift(form, Opcode::Rotl, operands);
    case Keyword::Rotr: return shift(form, Opcode::Rotr, operands);
    case Keyword::Bnot: return unary(form, Opcode::Not, operands);
    case Keyword::Popcount: return unary(form, Opcode::Popcount, operands);
    case Keyword::Clz: return unary(form, Opcode::Clz, operands);
    case Keyword::Ctz: return unary(form, Opcode::Ctz, operands);
    case Keyword::Sqrt: return unary(form, Opcode::Sqrt, operands);
    case Keyword::Floor: return unary(form, Opcode::Floor, operands);
    case Keyword::Ceil: return unary(form, Opcode::Ceil, operands);
    case Keyword::Abs: return absolute(form, operands);
    case Keyword::Min: return pick(form, Condition::Lt, operands);
    case Keyword::Max: return pick(form, Condition::Gt, operands);
    case Keyword::Slice: return slice(form, operands);
    case Keyword::Len: return length(form, operands[0]);
    case Keyword::Data: return slice_part(form, operands[0], 0);
    case Keyword::At: return element(form, operands);
    case Keyword::Assert: return assertion(form, operands);
    default: return invoke(form, operands[0], operands.subspan(1));
    }
}

Expr* Checker::check_set(const Node& form) {
    if (form.size != 3) return fail_operand_count(form, form.size - 1, 2, 2);
    Expr* place = check_unfolded(form[1]);
    Expr* value = check_value(form[2]);
    if (place->is_error()) return &error_;
    if (place->has(kConstant | kReadOnly)) {
        if (form[1].is_name() || place->has(kReadOnly)) return fail(form[1], {"a constant cannot be changed"});
    }
    if (!place->has(kPlace))
        return fail(form[1], {"expected a variable, a field or an element for 'set', found ", form[1]});
    if (value->type != place->type || value->has(kUnsettled)) {
        value = convert(value, place->type, {"to store in ", form[1].is_name() ? Piece(form[1]) : "this place"});
    }
    Expr* set = make(ExprKind::Set, place->type, at(form), {place, value});
    set->flags |= place->kind == ExprKind::Variable ? kAssigns : kChangesMemory;
    return set;
}

Expr* Checker::check_ref(const Node& form) {
    if (form.size != 2) return fail_operand_count(form, form.size - 1, 1, 1);
    Expr* place = check_unfolded(form[1]);
    if (place->is_error()) return &error_;
    if (place->has(kPlace)) return address_of(place, types_.pointer_to(place->type), at(form));
    if (form[1].is_name()) return fail(form[1], {"the constant ", form[1], " has no address; copy it to a variable"});
    return fail(form[1], {"expected a variable, a field or an element for 'ref', found ", form[1]});
}

Expr* Checker::check_peek_or_poke(const Node& form) {
    const size_t count = form.head() == Keyword::Peek ? 1 : 2;
    if (form.size != count + 1) return fail_operand_count(form, form.size - 1, count, count);
    const Exprs operands = check_values(form.operands());
    if (!operands[0]->type->is_pointer()) return fail_operand(form, *operands[0], "a pointer");
    Expr* place = dereference(operands[0], at(form));
    if (count == 1) return place;
    operands[1] = convert(operands[1], place->type, {"to store through a ", operands[0]->type});
    operands[0] = place;
    Expr* poke = make(ExprKind::Poke, place->type, at(form), operands);
    poke->flags |= kChangesMemory;
    return poke;
}

Expr* Checker::check_syscall(const Node& form) {
    if (form.size < 2) return fail_shape(form, "(syscall NUMBER ARGUMENT...)");
    const Expr* number = check_value(form[1]);
    const Exprs arguments = check_values(form.items().subspan(2));
    if (!number->is_error() && (!number->is_literal() || !number->type->is_integer() || number->bits > INT32_MAX)) {
        fail(form[1], {"expected the number of a system call: a literal or a constant from 0 to ", INT32_MAX});
    }
    if (arguments.size() > kMaxSyscallArguments) {
        fail(form,
             {"expected at most ", kMaxSyscallArguments, " arguments for a system call, found ", arguments.size()});
    }
    for (Expr*& argument : arguments) {
        if (argument->type->is_integer()) {
            argument = cast(argument, int_, argument->position);
        } else if (argument->type->scalar != Type::Ptr) {
            fail_operand(form, *argument, "an integer or a pointer");
        }
    }
    Expr* call = make(ExprKind::Syscall, int_, at(form), arguments);
    call->bits = number->bits;
    call->flags |= kChangesMemory;
    return call;
}

Expr* Checker::check_builtin(const Node& form) {
    if (!unit_->is_library) return fail(form, {"'builtin' is only for the modules of the standard library"});
    const auto is_named = [&](const Builtin& builtin) { return form.size > 1 && form[1].is_name(builtin.name); };
    const auto* builtin = std::find_if(kBuiltins.begin(), kBuiltins.end(), is_named);
    if (builtin == kBuiltins.end()) return fail_shape(form, "the name of a built-in operation");

    const Exprs operands = check_values(form.items().subspan(2));
    const size_t count =
        builtin->parameters.size() - std::count(builtin->parameters.begin(), builtin->parameters.end(), Type::Void);
    if (operands.size() != count) return fail_operand_count(form, operands.size() + 1, count + 1, count + 1);
    const auto source_type = [&](Type type) {
        return type == Type::Ptr ? types_.pointer_to(byte_) : types_.basic(type);
    };
    for (size_t index = 0; index < count; ++index) {
        const Type wanted = builtin->parameters[index];
        if (wanted == Type::Ptr && operands[index]->type->is_pointer()) continue;
        operands[index] = convert(operands[index], source_type(wanted), {"for ", form[1]});
    }
    const TypeRef result =
        builtin->opcode == Opcode::Arguments ? types_.pointer_to(int_) : source_type(builtin->result);
    Expr* operation = instruction(builtin->opcode, result, form, operands);
    if (builtin->opcode == Opcode::Bitcast) operation->kind = ExprKind::Cast;
    return operation;
}

Expr* Checker::instruction(Opcode opcode, TypeRef type, const Node& form, Exprs operands) {
    Expr* operation = make(ExprKind::Instruction, type, at(form), operands);
    operation->opcode = opcode;
    if (describe(opcode).has(kWritesMemory)) operation->flags |= kChangesMemory;
    return operation;
}

bool Checker::any_error(Exprs operands) {
    return std::any_of(operands.begin(), operands.end(), [](const Expr* operand) { return operand->is_error(); });
}

}  // namespace tenon::frontend
