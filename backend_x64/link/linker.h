// Joins compiled functions into one image.
#pragma once

#include <vector>

#include "backend_x64/emitter/emitter.h"
#include "backend_x64/link/image.h"

namespace tenon::x64 {

/// `functions` is indexed by `FunctionId`. The image holds only what the entry, the flush hook and the exports reach,
/// with the run-time support that this needs. It has no addresses yet.
Result<Image> link(Emitter& emitter, std::vector<FunctionCode> functions);

}  // namespace tenon::x64
