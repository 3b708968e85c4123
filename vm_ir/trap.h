// The ways in which a program can fail while it runs. Every engine reports them in the same words.
#pragma once

#include <cstdint>
#include <string_view>

namespace tenon {

enum class TrapKind : uint8_t {
    DivisionByZero,
    DivisionOverflow,
    InvalidMemoryAccess,
    StackOverflow,
    IndexOutOfBounds,
    AssertionFailed,
    Breakpoint,
};
constexpr unsigned kTrapKindCount = 7;

struct TrapInfo {
    std::string_view name;     ///< As IR text spells it.
    std::string_view message;  ///< What follows "runtime error: ".
    int signal;                ///< The signal that ends the process.
};

const TrapInfo& describe(TrapKind kind);

}  // namespace tenon
