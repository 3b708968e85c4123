// The part of lowering that is about the module as a whole: declaring functions, globals, constant data and debug
// types. Each is made when something first refers to it, which is how the unused parts of the library stay out.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "frontend/check/tree.h"
#include "frontend/support/reporter.h"
#include "vm_ir/builder.h"

namespace tenon::frontend {

/// An aggregate result becomes a first parameter that points to where it should go. A small aggregate parameter
/// becomes its leaves, and a large one a pointer to a copy.
Signature signature_of(TypeRef function);

/// Variables of the top level are globals if they have to outlive its frame or be reached without it, or are large.
bool is_global(const VariableBinding& variable);

class ModuleLowering {
public:
    explicit ModuleLowering(const Hooks& hooks) : hooks_(hooks) {}

    /// A nested function comes after the one around it.
    void lower(FunctionBinding& function);
    /// A library function that lowered code refers to, and that has not been given out before; else null.
    FunctionBinding* take_wanted_function();
    /// The only errors are those of a program that is too large.
    Module finish(Reporter& reporter) &&;

    ModuleBuilder& builder() { return builder_; }
    void fail(SourcePosition position, std::string message) { errors_.emplace_back(position, std::move(message)); }
    FunctionId function_id(FunctionBinding& function);
    /// A variadic C function is declared once for each list of types that it is called with.
    FunctionId variadic_function_id(const Expr& call);
    /// The operand for a scalar that has the flag `kConstant`.
    Operand constant(const Expr& value);
    /// The address of a `Static` or of a global `Variable`.
    Operand address_of(const Expr& place);
    DebugTypeId debug_type(TypeRef type);

private:
    GlobalId add_global(std::string_view name, const Expr& place, const Expr* value);
    void count_data(uint64_t bytes, SourcePosition position);
    void write_initial_values();
    void write_value(GlobalId global, uint32_t offset, const Expr& value);
    DebugTypeId reserve_debug_type(TypeRef type);

    const Hooks& hooks_;
    std::vector<std::pair<SourcePosition, std::string>> errors_;
    ModuleBuilder builder_;
    uint64_t data_bytes_ = 0;
    std::vector<FunctionBinding*> wanted_functions_;
    std::map<std::pair<const FunctionBinding*, std::vector<Type>>, FunctionId> variadic_functions_;
    // Data can point to data, and a struct to a struct, in chains of any length; so these are worklists.
    std::vector<std::pair<GlobalId, const Expr*>> unwritten_globals_;
    std::vector<TypeRef> undescribed_types_;
};

}  // namespace tenon::frontend
