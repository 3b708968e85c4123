#include "backend_x64/optimised/frame.h"

#include "backend_x64/support/stack.h"

namespace tenon::x64 {
namespace {

constexpr size_t kMaxPrologues = 3;

constexpr uint32_t aligned(uint32_t offset, uint32_t alignment) {
    return (offset + alignment - 1) / alignment * alignment;
}

/// What the allocated code asks of its frame.
class FrameNeeds {
public:
    RegisterSet written = set_of(kScratch);
    uint32_t outgoing_bytes = 0;
    bool makes_calls = false;
    std::vector<bool> is_needed;  ///< By block.

    explicit FrameNeeds(const MachineFunction& function) : is_needed(function.blocks.size()), function_(function) {
        for (uint32_t at = 0; at < function.instructions.size(); ++at) {
            const MachineInstruction& instruction = function.instructions[at];
            block_ = function.block_of[at];
            note_moves(function.moves[at * 2]);
            written |= instruction.clobbers;
            if (instruction.form == Form::Call && instruction.op != ssa::Op::Syscall)
                is_needed[block_] = makes_calls = true;
            if (const ValueId symbol = function.address_of(instruction).symbol; symbol != kNone)
                note({Location::Kind::Constant, symbol});
            for (const Mention& mention : function.mentions_of(instruction)) {
                note(mention.location);
                note(mention.wanted);
            }
            // An edge's moves come after any prologue on that edge.
            if (instruction.form == Form::Jump) block_ = function.blocks[block_].successors[0];
            note_moves(function.moves[at * 2 + 1]);
        }
    }

private:
    void note_moves(ssa::ListTable<Move>::List moves) {
        for (const Move move : moves) {
            note(move.to);
            note(move.from);
        }
    }

    void note(Location location) {
        const bool is_object = location.kind == Location::Kind::Constant &&
                               function_.constant(location.index).op == ssa::Op::ObjectAddress;
        const RegisterSet touched = location.is_register() ? set_of(location.index) : 0;
        written |= touched;
        if (location.kind == Location::Kind::Outgoing) outgoing_bytes = std::max(outgoing_bytes, location.index + 8U);
        if (is_object || location.kind == Location::Kind::Slot || (touched & kCalleeSaved) != 0)
            is_needed[block_] = true;
    }

    const MachineFunction& function_;
    uint32_t block_ = 0;
};

/// Once set up, the frame stays until the function returns.
std::vector<bool> find_framed_blocks(const MachineFunction& function, std::vector<bool> is_framed) {
    std::vector<uint32_t> work;
    for (uint32_t block = 0; block < is_framed.size(); ++block) {
        if (is_framed[block]) work.push_back(block);
    }
    while (!work.empty()) {
        const MachineBlock& block = function.blocks[work.back()];
        work.pop_back();
        for (const uint32_t next : block.successors) {
            if (!is_framed[next]) work.push_back(next);
            is_framed[next] = true;
        }
    }
    size_t prologues = 0;
    bool returns_without = false;
    for (uint32_t block = 0; block < is_framed.size(); ++block) {
        if (is_framed[block]) continue;
        const Form last = function.instructions[function.blocks[block].last].form;
        returns_without |= last == Form::Return || last == Form::TailCall;
        for (const uint32_t next : function.blocks[block].successors) prologues += is_framed[next] ? 1 : 0;
    }
    if (prologues > kMaxPrologues || !returns_without) is_framed.assign(is_framed.size(), true);
    return is_framed;
}

}  // namespace

OptimisedFrame::OptimisedFrame(const MachineFunction& function, bool aligns_calls) {
    FrameNeeds needs(function);
    written = needs.written;
    for (const Register number : kCalleeSavedRegisters) {
        if ((written & set_of(number)) != 0) saved.push_back(number);
    }
    slots_offset = needs.outgoing_bytes;
    size = slots_offset + function.slot_count * 8;
    bool needs_alignment = aligns_calls && needs.makes_calls;
    for (const ssa::StackObject object : function.objects) {
        object_offsets.push_back(aligned(size, object.alignment));
        size = object_offsets.back() + object.size;
        needs_alignment |= object.alignment > 8;
    }
    const auto above = static_cast<uint32_t>(saved.size() + 1) * 8;
    size = aligned(size + above, needs_alignment ? 16 : 8) - above;
    // Probing a large frame clobbers r11, which may be in use anywhere but at the entry.
    const bool is_large = size >= std::min(kProbeInterval, kForeignProbeInterval);
    if (is_large) written |= set_of(kR11);
    is_framed = is_large ? std::vector<bool>(function.blocks.size(), true)
                         : find_framed_blocks(function, std::move(needs.is_needed));
}

}  // namespace tenon::x64
