// A counted loop whose only effect is to store one repeated byte to consecutive places becomes a call of the run-time
// routine, which stores many bytes at a time.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/linear_form.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

/// The byte that `store` writes to each of its bytes.
std::optional<ValueId> repeated_byte(Graph& graph, const LoopView& loop, const Node& store) {
    const Node& value = graph[store.args[1]];
    if (size_of(store.type) == 1 && loop.is_invariant(store.args[1])) return store.args[1];
    if (value.op > Op::Float) return std::nullopt;
    const int64_t byte = value.immediate & 0xff;
    const bool repeats =
        extended(store.type, wrapping_mul(byte, 0x0101010101010101)) == extended(store.type, value.immediate);
    return repeats ? std::optional(graph.integer(byte)) : std::nullopt;
}

/// The loop's one store, if all else is pure and nothing outside the loop uses its values.
ValueId only_store(const Graph& graph, BlockId body, const std::vector<uint32_t>& uses) {
    ValueId store = kNone;
    uint32_t uses_outside = 0;
    for (const ValueId value : graph.nodes(body)) {
        const Node& node = graph[value];
        if (node.op == Op::Store && store == kNone) {
            store = value;
        } else if (!is_pure(node.op) && node.op != Op::Phi && node.op != Op::Branch) {
            return kNone;
        }
        uses_outside += uses[value];
        for (const ValueId argument : node.args) uses_outside -= graph[argument].block == body ? 1 : 0;
    }
    return uses_outside == 0 ? store : kNone;
}

bool replace_by_fill(Graph& graph, const LoopView& loop, const std::vector<uint32_t>& uses) {
    const std::optional<CountedLoop> counted = as_counted(graph, loop);
    if (!counted || counted->step != 1 || counted->type != Type::I64) return false;
    if (counted->condition != Condition::Lt && counted->condition != Condition::Le) return false;
    const ValueId store_id = only_store(graph, loop.header, uses);
    if (store_id == kNone) return false;
    const Node& store = graph[store_id];
    const Term element{counted->counter, size_of(store.type)};
    const LinearForm form(graph, loop, store.args[0]);
    const std::optional<ValueId> byte = repeated_byte(graph, loop, store);
    if (!byte || form.varying.size() != 1 || form.varying[0] != element) return false;

    // The fill takes the store's place, and the loop goes round only once. It covers the first element and then those
    // from the next one up to the bound, if there are any.
    const auto make = [&](Op op, Arguments args) { return graph.create_before(store_id, op, std::move(args)); };
    const ValueId second = make(Op::Add, {counted->counter, graph.integer(1)});
    const ValueId has_more = make(Op::Compare, {second, counted->bound});
    graph[has_more].condition = counted->condition;
    const ValueId span = make(Op::Sub, {counted->bound, counted->counter});
    const ValueId all = make(Op::Add, {span, graph.integer(counted->condition == Condition::Le ? 1 : 0)});
    const ValueId count = make(Op::Select, {has_more, all, graph.integer(1)});
    // No memory is this large, so a longer fill faults all the same, and the size cannot wrap round.
    const ValueId most = graph.integer(int64_t{1} << 48);
    const ValueId is_sane =
        graph.create_before(store_id, Op::Compare, {make(Op::Add, {count, graph.integer(-1)}), most}, Type::U64);
    graph[is_sane].condition = Condition::Lt;
    const ValueId size = build_scaled(graph, store_id, {make(Op::Select, {is_sane, count, most}), element.scale});
    const ValueId start = make(Op::Offset, {store.args[0], graph.integer(store.immediate)});
    graph[make(Op::FillMemory, {start, *byte, size})].region = store.region;
    graph.remove(store_id);
    graph.keep_only_successor(loop.latch, 1 - loop.back_edge());
    return true;
}

}  // namespace

bool recognise_fills(Unit& unit) {
    const ControlFlow& flow = standardise_loops(unit);
    std::vector<uint32_t> uses;
    bool changed = false;
    for (const Loop& loop : flow.loops) {
        if (loop.end - loop.begin != 1) continue;
        if (uses.empty()) uses = count_uses(unit.graph);
        changed |= replace_by_fill(unit.graph, LoopView(unit.graph, flow, loop), uses);
    }
    return changed;
}

}  // namespace tenon::ssa
