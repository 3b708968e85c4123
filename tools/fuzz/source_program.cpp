// The source generator's outer layer: the shape of a whole program, its types and its functions.
#include <algorithm>
#include <utility>

#include "tools/fuzz/forms.h"
#include "tools/fuzz/generate.h"
#include "tools/fuzz/source_writer.h"

namespace tenon::fuzz {
namespace {

constexpr int64_t kProgramBudget = 60'000;
constexpr int64_t kFunctionBudget = 3'000;

// `nought` is 0, which no optimiser can know.
constexpr std::string_view kPrelude = R"(
    (var sum 0)
    (var nought (syscall 1 1 "" 0))
    (def (mix void) ((v int)) (set sum (* (rotl (bxor sum v) 23) 0x2545f4914f6cdd1d)))
    (def (show void) ()
        (var line (array 17 byte))
        (for (i 0 16) (set (at line i) (at "0123456789abcdef" (band (shr sum (* i 4)) 15))))
        (set (at line 16) 10u8)
        (syscall 1 1 (ref (at line 0)) 17)))";

constexpr std::string_view kFloatPrelude = R"(
    (def (not-nan float) ((x float)) (if (eq x x) x 0.5))
    (def (bits int) ((x float)) (var y (not-nan x)) (peek (cast (ptr int) (ref y)))))";

}  // namespace

std::string join(std::initializer_list<std::string_view> items) {
    std::string text;
    for (const std::string_view item : items) append_all(text, item, ' ');
    return text;
}

std::string list(std::initializer_list<std::string_view> items) { return concat('(', join(items), ')'); }

std::string generate_source(uint64_t seed) {
    const std::string text = SourceWriter(seed).program();
    return lay_out(split_into_tokens(text));
}

SourceWriter::SourceWriter(uint64_t seed)
    : random_(seed),
      numbers_(random_.number_types()),
      is_risky_(random_.percent(12)),
      uses_library_(random_.percent(2)),
      height_(random_.one_of({1, 2, 2, 3, 4})) {
    for (const Rule& rule : statement_rules()) statement_weights_.push_back(random_.vary(rule.weight));
    for (const ValueRule& rule : number_rules()) number_weights_.push_back(random_.vary(rule.weight));
    // Every program assigns and does arithmetic.
    statement_weights_[0] += statement_rules()[0].weight;
    number_weights_[0] += number_rules()[0].weight;

    for (const char* name : {"void", "i8", "byte", "i16", "u16", "i32", "u32", "int", "u64", "", "float"}) {
        const Type type = number_of(types_.size());
        types_.push_back({.text = name, .size = static_cast<int>(size_of(type)), .only_integers = is_integer(type)});
    }
}

std::string SourceWriter::program() {
    const int size = random_.one_of({40, 80, 80, 150, 150, 300, 700});
    budget_ = kProgramBudget;
    Text text(kPrelude);
    if (numbers_.back() == Type::F64) text += kFloatPrelude;

    const Scope top_level(*this);
    context_.depth = kForever;
    text += anchor_definition();
    for (int count = random_.between(0, 3); count > 0; --count) {
        text += random_.percent(50) ? struct_definition() : anchor_definition();
    }
    if (random_.percent(30)) {
        text += "(var heap (cast (ptr byte) (syscall 9 0 4096 3 34 -1 0)))";
        add_variable("heap", derived_type(Kind::Pointer, kByte), 32).writable = false;
    }
    for (int count = random_.between(0, 2); count > 0; --count) text += constant_definition();
    for (int count = random_.between(1, 5); count > 0; --count) text += declaration();
    if (random_.percent(25)) text += function_type_definition();

    const int functions = random_.between(1, 3 + size / 100);
    for (int count = 0; count < functions; ++count) {
        forms_left_ = size / functions;
        text += function_definition();
    }
    forms_left_ = size / 3;
    text += statements(random_.between(0, 6));
    for (const Callee& callee : std::vector(callees_)) {
        // Several calls with different arguments take more of a function's paths.
        const Scope loop(*this);
        const int calls = random_.one_of({1, 4, 8});
        counters_.push_back({fresh_name('i'), 0, calls - 1});
        const Text range = list({counters_.back().text, "0", concat(calls)});
        const Text body = observe(call(callee, 1), callee.result);
        text += calls == 1 ? list({"do", list({"var", counters_.back().text, "0"}), body}) : list({"for", range, body});
        if (is_risky_ || random_.percent(20)) text += "(show)";
    }
    text += top_level.observe_variables();
    return join({uses_library_ ? "(import std.io)" : "", definitions_, text, "(show) (shr sum 56)"});
}

SourceWriter::Scope::Scope(SourceWriter& writer)
    : writer_(writer),
      context_(writer.context_),
      places_(writer.places_.size()),
      counters_(writer.counters_.size()),
      callees_(writer.callees_.size()),
      repeatables_(writer.repeatables_.size()) {
    ++writer.context_.depth;
    ++writer.unrepeatable_forms_;
}

SourceWriter::Scope::~Scope() {
    writer_.context_ = std::move(context_);
    writer_.places_.resize(places_);
    writer_.counters_.resize(counters_);
    writer_.callees_.resize(callees_);
    writer_.repeatables_.resize(repeatables_);
}

std::string SourceWriter::Scope::observe_variables() const {
    Text text;
    for (size_t index = places_; index < writer_.places_.size(); ++index) {
        const Place& place = writer_.places_[index];
        if (place.writable && writer_.random_.percent(85)) text += writer_.observe(place.text, place.type);
    }
    return text;
}

TypeId SourceWriter::add_type(SourceType type) {
    types_.push_back(std::move(type));
    return types_.size() - 1;
}

TypeId SourceWriter::derived_type(Kind kind, TypeId element, int length) {
    for (TypeId id = kTypeCount; id < types_.size(); ++id) {
        if (types_[id].kind == kind && types_[id].element == element && types_[id].length == length) return id;
    }
    const SourceType& inner = types_[element];
    if (kind == Kind::Array) {
        return add_type({kind,
                         concat("array ", length, ' ', inner.text),
                         element,
                         length,
                         {},
                         length * inner.size,
                         inner.only_integers,
                         inner.has_addresses});
    }
    const Text text = concat(kind == Kind::Pointer ? "ptr " : "slice ", inner.text);
    return add_type({.kind = kind, .text = text, .element = element, .has_addresses = true});
}

TypeId SourceWriter::integer_type() {
    const TypeId type = number_type();
    return type == kFloat ? kInt : type;
}

TypeId SourceWriter::any_type() {
    return compound_types_.empty() || random_.percent(65) ? number_type() : random_.pick(compound_types_);
}

std::string SourceWriter::struct_definition() {
    SourceType type{.kind = Kind::Struct, .text = fresh_name('S'), .size = 0, .only_integers = true};
    Text fields;
    for (int field = 0, count = random_.one_of({1, 2, 2, 3, 4, 6}); field < count; ++field) {
        TypeId member = any_type();
        if (types_[member].size > 40) member = derived_type(Kind::Array, number_type(), 3);
        type.members.push_back(member);
        type.size += types_[member].size;
        type.only_integers &= types_[member].only_integers;
        type.has_addresses |= types_[member].has_addresses;
        fields += list({concat('m', field), types_[member].text});
    }
    Text definition = list({"struct", type.text, fields});
    compound_types_.insert(compound_types_.end(), 3, add_type(std::move(type)));
    return definition;
}

std::string SourceWriter::anchor_definition() {
    TypeId element = anchors_.empty() ? integer_type() : any_type();
    if (types_[element].has_addresses || types_[element].size > 40) element = number_type();
    const TypeId array = derived_type(Kind::Array, element, random_.one_of({kMaxExtent, 9, 16, 32, kMaxLength}));
    const Text name = fresh_name('a');
    Text text = list({"var", name, list({types_[array].text})});
    const Text first_value = number_of(element) == Type::Void
                                 ? value(element, 0)
                                 : cast(element, list({"*", "(- i 3)", literal(kInt, random_.divisor(Type::I64))}));
    text += list({"for", list({"i 0", list({"len", name})}), list({"set", list({"at", name, "i"}), first_value})});
    anchors_.push_back(add_variable(name, array));
    compound_types_.insert(compound_types_.end(), {derived_type(Kind::Pointer, element),  //
                                                   derived_type(Kind::Slice, element),
                                                   derived_type(Kind::Array, element, random_.between(1, 9))});
    return text;
}

std::string SourceWriter::constant_definition() {
    const Text name = fresh_name('K');
    TypeId type = number_type();
    Text definition;
    int extent = 1;
    if (random_.percent(20)) {
        type = derived_type(Kind::Slice, kByte);
        definition = list({"var", name, R"((slice "t\u00e9non \x7f\0\n" 10))"});
        extent = 10;
    } else if (random_.percent(60)) {
        type = derived_type(Kind::Array, type, random_.between(1, 9));
        definition = list({"const", name, table(type)});
    } else {
        definition = list({"const", name, list({"*", random_literal(type), random_literal(type)})});
    }
    Place& place = add_variable(name, type, extent);
    place.writable = place.elements.writable = false;
    return random_.percent(20) ? list({"private", definition}) : definition;
}

/// The type becomes usable only after all of its functions are written, so no call through it can recurse.
std::string SourceWriter::function_type_definition() {
    SourceType type{.kind = Kind::Function, .text = fresh_name('F'), .element = number_type(), .has_addresses = true};
    for (int count = random_.one_of({0, 1, 2, 3, 10}); count > 0; --count) type.members.push_back(number_type());
    Text text = list({"type", type.text, "fn", list({types_[type.element].text}), list({parameter_types(type)})});
    for (int count = random_.between(1, 3); count > 0; --count) {
        Callee callee{fresh_name('t'), type.element};
        for (const TypeId member : type.members) callee.parameters.push_back({fresh_name('p'), member});
        forms_left_ = 12;
        text += function_body(callee, nullptr);
        type.targets.push_back(callee.name);
        type.call_cost = std::max(type.call_cost, callee.cost);
        callees_.push_back(std::move(callee));
    }
    const TypeId id = add_type(std::move(type));
    compound_types_.insert(compound_types_.end(), {id, derived_type(Kind::Array, id, 4)});
    return text + declare(random_.percent(50) ? id : compound_types_.back());
}

SourceWriter::Callee SourceWriter::random_head() {
    Callee callee{fresh_name('f'), random_.percent(15) ? kVoid : any_type()};
    const int count = random_.percent(12) ? random_.between(7, 20) : random_.between(0, 4);
    for (int parameter = 0; parameter < count; ++parameter) {
        callee.parameters.push_back({fresh_name('p'), any_type()});
        callee.parameters.back().elements.extent = random_.one_of({1, 2, 4, kMaxExtent});
    }
    // An overload of the function before, which its number of parameters tells from all others of that name.
    // The targets of function values, whose names start with `t`, are never overloaded.
    if (context_.depth == kForever && !callees_.empty() && callees_.back().name[0] == 'f' &&
        callees_.back().parameters.size() + 1 < callee.parameters.size() && random_.percent(20)) {
        callee.name = callees_.back().name;
    }
    return callee;
}

/// C can call a top-level function by its name alone, and only with scalars.
bool SourceWriter::may_export(const Callee& callee) const {
    const auto is_scalar = [&](TypeId type) {
        return type == kVoid || types_[type].kind == Kind::Number || types_[type].kind == Kind::Pointer;
    };
    return context_.depth == kForever && (callees_.empty() || callees_.back().name != callee.name) &&
           is_scalar(callee.result) &&
           std::all_of(callee.parameters.begin(), callee.parameters.end(),
                       [&](const Place& parameter) { return is_scalar(parameter.type); });
}

/// One function, which may call itself; or two that call each other.
std::string SourceWriter::function_definition() {
    std::vector<Callee> group{random_head()};
    const bool is_recursive = random_.percent(30);
    if (is_recursive && random_.percent(25)) {
        group.push_back(random_head());
        group[1].name = fresh_name('f');
        group[1].result = group[0].result;
    }
    const int max_recursion = is_recursive ? random_.one_of({1, 3, 3, 7}) : 0;
    for (Callee& callee : group) callee.max_recursion = max_recursion;

    Text text;
    int64_t cost = 0;
    for (size_t index = 0; index < group.size(); ++index) {
        const Text body = function_body(group[index], is_recursive ? &group[(index + 1) % group.size()] : nullptr);
        text += may_export(group[index]) && random_.percent(25) ? list({"export", body}) : body;
        cost += group[index].cost;
    }
    group[0].cost = cost;
    callees_.push_back(std::move(group[0]));
    return text;
}

/// Sets the callee's cost. `next` is the function that it recurses through, if any.
std::string SourceWriter::function_body(Callee& callee, const Callee* next) {
    const Scope scope(*this);
    const int64_t outer_spent = std::exchange(spent_, 0);
    const int64_t outer_budget = std::exchange(budget_, kFunctionBudget);
    context_.result = callee.result;
    context_.may_return = true;
    context_.may_break = context_.may_continue = false;
    context_.runs = next == nullptr ? 1 : 16;  // Seven levels of one call each, or three of two.

    Text parameters;
    Text body;
    if (number_of(callee.result) != Type::Void && random_.percent(50)) {
        context_.accumulator = fresh_name('s');
        body = list({"var", context_.accumulator, "0"});
        if (random_.percent(40)) context_.first_place = places_.size();
    }
    const Text level = fresh_name('n');
    if (next != nullptr) {
        parameters = list({level, "int"});
        counters_.push_back({level, 0, callee.max_recursion});
    }
    for (const Place& parameter : callee.parameters) {
        parameters += list({parameter.text, types_[parameter.type].text});
        // A slice that is never assigned keeps its length, so a loop can run up to that.
        add_variable(parameter.text, parameter.type, parameter.elements.extent).writable =
            types_[parameter.type].kind != Kind::Slice || random_.percent(30);
    }
    for (int count = random_.between(0, 3); count > 0; --count) body += declare(number_type());
    body += statements(random_.one_of({0, 1, 3, 6, 12}));
    if (next == nullptr || random_.percent(50)) body += scope.observe_variables();
    body += next != nullptr ? recursive_step(callee, *next, level) : result_value();

    callee.cost = std::exchange(spent_, outer_spent) + 1;
    budget_ = outer_budget;
    return list({"def", list({callee.name, types_[callee.result].text}), list({parameters}), body});
}

/// The end of a recursive function: a tail call, a call whose result is combined with a value, or two calls.
std::string SourceWriter::recursive_step(const Callee& callee, const Callee& next, const Text& level) {
    const Text base_case = result_value();
    const auto recurse = [&] { return call(next, 1, list({"-", level, "1"})); };
    Text step = recurse();
    if (number_of(callee.result) != Type::Void && random_.percent(65)) {
        const char* operation =
            callee.result == kFloat ? "+" : random_.one_of({"+", "+", "+", "*", "-", "bxor", "bor", "band", "max"});
        const Text other = callee.max_recursion <= 3 && random_.percent(50) ? recurse() : value(callee.result, 1);
        step = random_.percent(50) ? list({operation, other, step}) : list({operation, step, other});
    } else if (callee.max_recursion <= 3 && random_.percent(30)) {
        step = list({"do", observe(recurse(), callee.result), step});
    }
    if (random_.percent(15)) {
        // The recursion passes through a nested function, so several environments are live at once.
        const Text helper = fresh_name('f');
        step = list({"do", list({"def", list({helper, types_[callee.result].text}), "()", step}), list({helper})});
    }
    if (random_.percent(50)) return list({"if", list({"gt", level, "0"}), step, base_case});
    return join({list({"if", list({"le", level, "0"}), list({"return", base_case})}), step});
}

std::string SourceWriter::result_value() {
    if (context_.result == kVoid) return "(do)";
    Text result = value(context_.result, height_);
    if (context_.accumulator.empty() || number_of(context_.result) == Type::Void) return result;
    return list({"+", result, cast(context_.result, list({"%", context_.accumulator, "1000003"}))});
}

std::string SourceWriter::call(const Callee& callee, int height, Text level) {
    ++unrepeatable_forms_;
    if (level.empty()) {
        spent_ += callee.cost * context_.runs;
        if (callee.max_recursion > 0) {
            level = random_.percent(60) ? maybe_hidden(kInt, callee.max_recursion) : index(callee.max_recursion + 1, 1);
        }
    }
    Text text = join({random_.percent(20) ? "call" : "", callee.name, level});
    for (Place parameter : callee.parameters) {
        parameter.elements.depth = context_.depth;
        text += join({value_for(parameter, callee.parameters.size() > 4 ? 0 : height)});
    }
    return list({text});
}

}  // namespace tenon::fuzz
