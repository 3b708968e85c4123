#include "runtime/interpreter/interpreter.h"

#include <algorithm>
#include <new>

#include "runtime/interpreter/machine.h"

namespace tenon::interpreter {
namespace {

/// Writes out what the program had buffered when it trapped or was stopped.
void run_flush_hook(Machine& machine) {
    constexpr uint64_t kLeastSteps = 1'000'000;
    machine.steps_left = std::max(machine.options.max_steps, kLeastSteps);
    machine.memory.release_spare_room();
    machine.execute(machine.module.flush_hook);
    machine.observer.flush_trace();
}

Outcome run_or_throw(const VerifiedModule& module, const Options& options) {
    Machine machine(module, options);
    machine.execute(module->entry);
    machine.exit(*machine.bottom()->frame);
    machine.observer.flush_trace();
    machine.outcome.statistics = machine.observer.statistics();
    if (machine.outcome.kind != Outcome::Kind::Exited && module->flush_hook != kNone) run_flush_hook(machine);
    return std::move(machine.outcome);
}

}  // namespace

Outcome run(const VerifiedModule& module, const Options& options) {
    try {
        return run_or_throw(module, options);
    } catch (const std::bad_alloc&) {
        return {.kind = Outcome::Kind::Stopped,
                .stop = StopReason::OutOfMemory,
                .report = "error: the interpreter has run out of memory\n"};
    }
}

}  // namespace tenon::interpreter
