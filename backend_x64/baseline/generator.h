// The -O0 generator's state. Each slot has one fixed place for the whole function: variables are in the frame, and the
// first few temporaries in registers (frame.h says which). An instruction works in its result's register if it has one,
// and otherwise in rax or xmm4, from which it stores the result. rcx, rdx, r10, r11 and xmm5-xmm7 are scratch as well.
// Nothing is remembered from one instruction to the next.
//
// generate.cpp has the walk over a function, operands.cpp the loads and stores, arithmetic.cpp the operators, and
// memory.cpp and calls.cpp the rest.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend_x64/baseline/frame.h"
#include "backend_x64/emitter/emitter.h"
#include "vm_ir/integer_limits.h"

namespace tenon::x64 {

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
    void survey();
    uint32_t first_instruction_of_body() const;
    void start_instruction();
    void translate(const Instruction& instruction);
    void branch(const Instruction& instruction);
    void jump_table(const Instruction& instruction);
    CodeLabel cold_trap(TrapKind kind);

    // operands.cpp
    x86::Mem home(uint32_t slot, uint32_t size = 8) const { return x86::ptr(x86::rbp, frame_.slots[slot], size); }
    /// Which temporary a slot is. For a variable or a constant, this is too large to be any.
    uint32_t temporary_index(Operand value) const { return value.bits - first_temporary_; }
    bool has_register(Operand value) const { return temporary_index(value) < kTemporaryRegisters.size(); }
    /// Where to compute `result`; or where a temporary that has a register is.
    x86::Gp work_register(Operand result) const {
        return x86::gpq(has_register(result) ? kTemporaryRegisters[temporary_index(result)] : uint8_t{kRax});
    }
    x86::Xmm float_work_register(Operand result) const {
        return has_register(result) ? x86::xmm(temporary_index(result)) : x86::xmm4;
    }
    Type stored_type(uint32_t slot) const;
    bool is_word_in_frame(Operand value) const;
    std::optional<int64_t> integer_constant(Operand value) const;
    void load_integer(const x86::Gp& destination, int64_t value);
    void load(const x86::Gp& destination, Operand value);
    x86::Gp in_register(Operand value, const x86::Gp& scratch);
    x86::Gp load_for(Operand result, Operand value);
    asmjit::Operand second_operand(Operand value);
    void load_extended(const x86::Gp& destination, const asmjit::Operand& source, Type type);
    void extend(const x86::Gp& reg, Type type);
    void store_result(Operand result, const x86::Gp& source);
    asmjit::Operand float_operand(Operand value);
    void load_float(const x86::Xmm& destination, Operand value);
    x86::Xmm in_float_register(Operand value);
    x86::Mem float_literal(double value);
    void store_float_result(Operand result, const x86::Xmm& source);
    void move(Operand result, Operand value, Type type);

    // arithmetic.cpp
    void binary(const Instruction& instruction, Inst integer_id, Inst float_id = Inst::kIdNone);
    void divide(const Instruction& instruction);
    void divide_by_power_of_two(const Instruction& instruction, int64_t divisor);
    void divide_by_constant(const Instruction& instruction, int64_t divisor);
    void shift(const Instruction& instruction, Inst id);
    void unary(const Instruction& instruction, Inst id);
    void count_bits(const Instruction& instruction);
    void float_unary(const Instruction& instruction);
    CondCode compare_integers(Condition condition, Type type, Operand left, Operand right);
    CondCode compare_operands(const Instruction& instruction, Operand left, Operand right);
    void compare(const Instruction& instruction);
    void convert(const Instruction& instruction);
    void bitcast(const Instruction& instruction);
    void integer_to_float(const x86::Xmm& destination, Type from);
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
    void copy_memory(const Instruction& instruction);
    void copy_or_fill(const Instruction& instruction, Routine routine);
    void load_environment(uint32_t level);
    x86::Mem outer_variable(Operand level, Operand variable, uint32_t size);

    // calls.cpp
    void prologue();
    void epilogue();
    x86::Mem float_save_area(uint32_t temporary) const;
    void save_temporaries(uint32_t count);
    void restore_temporaries(uint32_t count);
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
    uint32_t first_temporary_;
    uint32_t outgoing_bytes_ = 0;     ///< The most that any call passes on the stack.
    uint32_t float_temporaries_ = 0;  ///< A bit for each temporary that has a register and ever holds a float.
};

}  // namespace tenon::x64
