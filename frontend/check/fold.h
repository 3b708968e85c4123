// Arithmetic while compiling, for `const` and for operators on literals. Values are held as the IR holds them: a narrow
// integer extended to 64 bits, a float as its bits.
#pragma once

#include <cstdint>
#include <optional>

#include "vm_ir/condition.h"
#include "vm_ir/opcode.h"

namespace tenon::frontend {

/// Nothing if the operation traps, which is then left for run time.
std::optional<uint64_t> fold_binary(Opcode opcode, Type type, uint64_t left, uint64_t right);
uint64_t fold_unary(Opcode opcode, Type type, uint64_t value);
bool fold_comparison(Condition condition, Type type, uint64_t left, uint64_t right);
uint64_t fold_conversion(Type to, Type from, uint64_t value);

}  // namespace tenon::frontend
