// The instruction set. One table gives each opcode's name, operands, types and effects; the printer, the parser, the
// encoder, the verifier and the optimiser all read it. The comments here give each opcode's meaning, with T for the
// instruction's type and the operands in table order.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "vm_ir/type.h"

namespace tenon {

/// Bytecode stores these numbers, so new opcodes go at the end.
enum class Opcode : uint8_t {
    Move,  // result, value

    // result, left, right. Integers wrap. Division truncates, and traps on zero and on the smallest value over -1.
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    // result, value, count. The count is taken modulo the width; `Shr` is arithmetic for signed types.
    Shl,
    Shr,
    Rotl,
    Rotr,

    // result, value. `Clz` and `Ctz` of zero give the width.
    Neg,
    Not,
    Popcount,
    Clz,
    Ctz,
    Sqrt,
    Floor,
    Ceil,
    Abs,

    Compare,  // result, left, right: an i64, 1 if the condition holds and otherwise 0
    Convert,  // result, value of the source type. Integers and pointers truncate, or extend by the source's
              // signedness; f64 to an integer truncates and saturates, NaN giving 0. Not between ptr and f64.
    Bitcast,  // result, value of the source type: the same 64 bits

    Load,           // result, address, offset. Any alignment.
    Store,          // address, offset, value
    Element,        // result, address, index, scale: address + index * scale, wrapping
    Address,        // result, variable
    ObjectAddress,  // result, frame object
    CopyMemory,     // destination, source, size. The ranges may overlap. The size is unsigned.
    FillMemory,     // destination, byte, size

    // Level 1 is the parent function, 2 its parent, and so on.
    LoadOuter,     // result, level, variable
    StoreOuter,    // level, variable, value
    AddressOuter,  // result, level, variable

    Jump,       // label
    Branch,     // left, right, label: jumps if the condition holds
    JumpTable,  // index, table, label: jumps to the table's entry, or to the label if there is no such entry

    // Arguments are in consecutive temporaries from `base`. The result comes back in `base`, and every other slot
    // from there on counts as unwritten.
    Call,          // base, function
    CallIndirect,  // base, address of a function, signature. The address may be in any slot.
    Syscall,       // base, number, argument count. Arguments are i64, u64 or ptr; the result is an i64.
    Return,        // value
    ReturnVoid,

    CheckBounds,  // index, length: traps unless index < length, both taken as unsigned
    Trap,         // kind
    Breakpoint,   // stops in a debugger, and traps without one

    Arguments,     // result: the address of argc, which argv, a null, the environment and a null follow
    GuardedAlloc,  // result, size: a zeroed, 16-aligned block that the interpreter watches. Native code gives null.
    GuardedFree,   // result, address: 1 if the interpreter took the block back. Native code gives 0.
};
constexpr unsigned kOpcodeCount = static_cast<unsigned>(Opcode::GuardedFree) + 1;
constexpr unsigned kMaxOperands = 4;

/// What an operand's 32 bits mean.
enum class Role : uint8_t {
    None,
    Result,         ///< A slot that is written, after every value has been read.
    Value,          ///< A slot that is read, or a constant.
    Immediate,      ///< A signed 32-bit number.
    Label,          ///< The index of an instruction.
    Variable,       ///< A variable's slot; it must have been written.
    Level,          ///< How many functions outwards.
    OuterVariable,  ///< A variable's slot in the function that the level before it selects.
    Object,
    Table,
    CallBase,
    Function,
    Signature,
    Trap,
};

/// Where a result or a value gets its type from.
enum class TypeRule : uint8_t { None, Own, Source, I64, U8, Ptr };

struct OperandInfo {
    Role role = Role::None;
    TypeRule type = TypeRule::None;
};

/// One bit for each `Type`.
using TypeSet = uint16_t;
constexpr TypeSet type_bit(Type type) { return static_cast<TypeSet>(1U << static_cast<unsigned>(type)); }

enum OpcodeTrait : uint16_t {
    kReadsMemory = 1 << 0,
    kWritesMemory = 1 << 1,
    kMayTrap = 1 << 2,
    kJumps = 1 << 3,
    kNeverFallsThrough = 1 << 4,
    kCommutative = 1 << 5,
    kHasCondition = 1 << 6,
};

struct OpcodeInfo {
    std::string_view name;
    TypeSet types;         ///< What `Instruction::type` may be; void alone where the opcode needs no type.
    TypeSet source_types;  ///< Likewise for `Instruction::source_type`.
    uint16_t traits;
    std::array<OperandInfo, kMaxOperands> operands;

    constexpr bool has(uint16_t any_of_traits) const { return (traits & any_of_traits) != 0; }
};

extern const std::array<OpcodeInfo, kOpcodeCount> kOpcodeTable;

inline const OpcodeInfo& describe(Opcode opcode) { return kOpcodeTable[static_cast<unsigned>(opcode)]; }
std::optional<Opcode> opcode_named(std::string_view name);

}  // namespace tenon
