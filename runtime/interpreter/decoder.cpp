// Turns one function's instructions into ops. Most become one op. An operand that the handler cannot take as it is (a
// constant on the left, or a variable that lives in frame memory) goes through a scratch slot, with an op before or
// after. An `element` joins the load or store that follows it. No decision looks further than that: this is no
// optimiser.
#include <algorithm>
#include <utility>

#include "runtime/interpreter/handlers.h"
#include "runtime/interpreter/machine.h"

namespace tenon::interpreter {
namespace {

using handlers::Addressing;
using handlers::From;

/// The least gap between a frame's pieces. It is narrow where a deep recursion could multiply it.
uint64_t least_gap(const Function& function, bool is_entry) {
    const auto is_call = [](const Instruction& instruction) {
        return instruction.opcode == Opcode::Call || instruction.opcode == Opcode::CallIndirect;
    };
    const bool may_recurse = !is_entry && std::any_of(function.code.begin(), function.code.end(), is_call);
    return may_recurse || function.objects.size() + function.variables.size() > 10'000 ? kRedZone : 256;
}

void plan_shadow(FrameLayout& layout) {
    constexpr uint32_t kSmallPiece = 64;
    constexpr uint64_t kAllAccessible = 0x0101010101010101U * kReadWrite;
    for (const FrameLayout::Piece& piece : layout.pieces) {
        if (piece.size > kSmallPiece) {
            layout.large_pieces.push_back(piece);
            continue;
        }
        for (uint32_t done = 0; done < piece.size; done += 8) {
            const uint32_t spare_bytes = 8 - std::min(piece.size - done, 8U);
            layout.shadow_words.push_back({piece.offset + done, kAllAccessible >> (8 * spare_bytes)});
        }
    }
}

FrameLayout lay_out_frame(const Function& function, const FunctionFacts& facts, bool is_entry) {
    FrameLayout layout;
    const uint64_t gap = least_gap(function, is_entry);
    uint64_t next = 16;  // After the link of the `FrameQueue`.
    const auto add = [&](uint32_t size, const LocalName& name) {
        layout.pieces.push_back({next, size, &name});
        layout.size = next + size;
        next += round_up(size + std::clamp<uint64_t>(size / 4, gap, kPageSize), 16);
    };
    for (const FrameObject& object : function.objects) add(object.size, object.name);
    layout.variable_piece.resize(function.variables.size(), kNone);
    for (uint32_t slot = 0; slot < function.variables.size(); ++slot) {
        if (!facts.variables[slot].address_taken) continue;
        layout.variable_piece[slot] = layout.pieces.size();
        add(size_of(function.variables[slot].type), function.variables[slot].name);
    }
    plan_shadow(layout);
    return layout;
}

bool fits(int64_t offset, Type type, uint64_t extent) {
    return offset >= 0 && offset + uint64_t{size_of(type)} <= extent;
}

class Decoder {
public:
    Decoder(Machine& machine, Code& code)
        : machine_(machine),
          code_(code),
          function_(machine.module.functions[code.function]),
          facts_(machine.verified.facts(code.function)),
          observed_(machine.observer.is_active()) {}

    void run() {
        code_.layout = lay_out_frame(function_, facts_, code_.function == machine_.module.entry);
        code_.finished_frames.delay = std::min<uint64_t>(32, (1 << 20) / (code_.layout.size + 1));
        find_jump_targets();
        emit_prologue();
        for (index_ = 0; index_ < function_.code.size(); ++index_) {
            first_op_.resize(index_ + 1, code_.ops.size());
            decode_next();
        }
        link_jumps();
        code_.entry = code_.ops.data();
    }

private:
    /// Where a load or a store goes.
    struct Place {
        Addressing addressing = Addressing::Offset;
        Op fields;
    };

    struct Jump {
        uint32_t op = 0;
        uint32_t label = 0;
        uint32_t table = kNone;
    };

    void find_jump_targets() {
        is_jump_target_.resize(function_.code.size());
        for (const Instruction& instruction : function_.code) {
            if (instruction.opcode == Opcode::Jump) is_jump_target_[instruction.operands[0].bits] = true;
            if (instruction.opcode == Opcode::Branch || instruction.opcode == Opcode::JumpTable) {
                is_jump_target_[instruction.operands[2].bits] = true;
            }
        }
        for (const std::vector<uint32_t>& table : function_.jump_tables) {
            for (const uint32_t label : table) is_jump_target_[label] = true;
        }
    }

    void emit_prologue() {
        if (!code_.layout.pieces.empty()) emit({handlers::open_frame_memory});
        if (observed_) emit({handlers::observe_entry});
        for (uint32_t slot = 0; slot < function_.variables.size(); ++slot) {
            const bool is_parameter = slot < function_.signature.parameters.size();
            const bool starts_at_zero = !is_parameter && facts_.variables[slot].is_captured();
            if (starts_at_zero) emit({handlers::move(From::Constant), slot});
            if (is_parameter || starts_at_zero) write_back(slot);
        }
    }

    void decode_next() {
        if (is_jump_target_[index_]) object_slot_ = kNone;
        scratch_used_ = 0;
        const bool joins = !observed_ && joins_next_access();
        if (machine_.options.max_steps != 0) emit({handlers::count_steps, index_, joins ? 2U : 1U});
        if (observed_) emit({handlers::observe_before, index_});
        if (joins) ++index_;

        const Instruction& instruction = function_.code[index_];
        if (joins) {
            emit_access(instruction, indexed_place(function_.code[index_ - 1]));
        } else if (observed_ || !needs_no_op(instruction)) {
            emit_instruction(instruction);
        }
        const bool has_result = describe(instruction.opcode).operands[0].role == Role::Result;
        if (has_result) write_back(instruction.operands[0].bits);
        track_object_slot(instruction, joins);
        if (machine_.options.trace && (has_result || instruction.opcode == Opcode::Syscall)) {
            emit({handlers::observe_after, index_});
        }
    }

    /// A conversion that leaves its slot as it is, or an object's address that only serves to load over itself.
    bool needs_no_op(const Instruction& instruction) const {
        const Operand result = instruction.operands[0];
        if (result.bits < function_.variables.size()) return false;
        if (instruction.opcode == Opcode::Convert) {
            return instruction.operands[1] == result && size_of(instruction.type) == sizeof(Word) &&
                   instruction.type != Type::F64 && instruction.source_type != Type::F64;
        }
        if (instruction.opcode != Opcode::ObjectAddress || is_jump_target_[index_ + 1]) return false;
        const Instruction& load = function_.code[index_ + 1];
        return load.opcode == Opcode::Load && load.operands[0] == result && load.operands[1] == result &&
               fits(load.operands[2].as_immediate(), load.type, function_.objects[instruction.operands[1].bits].size);
    }

    void emit_instruction(const Instruction& instruction) {
        const auto [first, second, third, fourth] = instruction.operands;
        const Type type = instruction.type;
        switch (instruction.opcode) {
        case Opcode::Move:
        case Opcode::Bitcast: return emit_with_last(handlers::move(from(second)), {.a = first.bits}, second);
        case Opcode::Add:
        case Opcode::Sub:
        case Opcode::Mul:
        case Opcode::Div:
        case Opcode::Rem:
        case Opcode::And:
        case Opcode::Or:
        case Opcode::Xor:
        case Opcode::Shl:
        case Opcode::Shr:
        case Opcode::Rotl:
        case Opcode::Rotr: return emit_binary(instruction);
        case Opcode::Neg:
        case Opcode::Not:
        case Opcode::Popcount:
        case Opcode::Clz:
        case Opcode::Ctz:
        case Opcode::Sqrt:
        case Opcode::Floor:
        case Opcode::Ceil:
        case Opcode::Abs: return emit({handlers::unary(instruction.opcode, type), first.bits, in_slot(second)});
        case Opcode::Convert:
            return emit({handlers::convert(type, instruction.source_type), first.bits, in_slot(second)});
        case Opcode::Compare:
            return emit_with_last(handlers::compare(instruction.condition, type, from(third)),
                                  {.a = first.bits, .b = in_slot(second)}, third);
        case Opcode::Load: return emit_access(instruction, place(second, third.as_immediate(), type, kRead));
        case Opcode::Store: return emit_access(instruction, place(first, second.as_immediate(), type, kWrite));
        case Opcode::Element: return emit_element(instruction);
        case Opcode::Address: return emit_local_address(first, *code_.layout.piece_of(second.bits));
        case Opcode::ObjectAddress: return emit_local_address(first, code_.layout.pieces[second.bits]);
        case Opcode::CopyMemory: return emit({handlers::copy_memory, in_slot(first), in_slot(second), in_slot(third)});
        case Opcode::FillMemory: return emit({handlers::fill_memory, in_slot(first), in_slot(second), in_slot(third)});
        case Opcode::LoadOuter:
        case Opcode::StoreOuter:
        case Opcode::AddressOuter: return emit_outer(instruction);
        case Opcode::Jump: emit({handlers::jump}); return jump_to(first);
        case Opcode::Branch:
            emit_with_last(handlers::branch(instruction.condition, type, from(second)), {.b = in_slot(first)}, second);
            return jump_to(third);
        case Opcode::JumpTable: emit({handlers::jump_table, in_slot(first)}); return jump_to(third, second.bits);
        case Opcode::Call: return emit_call(first.bits, second.bits);
        case Opcode::CallIndirect: return emit({handlers::call_indirect, first.bits, in_slot(second), third.bits});
        case Opcode::Syscall: return emit({handlers::system_call, first.bits, second.bits, third.bits});
        case Opcode::Return:
        case Opcode::ReturnVoid: return emit_return(instruction);
        case Opcode::CheckBounds:
            return emit_with_last(handlers::check_bounds(from(second)), {.b = in_slot(first)}, second);
        case Opcode::Trap: return emit({handlers::trap, first.bits});
        case Opcode::Breakpoint: return emit({handlers::trap, static_cast<uint32_t>(TrapKind::Breakpoint)});
        case Opcode::Arguments:
            return emit({.handler = handlers::move(From::Constant), .a = first.bits, .constant = machine_.arguments});
        case Opcode::GuardedAlloc: return emit({handlers::guarded_alloc, first.bits, in_slot(second)});
        case Opcode::GuardedFree: return emit({handlers::guarded_free, first.bits, in_slot(second)});
        }
    }

    // Operands

    static From from(Operand value) { return value.is_constant() ? From::Constant : From::Slot; }
    const Constant& constant_of(Operand value) const { return machine_.module.constants[value.constant_index()]; }
    Word word_of(Operand value) const { return machine_.value_of(constant_of(value)); }
    uint32_t scratch_slot() { return facts_.slot_count + scratch_used_++; }

    /// A slot that holds the value. A variable that lives in memory is brought into its own, otherwise idle, slot.
    uint32_t in_slot(Operand value) {
        if (value.is_constant()) {
            const uint32_t slot = scratch_slot();
            emit({.handler = handlers::move(From::Constant), .a = slot, .constant = word_of(value)});
            return slot;
        }
        if (const FrameLayout::Piece* piece = code_.layout.piece_of(value.bits)) {
            const Handler load = handlers::load(function_.variables[value.bits].type, Addressing::Local);
            emit({.handler = load, .a = value.bits, .constant = piece->offset});
        }
        return value.bits;
    }

    void write_back(uint32_t slot) {
        if (const FrameLayout::Piece* piece = code_.layout.piece_of(slot)) {
            const Handler store = handlers::store(function_.variables[slot].type, Addressing::Local, From::Slot);
            emit({.handler = store, .a = slot, .constant = piece->offset});
        }
    }

    void emit(const Op& op) {
        code_.ops.push_back(op);
        code_.instruction_of_op.push_back(index_);
    }

    void emit_with_last(Handler handler, Op op, Operand last) {
        op.handler = handler;
        if (last.is_constant()) {
            op.constant = word_of(last);
        } else {
            op.c = in_slot(last);
        }
        emit(op);
    }

    void emit_binary(const Instruction& instruction) {
        auto [result, left, right, unused] = instruction.operands;
        if (left.is_constant() && describe(instruction.opcode).has(kCommutative)) std::swap(left, right);
        emit_with_last(handlers::binary(instruction.opcode, instruction.type, from(right)),
                       {.a = result.bits, .b = in_slot(left)}, right);
    }

    // Memory

    /// The bytes that may be accessed at a constant address without asking.
    uint64_t static_extent(const Constant& constant, Access access) const {
        if (constant.kind == Constant::Kind::String && access == kRead) {
            return machine_.module.strings[constant.bits].size() + 1;
        }
        if (constant.kind != Constant::Kind::Global) return 0;
        const Global& global = machine_.module.globals[constant.bits];
        return global.read_only && access == kWrite ? 0 : global.size;
    }

    Place place(Operand address, int64_t offset, Type type, Access access) {
        if (address.is_constant() && fits(offset, type, static_extent(constant_of(address), access))) {
            return {Addressing::Static, {.constant = word_of(address) + offset}};
        }
        if (!address.is_constant() && address.bits == object_slot_ && fits(offset, type, object_->size)) {
            return {Addressing::Local, {.constant = object_->offset + offset}};
        }
        return {Addressing::Offset, {.b = in_slot(address), .constant = static_cast<Word>(offset)}};
    }

    /// Remembers which slot last got the address of a frame object, for as long as it is sure to hold it.
    void track_object_slot(const Instruction& instruction, bool joined) {
        const Operand first = instruction.operands[0];
        const Role role = describe(instruction.opcode).operands[0].role;
        if (role == Role::CallBase || (role == Role::Result && first.bits == object_slot_) ||
            (joined && function_.code[index_ - 1].operands[0].bits == object_slot_)) {
            object_slot_ = kNone;
        }
        if (instruction.opcode == Opcode::ObjectAddress && code_.layout.piece_of(first.bits) == nullptr) {
            object_slot_ = first.bits;
            object_ = &code_.layout.pieces[instruction.operands[1].bits];
        }
    }

    bool joins_next_access() const {
        const Instruction& element = function_.code[index_];
        if (element.opcode != Opcode::Element || is_jump_target_[index_ + 1]) return false;
        const Instruction& access = function_.code[index_ + 1];
        if (access.opcode != Opcode::Load && access.opcode != Opcode::Store) return false;
        const unsigned address = access.opcode == Opcode::Load ? 1 : 0;
        return access.operands[address] == element.operands[0] && access.operands[address + 1].bits == 0 &&
               element.operands[3].bits == size_of(access.type) && !element.operands[2].is_constant() &&
               code_.layout.piece_of(element.operands[0].bits) == nullptr;
    }

    Place indexed_place(const Instruction& element) {
        const auto [result, base, index, scale] = element.operands;
        if (base.is_constant()) {
            return {Addressing::StaticIndexed, {.c = in_slot(index), .d = result.bits, .constant = word_of(base)}};
        }
        return {Addressing::Indexed, {.b = in_slot(base), .c = in_slot(index), .d = result.bits}};
    }

    /// A load or a store, of the program's memory or of an outer variable that lives there.
    void emit_access(const Instruction& instruction, Place place) {
        const Operand value = instruction.operands[2];
        Op& op = place.fields;
        if (instruction.opcode == Opcode::Load || instruction.opcode == Opcode::LoadOuter) {
            op.handler = handlers::load(instruction.type, place.addressing);
            op.a = instruction.operands[0].bits;
        } else if (value.is_constant() && word_of(value) == wrap<int32_t>(word_of(value))) {
            op.handler = handlers::store(instruction.type, place.addressing, From::Constant);
            op.a = static_cast<uint32_t>(word_of(value));
        } else {
            op.handler = handlers::store(instruction.type, place.addressing, From::Slot);
            op.a = in_slot(value);
        }
        emit(op);
    }

    void emit_element(const Instruction& instruction) {
        const auto [result, base, index, scale] = instruction.operands;
        if (index.is_constant()) {
            const Word offset = word_of(index) * wrap<int32_t>(scale.bits);
            return emit(
                {handlers::binary(Opcode::Add, Type::U64, From::Constant), result.bits, in_slot(base), 0, 0, offset});
        }
        Op op{.handler = handlers::element(from(base)), .a = result.bits, .c = in_slot(index), .d = scale.bits};
        if (base.is_constant()) {
            op.constant = word_of(base);
        } else {
            op.b = in_slot(base);
        }
        emit(op);
    }

    void emit_local_address(Operand result, const FrameLayout::Piece& piece) {
        emit({.handler = handlers::local_address, .a = result.bits, .constant = piece.offset});
    }

    /// The functions around this one are running, so they have been decoded.
    void emit_outer(const Instruction& instruction) {
        const bool is_store = instruction.opcode == Opcode::StoreOuter;
        const uint32_t level = instruction.operands[is_store ? 0 : 1].bits;
        const uint32_t slot = instruction.operands[is_store ? 1 : 2].bits;
        FunctionId owner = code_.function;
        for (uint32_t step = 0; step < level; ++step) owner = machine_.module.functions[owner].parent;

        const FrameLayout::Piece* piece = machine_.code_of(owner).layout.piece_of(slot);
        if (piece == nullptr) {
            if (is_store) return emit({handlers::store_outer, in_slot(instruction.operands[2]), level, slot});
            return emit({handlers::load_outer, instruction.operands[0].bits, level, slot});
        }
        const bool wants_address = instruction.opcode == Opcode::AddressOuter;
        const uint32_t address = wants_address ? instruction.operands[0].bits : scratch_slot();
        emit({.handler = handlers::outer_address, .a = address, .b = level, .constant = piece->offset});
        if (!wants_address) emit_access(instruction, {Addressing::Offset, {.b = address}});
    }

    // Control

    void emit_call(uint32_t base, FunctionId callee) {
        const Function& function = machine_.module.functions[callee];
        if (function.linkage == Linkage::Extern) return emit({.handler = handlers::call_extern, .c = callee});
        Op op{function.parent == kNone ? handlers::call : handlers::call_nested, base,
              facts_.depth + 1 - machine_.verified.facts(callee).depth};
        op.callee = &machine_.code_of(callee);
        emit(op);
    }

    void emit_return(const Instruction& instruction) {
        // The memory keeps its contents when it is closed, so a variable can still be fetched from it afterwards.
        if (!code_.layout.pieces.empty()) emit({handlers::close_frame_memory});
        if (instruction.opcode == Opcode::ReturnVoid) return emit({handlers::return_void});
        emit_with_last(handlers::return_value(from(instruction.operands[0])), {}, instruction.operands[0]);
    }

    /// Gives the op just emitted its destination, once all ops have their addresses.
    void jump_to(Operand label, uint32_t table = kNone) {
        jumps_.push_back({static_cast<uint32_t>(code_.ops.size() - 1), label.bits, table});
    }

    void link_jumps() {
        const auto op_at = [&](uint32_t label) { return &code_.ops[first_op_[label]]; };
        for (const std::vector<uint32_t>& labels : function_.jump_tables) {
            std::vector<Op*>& table = code_.jump_tables.emplace_back();
            for (const uint32_t label : labels) table.push_back(op_at(label));
        }
        for (const Jump& jump : jumps_) {
            Op& op = code_.ops[jump.op];
            op.target = op_at(jump.label);
            if (jump.table == kNone) continue;
            op.b = jump.table;
            op.constant = code_.jump_tables[jump.table].size();
        }
    }

    Machine& machine_;
    Code& code_;
    const Function& function_;
    const FunctionFacts& facts_;
    const bool observed_;

    uint32_t index_ = 0;
    uint32_t scratch_used_ = 0;
    uint32_t object_slot_ = kNone;
    const FrameLayout::Piece* object_ = nullptr;
    std::vector<bool> is_jump_target_;
    std::vector<uint32_t> first_op_;
    std::vector<Jump> jumps_;
};

}  // namespace

void decode(Machine& machine, Code& code) { Decoder(machine, code).run(); }

}  // namespace tenon::interpreter
