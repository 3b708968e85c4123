// The only file that includes spdlog, which is slow to compile. Keep the project's other headers out of it.
#include "tools/cli/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <ctime>
#include <memory>

namespace tenon::cli {
namespace {

std::unique_ptr<spdlog::logger> logger;

int64_t nanoseconds(clockid_t clock) {
    timespec now{};
    clock_gettime(clock, &now);
    return now.tv_sec * 1'000'000'000 + now.tv_nsec;
}

double milliseconds_since(int64_t start, clockid_t clock) {
    return static_cast<double>(nanoseconds(clock) - start) / 1e6;
}

}  // namespace

void enable_log() {
    logger = std::make_unique<spdlog::logger>("tenon", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    logger->set_pattern("%n: %v");
}

LoggedPhase::LoggedPhase(const char* name) : name_(name) {
    if (!logger) return;
    wall_start_ = nanoseconds(CLOCK_MONOTONIC);
    cpu_start_ = nanoseconds(CLOCK_PROCESS_CPUTIME_ID);
}

LoggedPhase::~LoggedPhase() {
    if (!logger) return;
    const double cpu = milliseconds_since(cpu_start_, CLOCK_PROCESS_CPUTIME_ID);
    logger->info("{:<10} {:9.3f} ms  (CPU {:.3f} ms)", name_, milliseconds_since(wall_start_, CLOCK_MONOTONIC), cpu);
}

}  // namespace tenon::cli
