// Removes a store when a later one in its block covers the same bytes, and nothing in between could see them.
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

constexpr size_t kMaxTracked = 16;

bool covers(const Access& outer, const Access& inner) {
    return outer.address == inner.address && inner.size != 0 && outer.offset <= inner.offset &&
           inner.offset + inner.size <= outer.offset + outer.size;
}

}  // namespace

bool remove_dead_stores(Unit& unit) {
    Graph& graph = unit.graph;
    const MemoryModel memory(unit);
    std::vector<Access> overwritten;
    std::vector<ValueId> dead;
    for (const BlockId block : unit.flow().order) {
        overwritten.clear();
        for (ValueId value = graph.block(block).last; value != kNone; value = graph[value].previous) {
            const Node& node = graph[value];
            if (!touches_memory(node.op) && !may_trap(graph, node)) continue;
            const bool is_access = is_accessed_through(node, 0);
            const Access access = is_access ? memory.access_of(node) : Access{};
            const bool may_stop = !is_access || node.op == Op::CopyMemory || !memory.is_always_valid(access);
            // A store that may fault stays, so that the trap is reported at the first one.
            if (node.op == Op::Store && !may_stop && !memory.is_read_only(access) &&
                std::any_of(overwritten.begin(), overwritten.end(),
                            [&](const Access& later) { return covers(later, access); })) {
                dead.push_back(value);
                continue;
            }
            std::erase_if(overwritten, [&](const Access& later) {
                return memory.may_read(node, later) || (may_stop && memory.is_visible_after_trap(later));
            });
            if (node.op == Op::Store && overwritten.size() < kMaxTracked) overwritten.push_back(access);
        }
    }
    for (const ValueId store : dead) graph.remove(store);
    return !dead.empty();
}

}  // namespace tenon::ssa
