// Duplicates blocks within a graph, for jump threading, loop rotation and unrolling.
//
// A value and its copies are treated as assignments to one variable, so the passes only move edges around and `finish`
// works out which phis that calls for.
#pragma once

#include <span>
#include <vector>

#include "vm_ir/ssa/program.h"
#include "vm_ir/ssa/variables.h"

namespace tenon::ssa {

class Duplicator {
public:
    explicit Duplicator(Unit& unit) : unit_(unit), graph_(unit.graph) {}

    /// The copy has the same successors and no predecessors.
    BlockId copy_block(BlockId block);
    /// Copies that lead to each other as the originals do, in the same order. Edges to the first block are the
    /// exception: they still lead to the original.
    std::vector<BlockId> copy_blocks(std::span<const BlockId> blocks);
    /// Makes an edge lead to another copy of its target.
    void redirect(BlockId from, uint32_t index, BlockId to);

    /// Restores the SSA form, and says whether anything was copied.
    bool finish();

private:
    void assign(ValueId value, VariableId variable);
    void recompute_address(ValueId access);
    VariableId variable_of(ValueId value) const { return value < variable_of_.size() ? variable_of_[value] : kNone; }

    Unit& unit_;
    Graph& graph_;
    Variables variables_{graph_, true};
    std::vector<VariableId> variable_of_;
    std::vector<ValueId> latest_copy_;  // By variable.
};

}  // namespace tenon::ssa
