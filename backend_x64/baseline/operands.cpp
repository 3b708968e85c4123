// Moving values between slots, constants and registers.
#include <bit>

#include "backend_x64/baseline/generator.h"

namespace tenon::x64 {

/// A slot holds all 64 bits of its value, unless a pointer or a nested function may have written just its type's bytes.
Type BaselineGenerator::stored_type(uint32_t slot) const {
    if (slot >= first_temporary_) return Type::I64;
    const VariableFacts& facts = facts_.variables[slot];
    return facts.address_taken || facts.is_captured() ? function_.variables[slot].type : Type::I64;
}

bool BaselineGenerator::is_word_in_frame(Operand value) const {
    return !value.is_constant() && !has_register(value) && size_of(stored_type(value.bits)) == 8;
}

/// The bits of an integer or float constant.
std::optional<int64_t> BaselineGenerator::integer_constant(Operand value) const {
    if (!value.is_constant()) return std::nullopt;
    const Constant& constant = module_->constants[value.constant_index()];
    if (constant.kind != Constant::Kind::Integer && constant.kind != Constant::Kind::Float) return std::nullopt;
    return static_cast<int64_t>(constant.bits);
}

/// Leaves the flags alone.
void BaselineGenerator::load_integer(const x86::Gp& destination, int64_t value) {
    const bool fits_unsigned = value == static_cast<uint32_t>(value);
    out_.emit(Inst::kIdMov, sized(destination, fits_unsigned ? 4 : 8), Imm(value));
}

void BaselineGenerator::load(const x86::Gp& destination, Operand value) {
    if (has_register(value)) {
        if (work_register(value) != destination) out_.emit(Inst::kIdMov, destination, work_register(value));
    } else if (!value.is_constant()) {
        const Type type = stored_type(value.bits);
        load_extended(destination, home(value.bits, size_of(type)), type);
    } else if (const std::optional<int64_t> bits = integer_constant(value)) {
        load_integer(destination, *bits);
    } else {
        out_.load_address(destination, Symbol::of(module_->constants[value.constant_index()]));
    }
}

/// The value's own register, which must not be changed, or else `scratch`.
x86::Gp BaselineGenerator::in_register(Operand value, const x86::Gp& scratch) {
    if (has_register(value)) return work_register(value);
    load(scratch, value);
    return scratch;
}

/// Loads `value` into the register in which `result` is computed.
x86::Gp BaselineGenerator::load_for(Operand result, Operand value) {
    load(work_register(result), value);
    return work_register(result);
}

/// An immediate or the slot itself if an instruction can take that, and otherwise rcx.
asmjit::Operand BaselineGenerator::second_operand(Operand value) {
    if (is_word_in_frame(value)) return home(value.bits);
    const std::optional<int64_t> bits = integer_constant(value);
    if (bits && fits_in_32_bits(*bits)) return Imm(*bits);
    return in_register(value, x86::rcx);
}

/// `source` is a register or memory of the type's size.
void BaselineGenerator::load_extended(const x86::Gp& destination, const asmjit::Operand& source, Type type) {
    switch (type) {
    case Type::I8:
    case Type::I16: return out_.emit(Inst::kIdMovsx, destination, source);
    case Type::U8:
    case Type::U16: return out_.emit(Inst::kIdMovzx, destination.r32(), source);
    case Type::I32: return out_.emit(Inst::kIdMovsxd, destination, source);
    case Type::U32: return out_.emit(Inst::kIdMov, destination.r32(), source);
    default: return out_.emit(Inst::kIdMov, destination, source);
    }
}

/// Makes all 64 bits of `reg` from its low bits, as `type` says.
void BaselineGenerator::extend(const x86::Gp& reg, Type type) {
    if (size_of(type) < 8) load_extended(reg, sized(reg, size_of(type)), type);
}

void BaselineGenerator::store_result(Operand result, const x86::Gp& source) {
    if (!has_register(result)) return out_.emit(Inst::kIdMov, home(result.bits), source);
    if (work_register(result) != source) out_.emit(Inst::kIdMov, work_register(result), source);
}

asmjit::Operand BaselineGenerator::float_operand(Operand value) {
    if (has_register(value)) return float_work_register(value);
    if (!value.is_constant()) return home(value.bits);
    return out_.memory(out_.literal(module_->constants[value.constant_index()].bits), 8);
}

void BaselineGenerator::load_float(const x86::Xmm& destination, Operand value) {
    const asmjit::Operand source = float_operand(value);
    if (source != destination) out_.emit(source.isReg() ? Inst::kIdMovaps : Inst::kIdMovsd, destination, source);
}

x86::Xmm BaselineGenerator::in_float_register(Operand value) {
    load_float(float_work_register(value), value);
    return float_work_register(value);
}

x86::Mem BaselineGenerator::float_literal(double value) {
    return out_.memory(out_.literal(std::bit_cast<uint64_t>(value)), 8);
}

void BaselineGenerator::store_float_result(Operand result, const x86::Xmm& source) {
    if (!has_register(result)) return out_.emit(Inst::kIdMovsd, home(result.bits), source);
    if (float_work_register(result) != source) out_.emit(Inst::kIdMovaps, float_work_register(result), source);
}

void BaselineGenerator::move(Operand result, Operand value, Type type) {
    if (!has_register(result)) {
        write(home(result.bits), value_to_write(value, type == Type::F64 ? type : Type::I64));
    } else if (type == Type::F64) {
        load_float(float_work_register(result), value);
    } else {
        load(work_register(result), value);
    }
}

}  // namespace tenon::x64
