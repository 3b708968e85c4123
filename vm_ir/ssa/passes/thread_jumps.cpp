// Jump threading. When a small block branches on a phi, a predecessor that feeds the phi a constant gets a copy of the
// block with the branch decided. Inlined predicates and flag variables leave such blocks behind.
#include "vm_ir/ssa/duplicate.h"
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxBlockSize = 8;
constexpr uint32_t kMaxPredecessors = 32;

/// The successor that the block's branch takes when it is entered by predecessor number `entry`.
std::optional<uint32_t> known_successor(const Graph& graph, BlockId block, uint32_t entry) {
    const Node& test = graph[graph.terminator(block).args[0]];
    if (test.op != Op::Compare || test.type == Type::F64 || test.block != block) return std::nullopt;
    const auto constant = [&](ValueId value) {
        const Node& node = graph[value];
        return graph.integer_of(node.op == Op::Phi && node.block == block ? node.args[entry] : value);
    };
    const std::optional<int64_t> left = constant(test.args[0]);
    const std::optional<int64_t> right = constant(test.args[1]);
    if (!left || !right) return std::nullopt;
    return holds(test.condition, test.type, *left, *right) ? 0 : 1;
}

}  // namespace

bool thread_jumps(Unit& unit) {
    Graph& graph = unit.graph;
    const ControlFlow& flow = unit.flow();
    Duplicator duplicator(unit);
    for (const BlockId block : flow.order) {
        const auto& predecessors = graph.block(block).predecessors;
        // Threading through a header would give its loop a second entry.
        if (predecessors.size() < 2 || predecessors.size() > kMaxPredecessors || flow.is_header(block) ||
            graph.terminator(block).op != Op::Branch || size_of(graph, block) > kMaxBlockSize) {
            continue;
        }
        std::array<BlockId, 2> copies = {kNone, kNone};
        for (uint32_t index = predecessors.size(); index-- > 0 && predecessors.size() > 1;) {
            const std::optional<uint32_t> taken = known_successor(graph, block, index);
            if (!taken) continue;
            if (copies[*taken] == kNone) {
                copies[*taken] = duplicator.copy_block(block);
                graph.keep_only_successor(copies[*taken], *taken);
            }
            duplicator.redirect(predecessors[index].block, predecessors[index].index, copies[*taken]);
        }
    }
    return duplicator.finish();
}

}  // namespace tenon::ssa
