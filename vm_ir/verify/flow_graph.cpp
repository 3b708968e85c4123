// Edges first hold indices into `blocks_`; the last step turns them into block numbers.
#include "vm_ir/verify/flow_graph.h"

#include <algorithm>

namespace tenon::verification {
namespace {

uint32_t label_of(const Instruction& jump) { return jump.operands[jump.opcode == Opcode::Jump ? 0 : 2].bits; }

}  // namespace

void FlowGraph::build(const Function& function) {
    split_into_blocks(function);
    add_edges(function);
    number_blocks();
}

void FlowGraph::split_into_blocks(const Function& function) {
    constexpr uint32_t kStartsBlock = 0;
    const auto size = static_cast<uint32_t>(function.code.size());
    block_at_.assign(size + 1, kNone);
    for (uint32_t offset = 0; offset < size; ++offset) {
        const OpcodeInfo& info = describe(function.code[offset].opcode);
        if (!info.has(kJumps | kNeverFallsThrough)) continue;
        block_at_[offset + 1] = kStartsBlock;
        if (info.has(kJumps)) block_at_[label_of(function.code[offset])] = kStartsBlock;
    }
    for (const std::vector<uint32_t>& table : function.jump_tables) {
        for (const uint32_t target : table) block_at_[target] = kStartsBlock;
    }

    blocks_.clear();
    for (uint32_t begin = 0, end = 1; end <= size; ++end) {
        if (block_at_[end] == kNone) continue;
        block_at_[begin] = static_cast<uint32_t>(blocks_.size());
        blocks_.push_back({begin, end});
        begin = end;
    }
}

void FlowGraph::add_edges(const Function& function) {
    const auto first_table = static_cast<uint32_t>(blocks_.size());
    edges_.clear();
    for (Block& block : blocks_) {
        const Instruction& last = function.code[block.end - 1];
        const OpcodeInfo& info = describe(last.opcode);
        block.first_edge = static_cast<uint32_t>(edges_.size());
        if (info.has(kJumps)) edges_.push_back(block_at_[label_of(last)]);
        if (last.opcode == Opcode::JumpTable) edges_.push_back(first_table + last.operands[1].bits);
        if (!info.has(kNeverFallsThrough)) edges_.push_back(block_at_[block.end]);
        block.edge_count = static_cast<uint32_t>(edges_.size()) - block.first_edge;
    }
    for (const std::vector<uint32_t>& table : function.jump_tables) {
        blocks_.push_back({0, 0, static_cast<uint32_t>(edges_.size()), static_cast<uint32_t>(table.size())});
        for (const uint32_t target : table) edges_.push_back(block_at_[target]);
    }
}

void FlowGraph::number_blocks() {
    constexpr uint32_t kSeen = 0;
    numbers_.assign(blocks_.size(), kNone);
    numbers_[0] = kSeen;
    order_.clear();
    path_.assign(1, {0, 0});
    while (!path_.empty()) {
        auto& [index, followed] = path_.back();
        if (followed == blocks_[index].edge_count) {
            order_.push_back(index);
            path_.pop_back();
        } else if (const uint32_t next = edges_[blocks_[index].first_edge + followed++]; numbers_[next] == kNone) {
            numbers_[next] = kSeen;
            path_.emplace_back(next, 0);
        }
    }
    std::reverse(order_.begin(), order_.end());
    for (uint32_t number = 0; number < order_.size(); ++number) numbers_[order_[number]] = number;
    for (uint32_t& edge : edges_) edge = numbers_[edge];
}

}  // namespace tenon::verification
