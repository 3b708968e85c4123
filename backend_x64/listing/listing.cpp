// The emitter and the linker wrote each line as they wrote its bytes. This puts the lines in order, adds the source
// and the directives that the GNU assembler needs around them, and reads each instruction's bytes from the image.
#include "backend_x64/listing/listing.h"

#include <elf.h>

#include <algorithm>

#include "backend_x64/emitter/names.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

using Kind = ListingLine::Kind;

constexpr size_t kMaxSourceCharacters = 160;

std::string section_directive(SectionId id) {
    const SectionTraits& traits = describe(id);
    const std::string_view flags = (traits.flags & SHF_EXECINSTR) != 0 ? "ax"
                                   : (traits.flags & SHF_WRITE) != 0   ? "aw"
                                                                       : "a";
    return concat(".section ", traits.name, ", \"", flags, '"');
}

class ListingWriter {
public:
    ListingWriter(const Image& image, const Module& module, const CompileOptions& options)
        : image_(image), module_(module), options_(options) {
        for (const SourceFile& file : module.files) sources_.emplace_back(file.text);
    }

    Listing write() {
        write_c_names();
        add(Kind::Directive, ".intel_syntax noprefix");
        add(Kind::Directive, section_directive(SectionId::Text));
        if (!options_.object_file) {
            add(Kind::Directive, ".globl _start");
            add(Kind::Label, "_start:");
        }
        for (const PlacedSymbol& placed : image_.code) write_code(placed);
        for (unsigned id = 0; id < kSectionCount; ++id) {
            const std::vector<CodeLine>& lines = image_.sections[id].lines;
            if (!lines.empty()) add(Kind::Directive, section_directive(static_cast<SectionId>(id)));
            for (const CodeLine& line : lines) add(line.kind, line.text);
        }
        add(Kind::Directive, ".section .note.GNU-stack, \"\", @progbits");
        return std::move(listing_);
    }

private:
    ListingLine& add(Kind kind, std::string text) {
        return listing_.emplace_back(ListingLine{kind, std::move(text), function_});
    }

    /// These come before the switch to Intel syntax, in which some names of C functions would be keywords.
    void write_c_names() {
        for (FunctionId id = 0; id < module_.functions.size(); ++id) {
            const Function& function = module_.functions[id];
            if (function.linkage == Linkage::Internal) continue;
            const std::string name = assembler_string(function.name);
            const std::string label = symbol_label(module_, Symbol::function(id));
            if (function.linkage == Linkage::Extern) {
                add(Kind::Directive, concat(".set ", label, ", ", name));
            } else if (options_.object_file) {
                add(Kind::Directive, ".globl " + name);
                add(Kind::Directive, concat(".set ", name, ", ", label));
            }
        }
    }

    void write_code(const PlacedSymbol& placed) {
        const FunctionCode& code = image_.code_of(placed.symbol);
        const std::string label = symbol_label(module_, placed.symbol);
        function_ = placed.symbol.kind == Symbol::Kind::Function ? placed.symbol.index : kNone;
        shown_source_ = {};
        if (code.alignment > 1) add(Kind::Directive, concat(".balign ", code.alignment, ", 0xcc"));
        add(Kind::Directive, concat(".type ", label, ", @function"));
        add(Kind::Label, label + ":").position =
            function_ == kNone ? SourcePosition{} : module_.functions[function_].position;

        const uint8_t* bytes = &image_[placed.place.section].bytes[placed.place.offset];
        for (size_t i = 0; i < code.lines.size(); ++i) {
            const CodeLine& from = code.lines[i];
            if (from.kind == Kind::Instruction || from.kind == Kind::Comment) show_source(from);
            ListingLine& line = add_for(from, from.kind, from.text);
            // Whatever has bytes has a line, so they reach as far as the next line.
            const uint32_t end = i + 1 < code.lines.size() ? code.lines[i + 1].offset : placed.size;
            line.address = image_.address_of(placed.place + from.offset);
            if (from.kind == Kind::Instruction) line.bytes.assign(bytes + from.offset, bytes + end);
        }
        add(Kind::Directive, concat(".size ", label, ", . - ", label));
        function_ = kNone;
    }

    ListingLine& add_for(const CodeLine& origin, Kind kind, std::string text) {
        ListingLine& line = add(kind, std::move(text));
        line.position = origin.position;
        line.ir_instruction = origin.ir_instruction;
        return line;
    }

    void show_source(const CodeLine& origin) {
        const SourcePosition position = origin.position;
        if (position.line == 0 || position.file >= sources_.size()) return;
        if (position.line == shown_source_.line && position.file == shown_source_.file) return;
        shown_source_ = position;
        const std::string_view path = module_.files[position.file].path;
        std::string_view text = sources_[position.file].line(position.line).substr(0, 8 * kMaxSourceCharacters);
        text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
        add_for(origin, Kind::Comment,
                concat(escape_controls(path.substr(path.rfind('/') + 1)), ':', position.line, text.empty() ? "" : ": ",
                       escape_controls(abbreviate(text, kMaxSourceCharacters))));
    }

    const Image& image_;
    const Module& module_;
    const CompileOptions& options_;
    std::vector<LineIndex> sources_;
    Listing listing_;
    FunctionId function_ = kNone;
    SourcePosition shown_source_;
};

void append_encoding(std::string& text, const ListingLine& line) {
    constexpr size_t kCommentColumn = 48;
    text.append(kCommentColumn - std::min(line.text.size(), kCommentColumn - 1), ' ');
    append_all(text, "# ", hexadecimal(line.address, 6), ':');
    for (const uint8_t byte : line.bytes) append_all(text, ' ', hexadecimal(byte, 2));
}

}  // namespace

Listing list_image(const Image& image, const Module& module, const CompileOptions& options) {
    return ListingWriter(image, module, options).write();
}

std::string listing_text(const Listing& listing, bool with_bytes) {
    std::string text;
    for (const ListingLine& line : listing) {
        // Indented, because to the assembler `# 12 "file"` in the first column is no comment.
        append_all(text, line.kind == Kind::Label ? "" : line.kind == Kind::Comment ? "    # " : "    ", line.text);
        if (with_bytes && line.kind == Kind::Instruction) append_encoding(text, line);
        text += line.kind == Kind::Directive && line.text.starts_with(".size") ? "\n\n" : "\n";
    }
    return text;
}

}  // namespace tenon::x64
