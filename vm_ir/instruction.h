// One instruction of the frame IR: an opcode, its types and up to four operands whose roles the opcode table gives.
#pragma once

#include <array>
#include <cstdint>

#include "vm_ir/condition.h"
#include "vm_ir/opcode.h"
#include "vm_ir/type.h"

namespace tenon {

/// Thirty-two bits whose meaning depends on the operand's `Role`. For a `Role::Value` the top bit tells an index into
/// the constant pool from a slot; every other role is a plain number.
struct Operand {
    static constexpr uint32_t kConstantBit = 1U << 31;

    uint32_t bits = 0;

    static constexpr Operand number(uint32_t index) { return {index}; }
    static constexpr Operand immediate(int32_t value) { return {static_cast<uint32_t>(value)}; }
    static constexpr Operand slot(uint32_t index) { return {index}; }
    static constexpr Operand constant(uint32_t index) { return {index | kConstantBit}; }

    constexpr bool is_constant() const { return (bits & kConstantBit) != 0; }
    constexpr uint32_t constant_index() const { return bits & ~kConstantBit; }
    constexpr int32_t as_immediate() const { return static_cast<int32_t>(bits); }

    friend constexpr bool operator==(Operand, Operand) = default;
};

/// Fields that the opcode does not use keep their defaults.
struct Instruction {
    Opcode opcode = Opcode::ReturnVoid;
    Type type = Type::Void;
    Type source_type = Type::Void;
    Condition condition = Condition::Eq;
    std::array<Operand, kMaxOperands> operands{};

    constexpr Type type_by(TypeRule rule) const {
        switch (rule) {
        case TypeRule::Own: return type;
        case TypeRule::Source: return source_type;
        case TypeRule::I64: return Type::I64;
        case TypeRule::U8: return Type::U8;
        case TypeRule::Ptr: return Type::Ptr;
        default: return Type::Void;
        }
    }

    friend bool operator==(const Instruction&, const Instruction&) = default;
};

}  // namespace tenon
