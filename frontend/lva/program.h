// Operand-stack assembly between its three steps: read.cpp parses it, depths.cpp works out how deep the stack is at
// each instruction, and compile_lva.cpp turns those depths into frame slots.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon::frontend::lva {

enum class Action : uint8_t { Nop, Pop, Dup, Rot, Push, PushByte, Arithmetic, Goto, If, Load, Store, Out, Fin };

struct Operation {
    std::string_view name;
    Action action;
    uint8_t pops;
    uint8_t pushes;
    Opcode arithmetic = Opcode::Move;
    Condition condition = Condition::Eq;

    bool jumps() const { return action == Action::Goto || action == Action::If; }
    bool falls_through() const { return action != Action::Goto && action != Action::Fin; }
};

struct Statement {
    const Operation* operation = nullptr;
    SourcePosition position;
    std::string_view operand;
    SourcePosition operand_position;
    int64_t number = 0;       ///< Of a push.
    uint32_t target = kNone;  ///< Of a jump: the index of a statement, or their count for a label after the last.
};

/// The statements point into `file`.
Result<std::vector<Statement>> read_program(const SourceFile& file);

/// The depth of the stack before each statement; none for one that cannot be reached.
Result<std::vector<uint32_t>> find_depths(const SourceFile& file, const std::vector<Statement>& program);

}  // namespace tenon::frontend::lva
