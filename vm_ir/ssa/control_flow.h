// What follows from a graph's edges alone: an order of the blocks, the dominator tree and the nest of loops.
#pragma once

#include <span>
#include <vector>

#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

using LoopId = uint32_t;

/// A natural loop: it is entered only through its header. A cycle with several entries is not a loop here.
struct Loop {
    BlockId header = kNone;
    LoopId parent = kNone;
    uint32_t depth = 1;
    uint32_t height = 0;  ///< 0 for an innermost loop.
    uint32_t begin = 0;   ///< Its blocks, inner loops included, are `order[begin]` up to `order[end]`.
    uint32_t end = 0;
};

class ControlFlow {
public:
    /// Also erases the blocks that cannot be reached.
    void compute(Graph& graph);

    /// Every edge but those that close a cycle points forwards, and each loop's blocks are together.
    std::vector<BlockId> order;
    /// A walk of the dominator tree, parents first. Forward edges point forwards here too, unless in an irreducible
    /// cycle.
    std::vector<BlockId> dominator_order;
    /// Inner loops come before the loops around them.
    std::vector<Loop> loops;

    uint32_t position(BlockId block) const { return info_[block].position; }
    bool is_forward_edge(BlockId from, BlockId to) const { return position(from) < position(to); }

    BlockId immediate_dominator(BlockId block) const { return info_[block].dominator; }
    bool dominates(BlockId above, BlockId below) const {
        return info_[below].tree_index - info_[above].tree_index < info_[above].tree_size;
    }
    BlockId common_dominator(BlockId left, BlockId right) const;

    LoopId loop_of(BlockId block) const { return info_[block].loop; }
    uint32_t loop_depth(BlockId block) const { return loop_of(block) == kNone ? 0 : loops[loop_of(block)].depth; }
    bool is_header(BlockId block) const { return loop_of(block) != kNone && loops[loop_of(block)].header == block; }
    /// False for a block that was added since `compute`, and for none.
    bool contains(const Loop& loop, BlockId block) const {
        return block < info_.size() && position(block) - loop.begin < loop.end - loop.begin;
    }
    std::span<const BlockId> blocks_of(const Loop& loop) const { return {&order[loop.begin], loop.end - loop.begin}; }

private:
    struct BlockInfo {
        uint32_t position = kNone;
        BlockId dominator = kNone;
        BlockId shortcut = kNone;  // A higher dominator, spaced so that any climb takes a logarithmic number of steps.
        uint32_t tree_depth = 0;
        uint32_t tree_index = 0;
        uint32_t tree_size = 1;
        LoopId loop = kNone;
    };

    void order_blocks(Graph& graph);
    void find_dominators(const Graph& graph);
    void set_dominator(BlockId block, BlockId dominator);
    void settle_irreducible_dominators(const Graph& graph);
    void number_dominator_tree();
    void find_loops(const Graph& graph);
    void gather_loops();

    std::vector<BlockInfo> info_;
    std::vector<Edge> retreating_;  // Each edge that goes back in the order, by its source.
    std::vector<Edge> stack_;
};

}  // namespace tenon::ssa
