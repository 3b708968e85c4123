// The shapes that optimisations look for, which forms drawn one by one would hardly ever fall into. Each rule also
// writes their near misses, since those are what a careless pattern matches by mistake.
#include <algorithm>

#include "tools/fuzz/source_writer.h"

namespace tenon::fuzz {

/// A tree whose leaves are the same few variables and constants again and again, so that identities apply.
std::string SourceWriter::tangle(TypeId type, const std::vector<Text>& leaves, int height) {
    if (height == 0 || random_.percent(12)) return random_.pick(leaves);
    spent_ += context_.runs;
    const auto part = [&] { return tangle(type, leaves, height - 1); };
    const auto test = [&] {
        return list({random_.one_of({"eq", "ne", "lt", "le", "gt", "ge"}), part(), random_.pick(leaves)});
    };
    switch (random_.below(type == kFloat ? 5 : 12)) {
    case 0: return list({"if", test(), part(), part()});
    case 1:
        return cast(type,
                    random_.percent(40) ? test() : cast(random_.between(id_of(Type::I8), id_of(Type::U64)), part()));
    case 2: return list({random_.one_of({"-", "abs", type == kFloat ? "floor" : "bnot"}), part()});
    case 3:
        return list({random_.one_of({"min", "max", "*", type == kFloat ? "/" : "*"}), part(), random_.pick(leaves)});
    case 4:
    case 5: return list({random_.one_of({"+", "-"}), part(), part()});
    case 6: return list({random_.one_of({"band", "bor", "bxor"}), part(), part()});
    case 7: return list({random_.one_of({"shl", "shr", "shr", "rotl", "rotr"}), part(), random_.pick(leaves)});
    case 8: return list({random_.one_of({"/", "%"}), part(), leaves.back()});
    case 9: {
        const int width = static_cast<int>(bit_width(number_of(type)));
        const int count = random_.between(1, width - 1);
        const Text rotated = part();
        return list({random_.one_of({"bor", "bxor", "+"}), list({"shl", rotated, literal(type, count)}),
                     list({"shr", rotated, literal(type, width - count + random_.percent(15))})});
    }
    default: return list({random_.one_of({"+", "-", "*", "band", "bor", "bxor"}), part(), random_literal(type)});
    }
}

std::string SourceWriter::tangled_values() {
    const Scope scope(*this);
    const TypeId type = number_type();
    std::vector<Text> leaves;
    Text text;
    for (int count = random_.between(1, 2); count > 0; --count) {
        text += declare(type);
        leaves.insert(leaves.end(), 3, places_.back().text);
    }
    if (type == kFloat) {
        leaves.insert(leaves.end(), {random_literal(type), random_.one_of({"0.0", "-0.0", "1.0", "2.0"})});
    } else {
        // The last leaf is the divisor.
        const Text divisor = fresh_name('d');
        text += list({"var", divisor, maybe_hidden(type, random_.divisor(number_of(type)))});
        leaves.insert(leaves.end(), {literal(type, random_.between(-1, 1)), random_literal(type), divisor});
    }
    for (int count = random_.between(1, 4); count > 0; --count) {
        text += observe(tangle(type, leaves, random_.between(2, 3)), type);
        forms_left_ -= 5;
    }
    return list({"do", text});
}

/// A `switch` spelled as tests of one variable, some of which may repeat a key or not be for equality.
std::string SourceWriter::test_chain() {
    const Scope scope(*this);
    const TypeId type = integer_type();
    const uint64_t first_key = random_.percent(50) ? 0 : random_.integer(number_of(type)) - uint64_t{3};
    const int keys = random_.between(3, 10);
    const Text subject = fresh_name('v');
    const Text start =
        list({"var", subject, list({"+", literal(type, first_key - 1), cast(type, index(keys + 2, 1))})});
    add_variable(subject, type);
    const auto test = [&] {
        return list({random_.percent(92) ? "eq" : "le", subject, literal(type, first_key + random_.below(keys))});
    };
    Text arms;
    for (int count = keys; count > 0; --count) {
        arms += list(
            {random_.percent(20) ? list({"or", test(), test()}) : test(), random_.percent(80) ? update() : "", "0"});
    }
    return list({"do", start, list({"cond", arms, list({"else", block(1)})})});
}

/// A variable that some paths set to a constant, and that is then tested.
std::string SourceWriter::flag_test() {
    const Scope scope(*this);
    const Text flag = fresh_name('v');
    const auto state = [&] { return random_.percent(85) ? concat(random_.between(-1, 2)) : value(kInt, 0); };
    Text text = list({"var", flag, state()});
    for (int count = random_.between(1, 3); count > 0; --count) {
        text += list(
            {"if", condition(1), list({"then", list({"set", flag, state()}), random_.percent(50) ? block(1) : ""})});
    }
    const Text test = list({random_.one_of({"eq", "ne", "lt", "gt"}), flag, state()});
    return list({"do", text, list({"if", test, list({"then", block(2)}), list({"else", block(1)})}),
                 random_.percent(50) ? observe(flag, kInt) : ""});
}

/// A loop of one short statement over numbers in memory: a fill, a copy, a sum or a search.
std::string SourceWriter::array_kernel() {
    const TypeId type = types_[random_.pick(anchors_).type].element;
    if (number_of(type) == Type::Void || !can_afford(8 * kMaxLength)) return {};
    const Scope scope(*this);
    Text text;
    const auto sequence = [&] {
        Place place = find_sequence(type, here(), 0);
        if (place.text[0] != '(' && random_.percent(60)) return place;
        const Text name = fresh_name('q');
        text += list({"var", name, pointer(type, here(kMaxExtent), 1)});
        return Place{name, derived_type(Kind::Pointer, type), context_.depth, false, here(kMaxExtent)};
    };
    const Place target = sequence();
    const Place source = random_.percent(40) ? target : sequence();
    const int length = std::min(target.elements.extent, source.elements.extent);
    const int stride = length >= 4 && random_.percent(25) ? random_.between(2, length / 2) : 1;
    const int trips = std::max(1, length / stride - random_.between(0, 1));

    // With a stride the loop is a nest, over the rows and columns of a matrix.
    const Text row = fresh_name('i');
    const Text column = stride > 1 ? fresh_name('i') : "";
    const Text at = stride > 1 ? list({"+", list({"*", row, maybe_hidden(kInt, stride)}), column}) : row;
    const Text rows = list({row, maybe_hidden(kInt, random_.one_of({0, 0, 1, trips})),
                            maybe_hidden(kInt, random_.between(trips / 2, trips))});
    const Text invariant = value(type, 0);
    counters_.push_back({at, 0, trips * stride - 1});
    const Text to = element_of(target, index(target.elements.extent, -1)).text;
    const Text from =
        element_of(source, index(source.elements.extent, -1, types_[source.type].kind != Kind::Pointer)).text;
    const std::optional<Place> total = find_place(type, true, 0);
    spent_ += 8 * length * context_.runs;

    Text body;
    switch (random_.below(total ? 6 : 4)) {
    case 0:
        body = list(
            {"set", to, type == kFloat ? "0.0" : literal(type, 0x0101010101010101 * random_.one_of({0, -1, 0x7f}))});
        break;
    case 1: body = list({"set", to, random_.percent(50) ? invariant : from}); break;
    case 2: body = list({"set", to, list({"+", to, list({"*", from, invariant})})}); break;
    case 3: body = list({"if", list({"lt", from, to}), list({"do", observe(row, kInt), "(break)"})}); break;
    default: body = list({"set", total->text, list({random_.one_of({"+", "-", "max"}), total->text, from})});
    }
    if (stride > 1) body = list({"for", list({column, "0", maybe_hidden(kInt, stride)}), body});
    return list({"do", text, list({"for", rows, body})});
}

/// A small local aggregate that is written and read at constant offsets, but not along the lines of its parts.
std::string SourceWriter::reinterpreted_local() {
    const Scope scope(*this);
    TypeId type = any_type();
    if (!types_[type].only_integers || types_[type].size > 32) type = derived_type(Kind::Array, integer_type(), 3);
    const Text text = declare(type);
    const Text start = list({"cast (ptr byte)", list({"ref", places_.back().text})});
    return list({"do", text, accesses_from(start, types_[type].size), scope.observe_variables()});
}

}  // namespace tenon::fuzz
