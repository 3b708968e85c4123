// The -O0 code generator.
#pragma once

#include "backend_x64/emitter/emitter.h"

namespace tenon::x64 {

/// Compiles one function that is not an extern, from `Emitter::begin` to `Emitter::finish`.
FunctionCode generate_baseline(Emitter& emitter, FunctionId function);

}  // namespace tenon::x64
