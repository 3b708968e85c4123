// What belongs to the process as a whole: its memory allocator, and the ways in which it can end abruptly.
#pragma once

namespace tenon::cli {

/// Sets the allocator up for a short run that mostly grows.
void tune_allocator();

/// From here on, running out of memory ends the command with a message and status 1, and a crash or an uncaught
/// exception with a message and status 70.
void report_fatal_errors();

/// Ends the process by `signal`, whatever was inherited about it, and without a core file.
[[noreturn]] void die_by_signal(int signal);

}  // namespace tenon::cli
