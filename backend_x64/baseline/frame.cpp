#include "backend_x64/baseline/frame.h"

#include <algorithm>

namespace tenon::x64 {

BaselineFrame::BaselineFrame(const VerifiedModule& module, FunctionId function) {
    const Function& source = module->functions[function];
    const FunctionFacts& facts = module.facts(function);

    int32_t lowest = 0;
    slots.resize(facts.slot_count);
    for (uint32_t slot = 0; slot < facts.slot_count; ++slot) {
        if (slot >= facts.variables.size() || !facts.variables[slot].is_captured()) slots[slot] = lowest -= 8;
    }

    const uint32_t words = std::max(facts.environment_words, source.parent == kNone ? 0U : 1U);
    environment = lowest -= static_cast<int32_t>(8 * words);
    for (uint32_t slot = 0; words > 1 && slot < facts.variables.size(); ++slot) {
        const VariableFacts& variable = facts.variables[slot];
        if (variable.is_captured()) slots[slot] = environment + static_cast<int32_t>(8 * variable.environment_word);
    }

    objects.reserve(source.objects.size());
    for (const FrameObject& object : source.objects) {
        lowest = (lowest - static_cast<int32_t>(object.size)) & -static_cast<int32_t>(object.alignment);
        objects.push_back(lowest);
    }
    bytes = static_cast<uint32_t>(-(lowest & -16));
}

}  // namespace tenon::x64
