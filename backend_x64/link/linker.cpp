// Linking has three steps: follow relocations to find what is reachable, place it in sections, and turn each
// relocation into a fixup that names a place. Everything is placed in order of index, so the result does not depend on
// which thread compiled what.
#include "backend_x64/link/linker.h"

#include <algorithm>
#include <map>
#include <optional>

#include "backend_x64/emitter/names.h"
#include "backend_x64/link/data_writer.h"
#include "backend_x64/link/trap_tables.h"
#include "backend_x64/support/routines.h"
#include "backend_x64/support/stack.h"
#include "backend_x64/support/trap_format.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

using Kind = Symbol::Kind;

constexpr uint8_t kInt3 = 0xcc;

class Linker {
public:
    Linker(Emitter& emitter, std::vector<FunctionCode> functions)
        : emitter_(emitter), module_(emitter.context().module.module()), options_(emitter.context().options) {
        image_.functions = std::move(functions);
        entries_of(Kind::Function).resize(module_.functions.size());
        entries_of(Kind::Global).resize(module_.globals.size());
        entries_of(Kind::String).resize(module_.strings.size());
        entries_of(Kind::Routine).resize(kRoutineCount);
        entries_of(Kind::RuntimeData).resize(kRuntimeDataCount);
    }

    Result<Image> link() {
        find_reachable();
        if (bug_) return *bug_;
        place_code();
        place_runtime_data();
        place_strings();
        place_globals();
        if (options_.object_file) place_constructors();
        for (const PlacedSymbol& placed : image_.code) resolve(placed);
        for (const PendingPointer& pointer : pointers_) {
            image_[pointer.section].fixups[pointer.fixup].target = entry(pointer.target).place;
        }
        return std::move(image_);
    }

private:
    struct Entry {
        bool reached = false;
        Place place;
    };
    /// A pointer in data, whose target may not have been placed yet.
    struct PendingPointer {
        SectionId section;
        size_t fixup;
        Symbol target;
    };

    std::vector<Entry>& entries_of(Kind kind) { return entries_[static_cast<unsigned>(kind)]; }
    Entry& entry(Symbol symbol) { return entries_of(symbol.kind)[symbol.index]; }
    bool is_extern(Symbol symbol) const {
        return symbol.kind == Kind::Function && module_.functions[symbol.index].linkage == Linkage::Extern;
    }

    template <typename Visit>
    void for_each_reached(Kind kind, const Visit& visit) {
        const std::vector<Entry>& entries = entries_of(kind);
        for (uint32_t index = 0; index < entries.size(); ++index) {
            if (entries[index].reached) visit(Symbol{kind, index});
        }
    }

    // What is reachable.

    void find_reachable() {
        reach(Symbol::function(module_.entry));
        if (module_.flush_hook != kNone) reach(Symbol::function(module_.flush_hook));
        for (FunctionId id = 0; id < module_.functions.size(); ++id) {
            if (module_.functions[id].linkage == Linkage::Export) reach(Symbol::function(id));
        }
        follow_references();

        // Only now is it known what the routines have to do. They call no function that is not a root.
        needs_.arguments = entry(Symbol::of(RuntimeData::Arguments)).reached;
        reach(Symbol::of(Routine::Start));
        generate_routines();
        if (options_.debug_info && entry(Symbol::of(RuntimeData::BacktraceHook)).reached) {
            reach(Symbol::of(Routine::Backtrace));
            generate_routines();
        }
    }

    void reach(Symbol symbol) {
        if (symbol.kind == Kind::Literal || symbol.kind == Kind::JumpTable || entry(symbol).reached) return;
        entry(symbol).reached = true;
        (symbol.kind == Kind::Routine ? unwritten_routines_ : unvisited_).push_back(symbol);
    }

    void follow_references() {
        while (!unvisited_.empty()) {
            const Symbol symbol = unvisited_.back();
            unvisited_.pop_back();
            if (is_extern(symbol)) {
                entry(symbol).place = {SectionId::Extern, symbol.index};
            } else if (symbol.kind == Kind::Function) {
                needs_.large_stack |= image_.functions[symbol.index].needs_large_stack;
                needs_.signal_handler |= image_.functions[symbol.index].needs_signal_handler;
                follow_code(symbol);
            } else if (symbol.kind == Kind::Global) {
                for (const Global::Pointer& pointer : module_.globals[symbol.index].pointers) {
                    reach(Symbol::of(module_.constants[pointer.constant]));
                }
            }
        }
    }

    void generate_routines() {
        while (!unwritten_routines_.empty()) {
            const Symbol symbol = unwritten_routines_.back();
            unwritten_routines_.pop_back();
            image_.routines[symbol.index] = generate_routine(emitter_, static_cast<Routine>(symbol.index), needs_);
            follow_code(symbol);
        }
    }

    void follow_code(Symbol symbol) {
        const FunctionCode& code = image_.code_of(symbol);
        if (!bug_ && (!code.error.empty() || code.bytes.empty())) {
            bug_ = Diagnostic{Diagnostic::Severity::Bug, concat("in the code for ", linker_name(module_, symbol), ": ",
                                                                code.error.empty() ? "there is none" : code.error)};
        }
        for (const Relocation& relocation : code.relocations) reach(relocation.target);
    }

    // Placing.

    void place_code() {
        std::vector<Symbol> order = {Symbol::of(Routine::Start)};
        const auto add = [&](Symbol symbol) {
            if (symbol != order.front() && !is_extern(symbol)) order.push_back(symbol);
        };
        for_each_reached(Kind::Function, add);
        for_each_reached(Kind::Routine, add);

        size_t most_bytes = 0;
        size_t relocations = 0;
        for (const Symbol symbol : order) {
            most_bytes += image_.code_of(symbol).bytes.size() + image_.code_of(symbol).alignment;
            relocations += image_.code_of(symbol).relocations.size();
        }
        image_[SectionId::Text].bytes.reserve(most_bytes);
        image_[SectionId::Text].fixups.reserve(relocations);

        for (const Symbol symbol : order) {
            const FunctionCode& code = image_.code_of(symbol);
            const SectionId id = symbol == Symbol::of(Routine::Backtrace) ? SectionId::BacktraceText : SectionId::Text;
            Section& section = image_[id];
            section.pad_to(code.alignment, kInt3);
            entry(symbol).place = {id, section.size()};
            section.bytes.insert(section.bytes.end(), code.bytes.begin(), code.bytes.end());
            image_.code.push_back({symbol, entry(symbol).place, static_cast<uint32_t>(code.bytes.size())});
        }
    }

    DataWriter writer(SectionId section) { return {image_, section, emitter_.context().listing}; }
    SectionId constant_pointer_section() const {
        return options_.object_file ? SectionId::RelocatedReadOnly : SectionId::ReadOnly;
    }
    std::string label(Symbol symbol) const { return emitter_.context().listing ? symbol_label(module_, symbol) : ""; }

    /// If `symbol` is reachable, places it and has `fill` write its bytes.
    template <typename Fill>
    void place(Symbol symbol, SectionId section, uint32_t alignment, const Fill& fill) {
        if (!entry(symbol).reached) return;
        DataWriter out = writer(section);
        const Place start = entry(symbol).place = out.start(alignment, label(symbol));
        fill(out);
        if (symbol.kind != Kind::String) image_.data.push_back({symbol, start, out.here().offset - start.offset});
    }

    void write_pointer(DataWriter& out, Symbol target) {
        const SectionId section = out.here().section;
        pointers_.push_back({section, image_[section].fixups.size(), target});
        out.pointer({}, label(target));
    }

    void place_runtime_data() {
        const auto reserve = [&](RuntimeData data, uint32_t size) {
            place(Symbol::of(data), SectionId::Bss, 8, [&](DataWriter& out) { out.zeroes(size); });
        };
        reserve(RuntimeData::SignalStack, kSignalStackBytes);
        reserve(RuntimeData::TrapState, TrapStateLayout::kSize);
        reserve(RuntimeData::StackGuard, 8);
        reserve(RuntimeData::Arguments, 8);

        place(Symbol::of(RuntimeData::BacktraceHook), constant_pointer_section(), 8, [&](DataWriter& out) {
            options_.debug_info ? write_pointer(out, Symbol::of(Routine::Backtrace)) : out.word(0);
        });
        std::vector<uint32_t> path_texts;
        place(Symbol::of(RuntimeData::TrapTexts), SectionId::ReadOnly, 1,
              [&](DataWriter& out) { path_texts = write_trap_texts(out, image_, module_); });
        place(Symbol::of(RuntimeData::TrapTable), SectionId::ReadOnly, 1,
              [&](DataWriter& out) { write_trap_table(out, image_, module_, path_texts); });
        place(Symbol::of(RuntimeData::BacktraceTable), SectionId::BacktraceData, 1,
              [&](DataWriter&) { write_backtrace_table(image_[SectionId::BacktraceData], image_, module_); });
    }

    void place_strings() {
        for_each_reached(Kind::String, [&](Symbol symbol) {
            place(symbol, SectionId::ReadOnly, 1, [&](DataWriter& out) { out.string(module_.strings[symbol.index]); });
        });
    }

    SectionId section_for(const Global& global) const {
        if (global.read_only) return global.pointers.empty() ? SectionId::ReadOnly : constant_pointer_section();
        const bool all_zero =
            global.pointers.empty() && global.initial_bytes.find_first_not_of('\0') == std::string::npos;
        return all_zero ? SectionId::Bss : SectionId::Data;
    }

    void place_globals() {
        for_each_reached(Kind::Global, [&](Symbol symbol) {
            const Global& global = module_.globals[symbol.index];
            place(symbol, section_for(global), global.alignment, [&](DataWriter& out) { write_global(out, global); });
        });
    }

    void write_global(DataWriter& out, const Global& global) {
        const std::string_view initial =
            out.here().section == SectionId::Bss ? std::string_view() : global.initial_bytes;
        uint32_t written = 0;
        const auto write_up_to = [&](uint32_t end) {
            const std::string_view given = initial.substr(std::min<size_t>(written, initial.size()), end - written);
            out.bytes(given);
            out.zeroes(end - written - static_cast<uint32_t>(given.size()));
        };
        for (const Global::Pointer& pointer : global.pointers) {
            write_up_to(pointer.offset);
            write_pointer(out, Symbol::of(module_.constants[pointer.constant]));
            written = pointer.offset + 8;
        }
        write_up_to(std::max(global.size, 1U));  // Even an empty one has an address of its own.
    }

    void place_constructors() {
        DataWriter before_main = writer(SectionId::InitArray);
        before_main.start(8, ".Lat_start");
        write_pointer(before_main, Symbol::of(Routine::Start));
        if (module_.flush_hook == kNone) return;
        DataWriter at_exit = writer(SectionId::FiniArray);
        at_exit.start(8, ".Lat_exit");
        write_pointer(at_exit, Symbol::function(module_.flush_hook));
    }

    // Relocations. Literals and jump tables are placed as they are met.

    void resolve(const PlacedSymbol& placed) {
        const FunctionCode& code = image_.code_of(placed.symbol);
        for (const Relocation& relocation : code.relocations) {
            const Symbol symbol = relocation.target;
            const Place target = symbol.kind == Kind::Literal     ? place_literal(code.literals[symbol.index])
                                 : symbol.kind == Kind::JumpTable ? place_jump_table(placed, symbol.index)
                                                                  : entry(symbol).place;
            image_[placed.place.section].fixups.push_back(
                {placed.place.offset + relocation.offset, relocation.kind, target, relocation.addend});
        }
    }

    Place place_literal(const Literal& literal) {
        Place& place = literals_[literal];
        if (place.exists()) return place;
        DataWriter out = writer(SectionId::ReadOnly);
        place = out.start(literal.size, literal_label(literal));
        out.word(literal.low);
        if (literal.size == 16) out.word(literal.high);
        return place;
    }

    Place place_jump_table(const PlacedSymbol& owner, uint32_t table) {
        DataWriter out = writer(constant_pointer_section());
        const Place start = out.start(8, jump_table_label(owner.symbol, table));
        if (image_.code_of(owner.symbol).jump_tables[table].empty()) out.word(0);  // An empty section would be dropped.
        for (const JumpTarget& target : image_.code_of(owner.symbol).jump_tables[table]) {
            out.pointer(owner.place + target.offset, out.wants_listing() ? code_label(owner.symbol, target.label) : "");
        }
        return start;
    }

    Emitter& emitter_;
    const Module& module_;
    const CompileOptions& options_;
    Image image_;
    std::array<std::vector<Entry>, static_cast<unsigned>(Kind::Literal)> entries_;
    std::vector<Symbol> unvisited_;
    std::vector<Symbol> unwritten_routines_;
    RuntimeNeeds needs_;
    std::vector<PendingPointer> pointers_;
    std::map<Literal, Place> literals_;
    std::optional<Diagnostic> bug_;
};

}  // namespace

Result<Image> link(Emitter& emitter, std::vector<FunctionCode> functions) {
    return Linker(emitter, std::move(functions)).link();
}

}  // namespace tenon::x64
