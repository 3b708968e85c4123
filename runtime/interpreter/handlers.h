// The handlers that the decoder chooses from, and what each expects in its `Op`. Unless a comment says otherwise, `a`,
// `b` and `c` are slots: the instruction's operands in the order of opcode.h.
#pragma once

#include <cstdint>
#include <type_traits>

#include "runtime/interpreter/code.h"
#include "vm_ir/instruction.h"

namespace tenon::interpreter::handlers {

/// Where an op finds its last value.
enum class From : uint8_t { Slot, Constant };

/// How a load or a store finds its address. The value is in slot `a`; a store of a constant has it in `a` itself, as a
/// signed 32-bit number.
enum class Addressing : uint8_t {
    Offset,         ///< Slot `b` plus `constant`.
    Indexed,        ///< Element number slot `c` from slot `b`. The address is also left in slot `d`.
    StaticIndexed,  ///< The same, from `constant`.
    Static,         ///< `constant`, which is known to be valid.
    Local,          ///< `constant` bytes into the frame's memory, which is known to be valid.
};

/// The value is slot `c` or the constant.
Handler move(From value);
Handler binary(Opcode opcode, Type type, From right);
Handler unary(Opcode opcode, Type type);
Handler convert(Type to, Type from);
Handler compare(Condition condition, Type type, From right);
/// Compares slot `b` with slot `c` or the constant, and jumps to `target`.
Handler branch(Condition condition, Type type, From right);
Handler load(Type type, Addressing addressing);
Handler store(Type type, Addressing addressing, From value);
/// The address is slot `b` or the constant, the index slot `c`, and the scale `d`.
Handler element(From address);
/// The index is slot `b`, and the length slot `c` or the constant.
Handler check_bounds(From length);
/// The value is slot `c` or the constant.
Handler return_value(From value);

using Function = std::remove_pointer_t<Handler>;

Function local_address;  ///< `constant` bytes into the frame's memory.
Function copy_memory;
Function fill_memory;

// `b` is the level, and `c` the other function's slot or `constant` the offset in its frame's memory.
Function load_outer;
Function store_outer;
Function outer_address;

Function jump;        ///< To `target`.
Function jump_table;  ///< By slot `a`, through table number `b`, which has `constant` entries, or to `target`.

// The new frame starts at slot `a`.
Function call;           ///< Of `callee`.
Function call_nested;    ///< Of `callee`, whose parent is `b` levels out from the caller.
Function call_indirect;  ///< Of the address in slot `b`, with signature number `c`.
Function call_extern;    ///< Of function number `c`.
Function system_call;    ///< Number `b`, with `c` arguments.
Function return_void;
Function open_frame_memory;
Function close_frame_memory;
Function decode_callee;
Function finish;

Function trap;  ///< Of kind `a`.
Function guarded_alloc;
Function guarded_free;

// These are decoded only when an option asks for them. `a` is an instruction's index.
Function count_steps;  ///< For the next `b` instructions.
Function observe_entry;
Function observe_before;
Function observe_after;

}  // namespace tenon::interpreter::handlers
