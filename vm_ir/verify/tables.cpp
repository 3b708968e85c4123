// Stage one of the verifier: the pool, the debug types, the globals and the heads of functions. `check_tables`, at the
// end, gives the order.
#include <algorithm>
#include <functional>
#include <optional>
#include <utility>

#include "vm_ir/source_text.h"
#include "vm_ir/support/index_table.h"
#include "vm_ir/text/syntax.h"
#include "vm_ir/verify/checks.h"

namespace tenon::verification {
namespace {

using text::spell_symbol;

struct Repeat {
    uint32_t first;
    uint32_t second;
};

template <typename Entry, typename Hash = std::hash<Entry>>
std::optional<Repeat> find_repeat(const std::vector<Entry>& entries, Hash hash = {}) {
    constexpr uint32_t kLookAhead = 16;
    std::vector<uint64_t> keys(entries.size());
    std::transform(entries.begin(), entries.end(), keys.begin(), hash);
    IndexTable seen(entries.size());
    for (uint32_t index = 0; index < entries.size(); ++index) {
        if (index + kLookAhead < keys.size()) seen.prefetch(keys[index + kLookAhead]);
        const Entry& entry = entries[index];
        const uint32_t first =
            seen.find_or_add(keys[index], index, [&](uint32_t other) { return entries[other] == entry; });
        if (first != index) return Repeat{first, index};
    }
    return std::nullopt;
}

void check_constant(const Module& module, uint32_t index) {
    const Constant constant = module.constants[index];
    const auto require_below = [&](size_t count, const char* what) {
        if (constant.bits < count) return;
        reject(Rule::Constant, "constant #", index, " is the address of ", what, constant.bits,
               ", which does not exist");
    };
    switch (constant.kind) {
    case Constant::Kind::Integer:
    case Constant::Kind::Float: return;
    case Constant::Kind::String: return require_below(module.strings.size(), "string ");
    case Constant::Kind::Global: return require_below(module.globals.size(), "global ");
    case Constant::Kind::Function:
        require_below(module.functions.size(), "function ");
        if (module.functions[constant.bits].parent == kNone) return;
        reject_in(constant.bits, Rule::Constant, "its address is taken, but a nested function has none");
    }
    reject(Rule::Constant, "constant #", index, " is of no known kind");
}

void check_pool(const Module& module) {
    for (uint32_t index = 0; index < module.constants.size(); ++index) check_constant(module, index);
    if (const auto repeat = find_repeat(module.constants, std::mem_fn(&Constant::key))) {
        reject(Rule::UniqueConstant, "constants #", repeat->first, " and #", repeat->second, " are the same");
    }
    if (const auto repeat = find_repeat(module.strings)) {
        reject(Rule::UniqueConstant, "strings ", repeat->first, " and ", repeat->second, " are the same");
    }
}

bool is_valid_signature(const Signature& signature) {
    for (const Type parameter : signature.parameters) {
        if (!is_value_type(parameter)) return false;
    }
    return is_valid(signature.result) && signature.parameters.size() <= kMaxFrameSlots;
}

void check_debug_type(const Module& module, DebugTypeId id) {
    using Kind = DebugType::Kind;
    const DebugType& type = module.debug_types[id];
    const auto require = [id](bool holds, const char* otherwise) {
        if (!holds) reject(Rule::DebugType, "debug type ", id, otherwise);
    };
    const bool has_element = type.kind == Kind::Pointer || type.kind == Kind::Array;
    require(type.kind <= Kind::Struct, " is of no known kind");
    require(type.kind != Kind::Scalar || is_value_type(type.scalar), " is a scalar without a value type");
    require(is_debug_type_or_none(module, type.element) && (type.kind != Kind::Array || type.element != kNone),
            " has an element type that does not exist");
    require((type.kind == Kind::Scalar || type.scalar == Type::Void) &&
                (has_element ? type.name.empty() : type.element == kNone) &&
                (type.kind == Kind::Array || type.kind == Kind::Struct || type.size == 0) &&
                (type.kind == Kind::Struct || type.fields.empty()),
            " sets a field that its kind does not use");
    if (has_nul(type.name)) reject(Rule::Name, "the name of debug type ", id, " holds a NUL");
    for (const DebugType::Field& field : type.fields) {
        require(field.type < module.debug_types.size(), " has a field whose type does not exist");
        if (has_nul(field.name)) reject(Rule::Name, "the name of a field of debug type ", id, " holds a NUL");
    }
}

/// Orders the debug types so that each follows its parts. `part(type, n)` gives the nth, or none after the last.
std::vector<DebugTypeId> parts_first(const Module& module, DebugTypeId (*part)(const DebugType&, size_t),
                                     const char* if_cyclic) {
    enum class Mark : uint8_t { New, Open, Done };
    std::vector<Mark> marks(module.debug_types.size(), Mark::New);
    std::vector<std::pair<DebugTypeId, size_t>> path;
    std::vector<DebugTypeId> order;
    const auto enter = [&](DebugTypeId id) {
        if (marks[id] == Mark::Open) reject(Rule::DebugTypeCycle, "debug type ", id, if_cyclic);
        if (marks[id] == Mark::Done) return;
        marks[id] = Mark::Open;
        path.emplace_back(id, 0);
    };
    for (DebugTypeId root = 0; root < marks.size(); ++root) {
        for (enter(root); !path.empty();) {
            const DebugTypeId id = path.back().first;
            if (const DebugTypeId next = part(module.debug_types[id], path.back().second++); next != kNone) {
                enter(next);
                continue;
            }
            marks[id] = Mark::Done;
            order.push_back(id);
            path.pop_back();
        }
    }
    return order;
}

DebugTypeId element_of(const DebugType& type, size_t index) { return index == 0 ? type.element : kNone; }

DebugTypeId contained_in(const DebugType& type, size_t index) {
    if (type.kind == DebugType::Kind::Array) return element_of(type, index);
    return index < type.fields.size() ? type.fields[index].type : kNone;
}

void check_debug_types(const Module& module) {
    for (DebugTypeId id = 0; id < module.debug_types.size(); ++id) check_debug_type(module, id);
    parts_first(module, element_of, " points to itself other than through a struct");

    std::vector<uint64_t> bytes(module.debug_types.size());
    for (const DebugTypeId id : parts_first(module, contained_in, " contains itself")) {
        const DebugType& type = module.debug_types[id];
        bytes[id] = type.kind == DebugType::Kind::Pointer ? size_of(Type::Ptr) : size_of(type.scalar) + type.size;
        const bool overflows =
            type.kind == DebugType::Kind::Array && __builtin_mul_overflow(type.size, bytes[type.element], &bytes[id]);
        if (overflows || bytes[id] > INT64_MAX || type.size > INT64_MAX) {
            reject(Rule::DebugType, "debug type ", id, " is larger than the address space");
        }
        for (const DebugType::Field& field : type.fields) {
            if (field.offset + bytes[field.type] <= type.size) continue;
            reject(Rule::DebugType, "field ", quote(field.name), " of debug type ", id, " ends outside the struct");
        }
    }
}

void check_global(const Module& module, const Global& global) {
    const auto require = [&](bool holds, Rule rule, const char* otherwise) {
        if (!holds) reject(rule, "global ", spell_symbol(global.symbol), otherwise);
    };
    require(!global.symbol.empty() && !has_nul(global.symbol) && !has_nul(global.name), Rule::Name,
            " has an empty symbol, or a NUL in its symbol or name");
    require(is_valid_alignment(global.alignment), Rule::Alignment, " must be aligned to 1, 2, 4, 8 or 16 bytes");
    require(global.initial_bytes.size() <= global.size, Rule::GlobalSize, " has more initial bytes than its size");
    require(is_debug_type_or_none(module, global.debug_type), Rule::Index, " has a debug type that does not exist");

    uint64_t end = 0;
    for (const Global::Pointer pointer : global.pointers) {
        require(pointer.offset >= end, Rule::GlobalPointer, " has pointers that overlap or are out of order");
        end = uint64_t{pointer.offset} + size_of(Type::Ptr);
        require(end <= global.size, Rule::GlobalPointer, " has a pointer that ends outside it");
        require(pointer.constant < module.constants.size() &&
                    module.constants[pointer.constant].kind >= Constant::Kind::String,
                Rule::GlobalPointer, " has a pointer that is not to a string, a global or a function");
    }
}

void check_globals(const Module& module) {
    uint64_t bytes = 0;
    for (const Global& global : module.globals) {
        check_global(module, global);
        bytes = aligned(bytes, global.alignment) + global.size;
    }
    for (const std::string& string : module.strings) bytes += string.size() + 1;
    if (bytes > kMaxGlobalBytes) {
        reject(Rule::GlobalSize, "globals and strings take ", bytes, " bytes, but the limit is ", kMaxGlobalBytes);
    }
}

void check_head(const Module& module, FunctionId id) {
    const Function& function = module.functions[id];
    const auto require = [id](bool holds, Rule rule, const char* otherwise) {
        if (!holds) reject_in(id, rule, otherwise);
    };
    require(!function.symbol.empty() && !has_nul(function.symbol) && !has_nul(function.name), Rule::Name,
            "it has an empty symbol, or a NUL in its symbol or name");
    require(is_valid_signature(function.signature), Rule::Signature,
            "a parameter is void, or the signature has an unknown type");
    require(is_valid(module, function.position), Rule::Position, "its position is in no file, or is out of range");
    require(is_debug_type_or_none(module, function.result_debug_type), Rule::Index,
            "the debug type of its result does not exist");
    if (function.parent != kNone) {
        require(function.parent < id, Rule::Parent, "its parent must come before it");
        require(module.functions[function.parent].linkage != Linkage::Extern, Rule::Parent, "its parent is extern");
    }
    if (function.linkage == Linkage::Internal) return;

    require(function.linkage <= Linkage::Extern, Rule::Linkage, "its linkage is of no known kind");
    require(function.parent == kNone, Rule::Linkage, "a nested function cannot be exported or extern");
    require(!function.name.empty(), Rule::Name, "an exported or extern function needs a name");
    require(function.linkage != Linkage::Extern ||
                (function.code.empty() && function.positions.empty() && function.variables.empty() &&
                 function.objects.empty() && function.jump_tables.empty()),
            Rule::Linkage, "an extern function cannot have code, variables, objects or tables");
}

void check_symbols(const Module& module) {
    std::vector<std::string_view> symbols;
    std::vector<std::string_view> exports;
    std::vector<FunctionId> exporters;
    symbols.reserve(module.globals.size() + module.functions.size());
    for (const Global& global : module.globals) symbols.emplace_back(global.symbol);
    for (FunctionId id = 0; id < module.functions.size(); ++id) {
        symbols.emplace_back(module.functions[id].symbol);
        if (module.functions[id].linkage != Linkage::Export) continue;
        exports.emplace_back(module.functions[id].name);
        exporters.push_back(id);
    }
    if (const auto repeat = find_repeat(symbols)) {
        reject(Rule::UniqueSymbol, "the symbol ", spell_symbol(symbols[repeat->first]), " is defined twice");
    }
    if (const auto repeat = find_repeat(exports)) {
        reject_in(exporters[repeat->second], Rule::UniqueExport, "another function is already exported as ",
                  quote(exports[repeat->first]));
    }
}

/// The run-time code calls these, so they have no parameters and need no environment.
void check_root(const Module& module, FunctionId id, Type result, Rule rule, const char* role) {
    if (id >= module.functions.size()) reject(rule, role, " does not exist");
    const Function& function = module.functions[id];
    if (function.signature != Signature{{}, result}) {
        reject_in(id, rule, role, " must take nothing and give ", name_of(result));
    }
    if (function.parent != kNone || function.linkage == Linkage::Extern) {
        reject_in(id, rule, role, " cannot be nested or extern");
    }
}

}  // namespace

void check_tables(const Module& module) {
    for (uint32_t index = 0; index < module.files.size(); ++index) {
        if (has_nul(module.files[index].path)) reject(Rule::Name, "the path of file ", index, " holds a NUL");
    }
    for (uint32_t index = 0; index < module.signatures.size(); ++index) {
        if (is_valid_signature(module.signatures[index])) continue;
        reject(Rule::Signature, "signature ", index, " has a void parameter or an unknown type");
    }
    check_pool(module);
    check_debug_types(module);
    check_globals(module);
    for (FunctionId id = 0; id < module.functions.size(); ++id) check_head(module, id);
    check_symbols(module);
    check_root(module, module.entry, Type::I64, Rule::Entry, "the entry function");
    if (module.flush_hook != kNone)
        check_root(module, module.flush_hook, Type::Void, Rule::FlushHook, "the flush hook");
}

}  // namespace tenon::verification
