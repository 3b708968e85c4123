// Interval arithmetic on 64-bit signed integers. An operation that might wrap gives the full range.
#pragma once

#include <algorithm>
#include <cstdint>

#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

struct Range {
    int64_t low = INT64_MIN;
    int64_t high = INT64_MAX;

    static constexpr Range none() { return {INT64_MAX, INT64_MIN}; }
    static Range of(Type type);

    bool is_empty() const { return low > high; }
    bool is_non_negative() const { return low >= 0; }
    bool contains(Range other) const { return other.is_empty() || (low <= other.low && other.high <= high); }
    Range joined(Range other) const { return {std::min(low, other.low), std::max(high, other.high)}; }
    Range met(Range other) const { return {std::max(low, other.low), std::min(high, other.high)}; }
};

/// The range of the node's result, from those of its last two arguments; for one argument, both are that.
Range range_of_result(const Node& node, Range left, Range right);

}  // namespace tenon::ssa
