// `tenon fuzz`: generates programs, one for each seed, and runs each in the three engines.
#pragma once

#include <cstdint>
#include <string>

#include "backend_x64/compile.h"

namespace tenon::fuzz {

enum class Generator : uint8_t {
    Both,  ///< IR for every seed that is a multiple of 3, and source for the others.
    Source,
    Ir,
};

struct Options {
    uint64_t seed = 1;     ///< Of the first program; the others take the numbers that follow.
    uint64_t count = 100;  ///< How many programs.
    Generator generator = Generator::Both;
    x64::Cpu cpu = x64::Cpu::V2;
    unsigned jobs = 0;           ///< How many programs at once; 0 means one for each core.
    uint64_t max_failures = 10;  ///< Stops after this many; 0 means never.
    std::string save_directory;  ///< If set, each program that fails is written there as seed-N.tn or seed-N.tir.
    bool print = false;          ///< Prints the programs and runs nothing.
};

/// Prints each failure and then a count. Gives the exit status: 0, or 3 if a program failed, or 1 if one was not saved.
int run(const Options& options);

}  // namespace tenon::fuzz
