// Inlining on frame IR, by which a reduction gets rid of a function whose body it still needs.
#pragma once

#include <cstdint>

#include "vm_ir/module.h"

namespace tenon::reduce {

/// Replaces the `call` instruction at `at` with a copy of `callee`, which is another function and is not nested.
void inline_call(Function& caller, uint32_t at, const Function& callee);

}  // namespace tenon::reduce
