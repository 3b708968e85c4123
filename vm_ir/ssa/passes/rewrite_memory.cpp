// Rules for addresses, loads and stores. Constants move to the outside of an address and from there into the access,
// so that neighbouring accesses share one address and differ only in their offsets.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes/rewriter.h"
#include "vm_ir/ssa/queries.h"
#include "vm_ir/ssa/translate.h"

namespace tenon::ssa {
namespace {

int64_t read_bytes(std::string_view bytes, int64_t offset, Type type) {
    uint64_t bits = 0;
    for (unsigned index = 0; index < size_of(type) && offset + index < std::ssize(bytes); ++index) {
        bits |= uint64_t{static_cast<uint8_t>(bytes[offset + index])} << (8 * index);
    }
    return extended(type, static_cast<int64_t>(bits));
}

bool is_small(int64_t constant) { return constant > -(1 << 20) && constant < (1 << 20); }

}  // namespace

Rewriter::Sum Rewriter::split_constant(ValueId value, unsigned depth) {
    const Node& node = graph_[value];
    if (const auto constant = constant_operand(value, Op::Add); constant && is_small(*constant)) {
        return {node.args[0], *constant};
    }
    if (depth == 0 || node.args.size() != 2) return {value, 0};
    if (node.op == Op::Add || node.op == Op::Sub) {
        const auto has_constant = [&](ValueId term) { return constant_operand(term, Op::Add).has_value(); };
        if (!has_constant(node.args[0]) && !has_constant(node.args[1])) return {value, 0};
        // A sum that a bounds check needs is computed anyway, so a second one without the constant would be extra.
        if (std::find(checked_.begin(), checked_.end(), value) != checked_.end()) return {value, 0};
        const Sum left = split_constant(node.args[0], depth - 1);
        const Sum right = split_constant(node.args[1], depth - 1);
        if (left.constant == 0 && right.constant == 0) return {value, 0};
        return {make(node.op, {left.value, right.value}), fold(node, left.constant, right.constant).value()};
    }
    const std::optional<int64_t> scale = graph_.integer_of(node.args[1]);
    if (!scale || !((node.op == Op::Shl && *scale < 12) || (node.op == Op::Mul && is_small(*scale)))) return {value, 0};
    const Sum scaled = split_constant(node.args[0], depth - 1);
    if (scaled.constant == 0) return {value, 0};
    return {make(node.op, {scaled.value, node.args[1]}), fold(node, scaled.constant, *scale).value()};
}

ValueId Rewriter::rewrite_offset(Node& node) {
    const ValueId base = node.args[0];
    const ValueId distance = node.args[1];
    if (graph_[base].op == Op::Integer) return become(Op::Add, {distance, base});
    if (graph_[distance].op == Op::Integer) return graph_[distance].immediate == 0 ? base : merge_constants(node);
    const Sum sum = split_constant(distance, 2);
    const std::optional<int64_t> in_base = constant_operand(base, Op::Offset);
    if (sum.value == distance && !in_base) return kNone;
    const ValueId variable_part = make(Op::Offset, {in_base ? first_of(base) : base, sum.value});
    return become(Op::Offset, {variable_part, integer(wrapping_add(sum.constant, in_base.value_or(0)))});
}

ValueId Rewriter::rewrite_access(Node& node) {
    if (const auto distance = constant_operand(node.args[0], Op::Offset)) {
        if (const int64_t total = wrapping_add(*distance, node.immediate); fits_in_32_bits(total)) {
            node.args[0] = first_of(node.args[0]);
            node.immediate = total;
            return current_;
        }
    }
    if (node.op == Op::Load) return load_constant(node);

    const Node& stored = graph_[node.args[1]];
    if (size_of(node.type) == 8 && (stored.op == Op::FloatToBits || stored.op == Op::BitsToFloat)) {
        node.type = stored.op == Op::FloatToBits ? Type::F64 : Type::I64;
        node.args[1] = stored.args[0];
        return current_;
    }
    const ValueId bare = without_extension(node.args[1], size_of(node.type));
    return std::exchange(node.args[1], bare) == bare ? kNone : current_;
}

ValueId Rewriter::load_constant(const Node& load) {
    const Node& address = graph_[load.args[0]];
    const int64_t begin = load.immediate;
    const int64_t end = begin + size_of(load.type);
    const Op kind = load.is_float ? Op::Float : Op::Integer;
    if (begin < 0) return kNone;
    if (address.op == Op::StringAddress) {
        const std::string& text = unit_.module().strings[address.immediate];
        return end <= std::ssize(text) + 1 ? graph_.leaf(kind, read_bytes(text, begin, load.type)) : kNone;
    }
    if (address.op != Op::GlobalAddress) return kNone;

    const Global& global = unit_.module().globals[address.immediate];
    const GlobalSummary& summary = unit_.program.globals[address.immediate];
    if (summary.settled_type == load.type && begin == 0) {
        if (summary.settled_leaf == kind) return graph_.leaf(kind, extended(load.type, summary.settled_value));
        return load.type == Type::I64 ? graph_.leaf(summary.settled_leaf, summary.settled_value) : kNone;
    }
    if (!summary.is_never_written || end > global.size) return kNone;
    const auto pointer = std::partition_point(global.pointers.begin(), global.pointers.end(),
                                              [&](const Global::Pointer& entry) { return entry.offset + 8 <= begin; });
    if (pointer == global.pointers.end() || pointer->offset >= end) {
        return graph_.leaf(kind, read_bytes(global.initial_bytes, begin, load.type));
    }
    const bool is_whole_pointer = pointer->offset == begin && load.type == Type::I64;
    return is_whole_pointer ? constant_leaf(graph_, unit_.module().constants[pointer->constant]) : kNone;
}

// Taking the n elements from x on checks that x + n is within the length, and then that x is not beyond x + n. With a
// constant length, one check of x does both.
ValueId Rewriter::rewrite_check(Node& node) {
    const ValueId start = node.args[0];
    checked_[check_count_++ % checked_.size()] = start;
    const int64_t count = constant_operand(node.args[1], Op::Add).value_or(0);
    if (count < 2 || first_of(node.args[1]) != start) return kNone;

    ValueId earlier = node.previous;
    for (int steps = 0; steps < 4 && earlier != kNone && is_pure(graph_[earlier].op); ++steps)
        earlier = graph_[earlier].previous;
    if (earlier == kNone || graph_[earlier].op != Op::CheckBounds) return kNone;
    const Node& end_check = graph_[earlier];
    const int64_t limit = graph_.integer_of(end_check.args[1]).value_or(0);
    if (limit < count || constant_operand(end_check.args[0], Op::Add) != count - 1 ||
        first_of(end_check.args[0]) != start || end_check.origin.site != node.origin.site ||
        position_of(unit_.module(), graph_, end_check.origin) != position_of(unit_.module(), graph_, node.origin)) {
        return kNone;
    }
    graph_.remove(earlier);
    return become(Op::CheckBounds, {start, integer(limit - count + 1)});
}

ValueId Rewriter::rewrite_indirect_call(Node& node) {
    const Node& target = graph_[node.args.back()];
    if (target.op != Op::FunctionAddress) return kNone;
    const Signature& signature = unit_.module().functions[target.immediate].signature;
    if (signature.result != node.type || signature.parameters.size() != node.args.size() - 1) return kNone;
    for (uint32_t index = 0; index < signature.parameters.size(); ++index) {
        if (graph_[node.args[index]].is_float != (signature.parameters[index] == Type::F64)) return kNone;
    }
    node.op = Op::Call;
    node.immediate = target.immediate;
    node.args.swap_remove(node.args.size() - 1);
    return current_;
}

}  // namespace tenon::ssa
