// IR text as one would write it by hand, for modules that have no source positions.
#pragma once

#include <string>

#include "vm_ir/module.h"

namespace tenon::fuzz {

/// Leaves out the constant pool, which the instructions repeat, and the empty positions. Read back, each instruction
/// has its place in this text for its position.
std::string plain_text(const Module& module);

}  // namespace tenon::fuzz
