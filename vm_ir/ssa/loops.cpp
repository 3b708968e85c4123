#include "vm_ir/ssa/loops.h"

#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

/// Sends some of the edges into `target` through one new block.
void gather_edges(Graph& graph, BlockId target, const std::vector<Edge>& sources) {
    const BlockId funnel = graph.add_block();
    graph.jump(funnel, target);
    for (const ValueId phi : graph.phis(target)) {
        Arguments values;
        for (const Edge source : sources) {
            values.push_back(incoming(graph, phi, graph.block(source.block).successors[source.index]));
        }
        ValueId merged = values[0];
        if (std::any_of(values.begin(), values.end(), [&](ValueId value) { return value != merged; })) {
            merged = graph.create_phi(funnel, graph[phi].is_float);
            graph[merged].args = std::move(values);
        }
        graph[phi].args.push_back(merged);
    }
    for (const Edge source : sources) graph.redirect_edge(source.block, source.index, funnel);
}

}  // namespace

const ControlFlow& standardise_loops(Unit& unit) {
    Graph& graph = unit.graph;
    const ControlFlow& flow = unit.flow();
    std::vector<Edge> entries;
    std::vector<Edge> back_edges;
    for (const Loop& loop : flow.loops) {
        entries.clear();
        back_edges.clear();
        for (const Edge edge : graph.block(loop.header).predecessors) {
            (flow.contains(loop, edge.block) ? back_edges : entries).push_back(edge);
        }
        if (entries.size() > 1 || graph.terminator(entries[0].block).op != Op::Jump)
            gather_edges(graph, loop.header, entries);
        if (back_edges.size() > 1) gather_edges(graph, loop.header, back_edges);
    }
    return unit.flow();
}

LoopView::LoopView(Graph& graph, const ControlFlow& flow, const Loop& loop)
    : header(loop.header), graph_(graph), flow_(flow), loop_(loop) {
    const auto& predecessors = graph.block(header).predecessors;
    entry_index_ = contains(predecessors[0].block) ? 1 : 0;
    preheader = predecessors[entry_index_].block;
    latch = predecessors[1 - entry_index_].block;
}

bool LoopView::has_exit(BlockId block) const {
    const auto& successors = graph_.block(block).successors;
    return std::any_of(successors.begin(), successors.end(), [&](Edge edge) { return !contains(edge.block); });
}

uint32_t LoopView::size() const {
    uint32_t total = 0;
    for (const BlockId block : blocks()) total += size_of(graph_, block);
    return total;
}

std::optional<ValueId> LoopView::step_of(ValueId value) const {
    if (graph_[value].op != Op::Phi || graph_[value].block != header) return std::nullopt;
    const Node& update = graph_[next(value)];
    if (update.op != Op::Add && update.op != Op::Offset) return std::nullopt;
    for (const uint32_t side : {0U, 1U}) {
        if (update.args[side] == value && is_invariant(update.args[1 - side])) return update.args[1 - side];
    }
    return std::nullopt;
}

ValueId LoopView::add_counter(Op add, ValueId start, ValueId step) const {
    const ValueId phi = graph_.create_phi(header, false);
    const ValueId updated = graph_.create_before(graph_.block(latch).last, add, {phi, step});
    graph_[phi].args = entry_index_ == 0 ? Arguments{start, updated} : Arguments{updated, start};
    return phi;
}

std::optional<CountedLoop> as_counted(const Graph& graph, const LoopView& loop) {
    const Node& branch = graph.terminator(loop.latch);
    if (branch.op != Op::Branch || !loop.has_exit(loop.latch)) return std::nullopt;
    const Node& test = graph[branch.args[0]];
    if (test.op != Op::Compare || test.type == Type::F64) return std::nullopt;
    const Condition repeats = loop.back_edge() == 0 ? test.condition : negated(test.condition, test.type);
    for (const uint32_t side : {0U, 1U}) {
        const Node& update = graph[test.args[side]];
        if (update.args.empty() || !loop.is_invariant(test.args[1 - side])) continue;
        const ValueId counter = update.args[0];
        const std::optional<ValueId> step = loop.step_of(counter);
        if (!step || graph[*step].op != Op::Integer || loop.next(counter) != test.args[side]) continue;
        const Condition condition = side == 0 ? repeats : mirrored(repeats);
        return CountedLoop{counter, graph[*step].immediate, condition, test.type, test.args[1 - side]};
    }
    return std::nullopt;
}

}  // namespace tenon::ssa
