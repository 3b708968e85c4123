// Writes DWARF's tree of entries. In the file, an entry is only values: its tag and the names and forms of its
// attributes are in a shared *abbreviation*. This class makes those as it meets new shapes of entry.
#pragma once

#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

#include "backend_x64/link/image.h"

namespace tenon::x64 {

// The numbers are those of the DWARF 4 standard, section 7.

enum class Tag : uint8_t {
    ArrayType = 0x01,
    FormalParameter = 0x05,
    LexicalBlock = 0x0b,
    Member = 0x0d,
    PointerType = 0x0f,
    CompileUnit = 0x11,
    StructureType = 0x13,
    Typedef = 0x16,
    InlinedSubroutine = 0x1d,
    SubrangeType = 0x21,
    BaseType = 0x24,
    Subprogram = 0x2e,
    Variable = 0x34,
};

enum class Attribute : uint8_t {
    Location = 0x02,
    Name = 0x03,
    ByteSize = 0x0b,
    StatementList = 0x10,
    LowPc = 0x11,
    HighPc = 0x12,
    Language = 0x13,
    CompilationDirectory = 0x1b,
    Inline = 0x20,
    Producer = 0x25,
    Prototyped = 0x27,
    AbstractOrigin = 0x31,
    Count = 0x37,
    MemberLocation = 0x38,
    DeclarationFile = 0x3a,
    DeclarationLine = 0x3b,
    Encoding = 0x3e,
    External = 0x3f,
    FrameBase = 0x40,
    Type = 0x49,
    Ranges = 0x55,
    CallColumn = 0x57,
    CallFile = 0x58,
    CallLine = 0x59,
    MainSubprogram = 0x6a,
};

/// Stands for an entry that may not have been written yet.
using EntryId = uint32_t;

class EntryWriter {
public:
    explicit EntryWriter(Image& image)
        : info_(image[SectionId::DebugInfo]), abbreviations_(image[SectionId::DebugAbbrev]) {}

    /// Gives the first of `count` consecutive ids.
    EntryId reserve_ids(size_t count);

    /// Attributes follow, and then `close` or `open_children`.
    EntryWriter& open(Tag tag, EntryId id = kNone);
    EntryWriter& number(Attribute attribute, uint64_t value);
    EntryWriter& flag(Attribute attribute);
    EntryWriter& string(Attribute attribute, std::string_view text);
    EntryWriter& address(Attribute attribute, Place place);
    EntryWriter& section_offset(Attribute attribute, Place place);
    /// Adds nothing if `target` is none.
    EntryWriter& reference(Attribute attribute, EntryId target);
    EntryWriter& expression(Attribute attribute, const Section& operations);
    /// As `LowPc` and `HighPc`.
    EntryWriter& code_range(Place start, uint32_t size);
    void close() { write_entry(false); }
    void open_children() { write_entry(true); }
    void close_children();

    void finish();

private:
    struct Reference {
        uint32_t offset;
        EntryId target;
    };

    void declare(Attribute attribute, uint8_t form);
    void write_entry(bool has_children);

    Section& info_;
    Section& abbreviations_;
    std::map<std::vector<uint8_t>, uint32_t> codes_;
    std::vector<uint32_t> entry_offsets_;
    std::vector<Reference> references_;

    // The open entry.
    std::vector<uint8_t> shape_;
    Section values_;
    size_t first_reference_ = 0;
};

}  // namespace tenon::x64
