// Operators, comparisons and conversions at -O0. Integers are held extended to 64 bits, so most operators work on all
// 64 and then extend the result again.
#include <bit>
#include <cmath>
#include <utility>

#include "backend_x64/baseline/generator.h"

namespace tenon::x64 {
namespace {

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
    if ((right == result || left.is_constant()) && describe(instruction.opcode).has(kCommutative))
        std::swap(left, right);
    // Loading the left operand into the result's register must not destroy the right one.
    const bool needs_scratch = right == result && left != result;

    if (instruction.type == Type::F64) {
        const x86::Xmm work = needs_scratch ? x86::xmm4 : float_work_register(result);
        load_float(work, left);
        out_.emit(float_id, work, float_operand(right));
        return store_float_result(result, work);
    }
    const x86::Gp work = needs_scratch ? x86::Gp(x86::rax) : work_register(result);
    const asmjit::Operand source = second_operand(right);
    const bool updates_word = left == result && is_word_in_frame(result) && size_of(instruction.type) == 8;
    if (updates_word && integer_id != Inst::kIdImul && !source.isMem())
        return out_.emit(integer_id, home(result.bits), source);
    load(work, left);
    if (integer_id == Inst::kIdImul && source.isImm()) {
        out_.emit(integer_id, work, work, source);
    } else {
        out_.emit(integer_id, work, source);
    }
    if (instruction.opcode < Opcode::And) extend(work, instruction.type);  // Bitwise results stay in range.
    store_result(result, work);
}

void BaselineGenerator::divide_by_power_of_two(const Instruction& instruction, int64_t divisor) {
    const bool wants_remainder = instruction.opcode == Opcode::Rem;
    const Imm exponent(std::countr_zero<uint64_t>(divisor));
    const x86::Gp work = load_for(instruction.operands[0], instruction.operands[1]);
    if (!is_signed(instruction.type)) {
        wants_remainder ? out_.emit(Inst::kIdAnd, work, Imm(divisor - 1)) : out_.emit(Inst::kIdShr, work, exponent);
        return store_result(instruction.operands[0], work);
    }
    // Shifts and masks round down, so a negative dividend is first moved up to round towards zero.
    out_.emit(Inst::kIdLea, x86::rcx, x86::ptr(work, static_cast<int32_t>(divisor - 1)));
    out_.emit(Inst::kIdTest, work, work);
    if (wants_remainder) {
        out_.emit(Inst::kIdCmovns, x86::rcx, work);
        out_.emit(Inst::kIdAnd, x86::rcx, Imm(-divisor));
        out_.emit(Inst::kIdSub, work, x86::rcx);
    } else {
        out_.emit(Inst::kIdCmovs, work, x86::rcx);
        out_.emit(Inst::kIdSar, work, exponent);
    }
    store_result(instruction.operands[0], work);
}

void BaselineGenerator::divide(const Instruction& instruction) {
    const auto [result, left, right, unused] = instruction.operands;
    const Type type = instruction.type;
    const int64_t known_divisor = integer_constant(right).value_or(0);
    if (fits_in_32_bits(known_divisor) && std::has_single_bit<uint64_t>(known_divisor)) {
        return divide_by_power_of_two(instruction, known_divisor);
    }

    if (known_divisor > 1 && type != Type::U64) return divide_by_constant(instruction, known_divisor);

    // A signed division has its type's own width, so that the processor notices when the quotient overflows.
    const uint32_t size = is_signed(type) ? size_of(type) : std::max(size_of(type), 4U);
    const bool may_trap = known_divisor == 0 || known_divisor == -1;
    load(x86::rax, left);
    load(x86::rcx, right);
    if (may_trap && out_.needs_division_checks()) {
        out_.check_division(x86::rcx, type, [&](TrapKind kind) { return cold_trap(kind); });
    }
    if (!is_signed(type)) {
        out_.emit(Inst::kIdXor, x86::edx, x86::edx);
    } else if (size > 1) {
        out_.emit(size == 8 ? Inst::kIdCqo : size == 4 ? Inst::kIdCdq : Inst::kIdCwd);
    }
    if (may_trap) out_.mark_division(x86::rcx);
    out_.emit(is_signed(type) ? Inst::kIdIdiv : Inst::kIdDiv, sized(x86::rcx, size));

    if (instruction.opcode == Opcode::Rem && size == 1) out_.emit(Inst::kIdMov, x86::dl, x86::ah);
    const x86::Gp answer = instruction.opcode == Opcode::Rem ? x86::rdx : x86::rax;
    extend(answer, type);
    store_result(result, answer);
}

/// Multiplies by the divisor's reciprocal, scaled to 64 bits and rounded up, which is several times quicker than
/// `idiv`. vm_ir/ssa/passes/expand_division.cpp says why that is exact.
void BaselineGenerator::divide_by_constant(const Instruction& instruction, int64_t divisor) {
    const int shift = std::bit_width<uint64_t>(divisor - 1) - 1;
    load(x86::rcx, instruction.operands[1]);
    load_integer(x86::rax, static_cast<int64_t>((__uint128_t{1} << (64 + shift)) / divisor + 1));
    out_.emit(Inst::kIdImul, x86::rcx);
    out_.emit(Inst::kIdAdd, x86::rdx, x86::rcx);  // `imul` took the reciprocal's top bit for a sign.
    out_.emit(Inst::kIdSar, x86::rdx, Imm(shift));
    out_.emit(Inst::kIdBt, x86::rcx, Imm(63));  // A negative quotient has been rounded down, and is one too low.
    out_.emit(Inst::kIdAdc, x86::rdx, Imm(0));
    if (instruction.opcode == Opcode::Div) return store_result(instruction.operands[0], x86::rdx);
    load_integer(x86::rax, divisor);
    out_.emit(Inst::kIdImul, x86::rdx, x86::rax);
    out_.emit(Inst::kIdSub, x86::rcx, x86::rdx);
    store_result(instruction.operands[0], x86::rcx);
}

void BaselineGenerator::shift(const Instruction& instruction, Inst id) {
    const auto [result, value, count, unused] = instruction.operands;
    const Type type = instruction.type;
    const uint32_t mask = bit_width(type) - 1;
    const std::optional<int64_t> known_count = integer_constant(count);
    if (!known_count) {
        load(x86::rcx, count);
        if (size_of(type) < 4) out_.emit(Inst::kIdAnd, x86::ecx, Imm(mask));  // The processor masks wider counts.
    }
    const x86::Gp work = load_for(result, value);
    out_.emit(id, sized(work, size_of(type)),
              known_count ? asmjit::Operand(Imm(*known_count & mask)) : asmjit::Operand(x86::cl));
    if (type != Type::U32) extend(work, type);
    store_result(result, work);
}

void BaselineGenerator::unary(const Instruction& instruction, Inst id) {
    const x86::Gp work = load_for(instruction.operands[0], instruction.operands[1]);
    out_.emit(id, work);
    extend(work, instruction.type);
    store_result(instruction.operands[0], work);
}

void BaselineGenerator::count_bits(const Instruction& instruction) {
    const int64_t width = bit_width(instruction.type);
    const x86::Gp work = load_for(instruction.operands[0], instruction.operands[1]);
    if (is_signed(instruction.type)) extend(work, unsigned_type(instruction.type));
    if (instruction.opcode == Opcode::Popcount) {
        out_.emit(Inst::kIdPopcnt, work, work);
    } else {
        // The scans give the number of a bit, and set the zero flag if there is none. For leading zeroes, the `xor`
        // turns that number into its distance from the top.
        const bool leading = instruction.opcode == Opcode::Clz;
        load_integer(x86::rcx, leading ? 2 * width - 1 : width);
        out_.emit(leading ? Inst::kIdBsr : Inst::kIdBsf, work, work);
        out_.emit(Inst::kIdCmovz, work.r32(), x86::ecx);
        if (leading) out_.emit(Inst::kIdXor, work.r32(), Imm(width - 1));
    }
    store_result(instruction.operands[0], work);
}

void BaselineGenerator::float_unary(const Instruction& instruction) {
    constexpr int kRoundDown = 9;
    constexpr int kRoundUp = 10;
    constexpr uint64_t kSignBit = uint64_t{1} << 63;
    const x86::Xmm work = float_work_register(instruction.operands[0]);
    load_float(work, instruction.operands[1]);
    switch (instruction.opcode) {
    case Opcode::Neg: out_.emit(Inst::kIdXorps, work, out_.memory(out_.literal(kSignBit, 0), 16)); break;
    case Opcode::Abs: out_.emit(Inst::kIdAndps, work, out_.memory(out_.literal(~kSignBit, 0), 16)); break;
    case Opcode::Floor: out_.emit(Inst::kIdRoundsd, work, work, Imm(kRoundDown)); break;
    case Opcode::Ceil: out_.emit(Inst::kIdRoundsd, work, work, Imm(kRoundUp)); break;
    default: out_.emit(Inst::kIdSqrtsd, work, work); break;
    }
    store_float_result(instruction.operands[0], work);
}

/// Sets the flags, and gives the code under which the condition holds.
CondCode BaselineGenerator::compare_integers(Condition condition, Type type, Operand left, Operand right) {
    if (left.is_constant()) {
        std::swap(left, right);
        condition = mirrored(condition);
    }
    const asmjit::Operand source = second_operand(right);
    if (is_word_in_frame(left) && !source.isMem()) {
        out_.emit(Inst::kIdCmp, home(left.bits), source);
    } else {
        out_.emit(Inst::kIdCmp, in_register(left, x86::rax), source);
    }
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
    out_.emit(Inst::kIdUcomisd, in_float_register(left), float_operand(right));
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
    const Operand result = instruction.operands[0];
    load_extended(work_register(result), x86::al, Type::U8);
    store_result(result, work_register(result));
}

void BaselineGenerator::convert(const Instruction& instruction) {
    const Operand result = instruction.operands[0];
    const Operand value = instruction.operands[1];
    const Type to = instruction.type;
    const Type from = instruction.source_type;
    if (to != from && from == Type::F64) {
        load_float(x86::xmm4, value);
        float_to_integer(to);
        store_result(result, x86::rax);
    } else if (to != from && to == Type::F64) {
        load(x86::rax, value);
        integer_to_float(float_work_register(result), from);
        store_float_result(result, float_work_register(result));
    } else if (to != from && size_of(to) < 8) {
        load_extended(work_register(result), sized(in_register(value, x86::rax), size_of(to)), to);
        store_result(result, work_register(result));
    } else {
        move(result, value, to);
    }
}

void BaselineGenerator::bitcast(const Instruction& instruction) {
    const Operand result = instruction.operands[0];
    const Operand value = instruction.operands[1];
    if ((instruction.type == Type::F64) == (instruction.source_type == Type::F64)) {
        move(result, value, instruction.type);
    } else if (instruction.type == Type::F64) {
        out_.emit(Inst::kIdMovq, float_work_register(result), in_register(value, x86::rax));
        store_float_result(result, float_work_register(result));
    } else {
        out_.emit(Inst::kIdMovq, work_register(result), in_float_register(value));
        store_result(result, work_register(result));
    }
}

/// From rax.
void BaselineGenerator::integer_to_float(const x86::Xmm& destination, Type from) {
    out_.emit(Inst::kIdXorps, destination, destination);  // Or the conversion would wait for the old value.
    out_.emit(Inst::kIdCvtsi2sd, destination, x86::rax);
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
    out_.emit(Inst::kIdCvtsi2sd, destination, x86::rax);
    out_.emit(Inst::kIdAddsd, destination, destination);
    out_.bind(done);
}

/// From xmm4 to rax.
void BaselineGenerator::float_to_integer(Type to) {
    const CodeLabel done = out_.new_label();
    load_integer(x86::rax, 0);
    out_.emit(Inst::kIdUcomisd, x86::xmm4, float_literal(static_cast<double>(lowest_of(to))));
    out_.jump_if(CondCode::kP, done);
    if (is_signed(to)) load_integer(x86::rax, lowest_of(to));
    out_.jump_if(CondCode::kBE, done);
    load_integer(x86::rax, highest_of(to));
    out_.emit(Inst::kIdUcomisd, x86::xmm4, float_literal(std::ldexp(1.0, static_cast<int>(value_bits(to)))));
    out_.jump_if(CondCode::kAE, done);
    out_.emit(Inst::kIdCvttsd2si, x86::rax, x86::xmm4);
    if (to == Type::U64) {
        // From 2^63 up, that gave the sign bit alone; 2^64 less has the same bits and is in the signed range.
        out_.emit(Inst::kIdTest, x86::rax, x86::rax);
        out_.jump_if(CondCode::kNS, done);
        out_.emit(Inst::kIdSubsd, x86::xmm4, float_literal(0x1p64));
        out_.emit(Inst::kIdCvttsd2si, x86::rax, x86::xmm4);
    }
    out_.bind(done);
}

}  // namespace tenon::x64
