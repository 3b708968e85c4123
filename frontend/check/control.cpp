// Choices, loops and the ways out of them. `if`, `?` and `cond` become one kind of node, and so do the three loops.
#include <algorithm>

#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

bool is_clause(const Node& node) { return node.is_list() && node.size > 0; }

bool is_else_clause(const Node& clause) { return clause.head() == Keyword::Else; }

/// The arm that an `If` of nothing but constants takes, so that a `const` can use one.
Expr* constant_choice(const Expr& choice) {
    const Exprs operands = choice.operands;
    if (!std::all_of(operands.begin(), operands.end(), [](const Expr* operand) { return operand->has(kConstant); }))
        return nullptr;
    for (size_t index = 0; index + 1 < operands.size(); index += 2) {
        if (!operands[index]->is_literal() || operands[index]->bits != 0) return operands[index + 1];
    }
    return operands.back();
}

}  // namespace

/// The caller has opened a scope, in case the condition is a `var`.
Expr* Checker::check_condition(const Node& node) {
    if (node.head() == Keyword::Var) statement_ = &node;
    return as_condition(check_value(node));
}

Expr* Checker::check_if(const Node& form) {
    if (form.size != 3 && form.size != 4) {
        return fail(form, {"expected a condition and one or two arms for ", form[0], ", found ", form.size - 1,
                           " operands", form.size > 4 ? "; put several forms in (then ...) or (else ...)" : ""});
    }
    const size_t mark = enter_scope();
    const Exprs operands = new_operands(form.size - 1);
    operands[0] = check_condition(form[1]);
    for (size_t index = 1; index < operands.size(); ++index) operands[index] = check(form[index + 1]);
    leave_scope(mark);
    return join_arms(make(ExprKind::If, void_, at(form), operands));
}

Expr* Checker::check_cond(const Node& form) {
    const Exprs operands = new_operands(2 * form.operands().size());
    size_t count = 0;
    for (const Node& clause : form.operands()) {
        if (!is_clause(clause)) return fail(clause, {"expected a clause, (CONDITION FORM...), found ", clause});
        if (count % 2 == 1) return fail(clause, {"no clause can follow the 'else' clause"});
        if (!is_else_clause(clause)) operands[count++] = as_condition(check_value(clause[0]));
        operands[count++] = check_scope(clause, clause.operands());
    }
    return join_arms(make(ExprKind::If, void_, at(form), operands.first(count)));
}

Expr* Checker::check_switch(const Node& form) {
    if (form.size < 2) return fail_shape(form, "(switch VALUE (KEY FORM...)...)");
    const Exprs operands = new_operands(form.size - 1);
    operands[0] = check_value(form[1]);
    if (!operands[0]->type->is_integer()) operands[0] = fail_operand(form, *operands[0], "an integer");

    std::vector<KeyedCase> cases;
    SwitchTable table;
    for (uint32_t arm = 1; arm < operands.size(); ++arm) {
        const Node& clause = form[arm + 1];
        if (!is_clause(clause)) return fail(clause, {"expected a clause, (KEY FORM...), found ", clause});
        if (table.has_else) return fail(clause, {"no clause can follow the 'else' clause"});
        table.has_else = is_else_clause(clause);
        if (!table.has_else) check_switch_keys(clause[0], operands[0]->type, arm, cases);
        operands[arm] = check_scope(clause, clause.operands());
    }
    table.cases = sort_cases(cases, operands[0]->type);
    Expr* choice = make(ExprKind::Switch, void_, at(form), operands);
    choice->table = arena_.make(table);
    return join_arms(choice);
}

/// A list is several keys, unless it starts with a form's name that is not a constant's too, as `(+ A 1)` does.
void Checker::check_switch_keys(const Node& keys, TypeRef type, uint32_t arm, std::vector<KeyedCase>& cases) {
    const bool is_form = keys.head() != Keyword::None && find_variable(keys[0].symbol, keys[0]) == nullptr;
    for (const Node& node : is_clause(keys) && !is_form ? keys.items() : Nodes(&keys, 1)) {
        const Expr* key = convert(require_constant(check_value(node), "a key of 'switch'"), type, {"as a key"});
        if (!key->is_error()) cases.push_back({{key->bits, arm}, &node});
    }
}

std::span<const SwitchCase> Checker::sort_cases(std::vector<KeyedCase>& cases, TypeRef type) {
    const uint64_t sign = is_signed(type->scalar) ? uint64_t{1} << 63 : 0;
    std::stable_sort(cases.begin(), cases.end(), [=](const KeyedCase& left, const KeyedCase& right) {
        return (left.entry.key ^ sign) < (right.entry.key ^ sign);
    });
    auto* sorted = arena_.allocate<SwitchCase>(cases.size());
    for (size_t index = 0; index < cases.size(); ++index) {
        sorted[index] = cases[index].entry;
        if (index == 0 || cases[index - 1].entry.key != cases[index].entry.key) continue;
        fail(*cases[index].key, {"this key is already in the switch"});
        note(at(*cases[index - 1].key), {"its first use is here"});
    }
    return {sorted, cases.size()};
}

/// Gives an `If` or a `Switch` the type of its arms if it always takes one and they can agree.
Expr* Checker::join_arms(Expr* choice) {
    if (!has_else(*choice)) return choice;
    const Exprs arms = new_operands(choice->operands.size());
    size_t count = 0;
    for_each_arm(*choice, [&](Expr* arm) { arms[count++] = arm; });
    if (any_error(arms.first(count))) return &error_;

    const TypeRef type = common_type(arms.first(count));
    bool agree = true;
    uint16_t shared = kNeverFinishes | kAdaptable;
    for (const Expr* arm : arms.first(count)) {
        agree = agree && (arm->type == type || can_convert(*arm, type));
        if (!arm->has(kNeverFinishes)) shared &= arm->flags & kAdaptable;
    }
    if (!agree) return choice;
    for_each_arm(*choice, [&](Expr*& arm) {
        if (arm->type != type && !arm->has(kNeverFinishes)) arm = adapt(arm, type);
    });
    choice->type = type;
    choice->flags |= shared;

    Expr* chosen = choice->kind == ExprKind::If ? constant_choice(*choice) : nullptr;
    if (chosen == nullptr) return choice;
    if (!choice->has(kAdaptable)) chosen->clear(kAdaptable);
    return chosen;
}

Expr* Checker::check_loop(const Node& form) {
    const bool is_while = form.head() == Keyword::While;
    if (is_while ? form.size < 2 : form.size != 3) {
        return fail_shape(
            form, is_while ? "(while CONDITION FORM...)" : "(loop CONDITION BODY); 'while' takes several forms");
    }
    LoopState loop;
    LoopState* const outer = std::exchange(context_.loop, &loop);
    const size_t mark = enter_scope();
    const Exprs operands = new_operands(2);
    operands[0] = check_condition(form[1]);
    operands[1] = is_while ? check_scope(form, form.items().subspan(2)) : check(form[2]);
    leave_scope(mark);
    context_.loop = outer;

    Expr* result = make(ExprKind::Loop, void_, at(form), operands);
    if (is_while && operands[0]->is_literal() && operands[0]->bits != 0 && !loop.has_break)
        result->flags |= kNeverFinishes;
    return result;
}

// (for (i from to) BODY) is: (do (var i from) (var end to) (loop (lt i end) BODY)), with a step that adds one.
Expr* Checker::check_for(const Node& form) {
    if (form.size < 2 || !form[1].is_list() || form[1].size != 3 || !form[1][0].is_name()) {
        return fail_shape(form, "(for (NAME FROM TO) FORM...)");
    }
    const Node& range = form[1];
    const Exprs bounds = check_values(range.operands());
    TypeRef type = unify_operands(form, bounds);
    if (!type->is_integer() && !type->is_error()) type = fail_operand(form, *bounds[0], "integers as the bounds")->type;

    const size_t mark = enter_scope();
    VariableBinding* counter = new_variable(type, &range[0]);
    LoopState loop;
    LoopState* const outer = std::exchange(context_.loop, &loop);
    Expr* body = check_scope(form, form.items().subspan(2));
    context_.loop = outer;
    leave_scope(mark);
    return counting_loop(form, counter, bounds, body);
}

Expr* Checker::counting_loop(const Node& form, VariableBinding* counter, Exprs bounds, Expr* body) {
    const TypeRef type = counter->type;
    const SourcePosition position = at(form);
    const Exprs forms = new_operands(bounds[1]->is_literal() ? 2 : 3);
    forms[0] = declaration_of(counter, bounds[0], form);
    Expr* end = bounds[1];
    if (!end->is_literal()) {
        forms[1] = declaration_of(new_variable(type, nullptr), end, form);
        end = forms[1]->operands[0];
    }
    Expr* current = forms[0]->operands[0];
    Expr* test = make(ExprKind::Compare, int_, position, {current, end});
    test->condition = Condition::Lt;
    Expr* next = make(ExprKind::Chain, type, position, {current, literal(type, 1, position)});
    next->opcode = Opcode::Add;
    Expr* step = make(ExprKind::Set, type, position, {current, next});
    forms.back() = make(ExprKind::Loop, void_, position, {test, body, step});
    return block(position, forms);
}

Expr* Checker::check_loop_exit(const Node& form, ExprKind kind) {
    if (form.size != 1) return fail_operand_count(form, form.size - 1, 0, 0);
    if (context_.loop == nullptr) {
        if (context_.in_defer) return fail(form, {form[0], " cannot leave a 'defer'"});
        return fail(form, {form[0], " is not inside a loop", context_.function->is_entry ? "" : " of this function"});
    }
    context_.loop->has_break |= kind == ExprKind::Break;
    Expr* exit = make(kind, void_, at(form));
    exit->flags |= kNeverFinishes;
    return exit;
}

Expr* Checker::check_return(const Node& form) {
    if (form.size > 2) return fail_operand_count(form, form.size - 1, 0, 1);
    const FunctionBinding& function = *context_.function;
    if (context_.in_defer) return fail(form, {"'return' cannot leave a 'defer'"});
    if (function.is_entry && unit_ != main_unit_)
        return fail(form, {"the top level of an imported file cannot return"});

    const TypeRef result = function.type->element;
    const Piece owner = function.is_entry ? Piece("the program") : function.name;
    const Exprs operands = new_operands(form.size == 2 || function.is_entry ? 1 : 0);
    TypeRef type = void_;
    if (form.size == 2) {
        Expr* value = check(form[1]);
        // An `if` whose arms agree only by the rules of part 2 is void in the core language, so it may be returned.
        const bool drops_value =
            result->is_void() && value->kind == ExprKind::If && (*value)[1].type != value->operands.back()->type;
        operands[0] = drops_value ? value : convert(value, result, {"as the result of ", owner});
        type = result;
    } else if (function.is_entry) {
        operands[0] = literal(int_, 0, at(form));
    } else if (!result->is_void() && !result->is_error()) {
        fail(form, {"expected ", result, " as the result of ", owner, ", found nothing"});
    }
    Expr* exit = make(ExprKind::Return, type, at(form), operands);
    exit->flags |= kNeverFinishes;
    return exit;
}

Expr* Checker::check_defer(const Node& form) {
    if (form.size < 2) return fail_shape(form, "(defer FORM...)");
    if (context_.in_defer) return fail(form, {"a 'defer' cannot be inside another; move it to a function"});
    const Context outer = std::exchange(context_, {context_.function, nullptr, true});
    Expr* body = check_scope(form, form.operands());
    context_ = outer;
    return make(ExprKind::Defer, void_, at(form), {body});
}

Expr* Checker::assertion(const Node& form, Exprs operands) {
    operands[0] = as_condition(operands[0]);
    Expr* result = make(ExprKind::Assert, void_, at(form), operands);
    if (operands[0]->is_literal() && operands[0]->bits == 0) result->flags |= kNeverFinishes;
    return result;
}

Expr* Checker::block(SourcePosition position, Exprs forms) {
    Expr* result = make(ExprKind::Block, forms.empty() ? void_ : forms.back()->type, position, forms);
    if (!forms.empty()) result->flags |= forms.back()->flags & (kNeverFinishes | kAdaptable);
    return result;
}

}  // namespace tenon::frontend
