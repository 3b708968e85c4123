// Whole-program facts about globals: which are private, which never change, and which are really constants.
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/program.h"

namespace tenon::ssa {
namespace {

/// Calls `visit(node, argument index, global)` for each argument that points into a global.
template <typename Visitor>
void for_each_global_pointer(Graph& graph, const Visitor& visit) {
    const PointerRoots roots(graph);
    for (BlockId block = 0; block < graph.block_count(); ++block) {
        for (const ValueId value : graph.nodes(block)) {
            Node& node = graph[value];
            for (uint32_t index = 0; index < node.args.size(); ++index) {
                const Node& root = graph[roots[node.args[index]]];
                if (root.op == Op::GlobalAddress) visit(node, index, static_cast<GlobalId>(root.immediate));
            }
        }
    }
}

/// The globals whose address is in initial data, or in code that the optimiser does not see.
std::vector<bool> mentioned_elsewhere(const Program& program) {
    const Module& module = program.module.module();
    std::vector<bool> mentioned(module.globals.size());
    const auto mention = [&](uint32_t index) {
        if (module.constants[index].kind == Constant::Kind::Global) mentioned[module.constants[index].bits] = true;
    };
    for (const Global& global : module.globals) {
        for (const Global::Pointer& pointer : global.pointers) mention(pointer.constant);
    }
    for (const FunctionId function : program.calls.functions()) {
        if (program.graphs[function] != nullptr) continue;
        for (const Instruction& instruction : module.functions[function].code) {
            for (unsigned index = 0; index < kMaxOperands; ++index) {
                const Operand operand = instruction.operands[index];
                const bool is_value = describe(instruction.opcode).operands[index].role == Role::Value;
                if (is_value && operand.is_constant()) mention(operand.constant_index());
            }
        }
    }
    return mentioned;
}

struct GlobalUse {
    Node* node;
    uint32_t argument;
    GlobalId global;
};

/// Walks the entry function in order, keeping track of what may have been read so far.
bool settle_globals(Program& program, Graph& entry, const std::vector<bool>& written_once) {
    ControlFlow flow;
    flow.compute(entry);
    const PointerRoots roots(entry);
    RegionSet read_by_calls = program.read_after_trap;
    std::vector<bool> was_read(program.globals.size());
    uint32_t furthest_target = 0;
    bool found = false;
    for (const BlockId block : flow.order) {
        // Unless an edge jumps over this block, every path to a later one passes through it.
        const bool is_on_every_path = furthest_target <= flow.position(block) && flow.loop_of(block) == kNone;
        for (const ValueId value : entry.nodes(block)) {
            const Node& node = entry[value];
            if (has_unseen_effects(node.op)) read_by_calls |= program.effects_of(entry.function, node).reads;
            if (node.op == Op::CopyMemory) read_by_calls |= region_bit(node.source_region);
            if (node.op != Op::Load && node.op != Op::Store) continue;
            const Node& root = entry[roots[node.args[0]]];
            if (root.op != Op::GlobalAddress) continue;
            GlobalSummary& global = program.globals[root.immediate];
            if (node.op == Op::Load) was_read[root.immediate] = true;
            if (was_read[root.immediate] || (read_by_calls & region_bit(global.region)) != 0) continue;
            const Node& stored = entry[node.args[1]];
            if (is_on_every_path && written_once[root.immediate] && global.settled_type == Type::Void &&
                entry[node.args[0]].op == Op::GlobalAddress && node.immediate == 0 && stored.op < Op::ObjectAddress) {
                global.settled_type = node.type;
                global.settled_leaf = stored.op;
                global.settled_value = stored.immediate;
                found = true;
            }
        }
        for (const Edge edge : entry.block(block).successors) {
            furthest_target = std::max(furthest_target, flow.position(edge.block));
        }
    }
    return found;
}

}  // namespace

void assign_global_regions(Program& program) {
    std::vector<bool> escapes = mentioned_elsewhere(program);
    std::vector<GlobalUse> accesses;
    for (const FunctionId function : program.calls.functions()) {
        if (program.graphs[function] == nullptr) continue;
        for_each_global_pointer(*program.graphs[function], [&](Node& node, uint32_t argument, GlobalId global) {
            if (is_accessed_through(node, argument)) {
                accesses.push_back({&node, argument, global});
            } else if (lets_pointer_escape(node, argument)) {
                escapes[global] = true;
            }
        });
    }
    for (const GlobalUse& access : accesses) {
        if (access.argument == 0 && writes_first_argument(access.node->op))
            ++program.globals[access.global].write_count;
    }
    uint32_t regions_given = 0;
    for (GlobalId id = 0; id < program.globals.size(); ++id) {
        if (escapes[id]) continue;
        program.globals[id].region = static_cast<Region>(1 + regions_given++ % (kRegionCount - 1));
        program.globals[id].is_never_written |= program.globals[id].write_count == 0;
    }
    for (const GlobalUse& access : accesses) {
        (access.argument == 0 ? access.node->region : access.node->source_region) =
            program.globals[access.global].region;
    }
}

bool find_settled_globals(Program& program) {
    Graph* entry = program.graphs[program.module->entry].get();
    if (entry == nullptr) return false;
    std::vector<bool> written_once(program.globals.size());
    for (GlobalId id = 0; id < program.globals.size(); ++id) {
        const GlobalSummary& global = program.globals[id];
        written_once[id] = global.region != kSharedRegion && global.write_count == 1 && !global.is_never_written;
    }
    return settle_globals(program, *entry, written_once);
}

}  // namespace tenon::ssa
