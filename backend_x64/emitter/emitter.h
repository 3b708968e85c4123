// What both code generators and the run-time support write machine code with. Call `begin`, then emit instructions,
// then `finish` to get a `FunctionCode`. A thread keeps one emitter for all its functions.
//
// asmjit encodes the instructions. The emitter adds what it takes to compile each function alone: operands that name
// symbols, labels whose jumps shrink to the short form, trap sites, and the notes for debuggers and listings. The
// text of the listing comes from the same call as the bytes, so the two cannot differ.
#pragma once

#include <asmjit/x86/x86globals.h>
#include <asmjit/x86/x86operand.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "backend_x64/compile.h"
#include "backend_x64/emitter/function_code.h"
#include "backend_x64/emitter/labels.h"
#include "vm_ir/nesting.h"

namespace tenon::x64 {

namespace x86 = asmjit::x86;
using Inst = x86::Inst::Id;
using asmjit::Imm;
using x86::CondCode;

/// What is being compiled, and into what. All threads share one.
struct EmitContext {
    const VerifiedModule& module;
    const CompileOptions& options;
    bool listing = false;
    Nesting nesting{module.module()};
};

/// A displacement from a symbol must be smaller than this in magnitude, so that the sum fits in 32 bits.
constexpr int32_t kMaxSymbolDisplacement = 1 << 28;

/// The low `size` bytes of a register.
inline x86::Gp sized(const x86::Gp& reg, uint32_t size) {
    if (size == 1) return reg.r8();
    if (size == 2) return reg.r16();
    if (size == 4) return reg.r32();
    return reg.r64();
}

class Emitter {
public:
    using AnyOperand = asmjit::Operand_;

    explicit Emitter(const EmitContext& context);
    Emitter(const Emitter&) = delete;
    Emitter& operator=(const Emitter&) = delete;
    ~Emitter();

    const EmitContext& context() const { return context_; }

    /// Starts a function or a routine. Labels, literals and symbolic operands of the last one are no longer valid.
    void begin(Symbol self, uint32_t alignment = 1);
    FunctionCode finish();

    /// Any instruction but a jump or a call. Memory operands need a size, except in `lea`.
    void emit(Inst id, const AnyOperand& first = kNoOperand, const AnyOperand& second = kNoOperand,
              const AnyOperand& third = kNoOperand, const AnyOperand& fourth = kNoOperand);
    /// `rep movsb` for `kIdMovs`, `rep stosb` for `kIdStos`.
    void emit_repeated(Inst id);

    // Symbols.

    /// Whether addresses fit in 32 bits, so that `absolute` may be used.
    bool allows_absolute_addresses() const { return !context_.options.object_file; }
    /// `[rip + symbol + displacement]`, of `size` bytes. Not for externs. The result's size and offset may be changed.
    x86::Mem memory(Symbol symbol, uint32_t size, int32_t displacement = 0);
    /// `[symbol + address]`, where `address` has a base register, a scaled index or both, and a size. For an index
    /// alone, pass `x86::ptr(uint64_t{0}, index, shift, size)`.
    x86::Mem absolute(Symbol symbol, const x86::Mem& address);
    /// Leaves the flags alone. An extern allows no displacement.
    void load_address(const x86::Gp& destination, Symbol symbol, int32_t displacement = 0);
    Symbol literal(uint64_t bits);
    Symbol literal(uint64_t low, uint64_t high);

    // Control flow.

    CodeLabel new_label() { return labels_.add(); }
    void bind(CodeLabel label);
    void jump(CodeLabel target);
    void jump_if(CondCode condition, CodeLabel target);
    /// Pads with long NOPs up to a multiple of `boundary`, unless that takes more than `max_padding` bytes.
    void align(uint32_t boundary, uint32_t max_padding);
    /// Jumps to `targets[index]`, where all 64 bits of `index` are known to be in range. Only in object files does
    /// it clobber `scratch`, which must be another register, and the flags; `index` always survives.
    void jump_indexed(std::span<const CodeLabel> targets, const x86::Gp& index, const x86::Gp& scratch);

    /// A function or a routine. A fault in `CopyMemory` or `FillMemory` is reported at the current position.
    void call(Symbol target);
    /// A register or memory that cannot fault. A bad address in it is reported at the current position.
    void call_indirect(const AnyOperand& target);
    void tail_call(Symbol target);

    // Traps. Each is reported at the current position.

    /// The next instruction may touch invalid memory.
    void mark_memory_access();
    /// The next instruction is a `div` or `idiv` by this register, which holds 0 or -1 if the processor refuses.
    void mark_division(const x86::Gp& divisor);
    /// Object files install no signal handlers, so there the generator uses `check_division` instead.
    bool needs_division_checks() const { return context_.options.object_file; }
    /// Jumps to a label from `trap_label` if rax cannot be divided by this register.
    void check_division(const x86::Gp& divisor, Type type, const std::function<CodeLabel(TrapKind)>& trap_label);
    void breakpoint();
    /// Never returns. It needs no frame and no particular stack alignment.
    void trap(TrapKind kind);

    // The stack. These four keep the unwind state up to date.

    /// For a callee-saved register that is not saved yet, this and `pop` also note where the caller's value is.
    void push(const x86::Gp& source);
    void pop(const x86::Gp& destination);
    /// Touches a large frame on the way, so as not to step over the guard. Clobbers only r11 and the flags.
    void grow_stack(uint32_t bytes);
    void shrink_stack(uint32_t bytes);

    const UnwindState& unwind_state() const { return unwind_; }
    /// The state at the next instruction. Needed wherever it does not follow from the code before, as after a `ret`.
    void set_unwind_state(const UnwindState& state);

    // Where the code comes from.

    /// Sites are numbered from 0 in the order in which they are added.
    uint32_t add_inline_site(const InlineSite& site);
    void set_position(SourcePosition position, uint32_t inline_site = kNone, uint32_t ir_instruction = kNone) {
        origin_.position = position;
        origin_.inline_site = inline_site;
        origin_.ir_instruction = ir_instruction;
        if (context_.options.debug_info) add_line_row();
    }
    /// A debugger that is asked to break on the function stops at the next instruction.
    void end_prologue();

    bool wants_listing() const { return context_.listing; }
    /// A line of the listing; nothing happens if there is none.
    void comment(std::string text);

private:
    static constexpr AnyOperand kNoOperand{};

    /// What a memory operand from `memory` or `absolute` stands for. The operand holds an index into `symbolic_` in
    /// the place where asmjit would keep a label.
    struct SymbolicAddress {
        Symbol symbol;
        Relocation::Kind kind;
        x86::Mem registers;
    };
    struct Encoder;
    using Operands = std::array<AnyOperand, 4>;

    uint32_t offset() const;
    void put_bytes(std::span<const uint8_t> bytes);
    void emit_jump(uint8_t condition, CodeLabel target);
    void emit_with_symbol(Inst id, Operands operands);
    void encode(Inst id, const AnyOperand& first, const AnyOperand& second, const AnyOperand& third,
                const AnyOperand& fourth);
    void emit_with_address(std::span<const uint8_t> opcode, Symbol target, Relocation::Kind kind, int32_t addend);
    void emit_direct_branch(bool is_call, Symbol target);
    void add_fault_site(TrapKind kind, uint8_t divisor = TrapSite::kNoDivisor);
    void add_return_site(TrapKind kind);
    void note_stack_growth(int32_t bytes);
    void add_line_row();
    void add_line(ListingLine::Kind kind, std::string text);

    // The text of the listing, in emitter_text.cpp.
    std::string instruction_text(Inst id, const Operands& operands) const;
    std::string operand_text(const AnyOperand& operand) const;
    std::string address_text(const x86::Mem& address) const;
    std::string jump_text(uint8_t condition, CodeLabel target) const;
    std::string label_of(Symbol symbol) const;

    const EmitContext& context_;
    std::unique_ptr<Encoder> encoder_;
    Symbol self_;
    FunctionCode code_;
    Labels labels_;
    std::vector<SymbolicAddress> symbolic_;
    LineRow origin_;
    UnwindState unwind_;
};

}  // namespace tenon::x64
