// The source generator's loops. Each rule knows how many trips its loop makes at most, and what its counter may hold.
#include <algorithm>
#include <limits>

#include "tools/fuzz/source_writer.h"

namespace tenon::fuzz {
namespace {

constexpr int kMaxRuns = 400;

struct Stepping {
    Type type;
    std::string_view relation;
    int64_t first, step, limit;

    bool continues_at(int64_t value) const {
        if (relation == "ne") return value != limit;
        if (value == limit) return relation == "le" || relation == "ge";
        const bool is_less =
            is_signed(type) ? value < limit : static_cast<uint64_t>(value) < static_cast<uint64_t>(limit);
        return is_less == (relation[0] == 'l');
    }
    int64_t after(int64_t value) const { return wrap(type, static_cast<uint64_t>(value) + step); }
};

}  // namespace

int SourceWriter::affordable_trips(int wanted) const {
    if (!can_afford(20)) return 0;
    return static_cast<int>(std::min<int64_t>(wanted, kMaxRuns / context_.runs));
}

/// For a caller that has opened a scope for the loop.
std::string SourceWriter::loop_body(int trips, bool may_continue) {
    context_.runs *= std::max(trips, 1);
    context_.may_break = true;
    context_.may_continue = may_continue;
    // In a scope of its own, so that what it defers runs before the counter moves on.
    return list({"do", block(random_.one_of({1, 2, 4}))});
}

std::string SourceWriter::for_loop() {
    const int trips = affordable_trips(random_.one_of({1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 31}));
    if (trips == 0) return {};
    const Scope scope(*this);
    context_.may_break = context_.may_continue = false;
    const Text name = fresh_name('i');
    const int first = random_.percent(65) ? 0 : random_.between(-3, 3);
    const Text from = random_.percent(15) ? list({"+", concat(first), index(trips, 0)}) : concat(first);
    const Text to =
        random_.percent(30) ? list({"+", concat(first), index(trips + 1, 1)}) : maybe_hidden(kInt, first + trips);
    counters_.push_back({name, first, first + trips - 1});
    return list({"for", list({name, from, to}), loop_body(trips, true)});
}

/// A counter of any type, step and direction, which may wrap round. Running it here shows whether the loop ends.
std::string SourceWriter::stepping_loop() {
    const TypeId type = integer_type();
    Stepping loop{number_of(type)};
    loop.step = random_.percent(85) ? random_.one_of({1, 1, 1, -1, -1, 2, -2, 3, 4, -7}) : random_.integer(loop.type);
    loop.relation =
        loop.step > 0 ? random_.one_of({"lt", "lt", "le", "ne", "ge"}) : random_.one_of({"gt", "ge", "ne", "lt"});
    const uint64_t distance = static_cast<uint64_t>(loop.step) * random_.between(0, 12) + random_.one_of({0, 0, 1, -1});
    const uint64_t edge = random_.integer(loop.type);
    loop.first = wrap(loop.type, random_.percent(50) ? edge : edge - distance);
    loop.limit = wrap(loop.type, loop.first + distance);

    const bool tests_last = random_.percent(25);
    const bool steps_first = !tests_last && random_.percent(25);
    const int most_trips = affordable_trips(40);
    int trips = 0;
    Counter counter{{}, std::numeric_limits<int64_t>::max(), std::numeric_limits<int64_t>::min()};
    for (int64_t at = loop.first; (tests_last && trips == 0) || loop.continues_at(at); at = loop.after(at)) {
        if (++trips > most_trips) return {};
        counter.low = std::min(counter.low, steps_first ? loop.after(at) : at);
        counter.high = std::max(counter.high, steps_first ? loop.after(at) : at);
    }
    if (trips == 0 && random_.percent(80)) return {};

    const Text name = fresh_name('i');
    const Text start = list({"var", name, maybe_hidden(type, loop.first)});
    const Text test = list({loop.relation, name, maybe_hidden(type, loop.limit)});
    const Text step = list({"set", name, list({"+", name, literal(type, loop.step)})});
    add_variable(name, type).writable = false;

    const Scope scope(*this);
    counter.text = type == kInt ? name : cast(kInt, name);
    constexpr int64_t kSafeForArithmetic = int64_t{1} << 40;
    if (trips > 0 && counter.low > -kSafeForArithmetic && counter.high < kSafeForArithmetic)
        counters_.push_back(counter);
    const Text body = loop_body(trips, steps_first);
    const Text last_value = random_.percent(50) ? observe(name, type) : "";
    if (!tests_last) return join({start, list({"while", test, steps_first ? step + body : body + step}), last_value});
    const Text leave = list({"if", list({"not", test}), "(break)"});
    return join({start, list({"loop 1", list({"do", body, step, leave})}), last_value});
}

/// A loop over a whole array or slice, up or down, whose body sees the element and perhaps its neighbour as variables.
std::string SourceWriter::element_loop() {
    const Place& anchor = random_.pick(anchors_);
    const TypeId element = types_[anchor.type].element;
    if (affordable_trips(kMaxLength) < kMaxLength) return {};
    const Scope scope(*this);
    Text text;
    Place sequence = find_sequence(element, here(), 0);
    const Kind kind = types_[sequence.type].kind;
    if (sequence.text[0] == '(' || kind == Kind::Pointer || (kind == Kind::Slice && sequence.writable)) {
        const Text name = fresh_name('v');
        text = list({"var", name, slice(element, here(), 1)});
        sequence = add_variable(name, derived_type(Kind::Slice, element));
        places_.back().writable = false;
    }
    const int margin = random_.one_of({0, 0, 1, 2});
    const Text at = fresh_name('i');
    const Text length = list({"len", sequence.text});
    const int lag = random_.between(0, margin);
    const Text first = concat(lag - takes_risk());
    const int shortfall = margin - lag - takes_risk();
    const Text end = shortfall == 0 ? length : list({"-", length, concat(shortfall)});
    if (margin > 0) places_.push_back(element_of(sequence, list({"+", at, concat(lag > 0 ? -lag : margin)})));
    places_.insert(places_.end(), 2, element_of(sequence, at));
    add_variable(at, kInt).writable = false;

    const int style = random_.between(0, 3);
    const Text body = loop_body(kMaxLength, style != 0);
    const Text up = list({"set", at, list({"+", at, random_.one_of({"1", "1", "2"})})});
    const Text down = list({"set", at, list({"-", at, "1"})});
    switch (style) {
    case 0: return list({"do", text, list({"var", at, first}), list({"while", list({"lt", at, end}), body, up})});
    case 1: return list({"do", text, list({"var", at, end}), list({"while", list({"gt", at, first}), down, body})});
    default: return list({"do", text, list({"for", list({at, first, end}), body})});
    }
}

std::string SourceWriter::pointer_loop() {
    const int trips = affordable_trips(random_.between(1, kMaxExtent));
    if (trips == 0) return {};
    const TypeId element = types_[random_.pick(anchors_).type].element;
    const Scope scope(*this);
    const Text at = fresh_name('q');
    const Text end = fresh_name('q');
    const Text start = join({list({"var", at, pointer(element, here(trips), 1)}),
                             list({"var", end, list({"+", at, maybe_hidden(kInt, trips)})})});
    Place& cursor = add_variable(at, derived_type(Kind::Pointer, element));
    cursor.writable = false;
    places_.push_back(element_of(cursor, "0"));
    return list({"do", start,
                 list({"while", list({random_.one_of({"lt", "ne"}), at, end}), loop_body(trips, false),
                       list({"set", at, list({"+", at, "1"})})})});
}

/// A loop whose number of trips depends on the data: over the digits of a number, or its bits.
std::string SourceWriter::shrinking_loop() {
    if (affordable_trips(16) < 16) return {};
    const Scope scope(*this);
    const TypeId type = id_of(random_.one_of({Type::U8, Type::U16, Type::U32, Type::U64}));
    const Text rest = fresh_name('v');
    const Text start = list({"var", rest, cast(type, value(number_type(), height_))});
    const Text smaller = types_[type].size <= 2 ? list({"band", rest, list({"-", rest, literal(type, 1)})})
                                                : list({"/", rest, literal(type, random_.between(16, 100))});
    add_variable(rest, type).writable = false;
    return list({"do", start, list({"while", rest, loop_body(16, false), list({"set", rest, smaller})})});
}

/// Links a few nodes on the stack, and follows the links to the null pointer at the end.
std::string SourceWriter::list_walk() {
    const int nodes = affordable_trips(random_.between(1, 4));
    if (nodes == 0) return {};
    const Scope scope(*this);
    const TypeId type = number_type();
    const Text node_type = fresh_name('N');
    definitions_ += list({"struct", node_type, list({"item", types_[type].text}), list({"next ptr", node_type})});
    Text text;
    Text head = list({"ptr", node_type});
    for (int count = 0; count < nodes; ++count) {
        const Text node = fresh_name('v');
        text += list({"var", node, list({node_type, value(type, 1), head})});
        add_variable(node + ".item", type);
        head = list({"ref", node});
    }
    const Text at = fresh_name('q');
    add_variable(at + ".item", type);
    return list({"do", text, list({"var", at, head}),
                 list({"while", at, loop_body(nodes, false), list({"set", at, at + ".next"})})});
}

}  // namespace tenon::fuzz
