// Runs one module in the interpreter, at -O0 and at -O2, and says whether the three agree. `explain` then finds out
// where a disagreement comes from. `tenon crosscheck`, `fuzz` and `reduce` are all built on these two.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backend_x64/compile.h"
#include "vm_ir/verifier.h"

namespace tenon::crosscheck {

class SharedInput;

enum class Engine : uint8_t { Interpreter, O0, O2 };
constexpr unsigned kEngineCount = 3;
std::string_view name_of(Engine engine);

struct CompareOptions {
    std::vector<std::string> arguments = {"program"};  ///< With the program's name first.
    std::vector<std::string> environment;
    std::string input;                          ///< Standard input, unless there is a `shared_input`.
    const SharedInput* shared_input = nullptr;  ///< Standard input that is recorded as the interpreter reads it.
    /// Interprets in the sandbox, and runs nothing natively unless the program exited or trapped there, without an
    /// invalid memory access or a stack overflow.
    bool sandbox = false;
    bool repeat_effects = false;  ///< Runs natively even a program that changed files or started processes.
    bool self_check = false;      ///< See `ssa::Options::self_check`.
    /// For the interpreter; 0 means no limit. With a limit, the sandbox and no `shared_input`, the interpreter runs in
    /// this process and with no time limit, which is the fast way. Any number of threads may then compare at once.
    uint64_t max_steps = 0;
    double time_limit = 10;         ///< Seconds for each run.
    double compile_time_limit = 0;  ///< For each compilation. See `CompileTimer`: reaching it ends the process.
    x64::Cpu cpu = x64::Cpu::V2;
    /// Told what is about to be done, as in "compiling at -O2", for whoever has to explain a crash.
    std::function<void(std::string_view stage)> on_stage;
};

/// What one engine did.
struct Run {
    enum class Ending : uint8_t {
        NotRun,
        Exited,     ///< `code` is the status.
        Signalled,  ///< `code` is the signal. A trap in the interpreter counts as its signal.
        TimedOut,
        WroteTooMuch,
        Stopped,     ///< The interpreter would not go on, or the run could not be made; `details` says why.
        NotCompiled  ///< `details` holds the compiler's errors.
    };

    Ending ending = Ending::NotRun;
    int code = 0;
    std::string output;
    std::string errors;   ///< Standard error, with the first line of a trap's report.
    std::string details;  ///< Of a trap in the interpreter: the rest of its report.
};

/// As in "exited with status 3".
std::string ending_text(const Run& run);

enum class Verdict : uint8_t {
    Agree,
    Disagree,
    Undecided,
    CompilerBug,  ///< A code generator, or its self-check, reported a fault of its own.
};

struct Comparison {
    Verdict verdict = Verdict::Agree;
    std::string reason;           ///< One line, unless they agree.
    Engine culprit = Engine::O2;  ///< After a disagreement or a bug: the first engine at odds with the interpreter.
    std::array<Run, kEngineCount> runs;

    const Run& run(Engine engine) const { return runs[static_cast<unsigned>(engine)]; }
    Run& run(Engine engine) { return runs[static_cast<unsigned>(engine)]; }
};

Comparison compare(const VerifiedModule& module, const CompareOptions& options = {});

/// The first byte that the culprit wrote differently.
struct Difference {
    int stream = 1;  ///< 1 for standard output, 2 for standard error.
    uint64_t offset = 0;
    SourcePosition written_at;  ///< Or, if the interpreter wrote less, where it wrote its last byte. May have no line.
};

struct Explanation {
    std::optional<Difference> difference;  ///< None if only the endings differ.
    FunctionId function = kNone;           ///< The one that is compiled wrongly, if one alone is to blame.
    std::string pass;                      ///< The optional pass at fault; empty if it is code generation.
    uint64_t step = 0;                     ///< Which of the optimiser's steps ran that pass, from 1.
    uint64_t step_count = 0;
};

/// For a comparison that is a disagreement, or in which native code timed out. It compiles and runs the program many
/// more times.
Explanation explain(const VerifiedModule& module, const CompareOptions& options, const Comparison& comparison);

/// The lines that `tenon crosscheck` prints about a disagreement.
std::string explanation_text(const Module& module, const Comparison& comparison, const Explanation& explanation);

}  // namespace tenon::crosscheck
