// Orders moves that are meant to happen all at once, so that none overwrites what another still has to read.
#pragma once

#include <vector>

#include "backend_x64/optimised/machine.h"

namespace tenon::x64 {

struct MoveStep {
    Move move;
    bool exchanges = false;  ///< Swaps two general registers.
    /// The scratch register is in use, so a move within memory must go by way of the stack.
    bool is_scratch_taken = false;
};

class MoveOrderer {
public:
    void add(Move move) {
        if (move.to != move.from) pending_.push_back(move);
    }
    /// The steps for the moves added since the last call, valid until the next. No two may have one destination.
    const std::vector<MoveStep>& order();

private:
    void break_cycle(uint32_t first);

    std::vector<Move> pending_;
    std::vector<uint32_t> writer_of_source_;
    std::vector<uint32_t> readers_;  // Of each move's destination; none once the move is done.
    std::vector<MoveStep> steps_;
};

}  // namespace tenon::x64
