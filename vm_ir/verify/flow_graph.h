// The blocks of a function that can be reached, numbered in reverse postorder, so that block 0 is the first and only
// the edges that close a loop lead to a lower number.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "vm_ir/module.h"

namespace tenon::verification {

class FlowGraph {
public:
    /// A jump table is a block without instructions, so its edges count once however many instructions use it.
    struct Block {
        uint32_t begin = 0;
        uint32_t end = 0;
        uint32_t first_edge = 0;
        uint32_t edge_count = 0;
    };

    /// Labels and tables must have been checked.
    void build(const Function& function);

    uint32_t size() const { return static_cast<uint32_t>(order_.size()); }
    const Block& block(uint32_t number) const { return blocks_[order_[number]]; }
    std::span<const uint32_t> successors(uint32_t number) const {
        return {edges_.data() + block(number).first_edge, block(number).edge_count};
    }

private:
    void split_into_blocks(const Function& function);
    void add_edges(const Function& function);
    void number_blocks();

    std::vector<uint32_t> block_at_;  // For each instruction, the block that starts there.
    std::vector<Block> blocks_;       // In the order of the code, and then the tables.
    std::vector<uint32_t> edges_;
    std::vector<uint32_t> order_;
    std::vector<uint32_t> numbers_;
    std::vector<std::pair<uint32_t, uint32_t>> path_;  // Blocks, each with how many of its edges have been followed.
};

}  // namespace tenon::verification
