#include "vm_ir/ssa/passes/linear_form.h"

#include "vm_ir/ssa/fold.h"

namespace tenon::ssa {

LinearForm::LinearForm(const Graph& graph, const LoopView& loop, ValueId value) {
    add_term(graph, loop, {value, 1}, 5);
}

void LinearForm::add_term(const Graph& graph, const LoopView& loop, Term term, unsigned depth) {
    if (loop.is_invariant(term.value)) {
        invariant.push_back(term);
        return;
    }
    const Node& node = graph[term.value];
    const auto add_argument = [&](uint32_t index, int64_t factor) {
        add_term(graph, loop, {node.args[index], wrapping_mul(term.scale, factor)}, depth - 1);
    };
    const bool scales = (node.op == Op::Mul || node.op == Op::Shl) && graph[node.args[1]].op == Op::Integer;
    if (depth > 0 && (node.op == Op::Add || node.op == Op::Offset || node.op == Op::Sub)) {
        add_argument(0, 1);
        add_argument(1, node.op == Op::Sub ? -1 : 1);
    } else if (depth > 0 && scales) {
        add_argument(0, fold(node, 1, graph[node.args[1]].immediate).value());
    } else {
        varying.push_back(term);
    }
}

ValueId LinearForm::build_invariant(Graph& graph, ValueId position) const {
    ValueId sum = kNone;
    for (const Term term : invariant) {
        const ValueId scaled = build_scaled(graph, position, term);
        sum = sum == kNone ? scaled : graph.create_before(position, Op::Add, {sum, scaled});
    }
    return sum == kNone ? graph.integer(0) : sum;
}

ValueId build_scaled(Graph& graph, ValueId position, Term term) {
    return term.scale == 1 ? term.value
                           : graph.create_before(position, Op::Mul, {term.value, graph.integer(term.scale)});
}

}  // namespace tenon::ssa
