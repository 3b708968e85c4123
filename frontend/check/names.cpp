// Binding names and looking them up. A declaration puts its binding at the front of the symbol's chain, and leaving the
// scope takes it off again. A name that its own file does not bind is looked for in the imports.
#include <algorithm>

#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

constexpr unsigned kMaxDotsInName = 64;

template <typename Kind>
void push_binding(Kind*& innermost, Binding& binding) {
    static_cast<Kind&>(binding).shadowed = std::exchange(innermost, static_cast<Kind*>(&binding));
}

template <typename Kind>
void add_if_public(std::vector<Kind*>& found, Kind* binding) {
    if (binding != nullptr && !binding->is_private) found.push_back(binding);
}

bool has_field(TypeRef type, std::string_view name) {
    if (type->is_pointer()) type = type->element;
    return type->is_struct() && type->field(name) != nullptr;
}

}  // namespace

size_t Checker::enter_scope() {
    ++scope_depth_;
    return declared_.size();
}

void Checker::leave_scope(size_t mark) {
    for (; declared_.size() > mark; declared_.pop_back()) {
        Symbol& name = *declared_.back().binding->name;
        switch (declared_.back().space) {
        case Namespace::Variables: name.variable = name.variable->shadowed; break;
        case Namespace::Functions:
            if (name.function->shadowed != nullptr) {
                const bool hides_indexed = name.function->hidden != name.function->outermost;
                overloads_[{&name, name.function->type->parameters}] = hides_indexed ? name.function->hidden : nullptr;
            }
            name.function = name.function->shadowed;
            break;
        case Namespace::Types: name.type = name.type->shadowed; break;
        }
    }
    --scope_depth_;
}

void Checker::name_binding(Binding& binding, const Node& name, Namespace space) {
    Symbol& symbol = *name.symbol;
    binding.name = &symbol;
    binding.unit = unit_;
    binding.scope_depth = scope_depth_;
    if (binding.form == nullptr) binding.form = &name;

    const Binding* earlier = nullptr;
    switch (space) {
    case Namespace::Variables:
        earlier = symbol.variable;
        push_binding(symbol.variable, binding);
        break;
    case Namespace::Types:
        earlier = symbol.type;
        push_binding(symbol.type, binding);
        break;
    case Namespace::Functions: push_binding(symbol.function, binding); break;
    }
    declared_.push_back({&binding, space});
    if (earlier != nullptr && earlier->scope_depth == scope_depth_) {
        fail(name, {name, " is already declared in this scope"});
        note(at(*earlier->form), {"the first declaration is here"});
    }
}

FunctionBinding* Checker::exact_overload(const FunctionBinding& innermost,
                                         const std::vector<TypeRef>& parameters) const {
    const auto found = overloads_.find({innermost.name, parameters});
    if (found != overloads_.end() && found->second != nullptr) return found->second;
    return innermost.outermost->type->parameters == parameters ? innermost.outermost : nullptr;
}

/// Without a name, it is one that the checker needs for itself.
VariableBinding* Checker::new_variable(TypeRef type, const Node* name) {
    FunctionBinding& owner = *context_.function;
    auto* variable = arena_.make(VariableBinding{{.type = type}});
    variable->owner = &owner;
    variable->is_outermost = scope_depth_ == 1 && name != nullptr;
    (owner.last_variable != nullptr ? owner.last_variable->next_in_owner : owner.first_variable) = variable;
    owner.last_variable = variable;
    if (name != nullptr) name_binding(*variable, *name, Namespace::Variables);
    return variable;
}

Expr* Checker::declaration_of(VariableBinding* variable, Expr* value, const Node& at_node) {
    return make(ExprKind::Declare, variable->type, at(at_node), {use_variable(*variable, at_node), value});
}

const ImportedNames& Checker::look_in_imports(Symbol* name) {
    static constexpr ImportedNames kNothing;

    std::vector<VariableBinding*> variables;
    std::vector<FunctionBinding*> functions;
    std::vector<TypeBinding*> types;
    std::vector<const Symbol*> seen;  // A module may be imported twice, under two prefixes.
    const auto gather = [&](const Symbol* theirs) {
        if (theirs == nullptr || std::find(seen.begin(), seen.end(), theirs) != seen.end()) return;
        if (theirs->variable != nullptr || theirs->function != nullptr || theirs->type != nullptr)
            seen.push_back(theirs);
        add_if_public(variables, theirs->variable);
        add_if_public(types, theirs->type);
        for (FunctionBinding* function = theirs->function; function != nullptr; function = function->shadowed) {
            add_if_public(functions, function);
        }
    };
    Keyword printing_form = Keyword::None;
    const std::string_view text = name->text;
    for (const Unit::Import& import : unit_->imports) {
        gather(import.unit->symbols.find(text));
        const size_t dot = import.prefix.size();
        if (text.size() <= dot || text[dot] != '.' || !text.starts_with(import.prefix)) continue;
        const Symbol* member = import.unit->symbols.find(text.substr(dot + 1));
        gather(member);
        if (member != nullptr && is_printing(member->keyword) && import.unit->is_library)
            printing_form = member->keyword;
    }
    name->imported = &kNothing;
    if (variables.size() + functions.size() + types.size() == 0) return kNothing;
    name->imported = lasting_arena_.make(ImportedNames{lasting_arena_.copy<VariableBinding*>(variables),
                                                       lasting_arena_.copy<FunctionBinding*>(functions),
                                                       lasting_arena_.copy<TypeBinding*>(types), printing_form});
    return *name->imported;
}

template <typename Kind>
Kind* Checker::choose_import(std::span<Kind*> candidates, const Node& at_node) {
    Kind* chosen = nullptr;
    const Kind* rival = nullptr;
    for (Kind* candidate : candidates) {
        if (chosen == nullptr || (chosen->unit->is_library && !candidate->unit->is_library)) {
            chosen = candidate;
            rival = nullptr;
        } else if (chosen->unit->is_library == candidate->unit->is_library) {
            rival = candidate;
        }
    }
    if (rival != nullptr) fail_clash(at_node, *chosen, *rival);
    return chosen;
}

VariableBinding* Checker::find_variable(Symbol* name, const Node& at_node) {
    // Like a variable's first value, a constant's value cannot see the name that it defines.
    for (VariableBinding* variable = name->variable; variable != nullptr; variable = variable->shadowed) {
        if (resolve(*variable, Namespace::Variables)) return variable;
    }
    return choose_import(imported(name).variables, at_node);
}

TypeBinding* Checker::find_type(const Node& name) {
    if (name.symbol->type != nullptr) return name.symbol->type;
    return choose_import(imported(name.symbol).types, name);
}

Symbol* Checker::stem_of(Symbol* name) {
    if (name->stem == nullptr) {
        const size_t dot = name->text.rfind('.');
        if (dot == std::string_view::npos || dot == 0 || dot + 1 == name->text.size()) return nullptr;
        name->stem = unit_->symbols.intern(name->text.substr(0, dot));
    }
    return name->stem;
}

Expr* Checker::check_name(const Node& name) {
    VariableBinding* variable = name.symbol->variable;
    if (variable != nullptr && !variable->is_const) return use_variable(*variable, name);
    Expr* value = find_value(name.symbol, name, kMaxDotsInName);
    return value != nullptr ? value : fail_unknown(name, Namespace::Variables);
}

/// `a.b` is a variable of that whole name, or else a field of `a`, or else `b` of the module imported as `a`.
Expr* Checker::find_value(Symbol* name, const Node& at_node, unsigned dots_left) {
    Symbol* stem = name->variable == nullptr && dots_left > 0 ? stem_of(name) : nullptr;
    const std::string_view field = stem != nullptr ? name->text.substr(stem->text.size() + 1) : "";
    const VariableBinding* holder = stem != nullptr ? stem->variable : nullptr;
    if (holder == nullptr || !has_field(holder->type, field)) {
        if (VariableBinding* variable = find_variable(name, at_node)) return use_variable(*variable, at_node);
    }
    Expr* base = stem != nullptr ? find_value(stem, at_node, dots_left - 1) : nullptr;
    return base != nullptr ? field_named(base, field, at_node) : nullptr;
}

Expr* Checker::use_variable(VariableBinding& variable, const Node& at_node) {
    if (variable.is_const) {
        Expr* copy = arena_.make(*variable.value);
        copy->position = at(at_node);
        if (copy->kind == ExprKind::FunctionAddress) copy->clear(kAdaptable);
        copy->clear(kUnsettled);
        return copy;
    }
    // Once it is set the lowering may be reading it, so it is not set again.
    if (variable.owner != context_.function && !variable.is_captured) variable.is_captured = true;
    Expr* use = make(ExprKind::Variable, variable.type, at(at_node));
    use->variable = &variable;
    use->flags = kPlace;
    return use;
}

}  // namespace tenon::frontend
