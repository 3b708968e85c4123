// What one function compiles to. It does not know where it or anything else will be placed: it names things by
// `Symbol`, and the linker fills in the addresses. Offsets count from the function's first byte, and every list of
// them is in rising order.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "backend_x64/compile.h"
#include "vm_ir/module.h"
#include "vm_ir/trap.h"

namespace tenon::x64 {

/// Run-time code, which support/ writes. A program carries only the routines that it refers to.
enum class Routine : uint8_t {
    Start,
    /// Like C's memmove and memset, but with no result. They clobber only rax, rcx, rdx, rsi, rdi and xmm0-xmm3, and
    /// need no particular stack alignment.
    CopyMemory,
    FillMemory,
    Trap,
    SignalHandler,
    FindSite,
    ReportTrap,
    ReadNumber,
    AppendText,
    AppendPosition,
    WriteMessage,
    Die,
    Backtrace,
};
constexpr unsigned kRoutineCount = static_cast<unsigned>(Routine::Backtrace) + 1;

/// The data of the run-time code.
enum class RuntimeData : uint8_t {
    Arguments,  ///< Eight bytes that hold what the `arguments` instruction gives.
    StackGuard,
    TrapState,
    SignalStack,
    TrapTable,
    TrapTexts,
    BacktraceHook,
    BacktraceTable,
};
constexpr unsigned kRuntimeDataCount = static_cast<unsigned>(RuntimeData::BacktraceTable) + 1;

/// Something that will have an address.
struct Symbol {
    /// Literals and jump tables are numbered within their function.
    enum class Kind : uint8_t { Function, Global, String, Routine, RuntimeData, Literal, JumpTable };

    Kind kind = Kind::Function;
    uint32_t index = kNone;

    static constexpr Symbol function(FunctionId id) { return {Kind::Function, id}; }
    static constexpr Symbol global(GlobalId id) { return {Kind::Global, id}; }
    static constexpr Symbol string(uint32_t id) { return {Kind::String, id}; }
    static constexpr Symbol of(Routine routine) { return {Kind::Routine, static_cast<uint32_t>(routine)}; }
    static constexpr Symbol of(RuntimeData data) { return {Kind::RuntimeData, static_cast<uint32_t>(data)}; }
    /// For a string, global or function in the constant pool.
    static constexpr Symbol of(Constant address) {
        const auto id = static_cast<uint32_t>(address.bits);
        if (address.kind == Constant::Kind::String) return string(id);
        return address.kind == Constant::Kind::Global ? global(id) : function(id);
    }

    friend constexpr bool operator==(Symbol, Symbol) = default;
};

/// Four bytes of code that depend on the address of `target`, plus `addend`.
struct Relocation {
    enum class Kind : uint8_t {
        Absolute,  ///< The address itself. Only in executables.
        Pointer,   ///< The address itself, in eight bytes. Only in data.
        Relative,  ///< The address less that of the four bytes.
        Call,      ///< As `Relative`, in a call or a jump.
        GotEntry,  ///< As `Relative`, of the word in which the C linker puts an extern's address.
    };

    uint32_t offset = 0;
    Kind kind = Kind::Relative;
    Symbol target;
    int32_t addend = 0;
};

/// A read-only constant. It is aligned to its size, which is 8 or 16.
struct Literal {
    uint64_t low = 0;
    uint64_t high = 0;
    uint32_t size = 8;

    friend constexpr bool operator<(const Literal& a, const Literal& b) {
        return std::tie(a.low, a.high, a.size) < std::tie(b.low, b.high, b.size);
    }
};

/// A place in the code at which a trap can happen.
struct TrapSite {
    static constexpr uint8_t kNoDivisor = 0xff;

    uint32_t offset = 0;  ///< The first byte of an instruction that faults, or the last byte of a call.
    SourcePosition position;
    TrapKind kind = TrapKind::InvalidMemoryAccess;
    uint8_t divisor = kNoDivisor;  ///< Of a division: the number of the register that holds it.
};

/// A call that was replaced by the body of `callee`.
struct InlineSite {
    FunctionId callee = kNone;
    SourcePosition call_position;
    uint32_t parent = kNone;  ///< The inline site that the call itself is in. It has a lower index.
};

/// Where the code from `offset` on comes from.
struct LineRow {
    uint32_t offset = 0;
    SourcePosition position;
    uint32_t inline_site = kNone;
    uint32_t ir_instruction = kNone;
    bool ends_prologue = false;
};

/// How to get back to the caller's frame. The CFA (canonical frame address) is what rsp was before the call.
struct UnwindState {
    uint32_t cfa_offset = 8;  ///< The CFA less rsp.
    /// By register number: how many bytes below the CFA the caller's value is saved, or 0 if it is in the register.
    std::array<uint32_t, 16> saved_at{};

    friend bool operator==(const UnwindState&, const UnwindState&) = default;
};

struct UnwindRow {
    uint32_t offset = 0;
    UnwindState state;
};

struct CodeLine {
    uint32_t offset = 0;
    ListingLine::Kind kind = ListingLine::Kind::Instruction;
    std::string text;
    SourcePosition position;
    uint32_t ir_instruction = kNone;
};

struct JumpTarget {
    uint32_t label = 0;
    uint32_t offset = 0;
};

struct FunctionCode {
    std::vector<uint8_t> bytes;  ///< Empty for a function that was not compiled.
    std::vector<Relocation> relocations;
    std::vector<TrapSite> trap_sites;
    std::vector<Literal> literals;
    std::vector<std::vector<JumpTarget>> jump_tables;
    uint32_t alignment = 1;
    bool needs_large_stack = false;  ///< It calls functions, or has a big frame.
    bool needs_signal_handler = false;
    bool has_baseline_frame = false;  ///< Its variables are where baseline/frame.h says.
    std::string error;                ///< An instruction that could not be encoded, which is a bug in the generator.

    // Only with debug information, and `unwind_rows` also in object files.
    std::vector<InlineSite> inline_sites;
    std::vector<LineRow> line_rows;
    std::vector<UnwindRow> unwind_rows;

    std::vector<CodeLine> lines;  ///< Only for a listing.
};

}  // namespace tenon::x64
