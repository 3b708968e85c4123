#include "backend_x64/optimised/bundles.h"

#include <numeric>

namespace tenon::x64 {
namespace {

// Merging takes time in proportion to the bundles' length, so it stops here and leaves the rest to affinities.
constexpr uint32_t kMaxSegments = 200;

struct Copy {
    ValueId to;
    ValueId from;
    float weight;
    bool should_merge;
};

/// The operands that the instruction would rather overwrite than copy.
void add_operand_copies(const MachineFunction& function, uint32_t position, std::vector<Copy>& copies) {
    const MachineInstruction& instruction = function.instructions[position];
    const auto mentions = function.mentions_of(instruction);
    const auto add = [&](uint32_t index, bool should_merge) {
        const MachineOperand operand = instruction.operands[index];
        if (operand.kind != MachineOperand::Kind::Mention) return;
        const float weight = function.frequency_at(position) * (should_merge ? 1 : 0.25F);
        copies.push_back({mentions.back().value, mentions[operand.mention].value, weight, should_merge});
    };
    switch (instruction.form) {
    case Form::TwoAddress:
    case Form::Add:
    case Form::Shift:
    case Form::FloatSign: {
        // `lea` adds without a copy, unless an operand is in memory.
        const bool must_copy =
            instruction.form != Form::Add || instruction.operands[1].kind == MachineOperand::Kind::Memory;
        add(0, must_copy);
        if (instruction.is_commutative) add(1, must_copy);
        break;
    }
    case Form::Select:
        add(3, true);
        add(2, true);
        break;
    case Form::Plain: add(0, false); break;
    default: break;
    }
}

std::vector<Copy> find_copies(const MachineFunction& function) {
    std::vector<Copy> copies;
    copies.reserve(function.instructions.size());
    for (const MachineBlock& block : function.blocks) {
        // A phi's copy may cost a jump as well, so it goes first.
        for (const PhiCopy copy : block.phi_copies)
            copies.push_back({copy.phi, copy.argument, block.frequency * 2.5F, true});
    }
    for (uint32_t index = 0; index < function.instructions.size(); ++index) add_operand_copies(function, index, copies);
    std::erase_if(copies, [&](const Copy& copy) {
        return function.is_constant(copy.from) ||
               function.values[copy.from].is_float != function.values[copy.to].is_float;
    });
    std::stable_sort(copies.begin(), copies.end(),
                     [](const Copy& left, const Copy& right) { return left.weight > right.weight; });
    return copies;
}

bool overlap(const Segments& left, const Segments& right) {
    const Segment* other = right.begin();
    for (const Segment& segment : left) {
        while (other != right.end() && other->to <= segment.from) ++other;
        if (other != right.end() && other->from < segment.to) return true;
    }
    return false;
}

/// Both lists are in order, and so is the result.
template <typename List, typename Less>
void merge_into(List& into, const List& from, const Less& less) {
    uint32_t kept = into.size();
    for (const auto& item : from) into.push_back(item);
    for (uint32_t taken = from.size(); taken > 0;) {
        const uint32_t place = kept + taken - 1;
        into[place] = kept > 0 && less(from[taken - 1], into[kept - 1]) ? into[--kept] : from[--taken];
    }
}

bool try_merge(LiveValue& into, LiveValue& from) {
    if (into.lives_in_memory || from.lives_in_memory || into.segments.size() + from.segments.size() > kMaxSegments ||
        overlap(into.segments, from.segments)) {
        return false;
    }
    merge_into(into.segments, from.segments,
               [](const Segment& left, const Segment& right) { return left.from < right.from; });
    merge_into(into.mentions, from.mentions, std::less());
    from.segments = {};
    from.mentions = {};
    return true;
}

}  // namespace

Bundles::Bundles(const MachineFunction& function, Liveness& liveness) : of_value(function.values.size()) {
    std::iota(of_value.begin(), of_value.end(), 0);
    const auto find = [&](ValueId value) {
        while (of_value[value] != value) value = of_value[value] = of_value[of_value[value]];
        return value;
    };
    const std::vector<Copy> copies = find_copies(function);
    for (const Copy& copy : copies) {
        BundleId larger = find(copy.from);
        BundleId smaller = find(copy.to);
        if (!copy.should_merge || larger == smaller) continue;
        if (liveness.values[larger].segments.size() < liveness.values[smaller].segments.size())
            std::swap(larger, smaller);
        if (try_merge(liveness.values[larger], liveness.values[smaller])) of_value[smaller] = larger;
    }
    for (ValueId value = 0; value < of_value.size(); ++value) of_value[value] = find(value);
    for (const Copy& copy : copies) {
        if (of_value[copy.to] == of_value[copy.from]) continue;
        affinities.add(of_value[copy.to], {of_value[copy.from], copy.weight});
        affinities.add(of_value[copy.from], {of_value[copy.to], copy.weight});
    }
    affinities.pack();
}

}  // namespace tenon::x64
