// Copying and filling memory: the destination is in rdi, the source or the byte in rsi and the size in rdx.
//
// A small size takes no loop: one move at each end covers it, however much the two overlap. Neither routine touches
// rsp, so after a fault the signal handler finds the return address on top of the stack.
#include "backend_x64/support/routines.h"

namespace tenon::x64 {
namespace {

using namespace asmjit::x86::regs;
using enum x86::Inst::Id;

/// From this size on, the processor's string instructions repay their slow start.
constexpr int32_t kRepeatFromBytes = 1024;

x86::Mem head(const x86::Gp& base, uint32_t size, int32_t offset = 0) { return x86::ptr(base, offset, size); }

x86::Mem tail(const x86::Gp& base, uint32_t size, int32_t offset = 0) {
    return x86::ptr(base, rdx, 0, -static_cast<int32_t>(size) - offset, size);
}

/// Two registers of `size` bytes, and the instruction that moves them.
struct Carriers {
    Inst move;
    x86::Reg first;
    x86::Reg second;
};

Carriers carriers(uint32_t size) {
    switch (size) {
    case 1: return {kIdMov, al, cl};
    case 2: return {kIdMov, ax, cx};
    case 4: return {kIdMov, eax, ecx};
    case 8: return {kIdMov, rax, rcx};
    default: return {kIdMovups, xmm0, xmm1};
    }
}

/// Handles sizes up to 32, with `at_both_ends(size)` for those from `size` to twice that, and goes on with the rest.
template <typename AtBothEnds>
void write_small_sizes(Emitter& out, const AtBothEnds& at_both_ends) {
    const CodeLabel large = out.new_label();
    out.emit(kIdCmp, rdx, Imm(32));
    out.jump_if(CondCode::kA, large);
    for (uint32_t size = 16; size > 0; size /= 2) {
        const CodeLabel smaller = out.new_label();
        // Exactly 16 bytes go as two words, which is how they are likely to have just been stored.
        out.emit(kIdCmp, edx, Imm(size == 16 ? 17 : size));
        out.jump_if(CondCode::kB, smaller);
        at_both_ends(size);
        out.emit(kIdRet);
        out.bind(smaller);
    }
    out.emit(kIdRet);
    out.bind(large);
}

void load_block(Emitter& out, const x86::Xmm& first, const x86::Xmm& second, const x86::Mem& source) {
    out.emit(kIdMovups, first, source);
    out.emit(kIdMovups, second, source.cloneAdjusted(16));
}

void store_block(Emitter& out, const x86::Mem& destination, const x86::Xmm& first, const x86::Xmm& second) {
    out.emit(kIdMovups, destination, first);
    out.emit(kIdMovups, destination.cloneAdjusted(16), second);
}

/// Calls `body` with rcx at 0, 32, 64 and so on, for as long as more than 32 bytes lie ahead.
template <typename Body>
void write_forward_loop(Emitter& out, const Body& body) {
    const CodeLabel again = out.new_label();
    out.emit(kIdLea, rax, x86::ptr(rdx, -32));
    out.emit(kIdXor, ecx, ecx);
    out.bind(again);
    body();
    out.emit(kIdAdd, rcx, Imm(32));
    out.emit(kIdCmp, rcx, rax);
    out.jump_if(CondCode::kB, again);
}

void write_backward_copy(Emitter& out) {
    const CodeLabel again = out.new_label();
    load_block(out, xmm2, xmm3, head(rsi, 16));
    out.bind(again);
    load_block(out, xmm0, xmm1, tail(rsi, 16, 16));
    store_block(out, tail(rdi, 16, 16), xmm0, xmm1);
    out.emit(kIdSub, rdx, Imm(32));
    out.emit(kIdCmp, rdx, Imm(32));
    out.jump_if(CondCode::kA, again);
    store_block(out, head(rdi, 16), xmm2, xmm3);
    out.emit(kIdRet);
}

}  // namespace

void write_copy_memory(Emitter& out) {
    const CodeLabel forward = out.new_label();
    const CodeLabel backward = out.new_label();
    write_small_sizes(out, [&](uint32_t size) {
        const auto [move, first, second] = carriers(size);
        out.emit(move, first, head(rsi, size));
        out.emit(move, second, tail(rsi, size));
        out.emit(move, head(rdi, size), first);
        out.emit(move, tail(rdi, size), second);
    });
    out.comment("Copy backwards if the destination starts inside the source.");
    out.emit(kIdMov, rax, rdi);
    out.emit(kIdSub, rax, rsi);
    out.emit(kIdCmp, rax, rdx);
    out.jump_if(CondCode::kB, backward);
    out.emit(kIdCmp, rdx, Imm(kRepeatFromBytes));
    out.jump_if(CondCode::kB, forward);
    out.comment("The string instruction is slow if the source is only just ahead.");
    out.emit(kIdCmp, rax, Imm(-64));
    out.jump_if(CondCode::kA, forward);
    out.emit(kIdMov, rcx, rdx);
    out.emit_repeated(kIdMovs);
    out.emit(kIdRet);

    out.bind(forward);
    load_block(out, xmm2, xmm3, tail(rsi, 16, 16));
    write_forward_loop(out, [&] {
        load_block(out, xmm0, xmm1, x86::xmmword_ptr(rsi, rcx));
        store_block(out, x86::xmmword_ptr(rdi, rcx), xmm0, xmm1);
    });
    store_block(out, tail(rdi, 16, 16), xmm2, xmm3);
    out.emit(kIdRet);

    out.bind(backward);
    write_backward_copy(out);
}

void write_fill_memory(Emitter& out) {
    const CodeLabel repeat = out.new_label();
    out.emit(kIdMovzx, eax, sil);
    out.emit(kIdMov, rcx, Imm(0x0101010101010101));
    out.emit(kIdImul, rax, rcx);
    out.emit(kIdMovq, xmm0, rax);
    out.emit(kIdPunpcklqdq, xmm0, xmm0);
    write_small_sizes(out, [&](uint32_t size) {
        const Carriers pattern = carriers(size);
        out.emit(pattern.move, head(rdi, size), pattern.first);
        out.emit(pattern.move, tail(rdi, size), pattern.first);
    });
    out.emit(kIdCmp, rdx, Imm(kRepeatFromBytes));
    out.jump_if(CondCode::kAE, repeat);
    write_forward_loop(out, [&] { store_block(out, x86::xmmword_ptr(rdi, rcx), xmm0, xmm0); });
    store_block(out, tail(rdi, 16, 16), xmm0, xmm0);
    out.emit(kIdRet);

    out.bind(repeat);
    out.emit(kIdMov, rcx, rdx);
    out.emit_repeated(kIdStos);
    out.emit(kIdRet);
}

}  // namespace tenon::x64
