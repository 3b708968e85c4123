// The state of one run. Start with code.h for how instructions execute and memory.h for how accesses are checked; this
// struct ties those together, and has the services that a handler calls when it needs more than a few instructions.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/interpreter/code.h"
#include "runtime/interpreter/heap.h"
#include "runtime/interpreter/interpreter.h"
#include "runtime/interpreter/mappings.h"
#include "runtime/interpreter/memory.h"
#include "runtime/interpreter/observer.h"

namespace tenon::interpreter {

/// Past any of these the program has a stack overflow.
constexpr uint64_t kMaxCallDepth = 3'000'000;
constexpr uint64_t kMaxSlotBytes = uint64_t{256} << 20;
constexpr uint64_t kMaxFrameMemory = uint64_t{384} << 20;

struct Machine {
    Machine(const VerifiedModule& verified_module, const Options& run_options);

    /// Calls a function that takes nothing, on an empty stack, and returns when it does or when the run ends.
    void execute(FunctionId function);
    Code& code_of(FunctionId function);
    Word value_of(const Constant& constant) const;
    /// The function that the program may call through `address`, or none.
    FunctionId function_at(Address address) const;

    /// Gives the activation its block of frame memory, unless the stack is full.
    bool open_frame_memory(Activation& activation);
    void close_frame_memory(const Activation& activation);

    // From here on, `top->op` must be the op that is running. What returns a bool gives false if it ended the run.
    Word guarded_alloc(const Activation* top, uint64_t size);
    bool guarded_free(const Activation* top, Address block, Word& result);
    /// The arguments are in consecutive slots, and the result replaces the first.
    bool system_call(const Activation* top, uint32_t number, Word* slots, uint32_t count);
    /// Traps unless the range is the program's. `action` starts a sentence, as in "reading".
    bool check(const Activation* top, Address address, uint64_t size, Access access, std::string_view action);
    void trap(const Activation* top, TrapKind kind, std::string_view details = {});
    void stop(const Activation* top, StopReason reason, std::string_view message);
    void exit(Word status);

    static Site site_of(const Activation* activation);
    SourcePosition position_of(Site site) const;
    /// The innermost call that is not in the standard library, or `top` if there is none.
    const Activation* user_activation(const Activation* top) const;
    Activation* bottom() const { return pointer_to<Activation>(call_stack.begin()); }
    bool fits_in_sandbox(uint64_t more_bytes) const;

    Memory memory;
    const VerifiedModule& verified;
    const Module& module;
    const Options& options;
    Heap heap;
    Mappings mappings;
    Observer observer;

    Reservation slot_stack;
    Reservation call_stack;  ///< Its first activation belongs to no function: it is where the outermost call returns.
    const Word* slot_limit;
    const Activation* call_limit;
    uint64_t frame_memory_in_use = 0;
    uint64_t steps_left;

    std::vector<Address> strings;
    std::vector<Address> globals;
    Address functions = 0;  ///< Function N's address is this plus N.
    Address arguments = 0;

    /// Where to go on, in a build whose handlers return to a loop. See handlers.cpp.
    struct {
        Op* op = nullptr;
        Word* frame = nullptr;
        Activation* top = nullptr;
    } resume;
    Outcome outcome;
    bool has_ended = false;  ///< The first ending stands, whatever the flush hook does after it.

private:
    Address add_static_block(Block::Kind kind, uint32_t id, uint64_t size, std::string_view bytes, Access access);
    void load_data();
    void load_arguments();
    void end(const Activation* top, Outcome::Kind kind, const std::string& report);

    std::vector<std::unique_ptr<Code>> codes_;
    Op decode_op_;
    bool heap_ran_out_ = false;
};

}  // namespace tenon::interpreter
