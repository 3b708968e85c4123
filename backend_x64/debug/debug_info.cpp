// The whole module is one compilation unit, which claims to be C so that debuggers evaluate `p->x` and `a[1]`. Under it
// are the types, the globals, and the functions with their variables (at -O0) or their inlined calls (at -O2).
#include <algorithm>
#include <string_view>
#include <unordered_set>

#include "backend_x64/debug/dwarf.h"
#include "backend_x64/debug/entry_writer.h"
#include "backend_x64/debug/locals.h"

namespace tenon::x64 {
namespace {

enum LocationOp : uint8_t {
    kAddress = 0x03,
    kDereference = 0x06,
    kPlusConstant = 0x23,
    kFromFrameBase = 0x91,
    kCfa = 0x9c
};
enum Encoding : uint8_t { kFloat = 4, kSigned = 5, kUnsigned = 7, kUnsignedCharacter = 8 };
constexpr uint8_t kLanguageC99 = 0x0c;
constexpr uint8_t kWasInlined = 1;

Encoding encoding_of(Type type) {
    if (type == Type::F64) return kFloat;
    if (type == Type::U8) return kUnsignedCharacter;  // So that a pointer to bytes shows as a string.
    return is_signed(type) ? kSigned : kUnsigned;
}

Section location_of(const DebugLocal& local) {
    Section operations;
    operations.put_byte(kFromFrameBase);
    operations.put_signed_leb(local.frame_offset);
    if (local.level > 0) {
        operations.bytes.insert(operations.bytes.end(), local.level, kDereference);
        operations.put_byte(kPlusConstant);
        operations.put_unsigned_leb(local.environment_offset);
    }
    if (local.name->by_reference) operations.put_byte(kDereference);
    return operations;
}

/// For each inline site, the code that comes from it or from the sites inside it.
std::vector<std::vector<CodeRange>> inlined_ranges(const FunctionCode& code) {
    std::vector<std::vector<CodeRange>> ranges(code.inline_sites.size());
    for (size_t i = 0; i < code.line_rows.size(); ++i) {
        const uint32_t begin = code.line_rows[i].offset;
        const auto end =
            static_cast<uint32_t>(i + 1 < code.line_rows.size() ? code.line_rows[i + 1].offset : code.bytes.size());
        if (begin == end) continue;
        for (uint32_t site = code.line_rows[i].inline_site; site != kNone; site = code.inline_sites[site].parent) {
            if (ranges[site].empty() || ranges[site].back().end != begin) ranges[site].push_back({begin, end});
            ranges[site].back().end = end;
        }
    }
    return ranges;
}

class DebugInfoWriter {
public:
    DebugInfoWriter(Image& image, const VerifiedModule& module)
        : image_(image),
          module_(module),
          out_(image),
          first_scalar_(out_.reserve_ids(kTypeCount)),
          first_type_(out_.reserve_ids(module->debug_types.size())),
          abstract_functions_(module->functions.size(), kNone) {}

    void write(const CompileOptions& options) {
        Section& info = image_[SectionId::DebugInfo];
        const LengthPrefix length(info);
        info.put_integer(kDwarfVersion, 2);
        info.put_reference(Relocation::Kind::Absolute, {SectionId::DebugAbbrev, 0});
        info.put_byte(8);  // The size of an address.

        open_unit(options);
        write_types();
        for (const PlacedSymbol& placed : image_.data) {
            if (placed.symbol.kind == Symbol::Kind::Global) write_global(placed);
        }
        write_abstract_functions();
        for (const PlacedSymbol& placed : image_.code) {
            if (placed.symbol.kind == Symbol::Kind::Function) write_function(placed);
        }
        out_.close_children();
        out_.finish();
    }

private:
    void open_unit(const CompileOptions& options) {
        const uint32_t main_file = module_->functions[module_->entry].position.file;
        out_.open(Tag::CompileUnit)
            .string(Attribute::Producer, "Tenon")
            .number(Attribute::Language, kLanguageC99)
            .string(Attribute::Name, main_file < module_->files.size() ? module_->files[main_file].path : "<unnamed>")
            .string(Attribute::CompilationDirectory, options.directory.empty() ? "." : options.directory)
            .code_range({SectionId::Text, 0}, image_[SectionId::Text].size())
            .section_offset(Attribute::StatementList, {SectionId::DebugLine, 0})
            .open_children();
    }

    // Types.

    /// The source's type if the front end gave one, and otherwise the IR's.
    EntryId type_entry(DebugTypeId debug_type, Type fallback = Type::Void) const {
        if (debug_type != kNone) return first_type_ + debug_type;
        return fallback == Type::Void ? kNone : first_scalar_ + static_cast<unsigned>(fallback);
    }

    void write_types() {
        for (unsigned index = 1; index < kTypeCount; ++index) {
            write_scalar(first_scalar_ + index, static_cast<Type>(index), name_of(static_cast<Type>(index)));
        }
        for (DebugTypeId id = 0; id < module_->debug_types.size(); ++id) {
            const DebugType& type = module_->debug_types[id];
            switch (type.kind) {
            case DebugType::Kind::Scalar: write_scalar(first_type_ + id, type.scalar, type.name); break;
            case DebugType::Kind::Pointer: write_pointer(first_type_ + id, type_entry(type.element)); break;
            case DebugType::Kind::Array:
                write_array(first_type_ + id, type_entry(type.element, Type::U8), type.size);
                break;
            case DebugType::Kind::Struct: write_struct(first_type_ + id, type); break;
            }
        }
    }

    void write_scalar(EntryId id, Type type, std::string_view name) {
        if (type == Type::Ptr) return write_pointer(id, kNone);
        out_.open(Tag::BaseType, id)
            .string(Attribute::Name, name)
            .number(Attribute::ByteSize, size_of(type))
            .number(Attribute::Encoding, encoding_of(type))
            .close();
    }

    void write_pointer(EntryId id, EntryId target) {
        out_.open(Tag::PointerType, id).number(Attribute::ByteSize, 8).reference(Attribute::Type, target).close();
    }

    void write_array(EntryId id, EntryId element, uint64_t count) {
        out_.open(Tag::ArrayType, id).reference(Attribute::Type, element).open_children();
        out_.open(Tag::SubrangeType).number(Attribute::Count, count).close();
        out_.close_children();
    }

    /// The type definition lets a user write `Point` for `struct Point`.
    void write_struct(EntryId id, const DebugType& type) {
        const EntryId structure = out_.reserve_ids(1);
        out_.open(Tag::Typedef, id).string(Attribute::Name, type.name).reference(Attribute::Type, structure).close();
        out_.open(Tag::StructureType, structure)
            .string(Attribute::Name, type.name)
            .number(Attribute::ByteSize, type.size);
        if (type.fields.empty()) return out_.close();
        out_.open_children();
        for (const DebugType::Field& field : type.fields) {
            out_.open(Tag::Member)
                .string(Attribute::Name, field.name)
                .reference(Attribute::Type, type_entry(field.type, Type::U8))
                .number(Attribute::MemberLocation, field.offset)
                .close();
        }
        out_.close_children();
    }

    void write_global(const PlacedSymbol& placed) {
        const Global& global = module_->globals[placed.symbol.index];
        if (global.name.empty()) return;
        EntryId type = type_entry(global.debug_type, global.size == 8 ? Type::I64 : Type::Void);
        if (type == kNone) {
            type = out_.reserve_ids(1);
            write_array(type, type_entry(kNone, Type::U8), global.size);
        }
        Section location;
        location.put_byte(kAddress);
        location.put_reference(Relocation::Kind::Pointer, placed.place);
        out_.open(Tag::Variable)
            .string(Attribute::Name, global.name)
            .reference(Attribute::Type, type)
            .expression(Attribute::Location, location)
            .close();
        global_names_.insert(global.name);
    }

    // Functions.

    bool is_known(SourcePosition position) const { return position.line != 0 && position.file < module_->files.size(); }

    void describe_function(const Function& function) {
        out_.string(Attribute::Name, function.name)
            .flag(Attribute::Prototyped)
            .reference(Attribute::Type, type_entry(function.result_debug_type, function.signature.result));
        if (is_known(function.position)) {
            out_.number(Attribute::DeclarationFile, function.position.file + 1)
                .number(Attribute::DeclarationLine, function.position.line);
        }
    }

    /// The entries that inlined calls refer to for the name of their function.
    void write_abstract_functions() {
        for (const PlacedSymbol& placed : image_.code) {
            for (const InlineSite& site : image_.code_of(placed.symbol).inline_sites) {
                if (abstract_functions_[site.callee] != kNone) continue;
                abstract_functions_[site.callee] = out_.reserve_ids(1);
                out_.open(Tag::Subprogram, abstract_functions_[site.callee]);
                describe_function(module_->functions[site.callee]);
                out_.number(Attribute::Inline, kWasInlined).close();
            }
        }
    }

    void write_function(const PlacedSymbol& placed) {
        const FunctionId id = placed.symbol.index;
        const Function& function = module_->functions[id];
        const FunctionCode& code = image_.code_of(placed.symbol);
        const DebugLocals locals(module_, nesting_, id, code);
        const std::vector<std::vector<CodeRange>> ranges = inlined_ranges(code);

        Section frame_base;
        frame_base.put_byte(kCfa);
        out_.open(Tag::Subprogram);
        describe_function(function);
        if (function.linkage == Linkage::Export) out_.flag(Attribute::External);
        // In an object file the C program has a `main` of its own.
        if (id == module_->entry && image_[SectionId::InitArray].size() == 0) out_.flag(Attribute::MainSubprogram);
        out_.code_range(placed.place, placed.size).expression(Attribute::FrameBase, frame_base);
        const bool has_inlined_code =
            std::any_of(ranges.begin(), ranges.end(), [](const auto& of_site) { return !of_site.empty(); });
        if (locals.all().empty() && !has_inlined_code) return out_.close();

        out_.open_children();
        write_locals(placed.place, locals);
        write_inlined_calls(placed.place, code.inline_sites, ranges);
        out_.close_children();
    }

    /// Each variable comes into scope at a point of its own, but a block for each would nest thousands deep. So those
    /// that end together share a block, as in C, unless that would hide another of the same name too early.
    void write_locals(Place start, const DebugLocals& locals) {
        std::unordered_set<std::string_view> names;
        std::vector<uint32_t> block_ends = {locals.instruction_count()};
        const auto close_blocks = [&](uint32_t instruction) {
            for (; block_ends.size() > 1 && block_ends.back() <= instruction; block_ends.pop_back())
                out_.close_children();
        };
        for (const DebugLocal& local : locals.all()) {
            close_blocks(local.scope_begin);
            const uint32_t end = std::min(local.scope_end, block_ends.back());
            const bool may_hide = !names.insert(local.name->text).second || global_names_.contains(local.name->text);
            if (end < block_ends.back() || (may_hide && local.scope_begin > 0)) {
                const std::vector<CodeRange> ranges = locals.code_of(local.scope_begin, end);
                if (ranges.empty()) continue;
                out_.open(Tag::LexicalBlock);
                describe_code(start, ranges);
                out_.open_children();
                block_ends.push_back(end);
            }
            out_.open(local.parameter != kNone ? Tag::FormalParameter : Tag::Variable)
                .string(Attribute::Name, local.name->text)
                .reference(Attribute::Type, type_entry(local.name->debug_type, local.type))
                .expression(Attribute::Location, location_of(local))
                .close();
        }
        close_blocks(kNone);
    }

    void write_inlined_calls(Place start, const std::vector<InlineSite>& sites,
                             const std::vector<std::vector<CodeRange>>& ranges) {
        constexpr uint32_t kEndOfChildren = kNone;
        std::vector<std::vector<uint32_t>> children(sites.size());
        std::vector<uint32_t> work;
        for (auto site = static_cast<uint32_t>(sites.size()); site-- > 0;) {
            if (!ranges[site].empty())
                (sites[site].parent == kNone ? work : children[sites[site].parent]).push_back(site);
        }
        while (!work.empty()) {
            const uint32_t site = work.back();
            work.pop_back();
            if (site == kEndOfChildren) {
                out_.close_children();
                continue;
            }
            open_inlined_call(start, sites[site], ranges[site]);
            if (children[site].empty()) {
                out_.close();
                continue;
            }
            out_.open_children();
            work.push_back(kEndOfChildren);
            work.insert(work.end(), children[site].begin(), children[site].end());
        }
    }

    void open_inlined_call(Place start, const InlineSite& site, const std::vector<CodeRange>& ranges) {
        out_.open(Tag::InlinedSubroutine).reference(Attribute::AbstractOrigin, abstract_functions_[site.callee]);
        if (is_known(site.call_position)) {
            out_.number(Attribute::CallFile, site.call_position.file + 1)
                .number(Attribute::CallLine, site.call_position.line)
                .number(Attribute::CallColumn, site.call_position.column);
        }
        describe_code(start, ranges);
    }

    void describe_code(Place start, const std::vector<CodeRange>& ranges) {
        if (ranges.size() == 1) {
            out_.code_range(start + ranges[0].begin, ranges[0].end - ranges[0].begin);
            return;
        }
        // These count from the start of the unit, and a pair of zeroes ends them.
        Section& list = image_[SectionId::DebugRanges];
        out_.section_offset(Attribute::Ranges, {SectionId::DebugRanges, list.size()});
        for (const CodeRange& range : ranges) {
            list.put_integer(start.offset + range.begin, 8);
            list.put_integer(start.offset + range.end, 8);
        }
        list.bytes.resize(list.size() + 16);
    }

    Image& image_;
    const VerifiedModule& module_;
    Nesting nesting_{module_.module()};
    EntryWriter out_;
    EntryId first_scalar_;
    EntryId first_type_;
    std::vector<EntryId> abstract_functions_;
    std::unordered_set<std::string_view> global_names_;
};

}  // namespace

void write_debug_info(Image& image, const VerifiedModule& module, const CompileOptions& options) {
    DebugInfoWriter(image, module).write(options);
}

}  // namespace tenon::x64
