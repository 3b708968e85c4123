// Selection lists the instructions backwards, and calls values by their numbers in the graph. This turns the list
// around and numbers the values afresh.
#include <new>

#include "backend_x64/optimised/selector.h"

namespace tenon::x64 {

void Selector::put_in_order() {
    std::reverse(function_.instructions.begin(), function_.instructions.end());
    std::reverse(function_.mentions.begin(), function_.mentions.end());
    function_.block_of.reserve(function_.instructions.size());
    uint32_t blocks = 0;
    uint32_t mentions = 0;
    for (uint32_t index = 0; index < function_.instructions.size(); ++index) {
        MachineInstruction& instruction = function_.instructions[index];
        if (instruction.form == Form::Label) function_.blocks[blocks++].first = index;
        function_.blocks[blocks - 1].last = index;
        function_.block_of.push_back(blocks - 1);
        instruction.first_mention = mentions;
        for (uint32_t left = instruction.mention_count; left > 0; --left)
            function_.mentions[mentions++].instruction = index;
    }
}

// The allocator has several tables by value. Stores, branches, constants and absorbed nodes, which are often half of
// the graph, need no row in them.
std::vector<ValueId> Selector::number_values() {
    for (const MachineBlock& block : function_.blocks) {
        for (const PhiCopy copy : block.phi_copies)
            kinds_[copy.phi].is_mentioned = kinds_[copy.argument].is_mentioned = true;
    }
    // A `Location` could not name them all. The graph alone would take tens of gigabytes.
    if (kinds_.size() >> Location::kIndexBits != 0) throw std::bad_alloc();
    std::vector<ValueId> numbers(kinds_.size(), kNone);
    ValueId next = 0;
    function_.values.reserve(kinds_.size());
    for (ValueId value = 0; value < kinds_.size(); ++value) {
        if (!kinds_[value].is_mentioned || kinds_[value].is_constant) continue;
        numbers[value] = next++;
        function_.values.push_back({kinds_[value].is_float});
    }
    function_.constants.reserve(graph_.leaves().size());
    for (ValueId value = 0; value < kinds_.size(); ++value) {
        if (!kinds_[value].is_mentioned || !kinds_[value].is_constant) continue;
        numbers[value] = next++;
        function_.constants.push_back({graph_[value].op, graph_[value].immediate});
    }
    return numbers;
}

void Selector::rename_values(const std::vector<ValueId>& numbers) {
    for (Mention& mention : function_.mentions) {
        mention.value = numbers[mention.value];
        if (function_.is_constant(mention.value)) mention.location = {Location::Kind::Constant, mention.value};
    }
    for (MachineAddress& address : function_.addresses) {
        if (address.symbol != kNone) address.symbol = numbers[address.symbol];
    }
    for (MachineBlock& block : function_.blocks) {
        for (PhiCopy& copy : block.phi_copies) copy = {numbers[copy.phi], numbers[copy.argument]};
    }
}

}  // namespace tenon::x64
