// Scopes and what is declared in them. A scope's forms fall into *runs*, each ending with a `var`. On entering a run,
// `hoist_run` declares all of its functions, types and constants, so they can mention one another in any order; the
// forms are then checked in sequence, a function's body when its `def` is reached.
#include <algorithm>

#include "frontend/check/checker.h"

namespace tenon::frontend {
namespace {

/// How much stack may go to definitions that are worked out early because an earlier one mentions them.
constexpr uintptr_t kMaxResolutionStack = uintptr_t{512} << 10;

bool is_private_var(const Node& form) {
    return form.head() == Keyword::Private && form.size == 2 && form[1].head() == Keyword::Var;
}

bool starts_declaration(Keyword word) {
    return word == Keyword::Def || (word >= Keyword::Const && word <= Keyword::Extern && word != Keyword::Import);
}

const Node& unwrapped(const Node& form) {
    const Node* inner = &form;
    while ((inner->head() == Keyword::Private || inner->head() == Keyword::Export) && inner->size == 2) {
        inner = &(*inner)[1];
    }
    return *inner;
}

bool is_named_list(const Node& node) { return node.is_list() && node.size > 0 && node[0].is_name(); }

}  // namespace

Checker::Checker(const SourceOptions& options, Arena& arena, Reporter& reporter, Hooks& hooks)
    : options_(options),
      arena_(arena),
      reporter_(reporter),
      hooks_(hooks),
      void_(types_.basic(Type::Void)),
      int_(types_.basic(Type::I64)),
      byte_(types_.basic(Type::U8)) {
    error_.type = types_.error();
}

// The top level of each imported file runs before that of its importer, all in the one entry function.
void Checker::check_program(std::span<Unit* const> in_import_order, FunctionSink& sink) {
    sink_ = &sink;
    main_unit_ = entry_.unit = in_import_order.back();
    entry_.is_entry = true;
    entry_.type = types_.function(int_, {});
    entry_.position = {main_unit_->index, 1, 1};
    context_.function = &entry_;
    unfinished_functions_.push_back(&entry_);

    // The library comes first, so that its hooks are known before any function is handed on.
    std::vector<Expr*> parts;
    for (const bool is_library : {true, false}) {
        for (Unit* unit : in_import_order) {
            if (unit->is_library == is_library) parts.push_back(check_top_level(*unit));
        }
    }
    if (const Expr& last = *parts.back(); last.type != int_) {
        parts.push_back(literal(int_, 0, last.operands.empty() ? entry_.position : last.operands.back()->position));
    }
    entry_.body = block(entry_.position, arena_.copy<Expr*>(parts));
    entry_.node_count = node_count_;
    hand_on(0, 0);
}

/// The scope is never left: its names stay bound for importers, and for library functions that are checked later.
Expr* Checker::check_top_level(Unit& unit) {
    unit_ = &unit;
    scope_depth_ = 1;
    Expr* body = check_forms(Node{.kind = Node::Kind::List, .line = 1, .column = 1}, unit.forms);
    declared_.clear();
    return body;
}

Expr* Checker::check_scope(const Node& at_node, Nodes forms) {
    const size_t mark = enter_scope();
    Expr* body = check_forms(at_node, forms);
    leave_scope(mark);
    return body;
}

Expr* Checker::check_forms(const Node& at_node, Nodes forms) {
    const bool is_library_top = unit_->is_library && scope_depth_ == 1;
    const Exprs checked = new_operands(forms.size());
    size_t count = 0;
    size_t run_end = 0;
    size_t next_declared = 0;
    size_t hoisted_end = 0;
    open_scopes_.push_back(forms);
    for (size_t index = 0; index < forms.size(); ++index) {
        if (index == run_end) {
            next_declared = declared_.size();
            run_end += hoist_run(forms.subspan(index));
            hoisted_end = declared_.size();
        }
        const Node& form = forms[index];
        statement_ = &form;
        if (is_private_var(form)) {
            if (scope_depth_ > 1) fail(form, {"'private' is only for the top level of a file"});
            checked[count++] = check_var(form[1], true);
        } else if (!form.is_known_form || !starts_declaration(form.head())) {
            checked[count++] = is_library_top ? check_library_form(form) : check(form);
        } else {
            if (next_declared < hoisted_end && declared_[next_declared].binding->form == &unwrapped(form)) {
                const Declared declared = declared_[next_declared++];
                if (declared.space == Namespace::Functions)
                    check_function(*static_cast<FunctionBinding*>(declared.binding));
            }
            if (index + 1 == forms.size()) checked[count++] = block(at(form), {});
        }
    }
    open_scopes_.pop_back();
    return block(at(at_node), checked.first(count));
}

/// Gives the length of the run that `forms` starts with.
size_t Checker::hoist_run(Nodes forms) {
    size_t length = 0;
    bool has_declarations = false;
    while (length < forms.size()) {
        const Node& form = forms[length++];
        if (form.head() == Keyword::Var) break;
        if (!starts_declaration(form.head())) continue;
        if (is_private_var(form)) break;
        has_declarations = true;
        const Node& inner = unwrapped(form);
        if (inner.head() == Keyword::Def && inner.size > 1 && is_named_list(inner[1])) {
            inner[1][0].symbol->names_a_function = true;
        }
    }
    if (!has_declarations) return length;

    const size_t first = declared_.size();
    for (const Node& form : forms.first(length)) {
        if (!starts_declaration(form.head()) || is_private_var(form)) continue;
        form.is_known_form = is_declaration(form);
        if (form.is_known_form) declare_form(form, false);
    }
    const size_t end = declared_.size();
    for (size_t index = first; index < end; ++index) resolve(*declared_[index].binding, declared_[index].space);
    for (size_t index = first; index < end; ++index) {
        if (declared_[index].space != Namespace::Functions) continue;
        check_against_earlier(*static_cast<FunctionBinding*>(declared_[index].binding));
    }
    return length;
}

/// If the program has a function called `type`, say, then `(type x y)` calls it unless `x` is a new name.
bool Checker::is_declaration(const Node& form) {
    Symbol* word = form[0].symbol;
    if (word->keyword == Keyword::Def || (!word->names_a_function && imported(word).functions.empty())) return true;
    if (form.size < 2) return false;
    if (word->keyword == Keyword::Private || word->keyword == Keyword::Export)
        return starts_declaration(form[1].head());
    if (word->keyword == Keyword::Extern) return false;
    return form[1].is_name() && find_variable(form[1].symbol, form[1]) == nullptr && stem_of(form[1].symbol) == nullptr;
}

void Checker::declare_form(const Node& form, bool is_private) {
    const Keyword word = form.head();
    if (word >= Keyword::Private && scope_depth_ > 1) fail(form, {form[0], " is only for the top level of a file"});
    switch (word) {
    case Keyword::Def: return declare_function(form, is_private, Linkage::Internal);
    case Keyword::Extern: return declare_function(form, is_private, Linkage::Extern);
    case Keyword::Const: return declare_const(form, is_private);
    case Keyword::Export:
        if (form.size == 2 && form[1].head() == Keyword::Def)
            return declare_function(form[1], is_private, Linkage::Export);
        fail_shape(form, "(export (def ...))");
        return;
    case Keyword::Private:
        if (form.size == 2 && starts_declaration(form[1].head()) && !is_private) return declare_form(form[1], true);
        fail_shape(form, "(private FORM), where FORM is a def, var, const, struct, type or extern");
        return;
    default: return declare_type(form, is_private);
    }
}

void Checker::declare_function(const Node& form, bool is_private, Linkage linkage) {
    const bool is_extern = linkage == Linkage::Extern;
    if (form.size < 2 || !is_named_list(form[1]) || form.size < 3 || !form[2].is_list() ||
        (is_extern && form.size > 3)) {
        fail_shape(form, is_extern ? "(extern (NAME TYPE) ((PARAMETER TYPE)...))"
                                   : "(def (NAME TYPE) ((PARAMETER TYPE)...) BODY...)");
        // Its uses are not mistakes of their own.
        if (form.size > 1 && form[1].is_name()) excused_names_.insert(form[1].symbol);
        if (form.size > 1 && is_named_list(form[1])) excused_names_.insert(form[1][0].symbol);
        return;
    }
    auto* function =
        arena_.make(FunctionBinding{{.form = &form, .state = Binding::State::Waiting, .is_private = is_private}});
    function->linkage = linkage;
    function->position = at(form);
    if (!context_.function->is_entry) {
        function->parent = context_.function;
        function->depth = context_.function->depth + 1;
    }
    name_binding(*function, form[1][0], Namespace::Functions);
}

void Checker::declare_type(const Node& form, bool is_private) {
    const bool is_struct = form.head() == Keyword::Struct;
    if (form.size < (is_struct ? 2 : 3) || !form[1].is_name()) {
        fail_shape(form, is_struct ? "(struct NAME (FIELD TYPE)...)" : "(type NAME TYPE)");
        return;
    }
    const Keyword word = form[1].keyword();
    if (word == Keyword::Ptr || (word >= Keyword::Void && word <= Keyword::Byte)) {
        fail(form[1], {"the built-in type ", form[1], " cannot be defined again"});
        return;
    }
    auto* binding =
        arena_.make(TypeBinding{{.form = &form, .state = Binding::State::Waiting, .is_private = is_private}});
    if (is_struct) {
        binding->type = binding->new_struct = types_.new_struct(form[1].symbol->text);
        binding->new_struct->declaration = binding;
    }
    name_binding(*binding, form[1], Namespace::Types);
}

void Checker::declare_const(const Node& form, bool is_private) {
    if (form.size != 3) fail_shape(form, "(const NAME VALUE)");
    if (form.size < 2 || !form[1].is_name()) {
        if (form.size == 3) fail(form[1], {"expected a name for the constant, found ", form[1]});
        return;
    }
    auto* constant = arena_.make(VariableBinding{{.form = &form, .is_private = is_private, .type = types_.error()}});
    constant->state = form.size == 3 ? Binding::State::Waiting : Binding::State::Done;
    constant->is_const = true;
    constant->value = &error_;
    name_binding(*constant, form[1], Namespace::Variables);
}

/// False if the binding is in the middle of being worked out, so that whatever needs it is part of a cycle.
bool Checker::resolve(Binding& binding, Namespace space) {
    if (binding.state != Binding::State::Waiting) return binding.state == Binding::State::Done;
    binding.state = Binding::State::InProgress;
    const auto here = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
    const uintptr_t outer_base = resolution_base_;
    if (outer_base == 0) resolution_base_ = here;

    if (resolution_base_ - here > kMaxResolutionStack) {
        fail(*binding.form, {"too long a chain of definitions leads to ", binding.name, "; define it before its uses"});
        binding.type = space == Namespace::Functions ? types_.function(types_.error(), {}) : types_.error();
    } else if (space == Namespace::Variables) {
        resolve_const(static_cast<VariableBinding&>(binding));
    } else if (space == Namespace::Functions) {
        resolve_signature(static_cast<FunctionBinding&>(binding));
    } else {
        resolve_type(static_cast<TypeBinding&>(binding));
    }
    resolution_base_ = outer_base;
    binding.state = Binding::State::Done;
    return true;
}

void Checker::resolve_signature(FunctionBinding& function) {
    const Node& head = (*function.form)[1];
    Nodes parameters = (*function.form)[2].items();
    if (function.linkage == Linkage::Extern && !parameters.empty() && parameters.back().is_name("...")) {
        function.is_variadic = true;
        parameters = parameters.first(parameters.size() - 1);
    }
    const TypeRef result = parse_type(head, head.operands());
    std::vector<TypeRef> types;
    types.reserve(parameters.size() + 1);
    for (const Node& parameter : parameters) {
        if (!is_named_list(parameter)) {
            fail(parameter, {"expected a parameter, (NAME TYPE), found ", parameter});
            excused_names_.insert(function.name);
            types = {types_.error()};
            break;
        }
        types.push_back(parse_value_type(parameter, parameter.operands()));
    }
    function.type = types_.function(result, std::move(types));
}

void Checker::check_against_earlier(FunctionBinding& function) {
    const std::vector<TypeRef>& parameters = function.type->parameters;
    function.outermost = function.shadowed != nullptr ? function.shadowed->outermost : &function;
    if (function.shadowed != nullptr) {
        function.overloads = function.shadowed->overloads + 1;
        function.hidden = exact_overload(function, parameters);
        overloads_[{function.name, parameters}] = &function;
    }
    if (std::find(parameters.begin(), parameters.end(), types_.error()) != parameters.end()) return;
    if (function.hidden != nullptr && function.hidden->scope_depth == scope_depth_) {
        fail(function.position,
             {function.name, " is already defined in this scope with parameters ", name_of(parameters)});
        note(function.hidden->position, {"the first definition is here"});
    } else if (function.linkage != Linkage::Internal) {
        check_c_signature(function);
    }
}

void Checker::check_c_signature(const FunctionBinding& function) {
    std::vector<TypeRef> types = function.type->parameters;
    types.push_back(function.type->element);
    for (const TypeRef type : types) {
        if (!type->is_aggregate()) continue;
        fail(function.position, {type, " cannot pass to or from C by value; pass a pointer to it"});
        return;
    }
    const auto [entry, is_new] = c_functions_.try_emplace(function.name->text, function.linkage, function.position);
    if (is_new || (function.linkage == Linkage::Extern && entry->second.first == Linkage::Extern)) return;
    fail(function.position, {"C has no overloading, and ", function.name, " already names a function for C"});
    note(entry->second.second, {"the other one is here"});
}

void Checker::resolve_const(VariableBinding& constant) {
    Expr* value = require_constant(check_value((*constant.form)[2]), "the value of a const");
    if (value->type->is_aggregate() && value->kind != ExprKind::Static) {
        value = in_read_only_data(value, constant.name->text);
    } else if (value->kind == ExprKind::Static && value->data->name.empty()) {
        value->data->name = constant.name->text;
    }
    constant.value = value;
    constant.type = value->type;
}

void Checker::check_library_function(FunctionBinding& function) {
    unit_ = function.unit;
    check_function(function);
}

void Checker::check_function(FunctionBinding& function) {
    if (function.linkage == Linkage::Extern || excused_names_.contains(function.name)) return;
    if (unit_->is_library && scope_depth_ == 1 && entry_.body == nullptr)
        return library_functions_.push_back(&function);

    if (function.parent == nullptr) std::swap(arena_, sink_->memory());
    const size_t first_function = unfinished_functions_.size();
    const size_t first_unsettled = unsettled_.size();
    const uint32_t outer_node_count = std::exchange(node_count_, 0);
    const Context outer = std::exchange(context_, {&function});
    unfinished_functions_.push_back(&function);

    std::optional<Nodes> forms = function.form->items().subspan(3);
    if (!forms->empty() && forms->front().kind == Node::Kind::Unread)
        forms = unit_->reader.read_body(forms->front(), body_syntax_);
    if (forms) check_function_body(function, *forms);

    context_ = outer;
    function.node_count = std::exchange(node_count_, outer_node_count);
    if (function.parent != nullptr) return;
    std::swap(arena_, sink_->memory());
    hand_on(first_function, first_unsettled);
}

void Checker::check_function_body(FunctionBinding& function, Nodes forms) {
    const size_t mark = enter_scope();
    const Node& parameters = (*function.form)[2];
    for (size_t index = 0; index < function.type->parameters.size(); ++index) {
        new_variable(function.type->parameters[index], &parameters[index][0]);
    }
    function.body = check_forms(*function.form, forms);
    leave_scope(mark);
    const TypeRef result = function.type->element;
    if (!result->is_void()) function.body = convert(function.body, result, {"as the result of ", function.name});
}

void Checker::hand_on(size_t first_function, size_t first_unsettled) {
    for (Expr* value : std::span(unsettled_).subspan(first_unsettled)) {
        if (value->has(kUnsettled)) fail_unsettled(*value);
    }
    unsettled_.resize(first_unsettled);
    body_syntax_.reset_and_shrink();
    const size_t first_sound = reporter_.error_count() == 0 ? first_function : unfinished_functions_.size();
    sink_->take(std::span(unfinished_functions_).subspan(first_sound));
    unfinished_functions_.resize(first_function);
    if (!reported_unknown_.empty()) reported_unknown_.clear();
}

Expr* Checker::check_var(const Node& form, bool is_private) {
    const bool has_name = form.size > 1 && form[1].is_name();
    Expr* value = form.size == 3 && has_name ? check_value(form[2]) : fail_shape(form, "(var NAME VALUE)");
    if (!has_name) return value;

    const bool is_initialised_data = unit_->is_library && scope_depth_ == 1;
    VariableBinding* variable = nullptr;
    if (is_initialised_data) {
        variable = arena_.make(VariableBinding{{.type = value->type}});
        variable->value = require_constant(value, "the first value of a library's variable");
        name_binding(*variable, form[1], Namespace::Variables);
    } else {
        variable = new_variable(value->type, &form[1]);
    }
    variable->form = &form;
    variable->is_private = is_private;
    return is_initialised_data ? block(at(form), {}) : declaration_of(variable, value, form);
}

Expr* Checker::check_library_form(const Node& form) {
    if (form.head() == Keyword::Var) return check_var(form, false);
    if (form.head() != Keyword::Builtin) return fail(form, {"a library module has no top-level code"});
    check_hook(form);
    return block(at(form), {});
}

void Checker::check_hook(const Node& form) {
    if (form.size == 3 && form[1].is_name("never-returns") && form[2].is_name() &&
        form[2].symbol->function != nullptr) {
        form[2].symbol->function->never_returns = true;
        return;
    }
    const bool is_on_exit = form.size == 3 && form[1].is_name("on-exit");
    if (form.size != 3 || !form[2].is_name() || !(is_on_exit || form[1].is_name("on-trap"))) {
        fail_shape(form, "on-trap, on-exit or never-returns, and then a function");
        return;
    }
    FunctionBinding*& hook = is_on_exit ? hooks_.on_exit : hooks_.on_trap;
    const TypeRef type = is_on_exit ? types_.function(int_, {int_}) : types_.function(void_, {});
    if (hook != nullptr) fail(form, {"there is already a function for ", form[1]});
    hook = form[2].symbol->function;
    while (hook != nullptr && hook->type != type) hook = hook->shadowed;
    if (hook == nullptr) fail(form[2], {"expected a function of type ", type, " in this module, found ", form[2]});
}

}  // namespace tenon::frontend
