// The second front end: operand-stack assembly (.lva) to a module of frame IR. docs/ir.md walks through it.
#pragma once

#include <string>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon::frontend {

/// `bytes` are the file's, in any encoding that Tenon reads.
Result<Module> compile_lva(std::string path, std::string bytes);

}  // namespace tenon::frontend
