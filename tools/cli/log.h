// What `-v` prints: each phase, and how long it took.
#pragma once

#include <cstdint>

namespace tenon::cli {

/// Call it before any thread starts. Until then nothing is logged, and no clock is read.
void enable_log();

/// Logs its own lifetime.
class LoggedPhase {
public:
    explicit LoggedPhase(const char* name);
    LoggedPhase(const LoggedPhase&) = delete;
    LoggedPhase& operator=(const LoggedPhase&) = delete;
    ~LoggedPhase();

private:
    const char* name_;
    int64_t wall_start_ = 0;  ///< In nanoseconds, as is the next.
    int64_t cpu_start_ = 0;
};

template <typename Work>
auto logged(const char* name, const Work& work) {
    const LoggedPhase phase(name);
    return work();
}

}  // namespace tenon::cli
