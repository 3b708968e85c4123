// In SSA form a value is live along every path that leads back from a use to its one definition, so each value is
// explored on its own and no sets are iterated.
#include "backend_x64/optimised/liveness.h"

namespace tenon::x64 {
namespace {

// Values may span any number of blocks until this many visits an instruction are spent; after that, only a few.
constexpr size_t kVisitsPerInstruction = 16;
constexpr size_t kSpareVisits = 100000;
constexpr size_t kVisitsWhenSpent = 64;

class Explorer {
public:
    Explorer(const MachineFunction& function, Liveness& liveness)
        : function_(function),
          liveness_(liveness),
          states_(function.blocks.size()),
          budget_(function.instructions.size() * kVisitsPerInstruction + kSpareVisits) {}

    void explore(ValueId value, ssa::ListTable<uint32_t>::List copied_in) {
        LiveValue& live = liveness_.values[value];
        value_ = value;
        home_ = function_.block_of[live.definition];
        blocks_.clear();
        const bool is_phi = live.definition == function_.blocks[home_].first;
        reach(home_, start_of(live.definition + 1));
        for (const uint32_t index : live.mentions) {
            const Mention& mention = function_.mentions[index];
            reach(function_.block_of[mention.instruction], segment_of(mention).to);
        }
        for (const uint32_t block : copied_in) reach(block, end_of(block));
        if (!spread_to_predecessors()) {
            keep_in_memory(live);
            return;
        }
        std::sort(blocks_.begin(), blocks_.end());
        for (const uint32_t block : blocks_) {
            const Position from = block != home_ || is_phi ? start_of(function_.blocks[block].first)
                                                           : segment_of(function_.mentions[live.mentions[0]]).from;
            if (block != home_) liveness_.live_in.add(block, value);
            if (!live.segments.empty() && live.segments.back().to == from) {
                live.segments[live.segments.size() - 1].to = states_[block].until;
            } else {
                live.segments.push_back({from, states_[block].until, value});
            }
        }
    }

private:
    struct BlockState {
        ValueId value = kNone;
        Position until = 0;
    };

    Position end_of(uint32_t block) const { return start_of(function_.blocks[block].last + 1); }

    void reach(uint32_t block, Position until) {
        BlockState& state = states_[block];
        if (state.value != value_) {
            state = {value_, until};
            blocks_.push_back(block);
        }
        state.until = std::max(state.until, until);
    }

    bool spread_to_predecessors() {
        const size_t allowed = std::max(budget_, kVisitsWhenSpent);
        size_t visits = 0;
        for (size_t next = 1; next < blocks_.size() && visits <= allowed; ++next) {
            for (const uint32_t before : function_.blocks[blocks_[next]].predecessors) {
                if (++visits > allowed) break;
                reach(before, end_of(before));
            }
        }
        budget_ -= std::min(budget_, visits);
        return visits <= allowed;
    }

    void keep_in_memory(LiveValue& live) const {
        live.lives_in_memory = true;
        for (const uint32_t index : live.mentions) {
            const Segment needed = segment_of(function_.mentions[index]);
            if (live.segments.empty() || live.segments.back().from != needed.from) live.segments.push_back(needed);
            live.segments[live.segments.size() - 1].to = std::max(live.segments.back().to, needed.to);
        }
    }

    const MachineFunction& function_;
    Liveness& liveness_;
    std::vector<BlockState> states_;
    size_t budget_;
    std::vector<uint32_t> blocks_;  // Where the value is live, its own block first.
    ValueId value_ = kNone;
    uint32_t home_ = 0;
};

}  // namespace

Liveness::Liveness(const MachineFunction& function) : values(function.values.size()), live_in(function.blocks.size()) {
    for (uint32_t index = 0; index < function.mentions.size(); ++index) {
        const Mention& mention = function.mentions[index];
        if (function.is_constant(mention.value)) continue;
        values[mention.value].mentions.push_back(index);
        if (mention.role == Mention::Role::Definition) values[mention.value].definition = mention.instruction;
    }
    ssa::ListTable<uint32_t> copied_in;
    for (uint32_t index = 0; index < function.blocks.size(); ++index) {
        const MachineBlock& block = function.blocks[index];
        for (const PhiCopy copy : block.phi_copies) {
            values[copy.phi].definition = function.blocks[block.successors[0]].first;
            if (!function.is_constant(copy.argument)) copied_in.add(copy.argument, index);
        }
    }
    Explorer explorer(function, *this);
    for (ValueId value = 0; value < values.size(); ++value) {
        if (values[value].definition != kNone) explorer.explore(value, copied_in[value]);
    }
}

}  // namespace tenon::x64
