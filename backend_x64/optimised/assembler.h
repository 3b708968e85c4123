// Writes an allocated machine function through the emitter. assembler.cpp has the blocks, the frame and the moves, and
// assemble_instructions.cpp the instructions.
#pragma once

#include <vector>

#include "backend_x64/optimised/frame.h"
#include "backend_x64/optimised/machine.h"
#include "backend_x64/optimised/parallel_moves.h"

namespace tenon::x64 {

class FunctionAssembler {
public:
    FunctionAssembler(Emitter& emitter, const MachineFunction& function, const OptimisedFrame& frame);

    FunctionCode run() &&;

private:
    using AnyOperand = asmjit::Operand;

    struct TrapStub {
        CodeLabel label;
        TrapKind kind;
        ssa::Origin origin;
        bool is_framed;
    };
    /// What the flags say, as long as nothing has changed them or the operands.
    struct KnownFlags {
        Inst id = Inst::kIdNone;
        AnyOperand left;
        AnyOperand right;
        bool only_zero = false;  ///< Just whether `left` is zero.
    };

    std::vector<uint32_t> order_blocks();
    bool is_empty(uint32_t index) const;
    bool is_better_before_header(uint32_t index) const;

    void assemble_block(uint32_t index);
    SourcePosition position_of(ssa::Origin origin) const;
    void set_origin(ssa::Origin origin);

    void set_framed(bool is_framed);
    void enter_frame();
    void leave_frame();
    uint32_t successor(uint32_t index) const;
    void jump_to(uint32_t block);
    CodeLabel trap_label(TrapKind kind);

    void make_moves(uint32_t list);
    void make_ordered_moves();
    void move(Location to, Location from, bool is_scratch_taken = false);
    void move_between_memory(const x86::Mem& to, const x86::Mem& from, bool is_scratch_taken);
    void load_constant(Register to, const MachineConstant& leaf);
    void store_constant(Location to, const MachineConstant& leaf);
    static Symbol symbol_of(const MachineConstant& leaf);

    static x86::Gp general(uint32_t number, unsigned size = 8) { return sized(x86::gpq(number), size); }
    AnyOperand operand_of(Location location, unsigned size = 8);
    AnyOperand operand_of(MachineOperand operand, unsigned size);
    x86::Mem memory_of(const MachineAddress& address, unsigned size);
    Location location_of(MachineOperand operand) const;
    const MachineAddress& address() const { return function_.address_of(*current_); }
    Location result() const { return function_.mentions_of(*current_).back().location; }
    /// Emits the instruction that accesses the current one's memory operand, if it has one.
    void emit_access(Inst id, const AnyOperand& first, const AnyOperand& second = {}, const AnyOperand& third = {});

    // assemble_instructions.cpp
    void assemble(const MachineInstruction& instruction);
    void assemble_plain();
    void assemble_two_address();
    void assemble_add();
    void assemble_shift();
    void assemble_division();
    void assemble_count_zeros();
    void assemble_float_to_int();
    void assemble_test();
    void assemble_set_condition();
    void assemble_select();
    void assemble_branch();
    void assemble_small_block();
    void pass_arguments();
    void assemble_call();
    void assemble_switch();
    bool reads_register(MachineOperand operand, Location place) const;

    Emitter& emitter_;
    const MachineFunction& function_;
    const OptimisedFrame& frame_;
    const Module& module_;
    std::vector<CodeLabel> labels_;
    std::vector<uint32_t> destination_;  // For an empty block, where a jump to it really goes.
    std::vector<bool> is_aligned_ = std::vector<bool>(function_.blocks.size());
    std::vector<TrapStub> trap_stubs_;
    MoveOrderer orderer_;
    UnwindState framed_state_;
    bool is_framed_ = false;
    uint32_t next_block_ = kNone;
    uint32_t block_ = 0;
    const MachineInstruction* current_ = nullptr;
    KnownFlags flags_;
    KnownFlags flags_before_;
    bool keeps_flags_ = false;
};

}  // namespace tenon::x64
