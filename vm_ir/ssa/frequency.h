// Guesses how often each block runs, from the shape of the code alone. Inlining, code motion, block layout and the
// register allocator all weigh their choices by it.
#pragma once

#include <vector>

#include "vm_ir/ssa/control_flow.h"
#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

class Frequencies {
public:
    /// How many times a loop is taken to go round.
    static constexpr float kLoopTrips = 8;

    Frequencies(const Graph& graph, const ControlFlow& flow);

    /// Runs for each call of the function.
    float operator[](BlockId block) const { return blocks_[block].frequency; }
    /// Reached only on the way to a trap or an exit.
    bool is_cold(BlockId block) const { return blocks_[block].is_cold; }

private:
    struct BlockGuess {
        float frequency = 0;
        bool is_cold = true;
        bool is_doomed = false;
        bool calls = false;
        bool calls_kernel = false;
        bool branches = false;
        uint8_t edge_if_equal = 2;  // Which of a branch's two edges needs two values to be equal, if either.
    };

    void read_blocks();
    void find_doomed_blocks();
    float weight_of(BlockId from, uint32_t index) const;
    void propagate();

    const Graph& graph_;
    const ControlFlow& flow_;
    std::vector<BlockGuess> blocks_;
};

}  // namespace tenon::ssa
