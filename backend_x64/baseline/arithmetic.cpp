// Operators, comparisons and conversions at -O0. Integers are held extended to 64 bits, so most operators work on all
// 64 and then extend the result again.
#include <bit>
#include <cmath>
#include <utility>

#include "backend_x64/baseline/generator.h"

namespace tenon::x64 {
namespace {

constexpr int64_t smallest_value(Type type) { return is_signed(type) ? INT64_MIN >> (64 - bit_width(type)) : 0; }

constexpr unsigned value_bits(Type type) { return bit_width(type) - (is_signed(type) ? 1 : 0); }

constexpr int64_t largest_value(Type type) { return static_cast<int64_t>(UINT64_MAX >> (64 - value_bits(type))); }

constexpr Type unsigned_type(Type type) {
    return type == Type::I8 ? Type::U8 : type == Type::I16 ? Type::U16 : type == Type::I32 ? Type::U32 : type;
}

CondCode condition_code(Condition condition, bool is_signed) {
    switch (condition) {
    case Condition::Eq: return CondCode::kE;
    case Condition::Ne: return CondCode::kNE;
    case Condition::Lt: return is_signed ? CondCode::kL : CondCode::kB;
    case Condition::Le: return is_signed ? CondCode::kLE : CondCode::kBE;
    case Condition::Gt: return is_signed ? CondCode::kG : CondCode::kA;
    case Condition::Ge: return is_signed ? CondCode::kGE : CondCode::kAE;
    case Condition::NotLt: return CondCode::kAE;
    case Condition::NotLe: return CondCode::kA;
    case Condition::NotGt: return CondCode::kBE;
    default: return CondCode::kB;
    }
}

}  // namespace

void BaselineGenerator::binary(const Instruction& instruction, Inst integer_id, Inst float_id) {
    auto [result, left, right, unused] = instruction.operands;
    const bool right_is_at_hand = right.bits == (instruction.type == Type::F64 ? slot_in_xmm0_ : slot_in_rax_);
    if (right_is_at_hand && describe(instruction.opcode).has(kCommutative)) std::swap(left, right);

    if (instruction.type == Type::F64) {
        const asmjit::Operand source = second_float_operand(right);
        load_float(x86::xmm0, left);
        out_.emit(float_id, x86::xmm0, source);
        return store_float_result(result);
    }
    const asmjit::Operand source = second_operand(right);
    load(x86::rax, left);
    if (integer_id == Inst::kIdImul && source.isImm()) {
        out_.emit(integer_id, x86::rax, x86::rax, source);
    } else {
        out_.emit(integer_id, x86::rax, source);
    }
    if (instruction.opcode < Opcode::And) extend(x86::rax, instruction.type);  // Bitwise results stay in range.
    store_result(result);
}

void BaselineGenerator::divide(const Instruction& instruction) {
    const auto [result, left, right, unused] = instruction.operands;
    const Type type = instruction.type;
    const bool wants_remainder = instruction.opcode == Opcode::Rem;
    const int64_t known_divisor = integer_constant(right).value_or(0);

    if (!is_signed(type) && fits_in_32_bits(known_divisor) && std::has_single_bit<uint64_t>(known_divisor)) {
        load(x86::rax, left);
        out_.emit(wants_remainder ? Inst::kIdAnd : Inst::kIdShr, x86::rax,
                  Imm(wants_remainder ? known_divisor - 1 : std::countr_zero<uint64_t>(known_divisor)));
        return store_result(result);
    }

    // A signed division has its type's own width, so that the processor notices when the quotient overflows.
    const uint32_t size = is_signed(type) ? size_of(type) : std::max(size_of(type), 4U);
    const bool may_trap = known_divisor == 0 || known_divisor == -1;
    load_pair(left, right);
    if (may_trap && out_.needs_division_checks()) check_division(type);
    if (!is_signed(type)) {
        out_.emit(Inst::kIdXor, x86::edx, x86::edx);
    } else if (size > 1) {
        out_.emit(size == 8 ? Inst::kIdCqo : size == 4 ? Inst::kIdCdq : Inst::kIdCwd);
    }
    if (may_trap) out_.mark_division(x86::rcx);
    out_.emit(is_signed(type) ? Inst::kIdIdiv : Inst::kIdDiv, sized(x86::rcx, size));
    if (wants_remainder) {
        size == 1 ? out_.emit(Inst::kIdMov, x86::al, x86::ah) : out_.emit(Inst::kIdMov, x86::rax, x86::rdx);
    }
    extend(x86::rax, type);
    store_result(result);
}

/// Of rax by rcx.
void BaselineGenerator::check_division(Type type) {
    out_.emit(Inst::kIdTest, x86::rcx, x86::rcx);
    out_.jump_if(CondCode::kZ, cold_trap(TrapKind::DivisionByZero));
    if (!is_signed(type)) return;
    const CodeLabel safe = out_.new_label();
    out_.emit(Inst::kIdCmp, x86::rcx, Imm(-1));
    out_.jump_if(CondCode::kNE, safe);
    out_.emit(Inst::kIdCmp, sized(x86::rax, size_of(type)), Imm(1));  // Overflows for the smallest value alone.
    out_.jump_if(CondCode::kO, cold_trap(TrapKind::DivisionOverflow));
    out_.bind(safe);
}

void BaselineGenerator::shift(const Instruction& instruction, Inst id) {
    const auto [result, value, count, unused] = instruction.operands;
    const Type type = instruction.type;
    const uint32_t mask = bit_width(type) - 1;
    const x86::Gp shifted = sized(x86::rax, size_of(type));
    if (const std::optional<int64_t> known_count = integer_constant(count)) {
        load(x86::rax, value);
        out_.emit(id, shifted, Imm(*known_count & mask));
    } else {
        load_pair(value, count);
        if (size_of(type) < 4) out_.emit(Inst::kIdAnd, x86::ecx, Imm(mask));  // The processor masks wider counts.
        out_.emit(id, shifted, x86::cl);
    }
    if (type != Type::U32) extend(x86::rax, type);
    store_result(result);
}

void BaselineGenerator::unary(const Instruction& instruction, Inst id) {
    load(x86::rax, instruction.operands[1]);
    out_.emit(id, x86::rax);
    extend(x86::rax, instruction.type);
    store_result(instruction.operands[0]);
}

void BaselineGenerator::count_bits(const Instruction& instruction) {
    const int64_t width = bit_width(instruction.type);
    load(x86::rax, instruction.operands[1]);
    if (is_signed(instruction.type)) extend(x86::rax, unsigned_type(instruction.type));
    if (instruction.opcode == Opcode::Popcount) {
        out_.emit(Inst::kIdPopcnt, x86::rax, x86::rax);
    } else {
        // The scans give the number of a bit, and set the zero flag if there is none. For leading zeroes, the `xor`
        // turns that number into its distance from the top.
        const bool leading = instruction.opcode == Opcode::Clz;
        load_integer(x86::rcx, leading ? 2 * width - 1 : width);
        out_.emit(leading ? Inst::kIdBsr : Inst::kIdBsf, x86::rax, x86::rax);
        out_.emit(Inst::kIdCmovz, x86::eax, x86::ecx);
        if (leading) out_.emit(Inst::kIdXor, x86::eax, Imm(width - 1));
    }
    store_result(instruction.operands[0]);
}

void BaselineGenerator::float_unary(const Instruction& instruction) {
    constexpr int kRoundDown = 9;
    constexpr int kRoundUp = 10;
    load_float(x86::xmm0, instruction.operands[1]);
    if (instruction.opcode == Opcode::Sqrt) {
        out_.emit(Inst::kIdSqrtsd, x86::xmm0, x86::xmm0);
    } else {
        out_.emit(Inst::kIdRoundsd, x86::xmm0, x86::xmm0,
                  Imm(instruction.opcode == Opcode::Floor ? kRoundDown : kRoundUp));
    }
    store_float_result(instruction.operands[0]);
}

void BaselineGenerator::change_sign_bit(const Instruction& instruction, Inst id) {
    load(x86::rax, instruction.operands[1]);
    out_.emit(id, x86::rax, Imm(63));
    store_result(instruction.operands[0]);
}

/// Sets the flags, and gives the code under which the condition holds.
CondCode BaselineGenerator::compare_integers(Condition condition, Type type, Operand left, Operand right) {
    if (is_in_rax(right) || left.is_constant()) {
        std::swap(left, right);
        condition = mirrored(condition);
    }
    const asmjit::Operand source = second_operand(right);
    load(x86::rax, left);
    out_.emit(Inst::kIdCmp, x86::rax, source);
    return condition_code(condition, is_signed(type));
}

/// For floats, `Eq` and `Ne` must look at the parity flag too.
CondCode BaselineGenerator::compare_operands(const Instruction& instruction, Operand left, Operand right) {
    Condition condition = instruction.condition;
    if (instruction.type != Type::F64) return compare_integers(condition, instruction.type, left, right);
    // A NaN sets the flags as "below" does, so ask only whether one operand is above the other.
    if (condition == Condition::Lt || condition == Condition::Le || condition == Condition::NotLt ||
        condition == Condition::NotLe) {
        std::swap(left, right);
        condition = mirrored(condition);
    }
    const asmjit::Operand source = second_float_operand(right);
    load_float(x86::xmm0, left);
    out_.emit(Inst::kIdUcomisd, x86::xmm0, source);
    return condition_code(condition, false);
}

void BaselineGenerator::compare(const Instruction& instruction) {
    const CondCode holds = compare_operands(instruction, instruction.operands[1], instruction.operands[2]);
    out_.emit(static_cast<Inst>(x86::Inst::setccFromCond(holds)), x86::al);
    if (instruction.type == Type::F64 && instruction.condition <= Condition::Ne) {
        const bool equal = instruction.condition == Condition::Eq;
        out_.emit(equal ? Inst::kIdSetnp : Inst::kIdSetp, x86::cl);
        out_.emit(equal ? Inst::kIdAnd : Inst::kIdOr, x86::al, x86::cl);
    }
    extend(x86::rax, Type::U8);
    store_result(instruction.operands[0]);
}

void BaselineGenerator::convert(const Instruction& instruction) {
    const Operand result = instruction.operands[0];
    const Operand value = instruction.operands[1];
    if (instruction.type == instruction.source_type) return move(result, value);
    if (instruction.source_type == Type::F64) {
        load_float(x86::xmm0, value);
        float_to_integer(instruction.type);
        return store_result(result);
    }
    load(x86::rax, value);
    if (instruction.type == Type::F64) {
        integer_to_float(instruction.source_type);
        return store_float_result(result);
    }
    extend(x86::rax, instruction.type);
    store_result(result);
}

/// From rax to xmm0.
void BaselineGenerator::integer_to_float(Type from) {
    out_.emit(Inst::kIdXorps, x86::xmm0, x86::xmm0);  // Or the conversion would wait for the old value.
    out_.emit(Inst::kIdCvtsi2sd, x86::xmm0, x86::rax);
    if (from != Type::U64) return;
    // The processor takes the top bit for a sign. Then convert half of the value, keeping the bit that decides
    // rounding.
    const CodeLabel done = out_.new_label();
    out_.emit(Inst::kIdTest, x86::rax, x86::rax);
    out_.jump_if(CondCode::kNS, done);
    out_.emit(Inst::kIdMov, x86::ecx, x86::eax);
    out_.emit(Inst::kIdAnd, x86::ecx, Imm(1));
    out_.emit(Inst::kIdShr, x86::rax, Imm(1));
    out_.emit(Inst::kIdOr, x86::rax, x86::rcx);
    out_.emit(Inst::kIdCvtsi2sd, x86::xmm0, x86::rax);
    out_.emit(Inst::kIdAddsd, x86::xmm0, x86::xmm0);
    out_.bind(done);
    slot_in_rax_ = kNone;
}

/// From xmm0 to rax.
void BaselineGenerator::float_to_integer(Type to) {
    const CodeLabel done = out_.new_label();
    load_integer(x86::rax, 0);
    out_.emit(Inst::kIdUcomisd, x86::xmm0, float_literal(static_cast<double>(smallest_value(to))));
    out_.jump_if(CondCode::kP, done);
    if (is_signed(to)) load_integer(x86::rax, smallest_value(to));
    out_.jump_if(CondCode::kBE, done);
    load_integer(x86::rax, largest_value(to));
    out_.emit(Inst::kIdUcomisd, x86::xmm0, float_literal(std::ldexp(1.0, static_cast<int>(value_bits(to)))));
    out_.jump_if(CondCode::kAE, done);
    out_.emit(Inst::kIdCvttsd2si, x86::rax, x86::xmm0);
    if (to == Type::U64) {
        // From 2^63 up, that gave the sign bit alone; 2^64 less has the same bits and is in the signed range.
        out_.emit(Inst::kIdTest, x86::rax, x86::rax);
        out_.jump_if(CondCode::kNS, done);
        out_.emit(Inst::kIdSubsd, x86::xmm0, float_literal(0x1p64));
        out_.emit(Inst::kIdCvttsd2si, x86::rax, x86::xmm0);
        slot_in_xmm0_ = kNone;
    }
    out_.bind(done);
}

}  // namespace tenon::x64
