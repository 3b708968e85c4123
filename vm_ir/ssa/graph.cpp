#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

ValueId Graph::first_after_phis(BlockId id) const {
    ValueId value = blocks_[id].first;
    while (nodes_[value].op == Op::Phi) value = nodes_[value].next;
    return value;
}

ValueId Graph::leaf(Op op, int64_t immediate) {
    const ValueId value = leaves_.find_or_add(leaf_key(op, immediate), value_count(), [&](ValueId other) {
        return nodes_[other].immediate == immediate && nodes_[other].op == op;
    });
    return value == value_count() ? create(op, {}, Type::I64, immediate) : value;
}

ValueId Graph::create(Op op, Arguments args, Type type, int64_t immediate) {
    const ValueId value = nodes_.add();
    Node& node = nodes_[value];
    node.op = op;
    node.type = type;
    node.immediate = immediate;
    if (op == Op::Select) {
        node.is_float = nodes_[args[1]].is_float;
    } else {
        node.is_float = has_trait(op, kGivesFloat) || (type == Type::F64 && op != Op::Compare && op != Op::Store);
    }
    node.args = std::move(args);
    return value;
}

ValueId Graph::create_like(const Node& model) {
    const ValueId value = nodes_.add();
    Node& node = nodes_[value];
    node = model;
    node.block = node.previous = node.next = kNone;
    return value;
}

ValueId Graph::create_before(ValueId position, Op op, Arguments args, Type type, int64_t immediate) {
    const ValueId value = create(op, std::move(args), type, immediate);
    nodes_[value].origin = nodes_[position].origin;
    insert_before(position, value);
    return value;
}

ValueId Graph::create_phi(BlockId id, bool is_float) {
    const ValueId phi = create(Op::Phi, {}, is_float ? Type::F64 : Type::I64);
    if (blocks_[id].first == kNone) {
        append(id, phi);
    } else {
        insert_before(blocks_[id].first, phi);
    }
    return phi;
}

void Graph::append(BlockId id, ValueId value) {
    Block& owner = blocks_[id];
    Node& node = nodes_[value];
    node.block = id;
    node.previous = owner.last;
    node.next = kNone;
    (owner.last == kNone ? owner.first : nodes_[owner.last].next) = value;
    owner.last = value;
    ++placed_count_;
}

void Graph::insert_before(ValueId position, ValueId value) {
    Node& after = nodes_[position];
    Node& node = nodes_[value];
    node.block = after.block;
    node.previous = after.previous;
    node.next = position;
    (after.previous == kNone ? blocks_[after.block].first : nodes_[after.previous].next) = value;
    after.previous = value;
    ++placed_count_;
}

void Graph::move_before(ValueId position, ValueId value) {
    remove(value);
    insert_before(position, value);
}

void Graph::remove(ValueId value) {
    Node& node = nodes_[value];
    Block& owner = blocks_[node.block];
    (node.previous == kNone ? owner.first : nodes_[node.previous].next) = node.next;
    (node.next == kNone ? owner.last : nodes_[node.next].previous) = node.previous;
    node.block = kNone;
    --placed_count_;
}

void Graph::move_tail(ValueId from, BlockId to) {
    Block& source = blocks_[nodes_[from].block];
    for (ValueId value = from; value != kNone;) {
        const ValueId next = nodes_[value].next;
        remove(value);
        append(to, value);
        value = next;
    }
    blocks_[to].successors = std::exchange(source.successors, {});
    for (const Edge edge : blocks_[to].successors) blocks_[edge.block].predecessors[edge.index].block = to;
    ++shape_version_;
}

void Graph::replace(ValueId value, ValueId replacement) {
    Node& node = nodes_[value];
    if (node.block != kNone) remove(value);
    node.op = Op::Forward;
    node.args.clear();
    node.args.push_back(replacement);
    if (value >= is_replaced_.size()) is_replaced_.resize(value_count());
    is_replaced_[value] = has_replacements_ = true;
}

ValueId Graph::follow_forwarding(ValueId value) {
    ValueId target = value;
    while (nodes_[target].op == Op::Forward) target = nodes_[target].args[0];
    while (value != target) value = std::exchange(nodes_[value].args[0], target);
    return target;
}

void Graph::apply_replacements() {
    if (!std::exchange(has_replacements_, false)) return;
    is_replaced_.resize(value_count());
    for (BlockId id = 0; id < block_count(); ++id) {
        for (const ValueId value : nodes(id)) {
            for (ValueId& argument : nodes_[value].args) {
                if (is_replaced_[argument]) argument = follow_forwarding(argument);
            }
        }
    }
}

BlockId Graph::add_block() {
    ++shape_version_;
    return blocks_.add();
}

void Graph::add_edge(BlockId from, BlockId to) {
    auto& successors = blocks_[from].successors;
    auto& predecessors = blocks_[to].predecessors;
    successors.push_back({to, predecessors.size()});
    predecessors.push_back({from, successors.size() - 1});
    ++shape_version_;
}

void Graph::jump(BlockId from, BlockId to) {
    append(from, create(Op::Jump));
    add_edge(from, to);
}

void Graph::remove_predecessor(Edge end) {
    auto& predecessors = blocks_[end.block].predecessors;
    const Edge moved = predecessors.back();
    blocks_[moved.block].successors[moved.index].index = end.index;
    predecessors.swap_remove(end.index);
    for (const ValueId phi : phis(end.block)) nodes_[phi].args.swap_remove(end.index);
    ++shape_version_;
}

void Graph::remove_edge(BlockId from, uint32_t index) {
    auto& successors = blocks_[from].successors;
    remove_predecessor(successors[index]);
    successors.swap_remove(index);
    if (index < successors.size()) blocks_[successors[index].block].predecessors[successors[index].index].index = index;
}

void Graph::redirect_edge(BlockId from, uint32_t index, BlockId to) {
    remove_predecessor(blocks_[from].successors[index]);
    blocks_[from].successors[index] = {to, blocks_[to].predecessors.size()};
    blocks_[to].predecessors.push_back({from, index});
}

BlockId Graph::split_edge(BlockId from, uint32_t index) {
    const BlockId middle = add_block();
    const Edge end = std::exchange(blocks_[from].successors[index], {middle, 0});
    blocks_[end.block].predecessors[end.index] = {middle, 0};
    blocks_[middle].predecessors.push_back({from, index});
    blocks_[middle].successors.push_back(end);
    append(middle, create(Op::Jump));
    return middle;
}

void Graph::keep_only_successor(BlockId id, uint32_t index) {
    const auto& successors = blocks_[id].successors;
    while (successors.size() > index + 1) remove_edge(id, successors.size() - 1);
    while (successors.size() > 1) remove_edge(id, successors.size() - 2);
    Node& last = terminator(id);
    last.op = Op::Jump;
    last.immediate = 0;
    last.args.clear();
}

void Graph::remove_successors(BlockId id) {
    while (!blocks_[id].successors.empty()) remove_edge(id, blocks_[id].successors.size() - 1);
}

bool Graph::has_edge(BlockId from, BlockId to) const {
    const auto& successors = blocks_[from].successors;
    const auto& predecessors = blocks_[to].predecessors;
    if (successors.size() <= predecessors.size()) {
        return std::any_of(successors.begin(), successors.end(), [&](Edge edge) { return edge.block == to; });
    }
    return std::any_of(predecessors.begin(), predecessors.end(), [&](Edge edge) { return edge.block == from; });
}

void Graph::erase_block(BlockId id) {
    remove_successors(id);
    for (const ValueId value : nodes(id)) remove(value);
}

}  // namespace tenon::ssa
