// The order in which pieces get their turn: longer ones first, and of equally long ones the earlier.
#pragma once

#include <array>
#include <bit>
#include <queue>
#include <vector>

#include "backend_x64/optimised/occupancy.h"

namespace tenon::x64 {

/// Most pieces are short and arrive in the order of their ids. Those wait in a plain line for each length, which keeps
/// the heap small.
class PieceQueue {
public:
    bool empty() const { return heap_.empty() && busy_lines_ == 0; }

    void push(PieceId id, uint32_t length) {
        if (length >= kLineCount || id < next_in_line_.size()) return heap_.push(priority(id, length));
        next_in_line_.resize(id + 1, kNone);
        Line& line = lines_[length];
        (line.first == kNone ? line.first : next_in_line_[line.last]) = id;
        line.last = id;
        busy_lines_ |= uint64_t{1} << length;
    }

    PieceId pop() {
        if (busy_lines_ == 0) return pop_heap();
        const auto length = static_cast<uint32_t>(std::bit_width(busy_lines_) - 1);
        Line& line = lines_[length];
        if (!heap_.empty() && heap_.top() > priority(line.first, length)) return pop_heap();
        if (line.first == line.last) busy_lines_ ^= uint64_t{1} << length;
        return std::exchange(line.first, next_in_line_[line.first]);
    }

private:
    static constexpr uint32_t kLineCount = 64;

    struct Line {
        PieceId first = kNone;
        PieceId last = kNone;
    };

    static uint64_t priority(PieceId id, uint32_t length) { return uint64_t{length} << 32 | ~id; }

    PieceId pop_heap() {
        const auto id = static_cast<PieceId>(~heap_.top());
        heap_.pop();
        return id;
    }

    std::priority_queue<uint64_t> heap_;
    std::array<Line, kLineCount> lines_;
    uint64_t busy_lines_ = 0;  // A bit for each line that is not empty.
    std::vector<PieceId> next_in_line_;
};

}  // namespace tenon::x64
