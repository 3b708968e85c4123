// The machine code for each form of instruction.
#include "backend_x64/optimised/assembler.h"
#include "vm_ir/ssa/fold.h"

namespace tenon::x64 {
namespace {

constexpr uint64_t kSignBit = uint64_t{1} << 63;
// The predicates of `cmpsd`.
constexpr int kOrderedEqual = 0;
constexpr int kUnorderedOrUnequal = 4;

bool sets_zero_flag(Inst id) {
    return id == Inst::kIdAdd || id == Inst::kIdSub || id == Inst::kIdAnd || id == Inst::kIdOr || id == Inst::kIdXor;
}

bool is_equality(CondCode condition) { return condition == CondCode::kE || condition == CondCode::kNE; }

bool is_passed_in_sse(const Mention& mention) {
    return mention.role != Mention::Role::Definition && mention.wanted.is_register() && mention.wanted.index >= kXmm0;
}

}  // namespace

void FunctionAssembler::assemble(const MachineInstruction& instruction) {
    const auto& operands = instruction.operands;
    switch (instruction.form) {
    case Form::Label: break;
    case Form::Entry:
        for (const Mention& parameter : function_.mentions_of(instruction))
            orderer_.add({parameter.location, parameter.wanted});
        make_ordered_moves();
        emitter_.end_prologue();
        break;
    case Form::Copy: move(result(), location_of(operands[0])); break;
    case Form::Plain: assemble_plain(); break;
    case Form::TwoAddress: assemble_two_address(); break;
    case Form::Add: assemble_add(); break;
    case Form::Store:
        emit_access(instruction.id, operand_of(operands[0], instruction.size),
                    operand_of(operands[1], instruction.size));
        break;
    case Form::Shift: assemble_shift(); break;
    case Form::MulHigh:
        move(Location::in(kRax), location_of(operands[0]));
        emitter_.emit(instruction.id, operand_of(operands[1], 8));
        move(result(), Location::in(kRdx));
        break;
    case Form::Divide: assemble_division(); break;
    case Form::CountZeros: assemble_count_zeros(); break;
    case Form::FloatSign:
        move(result(), location_of(operands[0]));
        emitter_.emit(
            instruction.id, operand_of(result()),
            emitter_.memory(emitter_.literal(instruction.id == Inst::kIdXorps ? kSignBit : ~kSignBit, 0), 16));
        break;
    case Form::FloatToInt: assemble_float_to_int(); break;
    case Form::LoadArguments:
        emitter_.emit(Inst::kIdMov, operand_of(result()), emitter_.memory(Symbol::of(RuntimeData::Arguments), 8));
        break;
    case Form::SetCondition: assemble_set_condition(); break;
    case Form::Select: assemble_select(); break;
    case Form::CheckBounds:
        assemble_test();
        emitter_.jump_if(instruction.condition, trap_label(TrapKind::IndexOutOfBounds));
        break;
    case Form::Branch: assemble_branch(); break;
    case Form::SmallCopy:
    case Form::SmallFill: assemble_small_block(); break;
    case Form::Call: assemble_call(); break;
    case Form::Breakpoint: emitter_.breakpoint(); break;
    case Form::Jump: jump_to(successor(0)); break;
    case Form::Switch: assemble_switch(); break;
    case Form::TailCall:
        pass_arguments();
        leave_frame();
        emitter_.tail_call(Symbol::function(static_cast<FunctionId>(instruction.immediate)));
        break;
    case Form::Return:
        pass_arguments();
        leave_frame();
        emitter_.emit(Inst::kIdRet);
        break;
    case Form::Trap: emitter_.trap(static_cast<TrapKind>(instruction.immediate)); break;
    case Form::Unreachable: emitter_.emit(Inst::kIdUd2); break;
    }
}

void FunctionAssembler::assemble_plain() {
    const Inst id = current_->id;
    const AnyOperand target = operand_of(result(), current_->size);
    const AnyOperand source = operand_of(current_->operands[0], id == Inst::kIdLea ? 0 : current_->source_size);
    // These keep the target's upper half, and would wait for whatever last wrote it.
    const bool merges = id == Inst::kIdCvtsi2sd || id == Inst::kIdSqrtsd || id == Inst::kIdRoundsd;
    if (merges && target != source) emitter_.emit(Inst::kIdXorps, target, target);
    emit_access(id, target, source, operand_of(current_->operands[1], current_->size));
}

bool FunctionAssembler::reads_register(MachineOperand operand, Location place) const {
    if (operand.kind != MachineOperand::Kind::Memory) return location_of(operand) == place;
    return location_of(address().base) == place || location_of(address().index) == place;
}

void FunctionAssembler::assemble_two_address() {
    const MachineOperand left = current_->operands[0];
    const MachineOperand right = current_->operands[1];
    const AnyOperand target = operand_of(result(), current_->size);
    if (location_of(left) != result() && reads_register(right, result())) {
        // Only a commutative operation gets here: any other's right operand is a late use.
        if (right.kind == MachineOperand::Kind::Memory)
            emit_access(Inst::kIdMov, target, operand_of(right, current_->size));
        emitter_.emit(current_->id, target, operand_of(left, current_->size));
    } else {
        move(result(), location_of(left));
        emit_access(current_->id, target, operand_of(right, current_->size));
    }
    if (sets_zero_flag(current_->id) && current_->size >= 4)
        flags_ = {Inst::kIdCmp, operand_of(result()), Imm(0), true};
}

void FunctionAssembler::assemble_add() {
    const Location left = location_of(current_->operands[0]);
    const MachineOperand right = current_->operands[1];
    const bool is_constant = right.kind == MachineOperand::Kind::Immediate;
    if (!left.is_register() || left == result() || location_of(right) == result() ||
        !(is_constant || location_of(right).is_register())) {
        assemble_two_address();
        return;
    }
    const x86::Gp base = general(left.index);
    emitter_.emit(
        Inst::kIdLea, operand_of(result(), current_->size),
        is_constant ? x86::ptr(base, current_->immediate) : x86::ptr(base, general(location_of(right).index)));
}

void FunctionAssembler::assemble_shift() {
    orderer_.add({result(), location_of(current_->operands[0])});
    orderer_.add({Location::in(kRcx), location_of(current_->operands[1])});
    make_ordered_moves();
    emitter_.emit(current_->id, operand_of(result(), current_->size), x86::cl);
}

void FunctionAssembler::assemble_division() {
    const uint32_t divisor = location_of(current_->operands[1]).index;
    const bool is_signed_division = current_->id == Inst::kIdIdiv;
    move(Location::in(kRax), location_of(current_->operands[0]));
    // The narrowest types are divided as 32-bit numbers, in which their overflow would pass unnoticed.
    const bool checks = emitter_.needs_division_checks() || size_of(current_->type) < 4;
    if (checks)
        emitter_.check_division(general(divisor), current_->type, [&](TrapKind kind) { return trap_label(kind); });
    if (is_signed_division) {
        emitter_.emit(current_->size == 8 ? Inst::kIdCqo : Inst::kIdCdq);
    } else {
        emitter_.emit(Inst::kIdXor, x86::edx, x86::edx);
    }
    if (!checks) emitter_.mark_division(general(divisor));
    emitter_.emit(current_->id, general(divisor, current_->size));
    const Register answer = current_->op == ssa::Op::Div ? kRax : kRdx;
    if (is_signed_division && current_->size == 4) emitter_.emit(Inst::kIdMovsxd, general(answer), general(answer, 4));
    move(result(), Location::in(answer));
}

// `bsr` gives the top bit's index, which is 63 less the count. Neither instruction can be trusted with zero.
void FunctionAssembler::assemble_count_zeros() {
    const bool is_leading = current_->id == Inst::kIdBsr;
    const AnyOperand target = operand_of(result());
    emitter_.emit(current_->id, target, operand_of(current_->operands[0], 8));
    if (!is_leading) emitter_.emit(Inst::kIdCmp, operand_of(current_->operands[0], 8), Imm(0));
    emitter_.emit(Inst::kIdCmove, target, emitter_.memory(emitter_.literal(is_leading ? 127 : 64), 8));
    if (is_leading) emitter_.emit(Inst::kIdXor, target, Imm(63));
}

// The processor gives the smallest integer for anything out of range, which is right only for large negative numbers.
void FunctionAssembler::assemble_float_to_int() {
    const AnyOperand target = operand_of(result());
    const AnyOperand source = operand_of(current_->operands[0], 8);
    const AnyOperand zero = emitter_.memory(emitter_.literal(0), 8);
    const CodeLabel done = emitter_.new_label();
    emitter_.emit(Inst::kIdCvttsd2si, target, source);
    emitter_.emit(Inst::kIdCmp, target, Imm(1));
    emitter_.jump_if(CondCode::kNO, done);
    emitter_.emit(Inst::kIdUcomisd, source, zero);
    emitter_.emit(Inst::kIdCmova, target, emitter_.memory(emitter_.literal(~kSignBit), 8));
    emitter_.emit(Inst::kIdCmovp, target, zero);
    emitter_.bind(done);
}

void FunctionAssembler::assemble_test() {
    const AnyOperand left = operand_of(current_->operands[0], current_->source_size);
    const AnyOperand right = operand_of(current_->operands[1], current_->source_size);
    const KnownFlags& known = flags_before_;
    if (known.id == current_->id && known.left == left && known.right == right &&
        (!known.only_zero || is_equality(current_->condition))) {
        flags_ = known;
        return;
    }
    if (current_->id == Inst::kIdCmp && left.isReg() && right == Imm(0)) {
        emitter_.emit(Inst::kIdTest, left, left);
    } else {
        emit_access(current_->id, left, right);
    }
    if (!left.isMem() && !right.isMem()) flags_ = {current_->id, left, right};
}

void FunctionAssembler::assemble_set_condition() {
    const x86::Gp target = general(result().index, 4);
    if (current_->id == Inst::kIdUcomisd && is_equality(current_->condition)) {
        const Location scratch = Location::in(kScratch);
        move(scratch, location_of(current_->operands[0]));
        emitter_.emit(Inst::kIdCmpsd, operand_of(scratch), operand_of(current_->operands[1], 8),
                      Imm(current_->condition == CondCode::kE ? kOrderedEqual : kUnorderedOrUnequal));
        emitter_.emit(Inst::kIdMovd, target, operand_of(scratch));
        emitter_.emit(Inst::kIdAnd, target, Imm(1));
        return;
    }
    // Clearing first spares `setcc` from waiting for the register's old value.
    const bool can_clear =
        !reads_register(current_->operands[0], result()) && !reads_register(current_->operands[1], result());
    if (can_clear) {
        emitter_.emit(Inst::kIdXor, target, target);
        flags_before_ = {};
    }
    assemble_test();
    emitter_.emit(static_cast<Inst>(x86::Inst::setccFromCond(current_->condition)), target.r8());
    if (!can_clear) {
        emitter_.emit(Inst::kIdMovzx, target, target.r8());
        flags_ = {};
    }
}

void FunctionAssembler::assemble_select() {
    assemble_test();
    Location chosen = location_of(current_->operands[2]);
    Location otherwise = location_of(current_->operands[3]);
    CondCode condition = current_->condition;
    if (chosen == result() || (chosen.kind == Location::Kind::Constant && otherwise != result())) {
        std::swap(chosen, otherwise);
        condition = x86::negateCond(condition);
    }
    keeps_flags_ = true;
    move(result(), otherwise);
    keeps_flags_ = false;
    if (result().index < kXmm0) {
        emitter_.emit(static_cast<Inst>(x86::Inst::cmovccFromCond(condition)), operand_of(result()),
                      operand_of(chosen));
    } else {
        const CodeLabel done = emitter_.new_label();
        emitter_.jump_if(x86::negateCond(condition), done);
        move(result(), chosen);
        emitter_.bind(done);
    }
    if (reads_register(current_->operands[0], result()) || reads_register(current_->operands[1], result())) flags_ = {};
}

void FunctionAssembler::assemble_branch() {
    assemble_test();
    uint32_t taken = successor(0);
    uint32_t not_taken = successor(1);
    CondCode condition = current_->condition;
    if (current_->id == Inst::kIdUcomisd && is_equality(condition)) {
        emitter_.jump_if(CondCode::kP, labels_[condition == CondCode::kE ? not_taken : taken]);
    }
    // Where neither follows, the conditional jump goes to the likelier one.
    if (taken == next_block_ ||
        (not_taken != next_block_ && function_.blocks[not_taken].frequency > function_.blocks[taken].frequency)) {
        std::swap(taken, not_taken);
        condition = x86::negateCond(condition);
    }
    emitter_.jump_if(condition, labels_[taken]);
    jump_to(not_taken);
}

// Moves the widest chunks that fit, the last overlapping the one before. A copy loads all before it stores any.
void FunctionAssembler::assemble_small_block() {
    const bool copies = current_->form == Form::SmallCopy;
    const int32_t size = current_->size;
    const int32_t width = size >= 16 ? 16 : size >= 8 ? 8 : 4;
    const Inst id = width == 16 ? Inst::kIdMovups : width == 8 ? Inst::kIdMovq : Inst::kIdMovd;
    const auto for_each_chunk = [&](MachineOperand pointer, bool loads) {
        for (int32_t index = 0; index * width < size; ++index) {
            const AnyOperand chunk = operand_of(Location::in(static_cast<Register>(kScratch - (copies ? index : 0))));
            const AnyOperand memory =
                x86::ptr(general(location_of(pointer).index), std::min(index * width, size - width), width);
            emitter_.mark_memory_access();
            emitter_.emit(id, loads ? chunk : memory, loads ? memory : chunk);
        }
    };
    const AnyOperand scratch = operand_of(Location::in(kScratch));
    if (copies) {
        for_each_chunk(current_->operands[1], true);
    } else if (const uint64_t bytes = current_->immediate * uint64_t{0x0101010101010101}; bytes != 0) {
        emitter_.emit(Inst::kIdMovaps, scratch, emitter_.memory(emitter_.literal(bytes, bytes), 16));
    } else {
        emitter_.emit(Inst::kIdXorps, scratch, scratch);
    }
    for_each_chunk(current_->operands[0], false);
}

void FunctionAssembler::pass_arguments() {
    for (const Mention& mention : function_.mentions_of(*current_)) {
        if (mention.role != Mention::Role::Definition) orderer_.add({mention.wanted, mention.location});
    }
    make_ordered_moves();
}

void FunctionAssembler::assemble_call() {
    const int32_t callee = current_->immediate;
    const auto mentions = function_.mentions_of(*current_);
    pass_arguments();
    if (current_->op == ssa::Op::CallIndirect ||
        (current_->op == ssa::Op::Call && module_.functions[callee].linkage == Linkage::Extern)) {
        emitter_.emit(Inst::kIdMov, x86::eax, Imm(std::count_if(mentions.begin(), mentions.end(), is_passed_in_sse)));
    }
    switch (current_->op) {
    case ssa::Op::CopyMemory: emitter_.call(Symbol::of(Routine::CopyMemory)); break;
    case ssa::Op::FillMemory: emitter_.call(Symbol::of(Routine::FillMemory)); break;
    case ssa::Op::Call: emitter_.call(Symbol::function(static_cast<FunctionId>(callee))); break;
    case ssa::Op::CallIndirect: emitter_.call_indirect(x86::r11); break;
    default:
        emitter_.emit(Inst::kIdMov, general(kRax, callee < 0 ? 8 : 4), Imm(callee));
        emitter_.emit(Inst::kIdSyscall);
    }
    if (!mentions.empty() && mentions.back().role == Mention::Role::Definition) move(result(), mentions.back().wanted);
}

void FunctionAssembler::assemble_switch() {
    const std::vector<uint32_t>& table = function_.switch_tables[current_->immediate];
    const x86::Gp index = general(location_of(current_->operands[0]).index);
    std::vector<CodeLabel> targets;
    targets.reserve(table.size());
    for (const uint32_t entry : table) targets.push_back(labels_[successor(entry)]);
    const CodeLabel otherwise = targets.back();
    targets.pop_back();
    if (targets.empty()) {
        emitter_.jump(otherwise);
        return;
    }
    emitter_.emit(Inst::kIdCmp, index, Imm(targets.size()));
    emitter_.jump_if(CondCode::kAE, otherwise);
    emitter_.jump_indexed(targets, index, x86::r11);
}

}  // namespace tenon::x64
