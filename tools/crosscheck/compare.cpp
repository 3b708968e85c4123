// The verdict. Runs that differ are a disagreement only when nothing but the compiler can be to blame, so most of this
// file rules out other causes: the language's own exceptions, and a program whose behaviour changes from run to run.
#include "tools/crosscheck/compare.h"

#include <bit>
#include <csignal>
#include <cstring>

#include "runtime/interpreter/system_call_table.h"
#include "tools/crosscheck/engines.h"
#include "vm_ir/support/concat.h"

namespace tenon::crosscheck {
namespace {

using Ending = Run::Ending;

/// What the program did that has one of these traits, or nothing.
std::string deed_among(const Notes& notes, uint8_t traits) {
    static constexpr std::array<std::string_view, 8> kDeeds = {
        "",
        "changed files",
        "started a process",
        "reached other processes or the network",
        "read the clock",
        "read its process id",
        "read random bytes",
        "read the state of the system",
    };
    const unsigned found = notes.traits & traits;
    if (found == 0) return {};
    const int bit = std::countr_zero(found);
    return concat("the program ", kDeeds[bit], " (`", interpreter::system_call_name(notes.call_of_trait[bit]), "`)");
}

bool overflowed_stack(const Run& run) {
    return run.ending == Ending::Signalled && run.code == SIGSEGV &&
           run.errors.ends_with(concat("runtime error: ", describe(TrapKind::StackOverflow).message, '\n'));
}

/// Whether the runs wrote the same as far as both got, leaving out the message of a stack overflow.
bool agree_while_both_ran(const Run& left, const Run& right) {
    const auto own_errors = [](const Run& run) {
        const std::string_view text = run.errors;
        return overflowed_stack(run) ? text.substr(0, text.rfind('\n', text.size() - 2) + 1) : text;
    };
    const auto one_starts_other = [](std::string_view one, std::string_view other) {
        return one.starts_with(other) || other.starts_with(one);
    };
    return one_starts_other(left.output, right.output) && one_starts_other(own_errors(left), own_errors(right));
}

bool agree(const Run& left, const Run& right) {
    return same_behaviour(left, right) ||
           (overflowed_stack(left) && overflowed_stack(right) && agree_while_both_ran(left, right));
}

class Judge {
public:
    Judge(const VerifiedModule& module, const CompareOptions& options)
        : options_(options), engines_(module, options), reference_(engines_.interpret()) {}

    Comparison run() && {
        if (std::string reason = reason_not_to_run_natively(); !reason.empty()) {
            conclude(Verdict::Undecided, std::move(reason));
        } else if (run_natively(Engine::O0) && run_natively(Engine::O2)) {
            judge_runs();
        }
        result_.run(Engine::Interpreter) = std::move(reference_.run);
        return std::move(result_);
    }

private:
    void conclude(Verdict verdict, std::string reason) {
        result_.verdict = verdict;
        result_.reason = std::move(reason);
    }

    bool trapped_with(TrapKind kind) const { return reference_.notes.trap == kind; }

    std::string reason_not_to_run_natively() const {
        using namespace interpreter;
        const Run& run = reference_.run;
        if (run.ending != Ending::Exited && run.ending != Ending::Signalled)
            return "the interpreter " + ending_text(run);
        if (options_.sandbox &&
            (trapped_with(TrapKind::InvalidMemoryAccess) || trapped_with(TrapKind::StackOverflow))) {
            return concat("after \"", describe(*reference_.notes.trap).message, "\" the sandbox runs nothing natively");
        }
        const std::string deed = deed_among(reference_.notes, kChangesFiles | kStartsProcess | kReachesOutside);
        if (deed.empty() || options_.repeat_effects) return {};
        return deed + ", so it was not run again natively; --repeat-effects allows that";
    }

    bool run_natively(Engine engine) {
        bool is_bug = false;
        const Run& run = result_.run(engine) =
            engines_.run_natively(engines_.compile_options(engine), reference_, &is_bug);
        if (run.ending != Ending::NotCompiled && run.ending != Ending::Stopped) return true;
        result_.culprit = engine;
        conclude(is_bug ? Verdict::CompilerBug : Verdict::Undecided, concat(name_of(engine), ' ', ending_text(run)));
        return false;
    }

    void judge_runs() {
        for (const Engine engine : {Engine::O0, Engine::O2}) {
            if (agree(reference_.run, result_.run(engine))) continue;
            std::string excuse = excuse_for(engine);
            if (excuse.empty()) return confirm_disagreement(engine);
            if (result_.verdict != Verdict::Agree) continue;
            result_.culprit = engine;
            conclude(Verdict::Undecided, std::move(excuse));
        }
    }

    /// Why this engine may differ from the interpreter with no fault of the compiler's, or nothing.
    std::string excuse_for(Engine engine) const {
        using namespace interpreter;
        const Run& run = result_.run(engine);
        if (trapped_with(TrapKind::InvalidMemoryAccess)) {
            return "the program makes an invalid memory access, which native code need not notice";
        }
        const std::string deed =
            deed_among(reference_.notes, kReadsClock | kReadsProcessId | kReadsRandom | kReadsSystemState);
        if (!deed.empty()) return deed + ", and the runs differ";
        if (run.ending == Ending::TimedOut) return concat(name_of(engine), ' ', ending_text(run));
        if (!agree_while_both_ran(reference_.run, run)) return {};
        if (trapped_with(TrapKind::StackOverflow))
            return concat("the stack ran out in the interpreter but not at ", name_of(engine));
        if (overflowed_stack(run) && uses_much_stack()) {
            return concat("the stack ran out at ", name_of(engine), " but not in the interpreter");
        }
        return {};
    }

    /// If it does not, a native stack overflow is wrong code.
    bool uses_much_stack() const {
        const Notes notes = engines_.interpret({.statistics = true}).notes;
        return notes.deepest_frame == 0 || notes.deepest_frame > 10'000 || notes.stack_bytes > 1 << 20;
    }

    /// A second opinion from the interpreter shows whether the program behaves the same way twice.
    void confirm_disagreement(Engine engine) {
        Interpretation again = engines_.interpret({.other_addresses = true});
        result_.culprit = engine;
        if (same_behaviour(again.run, reference_.run)) {
            return conclude(Verdict::Disagree, concat(name_of(engine), " differs from the interpreter"));
        }
        if (agree(again.run, result_.run(Engine::O0)) && agree(again.run, result_.run(Engine::O2))) {
            reference_ = std::move(again);  // The first run got its input in other pieces.
            return conclude(Verdict::Agree, {});
        }
        conclude(
            Verdict::Undecided,
            "two runs in the interpreter differ, so the program depends on addresses or on something that changes");
    }

    const CompareOptions& options_;
    const Engines engines_;
    Interpretation reference_;
    Comparison result_;
};

}  // namespace

std::string_view name_of(Engine engine) {
    static constexpr std::array<std::string_view, kEngineCount> kNames = {"interpreter", "-O0", "-O2"};
    return kNames[static_cast<unsigned>(engine)];
}

std::string ending_text(const Run& run) {
    const std::string_view cause = std::string_view(run.details).substr(0, run.details.find('\n'));
    switch (run.ending) {
    case Ending::Exited: return concat("exited with status ", run.code);
    case Ending::Signalled:
        if (run.code == SIGSYS) return "was killed at a system call that the interpreter's run did not make";
        if (const char* name = sigabbrev_np(run.code)) return concat("ended by SIG", name);
        return concat("ended by signal ", run.code);
    case Ending::TimedOut: return "ran out of time";
    case Ending::WroteTooMuch: return "wrote too much output to keep";
    case Ending::Stopped: return concat("stopped: ", cause);
    case Ending::NotCompiled: return concat("could not compile it: ", cause);
    default: return "was not run";
    }
}

Comparison compare(const VerifiedModule& module, const CompareOptions& options) { return Judge(module, options).run(); }

}  // namespace tenon::crosscheck
