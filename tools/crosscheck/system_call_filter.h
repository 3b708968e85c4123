// Keeps native code to what the interpreter's run did. Wrongly compiled code, or a program that goes on past an
// invalid access, could otherwise do things to the system that nobody has looked at.
#pragma once

#include <fcntl.h>

#include <bitset>
#include <cstdint>

namespace tenon::crosscheck {

constexpr uint32_t kOpenFlagsThatWrite = O_WRONLY | O_RDWR | O_CREAT | O_TRUNC;

/// From now on, this process is killed by SIGSYS if it makes a system call that is neither among `calls` nor one that
/// every executable needs. On a kernel without seccomp it does nothing.
void allow_only(const std::bitset<512>& calls, bool may_open_for_writing);

}  // namespace tenon::crosscheck
