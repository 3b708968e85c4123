// The machine IR: x86-64 instructions whose registers are not chosen yet. Instruction selection writes it, the
// register allocator gives every mention of a value its location and adds moves, and the assembler writes it out.
//
// No instruction asks for a particular register. One that needs its operands in fixed places, such as a call or a
// division, says which registers it clobbers and which it would like, and moves the operands there itself. Flags never
// live from one instruction to the next: a branch or a select carries its own comparison.
//
// Nothing here refers to the graph, so the allocator, which needs the most memory of all steps, can have the graph's.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "backend_x64/emitter/calling_convention.h"
#include "backend_x64/emitter/emitter.h"
#include "vm_ir/ssa/graph.h"

namespace tenon::x64 {

using ssa::BlockId;
using ssa::ValueId;

/// The general registers by their numbers, then the SSE registers.
using Register = uint8_t;
using RegisterSet = uint32_t;
constexpr unsigned kRegisterCount = 32;
constexpr Register kXmm0 = 16;
constexpr Register kScratch = kXmm0 + 15;  ///< Never allocated.
constexpr Register kNoRegister = 0xff;

template <typename... Registers>
constexpr RegisterSet set_of(Registers... registers) {
    return ((RegisterSet{1} << registers) | ...);
}
constexpr RegisterSet kCalleeSaved = set_of(kRbx, kRbp, kR12, kR13, kR14, kR15);
constexpr RegisterSet kCallerSaved = ~(kCalleeSaved | set_of(kRsp));

/// One word, since every mention has two.
struct Location {
    enum class Kind : uint32_t {
        None,
        InRegister,
        Slot,      ///< A spill slot, by number.
        Incoming,  ///< A parameter on the stack, by offset.
        Outgoing,  ///< An argument on the stack, by offset.
        Constant,  ///< By its `ValueId`. It can be made anywhere, so it never needs a place.
    };

    static constexpr unsigned kIndexBits = 29;

    Kind kind : 32 - kIndexBits;
    uint32_t index : kIndexBits;

    constexpr Location() : Location(Kind::None, 0) {}
    constexpr Location(Kind its_kind, uint32_t its_index) : kind(its_kind), index(its_index) {}

    static constexpr Location in(Register number) { return {Kind::InRegister, number}; }
    constexpr bool is_register() const { return kind == Kind::InRegister; }
    constexpr bool is_memory() const { return kind >= Kind::Slot && kind <= Kind::Outgoing; }

    friend constexpr bool operator==(Location, Location) = default;
    friend constexpr bool operator<(Location left, Location right) {
        return left.kind != right.kind ? left.kind < right.kind : left.index < right.index;
    }
};

struct Move {
    Location to;
    Location from;
};

/// One use or definition of a value by an instruction.
struct Mention {
    enum class Role : uint8_t {
        Use,
        LateUse,  ///< Is still needed after the clobbers and the result are written.
        Definition,
    };

    ValueId value = kNone;
    uint32_t instruction = 0;
    Role role = Role::Use;
    bool needs_register = true;
    uint8_t bytes = 8;      ///< How many of a used value's low bytes matter.
    bool is_early = false;  ///< A definition that must not be in a register that its instruction clobbers.
    Location wanted;        ///< Where the instruction itself will move it to, or from.
    Location location;      ///< The allocator's answer.
};

/// An instruction has at most one immediate and one address, and holds them itself.
struct MachineOperand {
    enum class Kind : uint8_t { None, Mention, Immediate, Memory };

    Kind kind = Kind::None;
    uint8_t mention = 0;  ///< Its index within the instruction.

    explicit constexpr operator bool() const { return kind != Kind::None; }
};

/// `[symbol + base + (index << shift) + displacement]`.
struct MachineAddress {
    ValueId symbol = kNone;  ///< A constant.
    MachineOperand base;
    MachineOperand index;
    uint8_t shift = 0;
    bool may_fault = false;
    int32_t displacement = 0;
    ssa::Origin access;  ///< Of the load or store to blame for a fault.
};

/// The shapes of instruction, with r for the result and a, b, c and d for the operands.
enum class Form : uint8_t {
    Label,  // Starts each block.
    Entry,  // Defines the parameters.
    Copy,   // r = a

    Plain,       // id r, a[, b]
    TwoAddress,  // r = a; id r[, b]
    Add,         // r = a + b, by `add` or `lea`
    Store,       // id a[, b]
    Shift,       // r = a; id r, cl, with b in cl
    MulHigh,
    Divide,
    CountZeros,  // id is tzcnt or bsr
    FloatSign,   // r = a with its sign flipped (id is xorps) or cleared (andps)
    FloatToInt,
    LoadArguments,

    // These begin with the test `id a, b`.
    SetCondition,
    Select,  // r = condition ? c : d
    CheckBounds,
    Branch,

    SmallCopy,  // To a from b; `size` bytes.
    SmallFill,  // At a with the byte b; `size` bytes.
    Call,       // Of function a, a run-time routine, or system call a. Each mention goes where it is wanted.
    Breakpoint,

    Jump,
    Switch,    // On a, by table b.
    TailCall,  // Of function a.
    Return,
    Trap,  // Of kind a.
    Unreachable,
};

struct MachineInstruction {
    Form form = Form::Label;
    uint8_t size = 8;         ///< Of the result, and of the operands unless `source_size` differs.
    uint8_t source_size = 8;  ///< Of `a` in `Plain`, and of both operands of a test.
    CondCode condition = CondCode::kO;
    bool is_commutative = false;
    ssa::Op op = ssa::Op::Forward;  ///< Of the node that it was selected for.
    Type type = Type::Void;         ///< Likewise.
    std::array<MachineOperand, 4> operands;
    Inst id = Inst::kIdNone;
    int32_t immediate = 0;
    uint32_t address = 0;  ///< Index into `MachineFunction::addresses`.
    RegisterSet clobbers = 0;
    uint32_t first_mention = 0;  ///< Uses come before definitions, so a result is the last.
    uint32_t mention_count = 0;
    ssa::Origin origin;
};

struct PhiCopy {
    ValueId phi;
    ValueId argument;
};

struct MachineBlock {
    uint32_t first = 0;  ///< Its label.
    uint32_t last = 0;   ///< Its terminator.
    float frequency = 0;
    uint32_t loop = kNone;
    bool starts_inner_loop = false;
    bool is_out_of_line = false;
    /// No edge leads from a block with several successors to one with several predecessors.
    ssa::SmallVector<uint32_t, 2> predecessors;
    ssa::SmallVector<uint32_t, 2> successors;
    ssa::SmallVector<PhiCopy, 2> phi_copies;  ///< Made on the way to its only successor.
};

struct MachineLoop {
    uint32_t parent = kNone;
    uint32_t height = 0;
    float entries = 0;  ///< How often it is entered.
};

struct MachineValue {
    bool is_float = false;
};

/// What a leaf of the graph stood for.
struct MachineConstant {
    ssa::Op op;
    int64_t immediate;
};

/// Blocks are in layout order, in which a block comes after those that dominate it.
struct MachineFunction {
    FunctionId id = kNone;
    std::vector<MachineBlock> blocks;
    std::vector<MachineLoop> loops;
    std::vector<MachineInstruction> instructions;
    std::vector<uint32_t> block_of;  ///< By instruction. The allocator asks all over the function, so it is kept dense.
    std::vector<Mention> mentions;
    std::vector<MachineAddress> addresses{1};  ///< The first stands for none.
    std::vector<MachineValue> values;          ///< Those that need a place.
    std::vector<MachineConstant> constants;    ///< Their `ValueId`s follow those of the values.

    // As in the graph.
    std::vector<ssa::StackObject> objects;
    std::vector<ssa::InlineSite> inline_sites;
    std::vector<std::vector<uint32_t>> switch_tables;

    // From the allocator.
    uint32_t slot_count = 0;
    /// Each list happens all at once. List 2n comes before instruction n. If that is a jump, list 2n + 1 follows, and
    /// belongs to its edge; if it is a label, list 2n belongs to the edge from the block's only predecessor.
    ssa::ListTable<Move> moves;

    std::span<const Mention> mentions_of(const MachineInstruction& instruction) const {
        return std::span(mentions).subspan(instruction.first_mention, instruction.mention_count);
    }
    const MachineAddress& address_of(const MachineInstruction& instruction) const {
        return addresses[instruction.address];
    }
    bool is_constant(ValueId value) const { return value >= values.size(); }
    const MachineConstant& constant(ValueId value) const { return constants[value - values.size()]; }
    float frequency_at(uint32_t instruction) const { return blocks[block_of[instruction]].frequency; }
};

}  // namespace tenon::x64
