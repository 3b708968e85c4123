// One run of one engine. The interpreter goes first and notes what the program does to the world; the native runs are
// then held to those same system calls.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <optional>

#include "runtime/interpreter/interpreter.h"
#include "tools/crosscheck/compare.h"
#include "tools/crosscheck/shared_input.h"

namespace tenon::crosscheck {

/// What the interpreter saw. It is plain data, since it may be written by a child through shared memory.
struct Notes {
    std::bitset<512> calls;
    bool opened_for_writing = false;          ///< Or tried to.
    uint8_t traits = 0;                       ///< Of `interpreter::SystemCallTrait`.
    std::array<uint16_t, 8> call_of_trait{};  ///< The first that had each, by the number of its bit.
    std::optional<TrapKind> trap;
    uint64_t instructions = 0;   ///< If asked for.
    uint64_t stack_bytes = 0;    ///< If asked for.
    uint64_t deepest_frame = 0;  ///< If asked for.
    SourcePosition origin;       ///< If asked for.
};

/// Extras that only some runs of the interpreter need.
struct Questions {
    bool statistics = false;
    std::optional<Difference> origin_of;  ///< Where this byte is written.
    bool other_addresses = false;         ///< Moves the program's memory, as far as the kernel allows.
};

struct Interpretation {
    Run run;
    Notes notes;
};

class Engines {
public:
    Engines(const VerifiedModule& module, const CompareOptions& options);

    Interpretation interpret(const Questions& questions = {}) const;
    x64::CompileOptions compile_options(Engine engine) const;
    /// `is_bug` is set if the compiler reports a fault of its own.
    Run run_natively(const x64::CompileOptions& compile_options, const Interpretation& reference,
                     bool* is_bug = nullptr) const;

private:
    void announce(std::string_view stage) const;
    Result<std::vector<uint8_t>> compile(const x64::CompileOptions& compile_options) const;
    interpreter::Options interpreter_options(const Questions& questions, Notes& notes) const;
    Interpretation interpret_here(const Questions& questions) const;
    Interpretation interpret_in_child(const Questions& questions) const;

    const VerifiedModule& module_;
    const CompareOptions& options_;
    std::optional<SharedInput> own_input_;
    const SharedInput& input_;
};

bool same_behaviour(const Run& left, const Run& right);

}  // namespace tenon::crosscheck
