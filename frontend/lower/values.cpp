// `deliver`, and then scalars and calls. `operand` gives a value as it stands, without copying it: a constant, a
// variable's slot or a new temporary. A value is taken when it is evaluated, so a variable that a later operand might
// change is first *pinned*, which copies it to a temporary.
#include "frontend/check/fold.h"
#include "frontend/loader.h"
#include "frontend/lower/function_lowering.h"

namespace tenon::frontend {
namespace {

constexpr uint64_t kExitCall = 60;
constexpr uint64_t kExitGroupCall = 231;

bool is_assignment(const Expr& value) { return value.kind >= ExprKind::Declare && value.kind <= ExprKind::Poke; }

/// Between two pointer types, say.
bool is_free_cast(const Expr& value) {
    return value.kind == ExprKind::Cast && value.type->scalar == value[0].type->scalar;
}

uint16_t flags_of(Exprs values) {
    uint16_t flags = 0;
    for (const Expr* value : values) flags |= value->flags;
    return flags;
}

}  // namespace

void FunctionLowering::deliver(const Expr& value, Target target) {
    if (!is_reachable_) return;
    if (value.has(kNeverFinishes)) target = {};
    const uint32_t top = top_;
    if (value.kind == ExprKind::Block) {
        block(value, target);
    } else if (value.kind == ExprKind::If) {
        choose(value, target);
    } else if (value.kind == ExprKind::Switch) {
        switch_on(value, target);
    } else {
        switch (target.kind) {
        case Target::Kind::Discard: discard(value); break;
        case Target::Kind::Slot: compute(value, target.where.base); break;
        case Target::Kind::Leaves: push_leaves(value); break;
        case Target::Kind::Memory: build(value, target.where); break;
        case Target::Kind::Return: return_value(value); break;
        }
    }
    top_ = top;
}

/// A value that is not wanted is still computed, since that may trap.
void FunctionLowering::discard(const Expr& value) {
    if (value.has(kConstant)) return;
    switch (value.kind) {
    case ExprKind::Variable: return;
    case ExprKind::Loop: return loop(value);
    case ExprKind::Assert: return assertion(value);
    case ExprKind::Defer: return deferred_.push_back({value.operands[0]});
    case ExprKind::Call:
    case ExprKind::Invoke: return call(value, {});
    case ExprKind::Break:
    case ExprKind::Continue: at(value); return leave(value.kind == ExprKind::Break ? Exit::Break : Exit::Continue);
    case ExprKind::Return:
        if (!function_.type->element->is_void()) return deliver(value[0], {Target::Kind::Return});
        if (!value.operands.empty()) deliver(value[0], {});
        at(value);
        return leave(Exit::Return);
    case ExprKind::And:
    case ExprKind::Or: {
        const Label end = new_label();
        branch_if(value, value.kind == ExprKind::Or, end);
        return bind(end);
    }
    default: break;
    }
    if (is_assignment(value) && value.type->is_scalar()) {
        assign_scalar(value);
    } else if (is_assignment(value)) {
        assign_aggregate(value, {});
    } else if (value.type->is_small) {
        push_leaves(value);
    } else if (value.type->is_large()) {
        address(value);
    } else {
        compute(value, free_temporary());
    }
}

bool FunctionLowering::is_local_slot(const Expr& value) const {
    return value.kind == ExprKind::Variable && value.variable->owner == &function_ && value.variable->slot != kNone;
}

Operand FunctionLowering::operand(const Expr& value) {
    if (is_local_slot(value)) return Operand::slot(value.variable->slot);
    if (value.has(kConstant)) return module_.constant(value);
    if (value.kind == ExprKind::Field && is_slice_in_slots(value[0])) return slot_of_part(value);
    if (is_free_cast(value)) return operand(value[0]);
    if (is_assignment(value) && is_local_slot(value[0])) return assign_scalar(value);
    deliver(value, Target::slot(free_temporary()));
    return take_temporary();
}

/// `later_flags` are those of whatever is evaluated before the operand is used.
Operand FunctionLowering::operand_before(const Expr& value, uint16_t later_flags) {
    const Operand result = operand(value);
    if ((later_flags & kEffects) == 0) return result;
    at(value);
    return pinned(result, value.type->scalar, later_flags);
}

Operand FunctionLowering::pinned(Operand value, Type type, uint16_t later_flags) {
    const bool is_variable = value.bits < is_exposed_.size();
    if (!is_variable || (later_flags & (is_exposed_[value.bits] ? kEffects : kAssigns)) == 0) return value;
    move(type, free_temporary(), value);
    return take_temporary();
}

void FunctionLowering::compute(const Expr& value, Operand result) {
    const Type type = value.type->scalar;
    if (value.has(kConstant)) {
        at(value);
        return move(type, result, module_.constant(value));
    }
    switch (value.kind) {
    case ExprKind::Chain: return compute_chain(value, result);
    case ExprKind::Compare:
    case ExprKind::Not: return compute_comparison(value, result);
    case ExprKind::And:
    case ExprKind::Or:
    case ExprKind::Pick:
    case ExprKind::IntegerAbs: return compute_choice(value, result);
    case ExprKind::PointerAdd: return compute_pointer_sum(value, result);
    case ExprKind::PointerDifference: return compute_pointer_difference(value, result);
    case ExprKind::Call:
    case ExprKind::Invoke: return call(value, Target::slot(result));
    case ExprKind::Syscall: return system_call(value, result);
    case ExprKind::Instruction: return compute_instruction(value, result);
    case ExprKind::Declare:
    case ExprKind::Set:
    case ExprKind::Poke: return move(type, result, assign_scalar(value));
    case ExprKind::AddressOf: {
        const Address place = address(value[0]);
        at(value);
        return pointer_to(place, result);
    }
    case ExprKind::Unary:
    case ExprKind::Cast: {
        if (is_free_cast(value)) return deliver(value[0], Target::slot(result));
        const Operand source = operand(value[0]);
        const Type source_type = value.kind == ExprKind::Cast ? value[0].type->scalar : Type::Void;
        at(value);
        return emit({value.opcode, type, source_type, Condition::Eq, {result, source}});
    }
    default: return load(value, result);
    }
}

void FunctionLowering::compute_chain(const Expr& chain, Operand result) {
    const Type type = chain.type->scalar;
    const uint32_t top = top_;
    Operand left = operand_before(chain[0], chain[1].flags);
    for (size_t index = 1;; ++index) {
        const Expr& next = chain[index];
        Operand right;
        if (next.type->scalar == type) {
            right = operand(next);
        } else if (next.is_literal()) {  // Only a shift's count can be of another type.
            right = integer(static_cast<int64_t>(fold_conversion(type, next.type->scalar, next.bits)));
        } else {
            const Operand count = operand(next);
            right = take_temporary();
            at(chain);
            convert(type, next.type->scalar, right, count);
        }
        at(chain);
        if (index + 1 == chain.operands.size()) return emit(chain.opcode, type, result, left, right);
        top_ = top;
        emit(chain.opcode, type, free_temporary(), left, right);
        left = take_temporary();
    }
}

void FunctionLowering::compute_comparison(const Expr& value, Operand result) {
    const bool is_not = value.kind == ExprKind::Not;
    const Operand left = operand_before(value[0], is_not ? 0 : value[1].flags);
    const Operand right = is_not ? integer(0) : operand(value[1]);
    at(value);
    emit({Opcode::Compare,
          value[0].type->scalar,
          Type::Void,
          is_not ? Condition::Eq : value.condition,
          {result, left, right}});
}

/// Each of these is one of two values: `first` unless the code jumps to `otherwise`.
void FunctionLowering::compute_choice(const Expr& value, Operand result) {
    const Type type = value.type->scalar;
    const Label otherwise = new_label();
    const Label end = new_label();
    Operand second = integer(0);
    if (value.kind == ExprKind::Pick) {
        second = operand_before(value[0], value[1].flags);
        const Operand right = operand(value[1]);
        at(value);
        branch(negated(value.condition, type), type, right, second, otherwise);
        move(type, result, right);
    } else if (value.kind == ExprKind::IntegerAbs) {
        second = operand(value[0]);
        at(value);
        branch(Condition::Ge, type, second, integer(0), otherwise);
        emit(Opcode::Neg, type, result, second);
    } else {
        branch_if(value, false, otherwise);
        at(value);
        move(type, result, integer(1));
    }
    if (result != second) jump(end);
    bind(otherwise);
    move(type, result, second);
    bind(end);
}

void FunctionLowering::compute_pointer_sum(const Expr& sum, Operand result) {
    const uint32_t top = top_;
    const Operand scale = Operand::immediate(static_cast<int32_t>(sum.scale));
    Operand left = operand_before(sum[0], sum[1].flags);
    bool left_is_pointer = sum[0].type->is_pointer();
    for (size_t index = 1; index < sum.operands.size(); ++index) {
        const Operand right = operand(sum[index]);
        const bool right_is_pointer = sum[index].type->is_pointer();
        top_ = top;
        const Operand partial = index + 1 == sum.operands.size() ? result : take_temporary();
        at(sum);
        if (left_is_pointer || right_is_pointer) {
            emit(Opcode::Element, Type::Void, partial, left_is_pointer ? left : right, left_is_pointer ? right : left,
                 scale);
        } else {
            emit(Opcode::Add, Type::I64, partial, left, right);
        }
        left = partial;
        left_is_pointer = left_is_pointer || right_is_pointer;
    }
}

void FunctionLowering::compute_pointer_difference(const Expr& difference, Operand result) {
    std::array<Operand, 2> numbers;
    for (size_t side = 0; side < numbers.size(); ++side) {
        const uint32_t top = top_;
        const Operand pointer = operand(difference[side]);
        top_ = top;
        numbers[side] = take_temporary();
        at(difference);
        convert(Type::I64, Type::Ptr, numbers[side], pointer);
    }
    emit(Opcode::Sub, Type::I64, difference.scale > 1 ? numbers[0] : result, numbers[0], numbers[1]);
    if (difference.scale > 1) emit(Opcode::Div, Type::I64, result, numbers[0], integer(difference.scale));
}

void FunctionLowering::compute_instruction(const Expr& value, Operand result) {
    Instruction instruction{value.opcode};
    size_t next = 0;
    if (!value.type->is_void()) instruction.operands[next++] = result;
    for (size_t index = 0; index < value.operands.size(); ++index) {
        instruction.operands[next++] = operand_before(value[index], flags_of(value.operands.subspan(index + 1)));
    }
    at(value);
    emit(instruction);
}

/// Puts a value in the next temporaries, as a call takes it.
void FunctionLowering::push(const Expr& value) {
    if (value.type->is_small) {
        deliver(value, {Target::Kind::Leaves});
        for (size_t leaf = 0; leaf < value.type->leaves.size(); ++leaf) take_temporary();
        return;
    }
    if (value.type->is_scalar()) {
        deliver(value, Target::slot(free_temporary()));
    } else {
        const Address copy = temporary_object(value.type);
        deliver(value, Target::memory(copy));
        pointer_to(copy, free_temporary());
    }
    take_temporary();
}

void FunctionLowering::call(const Expr& call, Target target) {
    const uint32_t top = top_;
    const size_t objects_before = busy_objects_.size();
    const bool is_indirect = call.kind == ExprKind::Invoke;
    const Exprs arguments = call.operands.subspan(is_indirect ? 1 : 0);
    const Operand callee = is_indirect ? operand_before(call[0], flags_of(arguments)) : Operand{};

    const Operand base = free_temporary();
    Address result;
    if (call.type->is_aggregate()) {
        result = target.kind == Target::Kind::Memory ? target.where : temporary_object(call.type);
        at(call);
        pointer_to(result, take_temporary());
    }
    for (const Expr* argument : arguments) push(*argument);
    at(call);
    if (is_indirect) {
        const uint32_t signature = module_.builder().add_signature(signature_of(call[0].type));
        emit(Opcode::CallIndirect, Type::Void, base, callee, Operand::number(signature));
    } else {
        const FunctionId function =
            call.function->is_variadic ? module_.variadic_function_id(call) : module_.function_id(*call.function);
        emit(Opcode::Call, Type::Void, base, Operand::number(function));
    }
    if (call.has(kNeverFinishes)) trap(TrapKind::AssertionFailed);
    release_temporary_objects(objects_before);
    top_ = top;
    if (target.kind == Target::Kind::Slot) move(call.type->scalar, target.where.base, base);
    if (target.kind == Target::Kind::Leaves) load_leaves(call.type, result, top);
}

void FunctionLowering::system_call(const Expr& call, Operand result) {
    const Operand base = free_temporary();
    for (const Expr* argument : call.operands) push(*argument);
    at(call);
    const bool exits = call.bits == kExitCall || call.bits == kExitGroupCall;
    auto count = static_cast<int32_t>(call.operands.size());
    if (exits && hooks_.on_exit != nullptr && !function_.unit->is_library) {
        if (count == 0) move(Type::I64, base, integer(0));
        if (count > 0 && call[0].type->scalar == Type::Ptr) convert(Type::I64, Type::Ptr, base, base);
        call_exit_hook(base);
        count = 1;
    }
    emit(Opcode::Syscall, Type::Void, base, Operand::immediate(static_cast<int32_t>(call.bits)),
         Operand::immediate(count));
    move(Type::I64, result, base);
}

/// `status` is the last temporary in use, and is replaced by the final status.
void FunctionLowering::call_exit_hook(Operand status) {
    emit(Opcode::Call, Type::Void, status, Operand::number(module_.function_id(*hooks_.on_exit)));
}

}  // namespace tenon::frontend
