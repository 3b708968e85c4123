// The named variables of a function at -O0, as a debugger wants them: where each is, and in which code it is in scope.
#pragma once

#include <cstdint>
#include <vector>

#include "backend_x64/link/image.h"
#include "vm_ir/nesting.h"
#include "vm_ir/verifier.h"

namespace tenon::x64 {

struct DebugLocal {
    const LocalName* name = nullptr;
    Type type = Type::Void;  ///< For one that has no debug type. Void for a frame object.
    bool is_parameter = false;
    bool is_outer = false;  ///< It belongs to a function around this one.

    /// It is at `frame_offset` from the CFA; or, if it is outer, the address there is followed `level` times and
    /// `environment_offset` added.
    int32_t frame_offset = 0;
    uint32_t level = 0;
    uint32_t environment_offset = 0;

    uint32_t code_begin = 0;
    uint32_t code_end = 0;
};

/// Parameters, then the outer variables that the function uses, then the rest in the order in which they come into
/// scope.
std::vector<DebugLocal> find_locals(const VerifiedModule& module, const Nesting& nesting, FunctionId function,
                                    const FunctionCode& code);

}  // namespace tenon::x64
