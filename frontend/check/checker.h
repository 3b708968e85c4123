// Names and types: S-expressions to the typed tree of tree.h, in one walk. The sections below are the files that define
// them; expressions.cpp is the place to start.
//
// Types flow upwards, from operands to forms. The exception is a literal, which starts out with its default type and is
// changed by `convert` if its place needs another. After an error a form gets the error type, which fits everywhere,
// so one mistake gives one message.
//
// Each top-level function is handed on as soon as it is checked, and its tree is then thrown away.
#pragma once

#include <cstdint>

#include <map>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_set>
#include <utility>
#include <vector>

#include "frontend/check/message.h"
#include "frontend/check/tree.h"
#include "frontend/loader.h"

namespace tenon::frontend {

/// What a name means by way of a file's imports.
struct ImportedNames {
    std::span<VariableBinding*> variables;
    std::span<FunctionBinding*> functions;
    std::span<TypeBinding*> types;
    Keyword printing_form = Keyword::None;  ///< For `io.println` and the like.
};

class Checker {
public:
    Checker(const SourceOptions& options, Arena& arena, Reporter& reporter, Hooks& hooks);

    /// Checks everything but the bodies of the library's functions. The entry function is handed on last.
    void check_program(std::span<Unit* const> in_import_order, FunctionSink& sink);
    void check_library_function(FunctionBinding& function);

    const std::vector<FunctionBinding*>& library_functions() const { return library_functions_; }

private:
    enum class Namespace : uint8_t { Variables, Functions, Types };
    /// What the program defines outranks what the library does, so that a new library cannot break a program.
    enum class Origin : uint8_t { Program, Library };

    struct Declared {
        Binding* binding;
        Namespace space;
    };
    struct KeyedCase {
        SwitchCase entry;
        const Node* key;
    };
    struct LoopState {
        bool has_break = false;
    };
    /// What `break`, `return` and `var` relate to.
    struct Context {
        FunctionBinding* function = nullptr;
        LoopState* loop = nullptr;
        bool in_defer = false;
    };

    // ---- declarations.cpp
    Expr* check_top_level(Unit& unit);
    Expr* check_scope(const Node& at, Nodes forms);
    Expr* check_forms(const Node& at, Nodes forms);
    size_t hoist_run(Nodes forms);
    bool is_declaration(const Node& form);
    void declare_form(const Node& form, bool is_private);
    void declare_function(const Node& form, bool is_private, Linkage linkage);
    void declare_type(const Node& form, bool is_private);
    void declare_const(const Node& form, bool is_private);
    bool resolve(Binding& binding, Namespace space);
    void resolve_signature(FunctionBinding& function);
    void check_against_earlier(FunctionBinding& function);
    void check_c_signature(const FunctionBinding& function);
    void resolve_const(VariableBinding& constant);
    void check_function(FunctionBinding& function);
    void check_function_body(FunctionBinding& function, Nodes forms);
    void hand_on(size_t first_function, size_t first_unsettled);
    Expr* check_var(const Node& form, bool is_private);
    Expr* check_library_form(const Node& form);
    void check_hook(const Node& form);

    // ---- names.cpp
    size_t enter_scope();
    void leave_scope(size_t mark);
    void name_binding(Binding& binding, const Node& name, Namespace space);
    FunctionBinding* exact_overload(const FunctionBinding& innermost, const std::vector<TypeRef>& parameters) const;
    VariableBinding* new_variable(TypeRef type, const Node* name);
    Expr* declaration_of(VariableBinding* variable, Expr* value, const Node& at);
    const ImportedNames& imported(Symbol* name) {
        return name->imported != nullptr ? *name->imported : look_in_imports(name);
    }
    const ImportedNames& look_in_imports(Symbol* name);
    template <typename Kind>
    Kind* choose_import(std::span<Kind*> candidates, const Node& at);
    VariableBinding* find_variable(Symbol* name, const Node& at);
    TypeBinding* find_type(const Node& name);
    Symbol* stem_of(Symbol* name);
    Expr* check_name(const Node& name);
    Expr* find_value(Symbol* name, const Node& at, unsigned dots_left);
    Expr* use_variable(VariableBinding& variable, const Node& at);

    // ---- errors.cpp
    [[gnu::cold]] Expr* fail(SourcePosition position, Message message);
    [[gnu::cold]] Expr* fail(const Node& at, Message message);
    [[gnu::cold]] void note(SourcePosition position, Message message);
    [[gnu::cold]] Expr* fail_shape(const Node& form, std::string_view shape);
    [[gnu::cold]] Expr* fail_misplaced(const Node& form);
    [[gnu::cold]] Expr* fail_operand_count(const Node& form, size_t found, size_t least, size_t most);
    [[gnu::cold]] Expr* fail_operand(const Node& form, const Expr& operand, std::string_view expected);
    [[gnu::cold]] Expr* fail_conversion(Expr& value, TypeRef type, Message place);
    [[gnu::cold]] Expr* fail_unknown(const Node& name, Namespace space);
    [[gnu::cold]] Expr* fail_no_overload(const Node& form, const Node& name, Exprs arguments);
    [[gnu::cold]] Expr* fail_no_field(const Node& at, TypeRef type, std::string_view field);
    [[gnu::cold]] void fail_clash(const Node& at, const Binding& one, const Binding& other);
    [[gnu::cold]] void fail_ambiguous_call(const Node& at, const FunctionBinding& one, const FunctionBinding& other);
    [[gnu::cold]] Expr* fail_unsettled(Expr& value);
    [[gnu::cold]] void explain_void(Expr& value);
    std::string missing_import(const Symbol& name, Namespace space) const;
    std::string_view guess_name(Symbol* name, Namespace space);
    void explain_unknown(Symbol* name, SourcePosition use, Namespace space);
    void list_candidates(Symbol* name, SourcePosition use, Exprs arguments = {});
    void note_candidate(const FunctionBinding& function, Exprs arguments = {});

    // ---- type_syntax.cpp
    TypeRef parse_type(const Node& at, Nodes words);
    TypeRef parse_value_type(const Node& at, Nodes words);
    TypeRef parse_sized_type(const Node& at, Nodes words);
    TypeRef parse_innermost_type(Nodes words);
    TypeRef parse_function_type(TypeRef result, const Node& parameters);
    TypeRef array_type(const Node& at, TypeRef element, uint64_t length);
    TypeRef completed(TypeRef type, const Node& at);
    void resolve_type(TypeBinding& binding);
    void resolve_struct(SourceType& type, const Node& form);

    // ---- expressions.cpp
    Expr* check(const Node& node);
    Expr* check_unfolded(const Node& node);
    Expr* check_value(const Node& node);
    Exprs check_values(Nodes nodes);
    Expr* check_literal(const Node& node);
    Expr* check_list(const Node& form);
    Expr* check_syntax_form(const Node& form);
    Expr* check_function_like_form(const Node& form, Keyword word, Exprs operands);
    Expr* check_set(const Node& form);
    Expr* check_ref(const Node& form);
    Expr* check_peek_or_poke(const Node& form);
    Expr* check_syscall(const Node& form);
    Expr* check_builtin(const Node& form);
    Expr* instruction(Opcode opcode, TypeRef type, const Node& form, Exprs operands);
    Expr* make(ExprKind kind, TypeRef type, const SourcePosition& position, Exprs operands = {}) {
        uint16_t flags = 0;
        for (const Expr* operand : operands) flags |= operand->flags & kEffects;
        ++node_count_;
        return new (arena_.allocate<Expr>(1))
            Expr{.kind = kind, .flags = flags, .position = position, .type = type, .operands = operands};
    }
    Expr* make(ExprKind kind, TypeRef type, const SourcePosition& position, std::initializer_list<Expr*> operands) {
        return make(kind, type, position, arena_.copy<Expr*>({operands.begin(), operands.size()}));
    }
    Expr* literal(TypeRef type, uint64_t bits, const SourcePosition& position) {
        Expr* value = make(ExprKind::Constant, type, position);
        value->flags = kConstant;
        value->bits = bits;
        return value;
    }
    Exprs new_operands(size_t count) { return {arena_.allocate<Expr*>(count), count}; }
    SourcePosition at(const Node& node) const { return unit_->position_of(node); }
    static bool any_error(Exprs operands);

    // ---- conversions.cpp
    bool can_convert(const Expr& value, TypeRef type) const;
    Expr* convert(Expr* value, TypeRef type, Message place);
    Expr* adapt(Expr* value, TypeRef type);
    TypeRef common_type(Exprs values) const;
    Expr* check_cast(const Node& form);
    Expr* cast(Expr* value, TypeRef type, SourcePosition position);
    Expr* constant_part(const Expr& value);
    Expr* require_constant(Expr* value, std::string_view what);

    // ---- operators.cpp
    Expr* check_arithmetic(const Node& form, Opcode opcode);
    Expr* check_pointer_arithmetic(const Node& form, Opcode opcode, Exprs operands);
    TypeRef unify_operands(const Node& form, Exprs operands);
    Expr* chain(const Node& form, Opcode opcode, Exprs operands);
    Expr* fold_chain(Expr* chain);
    Expr* shift(const Node& form, Opcode opcode, Exprs operands);
    Expr* unary(const Node& form, Opcode opcode, Exprs operands);
    Expr* absolute(const Node& form, Exprs operands);
    Expr* pick(const Node& form, Condition condition, Exprs operands);
    Expr* check_comparison(const Node& form, Condition condition);
    Expr* check_logic(const Node& form, ExprKind kind);
    Expr* as_condition(Expr* value);

    // ---- control.cpp
    Expr* check_condition(const Node& node);
    Expr* check_if(const Node& form);
    Expr* check_cond(const Node& form);
    Expr* check_switch(const Node& form);
    void check_switch_keys(const Node& keys, TypeRef type, uint32_t arm, std::vector<KeyedCase>& cases);
    std::span<const SwitchCase> sort_cases(std::vector<KeyedCase>& cases, TypeRef type);
    Expr* join_arms(Expr* choice);
    Expr* check_loop(const Node& form);
    Expr* check_for(const Node& form);
    Expr* counting_loop(const Node& form, VariableBinding* counter, Exprs bounds, Expr* body);
    Expr* check_loop_exit(const Node& form, ExprKind kind);
    Expr* check_return(const Node& form);
    Expr* check_defer(const Node& form);
    Expr* assertion(const Node& form, Exprs operands);
    Expr* block(SourcePosition position, Exprs forms);

    // ---- calls.cpp
    Expr* check_call(const Node& form, const Node& name, Nodes operands);
    [[gnu::cold]] void check_operands_of_unknown(const Node& name, Nodes operands);
    Expr* try_as_call(const Node& form);
    bool is_callable(const Node& name);
    Expr* call_definition(const Node& form, const Node& name, Exprs arguments, Origin origin);
    Expr* fail_call(const Node& form, const Node& name, Exprs arguments);
    TypeRef struct_named(const Node& name);
    Expr* function_variable(const Node& name);
    template <typename Visit>
    void for_each_function(Symbol* name, Origin origin, const Visit& visit);
    std::optional<unsigned> conversions_needed(TypeRef function, bool is_variadic, Exprs arguments) const;
    FunctionBinding* find_function(const Node& at, Symbol* name, Exprs arguments, Origin origin, bool exactly = false);
    Expr* call(FunctionBinding& function, Exprs arguments, SourcePosition position);
    Expr* invoke(const Node& form, Expr* function, Exprs arguments);
    Expr* check_function_address(const Node& form);
    Expr* print(const Node& form, const Node& name, Keyword word, Exprs operands);
    FunctionBinding* find_printer(const Node& form, Symbol* name, Expr*& operand);

    // ---- aggregates.cpp
    Expr* construct(const Node& form, TypeRef type, Exprs values);
    Expr* check_table(const Node& form);
    Expr* check_sizeof(const Node& form);
    Expr* zero(TypeRef type, SourcePosition position);
    Expr* in_read_only_data(const Expr* value, std::string_view name);
    Expr* check_field(const Node& form);
    Expr* field_named(Expr* base, std::string_view name, const Node& at);
    Expr* field_at(Expr* base, const SourceType::Field& field, SourcePosition position);
    Expr* dereference(Expr* pointer, SourcePosition position);
    Expr* address_of(Expr* place, TypeRef type, SourcePosition position);
    Expr* element(const Node& form, Exprs operands);
    Expr* as_slice(const Node& form, Expr* value);
    Expr* slice(const Node& form, Exprs operands);
    Expr* slice_part(const Node& form, Expr* value, size_t field);
    Expr* length(const Node& form, Expr* value);
    Expr* as_index(const Node& form, Expr* value);

    const SourceOptions& options_;
    Arena& arena_;         ///< Changes places with the sink's while a top-level function is checked.
    Arena lasting_arena_;  ///< For what is found out in one function and remembered for the next.
    Arena body_syntax_;    ///< The S-expressions of that function, which the lowering does not need.
    Reporter& reporter_;
    Hooks& hooks_;
    FunctionSink* sink_ = nullptr;
    TypeTable types_;
    TypeRef void_;
    TypeRef int_;
    TypeRef byte_;
    Expr error_;

    Unit* unit_ = nullptr;
    const Unit* main_unit_ = nullptr;
    Context context_;
    uint32_t scope_depth_ = 0;         ///< 1 at the top level of a file.
    const Node* statement_ = nullptr;  ///< The form that was last entered directly from a scope.
    std::vector<Declared> declared_;   ///< What leaving the open scopes has to undo.
    std::vector<Nodes> open_scopes_;
    /// The innermost function for each name and parameter types, but for the first function of each name.
    std::map<std::pair<const Symbol*, std::vector<TypeRef>>, FunctionBinding*> overloads_;
    uint32_t node_count_ = 0;
    uintptr_t resolution_base_ = 0;  ///< Where on the stack the outermost `resolve` is; 0 if none.
    uint32_t speculations_ = 0;

    FunctionBinding entry_;
    std::vector<FunctionBinding*> unfinished_functions_;
    std::vector<FunctionBinding*> library_functions_;
    std::vector<Expr*> unsettled_;
    std::unordered_set<const Symbol*> reported_unknown_;  ///< In this function; once is enough.
    std::unordered_set<const Symbol*> excused_names_;     ///< Their definitions were too broken to declare them.
    std::unordered_map<std::string_view, std::pair<Linkage, SourcePosition>> c_functions_;
};

}  // namespace tenon::frontend
