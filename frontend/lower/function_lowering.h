// One checked function to frame IR. Everything goes through `deliver`, which computes an expression and leaves its
// value where a `Target` says, so that a result goes straight to its variable and an `if` to wherever its arms should.
//
// Temporaries are a stack, whose first free one is `top_`. A slot target is written only by the last instruction on
// each path; so it may be a variable that the expression still reads, or the free temporary that it uses on the way.
// Code that cannot be reached is not emitted.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "frontend/lower/module_lowering.h"
#include "vm_ir/trap.h"

namespace tenon::frontend {

class FunctionLowering {
public:
    FunctionLowering(ModuleLowering& module, FunctionBinding& function, const Hooks& hooks)
        : module_(module), function_(function), hooks_(hooks), code_(module.builder(), module.function_id(function)) {}

    void run();

private:
    struct Address {
        Operand base;  ///< A pointer, or a frame object.
        int32_t offset = 0;
        bool is_object = false;
    };

    struct Target {
        enum class Kind : uint8_t {
            Discard,
            Slot,    ///< For a scalar.
            Leaves,  ///< For a small aggregate: the free temporaries.
            Memory,  ///< For an aggregate: memory that nothing else can see yet.
            Return,
        };

        Kind kind = Kind::Discard;
        Address where;

        static Target slot(Operand slot) { return {Kind::Slot, {slot}}; }
        static Target memory(Address address) { return {Kind::Memory, address}; }
    };
    static constexpr Target::Kind kDiscard = Target::Kind::Discard;

    enum class Exit : uint8_t { Return, Break, Continue };
    struct Deferred {
        const Expr* form;
        /// For each `Exit`, the code that runs this and the ones before it and then leaves, once there is such code.
        std::array<Label, 3> exits{};
    };
    struct Loop {
        Label on_break;
        Label on_continue;
        size_t deferred_outside = 0;
    };
    struct LargeTemporary {
        TypeRef type;
        Operand object;
    };

    // ---- function_lowering.cpp: the frame, and emitting
    void place_variables();
    void place_parameter(VariableBinding& variable, uint32_t& next_slot);
    void place_variable(VariableBinding& variable);
    void receive_parameters();
    LocalName name_of_variable(const VariableBinding& variable);
    void set_scope(const VariableBinding& variable, uint32_t LocalName::*bound, uint32_t offset);
    Operand add_slot(Type type, LocalName&& name = {});
    Operand add_object(TypeRef type, LocalName name);
    Address temporary_object(TypeRef type);
    void release_temporary_objects(size_t mark);
    void check_frame_size();

    Operand free_temporary() const { return FunctionBuilder::temporary(top_); }
    Operand take_temporary() {
        most_temporaries_ = std::max(most_temporaries_, top_ + 1);
        return FunctionBuilder::temporary(top_++);
    }
    Operand integer(int64_t value) { return module_.builder().integer(value); }
    Operand zero(Type type) { return type == Type::F64 ? module_.builder().floating(0) : integer(0); }
    void at(const Expr& origin) { code_.set_position(origin.position); }
    void emit(const Instruction& instruction) {
        if (is_reachable_) code_.emit(instruction);
    }
    void emit(Opcode opcode, Type type, Operand first = {}, Operand second = {}, Operand third = {},
              Operand fourth = {}) {
        emit({opcode, type, Type::Void, Condition::Eq, {first, second, third, fourth}});
    }
    void move(Type type, Operand to, Operand from) {
        if (to != from) emit(Opcode::Move, type, to, from);
    }
    void convert(Type to, Type from, Operand result, Operand value) {
        emit({Opcode::Convert, to, from, Condition::Eq, {result, value}});
    }
    void trap(TrapKind kind);
    Label new_label();
    void bind(Label label);
    void jump(Label label);
    void branch(Condition condition, Type type, Operand left, Operand right, Label label);

    // ---- values.cpp: scalars
    void deliver(const Expr& value, Target target);
    void discard(const Expr& value);
    Operand operand(const Expr& value);
    Operand operand_before(const Expr& value, uint16_t later_flags);
    Operand pinned(Operand value, Type type, uint16_t later_flags);
    bool is_local_slot(const Expr& value) const;
    void compute(const Expr& value, Operand result);
    void compute_chain(const Expr& chain, Operand result);
    void compute_comparison(const Expr& value, Operand result);
    void compute_choice(const Expr& value, Operand result);
    void compute_pointer_sum(const Expr& sum, Operand result);
    void compute_pointer_difference(const Expr& difference, Operand result);
    void compute_instruction(const Expr& value, Operand result);
    void push(const Expr& value);
    void call(const Expr& call, Target target);
    void system_call(const Expr& call, Operand result);
    void call_exit_hook(Operand status);

    // ---- memory.cpp: places and aggregates
    Address address(const Expr& value);
    Address variable_address(const Expr& use);
    Address pointer_address(const Expr& pointer);
    Address element_address(const Expr& element);
    Address offset_by(Address address, int64_t bytes);
    Address with_pointer_base(Address address);
    Address pinned(Address address, uint16_t later_flags);
    void pointer_to(Address address, Operand result);
    Operand pointer_to(Address address);
    void load(const Expr& place, Operand result);
    Operand assign_scalar(const Expr& assignment);
    void assign_aggregate(const Expr& assignment, Target target);
    void declare_aggregate(const Expr& declaration, Target target);
    void assign_slice_in_slots(const Expr& assignment);
    static bool is_slice_in_slots(const Expr& value) {
        return value.kind == ExprKind::Variable && value.variable->first_leaf != kNone;
    }
    /// Of a `Field` of such a slice.
    static Operand slot_of_part(const Expr& part) {
        return Operand::slot(part[0].variable->first_leaf + (part.bits == kSliceDataOffset ? 0 : 1));
    }
    std::array<Operand, 2> slice_operands(const Expr& slice, uint16_t later_flags);
    void push_leaves(const Expr& value);
    void push_part_of_slice(const Expr& part);
    void load_leaves(TypeRef type, Address from, uint32_t first_temporary);
    void store_leaves(TypeRef type, Address to, Operand first_leaf);
    void store_padding(TypeRef type, Address to);
    void build(const Expr& value, Address to);
    void read_aggregate(TypeRef type, Address from, uint32_t first_temporary, Target target);
    Operand level_of(const VariableBinding& variable) const {
        return Operand::number(function_.depth - variable.owner->depth);
    }

    // ---- control.cpp
    void block(const Expr& block, Target target);
    void begin_scope(const VariableBinding& variable);
    void end_scopes(size_t mark, uint32_t offset);
    void branch_if(const Expr& condition, bool is_true, Label label);
    void choose(const Expr& choice, Target target);
    void switch_on(const Expr& choice, Target target);
    void dispatch(Operand key, Type type, std::span<const SwitchCase> cases, std::span<const Label> arms,
                  Label otherwise);
    void loop(const Expr& loop);
    void assertion(const Expr& assertion);
    void return_value(const Expr& value);
    void emit_return(Operand value);
    void leave(Exit exit);
    std::optional<Label> plain_exit(const Expr& form) const;

    ModuleLowering& module_;
    FunctionBinding& function_;
    const Hooks& hooks_;
    FunctionBuilder code_;

    uint32_t top_ = 0;
    uint32_t most_temporaries_ = 0;
    bool is_reachable_ = true;
    std::vector<uint8_t> is_jumped_to_;  ///< For each label.
    std::vector<uint8_t> is_exposed_;    ///< For each variable: whether a call or a store can change it.
    uint64_t object_bytes_ = 0;
    std::vector<LargeTemporary> busy_objects_;
    std::unordered_map<TypeRef, std::vector<Operand>> spare_objects_;
    std::vector<const VariableBinding*> in_scope_;
    std::vector<Deferred> deferred_;
    Loop loop_;
    std::optional<Operand> result_variable_;  ///< Holds a scalar result while deferred forms run.
};

}  // namespace tenon::frontend
