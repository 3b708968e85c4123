// Edits to a module that keep its indices in step. They assume that it was once verified, but not that it still would
// be.
#pragma once

#include <cstdint>
#include <vector>

#include "vm_ir/module.h"

namespace tenon::reduce {

/// Calls `visit(operand, role)` for each operand that the instruction uses.
template <typename Visit>
void for_each_operand(Instruction& instruction, const Visit& visit) {
    for (unsigned index = 0; index < kMaxOperands; ++index) {
        const Role role = describe(instruction.opcode).operands[index].role;
        if (role != Role::None) visit(instruction.operands[index], role);
    }
}

Operand add_constant(Module& module, Constant constant);

/// Replaces the instructions from `first` up to `end`. A jump to one of them goes to the start of the replacement.
void splice(Function& function, uint32_t first, uint32_t end, const std::vector<Instruction>& replacement);

/// Drops the functions, globals, constants, variables, objects and tables that nothing reaches, and what only
/// debuggers and messages use.
void drop_unused(Module& module);

}  // namespace tenon::reduce
