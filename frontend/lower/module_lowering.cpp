// See module_lowering.h.
#include "frontend/lower/module_lowering.h"

#include <algorithm>

#include "frontend/loader.h"
#include "frontend/lower/function_lowering.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/verifier.h"

namespace tenon::frontend {
namespace {

/// What a global or a string may take beyond its size, for alignment or a NUL.
constexpr uint64_t kDataOverhead = 16;

/// Debuggers start at `main`, so that is what the top level is called, unless the program has a `main` of its own.
std::string_view entry_name(const Unit& unit) {
    const Symbol* own = unit.symbols.find("main");
    return own != nullptr && own->function != nullptr ? "top_level" : "main";
}

}  // namespace

Signature signature_of(TypeRef function) {
    Signature signature{.result = function->element->scalar};
    signature.parameters.reserve(function->parameters.size());
    if (function->element->is_aggregate()) signature.parameters.push_back(Type::Ptr);
    for (const TypeRef parameter : function->parameters) {
        for (const SourceType::Leaf& leaf : parameter->leaves) signature.parameters.push_back(leaf.type);
        if (!parameter->is_small)
            signature.parameters.push_back(parameter->is_scalar() ? parameter->scalar : Type::Ptr);
    }
    return signature;
}

bool is_global(const VariableBinding& variable) {
    if (variable.owner == nullptr) return true;
    if (!variable.owner->is_entry) return false;
    return variable.is_captured || variable.type->is_large() || (variable.is_outermost && variable.is_address_taken);
}

void ModuleLowering::lower(FunctionBinding& function) {
    FunctionLowering(*this, function, hooks_).run();
    write_initial_values();
    if (!function.is_entry) return;
    builder_.module().entry = function.id;
    if (hooks_.on_trap != nullptr) builder_.module().flush_hook = function_id(*hooks_.on_trap);
}

Module ModuleLowering::finish(Reporter& reporter) && {
    for (auto& [position, message] : errors_) reporter.error(position, std::move(message));
    return std::move(builder_).finish();
}

FunctionBinding* ModuleLowering::take_wanted_function() {
    if (wanted_functions_.empty()) return nullptr;
    FunctionBinding* function = wanted_functions_.back();
    wanted_functions_.pop_back();
    return function;
}

FunctionId ModuleLowering::function_id(FunctionBinding& function) {
    if (function.id != kNone) return function.id;
    const std::string_view name = function.is_entry ? entry_name(*function.unit) : function.name->text;
    const FunctionId parent = function.parent != nullptr ? function.parent->id : kNone;
    // A nested function's symbol says where it is, but names one function only, so that deep nesting stays linear.
    std::string symbol = parent != kNone ? concat(function.parent->name->text, ".", name) : std::string(name);
    function.id = builder_.declare_function(std::move(symbol), signature_of(function.type), parent, function.linkage);

    const DebugTypeId result = function.type->element->is_scalar() ? debug_type(function.type->element) : kNone;
    Function& declared = builder_.module().functions[function.id];
    if (parent != kNone) declared.name = name;
    declared.position = function.position;
    declared.result_debug_type = result;
    if (function.unit->is_library && parent == kNone && function.linkage != Linkage::Extern)
        wanted_functions_.push_back(&function);
    return function.id;
}

FunctionId ModuleLowering::variadic_function_id(const Expr& call) {
    Signature signature{.result = call.type->scalar};
    for (const Expr* argument : call.operands) signature.parameters.push_back(argument->type->scalar);
    const auto [entry, is_new] = variadic_functions_.try_emplace({call.function, signature.parameters});
    if (is_new) {
        entry->second = builder_.declare_function(std::string(call.function->name->text), std::move(signature), kNone,
                                                  Linkage::Extern);
        builder_.module().functions[entry->second].position = call.function->position;
    }
    return entry->second;
}

Operand ModuleLowering::constant(const Expr& value) {
    switch (value.kind) {
    case ExprKind::Constant:
        return builder_.constant(
            {value.type->is_float() ? Constant::Kind::Float : Constant::Kind::Integer, value.bits});
    case ExprKind::FunctionAddress: return builder_.function_address(function_id(*value.function));
    case ExprKind::AddressOf: return address_of(value[0]);
    default:
        const size_t known_strings = builder_.module().strings.size();
        const Operand address = builder_.string(*value.text);
        if (builder_.module().strings.size() != known_strings) count_data(value.text->size(), value.position);
        return address;
    }
}

Operand ModuleLowering::address_of(const Expr& place) {
    if (place.kind == ExprKind::Static) {
        StaticData& data = *place.data;
        if (data.global == kNone) data.global = add_global(data.name.empty() ? "table" : data.name, place, data.value);
        return builder_.global_address(data.global);
    }
    VariableBinding& variable = *place.variable;
    if (variable.global == kNone) {
        variable.global = add_global(variable.name != nullptr ? variable.name->text : "operand", place, variable.value);
    }
    return builder_.global_address(variable.global);
}

GlobalId ModuleLowering::add_global(std::string_view name, const Expr& place, const Expr* value) {
    count_data(place.type->size, place.position);
    const GlobalId global = builder_.add_global({.name = std::string(name),
                                                 .size = std::max(place.type->size, 1U),
                                                 .alignment = place.type->alignment,
                                                 .read_only = place.kind == ExprKind::Static,
                                                 .debug_type = debug_type(place.type)});
    if (value != nullptr) unwritten_globals_.emplace_back(global, value);
    return global;
}

void ModuleLowering::count_data(uint64_t bytes, SourcePosition position) {
    const bool was_within_limit = data_bytes_ <= kMaxGlobalBytes;
    data_bytes_ += bytes + kDataOverhead;
    if (was_within_limit && data_bytes_ > kMaxGlobalBytes) {
        fail(position, concat("with this, the program's variables and constants take more than ", kMaxGlobalBytes >> 20,
                              " MiB; allocate large data at run time"));
    }
}

void ModuleLowering::write_initial_values() {
    while (!unwritten_globals_.empty()) {
        const auto [global, value] = unwritten_globals_.back();
        unwritten_globals_.pop_back();
        if (data_bytes_ <= kMaxGlobalBytes) write_value(global, 0, *value);
    }
}

void ModuleLowering::write_value(GlobalId global, uint32_t offset, const Expr& place_or_value) {
    const Expr& value = place_or_value.contents();
    if (value.kind == ExprKind::Zero || value.type->size == 0 || (value.is_literal() && value.bits == 0)) return;
    if (value.kind == ExprKind::Construct) {
        for (uint32_t index = 0; index < value.operands.size(); ++index) {
            const uint32_t within =
                value.type->is_array() ? index * value.type->element->size : value.type->fields[index].offset;
            write_value(global, offset + within, value[index]);
        }
    } else if (value.is_literal()) {
        std::string& bytes = builder_.module().globals[global].initial_bytes;
        bytes.resize(offset);
        for (uint32_t byte = 0; byte < value.type->size; ++byte) bytes += static_cast<char>(value.bits >> (8 * byte));
    } else {
        const uint32_t address = constant(value).constant_index();
        builder_.module().globals[global].pointers.push_back({offset, address});
    }
}

DebugTypeId ModuleLowering::debug_type(TypeRef type) {
    if (type->debug_type != kNone) return type->debug_type;
    reserve_debug_type(type);
    while (!undescribed_types_.empty()) {
        const TypeRef next = undescribed_types_.back();
        undescribed_types_.pop_back();
        DebugType described;
        if (next->is_number()) {
            described = {.name = name_of(next), .scalar = next->scalar};
        } else if (next->is_array()) {
            described = {
                .kind = DebugType::Kind::Array, .element = reserve_debug_type(next->element), .size = next->length};
        } else if (next->is_aggregate()) {
            described = {.kind = DebugType::Kind::Struct, .name = name_of(next), .size = next->size};
            for (const SourceType::Field& field : next->fields) {
                described.fields.push_back({std::string(field.name), reserve_debug_type(field.type), field.offset});
            }
        } else {
            described = {.kind = DebugType::Kind::Pointer,
                         .element = next->is_pointer() ? reserve_debug_type(next->element) : kNone};
        }
        builder_.module().debug_types[next->debug_type] = std::move(described);
    }
    return type->debug_type;
}

DebugTypeId ModuleLowering::reserve_debug_type(TypeRef type) {
    if (type->debug_type == kNone) {
        type->debug_type = builder_.add_debug_type({});
        undescribed_types_.push_back(type);
    }
    return type->debug_type;
}

}  // namespace tenon::frontend
