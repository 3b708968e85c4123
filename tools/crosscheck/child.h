// Runs something in a child process, with a time limit, and collects what it writes.
#pragma once

#include <cstdint>
#include <functional>

#include "tools/crosscheck/compare.h"

namespace tenon::crosscheck {

/// The most that is kept of each stream. A run that writes more is stopped.
constexpr uint64_t kMaxOutputBytes = uint64_t{256} << 20;

struct ChildLimits {
    double seconds = 0;
    uint64_t output_bytes = kMaxOutputBytes;
};

/// Calls `body`, which must not return, in a new session whose signals and descriptors are the same every time.
/// Whatever is left of that session's process group at the end is killed.
Run run_in_child(const SharedInput& input, ChildLimits limits, const std::function<void()>& body);

}  // namespace tenon::crosscheck
