// The order of the passes. Read the three stages, `prepare`, `integrate` and `finish_function`, from top to bottom.
#include "vm_ir/ssa/pipeline.h"

#include "vm_ir/ssa/inspect.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"
#include "vm_ir/ssa/translate.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/support/parallel.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kFewNodes = 1000;

using Pass = bool (*)(Unit&);

struct NamedPass {
    std::string_view name;
    Pass run;
};

constexpr auto kPasses = std::to_array<NamedPass>({
    {"simplify", simplify},
    {"remove-dead-code", remove_dead_code},
    {"simplify-branches", simplify_branches},
    {"promote-objects", promote_objects},
    {"forward-loads", forward_loads},
    {"inline-calls", inline_calls},
    {"eliminate-tail-recursion", eliminate_tail_recursion},
    {"thread-jumps", thread_jumps},
    {"inline-recursion", inline_recursion},
    {"propagate-ranges", propagate_ranges},
    {"build-switches", build_switches},
    {"rotate-loops", rotate_loops},
    {"unroll-fully", unroll_fully},
    {"expand-division", expand_division},
    {"hoist-invariants", hoist_invariants},
    {"promote-loop-memory", promote_loop_memory},
    {"remove-dead-stores", remove_dead_stores},
    {"convert-branches", convert_branches},
    {"recognise-fills", recognise_fills},
    {"reduce-strength", reduce_strength},
    {"unroll-partly", unroll_partly},
    {"sink-values", sink_values},
    {"split-returns", split_returns},
});

void observe(Unit& unit, std::string_view step) {
    if (unit.program.options.self_check) {
        if (const std::string violation = find_violation(unit.graph); !violation.empty()) {
            const std::string& function = unit.module().functions[unit.graph.function].symbol;
            throw CheckFailure{concat("invalid SSA in ", function, " after ", step, ": ", violation)};
        }
    }
    if (unit.program.after_pass) unit.program.after_pass(unit.graph, step);
}

bool run(Unit& unit, Pass pass) {
    const auto is_this = [&](const NamedPass& named) { return named.run == pass; };
    const std::string_view name = std::find_if(kPasses.begin(), kPasses.end(), is_this)->name;
    const Options& options = unit.program.options;
    if (options.pass_gate && !options.pass_gate(unit.graph.function, name)) return false;
    const bool changed = pass(unit);
    unit.graph.apply_replacements();
    observe(unit, name);
    return changed;
}

void clean_up(Unit& unit) {
    run(unit, simplify);
    run(unit, remove_dead_code);
    run(unit, simplify_branches);
}

/// Dead nodes spread out the live ones, and take room in every table by value. That matters once the cache is outgrown.
bool is_sparse(const Graph& graph) { return graph.dead_count() > graph.value_count() / 3 + kFewNodes; }

/// Runs the passes, and cleans up if any of them changed something.
bool run_and_clean(Unit& unit, std::initializer_list<Pass> passes) {
    bool changed = false;
    for (const Pass pass : passes) changed |= run(unit, pass);
    if (!changed) return false;
    clean_up(unit);
    if (is_sparse(unit.graph)) unit.compact();
    return true;
}

/// Promoting one object can reveal that the address of another does not escape after all.
void promote_all(Unit& unit) {
    for (int round = 0; round < 3 && run_and_clean(unit, {promote_objects}); ++round) {
    }
}

// Stage 1, on each function alone: enough for its size and its effects to be judged.
void prepare(Unit& unit) {
    observe(unit, "translate");
    clean_up(unit);
    promote_all(unit);
    unit.compact();
}

// Stage 2, callees before callers.
void integrate(Unit& unit) {
    run(unit, inline_calls);
    clean_up(unit);
    promote_all(unit);
    // Calls through function values may have become direct by now.
    if (unit.program.has_function_values && run_and_clean(unit, {inline_calls})) promote_all(unit);
    run_and_clean(unit, {forward_loads, thread_jumps});
    run_and_clean(unit, {eliminate_tail_recursion});
    unit.compact();
}

void optimise_loops(Unit& unit) {
    run_and_clean(unit, {rotate_loops});
    if (run_and_clean(unit, {unroll_fully})) promote_all(unit);
    run_and_clean(unit, {hoist_invariants, promote_loop_memory});
}

std::vector<bool> find_needed(const Program& program) {
    std::vector<bool> is_needed(program.graphs.size());
    for (std::vector<FunctionId> work = program.calls.roots(); !work.empty();) {
        const FunctionId function = work.back();
        work.pop_back();
        if (is_needed[function]) continue;
        is_needed[function] = true;
        for_each_callee(program, function, [&](FunctionId callee) { work.push_back(callee); });
    }
    return is_needed;
}

void learn_about_globals(Program& program) {
    const auto summarise_all = [&] {
        for (ComponentId id = 0; id < program.calls.component_count(); ++id)
            summarise(program, program.calls.members(id));
    };
    assign_global_regions(program);
    summarise_all();
    const FunctionId hook = program.module->flush_hook;
    program.read_after_trap = hook == kNone ? 0 : program.functions[hook].effects.reads;
    // One constant is often computed from another.
    for (int round = 0; round < 4 && find_settled_globals(program); ++round) {
        Unit entry(program, *program.graphs[program.module->entry]);
        clean_up(entry);
        entry.compact();
    }
}

}  // namespace

// Stage 3.
void finish_function(Unit& unit) {
    if (run_and_clean(unit, {inline_recursion})) run_and_clean(unit, {forward_loads});
    run_and_clean(unit, {propagate_ranges});
    run_and_clean(unit, {build_switches});
    const bool has_loops = !unit.flow().loops.empty();
    if (has_loops) optimise_loops(unit);
    run_and_clean(unit, {forward_loads, remove_dead_stores, thread_jumps});
    if (has_loops) run_and_clean(unit, {propagate_ranges});
    run_and_clean(unit, {expand_division, convert_branches});
    if (has_loops) run_and_clean(unit, {hoist_invariants, recognise_fills, reduce_strength});
    if (has_loops) run_and_clean(unit, {unroll_partly});
    run(unit, sink_values);
    run(unit, split_returns);
}

std::vector<bool> optimise_program(Program& program, unsigned workers) {
    std::vector<FunctionId> functions = program.calls.functions();
    std::erase_if(functions, [&](FunctionId id) {
        return program.module->functions[id].linkage == Linkage::Extern ||
               (program.options.keep_unoptimised && program.options.keep_unoptimised(id));
    });
    parallel_for(functions.size(), workers, [&](size_t index, unsigned) {
        std::unique_ptr<Graph> graph = translate(program.module, functions[index]);
        if (graph == nullptr) return;
        Unit unit(program, *graph);
        prepare(unit);
        program.graphs[functions[index]] = std::move(graph);
    });

    survey_calls(program);
    learn_about_globals(program);

    BottomUpSweep sweep(program.calls);
    program.sweep = &sweep;
    sweep.run(workers, [&](std::span<const FunctionId> component, unsigned) {
        for (const FunctionId function : component) {
            if (program.graphs[function] == nullptr) continue;
            Unit unit(program, *program.graphs[function]);
            integrate(unit);
            // The next member of a cycle must see what inlining this one would really add.
            if (uint32_t& size = program.functions[function].size; size != kNone) size = size_of(unit.graph);
        }
        summarise(program, component);
    });
    program.sweep = nullptr;

    std::vector<bool> is_needed = find_needed(program);
    for (const FunctionId function : functions) {
        if (!is_needed[function]) program.graphs[function].reset();
    }
    return is_needed;
}

std::vector<std::string_view> pass_names() {
    std::vector<std::string_view> names;
    names.reserve(kPasses.size());
    for (const NamedPass& pass : kPasses) names.push_back(pass.name);
    return names;
}

}  // namespace tenon::ssa
