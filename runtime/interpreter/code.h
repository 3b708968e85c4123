// A function as the interpreter runs it. The first call of a function decodes its instructions into `Op`s, each of
// which holds the address of a handler made for its opcode, type and kinds of operand. A handler ends by jumping to
// the next op's handler, so there is no central switch.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/interpreter/arithmetic.h"
#include "runtime/interpreter/memory.h"

namespace tenon::interpreter {

struct Activation;
struct Code;
struct Machine;
struct Op;

/// The whole state that changes from op to op travels in these arguments, and so stays in registers.
using Handler = void (*)(Op* op, Word* frame, Activation* top, Machine& machine);

/// handlers.h says what each handler finds in these fields.
struct Op {
    Handler handler = nullptr;
    uint32_t a = 0;
    uint32_t b = 0;
    uint32_t c = 0;
    uint32_t d = 0;
    Word constant = 0;
    union {
        const Region* region = &Memory::kNoRegion;
        Op* target;
        Code* callee;
    };
};

/// Slots after the function's own, for operands that a handler cannot take as they are.
constexpr uint32_t kScratchSlots = kMaxOperands;

/// Where a function keeps its frame objects and the variables whose address it takes. Slots are out of the program's
/// reach, so these lie apart from them, in a block of the arena with a gap after each.
struct FrameLayout {
    struct Piece {
        uint64_t offset = 0;
        uint32_t size = 0;
        const LocalName* name = nullptr;
    };

    /// Eight shadow bytes of a running call.
    struct ShadowWord {
        uint64_t offset = 0;
        uint64_t bits = 0;
    };

    std::vector<Piece> pieces;             ///< The objects, then the variables.
    std::vector<uint32_t> variable_piece;  ///< For each variable; none if it lives in its slot.
    uint64_t size = 0;
    // What a call makes accessible: small pieces a word at a time, which is quicker, and the others whole.
    std::vector<ShadowWord> shadow_words;
    std::vector<Piece> large_pieces;

    const Piece* piece_of(uint32_t slot) const {
        return slot < variable_piece.size() && variable_piece[slot] != kNone ? &pieces[variable_piece[slot]] : nullptr;
    }
};

/// The blocks of one function's finished calls. They are reused oldest first and only after a delay, so the address of
/// a dead variable does not come back to life with the next call. Each block's first word points to the next.
struct FrameQueue {
    Address oldest = 0;
    Address newest = 0;
    uint64_t length = 0;
    uint64_t delay = 0;
};

struct Code {
    Op* entry = nullptr;  ///< Until the function is decoded, an op that decodes it.
    uint64_t frame_words = 0;
    FunctionId function = kNone;
    bool is_in_library = false;
    FrameLayout layout;
    FrameQueue finished_frames;
    std::vector<Op> ops;
    std::vector<uint32_t> instruction_of_op;
    std::vector<std::vector<Op*>> jump_tables;
};

/// A call in progress.
struct Activation {
    Op* op;  ///< The call that it is waiting for. In the top activation it is set only when something needs a position.
    Word* frame;
    Code* code;
    Address memory;      ///< The block that `FrameLayout` describes, if the function has one.
    Activation* parent;  ///< Of a nested function: the call of the function around it.
};

/// Fills in `code` for its function.
void decode(Machine& machine, Code& code);

}  // namespace tenon::interpreter
