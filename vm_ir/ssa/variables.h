// Turns variables that are assigned many times into SSA values. Translation from the frame IR, the promotion of memory
// to registers and the repair after duplicating blocks all go through this one class.
//
// Record the reads and writes a block at a time, then call `finish`. It places phis on iterated dominance frontiers
// (Cytron and others) and gives each read its value in one walk of the dominator tree.
#pragma once

#include <vector>

#include "vm_ir/ssa/control_flow.h"
#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

using VariableId = uint32_t;

class Variables {
public:
    /// `always_written` promises that no path reads a variable before writing it, which saves phis. Without the
    /// promise such a read gives zero.
    Variables(Graph& graph, bool always_written) : graph_(graph), always_written_(always_written) {}

    VariableId add(bool is_float);
    bool is_float(VariableId variable) const { return variables_[variable].is_float; }

    /// The value after the writes so far. A variable's accesses in one block must come in order, with none from
    /// another block between them. The result may be a placeholder, which `finish` replaces.
    ValueId read(BlockId block, VariableId variable);
    void write(BlockId block, VariableId variable, ValueId value);

    /// The value as the block begins; this may be asked at any time.
    ValueId read_on_entry(BlockId block, VariableId variable);

    /// False, leaving the graph unusable, if it would take more than `budget` steps, such as arguments of phis.
    bool finish(const ControlFlow& flow, int64_t budget = INT64_MAX);

private:
    struct Variable {
        bool is_float = false;
        BlockId current_block = kNone;
        ValueId current = kNone;
        uint32_t last_write = kNone;
    };
    struct Access {
        BlockId block;
        VariableId variable;
        ValueId value;
    };

    bool place_phis(const ControlFlow& flow, int64_t budget);
    BlockId scope_of(VariableId variable, const ControlFlow& flow) const;
    ListTable<uint32_t> indices_by_block(const std::vector<Access>& accesses) const;
    void rename(const ControlFlow& flow);

    Graph& graph_;
    bool always_written_;
    std::vector<Variable> variables_;
    std::vector<Access> writes_;  // The last one of each block.
    std::vector<Access> reads_;   // Those that see what the block began with.
    ListTable<BlockId> written_in_;
    ListTable<BlockId> read_in_;
    ListTable<Access> phis_;
};

}  // namespace tenon::ssa
