// If-conversion. A branch that goes either way at random costs more than doing a little needless work, so two short
// arms without effects both run, and a `Select` picks the result.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/range.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxCost = 7;
constexpr uint32_t kTooCostly = kMaxCost + 1;
constexpr uint32_t kMaxSelects = 2;

uint32_t cost_of(const Node& node) {
    if (!is_pure(node.op) || (node.is_float && node.op != Op::Select) || node.op == Op::FloatToInt) return kTooCostly;
    return node.op == Op::MulHigh ? 4 : node.op == Op::Mul ? 2 : 1;
}

class BranchConverter {
public:
    explicit BranchConverter(Graph& graph) : graph_(graph) {}

    /// `(and (ge x low) (le x high))`, however it is spelled, is one unsigned comparison of `x - low`.
    void merge_range_tests(BlockId block) {
        for (const uint32_t inward : {0U, 1U}) {
            const BlockId inner = graph_.successor(block, inward);
            if (graph_.block(inner).predecessors.size() != 1 || graph_.terminator(inner).op != Op::Branch) continue;
            const ValueId inner_test = graph_.terminator(inner).args[0];
            if (graph_.block(inner).first != inner_test || graph_[inner_test].next != graph_.block(inner).last)
                continue;
            const Edge outside = graph_.block(block).successors[1 - inward];
            const uint32_t onward = graph_.successor(inner, 0) == outside.block ? 1 : 0;
            const Edge also_outside = graph_.block(inner).successors[1 - onward];
            if (also_outside.block != outside.block || !carry_same_values(graph_, outside, also_outside)) continue;

            const auto first = range_on_edge(block, inward);
            const auto second = range_on_edge(inner, onward);
            if (!first || !second || first->first != second->first) continue;
            const Range both = first->second.met(second->second);
            if (both.is_empty() || !fits_in_32_bits(both.low) || !fits_in_32_bits(both.high)) continue;
            const ValueId branch = graph_.block(inner).last;
            const ValueId distance = graph_.create_before(branch, Op::Sub, {first->first, graph_.integer(both.low)});
            const ValueId test =
                graph_.create_before(branch, Op::Compare, {distance, graph_.integer(both.high - both.low)}, Type::U64);
            graph_[test].condition = onward == 0 ? Condition::Le : Condition::Gt;
            graph_[branch].args[0] = test;
            graph_.keep_only_successor(block, inward);
            return;
        }
    }

    void convert_to_selects(BlockId block) {
        std::array<Edge, 2> arrivals = {graph_.block(block).successors[0], graph_.block(block).successors[1]};
        std::array<BlockId, 2> arms = {kNone, kNone};
        for (const uint32_t side : {0U, 1U}) {
            const BlockId arm = arrivals[side].block;
            if (graph_.block(arm).predecessors.size() == 1 && graph_.terminator(arm).op == Op::Jump) {
                arms[side] = arm;
                arrivals[side] = graph_.block(arm).successors[0];
            }
        }
        if (arrivals[0].block != arrivals[1].block || !is_worth_converting(block, arms, arrivals)) return;

        const ValueId branch = graph_.block(block).last;
        for (const BlockId arm : arms) {
            while (arm != kNone && graph_.block(arm).first != graph_.block(arm).last) {
                graph_.move_before(branch, graph_.block(arm).first);
            }
        }
        ValueId position = branch;
        const Arguments& compared = graph_[graph_[branch].args[0]].args;
        for (const ValueId phi : graph_.phis(arrivals[0].block)) {
            const ValueId if_true = value_at(phi, arrivals[0]);
            const ValueId if_false = value_at(phi, arrivals[1]);
            if (if_true == if_false) continue;
            const ValueId select = graph_[phi].args[arrivals[0].index] =
                graph_.create_before(position, Op::Select, {graph_[branch].args[0], if_true, if_false});
            // A select that replaces one of the compared values stays last, so that it can take over its register.
            const auto is_chosen = [&](ValueId value) { return value == if_true || value == if_false; };
            if (std::any_of(compared.begin(), compared.end(), is_chosen)) position = select;
        }
        graph_.keep_only_successor(block, 0);
        if (arms[1] != kNone) graph_.erase_block(arms[1]);
        // With the empty arm out of the way, this block can be an arm of the branch around it.
        if (arms[0] != kNone) {
            graph_.remove_edge(block, 0);
            graph_.remove(branch);
            graph_.move_tail(graph_.block(arms[0]).first, block);
        }
    }

private:
    ValueId value_at(ValueId phi, Edge edge) const { return incoming(graph_, phi, edge); }

    std::optional<std::pair<ValueId, Range>> range_on_edge(BlockId block, uint32_t index) const {
        const Node& test = graph_[graph_.terminator(block).args[0]];
        if (test.op != Op::Compare || test.type != Type::I64) return std::nullopt;
        const std::optional<int64_t> bound = graph_.integer_of(test.args[1]);
        if (!bound || !fits_in_32_bits(*bound)) return std::nullopt;
        switch (index == 0 ? test.condition : negated(test.condition, test.type)) {
        case Condition::Lt: return std::pair(test.args[0], Range{INT64_MIN, *bound - 1});
        case Condition::Le: return std::pair(test.args[0], Range{INT64_MIN, *bound});
        case Condition::Gt: return std::pair(test.args[0], Range{*bound + 1, INT64_MAX});
        case Condition::Ge: return std::pair(test.args[0], Range{*bound, INT64_MAX});
        default: return std::nullopt;
        }
    }

    bool is_worth_converting(BlockId block, std::array<BlockId, 2> arms, std::array<Edge, 2> arrivals) const {
        uint32_t cost = 0;
        for (const BlockId arm : arms) {
            if (arm == kNone) continue;
            for (const ValueId value : graph_.nodes(arm)) {
                if (value != graph_.block(arm).last) cost += cost_of(graph_[value]);
                if (cost > kMaxCost) return false;
            }
        }
        const Node& test = graph_[graph_.terminator(block).args[0]];
        const bool tests_floats = test.op == Op::Compare && test.type == Type::F64;
        if (tests_floats && test.condition <= Condition::Ne) return false;
        uint32_t selects = 0;
        for (const ValueId phi : graph_.phis(arrivals[0].block)) {
            const Arguments values = {value_at(phi, arrivals[0]), value_at(phi, arrivals[1])};
            if (values[0] == values[1]) continue;
            // Of the choices between floats, the machine has only minimum and maximum.
            const bool is_extreme =
                tests_floats && (test.args == values || test.args == Arguments{values[1], values[0]});
            if (++selects > kMaxSelects || (graph_[phi].is_float && !is_extreme)) return false;
        }
        return cost + selects <= kMaxCost;
    }

    Graph& graph_;
};

}  // namespace

bool convert_branches(Unit& unit) {
    Graph& graph = unit.graph;
    const ControlFlow& flow = unit.flow();
    const uint32_t shape = graph.shape_version();
    BranchConverter converter(graph);
    const auto branches = [&](BlockId block) { return graph.terminator(block).op == Op::Branch; };
    for (const BlockId block : flow.order) {
        if (branches(block)) converter.merge_range_tests(block);
    }
    for (const BlockId block : reversed(flow.order)) {
        if (branches(block)) converter.convert_to_selects(block);
    }
    return shape != graph.shape_version();
}

}  // namespace tenon::ssa
