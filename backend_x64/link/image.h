// A linked program: sections of bytes, and the fixups in them that wait for addresses. The ELF writer, the debug
// information and the listing all read this one structure.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "backend_x64/compile.h"
#include "backend_x64/emitter/function_code.h"

namespace tenon::x64 {

/// In the order of their addresses. All that -g adds comes after `Bss`, so it moves nothing that the code refers to.
enum class SectionId : uint8_t {
    Text,
    ReadOnly,
    RelocatedReadOnly,  ///< In an object file, constants that hold addresses: the loader must write to those.
    InitArray,
    FiniArray,
    Data,
    Bss,
    BacktraceText,
    BacktraceData,
    EhFrame,
    DebugFrame,
    DebugInfo,
    DebugAbbrev,
    DebugLine,
    DebugRanges,
    Extern,  ///< Not a section: the offset of such a place is an extern's `FunctionId`.
};
constexpr unsigned kSectionCount = static_cast<unsigned>(SectionId::Extern);

/// In ELF's terms.
struct SectionTraits {
    std::string_view name;
    uint32_t type;
    uint32_t flags;
};

const SectionTraits& describe(SectionId section);

struct Place {
    SectionId section = SectionId::Text;
    uint32_t offset = kNone;

    bool exists() const { return offset != kNone; }
    Place operator+(uint32_t bytes) const { return {section, offset + bytes}; }
};

/// A `Relocation` whose target has been placed.
struct Fixup {
    uint32_t offset = 0;
    Relocation::Kind kind = Relocation::Kind::Relative;
    Place target;
    int32_t addend = 0;
};

struct Section {
    std::vector<uint8_t> bytes;
    uint32_t zero_bytes = 0;  ///< In place of `bytes`, in `Bss`.
    uint32_t alignment = 1;
    std::vector<Fixup> fixups;
    std::vector<CodeLine> lines;  ///< Of data, for a listing.
    uint64_t address = 0;         ///< 0 in an object file, and for what is not loaded.
    uint64_t file_offset = 0;

    uint32_t size() const { return static_cast<uint32_t>(bytes.size()) + zero_bytes; }

    void put_byte(uint8_t value) { bytes.push_back(value); }
    /// The low `size` bytes of `value`.
    void put_integer(uint64_t value, unsigned size);
    void put_unsigned_leb(uint64_t value);
    void put_signed_leb(int64_t value);
    /// Up to the first NUL, if there is one, and then a NUL.
    void put_string(std::string_view text);
    void put_reference(Relocation::Kind kind, Place target);
    void pad_to(uint32_t boundary, uint8_t filler = 0);
    void patch_word(uint32_t offset, uint32_t value);
};

/// Something that has a name in the symbol table.
struct PlacedSymbol {
    Symbol symbol;
    Place place;
    uint32_t size = 0;
};

/// A run of sections that the kernel maps together.
struct LoadSegment {
    SectionId first;
    SectionId last;
    uint32_t flags;
};

struct Image {
    Section& operator[](SectionId id) { return sections[static_cast<unsigned>(id)]; }
    const Section& operator[](SectionId id) const { return sections[static_cast<unsigned>(id)]; }

    uint64_t address_of(Place place) const { return (*this)[place.section].address + place.offset; }
    const FunctionCode& code_of(Symbol symbol) const {
        return symbol.kind == Symbol::Kind::Routine ? routines[symbol.index] : functions[symbol.index];
    }

    std::array<Section, kSectionCount> sections;
    std::vector<FunctionCode> functions;
    std::array<FunctionCode, kRoutineCount> routines;
    std::vector<PlacedSymbol> code;  ///< In order of address; the start-up code is first.
    std::vector<PlacedSymbol> data;
    std::vector<LoadSegment> segments;  ///< Only in an executable.
};

constexpr uint64_t kLoadAddress = 0x400000;
constexpr uint64_t kPageBytes = 4096;

/// Gives each section its place in the file and, in an executable, in memory. Then it applies the fixups, leaving in an
/// object file those that only the C linker can. False if the program is too large for 32-bit addresses.
bool settle_addresses(Image& image, bool object_file);

}  // namespace tenon::x64
