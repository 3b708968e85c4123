// Which operands name slots, for tools that walk instructions without regard to their opcodes.
#pragma once

#include "vm_ir/instruction.h"

namespace tenon {

/// Whether the operand names a slot of its own function.
constexpr bool is_slot(Operand operand, Role role) {
    return role == Role::Value ? !operand.is_constant()
                               : role == Role::Result || role == Role::Variable || role == Role::CallBase;
}

}  // namespace tenon
