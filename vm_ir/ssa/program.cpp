#include "vm_ir/ssa/program.h"

#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/queries.h"

namespace tenon::ssa {
namespace {

/// What rotating, unrolling and aligning will add to a loop.
constexpr uint32_t kLoopSize = 8;

class Summariser {
public:
    Summariser(const Program& program, ComponentId component) : program_(program), component_(component) {}

    Effects effects{0, 0};
    bool is_recursive = false;
    bool has_way_out = false;

    FunctionSummary scan(const Graph& graph) {
        FunctionSummary summary{.returns = false, .size = size_of(graph)};
        std::vector<bool> recurses(graph.block_count());
        for (BlockId block = 0; block < graph.block_count(); ++block) {
            for (const Edge edge : graph.block(block).successors) summary.size += edge.block <= block ? kLoopSize : 0;
            for (const ValueId value : graph.nodes(block)) {
                const Node& node = graph[value];
                summary.returns |= node.op == Op::Return;
                if (node.op == Op::Call && program_.calls.component_of(node.immediate) == component_) {
                    is_recursive = recurses[block] = true;
                } else {
                    add_effects(graph, node);
                }
            }
        }
        has_way_out = has_way_out || !is_recursive || can_end_without(graph, recurses);
        return summary;
    }

private:
    void add_effects(const Graph& graph, const Node& node) {
        // What happens to the function's own stack objects does not concern its callers.
        const auto touched = [&](ValueId address, Region region) {
            if (graph[address].op == Op::Offset) address = graph[address].args[0];
            return graph[address].op == Op::ObjectAddress ? 0 : region_bit(region);
        };
        if (node.op == Op::Load) effects.reads |= touched(node.args[0], node.region);
        if (node.op == Op::CopyMemory) effects.reads |= touched(node.args[1], node.source_region);
        if (writes_first_argument(node.op)) effects.writes |= touched(node.args[0], node.region);
        if (has_unseen_effects(node.op)) {
            const Effects called = program_.effects_of(graph.function, node);
            effects.reads |= called.reads;
            effects.writes |= called.writes;
        }
    }

    static bool can_end_without(const Graph& graph, std::vector<bool>& avoided) {
        for (std::vector<BlockId> work = {kEntryBlock}; !work.empty();) {
            const BlockId block = work.back();
            work.pop_back();
            if (avoided[block]) continue;
            avoided[block] = true;
            if (graph.block(block).successors.empty()) return true;
            for (const Edge edge : graph.block(block).successors) work.push_back(edge.block);
        }
        return false;
    }

    const Program& program_;
    ComponentId component_;
};

}  // namespace

Program::Program(const VerifiedModule& verified, const Options& chosen)
    : module(verified),
      options(chosen),
      calls(verified),
      graphs(verified->functions.size()),
      functions(verified->functions.size()),
      call_counts(verified->functions.size()),
      is_called_in_loop(verified->functions.size()),
      globals(verified->globals.size()) {
    for (GlobalId global = 0; global < globals.size(); ++global) {
        globals[global].is_never_written = verified->globals[global].read_only;
    }
    for (const FunctionId root : calls.roots()) has_function_values |= verified.facts(root).address_taken;
}

const FunctionSummary& Program::summary(FunctionId caller, FunctionId callee) const {
    static constexpr FunctionSummary kUnknown;
    const bool is_ready =
        sweep == nullptr || calls.component_of(caller) == calls.component_of(callee) || sweep->await(caller, callee);
    return is_ready ? functions[callee] : kUnknown;
}

Effects Program::effects_of(FunctionId caller, const Node& call) const {
    if (call.op == Op::Call) return summary(caller, static_cast<FunctionId>(call.immediate)).effects;
    if (call.op == Op::Syscall) return {region_bit(kSharedRegion), region_bit(kSharedRegion)};
    return {};
}

void Unit::compact() {
    if (!graph.is_compact()) graph.compact(flow().order);
}

void for_each_callee(const Program& program, FunctionId function, const std::function<void(FunctionId)>& visit) {
    const Graph* graph = program.graphs[function].get();
    if (graph == nullptr) {
        for (const Instruction& instruction : program.module->functions[function].code) {
            if (instruction.opcode == Opcode::Call) visit(instruction.operands[1].bits);
        }
        return;
    }
    for (BlockId block = 0; block < graph->block_count(); ++block) {
        for (const ValueId value : graph->nodes(block)) {
            if ((*graph)[value].op == Op::Call) visit(static_cast<FunctionId>((*graph)[value].immediate));
        }
    }
}

// A compact graph's blocks are in order, so a block is in a loop if an edge from it or a later one leads back to it or
// to an earlier one.
void survey_calls(Program& program) {
    for (const FunctionId root : program.calls.roots()) ++program.call_counts[root];
    for (const FunctionId function : reversed(program.calls.functions())) {
        const Graph* graph = program.graphs[function].get();
        if (graph == nullptr) {
            for_each_callee(program, function, [&](FunctionId callee) { ++program.call_counts[callee]; });
            continue;
        }
        const bool repeats = program.is_called_in_loop[function] || program.module.facts(function).address_taken;
        BlockId earliest_target = kNone;
        for (BlockId block = graph->block_count(); block-- > 0;) {
            for (const Edge edge : graph->block(block).successors)
                earliest_target = std::min(earliest_target, edge.block);
            for (const ValueId value : graph->nodes(block)) {
                const Node& node = (*graph)[value];
                if (node.op != Op::Call) continue;
                ++program.call_counts[node.immediate];
                if (repeats || earliest_target <= block || node.immediate == function)
                    program.is_called_in_loop[node.immediate] = true;
            }
        }
    }
}

void summarise(Program& program, std::span<const FunctionId> component) {
    const auto is_opaque = [&](FunctionId function) { return program.graphs[function] == nullptr; };
    if (std::any_of(component.begin(), component.end(), is_opaque)) return;
    Summariser summariser(program, program.calls.component_of(component[0]));
    for (const FunctionId member : component) program.functions[member] = summariser.scan(*program.graphs[member]);
    for (const FunctionId member : component) {
        program.functions[member].effects = summariser.effects;
        program.functions[member].is_recursive = summariser.is_recursive;
        program.functions[member].is_runaway = !summariser.has_way_out;
    }
}

}  // namespace tenon::ssa
