// Selects the instructions that compute, load and store.
#include <bit>

#include "backend_x64/optimised/selector.h"
#include "vm_ir/ssa/fold.h"

namespace tenon::x64 {
namespace {

// The immediates of `roundsd`, with the inexact exception suppressed.
constexpr int kRoundDown = 9;
constexpr int kRoundUp = 10;

std::optional<Inst> updating_instruction(ssa::Op op) {
    switch (op) {
    case ssa::Op::Add: return Inst::kIdAdd;
    case ssa::Op::Sub: return Inst::kIdSub;
    case ssa::Op::And: return Inst::kIdAnd;
    case ssa::Op::Or: return Inst::kIdOr;
    case ssa::Op::Xor: return Inst::kIdXor;
    default: return std::nullopt;
    }
}

}  // namespace

bool Selector::select_integer(const Node& node, ValueId result, unsigned size) {
    switch (node.op) {
    case Op::Add:
    case Op::Offset: select_add(node, result, size); return true;
    case Op::And: {
        const bool clears_upper_half =
            static_cast<uint64_t>(graph_.integer_of(node.args[1]).value_or(-1)) <= UINT32_MAX;
        select_binary(Inst::kIdAnd, node, result, clears_upper_half ? 4 : size);
        return true;
    }
    case Op::Sub:
    case Op::Or:
    case Op::Xor: select_binary(updating_instruction(node.op).value(), node, result, size); return true;
    case Op::Mul: select_multiply(node, result, size); return true;
    case Op::Neg: select_unary(Inst::kIdNeg, node.args[0], result, size); return true;
    case Op::Not: select_unary(Inst::kIdNot, node.args[0], result, size); return true;
    default: break;
    }
    // A 32-bit shift takes its count modulo 32, so it serves only where the count is known to be below that.
    if (size == 4 && node.op == Op::Shl) {
        const Node& count = graph_[node.args[1]];
        const bool is_masked = count.op == Op::And && graph_.integer_of(count.args[1]) == 31;
        if (!is_masked && static_cast<uint64_t>(graph_.integer_of(node.args[1]).value_or(32)) >= 32) return false;
        select_shift(Inst::kIdShl, node.args[0], is_masked ? count.args[0] : node.args[1], result, 4);
        return true;
    }
    if (size == 4) return false;
    switch (node.op) {
    case Op::Shl: select_shift(Inst::kIdShl, node.args[0], node.args[1], result, 8); return true;
    case Op::Shr: select_shift(Inst::kIdShr, node.args[0], node.args[1], result, 8); return true;
    case Op::Sar: select_shift(Inst::kIdSar, node.args[0], node.args[1], result, 8); return true;
    case Op::Rotl: select_rotate(node, result); return true;
    case Op::Popcount: select_plain(Inst::kIdPopcnt, node.args[0], result); return true;
    case Op::Clz:
    case Op::Ctz: select_count_zeros(node, result); return true;
    default: return false;
    }
}

void Selector::select_binary(Inst id, const Node& node, ValueId result, unsigned size) {
    ValueId left = node.args[0];
    ValueId right = node.args[1];
    next_.is_commutative = has_trait(node.op, ssa::kSwappable);
    if (next_.is_commutative && is_absorbable_load(left) && !immediate_of(right, size)) std::swap(left, right);
    // Where only the result's low bytes matter, only the operands' do, and a load that narrow can be absorbed.
    const unsigned bytes = node.is_float ? 8 : std::min<unsigned>(size, info_[result].wanted_bytes);
    if (is_absorbable_load(right)) {
        const unsigned loaded = size_of(graph_[right].type);

        if (loaded >= bytes && loaded < size && (loaded >= 4 || id != Inst::kIdImul)) size = loaded;
    }
    next_.size = static_cast<uint8_t>(size);
    next_.operands[0] = low_bytes(next_.is_commutative ? register_or_memory(left) : mention(left, false), bytes);
    next_.operands[1] = low_bytes(any_source(right, size), bytes);
    if (!next_.is_commutative) make_late(next_.operands[1]);
    finish_with_result(id == Inst::kIdAdd ? Form::Add : Form::TwoAddress, id, result);
}

void Selector::select_unary(Inst id, ValueId value, ValueId result, unsigned size) {
    next_.size = static_cast<uint8_t>(size);
    next_.operands[0] = mention(value, false);
    finish_with_result(Form::TwoAddress, id, result);
}

void Selector::select_plain(Inst id, ValueId value, ValueId result) {
    next_.operands[0] = register_or_load(value, 8);
    finish_with_result(Form::Plain, id, result);
}

// A processor without `tzcnt` runs it as `bsf`, which differs only for zero. Where there is `tzcnt`, it is far quicker.
void Selector::select_count_zeros(const Node& node, ValueId result) {
    const Node& value = graph_[node.args[0]];
    const bool is_never_zero = value.op == Op::Or && graph_.integer_of(value.args[1]).value_or(0) != 0;
    if (options_.cpu == Cpu::V3 || (node.op == Op::Ctz && is_never_zero)) {
        select_plain(node.op == Op::Clz ? Inst::kIdLzcnt : Inst::kIdTzcnt, node.args[0], result);
        return;
    }
    next_.operands[0] = register_or_memory(node.args[0]);
    if (node.op == Op::Ctz) make_late(next_.operands[0]);
    finish_with_result(Form::CountZeros, node.op == Op::Clz ? Inst::kIdBsr : Inst::kIdTzcnt, result);
}

// `lea` is used where it does the work of two instructions or more.
void Selector::select_add(const Node& node, ValueId result, unsigned size) {
    ValueId left = node.args[0];
    ValueId right = node.args[1];
    int64_t displacement = 0;
    const auto is_scaled = [&](ValueId value) { return scale_of(value) && is_absorbable(value, Op::Shl); };
    const auto is_sum = [&](ValueId value) {
        return is_absorbable(value, Op::Add) || is_absorbable(value, Op::Offset);
    };
    if (const auto constant = immediate_of(right);
        constant && is_sum(left) && !is_absorbable_load(graph_[left].args[1])) {
        displacement = *constant;
        right = graph_[left].args[1];
        left = graph_[left].args[0];
    }
    const bool has_symbol = is_leaf(graph_[left].op) && graph_[left].op > Op::Float;
    if (displacement == 0 && !has_symbol && (is_leaf(graph_[right].op) || (!is_scaled(left) && !is_scaled(right)))) {
        select_binary(Inst::kIdAdd, node, result, size);
        return;
    }
    next_.size = static_cast<uint8_t>(size);
    next_.operands[0] = address_of_sum(left, right, displacement);
    finish_with_result(Form::Plain, Inst::kIdLea, result);
}

void Selector::select_multiply(const Node& node, ValueId result, unsigned size) {
    const std::optional<int64_t> factor = immediate_of(node.args[1], size);
    if (!factor) {
        select_binary(Inst::kIdImul, node, result, size);
        return;
    }
    next_.size = next_.source_size = static_cast<uint8_t>(size);
    if (*factor == 3 || *factor == 5 || *factor == 9) {
        const MachineOperand value = in_register(node.args[0]);
        const auto shift = static_cast<uint8_t>(std::countr_zero(static_cast<uint64_t>(*factor - 1)));
        next_.operands[0] = memory_at({.base = value, .index = value, .shift = shift});
        finish_with_result(Form::Plain, Inst::kIdLea, result);
        return;
    }
    const auto is_power_of_two = [](int64_t value) {
        return value > 1 && std::has_single_bit(static_cast<uint64_t>(value));
    };
    if ((is_power_of_two(*factor - 1) || is_power_of_two(*factor + 1)) && !is_absorbable_load(node.args[0])) {
        select_shift_and_add(node.args[0], *factor, result, size);
        return;
    }
    next_.operands[0] = register_or_load(node.args[0], size);
    next_.operands[1] = immediate(*factor);
    finish_with_result(Form::Plain, Inst::kIdImul, result);
}

// For a factor that is one off a power of two. This takes two cycles, and a multiplication three.
void Selector::select_shift_and_add(ValueId value, int64_t factor, ValueId result, unsigned size) {
    const bool adds = std::has_single_bit(static_cast<uint64_t>(factor - 1));
    const ValueId shifted = new_temporary(false);
    next_.operands[0] = mention(value, false);
    next_.operands[1] = immediate(std::bit_width(static_cast<uint64_t>(factor)) - (adds ? 1 : 0));
    finish_with_result(Form::TwoAddress, Inst::kIdShl, shifted);
    next_.size = static_cast<uint8_t>(size);
    next_.is_commutative = adds;
    next_.operands[0] = mention(shifted, false);
    next_.operands[1] = register_or_memory(value);
    if (!adds) make_late(next_.operands[1]);
    finish_with_result(Form::TwoAddress, adds ? Inst::kIdAdd : Inst::kIdSub, result);
}

void Selector::select_shift(Inst id, ValueId value, ValueId count, ValueId result, unsigned size) {
    next_.size = next_.source_size = static_cast<uint8_t>(size);
    if (const std::optional<int64_t> constant = graph_.integer_of(count)) {
        next_.operands[0] = mention(value, false);
        next_.operands[1] = immediate(*constant & (size * 8 - 1));
        finish_with_result(Form::TwoAddress, id, result);
    } else if (options_.cpu == Cpu::V3 && id != Inst::kIdRol && id != Inst::kIdRor) {
        next_.operands[0] = register_or_memory(value);
        next_.operands[1] = in_register(count);
        const Inst flagless = id == Inst::kIdShl ? Inst::kIdShlx : id == Inst::kIdShr ? Inst::kIdShrx : Inst::kIdSarx;
        finish_with_result(Form::Plain, flagless, result);
    } else {
        next_.operands[0] = mention(value, false);
        next_.operands[1] = mention(count, false, Location::in(kRcx));
        next_.clobbers = set_of(kRcx);
        finish_with_result(Form::Shift, id, result);
        function_.mentions.back().is_early = true;
    }
}

void Selector::select_rotate(const Node& node, ValueId result) {
    const unsigned size = size_of(node.type);
    const ValueId rotated = size < 4 ? new_temporary(false) : result;
    const bool goes_right = graph_[node.args[1]].op == Op::Neg;
    const ValueId count = goes_right ? graph_[node.args[1]].args[0] : node.args[1];
    select_shift(goes_right ? Inst::kIdRor : Inst::kIdRol, node.args[0], count, rotated, size);
    if (size < 4) select_widening(node.type, mention(rotated, false), result);
}

// These take one operand in rax and give their results in rax and rdx.
void Selector::select_wide(const Node& node, ValueId result) {
    const bool is_unsigned = node.type == Type::U64;
    const bool multiplies = node.op == Op::MulHigh;
    // A constant factor is the one to load into rax, so that the other survives.
    const uint32_t first = multiplies && is_leaf(graph_[node.args[1]].op) ? 1 : 0;
    next_.operands[0] = mention(node.args[first], false, Location::in(kRax));
    next_.operands[1] = multiplies ? register_or_memory(node.args[1 - first]) : in_register(node.args[1]);
    make_late(next_.operands[1]);
    next_.clobbers = set_of(kRax, kRdx);
    const Location wanted = Location::in(node.op == Op::Div ? kRax : kRdx);
    if (multiplies) {
        finish_with_result(Form::MulHigh, is_unsigned ? Inst::kIdMul : Inst::kIdImul, result, wanted);
        return;
    }
    next_.size = size_of(node.type) < 8 || (node.immediate != 0 && node.immediate <= 32) ? 4 : 8;
    finish_with_result(Form::Divide, is_unsigned ? Inst::kIdDiv : Inst::kIdIdiv, result, wanted);
}

void Selector::select_extend(const Node& node, ValueId result) {
    const ValueId value = node.args[0];
    if (node.type == Type::U32 && is_absorbable(value, graph_[value].op) && select_integer(graph_[value], result, 4))
        return;
    select_widening(node.type, low_bytes(register_or_load(value, size_of(node.type)), size_of(node.type)), result);
}

void Selector::select_widening(Type type, MachineOperand source, ValueId result) {
    const unsigned size = size_of(type);
    Inst id = type == Type::F64 ? Inst::kIdMovsd : Inst::kIdMov;
    if (size < 4) id = is_signed(type) ? Inst::kIdMovsx : Inst::kIdMovzx;
    if (type == Type::I32) id = Inst::kIdMovsxd;
    next_.operands[0] = source;
    next_.source_size = static_cast<uint8_t>(size);
    next_.size = size == 8 || is_signed(type) ? 8 : 4;
    finish_with_result(Form::Plain, id, result);
}

void Selector::select_float(const Node& node, ValueId result) {
    switch (node.op) {
    case Op::FloatAdd: select_binary(Inst::kIdAddsd, node, result, 8); break;
    case Op::FloatSub: select_binary(Inst::kIdSubsd, node, result, 8); break;
    case Op::FloatMul: select_binary(Inst::kIdMulsd, node, result, 8); break;
    case Op::FloatDiv: select_binary(Inst::kIdDivsd, node, result, 8); break;
    case Op::Sqrt: select_plain(Inst::kIdSqrtsd, node.args[0], result); break;
    case Op::IntToFloat: select_plain(Inst::kIdCvtsi2sd, node.args[0], result); break;
    case Op::Floor:
    case Op::Ceil:
        next_.operands[1] = immediate(node.op == Op::Floor ? kRoundDown : kRoundUp);
        select_plain(Inst::kIdRoundsd, node.args[0], result);
        break;
    case Op::FloatToInt:
        next_.operands[0] = in_register(node.args[0]);
        finish_with_result(Form::FloatToInt, Inst::kIdCvttsd2si, result);
        break;
    case Op::FloatNeg:
    case Op::FloatAbs:
        next_.operands[0] = mention(node.args[0], false);
        finish_with_result(Form::FloatSign, node.op == Op::FloatNeg ? Inst::kIdXorps : Inst::kIdAndps, result);
        break;
    default:
        next_.operands[0] = register_or_memory(node.args[0]);
        finish_with_result(Form::Copy, Inst::kIdNone, result);
    }
}

void Selector::select_store(const Node& node) {
    const unsigned size = size_of(node.type);
    next_.size = static_cast<uint8_t>(size);
    if (select_update_in_memory(node)) return;
    const Node& stored = graph_[node.args[1]];
    const std::optional<int64_t> constant =
        stored.op == Op::Float && stored.immediate == 0 ? 0 : immediate_of(node.args[1], size);
    next_.operands[0] = memory_of(current_);
    next_.operands[1] = constant ? immediate(*constant) : low_bytes(in_register(node.args[1]), size);
    finish(Form::Store, stored.is_float && !constant ? Inst::kIdMovsd : Inst::kIdMov);
}

// One instruction can report only one position, so this is for memory where the store cannot fail if the load works.
bool Selector::select_update_in_memory(const Node& store) {
    ValueId value = store.args[1];
    if (is_absorbable(value, Op::Extend) && size_of(graph_[value].type) >= size_of(store.type))
        value = graph_[value].args[0];
    const Node& update = graph_[value];
    const std::optional<Inst> id = updating_instruction(update.op);
    if (!id || !is_absorbable(value, update.op)) return false;
    const ssa::Access access = memory_.access_of(store);
    const Op root = graph_[access.root].op;
    if ((root != Op::GlobalAddress && root != Op::ObjectAddress) || memory_.is_read_only(access)) return false;
    for (uint32_t side = 0; side < (update.op == Op::Sub ? 1 : 2); ++side) {
        const ValueId old = update.args[side];
        if (!is_absorbable_load(old) || !memory_.access_of(graph_[old]).is_same_as(access)) continue;
        const std::optional<int64_t> constant = immediate_of(update.args[1 - side], access.size);
        next_.operands[0] = memory_of(old);
        next_.operands[1] = constant ? immediate(*constant) : in_register(update.args[1 - side]);
        finish(Form::Store, *id);
        return true;
    }
    return false;
}

}  // namespace tenon::x64
