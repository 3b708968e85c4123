// Judges one program. The compiler is what is on trial, so it runs in a child process, where a crash or an endless
// loop in it is just one more finding.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "tools/cli/descriptor.h"
#include "tools/crosscheck/compare.h"

namespace tenon::fuzz {

enum class Finding : uint8_t {
    Agreement,
    Rejected,   ///< The program has errors.
    Undecided,  ///< It broke the sandbox's rules or ran too long in the interpreter, so it was not run natively.
    WrongAtO0,
    WrongAtO2,
    WrongAtBoth,
    NativeTimeout,
    SelfCheck,  ///< The compiler reported a bug of its own.
    Crash,
    Hang,
};
std::string_view describe(Finding finding);

struct Report {
    Finding finding = Finding::Agreement;
    std::string details;  ///< Whole lines.
};

/// Sandboxed, with self-checks on.
crosscheck::CompareOptions trial_options(x64::Cpu cpu, uint64_t max_steps);

// These two are for a trial's process, which they end if the compiler hangs. `patience` scales how long that takes.

/// Gives what `work` reports about the module that `text` translates to, as if it were the file at `path`.
Report with_module(const std::string& path, const std::string& text,
                   const std::function<Report(const VerifiedModule&)>& work, double patience = 1);
Report judge(const VerifiedModule& module, crosscheck::CompareOptions options, double patience = 1);

class Trial {
public:
    /// Starts `work` in a child process. Throws `std::system_error` if there can be none.
    explicit Trial(const std::function<Report()>& work);

    pid_t process() const { return process_; }
    /// Waits for the child. Call it once.
    Report finish();

private:
    cli::Descriptor details_;
    pid_t process_ = -1;
};

}  // namespace tenon::fuzz
