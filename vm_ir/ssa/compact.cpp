// Compacting gives every live node and block its new number, rewrites the references, and only then moves anything.
// It frees memory as it moves, since a second copy of a huge function would be the peak of the optimiser's memory.
#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

void Graph::compact(std::span<const BlockId> order) {
    std::vector<BlockId> block_numbers(block_count(), kNone);
    std::vector<ValueId> numbers(value_count(), kNone);
    uint32_t count = 0;
    for (uint32_t position = 0; position < order.size(); ++position) {
        block_numbers[order[position]] = position;
        for (const ValueId value : nodes(order[position])) numbers[value] = count++;
    }
    placed_count_ = count;

    // Leaves follow in the order of their first use, so those that nothing mentions are left behind.
    const auto renumber = [&](ValueId& value) {
        if (value == kNone) return;
        if (numbers[value] == kNone) numbers[value] = count++;
        value = numbers[value];
    };
    std::vector<std::vector<uint32_t>> kept_tables;
    for (const BlockId id : order) {
        for (const ValueId value : nodes(id)) {
            Node& node = nodes_[value];
            node.block = block_numbers[id];
            renumber(node.previous);
            renumber(node.next);
            for (ValueId& argument : node.args) renumber(argument);
            if (node.op == Op::Switch)
                kept_tables.push_back(switch_tables[std::exchange(node.immediate, std::ssize(kept_tables))]);
        }
        Block& block = blocks_[id];
        renumber(block.first);
        renumber(block.last);
        for (Edge& edge : block.predecessors) edge.block = block_numbers[edge.block];
        for (Edge& edge : block.successors) edge.block = block_numbers[edge.block];
    }
    switch_tables = std::move(kept_tables);

    nodes_.rearrange(numbers, count);
    blocks_.rearrange(block_numbers, static_cast<uint32_t>(order.size()));
    index_leaves_from(placed_count_);
    is_replaced_ = {};
    compact_version_ = ++shape_version_;
}

void Graph::index_leaves_from(ValueId first) {
    leaves_ = IndexTable(value_count() - first);
    std::vector<StackObject> kept_objects;
    for (ValueId value = first; value < value_count(); ++value) {
        Node& node = nodes_[value];
        if (node.op == Op::ObjectAddress)
            kept_objects.push_back(objects[std::exchange(node.immediate, std::ssize(kept_objects))]);
        leaves_.find_or_add(leaf_key(node.op, node.immediate), value, [](ValueId) { return false; });
    }
    objects = std::move(kept_objects);
}

}  // namespace tenon::ssa
