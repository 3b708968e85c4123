// Copies the body of one graph into another, for inlining.
#pragma once

#include <span>

#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

/// Adds the given blocks of `source`, which must be all its reachable ones, to `target` in that order, and gives the
/// first. If `call` is a node of `target`, its arguments take the place of the parameters and the copy is marked as
/// inlined there.
BlockId copy_body(const Graph& source, std::span<const BlockId> blocks, Graph& target, ValueId call = kNone);

}  // namespace tenon::ssa
