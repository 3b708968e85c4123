// Loads, stores, addresses and the variables of outer functions at -O0.
#include <bit>

#include "backend_x64/baseline/generator.h"

namespace tenon::x64 {

/// An access to a global that lies within it cannot fault, and needs no register for its address.
std::optional<x86::Mem> BaselineGenerator::safe_global_access(Operand address, int32_t offset, Type type, bool writes) {
    if (!address.is_constant()) return std::nullopt;
    const Constant& constant = module_->constants[address.constant_index()];
    if (constant.kind != Constant::Kind::Global) return std::nullopt;
    const Global& global = module_->globals[constant.bits];
    const bool inside = offset >= 0 && offset < kMaxSymbolDisplacement && offset + size_of(type) <= global.size;
    if (!inside || (writes && global.read_only)) return std::nullopt;
    return out_.memory(Symbol::of(constant), size_of(type), offset);
}

void BaselineGenerator::read(Operand result, const x86::Mem& source, Type type) {
    if (type == Type::F64) {
        out_.emit(Inst::kIdMovsd, float_work_register(result), source);
        return store_float_result(result, float_work_register(result));
    }
    load_extended(work_register(result), source, type);
    store_result(result, work_register(result));
}

/// An immediate, or the register that the value is in or has now been put in.
asmjit::Operand BaselineGenerator::value_to_write(Operand value, Type type) {
    const std::optional<int64_t> bits = integer_constant(value);
    if (bits && fits_in_32_bits(*bits)) return Imm(*bits);
    if (type == Type::F64) return in_float_register(value);
    return sized(in_register(value, x86::rax), size_of(type));
}

void BaselineGenerator::write(const x86::Mem& destination, const asmjit::Operand& value) {
    out_.emit(x86::Reg::isXmm(value) ? Inst::kIdMovsd : Inst::kIdMov, destination, value);
}

void BaselineGenerator::load_memory(const Instruction& instruction) {
    const auto [result, address, offset, unused] = instruction.operands;
    const Type type = instruction.type;
    if (const auto global = safe_global_access(address, offset.as_immediate(), type, false)) {
        return read(result, *global, type);
    }
    const x86::Gp base = in_register(address, x86::rcx);
    out_.mark_memory_access();
    read(result, x86::ptr(base, offset.as_immediate(), size_of(type)), type);
}

void BaselineGenerator::store_memory(const Instruction& instruction) {
    const auto [address, offset, value, unused] = instruction.operands;
    const Type type = instruction.type;
    const asmjit::Operand source = value_to_write(value, type);
    if (const auto global = safe_global_access(address, offset.as_immediate(), type, true))
        return write(*global, source);
    const x86::Gp base = in_register(address, x86::rcx);
    out_.mark_memory_access();
    write(x86::ptr(base, offset.as_immediate(), size_of(type)), source);
}

void BaselineGenerator::element(const Instruction& instruction) {
    const auto [result, address, index, scale_operand] = instruction.operands;
    const int32_t scale = scale_operand.as_immediate();
    const std::optional<int64_t> known_index = integer_constant(index);
    const x86::Gp base = in_register(address, x86::rcx);
    if (known_index && fits_in_32_bits(*known_index) && fits_in_32_bits(*known_index * scale)) {
        take_address(result, x86::ptr(base, static_cast<int32_t>(*known_index * scale)));
    } else if (scale == 1 || scale == 2 || scale == 4 || scale == 8) {
        take_address(result, x86::ptr(base, in_register(index, x86::rax), std::countr_zero<uint32_t>(scale)));
    } else {
        out_.emit(Inst::kIdImul, x86::rax, in_register(index, x86::rax), Imm(scale));
        take_address(result, x86::ptr(base, x86::rax));
    }
}

void BaselineGenerator::take_address(Operand result, const x86::Mem& place) {
    out_.emit(Inst::kIdLea, work_register(result), place);
    store_result(result, work_register(result));
}

/// A few whole words are copied in line. All are read before any is written, since the ranges may overlap.
void BaselineGenerator::copy_memory(const Instruction& instruction) {
    constexpr int32_t kMaxInlineBytes = 32;
    const int64_t size = integer_constant(instruction.operands[2]).value_or(-1);
    if (size < 0 || size > kMaxInlineBytes || size % 8 != 0) return copy_or_fill(instruction, Routine::CopyMemory);
    const x86::Gp to = in_register(instruction.operands[0], x86::rax);
    const x86::Gp from = in_register(instruction.operands[1], x86::rcx);
    for (int32_t offset = 0; offset < size; offset += 8) {
        out_.mark_memory_access();
        out_.emit(Inst::kIdMovsd, x86::xmm(4 + offset / 8), x86::qword_ptr(from, offset));
    }
    for (int32_t offset = 0; offset < size; offset += 8) {
        out_.mark_memory_access();
        out_.emit(Inst::kIdMovsd, x86::qword_ptr(to, offset), x86::xmm(4 + offset / 8));
    }
}

void BaselineGenerator::copy_or_fill(const Instruction& instruction, Routine routine) {
    const uint32_t temporaries = facts_.slot_count - first_temporary_;
    save_temporaries(temporaries);
    load(x86::rdx, instruction.operands[2]);
    load(x86::rax, instruction.operands[1]);
    load(x86::rdi, instruction.operands[0]);
    out_.emit(Inst::kIdMov, x86::rsi, x86::rax);
    out_.call(Symbol::of(routine));
    restore_temporaries(temporaries);
}

/// Puts in r10 the address of the environment that is `level` functions outwards. Clobbers rax.
void BaselineGenerator::load_environment(uint32_t level) {
    constexpr uint32_t kMaxUnrolledLevel = 6;  // Beyond this a loop keeps the code from growing with the depth.
    out_.emit(level == 0 ? Inst::kIdLea : Inst::kIdMov, x86::r10, x86::qword_ptr(x86::rbp, frame_.environment));
    if (level <= kMaxUnrolledLevel) {
        for (; level > 1; --level) out_.emit(Inst::kIdMov, x86::r10, x86::qword_ptr(x86::r10));
        return;
    }
    const CodeLabel outwards = out_.new_label();
    load_integer(x86::rax, level - 1);
    out_.bind(outwards);
    out_.emit(Inst::kIdMov, x86::r10, x86::qword_ptr(x86::r10));
    out_.emit(Inst::kIdDec, x86::eax);
    out_.jump_if(CondCode::kNZ, outwards);
}

x86::Mem BaselineGenerator::outer_variable(Operand level, Operand variable, uint32_t size) {
    const FunctionId owner = out_.context().nesting.outer(id_, level.bits);
    const uint32_t word = module_.facts(owner).variables[variable.bits].environment_word;
    load_environment(level.bits);
    return x86::ptr(x86::r10, static_cast<int32_t>(8 * word), size);
}

}  // namespace tenon::x64
