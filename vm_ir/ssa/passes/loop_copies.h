// What the two unrolling passes share.
#pragma once

#include <functional>

#include "vm_ir/ssa/duplicate.h"
#include "vm_ir/ssa/loops.h"

namespace tenon::ssa {

/// Copies of a loop's body, from the first one's header to the last one's latch.
struct BodyCopies {
    BlockId first = kNone;
    BlockId last = kNone;
};

/// Copies that follow each other without a test. The last one keeps the test, and leads to the original header.
BodyCopies copy_body_repeatedly(Graph& graph, Duplicator& duplicator, const LoopView& loop, uint32_t count);

/// Offers `action` each innermost counted loop that makes no calls, and says whether it copied anything.
bool for_each_counted_loop(Unit& unit,
                           const std::function<void(Duplicator&, const LoopView&, const CountedLoop&)>& action);

}  // namespace tenon::ssa
