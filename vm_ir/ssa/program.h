// What the optimiser knows across functions, and `Unit`, the view of it that a pass gets.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/ssa/call_graph.h"
#include "vm_ir/ssa/control_flow.h"
#include "vm_ir/ssa/graph.h"
#include "vm_ir/ssa/options.h"
#include "vm_ir/verifier.h"

namespace tenon::ssa {

/// One bit for each `Region`.
using RegionSet = uint64_t;
constexpr RegionSet kAllRegions = ~RegionSet{0};
constexpr RegionSet region_bit(Region region) { return RegionSet{1} << region; }

/// The memory that a call may touch. The world outside counts as part of the shared region.
struct Effects {
    RegionSet reads = kAllRegions;
    RegionSet writes = kAllRegions;
};

/// The defaults describe a function about which nothing is known.
struct FunctionSummary {
    Effects effects;
    bool returns = true;
    bool is_recursive = false;
    /// Its recursion has no way out. Its calls stay calls, so that the stack overflows as the interpreter's does.
    bool is_runaway = false;
    uint32_t size = kNone;  ///< In nodes; none if it cannot be inlined.
};

struct GlobalSummary {
    Region region = kSharedRegion;
    bool is_never_written = false;
    uint32_t write_count = 0;  ///< Of the instructions that name it.
    /// If not void: before anything reads it, the global gets a value of this type and keeps it.
    Type settled_type = Type::Void;
    Op settled_leaf = Op::Integer;
    int64_t settled_value = 0;
};

/// Thrown by a self-check.
struct CheckFailure {
    std::string message;
};

struct Program {
    Program(const VerifiedModule& verified, const Options& chosen);

    const VerifiedModule& module;
    const Options& options;
    CallGraph calls;
    std::vector<std::unique_ptr<Graph>> graphs;  ///< Null for an extern, or a function that stays unoptimised.
    std::vector<FunctionSummary> functions;
    std::vector<uint32_t> call_counts;    ///< Direct calls before inlining, plus one for a root.
    std::vector<bool> is_called_in_loop;  ///< Or by a function that is.
    std::vector<GlobalSummary> globals;
    RegionSet read_after_trap = kAllRegions;  ///< By the flush hook.
    bool has_function_values = false;
    const BottomUpSweep* sweep = nullptr;  ///< Set while summaries are being improved.
    std::function<void(const Graph&, std::string_view pass)> after_pass;

    /// What the work on `caller` may rely on.
    const FunctionSummary& summary(FunctionId caller, FunctionId callee) const;
    Effects effects_of(FunctionId caller, const Node& call) const;
};

/// One function, as it is being optimised.
class Unit {
public:
    Unit(const Program& whole, Graph& own) : program(whole), graph(own) {}

    const Program& program;
    Graph& graph;

    const Module& module() const { return program.module.module(); }
    const FunctionSummary& summary_of(int64_t callee) const {
        return program.summary(graph.function, static_cast<FunctionId>(callee));
    }

    /// Computed afresh, in the same object, if an edge has changed since the last call.
    const ControlFlow& flow() {
        if (flow_version_ != graph.shape_version()) {
            flow_.compute(graph);
            flow_version_ = graph.shape_version();
        }
        return flow_;
    }
    /// Drops the dead nodes and blocks, and renumbers the rest.
    void compact();

private:
    ControlFlow flow_;
    uint32_t flow_version_ = kNone;
};

/// Once for each direct call that the function makes now.
void for_each_callee(const Program& program, FunctionId function, const std::function<void(FunctionId)>& visit);

/// Fills in `call_counts` and `is_called_in_loop`, from graphs that are compact.
void survey_calls(Program& program);

/// Fills in the summaries of one component from its graphs and the summaries of earlier components.
void summarise(Program& program, std::span<const FunctionId> component);

/// Gives a region of its own to each global whose address is not passed on, and marks the accesses to it.
void assign_global_regions(Program& program);

/// Finds globals that the entry function sets once, to a constant, before anything reads them.
bool find_settled_globals(Program& program);

}  // namespace tenon::ssa
