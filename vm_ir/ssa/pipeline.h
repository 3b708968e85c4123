// The optimiser from the outside. A code generator calls `optimise_program` once, and then `finish_function` on each
// function that is still needed, just before compiling it.
#pragma once

#include <vector>

#include "vm_ir/ssa/program.h"

namespace tenon::ssa {

/// Builds every reachable function's graph, and does what needs a view across functions. Gives, by id, whether the
/// function is still needed after inlining; the others' graphs are gone.
std::vector<bool> optimise_program(Program& program, unsigned workers);

/// The passes that concern one function alone, and that would only get in the way of inlining it.
void finish_function(Unit& unit);

}  // namespace tenon::ssa
