// A time limit for the compiler itself. It cannot be interrupted, so this is for a process that is there to be lost.
#pragma once

#include <sys/time.h>

#include <algorithm>
#include <csignal>
#include <cstdint>

namespace tenon::crosscheck {

/// Ends the process by `kSignal` if it uses more than so many seconds of processor time while this exists.
class CompileTimer {
public:
    static constexpr int kSignal = SIGVTALRM;

    /// 0 means no limit.
    explicit CompileTimer(double seconds) : is_running_(seconds > 0) {
        if (!is_running_) return;
        std::signal(kSignal, SIG_DFL);
        set(static_cast<int64_t>(std::min(seconds, 1e9) * 1e6) + 1);
    }
    ~CompileTimer() {
        if (is_running_) set(0);
    }
    CompileTimer(const CompileTimer&) = delete;
    CompileTimer& operator=(const CompileTimer&) = delete;

private:
    static void set(int64_t microseconds) {
        const itimerval timer{.it_value = {microseconds / 1'000'000, microseconds % 1'000'000}};
        setitimer(ITIMER_VIRTUAL, &timer, nullptr);
    }

    bool is_running_;
};

}  // namespace tenon::crosscheck
