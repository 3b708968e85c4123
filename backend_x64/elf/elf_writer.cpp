// The file is the ELF header, an executable's program headers, the image's sections, and then what describes those:
// symbols, an object file's relocations, and the section headers.
#include "backend_x64/elf/elf_writer.h"

#include <elf.h>

#include <cstring>
#include <span>
#include <string>

#include "backend_x64/emitter/names.h"

namespace tenon::x64 {
namespace {

class StringTable {
public:
    uint32_t add(std::string_view text) {
        const auto offset = static_cast<uint32_t>(bytes_.size());
        bytes_.append(text).push_back('\0');
        return offset;
    }
    std::span<const char> bytes() const { return bytes_; }

private:
    std::string bytes_ = std::string(1, '\0');
};

uint32_t relocation_type(const Fixup& fixup) {
    switch (fixup.kind) {
    case Relocation::Kind::Absolute: return R_X86_64_32;
    case Relocation::Kind::Pointer: return R_X86_64_64;
    case Relocation::Kind::GotEntry: return R_X86_64_GOTPCREL;
    default: return fixup.target.section == SectionId::Extern ? R_X86_64_PLT32 : R_X86_64_PC32;
    }
}

class ElfWriter {
public:
    ElfWriter(const Image& image, const Module& module, const CompileOptions& options)
        : image_(image), module_(module), options_(options) {}

    std::vector<uint8_t> write() {
        number_sections();
        if (options_.object_file || !options_.strip) collect_symbols();
        file_.reserve(estimated_size());
        file_.resize(sizeof(Elf64_Ehdr));
        if (!options_.object_file) write_program_headers();
        write_sections();
        if (!symbols_.empty()) write_symbols_and_relocations();
        write_section_headers();
        write_file_header();
        return std::move(file_);
    }

private:
    uint16_t& index_of(SectionId section) { return section_indices_[static_cast<unsigned>(section)]; }

    template <typename Visit>
    void for_each_section(const Visit& visit) {
        for (unsigned id = 0; id < kSectionCount; ++id) {
            if (image_.sections[id].size() > 0) visit(static_cast<SectionId>(id), image_.sections[id]);
        }
    }

    /// Gives the offset in the file.
    template <typename Item>
    uint64_t append(std::span<const Item> items) {
        file_.resize((file_.size() + alignof(Item) - 1) / alignof(Item) * alignof(Item));
        const uint64_t offset = file_.size();
        const auto* bytes = reinterpret_cast<const uint8_t*>(items.data());
        file_.insert(file_.end(), bytes, bytes + items.size_bytes());
        return offset;
    }

    /// Appends a section that is not loaded.
    template <typename Item>
    Elf64_Shdr& add_table(std::string_view name, uint32_t type, std::span<const Item> items) {
        return headers_.emplace_back(Elf64_Shdr{.sh_name = section_names_.add(name),
                                                .sh_type = type,
                                                .sh_offset = append(items),
                                                .sh_size = items.size_bytes(),
                                                .sh_addralign = alignof(Item),
                                                .sh_entsize = sizeof(Item) > 1 ? sizeof(Item) : 0});
    }

    size_t estimated_size() const {
        const Section& last = image_.sections.back();
        return last.file_offset + last.size() + symbols_.size() * sizeof(Elf64_Sym) + symbol_names_.bytes().size() +
               kPageBytes;
    }

    void number_sections() {
        uint16_t next = 1;
        for_each_section([&](SectionId id, const Section&) { index_of(id) = next++; });
    }

    // Symbols. ELF wants the local ones first.

    void collect_symbols() {
        symbols_.emplace_back();
        if (options_.object_file) {
            // Relocations name these, and the one for a section has the same index as its header.
            for_each_section([&](SectionId id, const Section&) {
                symbols_.push_back({.st_info = ELF64_ST_INFO(STB_LOCAL, STT_SECTION), .st_shndx = index_of(id)});
            });
        }
        if (!options_.strip) {
            for (const PlacedSymbol& placed : image_.code) {
                if (!is_global(placed.symbol)) add_symbol(placed, STB_LOCAL, STT_FUNC);
            }
            for (const PlacedSymbol& placed : image_.data) add_symbol(placed, STB_LOCAL, STT_OBJECT);
        }
        first_global_ = static_cast<uint32_t>(symbols_.size());
        for (const PlacedSymbol& placed : image_.code) {
            if (is_global(placed.symbol)) add_symbol(placed, STB_GLOBAL, STT_FUNC);
        }
        if (options_.object_file) add_extern_symbols();
    }

    bool is_process_start(Symbol symbol) const { return symbol == Symbol::of(Routine::Start) && !options_.object_file; }

    bool is_global(Symbol symbol) const {
        if (symbol.kind != Symbol::Kind::Function) return is_process_start(symbol);
        return module_.functions[symbol.index].linkage == Linkage::Export;
    }

    void add_symbol(const PlacedSymbol& placed, int binding, int type) {
        const std::string_view name = is_process_start(placed.symbol) ? "_start" : linker_name(module_, placed.symbol);
        symbols_.push_back({.st_name = symbol_names_.add(name),
                            .st_info = static_cast<uint8_t>(ELF64_ST_INFO(binding, type)),
                            .st_shndx = index_of(placed.place.section),
                            .st_value = image_.address_of(placed.place),
                            .st_size = placed.size});
    }

    void add_extern_symbols() {
        extern_symbols_.resize(module_.functions.size());
        for (const Section& section : image_.sections) {
            for (const Fixup& fixup : section.fixups) {
                if (fixup.target.section != SectionId::Extern || extern_symbols_[fixup.target.offset] != 0) continue;
                extern_symbols_[fixup.target.offset] = static_cast<uint32_t>(symbols_.size());
                symbols_.push_back({.st_name = symbol_names_.add(module_.functions[fixup.target.offset].name),
                                    .st_info = ELF64_ST_INFO(STB_GLOBAL, STT_NOTYPE)});
            }
        }
    }

    // The parts of the file, in order.

    void write_program_headers() {
        std::vector<Elf64_Phdr> headers;
        for (const LoadSegment& segment : image_.segments) {
            const Section& first = image_[segment.first];
            const Section& last = image_[segment.last];
            const uint64_t offset = headers.empty() ? 0 : first.file_offset;  // The first one maps the headers too.
            const uint64_t address = first.address - (first.file_offset - offset);
            const uint64_t file_bytes = last.file_offset + last.bytes.size() - offset;
            headers.push_back({PT_LOAD, segment.flags, offset, address, address, file_bytes,
                               file_bytes + last.zero_bytes, kPageBytes});
        }
        headers.push_back({.p_type = PT_GNU_STACK, .p_flags = PF_R | PF_W, .p_align = 16});
        append<Elf64_Phdr>(headers);
    }

    void write_sections() {
        headers_.emplace_back();
        for_each_section([&](SectionId id, const Section& section) {
            const SectionTraits& traits = describe(id);
            file_.resize(section.file_offset);
            headers_.push_back({.sh_name = section_names_.add(traits.name),
                                .sh_type = traits.type,
                                .sh_flags = traits.flags,
                                .sh_addr = section.address,
                                .sh_offset = append<uint8_t>(section.bytes),
                                .sh_size = section.size(),
                                .sh_addralign = section.alignment});
        });
        // Without this empty section, the C linker would give the program an executable stack.
        if (options_.object_file) add_table<char>(".note.GNU-stack", SHT_PROGBITS, {});
    }

    void write_symbols_and_relocations() {
        const auto symbol_table = static_cast<uint32_t>(headers_.size());
        Elf64_Shdr& symbols = add_table<Elf64_Sym>(".symtab", SHT_SYMTAB, symbols_);
        symbols.sh_link = symbol_table + 1;
        symbols.sh_info = first_global_;
        add_table(".strtab", SHT_STRTAB, symbol_names_.bytes());

        for_each_section([&](SectionId id, const Section& section) {
            if (section.fixups.empty()) return;
            std::vector<Elf64_Rela> relocations;
            relocations.reserve(section.fixups.size());
            for (const Fixup& fixup : section.fixups) relocations.push_back(relocation_for(fixup));
            Elf64_Shdr& table = add_table<Elf64_Rela>(".rela" + std::string(describe(id).name), SHT_RELA, relocations);
            table.sh_flags = SHF_INFO_LINK;
            table.sh_link = symbol_table;
            table.sh_info = index_of(id);
        });
    }

    Elf64_Rela relocation_for(const Fixup& fixup) {
        const bool is_extern = fixup.target.section == SectionId::Extern;
        const uint64_t symbol = is_extern ? extern_symbols_[fixup.target.offset] : index_of(fixup.target.section);
        const int64_t addend = int64_t{fixup.addend} + (is_extern ? 0 : fixup.target.offset);
        return {fixup.offset, ELF64_R_INFO(symbol, relocation_type(fixup)), addend};
    }

    void write_section_headers() {
        const uint32_t name = section_names_.add(".shstrtab");
        const std::span<const char> names = section_names_.bytes();
        headers_.push_back({.sh_name = name,
                            .sh_type = SHT_STRTAB,
                            .sh_offset = append(names),
                            .sh_size = names.size(),
                            .sh_addralign = 1});
        section_headers_offset_ = append<Elf64_Shdr>(headers_);
    }

    void write_file_header() {
        Elf64_Ehdr header = {
            .e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT, ELFOSABI_SYSV},
            .e_type = ET_REL,
            .e_machine = EM_X86_64,
            .e_version = EV_CURRENT,
            .e_shoff = section_headers_offset_,
            .e_ehsize = sizeof(Elf64_Ehdr),
            .e_shentsize = sizeof(Elf64_Shdr),
            .e_shnum = static_cast<uint16_t>(headers_.size()),
            .e_shstrndx = static_cast<uint16_t>(headers_.size() - 1),
        };
        if (!options_.object_file) {
            header.e_type = ET_EXEC;
            header.e_entry = image_.address_of(image_.code.front().place);
            header.e_phoff = sizeof(Elf64_Ehdr);
            header.e_phentsize = sizeof(Elf64_Phdr);
            header.e_phnum = static_cast<uint16_t>(image_.segments.size() + 1);
        }
        std::memcpy(file_.data(), &header, sizeof header);
    }

    const Image& image_;
    const Module& module_;
    const CompileOptions& options_;
    std::vector<uint8_t> file_;
    std::array<uint16_t, kSectionCount> section_indices_{};
    std::vector<Elf64_Shdr> headers_;
    uint64_t section_headers_offset_ = 0;
    StringTable section_names_;
    std::vector<Elf64_Sym> symbols_;
    StringTable symbol_names_;
    uint32_t first_global_ = 0;
    std::vector<uint32_t> extern_symbols_;  ///< By `FunctionId`.
};

}  // namespace

std::vector<uint8_t> write_elf(const Image& image, const Module& module, const CompileOptions& options) {
    return ElfWriter(image, module, options).write();
}

}  // namespace tenon::x64
