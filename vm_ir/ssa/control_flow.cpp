#include "vm_ir/ssa/control_flow.h"

namespace tenon::ssa {

void ControlFlow::compute(Graph& graph) {
    positions_.assign(graph.block_count(), kNone);
    ancestry_.assign(graph.block_count(), {});
    innermost_loops_.assign(graph.block_count(), kNone);
    order_blocks(graph);
    find_dominators(graph);
    number_dominator_tree();
    const bool is_irreducible = std::any_of(retreating_.begin(), retreating_.end(), [&](Edge edge) {
        return !dominates(graph.successor(edge.block, edge.index), edge.block);
    });
    if (is_irreducible) {
        settle_irreducible_dominators(graph);
        number_dominator_tree();
    }
    find_loops(graph);
    if (!loops.empty()) gather_loops();
}

// Reverse postorder. Successors are searched last to first, so that the first one comes first in the result.
void ControlFlow::order_blocks(Graph& graph) {
    order.clear();
    // A block stays on the stack, beneath its successors, until they are done. Then it need not be read again.
    constexpr uint32_t kEntered = kNone;
    for (stack_.push_back({kEntryBlock, 0}); !stack_.empty();) {
        const auto [block, state] = stack_.back();
        if (position(block) == kNone) {
            positions_[block] = 0;
            stack_.back().index = kEntered;
            for (const Edge edge : graph.block(block).successors) {
                if (position(edge.block) == kNone) stack_.push_back(edge);
            }
        } else {
            if (state == kEntered) order.push_back(block);
            stack_.pop_back();
        }
    }
    std::reverse(order.begin(), order.end());
    for (uint32_t index = 0; index < order.size(); ++index) positions_[order[index]] = index;
    for (BlockId block = 0; block < graph.block_count(); ++block) {
        if (position(block) == kNone && graph.block(block).first != kNone) graph.erase_block(block);
    }
}

BlockId ControlFlow::common_dominator(BlockId left, BlockId right) const {
    while (left != right) {
        if (position(left) < position(right)) std::swap(left, right);
        const Ancestry& later = ancestry_[left];
        left = position(later.shortcut) >= position(right) ? later.shortcut : later.dominator;
    }
    return left;
}

void ControlFlow::set_dominator(BlockId block, BlockId dominator) {
    const Ancestry& parent = ancestry_[dominator];
    const Ancestry& far = ancestry_[parent.shortcut];
    const bool spans_match = parent.depth - far.depth == far.depth - ancestry_[far.shortcut].depth;
    ancestry_[block].dominator = dominator;
    ancestry_[block].shortcut = spans_match ? far.shortcut : dominator;
    ancestry_[block].depth = parent.depth + 1;
}

// In a reducible graph the forward edges alone decide dominance, so one pass is enough.
void ControlFlow::find_dominators(const Graph& graph) {
    retreating_.clear();
    ancestry_[kEntryBlock].shortcut = kEntryBlock;
    for (const BlockId block : std::span(order).subspan(1)) {
        BlockId dominator = kNone;
        for (const Edge edge : graph.block(block).predecessors) {
            if (!is_forward_edge(edge.block, block)) {
                retreating_.push_back(edge);
            } else {
                dominator = dominator == kNone ? edge.block : common_dominator(dominator, edge.block);
            }
        }
        set_dominator(block, dominator);
    }
}

// The iteration of Cooper, Harvey and Kennedy. The shortcuts are switched off while the tree changes under them.
void ControlFlow::settle_irreducible_dominators(const Graph& graph) {
    const std::span<const BlockId> blocks = std::span(order).subspan(1);
    for (const BlockId block : blocks) ancestry_[block].shortcut = ancestry_[block].dominator;
    for (bool changed = true; std::exchange(changed, false);) {
        for (const BlockId block : blocks) {
            BlockId dominator = ancestry_[block].dominator;
            for (const Edge edge : graph.block(block).predecessors) dominator = common_dominator(dominator, edge.block);
            changed |= dominator != ancestry_[block].dominator;
            ancestry_[block].dominator = ancestry_[block].shortcut = dominator;
        }
    }
    for (const BlockId block : blocks) set_dominator(block, ancestry_[block].dominator);
}

void ControlFlow::number_dominator_tree() {
    const std::span<const BlockId> blocks = std::span(order).subspan(1);
    subtrees_.assign(positions_.size(), {});
    // Going backwards, each child first learns how many blocks its later siblings and its parent hold.
    for (const BlockId block : reversed(blocks)) {
        Subtree& parent = subtrees_[immediate_dominator(block)];
        parent.size += subtrees_[block].size;
        subtrees_[block].index = parent.size - 1;
    }
    dominator_order.assign(order.size(), kEntryBlock);
    for (const BlockId block : blocks) {
        const Subtree& parent = subtrees_[immediate_dominator(block)];
        subtrees_[block].index = parent.index + parent.size - subtrees_[block].index;
        dominator_order[subtrees_[block].index] = block;
    }
}

// Walks back from each header's latches, inner headers first. A finished inner loop is crossed in one step.
void ControlFlow::find_loops(const Graph& graph) {
    loops.clear();
    std::vector<LoopId> outermost;
    const auto outermost_around = [&](LoopId loop) {
        while (outermost[loop] != loop) loop = outermost[loop] = outermost[outermost[loop]];
        return loop;
    };
    const auto push_predecessors = [&](BlockId block) {
        for (const Edge edge : graph.block(block).predecessors) stack_.push_back(edge);
    };
    for (const Edge back_edge : reversed(retreating_)) {
        const BlockId header = graph.successor(back_edge.block, back_edge.index);
        if (!dominates(header, back_edge.block)) continue;
        if (loop_of(header) == kNone) {
            innermost_loops_[header] = static_cast<LoopId>(loops.size());
            outermost.push_back(loop_of(header));
            loops.push_back({.header = header, .end = 1});
        }
        const LoopId loop = loop_of(header);
        for (stack_.push_back(back_edge); !stack_.empty();) {
            const BlockId block = stack_.back().block;
            stack_.pop_back();
            if (loop_of(block) == kNone) {
                innermost_loops_[block] = loop;
                ++loops[loop].end;
                push_predecessors(block);
            } else if (const LoopId inner = outermost_around(loop_of(block)); inner != loop) {
                loops[inner].parent = outermost[inner] = loop;
                loops[loop].end += loops[inner].end;
                loops[loop].height = std::max(loops[loop].height, loops[inner].height + 1);
                push_predecessors(loops[inner].header);
            }
        }
    }
}

// Reorders the blocks so that each loop is one stretch. On entry `Loop::end` is the loop's size.
void ControlFlow::gather_loops() {
    uint32_t next_outside = 0;
    const auto next_free = [&](LoopId loop) -> uint32_t& { return loop == kNone ? next_outside : loops[loop].end; };
    for (const BlockId block : order) {
        if (is_header(block)) {
            Loop& loop = loops[loop_of(block)];
            loop.depth = loop.parent == kNone ? 1 : loops[loop.parent].depth + 1;
            loop.begin = next_free(loop.parent);
            next_free(loop.parent) += std::exchange(loop.end, loop.begin);
        }
        positions_[block] = next_free(loop_of(block))++;
    }
    for (const BlockId block : dominator_order) order[position(block)] = block;
}

}  // namespace tenon::ssa
