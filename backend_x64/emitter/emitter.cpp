// The bytes side of the emitter. Offsets are those of the draft (see labels.h) until `finish` makes them final.
#include "backend_x64/emitter/emitter.h"

#include <asmjit/x86/x86assembler.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <utility>

#include "backend_x64/emitter/calling_convention.h"
#include "backend_x64/emitter/names.h"
#include "backend_x64/support/stack.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

using LineKind = ListingLine::Kind;

/// Stands for a symbol's address while asmjit encodes an instruction, and shows afterwards where that went. None of
/// its bytes is a prefix or an opcode in 64-bit code, so it cannot turn up earlier in the instruction.
constexpr int32_t kAddressMarker = 0x06070e16;

constexpr std::array<uint8_t, 1> kGapPlaceholder = {0};

bool is_symbolic(const Emitter::AnyOperand& operand) {
    return operand.isMem() && operand.as<x86::Mem>().hasBaseLabel();
}

bool is_callee_saved(uint32_t number) {
    return std::count(kCalleeSavedRegisters.begin(), kCalleeSavedRegisters.end(), number) != 0;
}

/// Moves `items` into a vector of exactly their size, and leaves the emitter its grown buffer for the next function.
template <typename Item>
std::vector<Item> take_settled(std::vector<Item>& items, const Labels& labels) {
    labels.move_to_final_offsets(items);
    std::vector<Item> taken(std::make_move_iterator(items.begin()), std::make_move_iterator(items.end()));
    items.clear();
    return taken;
}

}  // namespace

struct Emitter::Encoder {
    asmjit::CodeHolder holder;
    x86::Assembler assembler;
};

Emitter::Emitter(const EmitContext& context) : context_(context), encoder_(std::make_unique<Encoder>()) {
    if (encoder_->holder.init(asmjit::Environment(asmjit::Arch::kX64)) != asmjit::kErrorOk ||
        encoder_->holder.attach(&encoder_->assembler) != asmjit::kErrorOk) {
        throw std::bad_alloc();
    }
}

Emitter::~Emitter() = default;

void Emitter::begin(Symbol self, uint32_t alignment) {
    encoder_->assembler.setOffset(0);
    labels_.clear();
    symbolic_.clear();
    self_ = self;
    code_.alignment = alignment;
    origin_ = {};
    unwind_ = {};
    if (self.kind == Symbol::Kind::Function) set_position(context_.module->functions[self.index].position);
}

FunctionCode Emitter::finish() {
    FunctionCode done = std::exchange(code_, {});
    if (!labels_.settle()) {
        done.error = "a jump to a label that was never bound";
        return done;
    }
    done.bytes = labels_.write({encoder_->assembler.bufferData(), offset()});
    code_.relocations.swap(done.relocations);
    code_.trap_sites.swap(done.trap_sites);
    done.relocations = take_settled(code_.relocations, labels_);
    done.trap_sites = take_settled(code_.trap_sites, labels_);
    labels_.move_to_final_offsets(done.line_rows);
    labels_.move_to_final_offsets(done.unwind_rows);
    labels_.move_to_final_offsets(done.lines);
    for (std::vector<JumpTarget>& table : done.jump_tables) {
        for (JumpTarget& target : table) {
            if (!labels_.is_bound({target.label})) done.error = "a jump table holds a label that was never bound";
            target.offset = labels_.final_offset({target.label});
        }
    }
    return done;
}

uint32_t Emitter::offset() const { return static_cast<uint32_t>(encoder_->assembler.offset()); }

// Instructions.

void Emitter::emit(Inst id, const AnyOperand& first, const AnyOperand& second, const AnyOperand& third,
                   const AnyOperand& fourth) {
    if (context_.listing) add_line(LineKind::Instruction, instruction_text(id, {first, second, third, fourth}));
    if (is_symbolic(first) || is_symbolic(second) || is_symbolic(third)) {
        emit_with_symbol(id, {first, second, third, fourth});
    } else {
        encode(id, first, second, third, fourth);
    }
}

void Emitter::encode(Inst id, const AnyOperand& first, const AnyOperand& second, const AnyOperand& third,
                     const AnyOperand& fourth) {
    const std::array<AnyOperand, 3> rest = {fourth, kNoOperand, kNoOperand};
    const asmjit::Error error = encoder_->assembler._emit(id, first, second, third, rest.data());
    if (error == asmjit::kErrorOk) return;
    if (error == asmjit::kErrorOutOfMemory) throw std::bad_alloc();
    if (code_.error.empty()) code_.error = "cannot encode " + instruction_text(id, {first, second, third, fourth});
}

void Emitter::emit_with_symbol(Inst id, Operands operands) {
    auto& address = std::find_if(operands.begin(), operands.end(), is_symbolic)->as<x86::Mem>();
    const SymbolicAddress symbolic = symbolic_[address.baseId()];
    const int32_t displacement = address.offsetLo32();
    const uint32_t size = address.size();
    address = symbolic.registers;
    address.setSize(size);
    address.setOffset(kAddressMarker);

    uint32_t at = offset();
    encode(id, operands[0], operands[1], operands[2], operands[3]);
    const uint8_t* draft = encoder_->assembler.bufferData();
    while (at + 4 <= offset() && std::memcmp(draft + at, &kAddressMarker, 4) != 0) ++at;
    if (at + 4 > offset()) return;  // `encode` has noted the error.

    // The processor counts from the end of the instruction, which an immediate may push further on.
    const auto to_end = static_cast<int32_t>(symbolic.kind == Relocation::Kind::Absolute ? 0 : offset() - at);
    code_.relocations.push_back({at, symbolic.kind, symbolic.symbol, displacement - to_end});
}

void Emitter::emit_repeated(Inst id) {
    const bool copies = id == Inst::kIdMovs;
    if (context_.listing) add_line(LineKind::Instruction, copies ? "rep movsb" : "rep stosb");
    put_bytes(std::array<uint8_t, 2>{0xf3, copies ? uint8_t{0xa4} : uint8_t{0xaa}});
}

void Emitter::put_bytes(std::span<const uint8_t> bytes) {
    if (encoder_->assembler.embed(bytes.data(), bytes.size()) != asmjit::kErrorOk) throw std::bad_alloc();
}

void Emitter::emit_with_address(std::span<const uint8_t> opcode, Symbol target, Relocation::Kind kind, int32_t addend) {
    std::array<uint8_t, 8> bytes{};
    std::copy(opcode.begin(), opcode.end(), bytes.begin());
    put_bytes(std::span(bytes).first(opcode.size() + 4));
    code_.relocations.push_back({offset() - 4, kind, target, addend});
}

// Symbols.

x86::Mem Emitter::memory(Symbol symbol, uint32_t size, int32_t displacement) {
    symbolic_.push_back({symbol, Relocation::Kind::Relative, x86::ptr(x86::rip)});
    return x86::ptr(asmjit::Label(static_cast<uint32_t>(symbolic_.size() - 1)), displacement, size);
}

x86::Mem Emitter::absolute(Symbol symbol, const x86::Mem& address) {
    const x86::Mem operand = memory(symbol, address.size(), address.offsetLo32());
    symbolic_.back() = {symbol, Relocation::Kind::Absolute, address};
    if (!address.hasBase()) symbolic_.back().registers.setAddrType(x86::Mem::AddrType::kAbs);
    return operand;
}

void Emitter::load_address(const x86::Gp& destination, Symbol symbol, int32_t displacement) {
    if (symbol.kind == Symbol::Kind::Function && context_.module->functions[symbol.index].linkage == Linkage::Extern) {
        const x86::Mem entry = memory(symbol, 8);
        symbolic_.back().kind = Relocation::Kind::GotEntry;
        emit(Inst::kIdMov, destination.r64(), entry);
    } else if (!allows_absolute_addresses() || displacement != 0) {
        emit(Inst::kIdLea, destination.r64(), memory(symbol, 0, displacement));
    } else {
        if (context_.listing) {
            add_line(LineKind::Instruction,
                     concat("mov ", operand_text(destination.r32()), ", offset ", label_of(symbol)));
        }
        const std::array<uint8_t, 2> opcode = {0x41, static_cast<uint8_t>(0xb8 + (destination.id() & 7))};
        emit_with_address(std::span(opcode).subspan(destination.id() < 8 ? 1 : 0), symbol, Relocation::Kind::Absolute,
                          0);
    }
}

Symbol Emitter::literal(uint64_t bits) {
    code_.literals.push_back({bits, 0, 8});
    return {Symbol::Kind::Literal, static_cast<uint32_t>(code_.literals.size() - 1)};
}

Symbol Emitter::literal(uint64_t low, uint64_t high) {
    const Symbol symbol = literal(low);
    code_.literals.back() = {low, high, 16};
    return symbol;
}

// Control flow.

void Emitter::bind(CodeLabel label) {
    if (context_.listing) add_line(LineKind::Label, code_label(self_, label.id) + ":");
    labels_.bind(label, offset());
}

void Emitter::jump(CodeLabel target) { emit_jump(Labels::kAlways, target); }

void Emitter::jump_if(CondCode condition, CodeLabel target) { emit_jump(static_cast<uint8_t>(condition), target); }

void Emitter::emit_jump(uint8_t condition, CodeLabel target) {
    if (context_.listing) add_line(LineKind::Instruction, jump_text(condition, target));
    labels_.add_jump(offset(), condition, target);
    put_bytes(kGapPlaceholder);
}

void Emitter::align(uint32_t boundary, uint32_t max_padding) {
    max_padding = std::min(max_padding, boundary - 1);
    if (max_padding == 0) return;
    if (context_.listing) add_line(LineKind::Directive, concat(".balign ", boundary, ",,", max_padding));
    code_.alignment = std::max(code_.alignment, boundary);
    labels_.add_padding(offset(), boundary, max_padding);
    put_bytes(kGapPlaceholder);
}

void Emitter::jump_indexed(std::span<const CodeLabel> targets, const x86::Gp& index, const x86::Gp& scratch) {
    const Symbol table{Symbol::Kind::JumpTable, static_cast<uint32_t>(code_.jump_tables.size())};
    std::vector<JumpTarget>& entries = code_.jump_tables.emplace_back();
    entries.reserve(targets.size());
    for (const CodeLabel target : targets) entries.push_back({target.id, 0});
    if (allows_absolute_addresses()) {
        emit(Inst::kIdJmp, absolute(table, x86::ptr(uint64_t{0}, index.r64(), 3, 8)));
    } else {
        load_address(scratch, table);
        emit(Inst::kIdJmp, x86::qword_ptr(scratch.r64(), index.r64(), 3));
    }
}

void Emitter::emit_direct_branch(bool is_call, Symbol target) {
    if (context_.listing) add_line(LineKind::Instruction, (is_call ? "call " : "jmp ") + label_of(target));
    emit_with_address(std::array{is_call ? uint8_t{0xe8} : uint8_t{0xe9}}, target, Relocation::Kind::Call, -4);
}

void Emitter::call(Symbol target) {
    emit_direct_branch(true, target);
    if (target.kind == Symbol::Kind::Function) code_.needs_large_stack = true;
    const bool may_fault = target == Symbol::of(Routine::CopyMemory) || target == Symbol::of(Routine::FillMemory);
    if (may_fault && !context_.options.object_file) {
        code_.needs_signal_handler = true;
        add_return_site(TrapKind::InvalidMemoryAccess);
    }
}

void Emitter::call_indirect(const AnyOperand& target) {
    // A malformed address faults at the call, and an unmapped one only once the return address has been pushed.
    const bool has_sites = self_.kind == Symbol::Kind::Function && !context_.options.object_file;
    if (has_sites) mark_memory_access();
    emit(Inst::kIdCall, target);
    if (has_sites) add_return_site(TrapKind::InvalidMemoryAccess);
    code_.needs_large_stack = true;
}

void Emitter::tail_call(Symbol target) { emit_direct_branch(false, target); }

// Traps.

void Emitter::add_fault_site(TrapKind kind, uint8_t divisor) {
    if (context_.options.object_file) return;
    if (context_.listing) add_line(LineKind::Label, trap_site_label(self_, code_.trap_sites.size()) + ":");
    code_.needs_signal_handler = true;
    code_.trap_sites.push_back({offset(), origin_.position, kind, divisor});
}

/// The return address itself may be the site of the next instruction, so a call goes by its last byte.
void Emitter::add_return_site(TrapKind kind) {
    if (context_.listing) add_line(LineKind::Directive, trap_site_label(self_, code_.trap_sites.size()) + " = . - 1");
    code_.trap_sites.push_back({offset() - 1, origin_.position, kind});
}

void Emitter::mark_memory_access() { add_fault_site(TrapKind::InvalidMemoryAccess); }

void Emitter::mark_division(const x86::Gp& divisor) { add_fault_site(TrapKind::DivisionByZero, divisor.id()); }

void Emitter::check_division(const x86::Gp& divisor, Type type, const std::function<CodeLabel(TrapKind)>& trap_label) {
    emit(Inst::kIdTest, divisor, divisor);
    jump_if(CondCode::kZ, trap_label(TrapKind::DivisionByZero));
    if (!is_signed(type)) return;
    const CodeLabel safe = new_label();
    emit(Inst::kIdCmp, divisor, Imm(-1));
    jump_if(CondCode::kNE, safe);
    emit(Inst::kIdCmp, sized(x86::rax, size_of(type)), Imm(1));  // Overflows for the smallest value alone.
    jump_if(CondCode::kO, trap_label(TrapKind::DivisionOverflow));
    bind(safe);
}

void Emitter::breakpoint() {
    add_fault_site(TrapKind::Breakpoint);
    emit(Inst::kIdInt3);
    emit(Inst::kIdNop);  // A debugger shows the line of the instruction after the `int3`.
}

void Emitter::trap(TrapKind kind) {
    emit_direct_branch(true, Symbol::of(Routine::Trap));
    add_return_site(kind);
}

// The stack.

void Emitter::push(const x86::Gp& source) {
    emit(Inst::kIdPush, source.r64());
    uint32_t& saved_at = unwind_.saved_at[source.id()];
    if (saved_at == 0 && is_callee_saved(source.id())) saved_at = unwind_.cfa_offset + 8;
    note_stack_growth(8);
}

void Emitter::pop(const x86::Gp& destination) {
    emit(Inst::kIdPop, destination.r64());
    uint32_t& saved_at = unwind_.saved_at[destination.id()];
    if (saved_at == unwind_.cfa_offset) saved_at = 0;
    note_stack_growth(-8);
}

void Emitter::grow_stack(uint32_t bytes) {
    if (bytes == 0) return;
    emit(Inst::kIdSub, x86::rsp, Imm(bytes));
    note_stack_growth(static_cast<int32_t>(bytes));
    if (bytes >= kLargeFrameBytes) code_.needs_large_stack = true;

    const uint32_t step = context_.options.object_file ? kForeignProbeInterval : kProbeInterval;
    if (bytes < step) return;
    const CodeLabel probe = new_label();
    emit(Inst::kIdMov, x86::r11d, Imm(bytes / step * step));
    bind(probe);
    emit(Inst::kIdSub, x86::r11, Imm(step));
    emit(Inst::kIdMov, x86::byte_ptr(x86::rsp, x86::r11), Imm(0));
    jump_if(CondCode::kNZ, probe);
}

void Emitter::shrink_stack(uint32_t bytes) {
    if (bytes == 0) return;
    emit(Inst::kIdAdd, x86::rsp, Imm(bytes));
    note_stack_growth(-static_cast<int32_t>(bytes));
}

void Emitter::note_stack_growth(int32_t bytes) {
    unwind_.cfa_offset += bytes;
    set_unwind_state(unwind_);
}

void Emitter::set_unwind_state(const UnwindState& state) {
    unwind_ = state;
    if (!context_.options.debug_info && !context_.options.object_file) return;
    std::vector<UnwindRow>& rows = code_.unwind_rows;
    if (!rows.empty() && rows.back().offset == offset()) rows.pop_back();
    if (state != (rows.empty() ? UnwindState{} : rows.back().state)) rows.push_back({offset(), state});
}

// Where the code comes from.

uint32_t Emitter::add_inline_site(const InlineSite& site) {
    code_.inline_sites.push_back(site);
    return static_cast<uint32_t>(code_.inline_sites.size() - 1);
}

void Emitter::end_prologue() {
    if (!context_.options.debug_info) return;
    add_line_row();
    code_.line_rows.back().ends_prologue = true;
}

void Emitter::add_line_row() {
    origin_.offset = offset();
    code_.line_rows.push_back(origin_);
}

void Emitter::comment(std::string text) {
    if (context_.listing) add_line(LineKind::Comment, std::move(text));
}

void Emitter::add_line(LineKind kind, std::string text) {
    code_.lines.push_back({offset(), kind, std::move(text), origin_.position, origin_.ir_instruction});
}

}  // namespace tenon::x64
