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
    Graph& graph = unit.graph;
    std::vector<uint8_t> is_live(graph.value_count());
    std::vector<ValueId> work;
    std::vector<ValueId> doubtful;
    work.reserve(graph.value_count());
    doubtful.reserve(graph.value_count());
    for (BlockId block = 0; block < graph.block_count(); ++block) {
        for (const ValueId value : graph.nodes(block))
            (has_effect(graph, graph[value]) ? work : doubtful).push_back(value);
    }
    while (!work.empty()) {
        const Node& node = graph[work.back()];
        work.pop_back();
        for (const ValueId argument : node.args) {
            if (std::exchange(is_live[argument], 1) == 0) work.push_back(argument);
        }
    }
    std::erase_if(doubtful, [&](ValueId value) { return is_live[value] != 0; });
    for (const ValueId value : doubtful) graph.remove(value);
    return !doubtful.empty();
}

}  // namespace tenon::ssa
