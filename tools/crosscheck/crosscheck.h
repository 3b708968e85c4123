// The `tenon crosscheck` command: compares the engines on many files at once, and prints what it finds.
#pragma once

#include <string>
#include <vector>

#include "backend_x64/compile.h"

namespace tenon::crosscheck {

struct CommandOptions {
    std::vector<std::string> paths;      ///< Files, and folders to search for programs.
    std::vector<std::string> arguments;  ///< For each program, after its name.
    unsigned jobs = 0;                   ///< --jobs: files at a time; 0 means one for each core.
    double time_limit = 60;              ///< --timeout: seconds for each run of each engine.
    bool json = false;                   ///< --json
    bool repeat_effects = false;  ///< --repeat-effects: run natively even what changes files or starts processes.
    bool sandbox = false;         ///< --sandbox
    bool self_check = false;      ///< --self-check: verify the optimiser's work after every pass.
    x64::Cpu cpu = x64::Cpu::V2;  ///< --cpu
};

/// Gives the command's exit status.
int run_command(const CommandOptions& options);

}  // namespace tenon::crosscheck
