// A quick way to accept the common instructions in stage two. Switching on each operand's role costs a mispredicted
// branch nearly every time, so the screen looks everything up in tables and branches once. It never rejects: what it
// does not pass goes to the full checks in body.cpp, which also say what is wrong.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "vm_ir/verify/checks.h"

namespace tenon::verification {

class Screen {
public:
    /// Each span gives the types that an entry can be used as, and ends with one more entry that allows all types.
    Screen(std::span<const TypeSet> variables, std::span<const TypeSet> constants, uint32_t code_size);

    bool passes(const Instruction& instruction) {
        const Shape& shape = shapes_[std::min(static_cast<unsigned>(instruction.opcode), kOpcodeCount)];
        const auto own = static_cast<TypeSet>(1U << std::min(static_cast<unsigned>(instruction.type), kTypeCount));
        unsigned faults = (instruction.operands[3].bits & shape.unused_in_last) |
                          static_cast<unsigned>((shape.types & own) == 0) |
                          static_cast<unsigned>(instruction.source_type) |
                          static_cast<unsigned>(instruction.condition > shape.last_condition);
#pragma GCC unroll 3
        for (unsigned index = 0; index < shape.operands.size(); ++index) {
            const uint32_t bits = instruction.operands[index].bits;
            const Need& need = shape.operands[index];
            const Domain& domain = domains_[need.domain + (bits >> 31)];
            const uint32_t entry = bits & ~Operand::kConstantBit;
            const TypeSet types = domain.types[std::min(entry, domain.last_type)];
            faults |= static_cast<unsigned>(entry >= domain.size) |
                      static_cast<unsigned>((types & ((own & need.own_type) | need.fixed_types)) == 0);
        }
        return faults == 0;
    }

    /// Slots pass only below this count, so the full checks see each slot that makes the frame larger.
    void set_slot_count(uint32_t count) { domains_[kResults].size = domains_[kValues].size = count; }

private:
    /// What an operand may refer to. Domains come in pairs: the second is for operands with their top bit set.
    struct Domain {
        const TypeSet* types = &kAllTypes;
        uint32_t last_type = 0;
        uint32_t size = 0;
    };
    enum DomainPair : uint8_t { kNothing = 0, kZero = 2, kNumbers = 4, kLabels = 6, kResults = 8, kValues = 10 };

    struct Need {
        DomainPair domain = kNothing;
        TypeSet own_type = 0;  ///< All ones if the operand has the instruction's type.
        TypeSet fixed_types = kAllTypes;
    };
    struct Shape {
        TypeSet types = 0;  ///< None if the opcode always needs the full checks.
        Condition last_condition = Condition::Eq;
        uint32_t unused_in_last = 0;
        std::array<Need, kMaxOperands - 1> operands;
    };
    using Shapes = std::array<Shape, kOpcodeCount + 1>;

    static Need need_of(OperandInfo operand);
    static const Shapes& shapes();

    const Shapes& shapes_ = shapes();
    std::array<Domain, kValues + 2> domains_;
};

}  // namespace tenon::verification
