// The -O2 code generator. For each function: the optimiser's last stage, instruction selection, register allocation,
// the frame, and assembly.
#pragma once

#include <optional>
#include <vector>

#include "backend_x64/emitter/emitter.h"

namespace tenon::x64 {

/// Fills in, by id, the functions that the program needs. It fails only if a self-check does.
std::optional<Diagnostic> generate_optimised(const EmitContext& context, std::vector<FunctionCode>& code);

}  // namespace tenon::x64
