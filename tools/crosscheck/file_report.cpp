#include "tools/crosscheck/file_report.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>

#include "runtime/interpreter/report.h"
#include "tools/cli/input.h"
#include "tools/cli/report.h"
#include "tools/crosscheck/compile_timer.h"
#include "vm_ir/library_path.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::crosscheck {
namespace {

using cli::json_string;

FileStatus status_of(const Comparison& comparison) {
    switch (comparison.verdict) {
    case Verdict::Agree: return FileStatus::Agree;
    case Verdict::Disagree: return FileStatus::Disagree;
    case Verdict::CompilerBug: return FileStatus::Bug;
    default:
        return comparison.run(comparison.culprit).ending == Run::Ending::NotCompiled ? FileStatus::InputErrors
                                                                                     : FileStatus::Undecided;
    }
}

/// The whole of the interpreter's report, if the program trapped.
std::string trap_text(const Run& run) {
    if (run.ending != Run::Ending::Signalled || run.details.empty()) return {};
    std::string_view errors = run.errors;
    if (errors.ends_with(concat(kLibraryTrapAdvice, '\n'))) errors.remove_suffix(kLibraryTrapAdvice.size() + 1);
    return concat(errors.substr(errors.rfind('\n', errors.size() - 2) + 1), run.details);
}

std::string undecided_text(const std::string& path, std::string_view reason) {
    return concat(escape_controls(display_path(path)), ": could not decide: ", reason, '\n');
}

std::string as_text(const std::string& path, const Module& module, const Comparison& comparison,
                    const Explanation& explanation) {
    const std::string name = escape_controls(display_path(path));
    const Run& reference = comparison.run(Engine::Interpreter);
    switch (status_of(comparison)) {
    case FileStatus::Agree:
        return concat(name, ": the engines agree: each wrote ", interpreter::count_of(reference.output.size(), "byte"),
                      " of output and ", ending_text(reference), '\n');
    case FileStatus::Disagree:
        return concat(name, ": the engines disagree: ", comparison.reason, '\n',
                      explanation_text(module, comparison, explanation));
    case FileStatus::Undecided:
        return undecided_text(path, comparison.reason) + interpreter::indented(trap_text(reference));
    default: return comparison.run(comparison.culprit).details;
    }
}

std::string json_start(const std::string& path, FileStatus status, std::string_view reason) {
    return concat("{\"path\": ", json_string(path), ", \"verdict\": \"", name_of(status),
                  "\", \"reason\": ", json_string(reason));
}

std::string run_json(const Run& run) {
    static constexpr std::array<std::string_view, 7> kEndings = {
        "not_run", "exited", "signalled", "timed_out", "wrote_too_much", "stopped", "not_compiled"};
    return concat("{\"ending\": \"", kEndings[static_cast<unsigned>(run.ending)], "\", \"code\": ", run.code,
                  ", \"stdout_bytes\": ", run.output.size(), ", \"stderr_bytes\": ", run.errors.size(),
                  ", \"details\": ", json_string(run.details), '}');
}

std::string explanation_json(const Module& module, const Explanation& explanation) {
    std::string text = ", \"difference\": ";
    if (const std::optional<Difference>& difference = explanation.difference) {
        const SourcePosition at = difference->written_at;
        append_all(text, "{\"stream\": \"", difference->stream == 1 ? "stdout" : "stderr",
                   "\", \"offset\": ", difference->offset, ", \"written_at\": ",
                   at.line == 0 ? "null"
                                : concat("{\"path\": ", json_string(module.files[at.file].path),
                                         ", \"line\": ", at.line, ", \"column\": ", at.column, '}'),
                   '}');
    } else {
        text += "null";
    }
    return concat(text, ", \"function\": ",
                  explanation.function == kNone ? "null" : json_string(module.functions[explanation.function].symbol),
                  ", \"pass\": ", explanation.pass.empty() ? "null" : json_string(explanation.pass),
                  ", \"step\": ", explanation.pass.empty() ? "null" : concat(explanation.step));
}

std::string as_json(const std::string& path, const Module& module, const Comparison& comparison,
                    const Explanation& explanation) {
    std::string text = json_start(path, status_of(comparison), comparison.reason) + ", \"runs\": {";
    for (const Engine engine : {Engine::Interpreter, Engine::O0, Engine::O2}) {
        append_all(text, '"', name_of(engine), "\": ", run_json(comparison.run(engine)),
                   engine == Engine::O2 ? "}" : ", ");
    }
    if (comparison.verdict == Verdict::Disagree) {
        append_all(text, ", \"culprit\": \"", name_of(comparison.culprit), '"', explanation_json(module, explanation));
    }
    return text + '}';
}

}  // namespace

std::string_view name_of(FileStatus status) {
    static constexpr std::array<std::string_view, kFileStatusCount> kNames = {"agree", "undecided", "error", "disagree",
                                                                              "bug"};
    return kNames[static_cast<unsigned>(status)];
}

FileReport failure_report(const std::string& path, const Diagnostics& errors, bool json) {
    const auto is_bug = [](const Diagnostic& error) { return error.severity == Diagnostic::Severity::Bug; };
    const FileStatus status =
        std::any_of(errors.begin(), errors.end(), is_bug) ? FileStatus::Bug : FileStatus::InputErrors;
    return {status,
            json ? json_start(path, status, render(errors)) + '}' : render(errors, cli::wants_colour(STDERR_FILENO))};
}

FileReport lost_report(const std::string& path, int wait_status, std::string_view stage, bool json) {
    const int signal = WIFSIGNALED(wait_status) ? WTERMSIG(wait_status) : 0;
    if (signal == CompileTimer::kSignal) {
        const std::string reason = concat("Tenon ran out of time while ", stage);
        return {FileStatus::Undecided,
                json ? json_start(path, FileStatus::Undecided, reason) + '}' : undecided_text(path, reason)};
    }
    // Tenon exits with this status when memory runs out, unless the kernel kills it first. Neither is a bug.
    if (signal == SIGKILL || (signal == 0 && WEXITSTATUS(wait_status) == cli::kExitInputErrors)) {
        return failure_report(path, {file_error(path, concat("Tenon ran out of memory, or was killed, while ", stage))},
                              json);
    }
    const std::string message = concat("Tenon crashed while ", stage, "; `tenon reduce` can shrink the program");
    return failure_report(path, {{Diagnostic::Severity::Bug, message, path}}, json);
}

FileReport check_file(const std::string& path, const CompareOptions& options, bool json) {
    const Result<VerifiedModule> module = [&] {
        const CompileTimer timer(options.compile_time_limit);
        return cli::load_module(path);
    }();
    if (!module) return failure_report(path, module.errors(), json);
    const Comparison comparison = compare(*module, options);
    const Explanation explanation =
        comparison.verdict == Verdict::Disagree ? explain(*module, options, comparison) : Explanation{};
    return {status_of(comparison), (json ? as_json : as_text)(path, module->module(), comparison, explanation)};
}

}  // namespace tenon::crosscheck
