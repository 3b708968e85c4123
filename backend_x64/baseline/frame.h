// Where everything is in a frame at -O0. The generator and the debug information both read this.
//
//     rbp + 16   arguments that came on the stack (the CFA)
//     rbp + 8    the return address
//     rbp        the caller's rbp
//     rbp - 8    the slots that are not captured, in order, eight bytes each
//                the environment: the parent's environment, then the captured variables
//                the frame objects
//     rsp        arguments that go on the stack to a callee
//
// The first temporaries live in registers, and use their slots in the frame only during a call.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "backend_x64/emitter/calling_convention.h"
#include "vm_ir/verifier.h"

namespace tenon::x64 {

/// Temporary N is in the Nth of these, or in xmmN while it holds a float. Argument N of a call never goes in the
/// register of a later temporary, so arguments can be moved into place from left to right.
constexpr std::array<uint8_t, 4> kTemporaryRegisters = {kRdi, kRsi, kR8, kR9};

/// Offsets are from rbp.
struct BaselineFrame {
    static constexpr int32_t kCfaFromRbp = 16;

    BaselineFrame(const VerifiedModule& module, FunctionId function);

    std::vector<int32_t> slots;
    std::vector<int32_t> objects;
    int32_t environment = 0;  ///< A nested function has word 0 of one even if nothing is nested in it.
    uint32_t bytes = 0;       ///< Down to the last object; a multiple of 16.
};

}  // namespace tenon::x64
