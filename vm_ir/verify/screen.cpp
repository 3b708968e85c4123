// Derives the screen's tables from the opcode table.
#include "vm_ir/verify/screen.h"

namespace tenon::verification {

Screen::Screen(std::span<const TypeSet> variables, std::span<const TypeSet> constants, uint32_t code_size) {
    const auto variable_count = static_cast<uint32_t>(variables.size() - 1);
    const auto constant_count = static_cast<uint32_t>(constants.size() - 1);
    domains_[kZero].size = 1;
    domains_[kNumbers].size = domains_[kNumbers + 1].size = Operand::kConstantBit;
    domains_[kLabels].size = code_size;
    domains_[kResults] = domains_[kValues] = {variables.data(), variable_count, 0};
    domains_[kValues + 1] = {constants.data(), constant_count, constant_count};
}

Screen::Need Screen::need_of(OperandInfo operand) {
    switch (operand.role) {
    case Role::None: return {kZero};
    case Role::Immediate: return {kNumbers};
    case Role::Label: return {kLabels};
    case Role::Result:
    case Role::Value: {
        const DomainPair domain = operand.role == Role::Result ? kResults : kValues;
        if (operand.type == TypeRule::Own) return {domain, kAllTypes, 0};
        return {domain, 0, type_bit(Instruction{}.type_by(operand.type))};
    }
    default: return {kNothing};
    }
}

const Screen::Shapes& Screen::shapes() {
    static const Shapes kShapes = [] {
        Shapes table;
        for (unsigned opcode = 0; opcode < kOpcodeCount; ++opcode) {
            const OpcodeInfo& info = kOpcodeTable[opcode];
            const Role last_role = info.operands.back().role;
            const bool returns = info.has(kNeverFallsThrough) && !info.has(kJumps);
            const bool converts = info.source_types != type_bit(Type::Void);
            if (returns || converts || (last_role != Role::None && last_role != Role::Immediate)) continue;
            table[opcode] = {info.types,
                             info.has(kHasCondition) ? Condition::Ge : Condition::Eq,
                             last_role == Role::None ? ~uint32_t{0} : 0,
                             {need_of(info.operands[0]), need_of(info.operands[1]), need_of(info.operands[2])}};
        }
        return table;
    }();
    return kShapes;
}

}  // namespace tenon::verification
