// The callee's variables go after the caller's, and its temporaries start where the arguments did.
#include "tools/reduce/inline_call.h"

#include <vector>

#include "tools/reduce/module_edits.h"
#include "vm_ir/slot_operand.h"

namespace tenon::reduce {
namespace {

template <typename Entry>
void append(std::vector<Entry>& table, const std::vector<Entry>& more) {
    table.insert(table.end(), more.begin(), more.end());
}

Instruction copy_slot(Type type, uint32_t to, Operand from) {
    return {.opcode = Opcode::Move, .type = type, .operands = {Operand::slot(to), from}};
}

/// Moves the variables up by `variable_step` and the temporaries by `temporary_step`.
void renumber_slots(Function& function, uint32_t variable_step, uint32_t temporary_step) {
    for (Instruction& instruction : function.code) {
        for_each_operand(instruction, [&](Operand& operand, Role role) {
            if (!is_slot(operand, role)) return;
            operand.bits += operand.bits < function.variables.size() ? variable_step : temporary_step;
        });
    }
}

/// Each return becomes a jump to one past the last instruction, with the result in the slot `result`.
void replace_returns(Function& body, uint32_t result) {
    for (uint32_t at = body.code.size(); at-- > 0;) {
        const Instruction old = body.code[at];
        if (old.opcode != Opcode::Return && old.opcode != Opcode::ReturnVoid) continue;
        std::vector<Instruction> code;
        if (old.opcode == Opcode::Return) code.push_back(copy_slot(old.type, result, old.operands[0]));
        code.push_back({.opcode = Opcode::Jump, .operands = {Operand::number(body.code.size() + code.size())}});
        splice(body, at, at + 1, code);
    }
}

void renumber_for(const Function& caller, uint32_t start, Function& body) {
    for (Instruction& instruction : body.code) {
        for_each_operand(instruction, [&](Operand& operand, Role role) {
            if (role == Role::Label) operand.bits += start;
            if (role == Role::Object) operand.bits += caller.objects.size();
            if (role == Role::Table) operand.bits += caller.jump_tables.size();
        });
    }
    for (std::vector<uint32_t>& table : body.jump_tables) {
        for (uint32_t& target : table) target += start;
    }
}

}  // namespace

void inline_call(Function& caller, uint32_t at, const Function& callee) {
    const uint32_t first_variable = caller.variables.size();
    const uint32_t old_base = caller.code[at].operands[0].bits;
    const uint32_t base = old_base + callee.variables.size();
    Function body = callee;
    renumber_slots(caller, 0, callee.variables.size());
    renumber_slots(body, first_variable, old_base);
    replace_returns(body, base);

    std::vector<Instruction> code;
    for (const Type type : callee.signature.parameters) {
        code.push_back(copy_slot(type, first_variable + code.size(), Operand::slot(base + code.size())));
    }
    renumber_for(caller, at + code.size(), body);
    append(code, body.code);
    splice(caller, at, at + 1, code);
    append(caller.variables, body.variables);
    append(caller.objects, body.objects);
    append(caller.jump_tables, body.jump_tables);
}

}  // namespace tenon::reduce
