// From a trap to its message and the death of the process. trap_format.h describes the tables that are read here.
//
// The program never resumes, so these routines keep to no calling convention. They share registers:
//
//     r12, r13   the address that trapped, and rsp there      rsi   reads a table
//     ebx        the kind of trap                             rdi   writes the message
//     ebp        the signal                                   r15   the table that texts are counted from
#include <sys/syscall.h>
#include <sys/ucontext.h>

#include <csignal>
#include <cstddef>

#include "backend_x64/support/routines.h"
#include "backend_x64/support/trap_format.h"
#include "vm_ir/library_path.h"

namespace tenon::x64 {
namespace {

using namespace asmjit::x86::regs;
using enum x86::Inst::Id;
using State = TrapStateLayout;

constexpr int32_t kSavedRegisters = offsetof(ucontext_t, uc_mcontext.gregs);
/// Not just 1, because a program that ran off the end of a global may have written over the state.
constexpr int32_t kPassedMark = 0x70617274;
/// A call or a leaf function writes no further than this below rsp.
constexpr int32_t kRedZoneReach = 256;

void call(Emitter& out, Routine routine) { out.call(Symbol::of(routine)); }
void go_to(Emitter& out, Routine routine) { out.tail_call(Symbol::of(routine)); }

x86::Mem state(Emitter& out, int32_t field) { return out.memory(Symbol::of(RuntimeData::TrapState), 8, field); }

void load_message_start(Emitter& out, const x86::Gp& destination) {
    out.load_address(destination, Symbol::of(RuntimeData::TrapState), State::kMessage);
}

void jump_if_zero(Emitter& out, const x86::Gp& value, CodeLabel target) {
    out.emit(kIdTest, value, value);
    out.jump_if(CondCode::kZ, target);
}

void set_kind(Emitter& out, TrapKind kind) { out.emit(kIdMov, ebx, Imm(static_cast<int>(kind))); }

/// Moves r12 and r13 out to the last byte of the call whose return address is at r13.
void step_out_of_call(Emitter& out) {
    out.emit(kIdMov, r12, x86::qword_ptr(r13));
    out.emit(kIdDec, r12);
    out.emit(kIdAdd, r13, Imm(8));
}

/// Both tables count addresses from the start-up code. This leaves that address in r9.
void start_scan(Emitter& out) { out.load_address(r9, Symbol::of(Routine::Start)); }

/// Reads a distance and adds it to r9, then compares r9 with r12.
void advance_scan(Emitter& out, CodeLabel at_end) {
    call(out, Routine::ReadNumber);
    jump_if_zero(out, eax, at_end);
    out.emit(kIdAdd, r9, rax);
    out.emit(kIdCmp, r9, r12);
}

template <typename Body>
void repeat(Emitter& out, uint32_t times, const Body& body) {
    const CodeLabel again = out.new_label();
    out.emit(kIdMov, r8d, Imm(times));
    out.bind(again);
    body();
    out.emit(kIdDec, r8d);
    out.jump_if(CondCode::kNZ, again);
}

void skip_numbers(Emitter& out, uint32_t count) {
    repeat(out, count, [&] { call(out, Routine::ReadNumber); });
}

/// Reports a stack overflow if the address at fault is in the frame being made, and that frame is past the stack's end.
void detect_stack_overflow(Emitter& out, CodeLabel report) {
    const CodeLabel other_fault = out.new_label();
    out.emit(kIdMov, rax, x86::qword_ptr(rsi, offsetof(siginfo_t, si_addr)));
    out.emit(kIdCmp, rax, out.memory(Symbol::of(RuntimeData::StackGuard), 8));
    out.jump_if(CondCode::kAE, other_fault);
    out.emit(kIdAdd, rax, Imm(kRedZoneReach));
    out.emit(kIdXor, esi, esi);
    set_kind(out, TrapKind::StackOverflow);
    out.emit(kIdCmp, rax, r13);
    out.jump_if(CondCode::kAE, report);
    out.bind(other_fault);
}

void skip_if_repeated(Emitter& out, int32_t field, CodeLabel skip) {
    out.emit(kIdCmp, state(out, field), Imm(kPassedMark));
    out.jump_if(CondCode::kE, skip);
    out.emit(kIdMov, state(out, field), Imm(kPassedMark));
}

/// Runs the flush hook, unless it is the hook that trapped.
void remember_trap_and_flush(Emitter& out) {
    const CodeLabel done = out.new_label();
    skip_if_repeated(out, State::kEntered, done);
    out.emit(kIdMov, state(out, State::kKind), rbx);
    out.emit(kIdMov, state(out, State::kPosition), rsi);
    out.emit(kIdMov, state(out, State::kPc), r12);
    out.emit(kIdMov, state(out, State::kSp), r13);
    if (const FunctionId hook = out.context().module->flush_hook; hook != kNone) {
        out.emit(kIdMov, rbx, rsp);
        out.emit(kIdAnd, rsp, Imm(-16));
        out.call(Symbol::function(hook));
        out.emit(kIdMov, rsp, rbx);
    }
    out.bind(done);
}

/// Looks at how the message that was just written starts.
void advise_if_in_library(Emitter& out, CodeLabel done) {
    static_assert(kLibraryPathPrefix == "<std.");
    load_message_start(out, rdi);
    out.emit(kIdCmp, x86::dword_ptr(rdi), Imm('<' | 's' << 8 | 't' << 16 | 'd' << 24));
    out.jump_if(CondCode::kNE, done);
    out.emit(kIdCmp, x86::byte_ptr(rdi, 4), Imm('.'));
    out.jump_if(CondCode::kNE, done);
    out.emit(kIdMovzx, eax, x86::byte_ptr(r15, kAdviceTextByte));
    call(out, Routine::AppendText);
    call(out, Routine::WriteMessage);
}

}  // namespace

void write_trap(Emitter& out) {
    out.emit(kIdMov, r13, rsp);
    step_out_of_call(out);
    call(out, Routine::FindSite);
    out.emit(kIdMov, ebx, eax);
    go_to(out, Routine::ReportTrap);
}

/// The kernel passes the signal, its details and the interrupted registers.
void write_signal_handler(Emitter& out, const RuntimeNeeds& needs) {
    const CodeLabel is_fault = out.new_label();
    const CodeLabel found = out.new_label();
    const CodeLabel report = out.new_label();
    out.emit(kIdMov, ebp, edi);
    out.comment("A signal that another process sent is no trap.");
    out.emit(kIdCmp, x86::dword_ptr(rsi, offsetof(siginfo_t, si_code)), Imm(0));
    out.jump_if(CondCode::kG, is_fault);
    go_to(out, Routine::Die);

    out.bind(is_fault);
    out.emit(kIdLea, r14, x86::ptr(rdx, kSavedRegisters));
    out.emit(kIdMov, r12, x86::qword_ptr(r14, 8 * REG_RIP));
    out.emit(kIdMov, r13, x86::qword_ptr(r14, 8 * REG_RSP));
    if (needs.large_stack) detect_stack_overflow(out, report);
    out.comment("After a breakpoint, the saved address is that of the next byte.");
    out.emit(kIdLea, rax, x86::ptr(r12, -1));
    out.emit(kIdCmp, ebp, Imm(SIGTRAP));
    out.emit(kIdCmove, r12, rax);
    call(out, Routine::FindSite);
    out.emit(kIdTest, rsi, rsi);
    out.jump_if(CondCode::kNZ, found);
    out.comment("Inside a memory routine, or at a bad function address: blame the call.");
    step_out_of_call(out);
    call(out, Routine::FindSite);

    out.bind(found);
    out.emit(kIdMov, ebx, eax);
    out.emit(kIdAnd, ebx, Imm((1 << kTrapKindBits) - 1));
    static_assert(static_cast<int>(TrapKind::DivisionByZero) == 0 && static_cast<int>(TrapKind::DivisionOverflow) == 1);
    out.jump_if(CondCode::kNZ, report);
    out.comment("The divisor is 0 or -1, and its lowest bit is the kind.");
    out.emit(kIdShr, eax, Imm(kTrapKindBits));
    out.emit(kIdMov, ebx, x86::dword_ptr(r14, rax, 3));
    out.emit(kIdAnd, ebx, Imm(1));
    out.bind(report);
    go_to(out, Routine::ReportTrap);
}

/// Gives in eax the number that describes the site at r12, and in rsi the address of its position, or 0 if there is no
/// such site.
void write_find_site(Emitter& out) {
    const CodeLabel next_site = out.new_label();
    const CodeLabel other_site = out.new_label();
    const CodeLabel missing = out.new_label();
    out.load_address(rsi, Symbol::of(RuntimeData::TrapTable));
    start_scan(out);
    out.bind(next_site);
    advance_scan(out, missing);
    out.jump_if(CondCode::kNE, other_site);
    go_to(out, Routine::ReadNumber);
    out.bind(other_site);
    skip_numbers(out, kNumbersAfterSiteDistance);
    out.jump(next_site);
    out.bind(missing);
    out.emit(kIdMov, eax, Imm(static_cast<int>(TrapKind::InvalidMemoryAccess)));
    out.emit(kIdXor, esi, esi);
    out.emit(kIdRet);
}

/// Takes the kind, and the address of the position in rsi.
void write_report_trap(Emitter& out) {
    const CodeLabel after_position = out.new_label();
    const CodeLabel no_backtrace = out.new_label();
    const CodeLabel die = out.new_label();
    remember_trap_and_flush(out);
    out.load_address(r15, Symbol::of(RuntimeData::TrapTexts));
    load_message_start(out, rdi);
    out.emit(kIdMov, rsi, state(out, State::kPosition));
    jump_if_zero(out, rsi, after_position);
    out.emit(kIdCmp, x86::byte_ptr(rsi), Imm(0));
    out.jump_if(CondCode::kE, after_position);
    call(out, Routine::AppendPosition);
    out.emit(kIdMov, x86::word_ptr(rdi), Imm(':' | ' ' << 8));
    out.emit(kIdAdd, rdi, Imm(2));
    out.bind(after_position);
    out.emit(kIdMov, eax, Imm(kTrapPrefixText));
    call(out, Routine::AppendText);
    out.emit(kIdMov, rbx, state(out, State::kKind));
    out.emit(kIdMovzx, ebp, x86::byte_ptr(r15, rbx, 1));
    out.emit(kIdMovzx, eax, x86::byte_ptr(r15, rbx, 1, 1));
    call(out, Routine::AppendText);
    skip_if_repeated(out, State::kReported, die);
    call(out, Routine::WriteMessage);

    out.comment("With -g this word holds the address of the backtrace routine, so the code is the same either way.");
    out.emit(kIdMov, rax, out.memory(Symbol::of(RuntimeData::BacktraceHook), 8));
    jump_if_zero(out, rax, no_backtrace);
    out.call_indirect(rax);
    out.jump(die);
    out.bind(no_backtrace);
    advise_if_in_library(out, die);
    out.bind(die);
    go_to(out, Routine::Die);
}

/// From rsi into eax. Clobbers ecx and edx.
void write_read_number(Emitter& out) {
    const CodeLabel next_byte = out.new_label();
    out.emit(kIdXor, eax, eax);
    out.emit(kIdXor, ecx, ecx);
    out.bind(next_byte);
    out.emit(kIdMovzx, edx, x86::byte_ptr(rsi));
    out.emit(kIdAnd, edx, Imm(0x7f));
    out.emit(kIdShl, edx, cl);
    out.emit(kIdOr, eax, edx);
    out.emit(kIdAdd, ecx, Imm(7));
    out.emit(kIdInc, rsi);
    out.emit(kIdCmp, x86::byte_ptr(rsi, -1), Imm(0));
    out.jump_if(CondCode::kS, next_byte);
    out.emit(kIdRet);
}

/// Appends the text in eax.
void write_append_text(Emitter& out) {
    const CodeLabel next_byte = out.new_label();
    out.bind(next_byte);
    out.emit(kIdMov, cl, x86::byte_ptr(r15, rax));
    out.emit(kIdMov, x86::byte_ptr(rdi), cl);
    out.emit(kIdInc, eax);
    out.emit(kIdInc, rdi);
    out.emit(kIdTest, cl, cl);
    out.jump_if(CondCode::kNZ, next_byte);
    out.emit(kIdDec, rdi);
    out.emit(kIdRet);
}

/// Appends the position at rsi, if it is one.
void write_append_position(Emitter& out) {
    const CodeLabel next_digit = out.new_label();
    const CodeLabel copy_digit = out.new_label();
    const CodeLabel done = out.new_label();
    call(out, Routine::ReadNumber);
    jump_if_zero(out, eax, done);
    call(out, Routine::AppendText);
    repeat(out, 2, [&] {
        call(out, Routine::ReadNumber);
        out.comment("The digits come out last first, so they gather below rsp, and then the colon.");
        out.emit(kIdLea, r9, x86::ptr(rsp, -1));
        out.emit(kIdMov, ecx, Imm(10));
        out.bind(next_digit);
        out.emit(kIdXor, edx, edx);
        out.emit(kIdDiv, ecx);
        out.emit(kIdAdd, edx, Imm('0'));
        out.emit(kIdMov, x86::byte_ptr(r9), dl);
        out.emit(kIdDec, r9);
        out.emit(kIdTest, eax, eax);
        out.jump_if(CondCode::kNZ, next_digit);
        out.emit(kIdMov, x86::byte_ptr(r9), Imm(':'));
        out.bind(copy_digit);
        out.emit(kIdMov, al, x86::byte_ptr(r9));
        out.emit(kIdMov, x86::byte_ptr(rdi), al);
        out.emit(kIdInc, rdi);
        out.emit(kIdInc, r9);
        out.emit(kIdCmp, r9, rsp);
        out.jump_if(CondCode::kNE, copy_digit);
    });
    out.bind(done);
    out.emit(kIdRet);
}

/// Ends the line at rdi, and writes it to standard error.
void write_write_message(Emitter& out) {
    out.emit(kIdMov, x86::byte_ptr(rdi), Imm('\n'));
    load_message_start(out, rsi);
    out.emit(kIdLea, rdx, x86::ptr(rdi, 1));
    out.emit(kIdSub, rdx, rsi);
    out.emit(kIdMov, edi, Imm(2));
    write_system_call(out, SYS_write);
    out.emit(kIdRet);
}

/// Ends the process by the signal in ebp.
void write_die(Emitter& out) {
    out.comment("Give the signal its default action, and unblock it.");
    out.emit(kIdXor, edx, edx);
    for (int32_t word = 1; word <= 4; ++word) out.emit(kIdMov, x86::qword_ptr(rsp, -8 * word), rdx);
    out.emit(kIdMov, edi, ebp);
    out.emit(kIdLea, rsi, x86::ptr(rsp, -32));
    out.emit(kIdMov, r10d, Imm(8));
    write_system_call(out, SYS_rt_sigaction);
    out.emit(kIdDec, edi);
    out.emit(kIdBts, x86::dword_ptr(rsi), edi);
    out.emit(kIdMov, edi, Imm(SIG_UNBLOCK));
    write_system_call(out, SYS_rt_sigprocmask);
    write_system_call(out, SYS_gettid);
    out.emit(kIdMov, edi, eax);
    out.emit(kIdMov, esi, ebp);
    write_system_call(out, SYS_tkill);
    out.comment("The first process of a container survives that.");
    out.emit(kIdLea, edi, x86::ptr(rbp, 128));
    write_system_call(out, SYS_exit_group);
}

/// Writes a line for each frame. Here ebx counts the lines that are left, and r14 holds a row and then a frame.
void write_backtrace(Emitter& out) {
    const CodeLabel next_call = out.new_label();
    const CodeLabel next_row = out.new_label();
    const CodeLabel row_found = out.new_label();
    const CodeLabel next_frame = out.new_label();
    const CodeLabel too_many = out.new_label();
    const CodeLabel done = out.new_label();
    out.load_address(r15, Symbol::of(RuntimeData::BacktraceTable));
    out.emit(kIdMov, r12, state(out, State::kPc));
    out.emit(kIdMov, r13, state(out, State::kSp));
    out.emit(kIdMov, ebx, Imm(kMaxBacktraceFrames));

    out.bind(next_call);
    out.emit(kIdMov, esi, x86::dword_ptr(r15));
    out.emit(kIdAdd, rsi, r15);
    out.emit(kIdXor, r14d, r14d);
    start_scan(out);
    out.bind(next_row);
    advance_scan(out, row_found);
    out.jump_if(CondCode::kA, row_found);
    out.emit(kIdMov, r14, rsi);
    skip_numbers(out, kNumbersAfterRowDistance);
    out.jump(next_row);

    out.bind(row_found);
    jump_if_zero(out, r14, done);
    out.emit(kIdMov, rsi, r14);
    call(out, Routine::ReadNumber);
    jump_if_zero(out, eax, done);
    out.emit(kIdLea, r13, x86::ptr(r13, rax, 0, -8));
    step_out_of_call(out);

    out.bind(next_frame);
    load_message_start(out, rdi);
    out.emit(kIdDec, ebx);
    out.jump_if(CondCode::kS, too_many);
    call(out, Routine::ReadNumber);
    out.emit(kIdMov, r14d, eax);
    call(out, Routine::ReadNumber);
    call(out, Routine::AppendText);
    call(out, Routine::AppendPosition);
    call(out, Routine::WriteMessage);
    jump_if_zero(out, r14, next_call);
    out.emit(kIdLea, rsi, x86::ptr(r15, r14));
    out.jump(next_frame);

    out.bind(too_many);
    out.emit(kIdMov, eax, Imm(kMoreFramesText));
    call(out, Routine::AppendText);
    call(out, Routine::WriteMessage);
    out.bind(done);
    out.emit(kIdRet);
}

}  // namespace tenon::x64
