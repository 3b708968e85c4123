// The handlers: first the templates, then those that need no variants, and last the functions that pick a template's
// instance for the decoder. A handler ends with `return next(...)` to go on; it just returns when the run has ended.
// Whatever is rare or builds a message is a function of its own, so that the common path needs no stack frame.
#include "runtime/interpreter/handlers.h"

#include "runtime/interpreter/machine.h"
#include "runtime/interpreter/report.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::interpreter::handlers {
namespace {

// Going from handler to handler relies on the compiler making a jump of a call in tail position. Where it might not,
// the next op is handed back to the loop in `Machine::execute`.
#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer) || __has_feature(memory_sanitizer)
#define TENON_INSTRUMENTED
#endif
#endif
#if !defined(__OPTIMIZE__) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || \
    defined(TENON_INSTRUMENTED)
constexpr bool kThreaded = false;
#else
constexpr bool kThreaded = true;
#endif

[[gnu::always_inline]] inline void next(Op* op, Word* frame, Activation* top, Machine& machine) {
    if constexpr (kThreaded) return op->handler(op, frame, top, machine);
    machine.resume = {op, frame, top};
}

/// Notes which op is running, for the services that need a position.
Activation* at(Op* op, Activation* top) {
    top->op = op;
    return top;
}

[[gnu::cold, gnu::noinline]] void raise(Op* op, TrapKind kind, Activation* top, Machine& machine) {
    machine.trap(at(op, top), kind);
}

template <From kFrom>
Word last_value(const Op* op, const Word* frame) {
    return kFrom == From::Constant ? op->constant : frame[op->c];
}

// Arithmetic and comparison

template <From kFrom>
void run_move(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = last_value<kFrom>(op, frame);
    return next(op + 1, frame, top, machine);
}

template <Opcode kOpcode, typename T, From kFrom>
void run_binary(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Word left = frame[op->b];
    const Word right = last_value<kFrom>(op, frame);
    if constexpr (std::is_same_v<T, double>) {
        frame[op->a] = word_of(float_binary<kOpcode>(value_of<T>(left), value_of<T>(right)));
    } else {
        if (kOpcode == Opcode::Div || kOpcode == Opcode::Rem) {
            if (right == 0) return raise(op, TrapKind::DivisionByZero, top, machine);
            if (division_overflows<T>(left, right)) return raise(op, TrapKind::DivisionOverflow, top, machine);
        }
        frame[op->a] = integer_binary<kOpcode, T>(left, right);
    }
    return next(op + 1, frame, top, machine);
}

template <Word (*kOperator)(Word)>
void run_unary(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = kOperator(frame[op->b]);
    return next(op + 1, frame, top, machine);
}

template <Condition kCondition, typename T, From kFrom>
bool test(const Op* op, const Word* frame) {
    return holds<kCondition>(value_of<T>(frame[op->b]), value_of<T>(last_value<kFrom>(op, frame)));
}

template <Condition kCondition, typename T, From kFrom>
void run_compare(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = test<kCondition, T, kFrom>(op, frame) ? 1 : 0;
    return next(op + 1, frame, top, machine);
}

template <Condition kCondition, typename T, From kFrom>
void run_branch(Op* op, Word* frame, Activation* top, Machine& machine) {
    if (test<kCondition, T, kFrom>(op, frame)) return next(op->target, frame, top, machine);
    return next(op + 1, frame, top, machine);
}

// Memory

template <Addressing kAddressing, typename T>
Address address_for(const Op* op, Word* frame, const Activation* top) {
    switch (kAddressing) {
    case Addressing::Offset: return frame[op->b] + op->constant;
    case Addressing::Indexed: return frame[op->d] = frame[op->b] + frame[op->c] * sizeof(T);
    case Addressing::StaticIndexed: return frame[op->d] = op->constant + frame[op->c] * sizeof(T);
    case Addressing::Static: return op->constant;
    default: return top->memory + op->constant;
    }
}

/// True for nearly every valid access. If it is false, `check_slowly` has the last word.
template <Addressing kAddressing, typename T, Access kAccess>
bool is_plainly_valid(const Op* op, Address address, const Machine& machine) {
    if (kAddressing == Addressing::Static || kAddressing == Addressing::Local) return true;
    const Region& region = *op->region;
    return address - region.begin < (kAccess == kRead ? region.read_limit : region.write_limit) ||
           machine.memory.shadow_allows<std::make_unsigned_t<T>>(address, kAccess);
}

[[gnu::noinline]] bool check_slowly(Op* op, Activation* top, Machine& machine, Address address, uint64_t size,
                                    Access access) {
    if (const Region* region = machine.memory.region_at(address)) op->region = region;
    return machine.check(at(op, top), address, size, access, access == kRead ? "reading" : "writing");
}

[[gnu::always_inline]] inline bool check_range(Op* op, Activation* top, Machine& machine, Address address,
                                               uint64_t size, Access access) {
    return machine.memory.shadow_allows_short_range(address, size, access) ||
           machine.check(at(op, top), address, size, access, access == kRead ? "reading" : "writing");
}

template <typename T>
[[gnu::noinline]] void load_slowly(Op* op, Word* frame, Activation* top, Machine& machine, Address address) {
    if (!check_slowly(op, top, machine, address, sizeof(T), kRead)) return;
    frame[op->a] = word_of(read_at<T>(address));
    return next(op + 1, frame, top, machine);
}

template <typename T, Addressing kAddressing>
void run_load(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Address address = address_for<kAddressing, T>(op, frame, top);
    if (!is_plainly_valid<kAddressing, T, kRead>(op, address, machine)) [[unlikely]] {
        return load_slowly<T>(op, frame, top, machine, address);
    }
    frame[op->a] = word_of(read_at<T>(address));
    return next(op + 1, frame, top, machine);
}

template <typename T>
[[gnu::noinline]] void store_slowly(Op* op, Word* frame, Activation* top, Machine& machine, Address address, T value) {
    if (!check_slowly(op, top, machine, address, sizeof(T), kWrite)) return;
    write_at(address, value);
    return next(op + 1, frame, top, machine);
}

template <typename T, Addressing kAddressing, From kFrom>
void run_store(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Address address = address_for<kAddressing, T>(op, frame, top);
    const auto value = value_of<T>(kFrom == From::Constant ? wrap<int32_t>(op->a) : frame[op->a]);
    if (!is_plainly_valid<kAddressing, T, kWrite>(op, address, machine)) [[unlikely]] {
        return store_slowly<T>(op, frame, top, machine, address, value);
    }
    write_at(address, value);
    return next(op + 1, frame, top, machine);
}

template <From kFrom>
void run_element(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = (kFrom == From::Constant ? op->constant : frame[op->b]) + frame[op->c] * wrap<int32_t>(op->d);
    return next(op + 1, frame, top, machine);
}

[[gnu::cold, gnu::noinline]] void raise_out_of_bounds(Op* op, int64_t index, Activation* top, Machine& machine,
                                                      int64_t length) {
    machine.trap(at(op, top), TrapKind::IndexOutOfBounds,
                 concat("the index is ", index, " and must be below ", length));
}

template <From kFrom>
void run_check_bounds(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Word length = last_value<kFrom>(op, frame);
    if (frame[op->b] >= length) return raise_out_of_bounds(op, frame[op->b], top, machine, length);
    return next(op + 1, frame, top, machine);
}

// Calls

Activation* outer_activation(Activation* activation, uint32_t level) {
    for (; level != 0; --level) activation = activation->parent;
    return activation;
}

[[gnu::always_inline]] inline void enter(Op* op, Word* frame, Activation* top, Machine& machine, Code* callee) {
    frame += op->a;
    if (top == machine.call_limit || frame + callee->frame_words > machine.slot_limit) {
        return raise(op, TrapKind::StackOverflow, top, machine);
    }
    top->op = op;
    ++top;
    top->frame = frame;
    top->code = callee;
    return next(callee->entry, frame, top, machine);
}

[[gnu::always_inline]] inline void leave(Activation* top, Machine& machine) {
    --top;
    return next(top->op + 1, top->frame, top, machine);
}

template <From kFrom>
void run_return(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[0] = last_value<kFrom>(op, frame);
    return leave(top, machine);
}

[[gnu::cold, gnu::noinline]] void stop_at_extern(Op* op, FunctionId callee, Activation* top, Machine& machine) {
    machine.stop(
        at(op, top), StopReason::ExternCall,
        concat("the interpreter cannot call the C function `", escape_controls(machine.module.functions[callee].name),
               "`; compile with `tenon build -c` and link the object with `cc`"));
}

/// Makes `op` remember the function at `address` as one that it may call, or ends the run.
[[gnu::noinline]] bool resolve_callee(Op* op, Address address, Activation* top, Machine& machine) {
    const FunctionId callee = machine.function_at(address);
    if (callee == kNone) {
        machine.trap(at(op, top), TrapKind::InvalidMemoryAccess,
                     concat("calling ", hexadecimal(address), ", which is not the address of a function"));
        return false;
    }
    const tenon::Function& function = machine.module.functions[callee];
    if (function.signature != machine.module.signatures[op->c]) {
        machine.trap(at(op, top), TrapKind::InvalidMemoryAccess,
                     concat("calling `", escape_controls(function.name), "` through a function value of another type"));
        return false;
    }
    if (function.linkage == Linkage::Extern) {
        stop_at_extern(op, callee, top, machine);
        return false;
    }
    op->constant = address;
    op->callee = &machine.code_of(callee);
    return true;
}

[[gnu::cold, gnu::noinline]] void stop_at_step_limit(Op* op, Activation* top, Machine& machine) {
    machine.stop(at(op, top), StopReason::StepLimit,
                 concat("the program was stopped at its limit of ", count_of(machine.options.max_steps, "step")));
}

// Each of these calls `pick` with a constant that stands for its first argument, to choose a template's instance.

template <auto kValue>
using Chosen = std::integral_constant<decltype(kValue), kValue>;

/// `value` is one of the candidates.
template <auto kFirst, auto... kOthers, typename Pick>
Handler among(decltype(kFirst) value, Pick pick) {
    if constexpr (sizeof...(kOthers) != 0) {
        if (value != kFirst) return among<kOthers...>(value, pick);
    }
    return pick(Chosen<kFirst>{});
}

/// Pointers, and floats that are only being moved, are `uint64_t`.
template <typename Pick>
Handler by_integer_type(Type type, Pick pick) {
    switch (type) {
    case Type::I8: return pick(int8_t{});
    case Type::U8: return pick(uint8_t{});
    case Type::I16: return pick(int16_t{});
    case Type::U16: return pick(uint16_t{});
    case Type::I32: return pick(int32_t{});
    case Type::U32: return pick(uint32_t{});
    case Type::I64: return pick(int64_t{});
    default: return pick(uint64_t{});
    }
}

/// Narrow integers are held extended, so they compare as 64-bit ones do.
template <typename Pick>
Handler by_comparison(Condition condition, Type type, Pick pick) {
    using enum Condition;
    if (type == Type::F64) {
        return among<Eq, Ne, Lt, Le, Gt, Ge, NotLt, NotLe, NotGt, NotGe>(
            condition, [&](auto chosen) { return pick(chosen, double{}); });
    }
    return among<Eq, Ne, Lt, Le, Gt, Ge>(
        condition, [&](auto chosen) { return is_signed(type) ? pick(chosen, int64_t{}) : pick(chosen, uint64_t{}); });
}

template <typename Pick>
Handler by_addressing(Addressing addressing, Type type, Pick pick) {
    using enum Addressing;
    return among<Offset, Indexed, StaticIndexed, Static, Local>(addressing, [&](auto chosen) {
        return by_integer_type(type, [&](auto sample) { return pick(chosen, sample); });
    });
}

Handler either(From from, Handler for_slot, Handler for_constant) {
    return from == From::Slot ? for_slot : for_constant;
}

}  // namespace

void local_address(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = top->memory + op->constant;
    return next(op + 1, frame, top, machine);
}

void copy_memory(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Word size = frame[op->c];
    if (!check_range(op, top, machine, frame[op->b], size, kRead)) return;
    if (!check_range(op, top, machine, frame[op->a], size, kWrite)) return;
    if (size != 0) std::memmove(pointer_to(frame[op->a]), pointer_to(frame[op->b]), size);
    return next(op + 1, frame, top, machine);
}

void fill_memory(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Word size = frame[op->c];
    if (!check_range(op, top, machine, frame[op->a], size, kWrite)) return;
    if (size != 0) std::memset(pointer_to(frame[op->a]), static_cast<int>(frame[op->b]), size);
    return next(op + 1, frame, top, machine);
}

void load_outer(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = outer_activation(top->parent, op->b - 1)->frame[op->c];
    return next(op + 1, frame, top, machine);
}

void store_outer(Op* op, Word* frame, Activation* top, Machine& machine) {
    outer_activation(top->parent, op->b - 1)->frame[op->c] = frame[op->a];
    return next(op + 1, frame, top, machine);
}

void outer_address(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = outer_activation(top, op->b)->memory + op->constant;
    return next(op + 1, frame, top, machine);
}

void jump(Op* op, Word* frame, Activation* top, Machine& machine) { return next(op->target, frame, top, machine); }

void jump_table(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Word index = frame[op->a];
    return next(index < op->constant ? top->code->jump_tables[op->b][index] : op->target, frame, top, machine);
}

void call(Op* op, Word* frame, Activation* top, Machine& machine) { return enter(op, frame, top, machine, op->callee); }

void call_nested(Op* op, Word* frame, Activation* top, Machine& machine) {
    if (top != machine.call_limit) top[1].parent = outer_activation(top, op->b);
    return enter(op, frame, top, machine, op->callee);
}

void call_indirect(Op* op, Word* frame, Activation* top, Machine& machine) {
    const Address address = frame[op->b];
    if ((address != op->constant || address == 0) && !resolve_callee(op, address, top, machine)) return;
    return enter(op, frame, top, machine, op->callee);
}

void call_extern(Op* op, Word* /*frame*/, Activation* top, Machine& machine) {
    stop_at_extern(op, op->c, top, machine);
}

void system_call(Op* op, Word* frame, Activation* top, Machine& machine) {
    if (!machine.system_call(at(op, top), op->b, frame + op->a, op->c)) return;
    return next(op + 1, frame, top, machine);
}

void return_void(Op* /*op*/, Word* /*frame*/, Activation* top, Machine& machine) { return leave(top, machine); }

void open_frame_memory(Op* op, Word* frame, Activation* top, Machine& machine) {
    if (!machine.open_frame_memory(*top)) return raise(top[-1].op, TrapKind::StackOverflow, top - 1, machine);
    return next(op + 1, frame, top, machine);
}

void close_frame_memory(Op* op, Word* frame, Activation* top, Machine& machine) {
    machine.close_frame_memory(*top);
    return next(op + 1, frame, top, machine);
}

void decode_callee(Op* /*op*/, Word* frame, Activation* top, Machine& machine) {
    decode(machine, *top->code);
    return next(top->code->entry, frame, top, machine);
}

void finish(Op* /*op*/, Word* /*frame*/, Activation* /*top*/, Machine& /*machine*/) {}

void trap(Op* op, Word* /*frame*/, Activation* top, Machine& machine) {
    raise(op, static_cast<TrapKind>(op->a), top, machine);
}

void guarded_alloc(Op* op, Word* frame, Activation* top, Machine& machine) {
    frame[op->a] = machine.guarded_alloc(at(op, top), frame[op->b]);
    return next(op + 1, frame, top, machine);
}

void guarded_free(Op* op, Word* frame, Activation* top, Machine& machine) {
    if (!machine.guarded_free(at(op, top), frame[op->b], frame[op->a])) return;
    return next(op + 1, frame, top, machine);
}

void count_steps(Op* op, Word* frame, Activation* top, Machine& machine) {
    if (machine.steps_left < op->b) return stop_at_step_limit(op, top, machine);
    machine.steps_left -= op->b;
    return next(op + 1, frame, top, machine);
}

void observe_entry(Op* op, Word* frame, Activation* top, Machine& machine) {
    machine.observer.entered(top);
    return next(op + 1, frame, top, machine);
}

void observe_before(Op* op, Word* frame, Activation* top, Machine& machine) {
    machine.observer.before(at(op, top), op->a);
    return next(op + 1, frame, top, machine);
}

void observe_after(Op* op, Word* frame, Activation* top, Machine& machine) {
    machine.observer.after(top, op->a);
    return next(op + 1, frame, top, machine);
}

Handler move(From value) { return either(value, run_move<From::Slot>, run_move<From::Constant>); }

Handler binary(Opcode opcode, Type type, From right) {
    using enum Opcode;
    const auto pick = [&]<Opcode kOpcode, typename T>(Chosen<kOpcode>, T) {
        return either(right, run_binary<kOpcode, T, From::Slot>, run_binary<kOpcode, T, From::Constant>);
    };
    if (type == Type::F64)
        return among<Add, Sub, Mul, Div>(opcode, [&](auto chosen) { return pick(chosen, double{}); });
    if (opcode == And || opcode == Or || opcode == Xor) {
        return among<And, Or, Xor>(opcode, [&](auto chosen) { return pick(chosen, Word{}); });
    }
    return among<Add, Sub, Mul, Div, Rem, Shl, Shr, Rotl, Rotr>(
        opcode, [&](auto chosen) { return by_integer_type(type, [&](auto sample) { return pick(chosen, sample); }); });
}

Handler unary(Opcode opcode, Type type) {
    using enum Opcode;
    if (type == Type::F64) {
        return among<Neg, Sqrt, Floor, Ceil, Abs>(
            opcode, []<Opcode kOpcode>(Chosen<kOpcode>) -> Handler { return run_unary<float_unary<kOpcode>>; });
    }
    return among<Neg, Not, Popcount, Clz, Ctz>(opcode, [&]<Opcode kOpcode>(Chosen<kOpcode>) {
        return by_integer_type(type, []<typename T>(T) -> Handler { return run_unary<integer_unary<kOpcode, T>>; });
    });
}

Handler convert(Type to, Type from) {
    if (to == from) return run_unary<wrap<Word>>;
    return by_integer_type(to == Type::F64 ? from : to, [&]<typename T>(T) -> Handler {
        if (to == Type::F64) return run_unary<integer_to_float<T>>;
        if (from == Type::F64) return run_unary<float_to_integer<T>>;
        return run_unary<wrap<T>>;
    });
}

Handler compare(Condition condition, Type type, From right) {
    return by_comparison(condition, type, [&]<Condition kCondition, typename T>(Chosen<kCondition>, T) {
        return either(right, run_compare<kCondition, T, From::Slot>, run_compare<kCondition, T, From::Constant>);
    });
}

Handler branch(Condition condition, Type type, From right) {
    return by_comparison(condition, type, [&]<Condition kCondition, typename T>(Chosen<kCondition>, T) {
        return either(right, run_branch<kCondition, T, From::Slot>, run_branch<kCondition, T, From::Constant>);
    });
}

Handler load(Type type, Addressing addressing) {
    return by_addressing(addressing, type, []<Addressing kAddressing, typename T>(Chosen<kAddressing>, T) -> Handler {
        return run_load<T, kAddressing>;
    });
}

Handler store(Type type, Addressing addressing, From value) {
    return by_addressing(addressing, type, [&]<Addressing kAddressing, typename T>(Chosen<kAddressing>, T) {
        using Bits = std::make_unsigned_t<T>;
        return either(value, run_store<Bits, kAddressing, From::Slot>, run_store<Bits, kAddressing, From::Constant>);
    });
}

Handler element(From address) { return either(address, run_element<From::Slot>, run_element<From::Constant>); }

Handler check_bounds(From length) {
    return either(length, run_check_bounds<From::Slot>, run_check_bounds<From::Constant>);
}

Handler return_value(From value) { return either(value, run_return<From::Slot>, run_return<From::Constant>); }

}  // namespace tenon::interpreter::handlers
