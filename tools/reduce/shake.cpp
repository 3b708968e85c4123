#include "tools/reduce/shake.h"

#include <algorithm>
#include <vector>

#include "tools/reduce/module_edits.h"
#include "vm_ir/slot_operand.h"

namespace tenon::reduce {
namespace {

/// One instruction reads or writes another of the function's slots.
void change_slot(Function& function, fuzz::Random& random) {
    std::vector<Operand*> changeable;
    std::vector<Operand> slots;
    for (Instruction& instruction : function.code) {
        for_each_operand(instruction, [&](Operand& operand, Role role) {
            if (role == Role::Value || role == Role::Result) changeable.push_back(&operand);
            if (is_slot(operand, role)) slots.push_back(operand);
        });
    }
    if (!slots.empty() && !changeable.empty()) *random.pick(changeable) = random.pick(slots);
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
    if (random.percent(50)) return change_slot(function, random);
    take_out(function, random, random.percent(50));
}

}  // namespace tenon::reduce
