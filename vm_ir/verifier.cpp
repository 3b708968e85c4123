// Runs the three stages of vm_ir/verify/checks.h, the last two on all functions in parallel, and gathers the facts that
// cross functions in between. A function gives at most one error, and errors come in the order of the functions.
#include "vm_ir/verifier.h"

#include <algorithm>
#include <functional>
#include <mutex>

#include "vm_ir/source_text.h"
#include "vm_ir/support/parallel.h"
#include "vm_ir/text/syntax.h"
#include "vm_ir/text_format.h"
#include "vm_ir/verify/checks.h"

namespace tenon {
namespace {

using namespace verification;

constexpr size_t kMaxErrors = 20;

SourcePosition position_of(const Module& module, const Violation& violation) {
    if (violation.function == kNone) return {};
    const Function& function = module.functions[violation.function];
    const auto is_usable = [&](SourcePosition position) { return position.line != 0 && is_valid(module, position); };
    if (violation.instruction != kNone && is_usable(function.positions[violation.instruction])) {
        return function.positions[violation.instruction];
    }
    return is_usable(function.position) ? function.position : SourcePosition{};
}

Diagnostic explain(const Module& module, const Violation& violation) {
    std::string message;
    if (violation.function != kNone) {
        append_all(message, "in function ", text::spell_symbol(module.functions[violation.function].symbol));
        if (violation.instruction != kNone) {
            append_all(message, ", instruction ", violation.instruction, " (",
                       print_instruction(module, violation.function, violation.instruction), ')');
        }
        message += ": ";
    }
    append_all(message, violation.message, " [", kRuleNames[static_cast<unsigned>(violation.rule)], ']');
    if (module.files.empty()) return file_error("", std::move(message));
    const SourcePosition position = position_of(module, violation);
    return diagnostic_at(module.files[position.file], position, std::move(message));
}

Diagnostics check_each_function(const Module& module, unsigned workers,
                                const std::function<void(FunctionId, unsigned worker)>& check) {
    // Workers take runs of functions, so that they seldom meet at the counter or write to one cache line.
    const size_t count = module.functions.size();
    const size_t run_length = count / (size_t{16} * workers) + 1;
    std::mutex mutex;
    std::vector<Violation> violations;
    parallel_for((count + run_length - 1) / run_length, workers, [&](size_t run, unsigned worker) {
        for (size_t id = run * run_length; id < std::min(count, (run + 1) * run_length); ++id) {
            try {
                check(static_cast<FunctionId>(id), worker);
            } catch (Violation& violation) {
                const std::lock_guard lock(mutex);
                violations.push_back(std::move(violation));
            }
        }
    });
    std::sort(violations.begin(), violations.end(),
              [](const Violation& left, const Violation& right) { return left.function < right.function; });
    Diagnostics errors;
    for (size_t index = 0; index < std::min(violations.size(), kMaxErrors); ++index) {
        errors.push_back(explain(module, violations[index]));
    }
    return errors;
}

void lay_out_environments(const Module& module, const std::vector<std::vector<Capture>>& captures,
                          std::vector<FunctionFacts>& facts) {
    for (const std::vector<Capture>& found_by_worker : captures) {
        for (const Capture& capture : found_by_worker) {
            VariableFacts& variable = facts[capture.owner].variables[capture.variable];
            variable.environment_word = 0;
            variable.address_taken |= capture.takes_address;
        }
    }
    for (const Function& function : module.functions) {
        if (function.parent == kNone || facts[function.parent].environment_words != 0) continue;
        FunctionFacts& parent = facts[function.parent];
        parent.environment_words = 1;
        for (VariableFacts& variable : parent.variables) {
            if (variable.is_captured()) variable.environment_word = parent.environment_words++;
        }
    }
}

}  // namespace

Result<VerifiedModule> verify(Module module, unsigned threads) {
    try {
        check_tables(module);
    } catch (const Violation& violation) {
        return explain(module, violation);
    }

    // Checking an instruction is several times less work than compiling it, so a thread pays off that much later.
    const unsigned workers = worker_count(shareable_instructions(module) / 4, threads);

    const ModuleIndex index(module);
    std::vector<FunctionFacts> facts(module.functions.size());
    std::vector<std::vector<Capture>> captures(workers);
    Diagnostics errors = check_each_function(module, workers, [&](FunctionId id, unsigned worker) {
        facts[id] = check_body(module, index, id, captures[worker]);
    });
    if (!errors.empty()) return errors;

    lay_out_environments(module, captures, facts);
    for (const Constant& constant : module.constants) {
        if (constant.kind == Constant::Kind::Function) facts[constant.bits].address_taken = true;
    }

    std::vector<FlowChecker> checkers(workers);
    errors = check_each_function(
        module, workers, [&](FunctionId id, unsigned worker) { checkers[worker].check(module, id, facts[id]); });
    if (!errors.empty()) return errors;
    return VerifiedModule(std::move(module), std::move(facts));
}

}  // namespace tenon
