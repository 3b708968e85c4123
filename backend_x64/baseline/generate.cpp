// The walk over a function at -O0, and its jumps. `translate` is the place to start: it has one line for each opcode.
#include "backend_x64/baseline/generate.h"

#include <algorithm>

#include "backend_x64/baseline/generator.h"
#include "backend_x64/emitter/calling_convention.h"
#include "vm_ir/text_format.h"

namespace tenon::x64 {

FunctionCode generate_baseline(Emitter& emitter, FunctionId function) {
    return BaselineGenerator(emitter, function).generate();
}

BaselineGenerator::BaselineGenerator(Emitter& emitter, FunctionId function)
    : out_(emitter),
      module_(emitter.context().module),
      id_(function),
      function_(module_->functions[function]),
      facts_(module_.facts(function)),
      frame_(module_, function),
      labels_(function_.code.size()),
      table_dispatches_(function_.jump_tables.size()),
      first_temporary_(static_cast<uint32_t>(function_.variables.size())) {}

FunctionCode BaselineGenerator::generate() {
    out_.begin(Symbol::function(id_), 16);
    survey();
    prologue();
    const uint32_t body_start = first_instruction_of_body();
    for (current_ = 0; current_ < function_.code.size(); ++current_) {
        start_instruction();
        if (current_ == body_start) out_.end_prologue();
        translate(function_.code[current_]);
    }
    for (const ColdTrap& trap : cold_traps_) {
        out_.set_position(function_.positions[trap.instruction], kNone, trap.instruction);
        out_.bind(trap.label);
        out_.trap(trap.kind);
    }
    FunctionCode code = out_.finish();
    code.has_baseline_frame = true;
    return code;
}

/// Gives a label to each instruction that a jump lands on, and finds what room calls need.
void BaselineGenerator::survey() {
    const auto mark = [&](uint32_t target) {
        if (labels_[target].id == kNone) labels_[target] = out_.new_label();
    };
    const auto note_result = [&](Operand result, Type type) {
        if (type == Type::F64 && has_register(result)) float_temporaries_ |= 1U << temporary_index(result);
    };
    const auto note_call = [&](Operand base, const Signature& signature) {
        outgoing_bytes_ = std::max(outgoing_bytes_, stack_argument_bytes(signature));
        note_result(base, signature.result);
    };
    for (const Instruction& instruction : function_.code) {
        const auto [first, second, third, fourth] = instruction.operands;
        switch (instruction.opcode) {
        case Opcode::Jump: mark(first.bits); break;
        case Opcode::Branch:
        case Opcode::JumpTable: mark(third.bits); break;
        case Opcode::Call: note_call(first, module_->functions[second.bits].signature); break;
        case Opcode::CallIndirect: note_call(first, module_->signatures[third.bits]); break;
        case Opcode::Store:
        case Opcode::StoreOuter: break;
        default: note_result(first, instruction.type); break;
        }
    }
    for (const std::vector<uint32_t>& table : function_.jump_tables) {
        for (const uint32_t target : table) mark(target);
    }
}

/// Instructions at the function's own position put parameters together, and a debugger should stop only after them.
uint32_t BaselineGenerator::first_instruction_of_body() const {
    const auto prepares = [&](uint32_t index) {
        const Opcode opcode = function_.code[index].opcode;
        return function_.positions[index] == function_.position &&
               (opcode == Opcode::ObjectAddress || opcode == Opcode::Store);
    };
    uint32_t index = 0;
    while (prepares(index)) ++index;
    return index;
}

void BaselineGenerator::start_instruction() {
    out_.set_position(function_.positions[current_], kNone, current_);
    if (labels_[current_].id != kNone) out_.bind(labels_[current_]);
    if (out_.wants_listing()) out_.comment(print_instruction(module_.module(), id_, current_));
}

void BaselineGenerator::translate(const Instruction& instruction) {
    const auto [first, second, third, fourth] = instruction.operands;
    const Type type = instruction.type;
    switch (instruction.opcode) {
    case Opcode::Move: return move(first, second, type);
    case Opcode::Add: return binary(instruction, Inst::kIdAdd, Inst::kIdAddsd);
    case Opcode::Sub: return binary(instruction, Inst::kIdSub, Inst::kIdSubsd);
    case Opcode::Mul: return binary(instruction, Inst::kIdImul, Inst::kIdMulsd);
    case Opcode::Div:
        return type == Type::F64 ? binary(instruction, Inst::kIdNone, Inst::kIdDivsd) : divide(instruction);
    case Opcode::Rem: return divide(instruction);
    case Opcode::And: return binary(instruction, Inst::kIdAnd);
    case Opcode::Or: return binary(instruction, Inst::kIdOr);
    case Opcode::Xor: return binary(instruction, Inst::kIdXor);
    case Opcode::Shl: return shift(instruction, Inst::kIdShl);
    case Opcode::Shr: return shift(instruction, is_signed(type) ? Inst::kIdSar : Inst::kIdShr);
    case Opcode::Rotl: return shift(instruction, Inst::kIdRol);
    case Opcode::Rotr: return shift(instruction, Inst::kIdRor);
    case Opcode::Neg: return type == Type::F64 ? float_unary(instruction) : unary(instruction, Inst::kIdNeg);
    case Opcode::Not: return unary(instruction, Inst::kIdNot);
    case Opcode::Popcount:
    case Opcode::Clz:
    case Opcode::Ctz: return count_bits(instruction);
    case Opcode::Sqrt:
    case Opcode::Floor:
    case Opcode::Ceil:
    case Opcode::Abs: return float_unary(instruction);
    case Opcode::Compare: return compare(instruction);
    case Opcode::Convert: return convert(instruction);
    case Opcode::Bitcast: return bitcast(instruction);

    case Opcode::Load: return load_memory(instruction);
    case Opcode::Store: return store_memory(instruction);
    case Opcode::Element: return element(instruction);
    case Opcode::Address: return take_address(first, home(second.bits));
    case Opcode::ObjectAddress: return take_address(first, x86::ptr(x86::rbp, frame_.objects[second.bits]));
    case Opcode::CopyMemory: return copy_memory(instruction);
    case Opcode::FillMemory: return copy_or_fill(instruction, Routine::FillMemory);
    case Opcode::LoadOuter: return read(first, outer_variable(second, third, size_of(type)), type);
    case Opcode::StoreOuter: {
        const x86::Mem variable = outer_variable(first, second, size_of(type));
        return write(variable, value_to_write(third, type));
    }
    case Opcode::AddressOuter: return take_address(first, outer_variable(second, third, 0));

    case Opcode::Jump: return out_.jump(labels_[first.bits]);
    case Opcode::Branch: return branch(instruction);
    case Opcode::JumpTable: return jump_table(instruction);
    case Opcode::Call: return call(instruction);
    case Opcode::CallIndirect: return call_indirect(instruction);
    case Opcode::Syscall: return system_call(instruction);
    case Opcode::Return: type == Type::F64 ? load_float(x86::xmm0, first) : load(x86::rax, first); return epilogue();
    case Opcode::ReturnVoid: return epilogue();

    case Opcode::CheckBounds: {
        const CondCode out_of_bounds = compare_integers(Condition::Ge, Type::U64, first, second);
        return out_.jump_if(out_of_bounds, cold_trap(TrapKind::IndexOutOfBounds));
    }
    case Opcode::Trap: return out_.trap(static_cast<TrapKind>(first.bits));
    case Opcode::Breakpoint: return out_.breakpoint();
    case Opcode::Arguments: return read(first, out_.memory(Symbol::of(RuntimeData::Arguments), 8), Type::Ptr);
    case Opcode::GuardedAlloc:
    case Opcode::GuardedFree: load_integer(x86::rax, 0); return store_result(first, x86::rax);
    }
}

void BaselineGenerator::branch(const Instruction& instruction) {
    const CodeLabel target = labels_[instruction.operands[2].bits];
    const CondCode holds = compare_operands(instruction, instruction.operands[0], instruction.operands[1]);
    // A NaN sets the zero flag as equal operands do, and the parity flag to tell them apart.
    if (instruction.type == Type::F64 && instruction.condition == Condition::Eq) {
        const CodeLabel unordered = out_.new_label();
        out_.jump_if(CondCode::kP, unordered);
        out_.jump_if(holds, target);
        out_.bind(unordered);
        return;
    }
    if (instruction.type == Type::F64 && instruction.condition == Condition::Ne) out_.jump_if(CondCode::kP, target);
    out_.jump_if(holds, target);
}

void BaselineGenerator::jump_table(const Instruction& instruction) {
    const std::vector<uint32_t>& table = function_.jump_tables[instruction.operands[1].bits];
    load(x86::rax, instruction.operands[0]);
    out_.emit(Inst::kIdCmp, x86::rax, Imm(table.size()));
    out_.jump_if(CondCode::kAE, labels_[instruction.operands[2].bits]);

    CodeLabel& dispatch = table_dispatches_[instruction.operands[1].bits];
    if (dispatch.id != kNone) return out_.jump(dispatch);
    out_.bind(dispatch = out_.new_label());
    std::vector<CodeLabel> targets;
    targets.reserve(table.size());
    for (const uint32_t target : table) targets.push_back(labels_[target]);
    out_.jump_indexed(targets, x86::rax, x86::rcx);
}

CodeLabel BaselineGenerator::cold_trap(TrapKind kind) {
    cold_traps_.push_back({out_.new_label(), kind, current_});
    return cold_traps_.back().label;
}

}  // namespace tenon::x64
