#include "backend_x64/link/trap_tables.h"

#include <sys/ucontext.h>

#include <algorithm>
#include <array>

#include "backend_x64/emitter/names.h"
#include "backend_x64/support/trap_format.h"
#include "vm_ir/library_path.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

/// Where the kernel saves each register for a signal handler, by register number.
constexpr std::array<uint8_t, 16> kSavedRegisterIndex = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                                                         REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                                         REG_R12, REG_R13, REG_R14, REG_R15};

std::string printable(std::string_view text) { return escape_controls(text).substr(0, kMaxTextBytes); }

bool is_known(SourcePosition position, const Module& module) {
    return position.line != 0 && position.file < module.files.size();
}

class BacktraceTableWriter {
public:
    BacktraceTableWriter(Section& out, const Module& module)
        : out_(out), module_(module), name_texts_(module.functions.size()) {}

    void write(const Image& image) {
        std::vector<PlacedSymbol> functions = image.code;
        std::erase_if(functions,
                      [](const PlacedSymbol& placed) { return placed.symbol.kind != Symbol::Kind::Function; });

        out_.put_integer(0, kMoreFramesText);
        out_.put_string("    ... more calls");
        for (const SourceFile& file : module_.files) {
            path_texts_.push_back(out_.size());
            out_.put_string(" at " + printable(file.path));
        }
        std::vector<std::vector<uint32_t>> caller_frames;
        caller_frames.reserve(functions.size());
        for (const PlacedSymbol& placed : functions) {
            caller_frames.push_back(write_names_and_frames(placed.symbol.index, image.code_of(placed.symbol)));
        }

        out_.patch_word(0, out_.size());
        for (size_t i = 0; i < functions.size(); ++i) {
            write_rows(functions[i], image.code_of(functions[i].symbol), caller_frames[i]);
        }
        start_row(functions.back().place.offset + functions.back().size, 0);
        out_.put_integer(0, kNumbersAfterRowDistance);  // The rest of that row, and the end of the table.
    }

private:
    void write_name(FunctionId function) {
        if (name_texts_[function] != 0) return;
        name_texts_[function] = out_.size();
        out_.put_string("    in " + printable(module_.functions[function].name));
    }

    /// Gives, for each inline site, the frame that made the call.
    std::vector<uint32_t> write_names_and_frames(FunctionId function, const FunctionCode& code) {
        write_name(function);
        std::vector<uint32_t> caller_frames;
        for (const InlineSite& site : code.inline_sites) {
            write_name(site.callee);
            caller_frames.push_back(out_.size());
            write_frame(function, code, caller_frames, site.parent, site.call_position);
        }
        return caller_frames;
    }

    void write_frame(FunctionId function, const FunctionCode& code, const std::vector<uint32_t>& caller_frames,
                     uint32_t site, SourcePosition position) {
        out_.put_unsigned_leb(site == kNone ? 0 : caller_frames[site]);
        out_.put_unsigned_leb(name_texts_[site == kNone ? function : code.inline_sites[site].callee]);
        out_.put_unsigned_leb(is_known(position, module_) ? path_texts_[position.file] : 0);
        out_.put_unsigned_leb(position.line);
        out_.put_unsigned_leb(position.column);
    }

    void start_row(uint32_t offset, uint32_t cfa_offset) {
        out_.put_unsigned_leb(offset - last_offset_);
        out_.put_unsigned_leb(cfa_offset);
        last_offset_ = offset;
    }

    /// A row starts wherever a line row or an unwind row does.
    void write_rows(const PlacedSymbol& placed, const FunctionCode& code, const std::vector<uint32_t>& caller_frames) {
        auto next_line = code.line_rows.begin();
        auto next_unwind = code.unwind_rows.begin();
        LineRow line;
        uint32_t cfa_offset = UnwindState{}.cfa_offset;
        for (uint32_t offset = 0; offset < placed.size;) {
            while (next_line != code.line_rows.end() && next_line->offset == offset) line = *next_line++;
            while (next_unwind != code.unwind_rows.end() && next_unwind->offset == offset) {
                cfa_offset = next_unwind++->state.cfa_offset;
            }
            start_row(placed.place.offset + offset, cfa_offset);
            write_frame(placed.symbol.index, code, caller_frames, line.inline_site, line.position);
            offset = std::min(next_line == code.line_rows.end() ? placed.size : next_line->offset,
                              next_unwind == code.unwind_rows.end() ? placed.size : next_unwind->offset);
        }
    }

    Section& out_;
    const Module& module_;
    std::vector<uint32_t> name_texts_;
    std::vector<uint32_t> path_texts_;
    uint32_t last_offset_ = 0;
};

}  // namespace

std::vector<uint32_t> write_trap_texts(DataWriter& out, const Image& image, const Module& module) {
    constexpr std::string_view kPrefix = "runtime error: ";
    const uint32_t start = out.here().offset;
    std::string kinds;
    size_t next_text = kTrapPrefixText + kPrefix.size() + 1;
    for (unsigned kind = 0; kind < kTrapKindCount; ++kind) {
        const TrapInfo& info = describe(static_cast<TrapKind>(kind));
        append_all(kinds, static_cast<char>(info.signal), static_cast<char>(next_text));
        next_text += info.message.size() + 1;
    }
    static_assert(2 * kTrapKindCount <= kAdviceTextByte && kTrapKindCount <= 1 << kTrapKindBits);
    kinds.resize(kTrapPrefixText);
    kinds[kAdviceTextByte] = static_cast<char>(next_text);
    out.bytes(kinds);
    out.string(kPrefix);
    for (unsigned kind = 0; kind < kTrapKindCount; ++kind) out.string(describe(static_cast<TrapKind>(kind)).message);
    const auto is_library = [](const SourceFile& file) { return is_library_path(file.path); };
    if (std::any_of(module.files.begin(), module.files.end(), is_library)) out.string(kLibraryTrapAdvice);

    std::vector<uint32_t> path_texts(module.files.size());
    for (const PlacedSymbol& placed : image.code) {
        for (const TrapSite& site : image.code_of(placed.symbol).trap_sites) {
            if (!is_known(site.position, module) || path_texts[site.position.file] != 0) continue;
            path_texts[site.position.file] = out.here().offset - start;
            out.string(printable(module.files[site.position.file].path));
        }
    }
    return path_texts;
}

void write_trap_table(DataWriter& out, const Image& image, const Module& module,
                      const std::vector<uint32_t>& path_texts) {
    uint32_t last_offset = 0;
    std::string last_label = symbol_label(module, Symbol::of(Routine::Start));
    std::string distance;
    for (const PlacedSymbol& placed : image.code) {
        const std::vector<TrapSite>& sites = image.code_of(placed.symbol).trap_sites;
        for (uint32_t i = 0; i < sites.size(); ++i) {
            const TrapSite& site = sites[i];
            const uint32_t offset = placed.place.offset + site.offset;
            if (offset == last_offset) continue;  // One instruction that was marked twice.
            if (out.wants_listing()) {
                std::string label = trap_site_label(placed.symbol, i);
                distance = concat(label, " - ", last_label);
                last_label = std::move(label);
            }
            const bool divides = site.kind == TrapKind::DivisionByZero && site.divisor != TrapSite::kNoDivisor;
            const uint32_t divisor = divides ? kSavedRegisterIndex[site.divisor] : 0;
            const uint32_t path = is_known(site.position, module) ? path_texts[site.position.file] : 0;
            out.numbers(std::array{offset - last_offset, static_cast<uint32_t>(site.kind) | divisor << kTrapKindBits,
                                   path, site.position.line, site.position.column},
                        distance);
            last_offset = offset;
        }
    }
    out.zeroes(1);
}

void write_backtrace_table(Section& out, const Image& image, const Module& module) {
    BacktraceTableWriter(out, module).write(image);
}

}  // namespace tenon::x64
