// The register allocator.
#pragma once

#include <string>

#include "backend_x64/optimised/pieces.h"

namespace tenon::x64 {

/// Gives every mention its location, and adds the moves that keep values where they are expected.
void allocate_registers(MachineFunction& function);

/// The last step of that, once each piece has its register.
void connect_pieces(MachineFunction& function, const Liveness& liveness, const Bundles& bundles, const Pieces& pieces);

/// Runs the allocated code on symbols in place of numbers, to prove that on every path each instruction finds the
/// values that it asked for. Gives what is wrong, or nothing.
std::string find_allocation_fault(const MachineFunction& function);

}  // namespace tenon::x64
