// The core language has no `switch`, so its programs dispatch with chains of `if (eq x k)`. This finds such chains.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr size_t kMinCases = 5;
constexpr int64_t kMaxEntriesPerCase = 6;

struct Case {
    BlockId block;
    uint32_t if_equal;  ///< Index of the successor.
    ValueId subject;
    int64_t key;
};

std::optional<Case> as_case(const Graph& graph, BlockId block) {
    const Node& branch = graph.terminator(block);
    if (branch.op != Op::Branch) return std::nullopt;
    const Node& test = graph[branch.args[0]];
    if (test.op != Op::Compare || test.condition > Condition::Ne) return std::nullopt;
    const std::optional<int64_t> key = graph.integer_of(test.args[1]);
    if (!key || !fits_in_32_bits(*key)) return std::nullopt;
    return Case{block, test.condition == Condition::Eq ? 0U : 1U, test.args[0], *key};
}

std::vector<Case> chain_from(const Graph& graph, const Case& first, const std::vector<uint32_t>& uses) {
    std::vector<Case> chain = {first};
    while (true) {
        const BlockId next = graph.successor(chain.back().block, 1 - chain.back().if_equal);
        const std::optional<Case> link = as_case(graph, next);
        if (!link || link->subject != first.subject || graph.block(next).predecessors.size() != 1) return chain;
        const ValueId test = graph.terminator(next).args[0];
        if (graph.block(next).first != test || graph[test].next != graph.block(next).last || uses[test] != 1)
            return chain;
        chain.push_back(*link);
    }
}

void replace_chain(Graph& graph, const std::vector<Case>& chain, int64_t lowest, int64_t highest) {
    // Each arm gets a block of its own, so that the phis beyond it keep their arguments.
    std::vector<BlockId> arms;
    arms.reserve(chain.size() + 1);
    for (const Case& link : chain) arms.push_back(graph.split_edge(link.block, link.if_equal));
    arms.push_back(graph.split_edge(chain.back().block, 1 - chain.back().if_equal));
    std::vector<uint32_t> table(highest - lowest + 2, static_cast<uint32_t>(chain.size()));
    for (size_t index = chain.size(); index-- > 0;) table[chain[index].key - lowest] = static_cast<uint32_t>(index);

    const BlockId head = chain[0].block;
    for (const Case& link : chain) graph.remove_successors(link.block);
    for (const BlockId arm : arms) graph.add_edge(head, arm);
    Node& dispatch = graph.terminator(head);
    dispatch.op = Op::Switch;
    dispatch.args[0] = graph.create_before(graph.block(head).last, Op::Sub, {chain[0].subject, graph.integer(lowest)});
    dispatch.immediate = std::ssize(graph.switch_tables);
    graph.switch_tables.push_back(std::move(table));
}

}  // namespace

bool build_switches(Unit& unit) {
    Graph& graph = unit.graph;
    const ControlFlow& flow = unit.flow();
    const uint32_t shape = graph.shape_version();
    std::vector<uint32_t> uses;
    std::vector<bool> is_in_chain(graph.block_count());
    for (const BlockId block : flow.order) {
        const std::optional<Case> first = is_in_chain[block] ? std::nullopt : as_case(graph, block);
        if (!first) continue;
        if (uses.empty()) uses = count_uses(graph);
        const std::vector<Case> chain = chain_from(graph, *first, uses);
        for (const Case& link : chain) is_in_chain[link.block] = true;
        const auto [lowest, highest] = std::minmax_element(
            chain.begin(), chain.end(), [](const Case& left, const Case& right) { return left.key < right.key; });
        if (chain.size() >= kMinCases && highest->key - lowest->key < std::ssize(chain) * kMaxEntriesPerCase) {
            replace_chain(graph, chain, lowest->key, highest->key);
        }
    }
    return shape != graph.shape_version();
}

}  // namespace tenon::ssa
