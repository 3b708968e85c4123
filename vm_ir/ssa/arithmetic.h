// Spells the frame IR's typed arithmetic in the SSA form's 64-bit operations.
#pragma once

#include "vm_ir/instruction.h"
#include "vm_ir/ssa/graph.h"

namespace tenon::ssa {

/// Adds nodes to the end of a block.
class ArithmeticBuilder {
public:
    explicit ArithmeticBuilder(Graph& graph) : graph_(graph) {}

    BlockId block = kEntryBlock;
    Origin origin;

    ValueId emit(Op op, Arguments args = {}, Type type = Type::I64, int64_t immediate = 0);
    ValueId binary(Opcode opcode, Type type, ValueId left, ValueId right);
    ValueId unary(Opcode opcode, Type type, ValueId value);
    ValueId compare(Condition condition, Type type, ValueId left, ValueId right);
    ValueId convert(Type to, Type from, ValueId value);
    ValueId extend(Type type, ValueId value) { return size_of(type) == 8 ? value : emit(Op::Extend, {value}, type); }

private:
    ValueId with_constant(Op op, ValueId value, int64_t constant) {
        return emit(op, {value, graph_.integer(constant)});
    }
    ValueId shift_count(Type type, ValueId count);
    ValueId float_to_integer(Type to, ValueId value);
    ValueId unsigned_to_float(ValueId value);
    ValueId limit(ValueId value, Condition beyond, int64_t bound);

    Graph& graph_;
};

}  // namespace tenon::ssa
