// The -O0 generator's state. Every slot lives in the frame. An instruction loads its operands into fixed registers
// (rax and rcx, or xmm0 and xmm1), operates, and stores the result back.
//
// The one saving is that the generator remembers which slot it last stored from rax and from xmm0, and does not load
// that again. generate.cpp has the walk over a function, operands.cpp the loads and stores, arithmetic.cpp the
// operators, and memory.cpp and calls.cpp the rest.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend_x64/baseline/frame.h"
#include "backend_x64/emitter/emitter.h"

namespace tenon::x64 {

constexpr bool fits_in_32_bits(int64_t value) { return value == static_cast<int32_t>(value); }

class BaselineGenerator {
public:
    BaselineGenerator(Emitter& emitter, FunctionId function);

    FunctionCode generate();

private:
    /// A call to the trap routine, which goes after the body so as to be out of the way.
    struct ColdTrap {
        CodeLabel label;
        TrapKind kind;
        uint32_t instruction;
    };

    // generate.cpp
    uint32_t survey();
    void start_instruction();
    void translate(const Instruction& instruction);
    void branch(const Instruction& instruction);
    void jump_table(const Instruction& instruction);
    CodeLabel cold_trap(TrapKind kind);

    // operands.cpp
    x86::Mem home(uint32_t slot, uint32_t size = 8) const { return x86::ptr(x86::rbp, frame_.slots[slot], size); }
    bool is_in_rax(Operand value) const { return value.bits == slot_in_rax_; }
    bool is_aliased(uint32_t slot) const;
    Type stored_type(uint32_t slot) const;
    std::optional<int64_t> integer_constant(Operand value) const;
    void forget_registers() { slot_in_rax_ = slot_in_xmm0_ = kNone; }
    void forget_slot(uint32_t slot);
    void load_integer(const x86::Gp& destination, int64_t value);
    void load(const x86::Gp& destination, Operand value);
    void load_pair(Operand to_rax, Operand to_rcx);
    asmjit::Operand second_operand(Operand value);
    void load_extended(const x86::Gp& destination, const x86::Mem& source, Type type);
    void extend(const x86::Gp& reg, Type type);
    void store_result(Operand result);
    void load_float(const x86::Xmm& destination, Operand value);
    asmjit::Operand second_float_operand(Operand value);
    x86::Mem float_literal(double value);
    void store_float_result(Operand result);
    void move(Operand result, Operand value);

    // arithmetic.cpp
    void binary(const Instruction& instruction, Inst integer_id, Inst float_id = Inst::kIdNone);
    void divide(const Instruction& instruction);
    void check_division(Type type);
    void shift(const Instruction& instruction, Inst id);
    void unary(const Instruction& instruction, Inst id);
    void count_bits(const Instruction& instruction);
    void float_unary(const Instruction& instruction);
    void change_sign_bit(const Instruction& instruction, Inst id);
    CondCode compare_integers(Condition condition, Type type, Operand left, Operand right);
    CondCode compare_operands(const Instruction& instruction, Operand left, Operand right);
    void compare(const Instruction& instruction);
    void convert(const Instruction& instruction);
    void integer_to_float(Type from);
    void float_to_integer(Type to);

    // memory.cpp
    std::optional<x86::Mem> safe_global_access(Operand address, int32_t offset, Type type, bool writes);
    void read(Operand result, const x86::Mem& source, Type type);
    asmjit::Operand value_to_write(Operand value, Type type);
    void write(const x86::Mem& destination, const asmjit::Operand& value);
    void load_memory(const Instruction& instruction);
    void store_memory(const Instruction& instruction);
    void element(const Instruction& instruction);
    void take_address(Operand result, const x86::Mem& place);
    void copy_or_fill(const Instruction& instruction, Routine routine);
    void load_environment(uint32_t level);
    x86::Mem outer_variable(Operand level, Operand variable, uint32_t size);

    // calls.cpp
    void prologue(uint32_t outgoing_bytes);
    void epilogue();
    uint32_t pass_arguments(uint32_t base, const Signature& signature);
    void take_result(Operand base, Type type, bool from_c);
    void call(const Instruction& instruction);
    void call_indirect(const Instruction& instruction);
    void system_call(const Instruction& instruction);

    Emitter& out_;
    const VerifiedModule& module_;
    FunctionId id_;
    const Function& function_;
    const FunctionFacts& facts_;
    BaselineFrame frame_;
    std::vector<CodeLabel> labels_;            ///< For each instruction that a jump lands on.
    std::vector<CodeLabel> table_dispatches_;  ///< Instructions that share a table share the jump through it.
    std::vector<ColdTrap> cold_traps_;
    uint32_t current_ = 0;
    uint32_t slot_in_rax_ = kNone;
    uint32_t slot_in_xmm0_ = kNone;
};

/// The low `size` bytes of a register.
inline x86::Gp sized(const x86::Gp& reg, uint32_t size) {
    if (size == 1) return reg.r8();
    if (size == 2) return reg.r16();
    if (size == 4) return reg.r32();
    return reg.r64();
}

}  // namespace tenon::x64
