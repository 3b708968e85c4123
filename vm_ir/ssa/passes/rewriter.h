// The algebra behind `simplify`: rules that rewrite one node, and a table of the values seen so far.
#pragma once

#include <vector>

#include "vm_ir/ssa/program.h"

namespace tenon::ssa {

class Rewriter {
public:
    Rewriter(Unit& unit, const ControlFlow& flow);

    /// Gives the simplest value that equals this one, having replaced it if that is another. Nodes must come in
    /// dominator order.
    ValueId simplify(ValueId value);
    bool changed() const { return changed_; }

private:
    struct Sum {
        ValueId value;
        int64_t constant;
    };

    struct Seen {
        ValueId value = kNone;
        uint32_t hash = 0;
    };

    // Each rule gives an equal value, the node itself if it was changed in place, or none.
    ValueId apply_rules(Node& node);
    ValueId fold_constants(const Node& node);
    ValueId rewrite_add(Node& node);
    ValueId rewrite_sub(Node& node);
    ValueId rewrite_mul(Node& node);
    ValueId rewrite_division(Node& node);
    ValueId rewrite_and(Node& node);
    ValueId rewrite_or_xor(Node& node);
    ValueId rewrite_shift(Node& node);
    ValueId rewrite_extend(Node& node);
    ValueId rewrite_float(Node& node);
    ValueId rewrite_compare(Node& node);
    ValueId rewrite_equality(Node& node, int64_t constant);
    ValueId rewrite_select(Node& node);
    ValueId rewrite_offset(Node& node);
    ValueId rewrite_access(Node& node);
    ValueId rewrite_check(Node& node);
    ValueId rewrite_indirect_call(Node& node);
    ValueId load_constant(const Node& load);
    ValueId merge_constants(Node& node);
    ValueId without_extension(ValueId value, unsigned bytes) const;
    Sum split_constant(ValueId value, unsigned depth);

    ValueId make(Op op, Arguments args, Type type = Type::I64);
    ValueId negate(const Node& comparison);
    /// Changes the current node in place.
    ValueId become(Op op, Arguments args, Type type = Type::I64);
    ValueId integer(int64_t value) { return graph_.integer(value); }
    /// The second argument of `value`, if that is a constant and the operation is `op`.
    std::optional<int64_t> constant_operand(ValueId value, Op op) const {
        return graph_[value].op == op ? graph_.integer_of(graph_[value].args[1]) : std::nullopt;
    }
    ValueId first_of(ValueId value) const { return graph_[value].args[0]; }

    bool is_reusable(const Node& node) const;
    ValueId earlier_equal(ValueId value);

    Unit& unit_;
    Graph& graph_;
    const ControlFlow& flow_;
    ValueId current_ = kNone;
    std::vector<Seen> seen_;
    std::array<ValueId, 16> checked_{};  // The latest indices that were checked.
    size_t check_count_ = 0;
    bool changed_ = false;
};

}  // namespace tenon::ssa
