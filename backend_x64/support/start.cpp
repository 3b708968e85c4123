// The first code to run. It prepares only what the program needs, calls the entry function and exits with its result.
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <csignal>

#include "backend_x64/support/routines.h"
#include "backend_x64/support/stack.h"

namespace tenon::x64 {
namespace {

using namespace asmjit::x86::regs;
using enum x86::Inst::Id;

/// Leaves in rbx how large a stack to ask for. Under `ulimit -v`, three quarters are left for the program's own use.
void choose_stack_size(Emitter& out) {
    out.emit(kIdMov, edi, Imm(static_cast<int>(RLIMIT_AS)));
    out.emit(kIdLea, rsi, x86::ptr(rsp, -16));
    out.emit(kIdOr, x86::qword_ptr(rsi), Imm(-1));
    write_system_call(out, SYS_getrlimit);
    out.emit(kIdMov, rax, x86::qword_ptr(rsi));
    out.emit(kIdShr, rax, Imm(2));
    out.emit(kIdMov, ebx, Imm(kStackBytes));
    out.emit(kIdCmp, rax, rbx);
    out.emit(kIdCmovb, ebx, eax);
}

void switch_to_large_stack(Emitter& out) {
    constexpr int32_t kUnusedTopBytes = 1024;  // Valgrind will not unwind from any nearer the top of a stack.
    const CodeLabel attempt = out.new_label();
    const CodeLabel done = out.new_label();
    out.comment("Map a large stack, halving its size until the kernel agrees.");
    choose_stack_size(out);
    out.bind(attempt);
    out.emit(kIdAnd, ebx, Imm(-static_cast<int32_t>(kStackGuardBytes)));
    out.emit(kIdMov, esi, ebx);
    out.emit(kIdCmp, ebx, Imm(kStackGuardBytes));
    out.jump_if(CondCode::kBE, done);
    out.emit(kIdShr, ebx, Imm(1));
    out.emit(kIdXor, edi, edi);
    out.emit(kIdMov, edx, Imm(PROT_READ | PROT_WRITE));
    out.emit(kIdMov, r10d, Imm(MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK));
    out.emit(kIdOr, r8, Imm(-1));
    out.emit(kIdXor, r9d, r9d);
    write_system_call(out, SYS_mmap);
    out.emit(kIdTest, rax, rax);
    out.jump_if(CondCode::kS, attempt);
    out.emit(kIdLea, rsp, x86::ptr(rax, rsi, 0, -kUnusedTopBytes));

    out.comment("Its lowest part is the guard.");
    out.emit(kIdMov, rdi, rax);
    out.emit(kIdMov, esi, Imm(kStackGuardBytes));
    out.emit(kIdAdd, rax, rsi);
    out.emit(kIdMov, out.memory(Symbol::of(RuntimeData::StackGuard), 8), rax);
    out.emit(kIdXor, edx, edx);
    write_system_call(out, SYS_mprotect);
    out.bind(done);
}

void install_signal_handler(Emitter& out) {
    constexpr int kHasRestorer = 0x04000000;  // The kernel insists on this flag, though the handler never returns.
    const auto word = [](int32_t index) { return x86::qword_ptr(rsp, 8 * index - 32); };

    out.comment("Signals get a stack of their own, since the program's may be full.");
    out.load_address(rax, Symbol::of(RuntimeData::SignalStack));
    out.emit(kIdXor, esi, esi);
    out.emit(kIdMov, word(0), rax);
    out.emit(kIdMov, word(1), rsi);
    out.emit(kIdMov, word(2), Imm(kSignalStackBytes));
    out.emit(kIdMov, word(3), rsi);
    out.emit(kIdLea, rdi, word(0));
    write_system_call(out, SYS_sigaltstack);

    out.comment("Handle SIGSEGV, SIGBUS, SIGFPE and SIGTRAP.");
    out.load_address(rax, Symbol::of(Routine::SignalHandler));
    out.emit(kIdMov, word(0), rax);
    out.emit(kIdMov, word(1), Imm(SA_SIGINFO | SA_ONSTACK | SA_NODEFER | kHasRestorer));
    out.emit(kIdMov, rsi, rdi);
    out.emit(kIdXor, edx, edx);
    out.emit(kIdMov, r10d, Imm(8));
    out.emit(kIdMov, ebx, Imm(SIGSEGV | SIGBUS << 8 | SIGFPE << 16 | SIGTRAP << 24));
    const CodeLabel next_signal = out.new_label();
    out.bind(next_signal);
    out.emit(kIdMovzx, edi, bl);
    write_system_call(out, SYS_rt_sigaction);
    out.emit(kIdShr, ebx, Imm(8));
    out.jump_if(CondCode::kNZ, next_signal);
}

}  // namespace

void write_start(Emitter& out, const RuntimeNeeds& needs) {
    const Symbol entry = Symbol::function(out.context().module->entry);
    const Symbol arguments = Symbol::of(RuntimeData::Arguments);
    if (out.context().options.object_file) {
        // The C library calls this before `main`, with argv in rsi. In memory, argc comes just before argv.
        if (needs.arguments) {
            out.emit(kIdSub, rsi, Imm(8));
            out.emit(kIdMov, out.memory(arguments, 8), rsi);
        }
        out.tail_call(entry);
        return;
    }
    if (needs.arguments) out.emit(kIdMov, out.memory(arguments, 8), rsp);
    if (needs.large_stack) switch_to_large_stack(out);
    if (needs.large_stack || needs.signal_handler) install_signal_handler(out);
    out.call(entry);
    out.emit(kIdMov, edi, eax);
    write_system_call(out, SYS_exit_group);
}

}  // namespace tenon::x64
