// The source generator's memory: variables and their parts, indices that stay in bounds, and pointers and slices that
// reach as far and live as long as they are asked to.
#include <algorithm>
#include <bit>
#include <utility>

#include "tools/fuzz/source_writer.h"

namespace tenon::fuzz {

bool SourceWriter::is_sequence(TypeId type) const {
    const Kind kind = types_[type].kind;
    return kind == Kind::Pointer || kind == Kind::Array || kind == Kind::Slice;
}

/// Whether a place of this type is wanted, or has a part that is.
bool SourceWriter::leads_to(TypeId type, const TypeTest& wanted) const {
    if (wanted(type)) return true;
    if (is_sequence(type)) return leads_to(types_[type].element, wanted);
    const std::vector<TypeId>& members = types_[type].members;
    return types_[type].kind == Kind::Struct &&
           std::any_of(members.begin(), members.end(), [&](TypeId member) { return leads_to(member, wanted); });
}

SourceWriter::Place& SourceWriter::add_variable(Text name, TypeId type, int extent) {
    if (types_[type].kind == Kind::Array) extent = types_[type].length;
    return places_.emplace_back(Place{std::move(name), type, context_.depth, true, here(extent)});
}

/// A pointer or slice inside an aggregate may be copied anywhere, so it has one element that lives for ever.
SourceWriter::Place SourceWriter::part_of(const Place& whole, Text text, TypeId type) const {
    Place part{std::move(text), type, whole.depth, whole.writable};
    if (is_sequence(whole.type)) {
        part.depth = whole.elements.depth;
        part.writable = whole.elements.writable;
    }
    if (types_[type].kind == Kind::Array) part.elements = {types_[type].length, part.depth, part.writable};
    return part;
}

SourceWriter::Place SourceWriter::element_of(const Place& sequence, const Text& position) const {
    return part_of(sequence, list({"at", sequence.text, position}), types_[sequence.type].element);
}

SourceWriter::Place SourceWriter::step_into(const Place& place, const TypeTest& wanted, int height) {
    if (is_sequence(place.type)) {
        return element_of(place, index(place.elements.extent, height, types_[place.type].kind != Kind::Pointer));
    }
    const std::vector<TypeId>& members = types_[place.type].members;
    uint32_t field = random_.below(members.size());
    while (!leads_to(members[field], wanted)) field = (field + 1) % members.size();
    const Text name = concat('m', field);
    const bool is_name = place.text[0] != '(';
    return part_of(place, is_name ? concat(place.text, '.', name) : list({".", place.text, name}), members[field]);
}

std::optional<SourceWriter::Place> SourceWriter::find_place(const TypeTest& wanted, bool writable, int height) {
    const size_t visible = places_.size() - context_.first_place;
    for (int attempt = 0; attempt < 12 && visible > 0; ++attempt) {
        // Recent variables are favoured, which makes chains of dependent values.
        const size_t choices = attempt < 6 && random_.percent(60) ? std::min<size_t>(visible, 6) : visible;
        const Place& variable = places_[places_.size() - 1 - random_.below(choices)];
        // Nearly every array has a wanted part, and would crowd out the variables that can live in registers.
        const bool takes_parts = attempt >= 8 || random_.percent(types_[variable.type].kind == Kind::Struct ? 70 : 20);
        if (takes_parts ? !leads_to(variable.type, wanted) : !wanted(variable.type)) continue;
        Place place = variable;
        while (!wanted(place.type)) place = step_into(place, wanted, height - 1);
        if (place.writable || !writable) return place;
    }
    return std::nullopt;
}

std::optional<SourceWriter::Place> SourceWriter::find_place(TypeId type, bool writable, int height) {
    return find_place([type](TypeId candidate) { return candidate == type; }, writable, height);
}

/// If `element` has no anchor and nothing else fits, the place has no text.
SourceWriter::Place SourceWriter::find_sequence(TypeId element, Reach reach, int height) {
    const TypeTest wanted = [&](TypeId type) { return is_sequence(type) && types_[type].element == element; };
    for (int attempt = 0; attempt < 3; ++attempt) {
        std::optional<Place> place = find_place(wanted, false, height);
        if (place && place->elements.extent >= reach.extent && place->elements.depth <= reach.depth &&
            place->elements.writable) {
            return *std::move(place);
        }
    }
    for (const Place& anchor : anchors_) {
        if (wanted(anchor.type)) return anchor;
    }
    return {};
}

/// An `int` from 0 to `length` - 1, in the ways that a range analysis should see through. If the index is checked, a
/// risky program may be off by one, where the analysis must not remove the check.
std::string SourceWriter::index(int length, int height, bool is_checked) {
    const int slack = is_checked && takes_risk() ? 1 : 0;
    if (!counters_.empty() && random_.percent(65)) {
        const Counter& counter = random_.percent(60) ? counters_.back() : random_.pick(counters_);
        const int64_t span = counter.high - counter.low;
        if (span < length) {
            const int64_t stride = span * 2 < length && random_.percent(25) ? 2 : 1;
            const int64_t first = random_.percent(50) ? -slack : length - 1 - span * stride + slack;
            const Text scaled = stride == 1 ? counter.text : list({"*", counter.text, "2"});
            if (random_.percent(20)) return list({"-", concat(first + counter.high * stride), scaled});
            const int64_t offset = first - counter.low * stride;
            return offset == 0 ? scaled : list({"+", scaled, concat(offset)});
        }
    }
    if (height < 0 || length == 1 || random_.percent(40)) return concat(random_.below(length));

    const unsigned limit = length + slack;
    const unsigned power = std::bit_floor(limit);
    switch (random_.below(5)) {
    case 0: return cast(kInt, list({"%", cast(id_of(Type::U32), value(integer_type(), height)), concat(limit)}));
    case 1: return list({"min", list({"max", value(kInt, height), concat(-slack)}), concat(length - 1)});
    case 2: return cast(kInt, list({"shr", cast(kByte, value(kInt, height)), concat(8 - std::countr_zero(power))}));
    case 3: return list({slack != 0 ? "do" : "abs", list({"%", value(kInt, height), concat(length)})});
    default: return list({"band", value(kInt, height), concat(random_.percent(50) ? power - 1 : limit - 1)});
    }
}

/// `element` is an anchor's, or an integer.
std::string SourceWriter::pointer(TypeId element, Reach reach, int height) {
    if (height > 0 && random_.percent(12)) {
        return list({"if", condition(0), pointer(element, reach, height - 1), pointer(element, reach, height - 1)});
    }
    if (height > 0 && random_.percent(4)) {
        return cast(derived_type(Kind::Pointer, element), cast(kInt, pointer(element, reach, height - 1)));
    }
    if (reach.extent == 1 && random_.percent(50)) {
        const std::optional<Place> place = find_place(element, true, height);
        if (place && place->depth <= reach.depth) return list({"ref", place->text});
    }
    const Place sequence = find_sequence(element, reach, height);
    if (sequence.text.empty() || (types_[element].only_integers && random_.percent(25))) {
        if (Text punned = punned_pointer(element, reach, height); !punned.empty()) return punned;
    }
    const Text position = index(sequence.elements.extent - reach.extent + 1, height - 1);
    const Kind kind = types_[sequence.type].kind;
    if (kind == Kind::Array || random_.percent(30)) return list({"ref", element_of(sequence, position).text});
    return list({"+", kind == Kind::Slice ? list({"data", sequence.text}) : sequence.text, position});
}

/// A pointer to any byte of memory that holds only integers. Up to eight bytes are always to be had.
std::string SourceWriter::punned_pointer(TypeId element, Reach reach, int height) {
    if (types_[element].kind != Kind::Number) return {};
    const int needed = types_[element].size * reach.extent;
    const TypeTest wanted = [&](TypeId type) {
        return types_[is_sequence(type) ? types_[type].element : type].only_integers;
    };
    for (const Place& place : {find_place(wanted, false, height).value_or(anchors_[0]), anchors_[0]}) {
        const Place first = is_sequence(place.type) ? element_of(place, "0") : place;
        const int bytes = types_[first.type].size * (is_sequence(place.type) ? place.elements.extent : 1);
        if (bytes < needed || !first.writable || first.depth > reach.depth) continue;
        const Text start = list({"cast (ptr byte)", list({"ref", first.text})});
        const Text offset = index(std::min(bytes - needed + 1, 16), height - 1);
        return cast(derived_type(Kind::Pointer, element), list({"+", start, offset}));
    }
    return {};
}

std::string SourceWriter::slice(TypeId element, Reach reach, int height) {
    const Place sequence = find_sequence(element, reach, height);
    const Kind kind = types_[sequence.type].kind;
    if (kind == Kind::Pointer || random_.percent(20)) {
        reach.extent = random_.between(reach.extent, kMaxExtent);
        return list({"slice", pointer(element, reach, height), maybe_hidden(kInt, reach.extent)});
    }
    if (random_.percent(50)) return kind == Kind::Slice ? sequence.text : list({"slice", sequence.text});
    const int end = random_.between(reach.extent, sequence.elements.extent);
    return list(
        {"slice", sequence.text, index(end - reach.extent + 1, height - 1), maybe_hidden(kInt, end + takes_risk())});
}

std::string SourceWriter::value_for(const Place& place, int height) {
    const TypeId element = types_[place.type].element;
    switch (types_[place.type].kind) {
    case Kind::Pointer: return pointer(element, place.elements, height);
    case Kind::Slice: return slice(element, place.elements, height);
    default: return value(place.type, height);
    }
}

}  // namespace tenon::fuzz
