// The sizes that decide where a program's stack is and how its end is noticed.
#pragma once

#include <cstdint>

namespace tenon::x64 {

/// What the start-up code asks for, guard included. Pages cost nothing until they are touched.
constexpr uint32_t kStackBytes = 512U << 20;
constexpr uint32_t kStackGuardBytes = 1U << 20;
/// A program that makes no calls and has no frame this large stays on the stack that the kernel gave it.
constexpr uint32_t kLargeFrameBytes = 32U << 10;

/// A frame is touched at these intervals. Its top may be untouched for up to twice as far, which must still be less
/// than the guard. That of a C thread is a single page.
constexpr uint32_t kProbeInterval = kStackGuardBytes / 4;
constexpr uint32_t kForeignProbeInterval = 2048;

constexpr uint32_t kSignalStackBytes = 256U << 10;

}  // namespace tenon::x64
