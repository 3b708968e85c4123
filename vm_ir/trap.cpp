#include "vm_ir/trap.h"

#include <array>
#include <csignal>

namespace tenon {

const TrapInfo& describe(TrapKind kind) {
    static constexpr std::array<TrapInfo, kTrapKindCount> kTraps = {{
        {"division_by_zero", "division by zero", SIGFPE},
        {"division_overflow", "division overflow", SIGFPE},
        {"invalid_memory_access", "invalid memory access", SIGSEGV},
        {"stack_overflow", "stack overflow", SIGSEGV},
        {"index_out_of_bounds", "index out of bounds", SIGABRT},
        {"assertion_failed", "assertion failed", SIGABRT},
        {"breakpoint", "breakpoint", SIGTRAP},
    }};
    return kTraps[static_cast<unsigned>(kind)];
}

}  // namespace tenon
