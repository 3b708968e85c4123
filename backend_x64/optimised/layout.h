// Decides the order of a function's blocks.
#pragma once

#include <vector>

#include "backend_x64/optimised/machine.h"
#include "vm_ir/ssa/program.h"

namespace tenon::x64 {

/// Splits the graph's critical edges and fills in the function's blocks and loops, all but their instructions. Gives
/// the graph's block for each.
std::vector<BlockId> lay_out_blocks(ssa::Unit& unit, MachineFunction& function);

}  // namespace tenon::x64
