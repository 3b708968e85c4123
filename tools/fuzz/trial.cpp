// The child's exit status carries the finding, and its standard error, which is a file in memory, the details.
#include "tools/fuzz/trial.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

#include "tools/cli/input.h"
#include "tools/crosscheck/compile_timer.h"
#include "vm_ir/support/concat.h"

namespace tenon::fuzz {
namespace {

using crosscheck::Engine;
using crosscheck::Run;

constexpr int kFirstFindingStatus = 100;  // Above those that a crash handler or a sanitizer exits with.
constexpr rlim_t kCpuSeconds = 120;       // For whatever the compiler's and the engines' own limits miss.

bool differs(const Run& run, const Run& reference) {
    return run.ending != reference.ending || run.code != reference.code || run.output != reference.output ||
           run.errors != reference.errors;
}

Finding classify(const crosscheck::Comparison& comparison) {
    if (comparison.verdict == crosscheck::Verdict::Agree) return Finding::Agreement;
    if (comparison.verdict == crosscheck::Verdict::CompilerBug) return Finding::SelfCheck;
    const Run& o0 = comparison.run(Engine::O0);
    const Run& o2 = comparison.run(Engine::O2);
    if (o0.ending == Run::Ending::TimedOut || o2.ending == Run::Ending::TimedOut) return Finding::NativeTimeout;
    if (comparison.verdict == crosscheck::Verdict::Undecided) return Finding::Undecided;
    if (!differs(o0, comparison.run(Engine::Interpreter))) return Finding::WrongAtO2;
    return differs(o2, comparison.run(Engine::Interpreter)) ? Finding::WrongAtBoth : Finding::WrongAtO0;
}

// An exception must not carry the child back into the parent's code.
[[noreturn]] void run_child(const std::function<Report()>& work, int details) noexcept {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    const rlimit cpu_time{kCpuSeconds, kCpuSeconds + 1};
    const rlimit no_core{};
    setrlimit(RLIMIT_CPU, &cpu_time);
    setrlimit(RLIMIT_CORE, &no_core);
    dup2(details, STDERR_FILENO);
    const Report report = work();
    cli::write_all(STDERR_FILENO, report.details);
    _exit(kFirstFindingStatus + static_cast<int>(report.finding));
}

}  // namespace

std::string_view describe(Finding finding) {
    switch (finding) {
    case Finding::Agreement: return "the engines agree";
    case Finding::Rejected: return "the program is rejected";
    case Finding::Undecided: return "the program does not run to its end in the sandbox";
    case Finding::WrongAtO0: return "-O0 disagrees with the interpreter";
    case Finding::WrongAtO2: return "-O2 disagrees with the interpreter";
    case Finding::WrongAtBoth: return "-O0 and -O2 disagree with the interpreter";
    case Finding::NativeTimeout: return "native code runs on where the interpreter ends";
    case Finding::SelfCheck: return "the compiler reports a bug of its own";
    case Finding::Crash: return "Tenon crashes";
    case Finding::Hang: return "the compiler hangs";
    }
    return {};
}

crosscheck::CompareOptions trial_options(x64::Cpu cpu, uint64_t max_steps) {
    crosscheck::CompareOptions options;
    options.sandbox = true;
    options.self_check = true;
    options.max_steps = max_steps;
    options.cpu = cpu;
    return options;
}

Report judge(const VerifiedModule& module, crosscheck::CompareOptions options, double patience) {
    double seconds = 2;
    for (const Function& function : module->functions) seconds += 0.002 * static_cast<double>(function.code.size());
    options.compile_time_limit = seconds * patience;
    const crosscheck::Comparison comparison = crosscheck::compare(module, options);
    Report report{classify(comparison)};
    if (report.finding == Finding::Agreement) return report;
    report.details = concat(comparison.reason, '\n');
    for (const Run& run : comparison.runs) report.details += run.details;
    if (report.details.back() != '\n') report.details += '\n';
    return report;
}

Report with_module(const std::string& path, const std::string& text,
                   const std::function<Report(const VerifiedModule&)>& work, double patience) {
    const Result<VerifiedModule> module = [&] {
        const crosscheck::CompileTimer timer(20 * patience);
        return cli::load_module_from(path, text, 1);
    }();
    if (module) return work(*module);
    const Diagnostics& errors = module.errors();
    const auto is_bug = [](const Diagnostic& error) { return error.severity == Diagnostic::Severity::Bug; };
    return {std::any_of(errors.begin(), errors.end(), is_bug) ? Finding::SelfCheck : Finding::Rejected, render(errors)};
}

Trial::Trial(const std::function<Report()>& work) : details_(memfd_create("details", MFD_CLOEXEC)) {
    if (details_) process_ = fork();
    if (process_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
    if (process_ == 0) run_child(work, details_.number());
}

Report Trial::finish() {
    int status = 0;
    while (waitpid(process_, &status, 0) < 0 && errno == EINTR) {
    }
    Report report{Finding::Crash};
    if (WIFEXITED(status) && WEXITSTATUS(status) >= kFirstFindingStatus) {
        report.finding = static_cast<Finding>(WEXITSTATUS(status) - kFirstFindingStatus);
    } else if (WIFSIGNALED(status) &&
               (WTERMSIG(status) == SIGXCPU || WTERMSIG(status) == crosscheck::CompileTimer::kSignal)) {
        report.finding = Finding::Hang;
    }
    std::array<char, 4096> buffer{};
    for (ssize_t got = 0; (got = pread(details_.number(), buffer.data(), buffer.size(), report.details.size())) > 0;) {
        report.details.append(buffer.data(), got);
    }
    return report;
}

}  // namespace tenon::fuzz
