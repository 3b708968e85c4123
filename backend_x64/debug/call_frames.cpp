// Call frame information: one common record (CIE) with the state on entry to a function, then for each function a
// record (FDE) with the differences between its unwind rows.
#include <array>

#include "backend_x64/debug/dwarf.h"
#include "backend_x64/emitter/calling_convention.h"

namespace tenon::x64 {
namespace {

enum CallFrameOp : uint8_t {
    kAdvanceLocation4 = 0x04,
    kUndefined = 0x07,
    kDefineCfa = 0x0c,
    kDefineCfaOffset = 0x0e,
    // These three hold their first operand in the low six bits.
    kAdvanceLocation = 0x40,
    kSavedAtOffset = 0x80,
    kRestore = 0xc0,
};

/// DWARF numbers the first eight registers in an order of its own.
constexpr std::array<uint8_t, 16> kDwarfRegister = {0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15};
constexpr uint8_t kReturnAddress = 16;
constexpr uint8_t kRelativeSigned4 = 0x1b;  // How `.eh_frame` holds addresses.
constexpr uint32_t kWordBytes = 8;

void write_common_record(Section& out, bool is_eh_frame) {
    const LengthPrefix length(out);
    out.put_integer(is_eh_frame ? 0 : kNone, 4);
    out.put_byte(1);                           // Version.
    out.put_string(is_eh_frame ? "zR" : "");   // "zR": the form of addresses follows.
    out.put_unsigned_leb(1);                   // The unit of code offsets.
    out.put_signed_leb(-int64_t{kWordBytes});  // The unit of stack offsets.
    out.put_byte(kReturnAddress);
    if (is_eh_frame) out.bytes.insert(out.bytes.end(), {1, kRelativeSigned4});
    out.bytes.insert(out.bytes.end(),
                     {kDefineCfa, kDwarfRegister[kRsp], kWordBytes, kSavedAtOffset | kReturnAddress, 1});
    out.pad_to(kWordBytes);
}

void write_change(Section& out, const UnwindRow& before, const UnwindRow& after) {
    const uint32_t distance = after.offset - before.offset;
    if (distance < kAdvanceLocation) {
        out.put_byte(kAdvanceLocation | distance);
    } else {
        out.put_byte(kAdvanceLocation4);
        out.put_integer(distance, 4);
    }
    if (after.state.cfa_offset != before.state.cfa_offset) {
        out.put_byte(kDefineCfaOffset);
        out.put_unsigned_leb(after.state.cfa_offset);
    }
    for (const uint8_t number : kCalleeSavedRegisters) {
        const uint32_t saved_at = after.state.saved_at[number];
        if (saved_at == before.state.saved_at[number]) continue;
        out.put_byte((saved_at == 0 ? kRestore : kSavedAtOffset) | kDwarfRegister[number]);
        if (saved_at != 0) out.put_unsigned_leb(saved_at / kWordBytes);
    }
}

void write_function_record(Section& out, const PlacedSymbol& placed, const FunctionCode& code, bool is_eh_frame) {
    const LengthPrefix length(out);
    if (is_eh_frame) {
        out.put_integer(out.size(), 4);  // The distance back to the common record.
        out.put_reference(Relocation::Kind::Relative, placed.place);
        out.put_integer(placed.size, 4);
        out.put_byte(0);  // No extra data.
    } else {
        out.put_integer(0, 4);  // The offset of the common record.
        out.put_reference(Relocation::Kind::Pointer, placed.place);
        out.put_integer(placed.size, 8);
        if (placed.symbol == Symbol::of(Routine::Start))
            out.bytes.insert(out.bytes.end(), {kUndefined, kReturnAddress});
    }
    UnwindRow before;
    for (const UnwindRow& row : code.unwind_rows) {
        if (row.offset < placed.size) write_change(out, before, row);
        before = row;
    }
    out.pad_to(kWordBytes);
}

}  // namespace

void write_call_frames(Image& image, bool object_file) {
    Section& out = image[object_file ? SectionId::EhFrame : SectionId::DebugFrame];
    write_common_record(out, object_file);
    for (const PlacedSymbol& placed : image.code) {
        write_function_record(out, placed, image.code_of(placed.symbol), object_file);
    }
}

}  // namespace tenon::x64
