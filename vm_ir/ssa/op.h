// The operations of the SSA form.
//
// A value is a 64-bit integer or a float, nothing else. Narrow arithmetic is 64-bit arithmetic followed by `Extend`,
// so each rewrite rule is written once and not once a width. `Node::type` matters only where a comment here says so.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace tenon::ssa {

enum class Op : uint8_t {
    // Leaves belong to no block and are available everywhere. The immediate says which one.
    Integer,
    Float,
    GlobalAddress,
    StringAddress,
    FunctionAddress,
    ObjectAddress,

    Parameter,  // The immediate is its number; the parent's environment comes after the declared ones.
    Phi,        // One argument for each predecessor.
    Forward,    // What is left of a replaced node: its argument stands for it.

    Add,
    Sub,
    Mul,
    MulHigh,  // The upper half of the product. Type: i64 or u64.
    Div,      // Type: u64, or the signed type whose smallest value overflows.
    Rem,
    And,
    Or,
    Xor,
    Shl,  // Counts are taken modulo 64.
    Shr,
    Sar,
    Rotl,  // Type: the unsigned width that is rotated. The result is zero-extended.
    Neg,
    Not,
    Popcount,
    Clz,
    Ctz,
    Extend,  // Type: what to truncate to and extend from.
    Offset,  // Adds like `Add`, but remembers that the first argument is the pointer.

    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
    FloatNeg,
    FloatAbs,
    Sqrt,
    Floor,
    Ceil,
    IntToFloat,  // From i64.
    FloatToInt,  // To i64, saturating.
    FloatToBits,
    BitsToFloat,

    Compare,  // Type: i64, u64 or f64.
    Select,   // The second argument if the first is not zero, else the third.
    Arguments,

    Load,          // address. Type: what is in memory. The immediate is added to the address.
    Store,         // address, value. Likewise.
    CopyMemory,    // destination, source, size
    FillMemory,    // destination, byte, size
    Call,          // The immediate is the function. Type: the result's.
    CallIndirect,  // The last argument is the address. Type: the result's.
    Syscall,       // The immediate is the number.
    CheckBounds,
    Breakpoint,

    Jump,
    Branch,  // To the first successor if the argument is not zero, else to the second.
    Switch,  // The immediate picks one of `Graph::switch_tables`.
    Return,
    Trap,  // The immediate is the kind.
    Unreachable,
};
constexpr unsigned kOpCount = static_cast<unsigned>(Op::Unreachable) + 1;

enum OpTrait : uint8_t {
    kPure = 1 << 0,  ///< Depends on its arguments alone and cannot trap, so it may run anywhere or not at all.
    kSwappable = 1 << 1,
    kGivesFloat = 1 << 2,
    kShowsType = 1 << 3,
};

struct OpInfo {
    std::string_view name;
    uint8_t traits;
};

extern const std::array<OpInfo, kOpCount> kOpTable;

inline std::string_view name_of(Op op) { return kOpTable[static_cast<unsigned>(op)].name; }
inline bool has_trait(Op op, uint8_t trait) { return (kOpTable[static_cast<unsigned>(op)].traits & trait) != 0; }
inline bool is_pure(Op op) { return has_trait(op, kPure); }
constexpr bool is_leaf(Op op) { return op <= Op::ObjectAddress; }
constexpr bool is_terminator(Op op) { return op >= Op::Jump; }
constexpr bool is_division(Op op) { return op == Op::Div || op == Op::Rem; }
/// Whether the operation leaves the function's own code and may clobber registers as a call does.
constexpr bool is_call_like(Op op) { return op >= Op::CopyMemory && op <= Op::Syscall; }

}  // namespace tenon::ssa
