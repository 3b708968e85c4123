// The line table is a program for a small state machine that DWARF defines. Each function is a sequence of its own.
#include <array>

#include "backend_x64/debug/dwarf.h"

namespace tenon::x64 {
namespace {

enum LineOp : uint8_t {
    kExtended = 0,
    kAdvancePc = 2,
    kAdvanceLine = 3,
    kSetFile = 4,
    kSetColumn = 5,
    kSetPrologueEnd = 10,
    kFirstSpecial = 13,  ///< From here on, one byte advances both the address and the line, and adds a row.
};

enum ExtendedLineOp : uint8_t { kEndSequence = 1, kSetAddress = 2 };

constexpr std::array<uint8_t, kFirstSpecial - 1> kOperandCounts = {0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1};
constexpr int kSmallestLineStep = -3;
constexpr int kLineSteps = 8;
constexpr uint32_t kLargestAddressStep = (256 - kFirstSpecial) / kLineSteps - 1;

void write_header(Section& out, const Module& module) {
    out.put_integer(kDwarfVersion, 2);
    const LengthPrefix header_length(out);
    out.put_byte(1);  // The smallest instruction.
    out.put_byte(1);  // Operations in an instruction.
    out.put_byte(1);  // A debugger may stop at any row.
    out.bytes.insert(out.bytes.end(), {static_cast<uint8_t>(kSmallestLineStep), kLineSteps, kFirstSpecial});
    out.bytes.insert(out.bytes.end(), kOperandCounts.begin(), kOperandCounts.end());
    out.put_byte(0);  // No include directories.
    for (const SourceFile& file : module.files) {
        out.put_string(file.path.c_str()[0] == '\0' ? "<unnamed>" : file.path);
        out.put_integer(0, 3);  // Its directory, time and size.
    }
    out.put_byte(0);
}

class SequenceWriter {
public:
    SequenceWriter(Section& out, Place start) : out_(out) {
        out_.bytes.insert(out_.bytes.end(), {kExtended, 9, kSetAddress});
        out_.put_reference(Relocation::Kind::Pointer, start);
    }

    void add_row(uint32_t offset, SourcePosition position, bool ends_prologue) {
        if (position.file != position_.file) put(kSetFile, position.file + 1);
        if (position.column != position_.column) put(kSetColumn, position.column);
        if (ends_prologue) out_.put_byte(kSetPrologueEnd);

        int64_t line_step = int64_t{position.line} - position_.line;
        if (line_step < kSmallestLineStep || line_step >= kSmallestLineStep + kLineSteps) {
            out_.put_byte(kAdvanceLine);
            out_.put_signed_leb(line_step);
            line_step = 0;
        }
        uint32_t address_step = offset - offset_;
        if (address_step > kLargestAddressStep) {
            put(kAdvancePc, address_step);
            address_step = 0;
        }
        out_.put_byte(static_cast<uint8_t>(kFirstSpecial + address_step * kLineSteps + line_step - kSmallestLineStep));
        offset_ = offset;
        position_ = position;
    }

    void end(uint32_t size) {
        put(kAdvancePc, size - offset_);
        out_.bytes.insert(out_.bytes.end(), {kExtended, 1, kEndSequence});
    }

private:
    void put(LineOp op, uint32_t operand) {
        out_.put_byte(op);
        out_.put_unsigned_leb(operand);
    }

    Section& out_;
    uint32_t offset_ = 0;
    SourcePosition position_ = {0, 1, 0};
};

void write_sequence(Section& out, const PlacedSymbol& placed, const std::vector<LineRow>& rows, const Module& module) {
    SequenceWriter sequence(out, placed.place);
    const LineRow* written = nullptr;
    bool ends_prologue = false;
    for (size_t i = 0; i < rows.size(); ++i) {
        const LineRow& row = rows[i];
        ends_prologue |= row.ends_prologue;
        const bool has_code = row.offset < (i + 1 < rows.size() ? rows[i + 1].offset : placed.size);
        if (!has_code || row.position.line == 0 || row.position.file >= module.files.size()) continue;
        const bool repeats =
            written != nullptr && row.position == written->position && row.inline_site == written->inline_site;
        if (repeats && !ends_prologue) continue;
        sequence.add_row(row.offset, row.position, ends_prologue);
        written = &row;
        ends_prologue = false;
    }
    sequence.end(placed.size);
}

}  // namespace

void write_line_table(Image& image, const Module& module) {
    Section& out = image[SectionId::DebugLine];
    const LengthPrefix length(out);
    write_header(out, module);
    for (const PlacedSymbol& placed : image.code) {
        if (placed.symbol.kind != Symbol::Kind::Function) continue;
        write_sequence(out, placed, image.code_of(placed.symbol).line_rows, module);
    }
}

}  // namespace tenon::x64
