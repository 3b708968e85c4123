#include "backend_x64/link/image.h"

#include <elf.h>

#include <algorithm>
#include <cstring>

namespace tenon::x64 {
namespace {

constexpr std::array<LoadSegment, 4> kSegments = {{
    {SectionId::Text, SectionId::Text, PF_R | PF_X},
    {SectionId::ReadOnly, SectionId::ReadOnly, PF_R},
    {SectionId::Data, SectionId::Bss, PF_R | PF_W},
    {SectionId::BacktraceText, SectionId::BacktraceData, PF_R | PF_X},
}};

constexpr uint64_t round_up(uint64_t value, uint64_t boundary) { return (value + boundary - 1) / boundary * boundary; }

void assign_file_offsets(Image& image, bool object_file) {
    // There is room for every segment's header and the stack's, used or not, so that the code starts at a fixed place.
    uint64_t offset = sizeof(Elf64_Ehdr) + (object_file ? 0 : (kSegments.size() + 1) * sizeof(Elf64_Phdr));
    for (Section& section : image.sections) {
        section.file_offset = round_up(offset, section.alignment);
        offset = section.file_offset + section.bytes.size();
    }
}

/// A segment starts on a new page of memory, but the file needs no padding for that: the kernel asks only that the
/// address and the file offset agree within the page. Gives the end of the last segment.
uint64_t assign_addresses(Image& image) {
    uint64_t end = kLoadAddress;
    for (const LoadSegment& segment : kSegments) {
        Section& first = image[segment.first];
        Section& last = image[segment.last];
        if (first.size() == 0 && last.size() == 0) continue;
        first.address = round_up(end, kPageBytes) + first.file_offset % kPageBytes;
        last.address = first.address + (last.file_offset - first.file_offset);
        end = last.address + last.size();
        image.segments.push_back(segment);
    }
    return end;
}

bool is_relative(Relocation::Kind kind) { return kind == Relocation::Kind::Relative || kind == Relocation::Kind::Call; }

void apply(const Image& image, Section& section, const Fixup& fixup) {
    uint64_t value = image.address_of(fixup.target) + fixup.addend;
    if (is_relative(fixup.kind)) value -= section.address + fixup.offset;
    if (fixup.kind == Relocation::Kind::Pointer) {
        std::memcpy(&section.bytes[fixup.offset], &value, sizeof value);
    } else {
        section.patch_word(fixup.offset, static_cast<uint32_t>(value));
    }
}

}  // namespace

const SectionTraits& describe(SectionId section) {
    constexpr uint32_t kWritable = SHF_ALLOC | SHF_WRITE;
    static constexpr std::array<SectionTraits, kSectionCount> kTraits = {{
        {".text", SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR},
        {".rodata", SHT_PROGBITS, SHF_ALLOC},
        {".data.rel.ro", SHT_PROGBITS, kWritable},
        // The priority puts the top level before the C program's own constructors, and the flush after its destructors.
        {".init_array.00100", SHT_INIT_ARRAY, kWritable},
        {".fini_array.00100", SHT_FINI_ARRAY, kWritable},
        {".data", SHT_PROGBITS, kWritable},
        {".bss", SHT_NOBITS, kWritable},
        {".text.backtrace", SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR},
        {".rodata.backtrace", SHT_PROGBITS, SHF_ALLOC},
        {".eh_frame", SHT_PROGBITS, SHF_ALLOC},
        {".debug_frame", SHT_PROGBITS, 0},
        {".debug_info", SHT_PROGBITS, 0},
        {".debug_abbrev", SHT_PROGBITS, 0},
        {".debug_line", SHT_PROGBITS, 0},
        {".debug_ranges", SHT_PROGBITS, 0},
    }};
    return kTraits[static_cast<unsigned>(section)];
}

void Section::put_integer(uint64_t value, unsigned size) {
    for (unsigned byte = 0; byte < size; ++byte) put_byte(static_cast<uint8_t>(value >> (8 * byte)));
}

void Section::put_unsigned_leb(uint64_t value) {
    for (; value >= 0x80; value >>= 7) put_byte(static_cast<uint8_t>(value | 0x80));
    put_byte(static_cast<uint8_t>(value));
}

void Section::put_signed_leb(int64_t value) {
    for (; value < -0x40 || value >= 0x40; value >>= 7) put_byte(static_cast<uint8_t>(value | 0x80));
    put_byte(static_cast<uint8_t>(value & 0x7f));
}

void Section::put_string(std::string_view text) {
    bytes.insert(bytes.end(), text.begin(), std::find(text.begin(), text.end(), '\0'));
    put_byte(0);
}

void Section::put_reference(Relocation::Kind kind, Place target) {
    fixups.push_back({size(), kind, target});
    put_integer(0, kind == Relocation::Kind::Pointer ? 8 : 4);
}

void Section::pad_to(uint32_t boundary, uint8_t filler) {
    alignment = std::max(alignment, boundary);
    bytes.resize(round_up(bytes.size(), boundary), filler);
}

void Section::patch_word(uint32_t offset, uint32_t value) { std::memcpy(&bytes[offset], &value, sizeof value); }

bool settle_addresses(Image& image, bool object_file) {
    assign_file_offsets(image, object_file);
    if (!object_file && assign_addresses(image) > INT32_MAX - (1U << 28)) return false;
    for (Section& section : image.sections) {
        std::erase_if(section.fixups, [&](const Fixup& fixup) {
            const bool is_known =
                !object_file || (is_relative(fixup.kind) && fixup.target.section != SectionId::Extern &&
                                 &image[fixup.target.section] == &section);
            if (is_known) apply(image, section, fixup);
            return is_known;
        });
    }
    return true;
}

}  // namespace tenon::x64
