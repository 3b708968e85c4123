// `tenon reduce`: shrinks a program on which the engines disagree, or the compiler fails, to a short test file.
#pragma once

#include <string>

#include "backend_x64/compile.h"

namespace tenon::reduce {

struct Options {
    std::string path;    ///< Source, or `.tir`, `.tbc` or `.lva`, which are shrunk as IR; "-" is standard input.
    std::string output;  ///< Where the test file goes; standard output if empty.
    x64::Cpu cpu = x64::Cpu::V2;
};

/// Gives the exit status: 0 if it wrote a test file; 1, with a message, if the input has errors or nothing is wrong.
int run(const Options& options);

}  // namespace tenon::reduce
