// The whole of the `tenon` command, from its words to its exit status.
#pragma once

namespace tenon::cli {

/// Takes the parameters of `main`, and ends the process.
[[noreturn]] void run_command_line(int argc, char** argv);

}  // namespace tenon::cli
