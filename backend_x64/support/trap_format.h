// The data that the linker writes and the trap routines read. A *number* is an unsigned LEB128, a *text* is the offset
// of a NUL-terminated string from the start of its table, and a *position* is three numbers: the text of the path (0
// for no position), the line and the column.
//
// TrapTable       For each site, in order of address: the distance from the site before (or from the start-up code),
//                 a number that describes the trap, and a position. A distance of 0 ends it.
// TrapTexts       For each kind of trap, a byte with its signal and a byte with its text; a byte with the text of
//                 the advice on a trap in the library; then the strings.
// BacktraceTable  Four bytes with the offset of the rows; strings; frames; rows. A *frame* is the offset of the frame
//                 that it was inlined into (or 0), the text that names its function, and a position. A row is the
//                 distance from the row before, the CFA's offset from rsp (0 outside any function), and a frame.
#pragma once

#include <cstdint>

namespace tenon::x64 {

/// The number that describes a trap is its kind, and above that the divisor's place among a signal's saved registers.
constexpr uint32_t kTrapKindBits = 3;
constexpr uint32_t kNumbersAfterSiteDistance = 4;
constexpr uint32_t kNumbersAfterRowDistance = 6;

constexpr uint32_t kAdviceTextByte = 15;
/// "runtime error: " is the first string in `TrapTexts`.
constexpr uint32_t kTrapPrefixText = 16;
/// The line that stands for the frames that are left out is the first string in `BacktraceTable`.
constexpr uint32_t kMoreFramesText = 4;
constexpr uint32_t kMaxBacktraceFrames = 32;

/// A longer name or path is cut short, so that a line always fits in the message buffer.
constexpr uint32_t kMaxTextBytes = 8000;

/// What is known of the first trap, kept in case the flush hook or the backtrace of a damaged stack traps as well.
struct TrapStateLayout {
    static constexpr int32_t kEntered = 0;
    static constexpr int32_t kKind = 8;
    static constexpr int32_t kPosition = 16;
    static constexpr int32_t kPc = 24;
    static constexpr int32_t kSp = 32;
    static constexpr int32_t kReported = 40;
    static constexpr int32_t kMessage = 48;
    static constexpr uint32_t kSize = 16384;
};

}  // namespace tenon::x64
