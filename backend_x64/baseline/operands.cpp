// Moving values between slots, constants and the fixed registers. A load into rax or xmm0 and a store from them update
// what the register is known to hold; code that changes either in another way ends with a store, or forgets it.
#include <bit>

#include "backend_x64/baseline/generator.h"

namespace tenon::x64 {

/// Whether a store through a pointer, or a nested function, can change the slot.
bool BaselineGenerator::is_aliased(uint32_t slot) const {
    if (slot >= facts_.variables.size()) return false;
    return facts_.variables[slot].address_taken || facts_.variables[slot].is_captured();
}

/// A slot holds all 64 bits of its value, unless others may have written just the bytes of its type.
Type BaselineGenerator::stored_type(uint32_t slot) const {
    return is_aliased(slot) ? function_.variables[slot].type : Type::I64;
}

/// The bits of an integer or float constant.
std::optional<int64_t> BaselineGenerator::integer_constant(Operand value) const {
    if (!value.is_constant()) return std::nullopt;
    const Constant& constant = module_->constants[value.constant_index()];
    if (constant.kind != Constant::Kind::Integer && constant.kind != Constant::Kind::Float) return std::nullopt;
    return static_cast<int64_t>(constant.bits);
}

void BaselineGenerator::forget_slot(uint32_t slot) {
    if (slot_in_rax_ == slot) slot_in_rax_ = kNone;
    if (slot_in_xmm0_ == slot) slot_in_xmm0_ = kNone;
}

/// Leaves the flags alone.
void BaselineGenerator::load_integer(const x86::Gp& destination, int64_t value) {
    const bool fits_unsigned = value == static_cast<uint32_t>(value);
    out_.emit(Inst::kIdMov, sized(destination, fits_unsigned ? 4 : 8), Imm(value));
}

void BaselineGenerator::load(const x86::Gp& destination, Operand value) {
    const bool to_rax = destination.id() == x86::Gp::kIdAx;
    if (value.is_constant()) {
        if (const std::optional<int64_t> bits = integer_constant(value)) {
            load_integer(destination, *bits);
        } else {
            out_.load_address(destination, Symbol::of(module_->constants[value.constant_index()]));
        }
    } else if (!is_in_rax(value)) {
        const Type type = stored_type(value.bits);
        load_extended(destination, home(value.bits, size_of(type)), type);
    } else if (!to_rax) {
        out_.emit(Inst::kIdMov, destination, x86::rax);
    }
    if (to_rax) slot_in_rax_ = value.is_constant() || is_aliased(value.bits) ? kNone : value.bits;
}

void BaselineGenerator::load_pair(Operand to_rax, Operand to_rcx) {
    load(x86::rcx, to_rcx);
    load(x86::rax, to_rax);
}

/// An immediate or the slot itself if the instruction can take that, and otherwise rcx.
asmjit::Operand BaselineGenerator::second_operand(Operand value) {
    if (value.is_constant()) {
        const std::optional<int64_t> bits = integer_constant(value);
        if (bits && fits_in_32_bits(*bits)) return Imm(*bits);
    } else if (!is_in_rax(value) && size_of(stored_type(value.bits)) == 8) {
        return home(value.bits);
    }
    load(x86::rcx, value);
    return x86::rcx;
}

void BaselineGenerator::load_extended(const x86::Gp& destination, const x86::Mem& source, Type type) {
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
    const uint32_t size = size_of(type);
    if (size == 8) return;
    if (is_signed(type)) return out_.emit(size == 4 ? Inst::kIdMovsxd : Inst::kIdMovsx, reg, sized(reg, size));
    out_.emit(size == 4 ? Inst::kIdMov : Inst::kIdMovzx, reg.r32(), sized(reg, size));
}

void BaselineGenerator::store_result(Operand result) {
    out_.emit(Inst::kIdMov, home(result.bits), x86::rax);
    forget_slot(result.bits);
    slot_in_rax_ = is_aliased(result.bits) ? kNone : result.bits;
}

void BaselineGenerator::load_float(const x86::Xmm& destination, Operand value) {
    const bool to_xmm0 = destination.id() == 0;
    if (value.bits != slot_in_xmm0_) {
        out_.emit(Inst::kIdMovsd, destination, second_float_operand(value));
    } else if (!to_xmm0) {
        out_.emit(Inst::kIdMovaps, destination, x86::xmm0);
    }
    if (to_xmm0) slot_in_xmm0_ = value.is_constant() || is_aliased(value.bits) ? kNone : value.bits;
}

/// The constant or the slot in memory, or xmm1 if the value was in xmm0.
asmjit::Operand BaselineGenerator::second_float_operand(Operand value) {
    if (value.is_constant()) return out_.memory(out_.literal(module_->constants[value.constant_index()].bits), 8);
    if (value.bits != slot_in_xmm0_) return home(value.bits);
    out_.emit(Inst::kIdMovaps, x86::xmm1, x86::xmm0);
    return x86::xmm1;
}

x86::Mem BaselineGenerator::float_literal(double value) {
    return out_.memory(out_.literal(std::bit_cast<uint64_t>(value)), 8);
}

void BaselineGenerator::store_float_result(Operand result) {
    out_.emit(Inst::kIdMovsd, home(result.bits), x86::xmm0);
    forget_slot(result.bits);
    slot_in_xmm0_ = is_aliased(result.bits) ? kNone : result.bits;
}

/// Copies the 64 bits, whatever their type.
void BaselineGenerator::move(Operand result, Operand value) {
    const std::optional<int64_t> bits = integer_constant(value);
    if (bits && fits_in_32_bits(*bits)) {
        out_.emit(Inst::kIdMov, home(result.bits), Imm(*bits));
        forget_slot(result.bits);
    } else if (value.bits == slot_in_xmm0_) {
        store_float_result(result);
    } else {
        load(x86::rax, value);
        store_result(result);
    }
}

}  // namespace tenon::x64
