// What `(f a b)` means. The arguments are checked first, and then the first of these that fits them is taken: the
// program's own functions, function values and structs; the library's; a form such as `len` or `println`.
#include <algorithm>
#include <tuple>

#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

constexpr uint32_t kOverloadsWorthScanning = 16;

}  // namespace

Expr* Checker::check_call(const Node& form, const Node& name, Nodes operands) {
    Symbol* symbol = name.symbol;
    const bool is_defined = is_callable(name);
    if (!is_defined && !is_function_like_form(symbol->keyword)) {
        check_operands_of_unknown(name, operands);
        return &error_;
    }
    const Exprs arguments = check_values(operands);
    if (any_error(arguments)) return &error_;
    if (Expr* own = is_defined ? call_definition(form, name, arguments, Origin::Program) : nullptr) return own;
    const Keyword word = symbol->keyword != Keyword::None ? symbol->keyword : imported(symbol).printing_form;
    if (is_printing(word)) return print(form, name, word, arguments);
    if (Expr* theirs = is_defined ? call_definition(form, name, arguments, Origin::Library) : nullptr) return theirs;
    if (!is_function_like_form(word)) return fail_call(form, name, arguments);

    const size_t errors_before = reporter_.error_count();
    Expr* result = check_function_like_form(form, word, arguments);
    if (reporter_.error_count() != errors_before && symbol->function != nullptr) list_candidates(symbol, at(form));
    return result;
}

void Checker::check_operands_of_unknown(const Node& name, Nodes operands) {
    const size_t errors_before = reporter_.error_count();
    fail_unknown(name, Namespace::Functions);
    if (reporter_.error_count() == errors_before || reporter_.is_full() || speculations_ > 0) return;
    // The operands of a misspelt `for` or `def` are not expressions, and would give errors of their own.
    const Symbol* meant = unit_->symbols.find(guess_name(name.symbol, Namespace::Functions));
    if (meant == nullptr || meant->keyword == Keyword::None) check_values(operands);
}

/// Checks a form with a syntax of its own as if it were a call, and takes everything back if that does not work out.
Expr* Checker::try_as_call(const Node& form) {
    if (form.is_known_form || !is_callable(form[0])) return nullptr;
    // What is worked out for a constant is worked out once, so it cannot be taken back. Of calls, only a struct's can
    // be constant.
    if (resolution_base_ != 0)
        return find_type(form[0]) != nullptr ? check_call(form, form[0], form.operands()) : nullptr;
    const size_t errors_before = reporter_.error_count();
    const size_t unsettled_before = unsettled_.size();
    ++speculations_;
    const Exprs arguments = check_values(form.operands());
    --speculations_;
    if (reporter_.error_count() == errors_before) {
        if (any_error(arguments)) return &error_;
        if (Expr* own = call_definition(form, form[0], arguments, Origin::Program)) return own;
        if (Expr* theirs = call_definition(form, form[0], arguments, Origin::Library)) return theirs;
    }
    reporter_.roll_back(errors_before);
    unsettled_.resize(unsettled_before);
    if (form.head() <= Keyword::Builtin) return check_call(form, form[0], form.operands());  // It is no declaration.
    form.is_known_form = true;
    return nullptr;
}

bool Checker::is_callable(const Node& name) {
    Symbol* symbol = name.symbol;
    if (symbol->function != nullptr || symbol->type != nullptr) return true;
    const ImportedNames& theirs = imported(symbol);
    return !theirs.functions.empty() || !theirs.types.empty() || function_variable(name) != nullptr;
}

/// Null if nothing of that origin fits the arguments.
Expr* Checker::call_definition(const Node& form, const Node& name, Exprs arguments, Origin origin) {
    if (FunctionBinding* function = find_function(form, name.symbol, arguments, origin))
        return call(*function, arguments, at(form));
    if (Expr* value = origin == Origin::Program ? function_variable(name) : nullptr) {
        if (value->is_error() || conversions_needed(value->type, false, arguments))
            return invoke(form, value, arguments);
    }
    const TypeBinding* binding = find_type(name);
    if (binding == nullptr || (binding->unit != unit_ && binding->unit->is_library) != (origin == Origin::Library))
        return nullptr;
    const TypeRef type = struct_named(name);
    if (!type->is_struct()) return type->is_error() ? &error_ : nullptr;
    const auto fits = [&](const Expr* value, const SourceType::Field& field) {
        return can_convert(*value, field.type);
    };
    const bool all_fit = std::equal(arguments.begin(), arguments.end(), type->fields.begin(), type->fields.end(), fits);
    return all_fit ? construct(form, type, arguments) : nullptr;
}

Expr* Checker::fail_call(const Node& form, const Node& name, Exprs arguments) {
    if (name.symbol->function != nullptr || !imported(name.symbol).functions.empty())
        return fail_no_overload(form, name, arguments);
    if (Expr* value = function_variable(name)) return invoke(form, value, arguments);
    const TypeRef type = struct_named(name);
    if (type->is_struct()) return construct(form, type, arguments);
    return fail(
        name, {name, " is the type ", type, ", not a struct; convert to it with (cast (", name.symbol->text, ") ...)"});
}

/// The name must be that of a type.
TypeRef Checker::struct_named(const Node& name) { return completed(parse_type(name, {&name, 1}), name); }

/// The variable or field that `name` stands for, if it holds a function value.
Expr* Checker::function_variable(const Node& name) {
    Symbol* symbol = name.symbol;
    if (resolution_base_ != 0) return nullptr;
    if (const VariableBinding* variable = symbol->variable; variable != nullptr && !variable->is_const) {
        if (!variable->type->is_function() && (!variable->type->is_error() || symbol->keyword != Keyword::None))
            return nullptr;
    } else if (variable == nullptr && imported(symbol).variables.empty() &&
               (symbol->keyword != Keyword::None || stem_of(symbol) == nullptr)) {
        return nullptr;
    }
    const size_t errors_before = reporter_.error_count();
    ++speculations_;
    Expr* value = check(name);
    --speculations_;
    const bool failed = reporter_.error_count() != errors_before;
    if (symbol->variable == nullptr) reporter_.roll_back(errors_before);
    return !failed && (value->type->is_function() || value->is_error()) ? value : nullptr;
}

/// Visits them from the innermost outwards, for as long as `visit` gives true. Imports have a depth of 0.
template <typename Visit>
void Checker::for_each_function(Symbol* name, Origin origin, const Visit& visit) {
    if (origin == Origin::Program) {
        for (FunctionBinding* function = name->function; function != nullptr; function = function->shadowed) {
            if (resolve(*function, Namespace::Functions) && !visit(*function, function->scope_depth)) return;
        }
    }
    for (FunctionBinding* function : imported(name).functions) {
        if (function->unit->is_library == (origin == Origin::Library) && !visit(*function, 0)) return;
    }
}

/// Nothing if the arguments do not fit.
std::optional<unsigned> Checker::conversions_needed(TypeRef function, bool is_variadic, Exprs arguments) const {
    const std::vector<TypeRef>& parameters = function->parameters;
    if (arguments.size() != parameters.size() && !(is_variadic && arguments.size() > parameters.size()))
        return std::nullopt;
    unsigned conversions = 0;
    for (size_t index = 0; index < parameters.size(); ++index) {
        if (arguments[index]->type == parameters[index] && !arguments[index]->has(kUnsettled)) continue;
        if (!can_convert(*arguments[index], parameters[index])) return std::nullopt;
        ++conversions;
    }
    return conversions;
}

/// An exact match comes first, then the innermost scope, then the fewest conversions.
FunctionBinding* Checker::find_function(const Node& at_node, Symbol* name, Exprs arguments, Origin origin,
                                        bool exactly) {
    if (origin == Origin::Program && name->function != nullptr && name->function->overloads > kOverloadsWorthScanning) {
        std::vector<TypeRef> types;
        for (const Expr* argument : arguments) types.push_back(argument->has(kUnsettled) ? nullptr : argument->type);
        if (FunctionBinding* exact = exact_overload(*name->function, types)) return exact;
    }
    FunctionBinding* best = nullptr;
    const FunctionBinding* rival = nullptr;
    std::tuple<bool, uint32_t, unsigned> best_cost;
    for_each_function(name, origin, [&](FunctionBinding& function, uint32_t depth) {
        const std::optional<unsigned> conversions = conversions_needed(function.type, function.is_variadic, arguments);
        if (!conversions || (exactly && *conversions > 0)) return true;
        const std::tuple cost(*conversions > 0, ~depth, *conversions);
        if (best == nullptr || cost < best_cost) {
            best = &function;
            best_cost = cost;
            rival = nullptr;
        } else if (cost == best_cost) {
            rival = &function;
        }
        return *conversions > 0 || depth == 0;
    });
    if (rival != nullptr) fail_ambiguous_call(at_node, *best, *rival);
    return best;
}

Expr* Checker::call(FunctionBinding& function, Exprs arguments, SourcePosition position) {
    const std::vector<TypeRef>& parameters = function.type->parameters;
    for (size_t index = 0; index < arguments.size(); ++index) {
        Expr*& argument = arguments[index];
        if (index < parameters.size()) {
            argument = adapt(argument, parameters[index]);
        } else if (argument->type->is_integer()) {
            argument = cast(argument, int_, argument->position);
        } else if (!argument->type->is_scalar()) {
            fail(argument->position, {argument->type, " cannot pass to C by value; pass a pointer to it"});
        }
    }
    Expr* result = make(ExprKind::Call, function.type->element, position, arguments);
    result->function = &function;
    result->flags |= function.never_returns ? kChangesMemory | kNeverFinishes : kChangesMemory;
    return result;
}

Expr* Checker::invoke(const Node& form, Expr* function, Exprs arguments) {
    if (!function->type->is_function()) return fail_operand(form, *function, "a function value");
    const std::vector<TypeRef>& parameters = function->type->parameters;
    if (arguments.size() != parameters.size()) {
        return fail(form, {"expected arguments of types ", name_of(parameters), " for this function value, found ",
                           arguments.size(), " arguments"});
    }
    const Exprs operands = new_operands(arguments.size() + 1);
    operands[0] = function;
    for (size_t index = 0; index < arguments.size(); ++index) {
        operands[index + 1] = convert(arguments[index], parameters[index], {"as argument ", index + 1});
    }
    Expr* result = make(ExprKind::Invoke, function->type->element, at(form), operands);
    result->flags |= kChangesMemory;
    return result;
}

Expr* Checker::check_function_address(const Node& form) {
    if (form.size < 2 || form.size > 3 || !form[1].is_name() || (form.size == 3 && !form[2].is_list())) {
        return fail_shape(form, "(fn NAME) or (fn NAME ((TYPE)...))");
    }
    const TypeRef wanted = form.size == 3 ? parse_function_type(void_, form[2]) : nullptr;
    if (wanted != nullptr && wanted->is_error()) return &error_;

    std::vector<Expr*> overloads;
    size_t preferred = 0;  // How many there are in the first scope that has any.
    uint32_t preferred_depth = 0;
    const FunctionBinding* unfit = nullptr;
    for (const Origin origin : {Origin::Program, Origin::Library}) {
        const bool is_outranked = !overloads.empty();
        for_each_function(form[1].symbol, origin, [&](FunctionBinding& function, uint32_t depth) {
            if (wanted != nullptr && function.type->parameters != wanted->parameters) return true;
            if (function.parent != nullptr || function.is_variadic) {
                if (overloads.empty()) unfit = &function;
                return unfit == nullptr;
            }
            if (overloads.empty()) preferred_depth = depth;
            if (!is_outranked && depth == preferred_depth) ++preferred;
            overloads.push_back(make(ExprKind::FunctionAddress, function.type, at(form)));
            overloads.back()->function = &function;
            return true;
        });
    }
    if (unfit != nullptr && unfit->is_variadic)
        return fail(form, {"cannot take the address of the variadic function ", form[1]});
    if (unfit != nullptr) {
        return fail(form, {"cannot take the address of ", form[1], ": it is nested in ", unfit->parent->name,
                           ", whose variables it can use, so it must not outlive that call; move it to the top level"});
    }
    if (overloads.empty()) {
        if (form[1].symbol->function == nullptr && imported(form[1].symbol).functions.empty())
            return fail_unknown(form[1], Namespace::Functions);
        if (wanted == nullptr) return fail(form, {form[1], " is defined in terms of itself"});
        fail(form, {"no function ", form[1], " takes ", name_of(wanted->parameters)});
        list_candidates(form[1].symbol, at(form));
        return &error_;
    }
    Expr* address = make(ExprKind::FunctionAddress, overloads[0]->type, at(form), arena_.copy<Expr*>(overloads));
    address->function = overloads[0]->function;
    address->flags = kConstant | kAdaptable;
    if (preferred > 1) {
        address->flags |= kUnsettled;
        unsettled_.push_back(address);
    }
    return address;
}

// (println a b) is: (do (var x a) (var y b) (print x) (print y) (println)).
Expr* Checker::print(const Node& form, const Node& name, Keyword word, Exprs operands) {
    const bool ends_line = word == Keyword::Println || word == Keyword::Eprintln;
    const std::string_view text = name.symbol->text;
    Symbol* printer_name = ends_line ? unit_->symbols.intern(text.substr(0, text.size() - 2)) : name.symbol;
    FunctionBinding* line_ender = nullptr;
    if (ends_line)
        line_ender =
            find_function(form, name.symbol, {},
                          unit_->is_library && name.symbol->function != nullptr ? Origin::Program : Origin::Library);
    if (ends_line ? line_ender == nullptr : imported(printer_name).functions.empty() && !unit_->is_library) {
        if (name.symbol->function != nullptr) return fail_no_overload(form, name, operands);
        if (speculations_ == 0 && !excused_names_.insert(name.symbol).second) return &error_;
        return fail(name, {"unknown function ", name, "; it needs (import std.io)"});
    }

    std::vector<Expr*> forms;
    std::vector<Expr*> calls;
    for (Expr* operand : operands) {
        FunctionBinding* printer = find_printer(form, printer_name, operand);
        if (printer == nullptr) {
            fail(operand->position, {"no function ", printer_name, " takes (", operand->type, ")"});
            list_candidates(printer_name, at(form));
            continue;
        }
        // Nothing can change a constant, and nothing runs between evaluating a lone operand and printing it.
        if (!operand->has(kConstant) && operands.size() > 1) {
            forms.push_back(declaration_of(new_variable(operand->type, nullptr), operand, form));
            operand = forms.back()->operands[0];
        }
        calls.push_back(call(*printer, arena_.copy<Expr*>({&operand, 1}), at(form)));
    }
    if (ends_line) calls.push_back(call(*line_ender, {}, at(form)));
    forms.insert(forms.end(), calls.begin(), calls.end());
    return make(ExprKind::Block, void_, at(form), arena_.copy<Expr*>(forms));
}

/// Converts the operand to the type that the function takes.
FunctionBinding* Checker::find_printer(const Node& form, Symbol* name, Expr*& operand) {
    const auto exact = [&](Origin origin) { return find_function(form, name, {&operand, 1}, origin, true); };
    const auto any_exact = [&] {
        FunctionBinding* own = exact(Origin::Program);
        return own != nullptr ? own : exact(Origin::Library);
    };
    if (operand->has(kUnsettled)) fail_unsettled(*operand);
    if (FunctionBinding* own = exact(Origin::Program)) return own;

    const TypeRef as_slice = types_.slice_of(operand->type->is_array() ? operand->type->element : byte_);
    if (!operand->has(kNeverFinishes) && can_convert(*operand, as_slice)) operand = adapt(operand, as_slice);
    if (FunctionBinding* printer = any_exact()) return printer;
    if (!operand->type->is_integer() || operand->type->size == int_->size) return nullptr;
    operand = cast(operand, int_, operand->position);
    return any_exact();
}

}  // namespace tenon::frontend
