// Spreads independent pieces of work over threads.
#pragma once

#include <cstddef>
#include <functional>

#include "vm_ir/module.h"

namespace tenon {

/// The instructions that threads could share out by function: none if one function is nearly the whole module. A second
/// thread would then gain little, and if it took that function it could not reuse the memory that the first has freed.
size_t shareable_instructions(const Module& module);

/// How many workers are worth starting for `instructions` of IR, given a ceiling (0 for one a core).
unsigned worker_count(size_t instructions, unsigned ceiling);

/// Calls `work(item, worker)` once for each item below `items`, handing them out in rising order. The calling thread
/// is worker 0, so the work gets done even if no thread can be started. An exception is passed on to the caller.
void parallel_for(size_t items, unsigned workers, const std::function<void(size_t item, unsigned worker)>& work);

}  // namespace tenon
