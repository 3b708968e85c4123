#include "tools/reduce/shake.h"

#include <algorithm>
#include <vector>

#include "tools/reduce/module_edits.h"
#include "vm_ir/slot_operand.h"

namespace tenon::reduce {
namespace {

template <typename Predicate>
std::vector<Operand*> operands_where(Function& function, const Predicate& is_wanted) {
    std::vector<Operand*> found;
    for (Instruction& instruction : function.code) {
        for_each_operand(instruction, [&](Operand& operand, Role role) {
            if (is_wanted(operand, role)) found.push_back(&operand);
        });
    }
    return found;
}

/// One instruction reads or writes another of the function's slots.
void change_slot(Function& function, fuzz::Random& random) {
    const auto changeable =
        operands_where(function, [](Operand, Role role) { return role == Role::Value || role == Role::Result; });
    const auto slots = operands_where(function, is_slot);
    if (!slots.empty() && !changeable.empty()) *random.pick(changeable) = *random.pick(slots);
}

/// One jump leads somewhere else, which can leave a whole loop or arm unused.
void change_label(Function& function, fuzz::Random& random) {
    const auto labels = operands_where(function, [](Operand, Role role) { return role == Role::Label; });
    if (!labels.empty()) *random.pick(labels) = Operand::number(random.below(function.code.size()));
}

/// Wherever one slot stood, another does.
void merge_slots(Function& function, fuzz::Random& random) {
    const auto slots = operands_where(function, is_slot);
    if (slots.empty()) return;
    const Operand from = *random.pick(slots);
    const Operand to = *random.pick(slots);
    for (Operand* slot : slots) {
        if (*slot == from) *slot = to;
    }
}

/// Up to three instructions go, and perhaps come back elsewhere.
void take_out(Function& function, fuzz::Random& random, bool put_back) {
    const uint32_t first = random.below(function.code.size());
    const uint32_t end = std::min<size_t>(first + random.one_of({1, 1, 2, 3}), function.code.size() - 1);
    const std::vector<Instruction> run(function.code.begin() + first, function.code.begin() + end);
    const auto jumps = [](const Instruction& instruction) { return describe(instruction.opcode).has(kJumps); };
    splice(function, first, end, {});
    if (!put_back || std::any_of(run.begin(), run.end(), jumps)) return;
    const uint32_t at = random.below(function.code.size());
    splice(function, at, at, run);
}

}  // namespace

void shake(Function& function, fuzz::Random& random) {
    if (random.percent(10)) return change_label(function, random);
    if (random.percent(15)) return merge_slots(function, random);
    if (random.percent(50)) return change_slot(function, random);
    take_out(function, random, random.percent(50));
}

}  // namespace tenon::reduce
