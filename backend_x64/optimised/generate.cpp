#include "backend_x64/optimised/generate.h"

#include <memory>

#include "backend_x64/baseline/generate.h"
#include "backend_x64/optimised/allocator.h"
#include "backend_x64/optimised/assembler.h"
#include "backend_x64/optimised/selector.h"
#include "vm_ir/source_text.h"
#include "vm_ir/ssa/inspect.h"
#include "vm_ir/ssa/pipeline.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/support/parallel.h"

namespace tenon::x64 {
namespace {

/// Optimising an instruction is about this much more work than compiling it at -O0.
constexpr size_t kWorkPerInstruction = 10;

unsigned workers_for(const Module& module, const CompileOptions& options) {
    if (options.optimiser.pass_gate) return 1;
    return worker_count(shareable_instructions(module) * kWorkPerInstruction, options.threads);
}

/// Only C and 16-aligned objects care how the stack is aligned.
bool needs_aligned_stack(const Module& module, const CompileOptions& options) {
    return options.object_file ||
           std::any_of(module.functions.begin(), module.functions.end(), [](const Function& function) {
               return std::any_of(function.objects.begin(), function.objects.end(),
                                  [](const FrameObject& object) { return object.alignment > 8; });
           });
}

/// Callees are compiled first, so that a caller can keep values in the registers that they leave alone.
class ProgramGenerator {
public:
    ProgramGenerator(const EmitContext& context, std::vector<FunctionCode>& code)
        : context_(context),
          code_(code),
          program_(context.module, context.options.optimiser),
          sweep_(program_.calls),
          aligns_stack_(needs_aligned_stack(context.module.module(), context.options)),
          clobbers_(code.size(), kCallerSaved) {}

    void run() {
        const unsigned workers = workers_for(context_.module.module(), context_.options);
        const std::vector<bool> is_needed = ssa::optimise_program(program_, workers);
        std::vector<std::unique_ptr<Emitter>> emitters(workers);
        sweep_.run(workers, [&](std::span<const FunctionId> component, unsigned worker) {
            for (const FunctionId function : component) {
                if (!is_needed[function] || context_.module->functions[function].linkage == Linkage::Extern) continue;
                if (!emitters[worker]) emitters[worker] = std::make_unique<Emitter>(context_);
                code_[function] = generate(*emitters[worker], function);
            }
        });
    }

private:
    /// Frees the graph, whose memory the allocator then reuses.
    MachineFunction select(FunctionId id) {
        const std::unique_ptr<ssa::Graph> graph = std::move(program_.graphs[id]);
        ssa::Unit unit(program_, *graph);
        ssa::finish_function(unit);
        const auto clobbers_of = [&](FunctionId callee) {
            return sweep_.await(id, callee) ? clobbers_[callee] : kCallerSaved;
        };
        return Selector(unit, context_.options, clobbers_of).run();
    }

    FunctionCode generate(Emitter& emitter, FunctionId id) {
        if (program_.graphs[id] == nullptr) return generate_baseline(emitter, id);
        MachineFunction function = select(id);
        allocate_registers(function);
        if (context_.options.optimiser.self_check) check(function);
        const OptimisedFrame frame(function, aligns_stack_);
        // The C linker may send a call of an exported function elsewhere.
        if (context_.module->functions[id].linkage == Linkage::Internal) clobbers_[id] &= frame.written;
        return FunctionAssembler(emitter, function, frame).run();
    }

    void check(const MachineFunction& function) const {
        const std::string fault = find_allocation_fault(function);
        if (fault.empty()) return;
        throw ssa::CheckFailure{
            concat("invalid register allocation in ", context_.module->functions[function.id].symbol, ": ", fault)};
    }

    const EmitContext& context_;
    std::vector<FunctionCode>& code_;
    ssa::Program program_;
    ssa::BottomUpSweep sweep_;
    bool aligns_stack_;
    std::vector<RegisterSet> clobbers_;
};

Diagnostic bug(const ssa::CheckFailure& failure) {
    return {Diagnostic::Severity::Bug, escape_controls(failure.message)};
}

}  // namespace

std::optional<Diagnostic> generate_optimised(const EmitContext& context, std::vector<FunctionCode>& code) {
    try {
        ProgramGenerator(context, code).run();
        return std::nullopt;
    } catch (const ssa::CheckFailure& failure) {
        return bug(failure);
    }
}

Result<std::string> ssa_text(const VerifiedModule& module, const CompileOptions& options, std::string_view after_pass) {
    const std::vector<std::string_view> passes = ssa::pass_names();
    if (!after_pass.empty() && after_pass != "all" &&
        std::find(passes.begin(), passes.end(), after_pass) == passes.end()) {
        return Diagnostic{Diagnostic::Severity::Error,
                          concat("there is no pass named '", escape_controls(after_pass), "'")};
    }
    std::string text;
    ssa::Program program(module, options.optimiser);
    program.after_pass = [&](const ssa::Graph& graph, std::string_view pass) {
        if (after_pass == "all" || after_pass == pass)
            append_all(text, "; after ", pass, "\n", print(module.module(), graph), "\n");
    };
    try {
        ssa::optimise_program(program, 1);
        for (const std::unique_ptr<ssa::Graph>& graph : program.graphs) {
            if (!graph) continue;
            ssa::Unit unit(program, *graph);
            ssa::finish_function(unit);
            unit.compact();
            if (after_pass.empty()) append_all(text, print(module.module(), *graph), "\n");
        }
    } catch (const ssa::CheckFailure& failure) {
        return bug(failure);
    }
    return text;
}

}  // namespace tenon::x64
