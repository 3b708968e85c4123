// The standard shape that the loop passes work on: one preheader and one latch.
#pragma once

#include <optional>

#include "vm_ir/ssa/program.h"

namespace tenon::ssa {

/// Loop passes leave alone the loops that have more levels than this inside them, which keeps them linear.
constexpr uint32_t kMaxLoopHeight = 4;

/// Gives every loop a preheader, which only jumps to the header, and a single back edge.
const ControlFlow& standardise_loops(Unit& unit);

/// A standardised loop.
class LoopView {
public:
    LoopView(Graph& graph, const ControlFlow& flow, const Loop& loop);

    BlockId header;
    BlockId preheader;
    BlockId latch;

    std::span<const BlockId> blocks() const { return flow_.blocks_of(loop_); }
    bool contains(BlockId block) const { return flow_.contains(loop_, block); }
    bool is_invariant(ValueId value) const { return !contains(graph_[value].block); }
    bool has_exit(BlockId block) const;
    uint32_t size() const;
    /// Where to put what must be computed before the loop.
    ValueId before() const { return graph_.block(preheader).last; }
    /// The index of the back edge among the latch's successors.
    uint32_t back_edge() const { return graph_.block(header).predecessors[1 - entry_index_].index; }

    ValueId initial(ValueId phi) const { return graph_[phi].args[entry_index_]; }
    ValueId next(ValueId phi) const { return graph_[phi].args[1 - entry_index_]; }
    /// What each iteration adds, if `value` is a phi of the header that grows by an invariant amount.
    std::optional<ValueId> step_of(ValueId value) const;
    /// A new phi that starts at `start` and grows by `step`.
    ValueId add_counter(Op add, ValueId start, ValueId step) const;

private:
    Graph& graph_;
    const ControlFlow& flow_;
    const Loop& loop_;
    uint32_t entry_index_;
};

/// A loop whose latch goes round again while `counter + step` stands in `condition` to an invariant `bound`.
struct CountedLoop {
    ValueId counter;
    int64_t step;
    Condition condition;
    Type type;
    ValueId bound;
};

std::optional<CountedLoop> as_counted(const Graph& graph, const LoopView& loop);

}  // namespace tenon::ssa
