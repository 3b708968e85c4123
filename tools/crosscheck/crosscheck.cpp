// Each file is checked in a process of its own, so a crash of the compiler costs only that file's result. Reports are
// printed in the order of the files, whichever finishes first.
#include "tools/crosscheck/crosscheck.h"

#include <fts.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <map>

#include "runtime/interpreter/report.h"
#include "tools/cli/input.h"
#include "tools/cli/report.h"
#include "tools/crosscheck/file_report.h"
#include "tools/crosscheck/shared_input.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/support/parallel.h"

namespace tenon::crosscheck {
namespace {

struct Job {
    std::string path;
    std::optional<FileReport> report;
};

/// A folder stands for the programs anywhere under it, in order of name. Anything else stands for itself.
void add_jobs(std::string path, bool json, std::vector<Job>& jobs) {
    const size_t jobs_before = jobs.size();
    const std::array<char*, 2> roots{path.data(), nullptr};
    const auto by_name = [](const FTSENT** left, const FTSENT** right) {
        return strcmp((*left)->fts_name, (*right)->fts_name);
    };
    FTS* walk = path == "-" ? nullptr : fts_open(roots.data(), FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, by_name);
    if (walk == nullptr) return jobs.push_back({path});
    while (const FTSENT* entry = fts_read(walk)) {
        const std::string found = entry->fts_path;
        if (entry->fts_info == FTS_D || entry->fts_info == FTS_DP) continue;
        if (entry->fts_info == FTS_DNR) {
            jobs.push_back(
                {found, failure_report(found, {cli::system_error(found, "read the folder", entry->fts_errno)}, json)});
        } else if (entry->fts_level == FTS_ROOTLEVEL || found.ends_with(".tn") ||
                   cli::format_of(found) != cli::InputFormat::Source) {
            jobs.push_back({found});
        }
    }
    fts_close(walk);
    if (jobs.size() == jobs_before) {
        jobs.push_back(
            {path, failure_report(path, {file_error(path, "the folder holds no .tn, .tir, .tbc or .lva file")}, json)});
    }
}

bool rewrite(const cli::Descriptor& file, std::string_view text) {
    return ftruncate(file.number(), 0) == 0 && lseek(file.number(), 0, SEEK_SET) == 0 &&
           cli::write_all(file.number(), text);
}

class Command {
public:
    explicit Command(const CommandOptions& options)
        : options_(options), input_(STDIN_FILENO), shows_progress_(isatty(STDERR_FILENO) != 0) {
        for (const std::string& path : options.paths) add_jobs(path, options.json, jobs_);
    }

    int run() {
        std::signal(SIGCHLD, SIG_DFL);
        const size_t most_workers = options_.jobs != 0 ? options_.jobs : worker_count(~uint32_t{0}, 0);
        if (options_.json) print("{\"files\": [");
        for (size_t next = 0; print_finished(), printed_ < jobs_.size() && write_error_ == 0;) {
            if (next < jobs_.size() && workers_.size() < most_workers) {
                start(next++);
            } else {
                show_progress();
                wait_for_worker();
            }
        }
        print(options_.json ? summary_json() : summary_text());
        if (write_error_ != 0) return cli::report({cli::system_error("", "write to standard output", write_error_)});
        return exit_status();
    }

private:
    struct Worker {
        size_t job = 0;
        cli::Descriptor report_file;  ///< The latest stage, and in the end a status byte and the report's text.
    };

    CompareOptions compare_options(const std::string& path) const {
        CompareOptions options{.arguments = {path},
                               .shared_input = &input_,
                               .sandbox = options_.sandbox,
                               .repeat_effects = options_.repeat_effects,
                               .self_check = options_.self_check,
                               .time_limit = options_.time_limit,
                               .compile_time_limit = options_.time_limit,
                               .cpu = options_.cpu};
        options.arguments.insert(options.arguments.end(), options_.arguments.begin(), options_.arguments.end());
        for (char** variable = environ; *variable != nullptr; ++variable) options.environment.emplace_back(*variable);
        return options;
    }

    void start(size_t index) {
        Job& job = jobs_[index];
        if (job.report) return;
        cli::Descriptor file(memfd_create("tenon-report", MFD_CLOEXEC));
        const pid_t worker = file ? fork() : -1;
        if (worker == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            CompareOptions options = compare_options(job.path);
            options.on_stage = [&](std::string_view stage) { rewrite(file, stage); };
            options.on_stage("reading the program");
            const FileReport report = check_file(job.path, options, options_.json);
            _exit(rewrite(file, static_cast<char>(report.status) + report.text) ? 0 : 1);
        }
        if (worker < 0) {
            job.report =
                failure_report(job.path, {cli::system_error(job.path, "start a process", errno)}, options_.json);
        } else {
            workers_.emplace(worker, Worker{index, std::move(file)});
        }
    }

    void wait_for_worker() {
        int status = 0;
        const auto found = workers_.find(wait(&status));
        if (found == workers_.end()) return;
        Job& job = jobs_[found->second.job];
        const int file = found->second.report_file.number();
        std::string bytes(lseek(file, 0, SEEK_END), '\0');
        if (pread(file, bytes.data(), bytes.size(), 0) > 0 && status == 0) {
            job.report = {static_cast<FileStatus>(bytes[0]), bytes.substr(1)};
        } else {
            job.report = lost_report(job.path, status, bytes, options_.json);
        }
        workers_.erase(found);
    }

    void show_progress() {
        if (!shows_progress_) return;
        const auto finished =
            std::count_if(jobs_.begin(), jobs_.end(), [](const Job& job) { return job.report.has_value(); });
        cli::write_all(STDERR_FILENO, concat("\r\x1b[K[", finished, '/', jobs_.size(), "] ",
                                             abbreviate(escape_controls(jobs_[printed_].path))));
        progress_is_shown_ = true;
    }

    void print(std::string_view text, int descriptor = STDOUT_FILENO) {
        if (std::exchange(progress_is_shown_, false)) cli::write_all(STDERR_FILENO, "\r\x1b[K");
        if (!cli::write_all(descriptor, text) && descriptor == STDOUT_FILENO) write_error_ = errno;
    }

    void print_finished() {
        for (; printed_ < jobs_.size(); ++printed_) {
            const std::optional<FileReport>& report = jobs_[printed_].report;
            if (!report) return;
            ++counts_[static_cast<unsigned>(report->status)];
            if (options_.json) {
                print(concat(printed_ == 0 ? "\n  " : ",\n  ", report->text));
            } else if (report->status == FileStatus::InputErrors || report->status == FileStatus::Bug) {
                print(report->text, STDERR_FILENO);
            } else if (report->status != FileStatus::Agree || jobs_.size() == 1) {
                print(report->text);
            }
        }
    }

    size_t count(FileStatus status) const { return counts_[static_cast<unsigned>(status)]; }

    std::string summary_text() const {
        std::string text =
            concat(interpreter::count_of(jobs_.size(), "file"), ": ", count(FileStatus::Agree), " agreed, ",
                   count(FileStatus::Disagree), " disagreed, ", count(FileStatus::Undecided), " undecided");
        if (count(FileStatus::InputErrors) != 0) append_all(text, ", ", count(FileStatus::InputErrors), " with errors");
        if (count(FileStatus::Bug) != 0) append_all(text, ", ", count(FileStatus::Bug), " hit a bug in Tenon");
        return text + '\n';
    }

    std::string summary_json() const {
        std::string text = concat("\n], \"summary\": {\"files\": ", jobs_.size());
        for (unsigned status = 0; status < kFileStatusCount; ++status) {
            append_all(text, ", \"", name_of(static_cast<FileStatus>(status)), "\": ", counts_[status]);
        }
        return text + "}}\n";
    }

    int exit_status() const {
        if (count(FileStatus::Bug) != 0) return cli::kExitBug;
        if (count(FileStatus::Disagree) != 0) return cli::kExitEnginesDisagree;
        if (count(FileStatus::InputErrors) != 0) return cli::kExitInputErrors;
        return count(FileStatus::Undecided) != 0 ? cli::kExitUndecided : cli::kExitDone;
    }

    const CommandOptions& options_;
    const SharedInput input_;
    const bool shows_progress_;
    std::vector<Job> jobs_;
    std::map<pid_t, Worker> workers_;
    std::array<size_t, kFileStatusCount> counts_{};
    size_t printed_ = 0;
    bool progress_is_shown_ = false;
    int write_error_ = 0;
};

}  // namespace

int run_command(const CommandOptions& options) { return Command(options).run(); }

}  // namespace tenon::crosscheck
