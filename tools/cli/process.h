// The ways in which the process can end abruptly.
#pragma once

namespace tenon::cli {

/// From here on, running out of memory ends the command with a message and status 1, and a crash or an uncaught
/// exception with a message and status 70.
void report_fatal_errors();

/// Ends the process by `signal`, whatever was inherited about it, and without a core file.
[[noreturn]] void die_by_signal(int signal);

}  // namespace tenon::cli
