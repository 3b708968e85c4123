#include "vm_ir/ssa/duplicate.h"

namespace tenon::ssa {

void Duplicator::assign(ValueId value, VariableId variable) {
    if (value >= variable_of_.size()) variable_of_.resize(graph_.value_count() * 2, kNone);
    variable_of_[value] = variable;
    latest_copy_[variable] = value;
}

BlockId Duplicator::copy_block(BlockId block) {
    const BlockId copy = graph_.add_block();
    const auto local = [&](ValueId value) {
        return graph_[value].block == block ? latest_copy_[variable_of(value)] : value;
    };
    for (const ValueId value : graph_.nodes(block)) {
        if (variable_of(value) == kNone) {
            latest_copy_.push_back(kNone);
            assign(value, variables_.add(graph_[value].is_float));
        }
        const ValueId twin = graph_.create_like(graph_[value]);
        graph_.append(copy, twin);
        if (graph_[twin].op == Op::Phi) graph_[twin].args = {};
        for (ValueId& argument : graph_[twin].args) argument = local(argument);
        assign(twin, variable_of(value));
    }
    for (const Edge edge : graph_.block(block).successors) {
        graph_.add_edge(copy, edge.block);
        for (const ValueId phi : graph_.phis(edge.block))
            graph_[phi].args.push_back(local(graph_[phi].args[edge.index]));
    }
    return copy;
}

std::vector<BlockId> Duplicator::copy_blocks(std::span<const BlockId> blocks) {
    std::vector<BlockId> copies;
    copies.reserve(blocks.size());
    for (const BlockId block : blocks) copies.push_back(copy_block(block));
    for (const BlockId copy : copies) {
        for (uint32_t index = 0; index < graph_.block(copy).successors.size(); ++index) {
            const auto inside = std::find(blocks.begin() + 1, blocks.end(), graph_.successor(copy, index));
            if (inside != blocks.end()) redirect(copy, index, copies[inside - blocks.begin()]);
        }
    }
    return copies;
}

void Duplicator::redirect(BlockId from, uint32_t index, BlockId to) {
    const Edge edge = graph_.block(from).successors[index];
    ValueId twin = graph_.block(to).first;
    for (const ValueId phi : graph_.phis(edge.block)) {
        graph_[twin].args.push_back(graph_[phi].args[edge.index]);
        twin = graph_[twin].next;
    }
    graph_.redirect_edge(from, index, to);
}

// A phi of addresses would hide which object they point into, and take a register that an addressing mode can save.
void Duplicator::recompute_address(ValueId access) {
    const auto recompute = [&](ValueId user, uint32_t index, Op op) {
        const ValueId value = graph_[user].args[index];
        if (variable_of(value) == kNone || graph_[value].op != op || graph_[value].block == graph_[user].block)
            return kNone;
        const ValueId copy = graph_[user].args[index] = graph_.create_like(graph_[value]);
        graph_.insert_before(user, copy);
        return copy;
    };
    if (const ValueId address = recompute(access, 0, Op::Offset); address != kNone) recompute(address, 1, Op::Shl);
}

bool Duplicator::finish() {
    if (latest_copy_.empty()) return false;
    const ControlFlow& flow = unit_.flow();
    for (const BlockId block : flow.order) {
        for (const ValueId value : graph_.nodes(block)) {
            if (graph_[value].op == Op::Load || graph_[value].op == Op::Store) recompute_address(value);
        }
    }
    for (const BlockId block : flow.order) {
        for (const ValueId value : graph_.nodes(block)) {
            Node& node = graph_[value];
            if (variable_of(value) != kNone) variables_.write(block, variable_of(value), value);
            for (uint32_t index = 0; index < node.args.size(); ++index) {
                const VariableId variable = variable_of(node.args[index]);
                if (variable == kNone) continue;
                const BlockId reader = node.op == Op::Phi ? graph_.block(block).predecessors[index].block : block;
                if (graph_[node.args[index]].block != reader)
                    node.args[index] = variables_.read_on_entry(reader, variable);
            }
        }
    }
    variables_.finish(flow);
    return true;
}

}  // namespace tenon::ssa
