// The two program generators. A seed always gives the same program, and every program
//
// - is well typed and ends within about a million instructions;
// - has one meaning: no address, no bit of a NaN and no unwritten byte reaches its output, and no access is invalid;
// - folds what it computes into a checksum, which it prints and whose top byte is its exit status, unless it traps;
// - makes no system call but `write` to standard output and an anonymous `mmap`.
#pragma once

#include <cstdint>
#include <string>

#include "vm_ir/module.h"

namespace tenon::fuzz {

std::string generate_source(uint64_t seed);

/// Has what the front end never makes: irreducible loops, and temporaries that live through them.
Module generate_ir(uint64_t seed);

}  // namespace tenon::fuzz
