// The stack frame at -O2, and which blocks run inside it. From rsp upwards: outgoing arguments, spill slots, stack
// objects, saved registers, the return address. There is no frame pointer.
#pragma once

#include <vector>

#include "backend_x64/optimised/machine.h"

namespace tenon::x64 {

struct OptimisedFrame {
    /// With `aligns_calls`, rsp is a multiple of 16 at each call.
    OptimisedFrame(const MachineFunction& function, bool aligns_calls);

    RegisterSet written = 0;  ///< By the function or its callees.
    std::vector<Register> saved;
    uint32_t size = 0;  ///< Below the saved registers.
    uint32_t slots_offset = 0;
    std::vector<uint32_t> object_offsets;
    /// Shrink-wrapping: the frame is set up only on the way into the first block that needs it.
    std::vector<bool> is_framed;
};

}  // namespace tenon::x64
