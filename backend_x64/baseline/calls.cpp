// Both sides of a call at -O0: arguments go from the caller's slots, through the places that the calling convention
// gives them, to the callee's slots.
#include <algorithm>

#include "backend_x64/baseline/generator.h"
#include "backend_x64/emitter/calling_convention.h"

namespace tenon::x64 {

using LocationKind = ArgumentLocation::Kind;

void BaselineGenerator::prologue() {
    const uint32_t float_save_bytes = float_temporaries_ == 0 ? 0 : 8 * kTemporaryRegisters.size();
    out_.push(x86::rbp);
    out_.emit(Inst::kIdMov, x86::rbp, x86::rsp);
    out_.grow_stack(frame_.bytes + float_save_bytes + (outgoing_bytes_ + 15) / 16 * 16);
    if (function_.parent != kNone) out_.emit(Inst::kIdMov, x86::qword_ptr(x86::rbp, frame_.environment), x86::r10);

    const std::vector<Type>& parameters = function_.signature.parameters;
    ArgumentLocator locator;
    for (uint32_t slot = 0; slot < parameters.size(); ++slot) {
        const ArgumentLocation location = locator.next(parameters[slot]);
        if (location.kind == LocationKind::FloatRegister) {
            out_.emit(Inst::kIdMovsd, home(slot), x86::xmm(location.index));
            continue;
        }
        const x86::Gp source = location.kind == LocationKind::Stack ? x86::rax : x86::gpq(location.index);
        if (location.kind == LocationKind::Stack) {
            const int32_t offset = BaselineFrame::kCfaFromRbp + static_cast<int32_t>(location.index);
            out_.emit(Inst::kIdMov, source, x86::qword_ptr(x86::rbp, offset));
        }
        if (may_be_called_from_c(module_, id_)) extend(source, parameters[slot]);
        out_.emit(Inst::kIdMov, home(slot), source);
    }
    for (auto slot = static_cast<uint32_t>(parameters.size()); slot < facts_.variables.size(); ++slot) {
        if (facts_.variables[slot].is_captured()) out_.emit(Inst::kIdMov, home(slot), Imm(0));
    }
}

void BaselineGenerator::epilogue() {
    const UnwindState in_body = out_.unwind_state();
    out_.emit(Inst::kIdLeave);
    out_.set_unwind_state({});
    out_.emit(Inst::kIdRet);
    out_.set_unwind_state(in_body);
}

x86::Mem BaselineGenerator::float_save_area(uint32_t temporary) const {
    return x86::qword_ptr(x86::rbp, -static_cast<int32_t>(frame_.bytes + 8 * (temporary + 1)));
}

/// Which of its two registers a temporary is in depends on the path taken, so both are saved if it may be either.
void BaselineGenerator::save_temporaries(uint32_t count) {
    for (uint32_t i = 0; i < std::min<size_t>(count, kTemporaryRegisters.size()); ++i) {
        out_.emit(Inst::kIdMov, home(first_temporary_ + i), x86::gpq(kTemporaryRegisters[i]));
        if ((float_temporaries_ >> i & 1) != 0) out_.emit(Inst::kIdMovsd, float_save_area(i), x86::xmm(i));
    }
}

void BaselineGenerator::restore_temporaries(uint32_t count) {
    for (uint32_t i = 0; i < std::min<size_t>(count, kTemporaryRegisters.size()); ++i) {
        out_.emit(Inst::kIdMov, x86::gpq(kTemporaryRegisters[i]), home(first_temporary_ + i));
        if ((float_temporaries_ >> i & 1) != 0) out_.emit(Inst::kIdMovsd, x86::xmm(i), float_save_area(i));
    }
}

/// Saves the temporaries below `base` first. Gives the number of float registers that it used. Clobbers rax.
uint32_t BaselineGenerator::pass_arguments(uint32_t base, const Signature& signature) {
    save_temporaries(base - first_temporary_);
    ArgumentLocator locator;
    for (const Type type : signature.parameters) {
        const Operand argument = Operand::slot(base++);
        const ArgumentLocation location = locator.next(type);
        switch (location.kind) {
        case LocationKind::IntegerRegister: load(x86::gpq(location.index), argument); break;
        case LocationKind::FloatRegister: load_float(x86::xmm(location.index), argument); break;
        case LocationKind::Stack:
            static_assert(kTemporaryRegisters.size() <= kIntegerArgumentRegisters.size(),
                          "so this one is in the frame");
            out_.emit(Inst::kIdMov, x86::rax, home(argument.bits));
            out_.emit(Inst::kIdMov, x86::qword_ptr(x86::rsp, static_cast<int32_t>(location.index)), x86::rax);
            break;
        }
    }
    return locator.float_registers();
}

void BaselineGenerator::take_result(Operand base, Type type, bool from_c) {
    if (type == Type::F64) {
        store_float_result(base, x86::xmm0);
    } else if (type != Type::Void) {
        if (from_c) extend(x86::rax, type);
        store_result(base, x86::rax);
    }
    restore_temporaries(temporary_index(base));
}

void BaselineGenerator::call(const Instruction& instruction) {
    const FunctionId callee_id = instruction.operands[1].bits;
    const Function& callee = module_->functions[callee_id];
    const bool is_extern = callee.linkage == Linkage::Extern;
    const uint32_t float_registers = pass_arguments(instruction.operands[0].bits, callee.signature);
    if (callee.parent != kNone) load_environment(facts_.depth - module_.facts(callee.parent).depth);
    if (is_extern) load_integer(x86::rax, float_registers);
    out_.call(Symbol::function(callee_id));
    take_result(instruction.operands[0], callee.signature.result, is_extern);
}

void BaselineGenerator::call_indirect(const Instruction& instruction) {
    const Signature& signature = module_->signatures[instruction.operands[2].bits];
    load(x86::r11, instruction.operands[1]);
    const uint32_t float_registers = pass_arguments(instruction.operands[0].bits, signature);
    load_integer(x86::rax, float_registers);
    out_.call_indirect(x86::r11);
    take_result(instruction.operands[0], signature.result, true);
}

void BaselineGenerator::system_call(const Instruction& instruction) {
    const auto [base, number, count, unused] = instruction.operands;
    save_temporaries(temporary_index(base));
    for (uint32_t i = 0; i < count.bits; ++i)
        load(x86::gpq(kSyscallArgumentRegisters[i]), Operand::slot(base.bits + i));
    // Arguments that are left out count as 0.
    for (uint32_t i = count.bits; i < kSyscallArgumentRegisters.size(); ++i) {
        out_.emit(Inst::kIdXor, x86::gpd(kSyscallArgumentRegisters[i]), x86::gpd(kSyscallArgumentRegisters[i]));
    }
    load_integer(x86::rax, number.as_immediate());
    out_.emit(Inst::kIdSyscall);
    take_result(base, Type::I64, false);
}

}  // namespace tenon::x64
