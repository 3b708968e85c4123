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

    uint32_t position(BlockId block) const { return positions_[block]; }
    bool is_forward_edge(BlockId from, BlockId to) const { return position(from) < position(to); }

    BlockId immediate_dominator(BlockId block) const { return ancestry_[block].dominator; }
    bool dominates(BlockId above, BlockId below) const {
        return subtrees_[below].index - subtrees_[above].index < subtrees_[above].size;
    }
    BlockId common_dominator(BlockId left, BlockId right) const;

    LoopId loop_of(BlockId block) const { return innermost_loops_[block]; }
    uint32_t loop_depth(BlockId block) const { return loop_of(block) == kNone ? 0 : loops[loop_of(block)].depth; }
    bool is_header(BlockId block) const { return loop_of(block) != kNone && loops[loop_of(block)].header == block; }
    /// False for a block that was added since `compute`, and for none.
    bool contains(const Loop& loop, BlockId block) const {
        return block < positions_.size() && position(block) - loop.begin < loop.end - loop.begin;
    }
    std::span<const BlockId> blocks_of(const Loop& loop) const { return {&order[loop.begin], loop.end - loop.begin}; }

private:
    struct Ancestry {
        BlockId dominator = kNone;
        BlockId shortcut = kNone;  // A higher dominator, spaced so that any climb takes a logarithmic number of steps.
        uint32_t depth = 0;
    };
    /// Where in `dominator_order` the blocks are that one block dominates.
    struct Subtree {
        uint32_t index = 0;
        uint32_t size = 1;
    };

    void order_blocks(Graph& graph);
    void find_dominators(const Graph& graph);
    void set_dominator(BlockId block, BlockId dominator);
    void settle_irreducible_dominators(const Graph& graph);
    void number_dominator_tree();
    void find_loops(const Graph& graph);
    void gather_loops();

    // By block. Each question needs just one of these, so they are apart.
    std::vector<uint32_t> positions_;
    std::vector<Ancestry> ancestry_;
    std::vector<Subtree> subtrees_;
    std::vector<LoopId> innermost_loops_;

    std::vector<Edge> retreating_;  // Each edge that goes back in the order, by its source.
    std::vector<Edge> stack_;
};

}  // namespace tenon::ssa
