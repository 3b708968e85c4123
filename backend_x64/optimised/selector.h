// Instruction selection. Nodes are visited last to first, so a node's users have already said whether they want its
// value or have absorbed it: an address into a memory operand, a load into the operation that uses it, a comparison
// into its branch. selector.cpp has the walk and the operands, select_arithmetic.cpp and select_control.cpp the nodes,
// and select_numbering.cpp gives the result its final numbers.
#pragma once

#include <functional>
#include <vector>

#include "backend_x64/optimised/machine.h"
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/program.h"

namespace tenon::x64 {

class Selector {
public:
    /// The registers that a call of a function may change.
    using ClobbersOf = std::function<RegisterSet(FunctionId)>;

    Selector(ssa::Unit& unit, const CompileOptions& options, ClobbersOf clobbers_of);

    MachineFunction run() &&;

private:
    using Node = ssa::Node;
    using Op = ssa::Op;

    struct ValueInfo {
        uint32_t uses = 0;
        uint32_t address_uses = 0;
        uint32_t effects_before = 0;  // Counts whatever a load may not be moved past.
        uint32_t order = 0;
        ValueId stepped = kNone;   // For a phi: itself plus a constant, which a back edge brings to it.
        uint8_t wanted_bytes = 0;  // How many of its low bytes matter to the users so far; 0 if it has none.
    };

    /// Of the graph's values, and of the temporaries that follow them.
    struct ValueKind {
        bool is_float = false;
        bool is_constant = false;
        bool is_mentioned = false;
    };

    void survey();
    void select(ValueId value);
    void select_entry();
    void select_block(BlockId block);

    // An instruction is built up in `next_`, and `finish` adds it to the list.
    void finish(Form form, Inst id = Inst::kIdNone);
    void finish_with_result(Form form, Inst id, ValueId result, Location wanted = {});
    /// For a mention that no operand refers to. Only these may be many.
    Mention& add_mention(ValueId value, bool needs_register, Location wanted);
    MachineOperand mention(ValueId value, bool needs_register, Location wanted = {});
    MachineOperand immediate(int64_t value);
    bool is_needed(ValueId value) const { return info_[value].wanted_bytes != 0; }
    /// Says that the instruction looks at only this many bytes of the operand.
    MachineOperand low_bytes(MachineOperand operand, unsigned bytes);
    MachineOperand in_register(ValueId value);
    /// A register, a spill slot, or a number in read-only data.
    MachineOperand register_or_memory(ValueId value);
    /// Like the last, but absorbs a load of `size` bytes if it can.
    MachineOperand register_or_load(ValueId value, unsigned size);
    /// Like the last, or an immediate.
    MachineOperand any_source(ValueId value, unsigned size);
    void make_late(MachineOperand operand);
    ValueId new_temporary(bool is_float);
    std::optional<int64_t> immediate_of(ValueId value, unsigned size = 8) const;

    bool is_absorbable(ValueId value, Op op) const;
    bool is_absorbable_load(ValueId value) const;
    bool may_fault(const Node& access) const;
    MachineOperand memory_of(ValueId access);
    MachineOperand memory_at(const MachineAddress& address);
    MachineOperand address_of(ValueId pointer, int64_t displacement);
    MachineOperand address_of_sum(ValueId base, ValueId index, int64_t displacement);
    bool fits_as_symbol(ValueId value, int64_t displacement, bool with_registers) const;
    std::optional<uint8_t> scale_of(ValueId value) const;
    ValueId latest_counter(ValueId value, unsigned shift, int64_t& displacement) const;

    // select_arithmetic.cpp. `size` is 4 where only the low half of the result is wanted, zero-extended.
    bool select_integer(const Node& node, ValueId result, unsigned size);
    void select_binary(Inst id, const Node& node, ValueId result, unsigned size);
    void select_unary(Inst id, ValueId value, ValueId result, unsigned size);
    void select_count_zeros(const Node& node, ValueId result);
    void select_add(const Node& node, ValueId result, unsigned size);
    void select_multiply(const Node& node, ValueId result, unsigned size);
    void select_shift(Inst id, ValueId value, ValueId count, ValueId result, unsigned size);
    void select_shift_and_add(ValueId value, int64_t factor, ValueId result, unsigned size);
    void select_rotate(const Node& node, ValueId result);
    void select_wide(const Node& node, ValueId result);
    void select_extend(const Node& node, ValueId result);
    void select_widening(Type type, MachineOperand source, ValueId result);
    void select_plain(Inst id, ValueId value, ValueId result);
    void select_float(const Node& node, ValueId result);
    void select_store(const Node& node);
    bool select_update_in_memory(const Node& store);

    // select_control.cpp
    void select_test(ValueId condition);
    void select_comparison(const Node& compare, bool may_absorb);
    void select_float_comparison(const Node& compare);
    void select_choice(const Node& node, ValueId result);
    bool select_extreme(const Node& node, ValueId result);
    void select_bounds_check(const Node& node);
    void select_memory_routine(const Node& node);
    void select_call(const Node& node, ValueId result);
    void select_syscall(const Node& node, ValueId result);
    void select_terminator(const Node& node);
    bool is_tail_call(ValueId value) const;
    std::vector<Location> argument_locations(const Signature& signature, bool has_link, Location::Kind on_stack) const;

    // select_numbering.cpp
    void put_in_order();
    std::vector<ValueId> number_values();
    void rename_values(const std::vector<ValueId>& numbers);

    ssa::Unit& unit_;
    ssa::Graph& graph_;
    const CompileOptions& options_;
    ClobbersOf clobbers_of_;
    MachineFunction function_;
    std::vector<BlockId> order_;
    const ssa::ControlFlow& flow_;
    ssa::MemoryModel memory_;
    bool objects_escape_;
    std::vector<ValueInfo> info_;
    std::vector<ValueKind> kinds_;

    ValueId current_ = kNone;
    MachineInstruction next_;
    std::vector<Mention> next_mentions_;
};

}  // namespace tenon::x64
