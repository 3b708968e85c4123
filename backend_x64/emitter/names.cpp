#include "backend_x64/emitter/names.h"

#include <array>

#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

constexpr std::array<std::string_view, kRoutineCount> kRoutineNames = {
    "tenon.start",         "tenon.copy_memory", "tenon.fill_memory", "tenon.trap",        "tenon.signal_handler",
    "tenon.find_site",     "tenon.report_trap", "tenon.read_number", "tenon.append_text", "tenon.append_position",
    "tenon.write_message", "tenon.die",         "tenon.backtrace",
};

constexpr std::array<std::string_view, kRuntimeDataCount> kRuntimeDataNames = {
    "tenon.arguments",  "tenon.stack_guard", "tenon.trap_state",     "tenon.signal_stack",
    "tenon.trap_table", "tenon.trap_texts",  "tenon.backtrace_hook", "tenon.backtrace_table",
};

bool is_label_character(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' || c == '.';
}

/// A name that had to be changed gets its index as a suffix, which keeps it unique.
std::string safe_label(std::string_view prefix, std::string_view name, uint32_t index) {
    constexpr size_t kMaxLength = 200;
    std::string label(prefix);
    for (const char c : name.substr(0, kMaxLength)) label += is_label_character(c) ? c : '_';
    if (std::string_view(label).substr(prefix.size()) != name) append_all(label, '$', index);
    return label;
}

std::string local_label(std::string_view prefix, Symbol owner, uint32_t number) {
    return concat(prefix, owner.kind == Symbol::Kind::Routine ? "r" : "", owner.index, '_', number);
}

}  // namespace

std::string_view linker_name(const Module& module, Symbol symbol) {
    switch (symbol.kind) {
    case Symbol::Kind::Function: {
        const Function& function = module.functions[symbol.index];
        return function.linkage == Linkage::Internal ? function.symbol : function.name;
    }
    case Symbol::Kind::Global: return module.globals[symbol.index].symbol;
    case Symbol::Kind::Routine: return kRoutineNames[symbol.index];
    case Symbol::Kind::RuntimeData: return kRuntimeDataNames[symbol.index];
    default: return {};
    }
}

std::string symbol_label(const Module& module, Symbol symbol) {
    switch (symbol.kind) {
    case Symbol::Kind::Function: return safe_label("fn.", module.functions[symbol.index].symbol, symbol.index);
    case Symbol::Kind::Global: return safe_label("var.", module.globals[symbol.index].symbol, symbol.index);
    case Symbol::Kind::String: return concat(".Lstring", symbol.index);
    default: return std::string(linker_name(module, symbol));
    }
}

std::string literal_label(const Literal& literal) {
    const std::string high = literal.size == 16 ? hexadecimal(literal.high) + "_" : "";
    return concat(".Lbits_", high, hexadecimal(literal.low));
}

std::string code_label(Symbol owner, uint32_t label) { return local_label(".L", owner, label); }
std::string jump_table_label(Symbol owner, uint32_t table) { return local_label(".Ltable", owner, table); }
std::string trap_site_label(Symbol owner, uint32_t site) { return local_label(".Lsite", owner, site); }

std::string assembler_string(std::string_view bytes) {
    std::string text = "\"";
    for (const char c : bytes) {
        const auto code = static_cast<uint8_t>(c);
        if (c == '"' || c == '\\') {
            append_all(text, '\\', c);
        } else if (c == '\n') {
            text += "\\n";
        } else if (code < ' ' || code > '~') {
            append_all(text, '\\', code >> 6, (code >> 3) & 7, code & 7);
        } else {
            text += c;
        }
    }
    return text + '"';
}

std::string hexadecimal(uint64_t value, unsigned min_digits) {
    std::string digits;
    for (; value != 0 || digits.size() < min_digits; value >>= 4) digits.insert(0, 1, "0123456789abcdef"[value & 15]);
    return digits;
}

}  // namespace tenon::x64
