// Recursion to loops. `f(x) = a + f(y)` becomes a loop that adds `a` to an accumulator and goes on with `y`; every
// return then adds the accumulator in. That is exact for the integer operations that are associative and commutative.
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/passes.h"

namespace tenon::ssa {
namespace {

struct TailCall {
    ValueId call;
    std::optional<Op> accumulates;
};

std::optional<int64_t> identity_of(Op op) {
    if (op == Op::Add || op == Op::Or || op == Op::Xor) return 0;
    if (op == Op::Mul) return 1;
    return op == Op::And ? std::optional(-1) : std::nullopt;
}

/// The call whose result reaches the block's return through one chain of one operation, with no effect after it.
std::optional<TailCall> find_tail_call(const Graph& graph, BlockId block) {
    const Node& exit = graph.terminator(block);
    if (exit.op != Op::Return) return std::nullopt;
    ValueId call = exit.previous;
    while (call != kNone && is_pure(graph[call].op)) call = graph[call].previous;
    if (call == kNone || graph[call].op != Op::Call || graph[call].immediate != graph.function) return std::nullopt;

    constexpr size_t kLongestChain = 8;
    TailCall tail{call, std::nullopt};
    std::vector<ValueId> chain = {call};
    for (ValueId value = graph[call].next; value != graph.block(block).last; value = graph[value].next) {
        const Node& node = graph[value];
        const auto uses = std::count_if(node.args.begin(), node.args.end(), [&](ValueId argument) {
            return std::find(chain.begin(), chain.end(), argument) != chain.end();
        });
        if (uses == 0) continue;
        const bool extends_chain = uses == 1 && identity_of(node.op) && tail.accumulates.value_or(node.op) == node.op &&
                                   (node.args[0] == chain.back() || node.args[1] == chain.back());
        if (!extends_chain || chain.size() == kLongestChain) return std::nullopt;
        tail.accumulates = node.op;
        chain.push_back(value);
    }
    return exit.args.empty() || exit.args[0] == chain.back() ? std::optional(tail) : std::nullopt;
}

/// Moves the body out of the entry block into a loop header, with a phi for each parameter. Gives the parameters.
std::vector<ValueId> open_loop(Graph& graph, BlockId header) {
    graph.move_tail(graph.block(kEntryBlock).first, header);
    std::vector<ValueId> parameters;
    for (const ValueId value : graph.nodes(header)) {
        if (graph[value].op != Op::Parameter) continue;
        const ValueId received = graph.create_like(graph[value]);
        graph.append(kEntryBlock, received);
        const ValueId phi = graph.create_phi(header, graph[value].is_float);
        graph[phi].args = {received};
        graph.replace(value, phi);
        parameters.push_back(phi);
    }
    graph.jump(kEntryBlock, header);
    return parameters;
}

}  // namespace

bool split_returns(Unit& unit) {
    Graph& graph = unit.graph;
    const uint32_t shape = graph.shape_version();
    for (const BlockId block : reversed(unit.flow().order)) {
        const Node& exit = graph[graph.first_after_phis(block)];
        const auto& predecessors = graph.block(block).predecessors;
        if (exit.op != Op::Return || predecessors.size() < 2) continue;
        for (uint32_t index = predecessors.size(); index-- > 0;) {
            BlockId source = predecessors[index].block;
            if (graph.terminator(source).op != Op::Jump) source = graph.split_edge(source, predecessors[index].index);
            const ValueId copy = graph.create_like(exit);
            for (ValueId& value : graph[copy].args) {
                if (graph[value].block == block) value = graph[value].args[index];
            }
            graph.remove_edge(source, 0);
            graph.remove(graph.block(source).last);
            graph.append(source, copy);
        }
    }
    return shape != graph.shape_version();
}

bool eliminate_tail_recursion(Unit& unit) {
    Graph& graph = unit.graph;
    const FunctionSummary& summary = unit.summary_of(graph.function);
    if (!summary.is_recursive || summary.is_runaway || MemoryModel(unit).any_object_escapes()) return false;
    const bool returns_were_split = split_returns(unit);

    std::vector<ValueId> calls;
    std::vector<ValueId> other_returns;
    std::optional<Op> accumulates;
    for (const BlockId block : unit.flow().order) {
        const std::optional<TailCall> tail = find_tail_call(graph, block);
        if (tail && (!tail->accumulates || !accumulates || tail->accumulates == accumulates)) {
            calls.push_back(tail->call);
            if (tail->accumulates) accumulates = tail->accumulates;
        } else if (graph.terminator(block).op == Op::Return) {
            other_returns.push_back(graph.block(block).last);
        }
    }
    if (calls.empty()) return returns_were_split;

    const BlockId header = graph.add_block();
    const std::vector<ValueId> parameters = open_loop(graph, header);
    const bool has_accumulator = accumulates && unit.module().functions[graph.function].signature.result != Type::Void;
    const ValueId identity = has_accumulator ? graph.integer(identity_of(*accumulates).value()) : kNone;
    const ValueId accumulator = has_accumulator ? graph.create_phi(header, false) : kNone;
    const auto accumulated = [&](ValueId exit) {
        return graph.create_before(exit, *accumulates, {accumulator, graph[exit].args[0]});
    };
    if (has_accumulator) {
        graph[accumulator].args = {identity};
        for (const ValueId exit : other_returns) graph[exit].args[0] = accumulated(exit);
    }
    for (const ValueId call : calls) {
        const BlockId block = graph[call].block;
        for (const ValueId phi : parameters) {
            graph[phi].args.push_back(graph[call].args[static_cast<uint32_t>(graph[graph[phi].args[0]].immediate)]);
        }
        if (has_accumulator) graph[accumulator].args.push_back(accumulated(graph.block(block).last));
        // With the identity for the call's result, what was returned is this level's contribution.
        graph.replace(call, has_accumulator ? identity : graph.zero(graph[call].is_float));
        graph.remove(graph.block(block).last);
        graph.jump(block, header);
    }
    return true;
}

}  // namespace tenon::ssa
