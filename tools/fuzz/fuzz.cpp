// Keeps a few trials going until the seeds run out. A program always goes through its text, so what is saved is
// exactly what failed.
#include "tools/fuzz/fuzz.h"

#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <system_error>
#include <thread>
#include <vector>

#include "tools/cli/output.h"
#include "tools/cli/report.h"
#include "tools/fuzz/generate.h"
#include "tools/fuzz/plain_text.h"
#include "tools/fuzz/trial.h"
#include "vm_ir/support/concat.h"

namespace tenon::fuzz {
namespace {

constexpr uint64_t kMaxSteps = 50'000'000;  // Far more than any generated program takes.

class Campaign {
public:
    explicit Campaign(const Options& options) : options_(options) {}

    int print_programs() const;
    int run();

private:
    struct Running {
        uint64_t seed;
        Trial trial;
    };

    bool is_ir(uint64_t seed) const {
        return options_.generator == Generator::Both ? seed % 3 == 0 : options_.generator == Generator::Ir;
    }
    std::string file_name(uint64_t seed) const { return concat("seed-", seed, is_ir(seed) ? ".tir" : ".tn"); }
    std::string text(uint64_t seed) const {
        return is_ir(seed) ? plain_text(generate_ir(seed)) : generate_source(seed);
    }
    bool has_enough_failures() const { return options_.max_failures != 0 && failures_ >= options_.max_failures; }

    Report try_seed(uint64_t seed) const;
    void finish_one();
    void report_failure(uint64_t seed, const Report& report);
    void show_progress(std::string_view line) const;

    const Options& options_;
    const bool on_terminal_ = isatty(STDERR_FILENO) != 0;
    std::vector<Running> running_;
    uint64_t finished_ = 0;
    uint64_t failures_ = 0;
    Diagnostics output_errors_;
};

int Campaign::print_programs() const {
    for (uint64_t index = 0; index < options_.count; ++index) {
        const uint64_t seed = options_.seed + index;
        const Diagnostics errors = cli::write_output("-", concat("; ", file_name(seed), '\n', text(seed)));
        if (!errors.empty()) return cli::report(errors);
    }
    return cli::kExitDone;
}

Report Campaign::try_seed(uint64_t seed) const {
    return with_module(file_name(seed), text(seed), [&](const VerifiedModule& module) {
        return judge(module, trial_options(options_.cpu, kMaxSteps));
    });
}

void Campaign::show_progress(std::string_view line) const {
    if (on_terminal_) cli::write_all(STDERR_FILENO, concat("\r\x1b[K", line));
}

void Campaign::report_failure(uint64_t seed, const Report& report) {
    ++failures_;
    std::string message = concat("seed ", seed, ": ", describe(report.finding), '\n', report.details);
    if (options_.save_directory.empty()) {
        append_all(message, "to get the program: tenon fuzz --seed ", seed, " --count 1 --only ",
                   is_ir(seed) ? "ir" : "source", " --print > ", file_name(seed), "\n\n");
    } else {
        const std::string path = concat(options_.save_directory, '/', file_name(seed));
        output_errors_ = cli::write_output(path, text(seed));
        append_all(message, "to shrink the program: tenon reduce ", path,
                   options_.cpu == x64::Cpu::V3 ? " --cpu v3" : "", "\n\n");
    }
    show_progress("");
    if (output_errors_.empty()) output_errors_ = cli::write_output("-", message);
}

/// Takes whichever trial ends first.
void Campaign::finish_one() {
    siginfo_t ended{};
    waitid(P_ALL, 0, &ended, WEXITED | WNOWAIT);
    auto found = std::find_if(running_.begin(), running_.end(),
                              [&](const Running& running) { return running.trial.process() == ended.si_pid; });
    if (found == running_.end()) found = running_.begin();
    const Report report = found->trial.finish();
    if (report.finding != Finding::Agreement && output_errors_.empty()) report_failure(found->seed, report);
    running_.erase(found);
    if (++finished_ % 16 == 0) show_progress(concat(finished_, " of ", options_.count, ", ", failures_, " failed"));
}

int Campaign::run() {
    const std::string& directory = options_.save_directory;
    if (!directory.empty() && mkdir(directory.c_str(), 0777) != 0 && errno != EEXIST) {
        return cli::report({cli::system_error(directory, "create the folder", errno)});
    }
    const unsigned jobs = options_.jobs != 0 ? options_.jobs : std::max(1U, std::thread::hardware_concurrency());
    for (uint64_t index = 0; index < options_.count && !has_enough_failures() && output_errors_.empty(); ++index) {
        const uint64_t seed = options_.seed + index;
        running_.push_back({seed, Trial([&] { return try_seed(seed); })});
        if (running_.size() == jobs) finish_one();
    }
    while (!running_.empty()) finish_one();

    show_progress("");
    if (output_errors_.empty()) {
        output_errors_ = cli::write_output(
            "-", concat(finished_, finished_ == 1 ? " program, " : " programs, ", failures_, " failed\n"));
    }
    if (!output_errors_.empty()) return cli::report(output_errors_);
    return failures_ == 0 ? cli::kExitDone : cli::kExitEnginesDisagree;
}

}  // namespace

int run(const Options& options) {
    std::signal(SIGCHLD, SIG_DFL);  // If it were ignored, the trials' findings would be lost.
    try {
        Campaign campaign(options);
        return options.print ? campaign.print_programs() : campaign.run();
    } catch (const std::system_error& error) {
        return cli::report({{.message = error.what()}});
    }
}

}  // namespace tenon::fuzz
