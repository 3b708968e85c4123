// Where each value of a machine function is live.
#pragma once

#include <vector>

#include "backend_x64/optimised/machine.h"

namespace tenon::x64 {

/// An instruction spans four positions: it reads its operands, clobbers, writes its result, and is over. Moves happen
/// just before the first.
using Position = uint32_t;
constexpr Position start_of(uint32_t instruction) { return instruction * 4; }
constexpr Position clobber_of(uint32_t instruction) { return instruction * 4 + 1; }
constexpr uint32_t instruction_at(Position position) { return position / 4; }

/// `value` is live from `from` up to `to`.
struct Segment {
    Position from;
    Position to;
    ValueId value;
};
using Segments = ssa::SmallVector<Segment, 2>;

/// What a mention needs, at the least.
inline Segment segment_of(const Mention& mention) {
    const Position start = start_of(mention.instruction);
    if (mention.role == Mention::Role::Definition)
        return {start + (mention.is_early ? 1 : 2), start + 4, mention.value};
    return {start, start + (mention.role == Mention::Role::LateUse ? 3 : 1), mention.value};
}

struct LiveValue {
    Segments segments;                       ///< In order.
    ssa::SmallVector<uint32_t, 4> mentions;  ///< In order.
    uint32_t definition = kNone;             ///< An instruction; for a phi, its block's label.
    /// It is live in so many blocks that tracking it, and others like it, would take quadratic time. It stays in its
    /// spill slot, and its segments cover only its mentions.
    bool lives_in_memory = false;
};

struct Liveness {
    explicit Liveness(const MachineFunction& function);

    std::vector<LiveValue> values;
    ssa::ListTable<ValueId> live_in;  ///< By block; without its own phis.
};

}  // namespace tenon::x64
