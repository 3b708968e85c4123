// Random edits that make a function no longer. A fault that depends on where values live, as one in register allocation
// does, often survives no single deletion; once other values have moved into its way, it does.
#pragma once

#include "tools/fuzz/random.h"
#include "vm_ir/module.h"

namespace tenon::reduce {

/// Makes one edit, which the verifier is likely to reject. The function must have code.
void shake(Function& function, fuzz::Random& random);

}  // namespace tenon::reduce
