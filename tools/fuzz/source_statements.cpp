// The source generator's statements, loops apart. A statement may be several forms, and stands directly in a scope.
#include <algorithm>
#include <utility>

#include "tools/fuzz/source_writer.h"

namespace tenon::fuzz {

const std::vector<SourceWriter::Rule>& SourceWriter::statement_rules() {
    using W = SourceWriter;
    static const std::vector<Rule> rules = {
        {12, &W::assignment},
        {14, &W::declaration},
        {3, &W::counter_declaration},
        {2, &W::many_live_values},
        {10, &W::update},
        {2, &W::exchange},
        {4, &W::overlapping_accesses},
        {8, &W::observation},
        {6, &W::call_statement},
        {4, &W::nested_function},
        {12, &W::if_statement},
        {2, &W::cond_statement},
        {3, &W::switch_statement},
        {5, &W::early_exit},
        {1, &W::deferral},
        {1, &W::assertion},
        {1, &W::shadowing},
        {7, &W::for_loop},
        {6, &W::stepping_loop},
        {6, &W::element_loop},
        {2, &W::pointer_loop},
        {1, &W::shrinking_loop},
        {1, &W::list_walk},
        {6, &W::tangled_values},
        {2, &W::test_chain},
        {3, &W::flag_test},
        {6, &W::array_kernel},
        {2, &W::reinterpreted_local},
    };
    return rules;
}

std::string SourceWriter::statement() {
    Text text;
    if (--forms_left_ < 0 || context_.depth > 10) text = random_.percent(70) ? update() : observation();
    for (int attempt = 0; attempt < 8 && text.empty() && forms_left_ > 0 && context_.depth <= 10; ++attempt) {
        text = (this->*statement_rules()[random_.weighted(statement_weights_)].write)();
    }
    return text.empty() ? observation() : text;
}

std::string SourceWriter::statements(int count) {
    Text text;
    for (int index = 0; index < count && (index == 0 || forms_left_ > 0); ++index) text += statement();
    return text;
}

/// The forms of a new scope, for the caller to wrap.
std::string SourceWriter::block(int most_statements) {
    const Scope scope(*this);
    return join({statements(random_.between(1, most_statements)), scope.observe_variables()});
}

/// Forms that make the checksum depend on the value of `text`, which they evaluate once.
std::string SourceWriter::observe(const Text& text, TypeId type) {
    const SourceType& shape = types_[type];
    spent_ += 4 * context_.runs;
    if (type == kVoid || shape.kind == Kind::Function) return list({"do", text});
    if (shape.kind == Kind::Number) {
        const Text word = type == kInt ? text : type == kFloat ? list({"bits", text}) : cast(kInt, text);
        if (context_.accumulator.empty()) return list({"mix", word});
        return list({"set", context_.accumulator, list({"+", word, list({"*", context_.accumulator, "31"})})});
    }
    if (shape.kind == Kind::Pointer) return observe(list({"peek", text}), shape.element);
    if (text[0] == '(') {
        const Text copy = fresh_name('v');
        return list({"do", list({"var", copy, text}), observe(copy, type)});
    }
    Text forms;
    if (shape.kind == Kind::Struct) {
        for (size_t field = 0; field < shape.members.size(); ++field) {
            forms += observe(concat(text, ".m", field), shape.members[field]);
        }
        return forms;
    }
    // Constant indices let a small array stay in registers.
    if (shape.kind == Kind::Array && shape.length <= 4) {
        for (int at = 0; at < shape.length; ++at) forms += observe(list({"at", text, concat(at)}), shape.element);
        return forms;
    }
    const Scope scope(*this);
    context_.runs *= shape.kind == Kind::Array ? shape.length : kMaxLength;
    const Text at = fresh_name('i');
    return list({"for", list({at, "0", list({"len", text})}), observe(list({"at", text, at}), shape.element)});
}

std::string SourceWriter::declare(TypeId type) {
    const Place variable{fresh_name('v'), type, context_.depth, true, here(random_.one_of({1, 1, 3, kMaxExtent}))};
    Text text = list({"var", variable.text, value_for(variable, height_)});
    add_variable(variable.text, type, variable.elements.extent);
    return text;
}

std::string SourceWriter::counter_declaration() {
    const int length = random_.between(2, 9);
    const Counter counter{fresh_name('k'), 0, length - 1};
    Text text = list({"var", counter.text, index(length, height_)});
    counters_.push_back(counter);
    return text;
}

/// More values than there are registers, all live across whatever comes between.
std::string SourceWriter::many_live_values() {
    const Scope scope(*this);
    const TypeId common_type = number_type();
    const int reserve = forms_left_ / 2;
    Text text;
    for (int count = random_.between(6, 22); count > 0; --count) {
        const TypeId type = random_.percent(70) ? common_type : number_type();
        const Text name = fresh_name('v');
        text += list({"var", name, list({"+", value(type, 0), random_literal(type)})});
        add_variable(name, type);
    }
    forms_left_ = reserve;
    return list({"do", text, call_statement(), statements(random_.between(1, 4)), scope.observe_variables()});
}

std::string SourceWriter::assignment() {
    std::optional<Place> place = find_place(any_type(), true, height_);
    if (!place) return {};
    return list({"set", place->text, value_for(*place, height_)});
}

/// The sums, products and running extremes that loops carry.
std::string SourceWriter::update() {
    const TypeId type = number_type();
    const std::optional<Place> place = find_place(type, true, 1);
    if (!place) return {};
    const Text operand = value(type, height_ - 1);
    if (random_.percent(15)) {
        const Text test = list({random_.one_of({"lt", "gt", "le", "ge"}), operand, place->text});
        return list({"if", test, list({"set", place->text, value(type, 0)})});
    }
    const char* operation =
        type == kFloat ? random_.one_of({"+", "-", "*"}) : random_.one_of({"+", "+", "-", "bxor", "*"});
    return list({"set", place->text, list({operation, place->text, operand})});
}

/// Rotates a few places, which in a loop makes phis that read each other.
std::string SourceWriter::exchange() {
    const TypeId type = any_type();
    if (types_[type].has_addresses) return {};
    std::optional<Place> previous = find_place(type, true, 0);
    if (!previous) return {};
    const Text saved = fresh_name('v');
    Text text = list({"var", saved, previous->text});
    for (int count = random_.between(1, 3); count > 0; --count) {
        const Place next = find_place(type, true, 0).value_or(*previous);
        text += list({"set", previous->text, next.text});
        previous = next;
    }
    return list({"do", text, list({"set", previous->text, saved})});
}

std::string SourceWriter::overlapping_accesses() {
    const int bytes = random_.one_of({2, 4, 8, 8, 16});
    const Text start = punned_pointer(kByte, here(bytes), 1);
    return start.empty() ? "" : accesses_from(start, bytes);
}

/// A run of loads and stores of mixed widths within a few bytes.
std::string SourceWriter::accesses_from(const Text& start, int bytes) {
    const Scope scope(*this);
    const Text base = fresh_name('q');
    Text text = list({"var", base, start});
    for (int count = random_.between(2, 6); count > 0; --count) {
        const TypeId type = random_.percent(50) ? number_type() : random_.between(id_of(Type::I8), id_of(Type::U64));
        if (types_[type].size > bytes) continue;
        const int offset = random_.percent(50) ? 0 : random_.between(0, bytes - types_[type].size);
        const Text address = list({"cast", list({"ptr", types_[type].text}), list({"+", base, concat(offset)})});
        if (random_.percent(45)) {
            text += observe(list({"peek", address}), type);
        } else {
            text += list({"poke", address, list({type == kFloat ? "not-nan" : "do", value(type, 1)})});
        }
        if (random_.percent(25)) text += statement();
    }
    return list({"do", text});
}

std::string SourceWriter::observation() {
    const TypeId type = number_type();
    const Text text = value(type, height_);
    if (uses_library_ && context_.runs == 1 && random_.percent(30)) {
        spent_ += 500;
        // At the end of a line std.io would ask whether it has a terminal, which is one more system call.
        return list({"print", "\"=\"", type == kFloat ? list({"not-nan", text}) : text});
    }
    return random_.percent(4) ? list({"do", text}) : observe(text, type);
}

std::string SourceWriter::call_statement() {
    if (callees_.empty()) return {};
    const Callee callee = random_.pick(callees_);
    if (!can_afford(callee.cost)) return {};
    return observe(call(callee, height_ - 1), random_.percent(15) ? kVoid : callee.result);
}

std::string SourceWriter::nested_function() {
    if (context_.is_deferred) return {};
    const int reserve = forms_left_ / 2;
    forms_left_ -= reserve;
    Text text = function_definition();
    forms_left_ = std::max(forms_left_, 0) + reserve;
    const Callee callee = callees_.back();
    return can_afford(callee.cost) ? text + observe(call(callee, 1), callee.result) : text;
}

std::string SourceWriter::if_statement() {
    const int size = random_.one_of({1, 1, 3});
    if (random_.percent(8)) {
        const Scope scope(*this);
        const Text name = fresh_name('v');
        const Text test = list({"var", name, value(kInt, height_)});
        add_variable(name, kInt);
        return list({"if", test, list({"then", block(size)})});
    }
    return list({"if", condition(height_ - 1), list({"then", block(size)}),
                 random_.percent(50) ? list({"else", block(size)}) : ""});
}

std::string SourceWriter::cond_statement() {
    Text arms;
    for (int count = random_.between(2, 4); count > 0; --count) arms += list({condition(1), block(2)});
    return list({"cond", arms, random_.percent(60) ? list({"else", block(2)}) : ""});
}

/// A statement if `type` is void. Arms that assign keys to the subject make a state machine of a loop around it.
std::string SourceWriter::switch_form(TypeId type, int height) {
    const TypeId key_type = integer_type();
    const uint64_t first_key = random_.percent(50) ? 0 : random_.integer(number_of(key_type)) - uint64_t{3};
    const uint64_t spacing = random_.one_of({1, 1, 1, 2, 13});
    const int keys = random_.between(2, 12);
    const auto key = [&](int number) { return literal(key_type, static_cast<int64_t>(first_key + number * spacing)); };

    const std::optional<Place> state =
        type == kVoid && random_.percent(40) ? find_place(key_type, true, 0) : std::nullopt;
    const Text offset = cast(key_type, list({"*", list({"-", index(keys + 2, 1), "1"}), concat(spacing)}));
    const Text subject = state ? state->text : list({"+", key(0), offset});
    const auto arm = [&] {
        if (type != kVoid) return random_.percent(50) ? random_literal(type) : value(type, height - 1);
        return join({block(1), state ? list({"set", state->text, key(random_.between(0, keys))}) : ""});
    };
    Text arms;
    for (int number = 0; number < keys; ++number) {
        if (random_.percent(15)) continue;
        const bool is_pair = random_.percent(25);
        arms += list({is_pair ? list({key(number), key(number + 1)}) : key(number), arm()});
        number += is_pair;
    }
    const bool has_else = type != kVoid || state || arms.empty() || random_.percent(60);
    return list({"switch", subject, arms, has_else ? list({"else", arm()}) : ""});
}

std::string SourceWriter::jump() {
    ++unrepeatable_forms_;
    if (context_.may_continue && random_.percent(40)) return "(continue)";
    if (context_.may_break && random_.percent(70)) return "(break)";
    if (!context_.may_return) return {};
    return list({"return", context_.result == kVoid ? "" : result_value()});
}

std::string SourceWriter::early_exit() {
    const Text leave = jump();
    if (leave.empty()) return {};
    // Two tests, so that the code that follows usually runs.
    return list({"if", list({"and", condition(1), random_.percent(60) ? condition(0) : "1"}), leave});
}

std::string SourceWriter::deferral() {
    if (context_.is_deferred || context_.depth == kForever) return {};
    const Scope scope(*this);
    context_.may_return = context_.may_break = context_.may_continue = false;
    context_.is_deferred = true;
    return list({"defer", list({"do", block(1)})});
}

std::string SourceWriter::assertion() {
    if (is_risky_ && random_.percent(20)) return list({"if", list({"and", condition(1), condition(1)}), "(debug)"});
    if (is_risky_) return list({"assert", list({"or", condition(1), condition(1)})});
    const int limit = random_.between(1, 20);
    return list({"assert", list({"lt", index(limit, height_), concat(limit)})});
}

std::string SourceWriter::shadowing() {
    const size_t chosen = random_.below(places_.size());
    const Place outer = places_[chosen];
    if (number_of(outer.type) == Type::Void || !outer.writable || outer.text.find_first_of("(.") != Text::npos)
        return {};
    const Scope scope(*this);
    const Text declaration = list({"var", outer.text, value(outer.type, height_)});
    places_[chosen].depth = context_.depth;
    Text text = list({"do", declaration, block(2), observe(outer.text, outer.type)});
    places_[chosen].depth = outer.depth;
    return text;
}

}  // namespace tenon::fuzz
