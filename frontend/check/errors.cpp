// The errors that take some work to explain. Those that are one sentence long stay where they are found.
#include <algorithm>
#include <array>

#include "frontend/check/checker.h"
#include "frontend/support/spelling.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {
namespace {

constexpr size_t kMaxCandidatesShown = 12;

/// The word that a call starts with, looking past `call`.
const Node& callee_of(const Node& form) { return form.head() == Keyword::Call ? form[1] : form[0]; }

/// The form that gives a block its value.
Expr& last_form_of(Expr& value) {
    Expr* last = &value;
    while (last->kind == ExprKind::Block && !last->operands.empty()) last = last->operands.back();
    return *last;
}

const Node* declared_name(const Node& statement) {
    const bool is_wrapped =
        (statement.head() == Keyword::Private || statement.head() == Keyword::Export) && statement.size == 2;
    const Node& form = is_wrapped ? statement[1] : statement;
    if (form.head() == Keyword::None || form.size < 2) return nullptr;
    switch (form.head()) {
    case Keyword::Def:
    case Keyword::Extern: return form[1].is_list() && form[1].size > 0 ? &form[1][0] : nullptr;
    case Keyword::Var:
    case Keyword::Const:
    case Keyword::Struct:
    case Keyword::Type: return &form[1];
    default: return nullptr;
    }
}

/// "; ..." for a variable that is a step away from being of the type that is wanted.
std::string remedy_for(const Expr& value, TypeRef wanted) {
    if (value.kind != ExprKind::Variable || value.variable->name == nullptr) return {};
    const std::string name = abbreviate(value.variable->name->text);
    if (wanted->is_pointer() && wanted->element == value.type) return concat("; pass (ref ", name, ")");
    if (value.type->is_pointer() && value.type->element == wanted) return concat("; pass (peek ", name, ")");
    if (!wanted->is_slice() || !value.type->is_pointer() || value.type->element != wanted->element) return {};
    const Node& form = *value.variable->form;
    if (form.head() != Keyword::Var || form[2].kind != Node::Kind::String)
        return concat("; make one with (slice ", name, " LENGTH)");
    return concat("; to keep a string's length, declare it as (var ", name, " (slice \"...\"))");
}

/// A word that other languages have, and how Tenon writes it.
struct ForeignWord {
    std::string_view theirs;
    std::string_view ours;
};

constexpr auto kForeignForms = std::to_array<ForeignWord>({
    {"<", "lt"},          {"<=", "le"},      {">", "gt"},     {">=", "ge"},    {"==", "eq"},  {"!=", "ne"},
    {"=", "eq' or 'set"}, {"&&", "and"},     {"||", "or"},    {"!", "not"},    {"&", "band"}, {"|", "bor"},
    {"^", "bxor"},        {"~", "bnot"},     {"<<", "shl"},   {">>", "shr"},   {"mod", "%"},  {"let", "var"},
    {"defun", "def"},     {"define", "def"}, {"begin", "do"}, {"progn", "do"},
});
constexpr auto kForeignTypes = std::to_array<ForeignWord>({
    {"string", "slice byte"},
    {"bool", "int"},
    {"char", "byte"},
    {"double", "float"},
    {"f64", "float"},
});
constexpr auto kForeignValues = std::to_array<ForeignWord>({
    {"true", "1"},
    {"false", "0"},
    {"null", "(ptr TYPE)"},
    {"NULL", "(ptr TYPE)"},
    {"nil", "(ptr TYPE)"},
});

/// "; ..." if `name` is one of `words`.
std::string translation(std::span<const ForeignWord> words, std::string_view name) {
    for (const ForeignWord& word : words) {
        if (word.theirs == name) return concat("; Tenon writes this as '", word.ours, "'");
    }
    return {};
}

/// Whether two types would read the same in a message.
bool are_namesakes(TypeRef one, TypeRef other) { return one != other && name_of(one) == name_of(other); }

std::string types_of(Exprs values) {
    std::vector<TypeRef> types;
    for (const Expr* value : values) types.push_back(value->type);
    return name_of(types);
}

}  // namespace

Expr* Checker::fail(SourcePosition position, Message message) {
    reporter_.error(position, text_of(message));
    return &error_;
}

Expr* Checker::fail(const Node& at_node, Message message) {
    return at_node.kind == Node::Kind::Invalid ? &error_ : fail(at(at_node), message);
}

void Checker::note(SourcePosition position, Message message) { reporter_.note(position, text_of(message)); }

Expr* Checker::fail_shape(const Node& form, std::string_view shape) {
    const auto is_invalid = [](const Node& item) { return item.kind == Node::Kind::Invalid; };
    if (std::any_of(form.items().begin(), form.items().end(), is_invalid)) return &error_;
    return fail(form, {"malformed ", form[0], ": expected ", shape});
}

Expr* Checker::fail_misplaced(const Node& form) {
    if (const Node* name = declared_name(form); name != nullptr && name->is_name() && speculations_ == 0) {
        reported_unknown_.insert(name->symbol);
    }
    const Keyword word = form.head();
    if (word >= Keyword::Import && word <= Keyword::Extern)
        return fail(form, {form[0], " is only for the top level of a file"});
    return fail(form, {form[0], " must be directly in a scope, such as (do ...)",
                       word == Keyword::Var ? ", or be the condition of 'if' or of a loop" : ""});
}

Expr* Checker::fail_operand_count(const Node& form, size_t found, size_t least, size_t most) {
    std::string expected = concat(least);
    if (most == SIZE_MAX) {
        expected += " or more";
    } else if (most != least) {
        append_all(expected, most == least + 1 ? " or " : " to ", most);
    }
    return fail(form, {"expected ", expected, expected == "1" ? " operand for " : " operands for ", callee_of(form),
                       ", found ", found});
}

Expr* Checker::fail_operand(const Node& form, const Expr& operand, std::string_view expected) {
    if (operand.is_error()) return &error_;
    return fail(operand.position, {"expected ", expected, " for ", callee_of(form), ", found ", operand.type,
                                   expected.starts_with("a slice") ? remedy_for(operand, types_.slice_of(byte_)) : ""});
}

Expr* Checker::fail_conversion(Expr& value, TypeRef type, Message place) {
    Expr& last = last_form_of(value);
    const std::string where = text_of(place);
    const bool is_integer_literal = last.is_literal() && last.has(kAdaptable);
    if (last.is_literal() && last.has(kUnsettled)) return fail_unsettled(last);
    if (is_integer_literal && type->is_integer()) {
        return fail(last.position, {"expected ", type, " ", where, ", found ", static_cast<int64_t>(last.bits),
                                    ", which is out of its range"});
    }
    std::string advice = remedy_for(value, type);
    if (is_integer_literal && type->is_float()) {
        advice = concat("; write ", static_cast<int64_t>(last.bits), ".0");
    } else if (value.type->is_number() && type->is_number()) {
        advice = concat("; convert it with (cast (", name_of(type), ") ...)");
    } else if (value.type->is_array() && type->is_slice() && value.type->element == type->element) {
        advice = "; only an array that is stored somewhere becomes a slice, so put it in a variable";
    } else if (are_namesakes(value.type, type)) {
        advice = ", which is another type of the same name";
    }
    fail(last.position, {"expected ", type, " ", where, ", found ", value.type, advice});
    if (value.type->is_void()) explain_void(last);
    return &error_;
}

void Checker::explain_void(Expr& value) {
    const Expr& last = last_form_of(value);
    if (last.kind != ExprKind::If && last.kind != ExprKind::Switch) return;
    if (!has_else(last)) return note(last.position, {"this has no value because it has no 'else' arm"});
    const Expr* first = nullptr;
    Expr* other = nullptr;
    for_each_arm(last, [&](Expr* arm) {
        if (arm->has(kNeverFinishes)) return;
        if (first == nullptr) first = arm;
        if (other == nullptr && arm->type != first->type) other = arm;
    });
    if (other == nullptr) return;
    note(last_form_of(*other).position,
         {"there is no value because this arm is ", other->type, " and the first is ", first->type});
}

Expr* Checker::fail_unknown(const Node& name, Namespace space) {
    if (excused_names_.contains(name.symbol)) return &error_;
    if (speculations_ > 0 || reporter_.is_full()) return fail(name, {"unknown name ", name});

    // Of `p.x`, it is `p` that is unknown, unless `p` is a module.
    Symbol* symbol = name.symbol;
    const std::string_view first_part = symbol->text.substr(0, symbol->text.find('.', 1));
    const auto is_prefix = [&](const Unit::Import& import) { return import.prefix == first_part; };
    if (space == Namespace::Variables && stem_of(symbol) != nullptr &&
        std::none_of(unit_->imports.begin(), unit_->imports.end(), is_prefix)) {
        symbol = unit_->symbols.intern(first_part);
    }
    if (!reported_unknown_.insert(symbol).second) return &error_;
    if (space == Namespace::Variables && symbol->variable != nullptr) {
        if (symbol->variable->state == Binding::State::Done) return fail(name, {name, " has too many dots"});
        return fail(name, {symbol, " is defined in terms of itself"});
    }

    const char* what = space == Namespace::Types ? "unknown type " : "unknown name ";
    if (space == Namespace::Functions) what = "unknown function ";
    std::string advice = missing_import(*name.symbol, space);
    if (advice.empty() && space == Namespace::Functions) advice = translation(kForeignForms, symbol->text);
    if (advice.empty() && space == Namespace::Types) advice = translation(kForeignTypes, symbol->text);
    if (advice.empty() && space == Namespace::Variables) advice = translation(kForeignValues, symbol->text);
    const std::string_view guess = advice.empty() ? guess_name(symbol, space) : "";
    if (!guess.empty()) advice = concat("; did you mean '", guess, "'?");
    fail(name, {what, symbol, advice});
    explain_unknown(symbol, at(name), space);
    return &error_;
}

/// "; ..." if a library module that this file does not import has the name, going by how its declarations start.
std::string Checker::missing_import(const Symbol& name, Namespace space) const {
    std::vector<const char*> starts = {"\n(struct ", "\n(type "};
    if (space == Namespace::Functions) starts.push_back("\n(def (");
    if (space == Namespace::Variables) starts = {"\n(const ", "\n(var "};
    std::string advice;
    for (const std::string_view module : library_module_names(options_)) {
        const std::string path = concat("<std.", module, ">");
        const auto is_module = [&](const Unit::Import& import) { return import.unit->source.path == path; };
        if (reporter_.is_full() || std::any_of(unit_->imports.begin(), unit_->imports.end(), is_module)) continue;
        const std::string_view text = options_.library_module(module).value_or("");
        const std::string_view member =
            name.text.substr(name.text.starts_with(concat(module, ".")) ? module.size() + 1 : 0);
        const auto declares = [&](const char* start) {
            return text.find(concat(start, member, " ")) != std::string_view::npos;
        };
        if (std::none_of(starts.begin(), starts.end(), declares)) continue;
        append_all(advice, advice.empty() ? "; the library has one in " : " and in ", "(import std.", module, ")");
    }
    return advice;
}

std::string_view Checker::guess_name(Symbol* name, Namespace space) {
    const auto is_bound = [&](const Symbol& symbol, bool must_be_public) {
        const auto counts = [&](const Binding* binding) {
            return binding != nullptr && !(must_be_public && binding->is_private);
        };
        if (space == Namespace::Variables) return counts(symbol.variable);
        return counts(symbol.type) || (space == Namespace::Functions && counts(symbol.function));
    };
    SpellingGuess guess(name->text);
    for (const Symbol* symbol : unit_->symbols.all()) {
        if (is_bound(*symbol, false)) guess.consider(symbol->text);
    }
    for (const Unit::Import& import : unit_->imports) {
        for (const Symbol* symbol : import.unit->symbols.all()) {
            if (is_bound(*symbol, true)) guess.consider(symbol->text);
        }
    }
    for (unsigned index = 1; index < kKeywordCount && space != Namespace::Variables; ++index) {
        const auto word = static_cast<Keyword>(index);
        const bool starts_type =
            is_type_word(word) || word == Keyword::Ptr || word == Keyword::Slice || word == Keyword::Array;
        if (space == Namespace::Types ? starts_type : !is_type_word(word)) guess.consider(spelling_of(word));
    }
    return guess.best();
}

/// Says so if the name does exist, but somewhere that does not count.
void Checker::explain_unknown(Symbol* name, SourcePosition use, Namespace space) {
    if (space == Namespace::Variables && name->function != nullptr) {
        return note(name->function->position, {name, " is a function: call it as (", name->text,
                                               " ...), or take its address with (fn ", name->text, ")"});
    }
    if (space == Namespace::Functions && name->variable != nullptr) {
        return note(at(*name->variable->form), {name, " is a variable, not a function"});
    }
    for (const Unit::Import& import : unit_->imports) {
        const bool has_prefix = name->text.starts_with(import.prefix + ".");
        const Symbol* theirs = import.unit->symbols.find(name->text.substr(has_prefix ? import.prefix.size() + 1 : 0));
        if (theirs == nullptr) continue;
        const Binding* binding = theirs->type;
        if (space == Namespace::Variables) binding = theirs->variable;
        if (space == Namespace::Functions && theirs->function != nullptr) binding = theirs->function;
        if (binding != nullptr && binding->is_private) {
            return note(import.unit->position_of(*binding->form), {theirs, " is private to this module"});
        }
    }
    for (const Nodes scope : open_scopes_) {
        for (const Node& form : scope) {
            const Node* declared = form.line >= use.line ? declared_name(form) : nullptr;
            if (declared == nullptr || !declared->is_name() || declared->symbol != name) continue;
            if (form.head() == Keyword::Var)
                return note(at(form), {"this variable is visible only after its declaration"});
            return note(at(form), {name, " is defined here, but the 'var' before it hides it from earlier code"});
        }
    }
}

Expr* Checker::fail_no_overload(const Node& form, const Node& name, Exprs arguments) {
    if (excused_names_.contains(name.symbol)) return &error_;
    fail(form,
         {"no function ", name, " takes ", types_of(arguments), missing_import(*name.symbol, Namespace::Functions)});
    list_candidates(name.symbol, at(form), arguments);
    return &error_;
}

void Checker::list_candidates(Symbol* name, SourcePosition use, Exprs arguments) {
    if (reporter_.error_count() > Reporter::kMaxErrors) return;
    std::vector<const FunctionBinding*> candidates;
    for (const FunctionBinding* function = name->function; function != nullptr; function = function->shadowed) {
        if (function->type != nullptr) candidates.push_back(function);
    }
    std::reverse(candidates.begin(), candidates.end());
    const std::span<FunctionBinding*> theirs = imported(name).functions;
    candidates.insert(candidates.end(), theirs.rbegin(), theirs.rend());
    for (const FunctionBinding* function :
         std::span(candidates).first(std::min(candidates.size(), kMaxCandidatesShown))) {
        note_candidate(*function, arguments);
    }
    if (candidates.size() > kMaxCandidatesShown)
        note(use, {"and ", candidates.size() - kMaxCandidatesShown, " more candidates"});
}

/// Says what would make the arguments fit, if that is a common slip.
void Checker::note_candidate(const FunctionBinding& function, Exprs arguments) {
    const std::vector<TypeRef>& parameters = function.type->parameters;
    std::string advice;
    for (size_t index = 0; index < parameters.size() && arguments.size() == parameters.size(); ++index) {
        if (can_convert(*arguments[index], parameters[index])) continue;
        const std::string remedy = are_namesakes(arguments[index]->type, parameters[index])
                                       ? concat("; its ", name_of(parameters[index]), " is another type of that name")
                                       : remedy_for(*arguments[index], parameters[index]);
        advice += remedy;
        if (!remedy.empty()) continue;
        advice.clear();
        break;
    }
    reporter_.brief_note(function.position, text_of({"candidate: ", function.name, " takes ", name_of(parameters),
                                                     function.is_variadic ? " and more" : "", advice}));
}

Expr* Checker::fail_no_field(const Node& at_node, TypeRef type, std::string_view field) {
    if (!type->is_struct()) {
        return fail(at_node, {"expected a struct, or a pointer to one, for the field '", abbreviate(field), "', found ",
                              type, type->is_slice() ? "; the parts of a slice are (data s) and (len s)" : ""});
    }
    SpellingGuess guess(field);
    for (size_t index = 0; index < type->fields.size() && !reporter_.is_full(); ++index)
        guess.consider(type->fields[index].name);
    return fail(at_node, {type, " has no field '", abbreviate(field), "'",
                          guess.best().empty() ? "" : concat("; did you mean '", guess.best(), "'?")});
}

void Checker::fail_clash(const Node& at_node, const Binding& one, const Binding& other) {
    const auto import = std::find_if(unit_->imports.begin(), unit_->imports.end(),
                                     [&](const Unit::Import& candidate) { return candidate.unit == one.unit; });
    fail(at_node, {one.name, " is ambiguous: both ", one.unit->source.path, " and ", other.unit->source.path,
                   " define it; choose with a prefix, as in '", import->prefix, ".", abbreviate(one.name->text), "'"});
}

void Checker::fail_ambiguous_call(const Node& at_node, const FunctionBinding& one, const FunctionBinding& other) {
    if (one.unit != other.unit) return fail_clash(at_node, one, other);
    for (const FunctionBinding* function : {&one, &other}) {
        const std::vector<TypeRef>& parameters = function->type->parameters;
        if (std::find(parameters.begin(), parameters.end(), types_.error()) != parameters.end()) return;
    }
    fail(at_node, {"this call of ", one.name, " is ambiguous; choose with a suffix on a literal, or with a cast"});
    note_candidate(other);
    note_candidate(one);
}

Expr* Checker::fail_unsettled(Expr& value) {
    value.clear(kUnsettled);
    if (value.is_literal())
        return fail(value.position, {value.bits, " is out of range for int; with the suffix u64 it is unsigned"});
    const std::string name = abbreviate(value.function->name->text);
    return fail(value.position,
                {"several functions are called '", name, "'; choose one with (fn ", name, " ((TYPE)...))"});
}

}  // namespace tenon::frontend
