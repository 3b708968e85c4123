// The verifier's rules, which docs/ir.md explains under the same names, and how a check reports a broken one.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "vm_ir/module.h"
#include "vm_ir/support/concat.h"

namespace tenon::verification {

// clang-format off
enum class Rule : uint8_t {
    Name, UniqueSymbol, UniqueExport, Constant, UniqueConstant, Signature, DebugType, DebugTypeCycle,
    Alignment, GlobalSize, GlobalPointer, Entry, FlushHook, Parent, Linkage,
    Position, Parameters, VariableType, Scope, FrameSize, FallsOffEnd,
    Opcode, InstructionType, Condition, UnusedField, Index, Label, OperandType, Level,
    CallBase, NestedCall, SyscallArguments, ReturnType, WrittenBeforeRead, TemporaryType,
};
constexpr unsigned kRuleCount = static_cast<unsigned>(Rule::TemporaryType) + 1;

constexpr std::array<std::string_view, kRuleCount> kRuleNames = {
    "name", "unique-symbol", "unique-export", "constant", "unique-constant", "signature", "debug-type",
    "debug-type-cycle",
    "alignment", "global-size", "global-pointer", "entry", "flush-hook", "parent", "linkage",
    "position", "parameters", "variable-type", "scope", "frame-size", "falls-off-end",
    "opcode", "instruction-type", "condition", "unused-field", "index", "label", "operand-type", "level",
    "call-base", "nested-call", "syscall-arguments", "return-type", "written-before-read", "temporary-type",
};
// clang-format on

/// A check throws this, and `verify` turns it into a diagnostic.
struct Violation {
    Rule rule;
    std::string message;
    FunctionId function = kNone;
    uint32_t instruction = kNone;
};

/// Out of line, so that the checks that pass stay short.
template <typename... Pieces>
[[noreturn, gnu::cold, gnu::noinline]] void reject_at(FunctionId function, uint32_t instruction, Rule rule,
                                                      Pieces... pieces) {
    throw Violation{rule, concat(pieces...), function, instruction};
}

template <typename... Pieces>
[[noreturn]] void reject_in(FunctionId function, Rule rule, Pieces... pieces) {
    reject_at(function, kNone, rule, pieces...);
}

template <typename... Pieces>
[[noreturn]] void reject(Rule rule, Pieces... pieces) {
    reject_at(kNone, kNone, rule, pieces...);
}

}  // namespace tenon::verification
