// The source generator's expressions. `value` picks one of the rules below; `height` bounds how deep the rest may go.
#include <array>
#include <charconv>
#include <cmath>

#include "tools/fuzz/source_writer.h"

namespace tenon::fuzz {
namespace {

std::string float_literal(double number) {
    if (std::isnan(number)) return "(/ 0.0 0.0)";
    if (std::isinf(number)) return number > 0 ? "(/ 1.0 0.0)" : "(/ -1.0 0.0)";
    std::array<char, 32> digits{};
    std::string text(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
    return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

}  // namespace

const std::vector<SourceWriter::ValueRule>& SourceWriter::number_rules() {
    using W = SourceWriter;
    static const std::vector<ValueRule> rules = {
        {20, &W::arithmetic},   {12, &W::bitwise},        {4, &W::unary},       {6, &W::division},
        {10, &W::conversion},   {4, &W::truth_value},     {6, &W::choice},      {8, &W::call_value},
        {4, &W::indirect_call}, {3, &W::assigned_value},  {2, &W::block_value}, {8, &W::repeated_value},
        {5, &W::loaded_value},  {2, &W::guarded_element}, {1, &W::measurement}, {1, &W::switch_form},
        {10, &W::leaf},
    };
    return rules;
}

std::string SourceWriter::value(TypeId type, int height) {
    spent_ += context_.runs;
    if (--forms_left_ < 0) height = std::min(height, 0);
    if (types_[type].kind != Kind::Number) return aggregate(type, height);
    if (height <= 0) return leaf(type, height);

    const uint32_t unrepeatable_before = unrepeatable_forms_;
    Text text;
    while (text.empty()) text = (this->*number_rules()[random_.weighted(number_weights_)].write)(type, height - 1);
    if (unrepeatable_forms_ == unrepeatable_before && text.size() < 150) repeatables_.push_back({text, type});
    return text;
}

std::string SourceWriter::aggregate(TypeId type, int height) {
    if (height > 0 && random_.percent(35)) {
        const auto rule = random_.one_of({&SourceWriter::call_value, &SourceWriter::call_value, &SourceWriter::choice});
        if (Text text = (this->*rule)(type, height - 1); !text.empty()) return text;
    }
    const SourceType shape = types_[type];
    if (shape.kind == Kind::Pointer || shape.kind == Kind::Slice) return value_for({.type = type}, height);
    if (random_.percent(60)) {
        if (const std::optional<Place> place = find_place(type, false, height)) return place->text;
    }
    if (shape.kind == Kind::Function) return list({"fn", random_.pick(shape.targets), list({parameter_types(shape)})});
    if (shape.kind == Kind::Array) {
        const bool has_literals = number_of(shape.element) != Type::Void;
        return shape.has_addresses || (has_literals && random_.percent(70)) ? table(type) : list({shape.text});
    }
    if (!shape.has_addresses && random_.percent(10)) return list({"zero", shape.text});
    Text fields;
    for (const TypeId member : shape.members) fields += join({value(member, height - 1)});
    return list({shape.text, fields});
}

std::string SourceWriter::parameter_types(const SourceType& function) const {
    Text text;
    for (const TypeId member : function.members) text += list({types_[member].text});
    return text;
}

std::string SourceWriter::literal(TypeId type, int64_t bits) const {
    if (type == kInt) return concat(bits);
    const Type number = number_of(type);
    if (number == Type::U64) return concat(static_cast<uint64_t>(bits), "u64");
    return concat(wrap(number, bits), name_of(number));
}

std::string SourceWriter::random_literal(TypeId type) {
    return type == kFloat ? float_literal(random_.floating()) : literal(type, random_.integer(number_of(type)));
}

/// The integer, either as a literal or in a way that the optimiser cannot see through.
std::string SourceWriter::maybe_hidden(TypeId type, int64_t bits) {
    return random_.percent(50) ? literal(type, bits) : list({"+", literal(type, bits), cast(type, "nought")});
}

std::string SourceWriter::table(TypeId array) {
    const SourceType& element = types_[types_[array].element];
    Text items;
    for (int count = types_[array].length; count > 0; --count) {
        const bool is_function = element.kind == Kind::Function;
        items +=
            join({is_function ? list({"fn", random_.pick(element.targets)}) : random_literal(types_[array].element)});
    }
    return list({"table", element.text, items});
}

std::string SourceWriter::leaf(TypeId type, int height) {
    if (!counters_.empty() && random_.percent(15)) {
        const Text& counter = random_.pick(counters_).text;
        return type == kInt ? counter : cast(type, counter);
    }
    if (random_.percent(80)) {
        if (const std::optional<Place> place = find_place(type, false, height)) return place->text;
        if (const std::optional<Place> other = find_place(number_type(), false, height)) return cast(type, other->text);
    }
    if (type == kFloat) return list({"-", random_literal(type), random_.percent(50) ? "0.0" : "(cast (float) nought)"});
    return maybe_hidden(type, random_.integer(number_of(type)));
}

std::string SourceWriter::arithmetic(TypeId type, int height) {
    const std::string_view operation = random_.one_of({"+", "+", "+", "-", "-", "*", "*", "min", "max"});
    const Text left = value(type, height);
    const Text right = random_.percent(35) ? random_literal(type) : value(type, height);
    if ((operation == "+" || operation == "*") && random_.percent(15))
        return list({operation, left, right, value(type, 0)});
    return random_.percent(20) ? list({operation, right, left}) : list({operation, left, right});
}

std::string SourceWriter::bitwise(TypeId type, int height) {
    if (type == kFloat) return {};
    const Text left = value(type, height);
    if (random_.percent(50)) {
        const Text right = random_.percent(50) ? random_literal(type) : value(type, height);
        return list({random_.one_of({"band", "bor", "bxor"}), left, right});
    }
    const int width = static_cast<int>(bit_width(number_of(type)));
    if (random_.percent(10)) {
        // The pairs of shifts that spell a rotation or an extension, and their near misses.
        const int count = random_.between(1, width - 1);
        const Text shifted = list({"shl", left, literal(type, count)});
        if (random_.percent(50)) return list({"shr", shifted, literal(type, count + random_.percent(20))});
        return list({"bor", shifted, list({"shr", leaf(type, 0), literal(type, width - count)})});
    }
    const Text count = random_.percent(65) ? literal(type, random_.between(0, random_.percent(50) ? 4 : width + 1))
                                           : value(type, height);
    return list({random_.one_of({"shl", "shl", "shr", "shr", "rotl", "rotr"}), left, count});
}

std::string SourceWriter::unary(TypeId type, int height) {
    const char* operation = type == kFloat ? random_.one_of({"-", "abs", "sqrt", "floor", "ceil"})
                                           : random_.one_of({"-", "-", "abs", "bnot", "popcount", "clz", "ctz"});
    return list({operation, value(type, height)});
}

std::string SourceWriter::division(TypeId type, int height) {
    const char* operation = type == kFloat || random_.percent(50) ? "/" : "%";
    const Text left = value(type, height);
    if (type == kFloat && random_.percent(50)) return list({operation, left, random_literal(type)});
    if (type == kFloat || takes_risk()) return list({operation, left, value(type, height)});
    if (random_.percent(60)) return list({operation, left, literal(type, random_.divisor(number_of(type)))});
    if (random_.percent(50)) {
        const Text mask = literal(type, random_.integer(number_of(type)) & ~2);
        return list({operation, left, list({"bor", list({"band", value(type, height), mask}), literal(type, 1)})});
    }
    // The test is all that keeps this division from trapping, so it must not be hoisted or made unconditional.
    const Text divisor = fresh_name('d');
    return list({"do", list({"var", divisor, value(type, height)}),
                 list({"if", list({"gt", divisor, literal(type, 0)}), list({operation, left, divisor}), divisor})});
}

std::string SourceWriter::conversion(TypeId type, int height) {
    const TypeId any_integer = random_.between(id_of(Type::I8), id_of(Type::U64));
    return cast(type, value(random_.percent(25) ? any_integer : number_type(), height));
}

std::string SourceWriter::truth_value(TypeId type, int height) { return cast(type, condition(height)); }

std::string SourceWriter::choice(TypeId type, int height) {
    const Text test = condition(height);
    const Text first = value(type, height);
    Text second = random_.percent(6) ? jump() : "";
    if (second.empty()) second = value(type, height);
    return list({random_.one_of({"if", "?"}), test, first, second});
}

std::string SourceWriter::call_value(TypeId type, int height) {
    for (int attempt = 0; attempt < 3 && !callees_.empty(); ++attempt) {
        const Callee callee = random_.pick(callees_);
        if (!can_afford(callee.cost)) continue;
        if (callee.result == type) return call(callee, height);
        if (number_of(type) != Type::Void && number_of(callee.result) != Type::Void)
            return cast(type, call(callee, height));
    }
    return {};
}

std::string SourceWriter::indirect_call(TypeId type, int height) {
    for (const TypeId candidate : compound_types_) {
        if (types_[candidate].kind != Kind::Function || !can_afford(types_[candidate].call_cost)) continue;
        const SourceType function = types_[candidate];
        ++unrepeatable_forms_;
        spent_ += function.call_cost * context_.runs;
        Text operands = join({value(candidate, height)});
        for (const TypeId member : function.members) operands += join({value(member, 0)});
        return cast(type, list({"invoke", operands}));
    }
    return {};
}

std::string SourceWriter::assigned_value(TypeId type, int height) {
    const std::optional<Place> place = find_place(type, true, height);
    if (!place) return {};
    const Text changed = list({"set", place->text, value(type, height)});
    return random_.percent(50) ? changed : list({"-", place->text, changed});
}

std::string SourceWriter::block_value(TypeId type, int height) {
    const Scope scope(*this);
    return list({"do", statements(random_.between(1, 2)), value(type, height)});
}

std::string SourceWriter::repeated_value(TypeId type, int /*height*/) {
    if (repeatables_.empty()) return {};
    const Repeatable& earlier = random_.percent(50) ? repeatables_.back() : random_.pick(repeatables_);
    return earlier.type == type ? earlier.text : cast(type, earlier.text);
}

std::string SourceWriter::loaded_value(TypeId type, int height) {
    return list({"peek", type == kFloat ? punned_pointer(type, here(), height) : pointer(type, here(), height)});
}

/// An element at an index that is in bounds only where a test has said so.
std::string SourceWriter::guarded_element(TypeId type, int height) {
    const Place sequence = find_sequence(type, here(), height);
    if (sequence.text.empty()) return {};
    const Text position = fresh_name('i');
    const Text length =
        concat(sequence.elements.extent + (types_[sequence.type].kind != Kind::Pointer && takes_risk()));
    const Text in_bounds = random_.percent(60)
                               ? list({"and", list({"ge", position, "0"}), list({"lt", position, length})})
                               : list({"lt", cast(id_of(Type::U64), position), length});
    const Text candidate =
        list({random_.one_of({"%", "band", "+"}), value(kInt, height), random_.one_of({"15", "63"})});
    return list({"do", list({"var", position, candidate}),
                 list({"if", in_bounds, element_of(sequence, position).text, leaf(type, 0)})});
}

/// What a program may know about addresses: sizes, lengths, and distances within one object.
std::string SourceWriter::measurement(TypeId type, int height) {
    const TypeId element = types_[random_.pick(anchors_).type].element;
    const Place& anchor = random_.pick(anchors_);
    const auto address = [&] { return list({"ref", element_of(anchor, index(kMaxExtent, height)).text}); };
    switch (random_.below(4)) {
    case 0: return cast(type, list({"sizeof", types_[any_type()].text}));
    case 1: return cast(type, list({"len", slice(element, here(), height)}));
    case 2: return cast(type, list({"eq", pointer(element, here(), height), pointer(element, here(), height)}));
    default: return cast(type, list({random_.one_of({"-", "lt", "ge", "ne"}), address(), address()}));
    }
}

std::string SourceWriter::condition(int height) {
    if (height > 0 && forms_left_ > 0 && random_.percent(30)) {
        if (random_.percent(20)) return list({"not", condition(height - 1)});
        return list({random_.one_of({"and", "or"}), condition(height - 1), condition(height - 1)});
    }
    // A test that was made before has a known outcome on some paths, unless its variables have changed.
    if (!repeatables_.empty() && random_.percent(30)) {
        const Repeatable& earlier = random_.percent(60) ? repeatables_.back() : random_.pick(repeatables_);
        if (earlier.type == kInt) return earlier.text;
    }
    const uint32_t unrepeatable_before = unrepeatable_forms_;
    Text text = comparison(height);
    if (unrepeatable_forms_ == unrepeatable_before && text.size() < 150) repeatables_.push_back({text, kInt});
    return text;
}

std::string SourceWriter::comparison(int height) {
    const char* relation = random_.one_of({"eq", "ne", "lt", "le", "gt", "ge", "lt", "gt"});
    if (!counters_.empty() && random_.percent(25)) {
        const Counter& counter = random_.pick(counters_);
        const int64_t near = random_.one_of({counter.low, counter.high, (counter.low + counter.high) / 2});
        return list({relation, counter.text, concat(near + random_.between(-1, 1))});
    }
    const TypeId type = number_type();
    const Text left = value(type, height);
    if (type != kFloat && random_.percent(15)) {
        return list(
            {"not", list({"band", left, literal(type, int64_t{1} << random_.below(bit_width(number_of(type))))})});
    }
    return list({relation, left, random_.percent(40) ? random_literal(type) : value(type, height)});
}

}  // namespace tenon::fuzz
