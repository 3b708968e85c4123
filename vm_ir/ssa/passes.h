// Every pass, each in the file of its name under passes/. A pass says whether it changed anything.
#pragma once

#include "vm_ir/ssa/program.h"

namespace tenon::ssa {

/// Folds constants, applies algebraic identities and reuses values that were computed before.
bool simplify(Unit& unit);
/// Merges straight runs of blocks, and bypasses empty ones.
bool simplify_branches(Unit& unit);
bool remove_dead_code(Unit& unit);
/// Breaks stack objects whose address does not escape into values.
bool promote_objects(Unit& unit);

bool inline_calls(Unit& unit);
/// Inlines a small function into itself, so that each call does several levels of the recursion.
bool inline_recursion(Unit& unit);
/// Turns recursion into a loop where nothing but a return, or an associative operation, follows the call.
bool eliminate_tail_recursion(Unit& unit);
/// Gives each way into a block that only returns a return of its own.
bool split_returns(Unit& unit);

/// Replaces a load by the value that was last loaded from or stored to its address.
bool forward_loads(Unit& unit);
bool remove_dead_stores(Unit& unit);
/// Works out the range of each integer, and removes the tests, bounds checks and extensions that it makes needless.
bool propagate_ranges(Unit& unit);
/// Lets a predecessor that already knows which way a branch will go skip it.
bool thread_jumps(Unit& unit);
/// Turns a chain of comparisons with nearby constants into a jump table.
bool build_switches(Unit& unit);
/// Turns short arms into conditional moves, and two tests of one range into one.
bool convert_branches(Unit& unit);

/// Moves a loop's test to the bottom, behind a copy of it that guards the entry.
bool rotate_loops(Unit& unit);
bool hoist_invariants(Unit& unit);
/// Keeps a global or a field in a register while a loop runs.
bool promote_loop_memory(Unit& unit);
/// Replaces a loop that only fills memory by `FillMemory`.
bool recognise_fills(Unit& unit);
/// Replaces a loop with a small, known number of trips by that many copies.
bool unroll_fully(Unit& unit);
/// Gives a short counted loop a fast version, unrolled and without the bounds checks that follow its counter.
bool unroll_partly(Unit& unit);
/// Replaces multiplications by a loop's counter with additions, and gathers the invariant parts of addresses.
bool reduce_strength(Unit& unit);

/// Divides by constants with multiplications and shifts.
bool expand_division(Unit& unit);
/// Moves computations down to where their results are needed.
bool sink_values(Unit& unit);

}  // namespace tenon::ssa
