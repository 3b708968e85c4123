#include "backend_x64/optimised/assembler.h"

#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::x64 {
namespace {

constexpr uint32_t kFunctionAlignment = 16;
constexpr uint32_t kLoopAlignment = 32;
constexpr uint32_t kMaxLoopPadding = 18;  // Two NOPs, which run each time the loop is entered.

}  // namespace

FunctionAssembler::FunctionAssembler(Emitter& emitter, const MachineFunction& function, const OptimisedFrame& frame)
    : emitter_(emitter), function_(function), frame_(frame), module_(emitter.context().module.module()) {
    for (const Register number : frame.saved) framed_state_.saved_at[number] = framed_state_.cfa_offset += 8;
    framed_state_.cfa_offset += frame.size;
}

FunctionCode FunctionAssembler::run() && {
    emitter_.begin(Symbol::function(function_.id), kFunctionAlignment);
    if (emitter_.context().options.debug_info) {
        for (const ssa::InlineSite& site : function_.inline_sites)
            emitter_.add_inline_site({site.callee, position_of(site.call), site.call.site});
    }
    emitter_.set_position(module_.functions[function_.id].position);
    const std::vector<uint32_t> order = order_blocks();
    for (size_t index = 0; index < order.size(); ++index) {
        next_block_ = index + 1 < order.size() ? order[index + 1] : kNone;
        assemble_block(order[index]);
    }
    for (const TrapStub& stub : trap_stubs_) {
        emitter_.bind(stub.label);
        set_framed(stub.is_framed);
        set_origin(stub.origin);
        emitter_.trap(stub.kind);
    }
    return emitter_.finish();
}

bool FunctionAssembler::is_empty(uint32_t index) const {
    const MachineBlock& block = function_.blocks[index];
    if (block.last != block.first + 1 || function_.instructions[block.last].form != Form::Jump) return false;
    const auto is_like_this = [&](uint32_t other) { return frame_.is_framed[other] == frame_.is_framed[index]; };
    return function_.moves[block.first * 2].empty() && function_.moves[block.last * 2].empty() &&
           function_.moves[block.last * 2 + 1].empty() && is_like_this(block.successors[0]) &&
           (block.predecessors.size() != 1 || is_like_this(block.predecessors[0]));
}

// A block that ends a loop with a jump can do without it by standing just before the header, provided that the branch
// before it then falls through to the loop's exit.
bool FunctionAssembler::is_better_before_header(uint32_t index) const {
    const MachineBlock& block = function_.blocks[index];
    if (block.is_out_of_line || function_.blocks[block.successors[0]].loop != block.loop || block.loop == kNone)
        return false;
    uint32_t before = index - 1;
    if (is_empty(before) && function_.blocks[before].predecessors.size() == 1)
        before = function_.blocks[before].predecessors[0];
    const auto& successors = function_.blocks[before].successors;
    const auto leaves = [&](uint32_t next) { return function_.blocks[next].loop != block.loop; };
    const bool is_last = index + 1 == function_.blocks.size() || leaves(index + 1);
    return is_last && successors.size() == 2 && std::any_of(successors.begin(), successors.end(), leaves);
}

// Empty blocks are left out.
std::vector<uint32_t> FunctionAssembler::order_blocks() {
    const auto count = static_cast<uint32_t>(function_.blocks.size());
    destination_.resize(count);
    std::vector<uint32_t> leads_into(count, kNone);
    std::vector<bool> is_placed(count);
    for (uint32_t index = count; index-- > 0;) {
        labels_.push_back(emitter_.new_label());
        const MachineBlock& block = function_.blocks[index];
        destination_[index] = index;
        if (block.successors.size() != 1) continue;
        const uint32_t next = block.successors[0];
        const bool goes_back = next <= index;
        if (is_empty(index) && (!goes_back || !is_empty(next))) {
            destination_[index] = goes_back ? next : destination_[next];
            is_placed[index] = true;
        } else if (next < index && leads_into[next] == kNone && !is_empty(next) && is_better_before_header(index)) {
            leads_into[next] = index;
            is_placed[index] = true;
        }
    }
    std::vector<uint32_t> order;
    for (uint32_t index = 0; index < count; ++index) {
        if (is_placed[index]) continue;
        if (leads_into[index] != kNone) order.push_back(leads_into[index]);
        if (function_.blocks[index].starts_inner_loop)
            is_aligned_[leads_into[index] != kNone ? leads_into[index] : index] = true;
        order.push_back(index);
    }
    return order;
}

void FunctionAssembler::assemble_block(uint32_t index) {
    block_ = index;
    const MachineBlock& block = function_.blocks[index];
    if (is_aligned_[index] && !block.is_out_of_line) emitter_.align(kLoopAlignment, kMaxLoopPadding);
    emitter_.bind(labels_[index]);
    flags_ = {};
    // After a branch, setting up the frame falls to the successor; before a jump, to the block that jumps.
    const bool follows_branch = block.predecessors.size() == 1 &&
                                function_.instructions[function_.blocks[block.predecessors[0]].last].form != Form::Jump;
    set_framed(index != 0 && frame_.is_framed[follows_branch ? block.predecessors[0] : index]);
    if (frame_.is_framed[index] && !is_framed_) enter_frame();
    for (uint32_t at = block.first; at <= block.last; ++at) {
        current_ = &function_.instructions[at];
        set_origin(current_->origin);
        make_moves(at * 2);
        if (current_->form == Form::Jump) {
            if (frame_.is_framed[block.successors[0]] && !is_framed_) enter_frame();
            make_moves(at * 2 + 1);
        }
        flags_before_ = std::exchange(flags_, {});
        assemble(*current_);
    }
}

SourcePosition FunctionAssembler::position_of(ssa::Origin origin) const {
    return ssa::position_of(module_, function_.id, function_.inline_sites, origin);
}

void FunctionAssembler::set_origin(ssa::Origin origin) {
    if (origin.instruction == kNone) return;
    emitter_.set_position(position_of(origin), emitter_.context().options.debug_info ? origin.site : kNone);
}

void FunctionAssembler::set_framed(bool is_framed) {
    is_framed_ = is_framed;
    emitter_.set_unwind_state(is_framed ? framed_state_ : UnwindState{});
}

void FunctionAssembler::enter_frame() {
    for (const Register number : frame_.saved) emitter_.push(general(number));
    if (frame_.size != 0) emitter_.grow_stack(frame_.size);
    is_framed_ = true;
}

void FunctionAssembler::leave_frame() {
    if (!std::exchange(is_framed_, false)) return;
    if (frame_.size != 0) emitter_.shrink_stack(frame_.size);
    for (const Register number : ssa::reversed(frame_.saved)) emitter_.pop(general(number));
}

uint32_t FunctionAssembler::successor(uint32_t index) const {
    return destination_[function_.blocks[block_].successors[index]];
}

void FunctionAssembler::jump_to(uint32_t block) {
    if (block != next_block_) emitter_.jump(labels_[block]);
}

CodeLabel FunctionAssembler::trap_label(TrapKind kind) {
    trap_stubs_.push_back({emitter_.new_label(), kind, current_->origin, is_framed_});
    return trap_stubs_.back().label;
}

void FunctionAssembler::make_moves(uint32_t list) {
    if (function_.moves[list].empty()) return;
    for (const Move move : function_.moves[list]) orderer_.add(move);
    make_ordered_moves();
    flags_ = {};
}

void FunctionAssembler::make_ordered_moves() {
    for (const MoveStep& step : orderer_.order()) {
        if (step.exchanges) {
            emitter_.emit(Inst::kIdXchg, operand_of(step.move.to), operand_of(step.move.from));
        } else {
            move(step.move.to, step.move.from, step.is_scratch_taken);
        }
    }
}

void FunctionAssembler::move(Location to, Location from, bool is_scratch_taken) {
    if (to == from) return;
    if (from.kind == Location::Kind::Constant) {
        if (to.is_register()) {
            load_constant(static_cast<Register>(to.index), function_.constant(from.index));
        } else {
            store_constant(to, function_.constant(from.index));
        }
    } else if (to.is_memory() && from.is_memory()) {
        move_between_memory(operand_of(to).as<x86::Mem>(), operand_of(from).as<x86::Mem>(), is_scratch_taken);
    } else {
        const bool to_float = to.is_register() && to.index >= kXmm0;
        const bool from_float = from.is_register() && from.index >= kXmm0;
        const Inst id = to_float && from_float   ? Inst::kIdMovaps
                        : to_float || from_float ? Inst::kIdMovq
                                                 : Inst::kIdMov;
        emitter_.emit(id, operand_of(to), operand_of(from));
    }
}

void FunctionAssembler::move_between_memory(const x86::Mem& to, const x86::Mem& from, bool is_scratch_taken) {
    const AnyOperand scratch = operand_of(Location::in(kScratch));
    if (is_scratch_taken) {
        emitter_.emit(Inst::kIdPush, from);
        emitter_.emit(Inst::kIdPop, to);
    } else {
        emitter_.emit(Inst::kIdMovq, scratch, from);
        emitter_.emit(Inst::kIdMovq, to, scratch);
    }
}

Symbol FunctionAssembler::symbol_of(const MachineConstant& leaf) {
    const auto index = static_cast<uint32_t>(leaf.immediate);
    if (leaf.op == ssa::Op::StringAddress) return Symbol::string(index);
    return leaf.op == ssa::Op::GlobalAddress ? Symbol::global(index) : Symbol::function(index);
}

void FunctionAssembler::load_constant(Register to, const MachineConstant& leaf) {
    const AnyOperand target = operand_of(Location::in(to));
    if (leaf.op == ssa::Op::ObjectAddress) {
        emitter_.emit(Inst::kIdLea, target,
                      x86::ptr(x86::rsp, static_cast<int32_t>(frame_.object_offsets[leaf.immediate])));
    } else if (leaf.op > ssa::Op::Float) {
        emitter_.load_address(general(to), symbol_of(leaf));
    } else if (to >= kXmm0 && leaf.immediate == 0) {
        emitter_.emit(Inst::kIdXorps, target, target);
    } else if (to >= kXmm0) {
        emitter_.emit(Inst::kIdMovsd, target, emitter_.memory(emitter_.literal(leaf.immediate), 8));
    } else if (leaf.immediate == 0 && !keeps_flags_) {
        emitter_.emit(Inst::kIdXor, general(to, 4), general(to, 4));
    } else {
        emitter_.emit(Inst::kIdMov, general(to, static_cast<uint64_t>(leaf.immediate) <= UINT32_MAX ? 4 : 8),
                      Imm(leaf.immediate));
    }
}

// No general register is free here, so an address borrows one while the scratch register keeps its value.
void FunctionAssembler::store_constant(Location to, const MachineConstant& leaf) {
    const Location scratch = Location::in(kScratch);
    if (leaf.op <= ssa::Op::Float && fits_in_32_bits(leaf.immediate)) {
        emitter_.emit(Inst::kIdMov, operand_of(to), Imm(leaf.immediate));
    } else if (leaf.op <= ssa::Op::Float) {
        load_constant(kScratch, leaf);
        move(to, scratch);
    } else {
        move(scratch, Location::in(kRax));
        load_constant(kRax, leaf);
        move(to, Location::in(kRax));
        move(Location::in(kRax), scratch);
    }
}

FunctionAssembler::AnyOperand FunctionAssembler::operand_of(Location location, unsigned size) {
    const auto on_stack = [&](uint32_t offset) { return x86::ptr(x86::rsp, static_cast<int32_t>(offset), size); };
    switch (location.kind) {
    case Location::Kind::InRegister:
        if (location.index >= kXmm0) return x86::xmm(location.index - kXmm0);
        return general(location.index, size);
    case Location::Kind::Slot: return on_stack(frame_.slots_offset + location.index * 8);
    case Location::Kind::Incoming: return on_stack(emitter_.unwind_state().cfa_offset + location.index);
    case Location::Kind::Outgoing: return on_stack(location.index);
    default: return emitter_.memory(emitter_.literal(function_.constant(location.index).immediate), size);
    }
}

FunctionAssembler::AnyOperand FunctionAssembler::operand_of(MachineOperand operand, unsigned size) {
    switch (operand.kind) {
    case MachineOperand::Kind::Mention: return operand_of(location_of(operand), size);
    case MachineOperand::Kind::Immediate: return Imm(current_->immediate);
    case MachineOperand::Kind::Memory: return memory_of(address(), size);
    default: return {};
    }
}

Location FunctionAssembler::location_of(MachineOperand operand) const {
    return operand.kind == MachineOperand::Kind::Mention
               ? function_.mentions[current_->first_mention + operand.mention].location
               : Location{};
}

x86::Mem FunctionAssembler::memory_of(const MachineAddress& address, unsigned size) {
    const x86::Gp index = general(location_of(address.index).index);
    const auto based = [&](const x86::Gp& base, int32_t offset) {
        return address.index ? x86::ptr(base, index, address.shift, offset, size) : x86::ptr(base, offset, size);
    };
    if (address.symbol == kNone) return based(general(location_of(address.base).index), address.displacement);
    const MachineConstant& leaf = function_.constant(address.symbol);
    if (leaf.op == ssa::Op::ObjectAddress) {
        return based(x86::rsp, static_cast<int32_t>(frame_.object_offsets[leaf.immediate]) + address.displacement);
    }
    if (!address.index) return emitter_.memory(symbol_of(leaf), size, address.displacement);
    x86::Mem memory =
        emitter_.absolute(symbol_of(leaf), address.shift == 0 ? x86::ptr(index, 0, size)
                                                              : x86::ptr(uint64_t{0}, index, address.shift, size));
    memory.addOffset(address.displacement);
    return memory;
}

void FunctionAssembler::emit_access(Inst id, const AnyOperand& first, const AnyOperand& second,
                                    const AnyOperand& third) {
    const bool may_fault = address().may_fault;
    if (may_fault) {
        set_origin(address().access);
        emitter_.mark_memory_access();
    }
    emitter_.emit(id, first, second, third);
    if (may_fault) set_origin(current_->origin);
}

}  // namespace tenon::x64
