// Marks what the program's effects depend on, and removes the rest.
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

bool has_effect(const Graph& graph, const Node& node) {
    if (is_division(node.op)) return may_trap(graph, node);
    // An unused load may go although it might have faulted, but one from a plain number is sure to be meant.
    if (node.op == Op::Load) return graph[node.args[0]].op == Op::Integer;
    return node.op > Op::Load;
}

}  // namespace

bool remove_dead_code(Unit& unit) {
    enum class State : uint8_t { Unseen, Doubtful, Live };
    Graph& graph = unit.graph;
    std::vector<State> states(graph.value_count());
    std::vector<ValueId> doubtful;
    std::vector<ValueId> revived;
    const auto mark_arguments = [&](const Node& node) {
        for (const ValueId argument : node.args) {
            if (std::exchange(states[argument], State::Live) == State::Doubtful) revived.push_back(argument);
        }
    };
    // Going backwards, most nodes come after their users, and are dealt with in one visit.
    for (BlockId block = graph.block_count(); block-- > 0;) {
        for (ValueId value = graph.block(block).last; value != kNone; value = graph[value].previous) {
            if (states[value] == State::Live || has_effect(graph, graph[value])) {
                mark_arguments(graph[value]);
            } else {
                states[value] = State::Doubtful;
                doubtful.push_back(value);
            }
        }
        while (!revived.empty()) {
            const ValueId value = revived.back();
            revived.pop_back();
            mark_arguments(graph[value]);
        }
    }
    std::erase_if(doubtful, [&](ValueId value) { return states[value] == State::Live; });
    for (const ValueId value : doubtful) graph.remove(value);
    return !doubtful.empty();
}

}  // namespace tenon::ssa
