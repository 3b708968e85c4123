// Scopes, conditions, choices, loops and exits. A condition becomes jumps and never a value.
//
// A deferred form is emitted where its scope ends, and at most once more for each way of leaving early. Those copies
// form a chain outwards, which later exits of the same kind jump into; so the code stays linear in the program's size.
#include <utility>

#include "frontend/lower/function_lowering.h"

namespace tenon::frontend {
namespace {

constexpr size_t kFewestCasesForTable = 4;
/// A table may have this many entries for each case.
constexpr uint64_t kSparsestTable = 4;

bool is_dense(std::span<const SwitchCase> cases) {
    return cases.size() >= kFewestCasesForTable && cases.back().key - cases.front().key < kSparsestTable * cases.size();
}

}  // namespace

void FunctionLowering::block(const Expr& block, Target target) {
    const size_t deferred_before = deferred_.size();
    const size_t scopes_before = in_scope_.size();
    const size_t objects_before = busy_objects_.size();
    const bool has_value = target.kind != kDiscard;
    for (const Expr* form : block.operands.first(block.operands.size() - (has_value ? 1 : 0))) {
        deliver(*form, {});
        release_temporary_objects(objects_before);
    }
    // A value in slots waits in temporaries while the deferred forms run.
    const bool must_wait = deferred_.size() > deferred_before &&
                           (target.kind == Target::Kind::Slot || target.kind == Target::Kind::Leaves);
    const Operand waiting = free_temporary();
    if (must_wait) {
        push(*block.operands.back());
    } else if (has_value) {
        deliver(*block.operands.back(), target);
    }
    while (deferred_.size() > deferred_before) {
        const Expr* form = deferred_.back().form;
        deferred_.pop_back();
        deliver(*form, {});
    }
    if (must_wait && target.kind == Target::Kind::Slot) move(block.type->scalar, target.where.base, waiting);
    // The last instruction of a function that gives nothing is still to come, and its variables last until then.
    end_scopes(scopes_before, &block == function_.body ? kNone : code_.next_offset());
}

void FunctionLowering::begin_scope(const VariableBinding& variable) {
    if (!is_reachable_) return;
    set_scope(variable, &LocalName::scope_begin, code_.next_offset());
    in_scope_.push_back(&variable);
}

void FunctionLowering::end_scopes(size_t mark, uint32_t offset) {
    for (; in_scope_.size() > mark; in_scope_.pop_back()) set_scope(*in_scope_.back(), &LocalName::scope_end, offset);
}

void FunctionLowering::branch_if(const Expr& condition, bool is_true, Label label) {
    const uint32_t top = top_;
    if (condition.is_literal()) {
        at(condition);
        if ((condition.bits != 0) == is_true) jump(label);
    } else if (condition.kind == ExprKind::Not) {
        branch_if(condition[0], !is_true, label);
    } else if (condition.kind == ExprKind::And || condition.kind == ExprKind::Or) {
        // Any operand but the last can settle it early: an `or` as true, an `and` as false.
        const bool early_answer = condition.kind == ExprKind::Or;
        const Label settled = early_answer == is_true ? label : new_label();
        for (const Expr* part : condition.operands.first(condition.operands.size() - 1))
            branch_if(*part, early_answer, settled);
        branch_if(*condition.operands.back(), is_true, label);
        if (early_answer != is_true) bind(settled);
    } else if (condition.kind == ExprKind::Compare) {
        const Type type = condition[0].type->scalar;
        const Operand left = operand_before(condition[0], condition[1].flags);
        const Operand right = operand(condition[1]);
        at(condition);
        branch(is_true ? condition.condition : negated(condition.condition, type), type, left, right, label);
    } else {
        const Operand value = operand(condition);
        at(condition);
        branch(is_true ? Condition::Ne : Condition::Eq, condition.type->scalar, value, integer(0), label);
    }
    top_ = top;
}

/// Where a `break` or a `continue` goes, if it has nothing else to do.
std::optional<Label> FunctionLowering::plain_exit(const Expr& form) const {
    if (deferred_.size() > loop_.deferred_outside) return std::nullopt;
    if (form.kind == ExprKind::Break) return loop_.on_break;
    if (form.kind == ExprKind::Continue) return loop_.on_continue;
    return std::nullopt;
}

void FunctionLowering::choose(const Expr& choice, Target target) {
    const size_t scopes_before = in_scope_.size();
    const Label end = new_label();
    const size_t count = choice.operands.size();
    for (size_t index = 0; index + 1 < count; index += 2) {
        if (const std::optional<Label> exit = plain_exit(choice[index + 1])) {
            branch_if(choice[index], true, *exit);
            continue;
        }
        const Label next = new_label();
        branch_if(choice[index], false, next);
        deliver(choice[index + 1], target);
        if (index + 2 < count) jump(end);
        bind(next);
    }
    if (has_else(choice)) deliver(*choice.operands.back(), target);
    bind(end);
    end_scopes(scopes_before, code_.next_offset());
}

void FunctionLowering::switch_on(const Expr& choice, Target target) {
    const uint32_t top = top_;
    std::vector<Label> arms(choice.operands.size());
    for (Label& arm : arms) arm = new_label();
    const Label end = arms[0];  // Operand 0 is the value, and no arm.
    const Operand key = operand(choice[0]);
    at(choice);
    dispatch(key, choice[0].type->scalar, choice.table->cases, arms, has_else(choice) ? arms.back() : end);
    top_ = top;
    for (size_t arm = 1; arm < arms.size(); ++arm) {
        bind(arms[arm]);
        deliver(choice[arm], target);
        if (arm + 1 < arms.size()) jump(end);
    }
    bind(end);
}

/// A binary search, down to a range that is dense enough for a table or short enough to try in turn.
void FunctionLowering::dispatch(Operand key, Type type, std::span<const SwitchCase> cases, std::span<const Label> arms,
                                Label otherwise) {
    if (!is_reachable_) return;
    const auto constant = [&](const SwitchCase& entry) { return integer(static_cast<int64_t>(entry.key)); };
    if (is_dense(cases)) {
        // Starting at zero costs a few entries and saves the subtraction.
        const uint64_t first =
            cases.front().key < kFewestCasesForTable && cases.back().key >= cases.front().key ? 0 : cases.front().key;
        std::vector<Label> table(cases.back().key - first + 1, otherwise);
        for (const SwitchCase& entry : cases) table[entry.key - first] = arms[entry.arm];
        for (const Label label : table) is_jumped_to_[label.id] = true;
        is_jumped_to_[otherwise.id] = true;

        const Operand scratch = free_temporary();
        if (type != Type::I64) convert(Type::I64, type, scratch, std::exchange(key, scratch));
        if (first != 0)
            emit(Opcode::Sub, Type::I64, scratch, std::exchange(key, scratch), integer(static_cast<int64_t>(first)));
        emit(Opcode::JumpTable, Type::Void, key, code_.add_jump_table(table), otherwise);
        is_reachable_ = false;
    } else if (cases.size() < kFewestCasesForTable) {
        for (const SwitchCase& entry : cases) branch(Condition::Eq, type, key, constant(entry), arms[entry.arm]);
        jump(otherwise);
    } else {
        const size_t middle = cases.size() / 2;
        const Label upper_half = new_label();
        branch(Condition::Ge, type, key, constant(cases[middle]), upper_half);
        dispatch(key, type, cases.first(middle), arms, otherwise);
        bind(upper_half);
        dispatch(key, type, cases.subspan(middle), arms, otherwise);
    }
}

// The test is at the bottom, so each turn takes one jump. The loop is entered by jumping to it.
void FunctionLowering::loop(const Expr& loop) {
    const Expr& condition = loop[0];
    if (condition.is_literal() && condition.bits == 0) return;
    const size_t scopes_before = in_scope_.size();
    const Loop outer = std::exchange(loop_, {new_label(), new_label(), deferred_.size()});
    const Label body = new_label();
    const Label test = new_label();
    at(loop);
    if (!condition.is_literal()) jump(test);

    const uint32_t body_offset = code_.next_offset();
    is_reachable_ = true;
    bind(body);
    deliver(loop[1], {});
    bind(loop_.on_continue);
    if (loop.operands.size() > 2) deliver(loop[2], {});
    bind(test);
    branch_if(condition, true, body);
    bind(loop_.on_break);

    if (in_scope_.size() > scopes_before) set_scope(*in_scope_.back(), &LocalName::scope_begin, body_offset);
    end_scopes(scopes_before, code_.next_offset());
    loop_ = outer;
}

void FunctionLowering::assertion(const Expr& assertion) {
    const Label holds = new_label();
    branch_if(assertion[0], true, holds);
    at(assertion);
    trap(TrapKind::AssertionFailed);
    bind(holds);
}

void FunctionLowering::return_value(const Expr& value) {
    const Type type = value.type->scalar;
    if (value.type->is_aggregate()) {
        deliver(value, Target::memory({FunctionBuilder::parameter(0)}));
    } else if (deferred_.empty()) {
        const Operand result = operand(value);
        at(value);
        return emit_return(result);
    } else {
        if (!result_variable_) result_variable_ = add_slot(type);
        deliver(value, Target::slot(*result_variable_));
    }
    leave(Exit::Return);
}

void FunctionLowering::emit_return(Operand value) {
    const Type type = function_.type->element->scalar;
    if (function_.is_entry && hooks_.on_exit != nullptr) {
        move(type, free_temporary(), value);
        value = take_temporary();
        call_exit_hook(value);
    }
    if (type == Type::Void) {
        emit(Opcode::ReturnVoid, Type::Void);
    } else {
        emit(Opcode::Return, type, value);
    }
    is_reachable_ = false;
}

void FunctionLowering::leave(Exit exit) {
    const size_t outside = exit == Exit::Return ? 0 : loop_.deferred_outside;
    for (size_t count = deferred_.size(); count > outside && is_reachable_; --count) {
        Label& chain = deferred_[count - 1].exits[static_cast<size_t>(exit)];
        if (chain.id != kNone) return jump(chain);
        chain = new_label();
        bind(chain);
        deliver(*deferred_[count - 1].form, {});
    }
    if (exit == Exit::Return) return emit_return(result_variable_.value_or(Operand{}));
    jump(exit == Exit::Break ? loop_.on_break : loop_.on_continue);
}

}  // namespace tenon::frontend
