#include "vm_ir/ssa/queries.h"

#include "vm_ir/ssa/fold.h"

namespace tenon::ssa {

uint32_t size_of(const Graph& graph, BlockId block) {
    uint32_t size = 0;
    for (const ValueId value : graph.nodes(block)) {
        const Node& node = graph[value];
        const bool is_free = node.op == Op::Phi || node.op == Op::Parameter || node.op == Op::Jump ||
                             node.op == Op::Offset || node.op == Op::Return;
        if (!is_free) ++size;
        if (is_call_like(node.op)) size += node.args.size();
        if (node.op == Op::Switch) size += graph.block(block).successors.size();
    }
    return size;
}

uint32_t size_of(const Graph& graph) {
    uint32_t size = 0;
    for (BlockId block = 0; block < graph.block_count(); ++block) size += size_of(graph, block);
    return size;
}

SourcePosition position_of(const Module& module, FunctionId function, std::span<const InlineSite> sites,
                           Origin origin) {
    const Function& owner = module.functions[origin.site == kNone ? function : sites[origin.site].callee];
    return origin.instruction == kNone ? owner.position : owner.positions[origin.instruction];
}

std::vector<uint32_t> count_uses(const Graph& graph) {
    std::vector<uint32_t> uses(graph.value_count());
    for (BlockId block = 0; block < graph.block_count(); ++block) {
        for (const ValueId value : graph.nodes(block)) {
            for (const ValueId argument : graph[value].args) ++uses[argument];
        }
    }
    return uses;
}

bool may_trap(const Graph& graph, const Node& node) {
    if (!is_division(node.op)) return node.op >= Op::Call && node.op <= Op::Breakpoint;
    const std::optional<int64_t> divisor = graph.integer_of(node.args[1]);
    return !divisor || *divisor == 0 || (*divisor == -1 && node.type != Type::U64);
}

bool is_empty(const Graph& graph, BlockId block) { return graph[graph.first_after_phis(block)].op == Op::Jump; }

bool carry_same_values(Graph& graph, Edge first, Edge second) {
    for (const ValueId phi : graph.phis(first.block)) {
        if (graph.resolve(incoming(graph, phi, first)) != graph.resolve(incoming(graph, phi, second))) return false;
    }
    return true;
}

uint64_t possible_bits(const Graph& graph, ValueId value, unsigned depth) {
    constexpr uint64_t kAll = ~uint64_t{0};
    const Node& node = graph[value];
    const auto of_argument = [&](uint32_t index) {
        return depth == 0 ? kAll : possible_bits(graph, node.args[index], depth - 1);
    };
    switch (node.op) {
    case Op::Integer: return node.immediate;
    case Op::Compare: return 1;
    case Op::Popcount:
    case Op::Clz:
    case Op::Ctz: return 127;
    case Op::Load:
    case Op::Rotl:
    case Op::Extend: return extended(node.type, -1);
    case Op::And: return of_argument(0) & of_argument(1);
    case Op::Or:
    case Op::Xor: return of_argument(0) | of_argument(1);
    case Op::Select: return of_argument(1) | of_argument(2);
    case Op::Shl:
    case Op::Shr: {
        const std::optional<int64_t> count = graph.integer_of(node.args[1]);
        if (!count) return kAll;
        return node.op == Op::Shl ? of_argument(0) << (*count & 63) : of_argument(0) >> (*count & 63);
    }
    default: return kAll;
    }
}

}  // namespace tenon::ssa
