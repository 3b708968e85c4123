#include "vm_ir/ssa/arithmetic.h"

#include <bit>

#include "vm_ir/ssa/fold.h"

namespace tenon::ssa {
namespace {

Op float_op(Opcode opcode) {
    switch (opcode) {
    case Opcode::Add: return Op::FloatAdd;
    case Opcode::Sub: return Op::FloatSub;
    case Opcode::Mul: return Op::FloatMul;
    case Opcode::Div: return Op::FloatDiv;
    case Opcode::Neg: return Op::FloatNeg;
    case Opcode::Sqrt: return Op::Sqrt;
    case Opcode::Floor: return Op::Floor;
    case Opcode::Ceil: return Op::Ceil;
    default: return Op::FloatAbs;
    }
}

}  // namespace

ValueId ArithmeticBuilder::emit(Op op, Arguments args, Type type, int64_t immediate) {
    const ValueId value = graph_.create(op, std::move(args), type, immediate);
    graph_[value].origin = origin;
    graph_.append(block, value);
    return value;
}

ValueId ArithmeticBuilder::shift_count(Type type, ValueId count) {
    return size_of(type) == 8 ? count : with_constant(Op::And, count, bit_width(type) - 1);
}

ValueId ArithmeticBuilder::binary(Opcode opcode, Type type, ValueId left, ValueId right) {
    if (type == Type::F64) return emit(float_op(opcode), {left, right});
    switch (opcode) {
    case Opcode::Add: return extend(type, emit(Op::Add, {left, right}));
    case Opcode::Sub: return extend(type, emit(Op::Sub, {left, right}));
    case Opcode::Mul: return extend(type, emit(Op::Mul, {left, right}));
    case Opcode::Div: return emit(Op::Div, {left, right}, is_signed(type) ? type : Type::U64);
    case Opcode::Rem: return emit(Op::Rem, {left, right}, is_signed(type) ? type : Type::U64);
    case Opcode::And: return emit(Op::And, {left, right});
    case Opcode::Or: return emit(Op::Or, {left, right});
    case Opcode::Xor: return emit(Op::Xor, {left, right});
    case Opcode::Shl: return extend(type, emit(Op::Shl, {left, shift_count(type, right)}));
    case Opcode::Shr: return emit(is_signed(type) ? Op::Sar : Op::Shr, {left, shift_count(type, right)});
    default: {
        const ValueId count = opcode == Opcode::Rotr ? emit(Op::Neg, {right}) : right;
        const ValueId rotated = emit(Op::Rotl, {left, count}, unsigned_type(size_of(type)));
        return is_signed(type) ? extend(type, rotated) : rotated;
    }
    }
}

ValueId ArithmeticBuilder::unary(Opcode opcode, Type type, ValueId value) {
    if (type == Type::F64) return emit(float_op(opcode), {value});
    const unsigned width = bit_width(type);
    switch (opcode) {
    case Opcode::Neg: return extend(type, emit(Op::Neg, {value}));
    case Opcode::Not: return extend(type, emit(Op::Not, {value}));
    case Opcode::Popcount: return emit(Op::Popcount, {extend(unsigned_type(size_of(type)), value)});
    case Opcode::Clz:
        return with_constant(Op::Sub, emit(Op::Clz, {extend(unsigned_type(size_of(type)), value)}), 64 - width);
    default: return emit(Op::Ctz, {width == 64 ? value : with_constant(Op::Or, value, int64_t{1} << width)});
    }
}

ValueId ArithmeticBuilder::compare(Condition condition, Type type, ValueId left, ValueId right) {
    // Narrow unsigned values are small positive numbers, so they too compare as i64.
    const Type domain = type == Type::F64 ? type : type == Type::U64 || type == Type::Ptr ? Type::U64 : Type::I64;
    const ValueId result = emit(Op::Compare, {left, right}, domain);
    graph_[result].condition = condition;
    return result;
}

ValueId ArithmeticBuilder::convert(Type to, Type from, ValueId value) {
    if (to == from) return value;
    if (from == Type::F64) return float_to_integer(to, value);
    if (to != Type::F64) return extend(to, value);
    return from == Type::U64 ? unsigned_to_float(value) : emit(Op::IntToFloat, {value});
}

ValueId ArithmeticBuilder::limit(ValueId value, Condition beyond, int64_t bound) {
    const ValueId constant = graph_.integer(bound);
    return emit(Op::Select, {compare(beyond, Type::I64, value, constant), constant, value});
}

ValueId ArithmeticBuilder::float_to_integer(Type to, ValueId value) {
    const ValueId wide = emit(Op::FloatToInt, {value});
    if (to == Type::I64) return wide;
    const ValueId above_lowest = limit(wide, Condition::Lt, lowest_of(to));
    if (to != Type::U64) return limit(above_lowest, Condition::Gt, highest_of(to));
    // The upper half of u64 is converted from 2^63 down, and gets its top bit back afterwards.
    const ValueId half = graph_.leaf(Op::Float, std::bit_cast<int64_t>(0x1p63));
    const ValueId upper = with_constant(Op::Xor, emit(Op::FloatToInt, {emit(Op::FloatSub, {value, half})}), INT64_MIN);
    return emit(Op::Select, {compare(Condition::Ge, Type::F64, value, half), upper, above_lowest});
}

// Each half converts exactly, so the sum rounds once.
ValueId ArithmeticBuilder::unsigned_to_float(ValueId value) {
    const ValueId high = emit(Op::IntToFloat, {with_constant(Op::Shr, value, 32)});
    const ValueId low = emit(Op::IntToFloat, {extend(Type::U32, value)});
    const ValueId scale = graph_.leaf(Op::Float, std::bit_cast<int64_t>(0x1p32));
    return emit(Op::FloatAdd, {emit(Op::FloatMul, {high, scale}), low});
}

}  // namespace tenon::ssa
