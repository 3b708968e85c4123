#include "backend_x64/optimised/selector.h"

#include "backend_x64/optimised/layout.h"
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::x64 {
namespace {

bool is_sum(const ssa::Node& node) { return node.op == ssa::Op::Add || node.op == ssa::Op::Offset; }

}  // namespace

Selector::Selector(ssa::Unit& unit, const CompileOptions& options, ClobbersOf clobbers_of)
    : unit_(unit),
      graph_(unit.graph),
      options_(options),
      clobbers_of_(std::move(clobbers_of)),
      order_(lay_out_blocks(unit, function_)),
      flow_(unit.flow()),
      memory_(unit),
      objects_escape_(memory_.any_object_escapes()),
      info_(graph_.value_count()) {}

MachineFunction Selector::run() && {
    survey();
    for (const BlockId block : ssa::reversed(order_)) select_block(block);
    put_in_order();
    rename_values(number_values());
    function_.id = graph_.function;
    function_.objects = graph_.objects;
    function_.inline_sites = graph_.inline_sites;
    function_.switch_tables = graph_.switch_tables;
    return std::move(function_);
}

void Selector::survey() {
    kinds_.reserve(graph_.value_count() + 16);
    for (ValueId value = 0; value < graph_.value_count(); ++value) {
        kinds_.push_back({graph_[value].is_float, is_leaf(graph_[value].op)});
    }
    uint32_t effects = 0;
    uint32_t node_count = 0;
    size_t argument_count = 0;
    size_t access_count = 0;
    for (const BlockId block : order_) {
        for (const ValueId value : graph_.nodes(block)) {
            const Node& node = graph_[value];
            info_[value].order = ++node_count;
            info_[value].effects_before = effects;
            if (node.op == Op::Load ? may_fault(node) : node.op > Op::Load || is_division(node.op)) ++effects;
            if (node.op == Op::Load || node.op == Op::Store) {
                ++info_[node.args[0]].address_uses;
                ++access_count;
            }
            argument_count += node.args.size();
            for (const ValueId argument : node.args) {
                ++info_[argument].uses;
                if (node.op != Op::Phi) continue;
                info_[argument].wanted_bytes = 8;
                const Node& update = graph_[argument];
                if (is_sum(update) && update.args[0] == value && immediate_of(update.args[1]))
                    info_[value].stepped = argument;
            }
        }
    }
    function_.instructions.reserve(node_count + order_.size() + 8);
    function_.mentions.reserve(node_count + argument_count + 8);
    function_.addresses.reserve(access_count + 8);
}

// The instructions and their mentions are listed backwards at first, like the nodes that they come from.
void Selector::select_block(BlockId block) {
    const auto list_backwards = [&](const auto& add_instructions) {
        const ptrdiff_t instructions = std::ssize(function_.instructions);
        const ptrdiff_t mentions = std::ssize(function_.mentions);
        add_instructions();
        std::reverse(function_.instructions.begin() + instructions, function_.instructions.end());
        std::reverse(function_.mentions.begin() + mentions, function_.mentions.end());
    };
    for (current_ = graph_.block(block).last; current_ != kNone; current_ = graph_[current_].previous) {
        list_backwards([&] { select(current_); });
    }
    if (block == ssa::kEntryBlock) list_backwards([&] { select_entry(); });
    finish(Form::Label);
}

void Selector::select(ValueId value) {
    const Node& node = graph_[value];
    // What has users but is not needed has been absorbed.
    if (!is_needed(value) && (is_pure(node.op) || (node.op == Op::Load && info_[value].uses != 0))) return;
    switch (node.op) {
    case Op::Parameter:
    case Op::Phi: break;
    case Op::MulHigh:
    case Op::Div:
    case Op::Rem: select_wide(node, value); break;
    case Op::Extend: select_extend(node, value); break;
    case Op::Compare:
        select_comparison(node, true);
        finish_with_result(Form::SetCondition, next_.id, value);
        break;
    case Op::Select: select_choice(node, value); break;
    case Op::Arguments: finish_with_result(Form::LoadArguments, Inst::kIdMov, value); break;
    case Op::Load: select_widening(node.type, memory_of(value), value); break;
    case Op::Store: select_store(node); break;
    case Op::CopyMemory:
    case Op::FillMemory: select_memory_routine(node); break;
    case Op::Call:
    case Op::CallIndirect: select_call(node, value); break;
    case Op::Syscall: select_syscall(node, value); break;
    case Op::CheckBounds: select_bounds_check(node); break;
    case Op::Breakpoint: finish(Form::Breakpoint); break;
    default:
        if (is_terminator(node.op)) {
            select_terminator(node);
        } else if (!select_integer(node, value, 8)) {
            select_float(node, value);
        }
    }
}

void Selector::select_entry() {
    const Function& self = unit_.module().functions[graph_.function];
    const std::vector<Location> places =
        argument_locations(self.signature, self.parent != kNone, Location::Kind::Incoming);
    for (const ValueId value : graph_.nodes(ssa::kEntryBlock)) {
        if (graph_[value].op != Op::Parameter || !is_needed(value)) continue;
        add_mention(value, false, places[graph_[value].immediate]).role = Mention::Role::Definition;
    }
    finish(Form::Entry);
}

void Selector::finish(Form form, Inst id) {
    next_.form = form;
    next_.id = id;
    if (current_ != kNone) {
        const Node& node = graph_[current_];
        next_.op = node.op;
        next_.type = node.type;
        next_.origin = node.origin;
    }
    next_.mention_count = static_cast<uint32_t>(next_mentions_.size());
    function_.mentions.insert(function_.mentions.end(), next_mentions_.begin(), next_mentions_.end());
    function_.instructions.push_back(std::exchange(next_, {}));
    for (const Mention& mention : next_mentions_) {
        if (mention.role == Mention::Role::Definition || mention.value >= info_.size()) continue;
        info_[mention.value].wanted_bytes = std::max(info_[mention.value].wanted_bytes, mention.bytes);
    }
    next_mentions_.clear();
}

void Selector::finish_with_result(Form form, Inst id, ValueId result, Location wanted) {
    add_mention(result, wanted.kind == Location::Kind::None, wanted).role = Mention::Role::Definition;
    finish(form, id);
}

Mention& Selector::add_mention(ValueId value, bool needs_register, Location wanted) {
    kinds_[value].is_mentioned = true;
    return next_mentions_.emplace_back(Mention{.value = value, .needs_register = needs_register, .wanted = wanted});
}

MachineOperand Selector::mention(ValueId value, bool needs_register, Location wanted) {
    add_mention(value, needs_register, wanted);
    return {MachineOperand::Kind::Mention, static_cast<uint8_t>(next_mentions_.size() - 1)};
}

MachineOperand Selector::immediate(int64_t value) {
    next_.immediate = static_cast<int32_t>(value);
    return {MachineOperand::Kind::Immediate};
}

MachineOperand Selector::low_bytes(MachineOperand operand, unsigned bytes) {
    if (operand.kind == MachineOperand::Kind::Mention)
        next_mentions_[operand.mention].bytes = static_cast<uint8_t>(bytes);
    return operand;
}

ValueId Selector::new_temporary(bool is_float) {
    kinds_.push_back({is_float, false});
    return static_cast<ValueId>(kinds_.size() - 1);
}

// A constant is made afresh for each use, by an instruction that goes ahead of the one being built.
MachineOperand Selector::in_register(ValueId value) {
    if (!kinds_[value].is_constant) return mention(value, true);
    const ValueId temporary = new_temporary(graph_[value].is_float);
    const MachineInstruction unfinished = std::exchange(next_, {});
    std::vector<Mention> its_mentions = std::exchange(next_mentions_, {});
    next_.operands[0] = mention(value, false);
    finish_with_result(Form::Copy, Inst::kIdNone, temporary);
    next_ = unfinished;
    next_mentions_ = std::move(its_mentions);
    return mention(temporary, true);
}

MachineOperand Selector::register_or_memory(ValueId value) {
    const bool is_address = kinds_[value].is_constant && graph_[value].op > Op::Float;
    return is_address ? in_register(value) : mention(value, false);
}

MachineOperand Selector::register_or_load(ValueId value, unsigned size) {
    return is_absorbable_load(value) && size_of(graph_[value].type) == size ? memory_of(value)
                                                                            : register_or_memory(value);
}

MachineOperand Selector::any_source(ValueId value, unsigned size) {
    const std::optional<int64_t> constant = immediate_of(value, size);
    return constant ? immediate(*constant) : register_or_load(value, size);
}

std::optional<int64_t> Selector::immediate_of(ValueId value, unsigned size) const {
    const std::optional<int64_t> constant = graph_.integer_of(value);
    if (!constant || size == 8) return constant && fits_in_32_bits(*constant) ? constant : std::nullopt;
    return ssa::extended(size == 4 ? Type::I32 : size == 2 ? Type::I16 : Type::I8, *constant);
}

void Selector::make_late(MachineOperand operand) {
    if (operand.kind == MachineOperand::Kind::Mention) next_mentions_[operand.mention].role = Mention::Role::LateUse;
    if (operand.kind == MachineOperand::Kind::Memory) {
        make_late(function_.address_of(next_).base);
        make_late(function_.address_of(next_).index);
    }
}

bool Selector::is_absorbable(ValueId value, Op op) const {
    return graph_[value].op == op && info_[value].uses == 1 && graph_[value].block == graph_[current_].block;
}

// Nothing that writes or traps may lie between, so that the load sees the same memory and faults in the same order.
bool Selector::is_absorbable_load(ValueId value) const {
    return is_absorbable(value, Op::Load) &&
           info_[current_].effects_before - info_[value].effects_before == (may_fault(graph_[value]) ? 1 : 0);
}

bool Selector::may_fault(const Node& access) const {
    if (!is_leaf(graph_[access.args[0]].op)) return true;
    const ssa::Access bytes = memory_.access_of(access);
    return !memory_.is_always_valid(bytes) || (access.op == Op::Store && memory_.is_read_only(bytes));
}

MachineOperand Selector::memory_of(ValueId access) {
    const Node& node = graph_[access];
    const MachineOperand operand = address_of(node.args[0], node.immediate);
    MachineAddress& address = function_.addresses[next_.address];
    address.may_fault = may_fault(node);
    address.access = node.origin;
    return operand;
}

MachineOperand Selector::memory_at(const MachineAddress& address) {
    next_.address = static_cast<uint32_t>(function_.addresses.size());
    function_.addresses.push_back(address);
    return {MachineOperand::Kind::Memory};
}

bool Selector::fits_as_symbol(ValueId value, int64_t displacement, bool with_registers) const {
    const Op op = graph_[value].op;
    if (displacement <= -kMaxSymbolDisplacement || displacement >= kMaxSymbolDisplacement) return false;
    if (op == Op::ObjectAddress) return true;
    return (op == Op::GlobalAddress || op == Op::StringAddress) && !(with_registers && options_.object_file);
}

std::optional<uint8_t> Selector::scale_of(ValueId value) const {
    if (graph_[value].op != Op::Shl) return std::nullopt;
    const int64_t count = graph_.integer_of(graph_[value].args[1]).value_or(0);
    return count >= 1 && count <= 3 ? std::optional<uint8_t>(count) : std::nullopt;
}

// Once a counter has been stepped, an address goes by its new value, so that the old one need not be kept.
ValueId Selector::latest_counter(ValueId value, unsigned shift, int64_t& displacement) const {
    const ValueId stepped = info_[value].stepped;
    if (stepped == kNone || info_[stepped].order >= info_[current_].order ||
        !flow_.dominates(graph_[stepped].block, graph_[current_].block)) {
        return value;
    }
    const int64_t adjusted = displacement - graph_[graph_[stepped].args[1]].immediate * (1 << shift);
    if (!fits_in_32_bits(adjusted)) return value;
    displacement = adjusted;
    return stepped;
}

// A sum is taken apart only if it serves as nothing but an address and was not hoisted out of this loop. Otherwise both
// it and its parts would need registers.
MachineOperand Selector::address_of(ValueId pointer, int64_t displacement) {
    const Node& node = graph_[pointer];
    if (is_sum(node) && info_[pointer].uses == info_[pointer].address_uses &&
        flow_.loop_of(node.block) == flow_.loop_of(graph_[current_].block)) {
        return address_of_sum(node.args[0], node.args[1], displacement);
    }
    return address_of_sum(pointer, kNone, displacement);
}

MachineOperand Selector::address_of_sum(ValueId base, ValueId index, int64_t displacement) {
    if (index != kNone) {
        const std::optional<int64_t> constant = immediate_of(index);
        if (constant && fits_in_32_bits(*constant + displacement))
            return address_of_sum(base, kNone, *constant + displacement);
        if (!scale_of(index) && (scale_of(base) || is_leaf(graph_[index].op))) std::swap(base, index);
    }
    MachineAddress address;
    if (index != kNone) {
        address.shift = scale_of(index).value_or(0);
        address.index = in_register(
            latest_counter(address.shift != 0 ? graph_[index].args[0] : index, address.shift, displacement));
    }
    if (fits_as_symbol(base, displacement, index != kNone)) {
        address.symbol = base;
        kinds_[base].is_mentioned = true;
    } else {
        address.base = in_register(latest_counter(base, 0, displacement));
    }
    address.displacement = static_cast<int32_t>(displacement);
    return memory_at(address);
}

}  // namespace tenon::x64
