// Places, assignments and aggregates. `address` finds where a value is, as a base and a constant offset that a load or
// a store can absorb. A small aggregate travels as its leaves, in temporaries; a large one is built where it is wanted.
//
// Padding is written as zero whenever a struct is made, so that every engine sees the same bytes.
#include "frontend/lower/function_lowering.h"

namespace tenon::frontend {
namespace {

/// Leaves room in 32 bits for the offset of any field.
constexpr int64_t kMaxFoldedOffset = int64_t{1} << 29;

bool is_foldable(int64_t bytes) { return bytes > -kMaxFoldedOffset && bytes < kMaxFoldedOffset; }

bool is_in_memory(const Expr& value) { return value.kind >= ExprKind::Variable && value.kind <= ExprKind::Index; }

Operand offset_operand(int64_t offset) { return Operand::immediate(static_cast<int32_t>(offset)); }

}  // namespace

/// Any temporary that the base needs stays taken. A value that is nowhere gets a place.
FunctionLowering::Address FunctionLowering::address(const Expr& value) {
    switch (value.kind) {
    case ExprKind::Variable: return variable_address(value);
    case ExprKind::Static: return {module_.address_of(value)};
    case ExprKind::Deref: return pointer_address(value[0]);
    case ExprKind::Field: return offset_by(address(value[0]), static_cast<int64_t>(value.bits));
    case ExprKind::Index: return element_address(value);
    default:
        const Address object = temporary_object(value.type);
        deliver(value, Target::memory(object));
        return object;
    }
}

FunctionLowering::Address FunctionLowering::variable_address(const Expr& use) {
    const VariableBinding& variable = *use.variable;
    if (is_global(variable)) return {module_.address_of(use)};
    const Operand slot = Operand::slot(variable.slot);
    const bool is_own = variable.owner == &function_;
    if (is_own && variable.object != kNone) return {Operand::number(variable.object), 0, true};
    if (is_own && use.type->is_aggregate()) return {slot};

    const Operand pointer = take_temporary();
    at(use);
    if (is_own) {
        emit(Opcode::Address, Type::Void, pointer, slot);
    } else if (use.type->is_aggregate()) {
        emit(Opcode::LoadOuter, Type::Ptr, pointer, level_of(variable), slot);
    } else {
        emit(Opcode::AddressOuter, Type::Void, pointer, level_of(variable), slot);
    }
    return {pointer};
}

FunctionLowering::Address FunctionLowering::pointer_address(const Expr& pointer) {
    if (pointer.kind == ExprKind::PointerAdd && pointer.operands.size() == 2 && pointer[0].type->is_pointer() &&
        pointer[1].is_literal() && is_foldable(static_cast<int64_t>(pointer[1].bits))) {
        const int64_t bytes = static_cast<int64_t>(pointer[1].bits) * pointer.scale;
        if (is_foldable(bytes)) return offset_by(pointer_address(pointer[0]), bytes);
    }
    return {operand(pointer)};
}

FunctionLowering::Address FunctionLowering::element_address(const Expr& element) {
    const uint32_t top = top_;
    const TypeRef whole = element[0].type;
    const Expr& index = element[1];
    const uint32_t size = element.type->size;
    Address first;
    Operand length;
    if (whole->is_slice()) {
        const std::array<Operand, 2> slice = slice_operands(element[0], index.flags);
        first.base = slice[0];
        length = slice[1];
    } else {
        first = pinned(address(element[0]), index.flags);
        if (index.is_literal() && index.bits < whole->length)
            return offset_by(first, static_cast<int64_t>(index.bits * size));
        length = integer(whole->length);
    }
    const Operand number = operand(index);
    at(element);
    emit(Opcode::CheckBounds, Type::Void, number, length);
    if (whole->is_slice() && index.is_literal() && index.bits < kMaxFoldedOffset) {
        return offset_by(first, static_cast<int64_t>(index.bits * size));
    }
    first = with_pointer_base(first);
    top_ = top;
    const Operand result = take_temporary();
    emit(Opcode::Element, Type::Void, result, first.base, number, offset_operand(size));
    return {result, first.offset};
}

/// Its pointer and its length.
std::array<Operand, 2> FunctionLowering::slice_operands(const Expr& slice, uint16_t later_flags) {
    Operand data = free_temporary();
    if (is_slice_in_slots(slice) && (later_flags & kAssigns) == 0) {
        data = Operand::slot(slice.variable->first_leaf);
    } else {
        push(slice);
    }
    return {data, Operand::slot(data.bits + 1)};
}

FunctionLowering::Address FunctionLowering::offset_by(Address address, int64_t bytes) {
    if (is_foldable(address.offset + bytes)) {
        address.offset += static_cast<int32_t>(bytes);
        return address;
    }
    address = with_pointer_base(address);
    const Operand moved = take_temporary();
    emit(Opcode::Element, Type::Void, moved, address.base, integer(address.offset + bytes), offset_operand(1));
    return {moved};
}

FunctionLowering::Address FunctionLowering::with_pointer_base(Address address) {
    if (!address.is_object) return address;
    emit(Opcode::ObjectAddress, Type::Void, free_temporary(), address.base);
    return {take_temporary(), address.offset};
}

FunctionLowering::Address FunctionLowering::pinned(Address address, uint16_t later_flags) {
    if (!address.is_object) address.base = pinned(address.base, Type::Ptr, later_flags);
    return address;
}

void FunctionLowering::pointer_to(Address address, Operand result) {
    if (address.is_object && address.offset == 0) return emit(Opcode::ObjectAddress, Type::Void, result, address.base);
    if (address.offset == 0) return move(Type::Ptr, result, address.base);
    const uint32_t top = top_;
    emit(Opcode::Element, Type::Void, result, with_pointer_base(address).base, integer(address.offset),
         offset_operand(1));
    top_ = top;
}

Operand FunctionLowering::pointer_to(Address address) {
    if (!address.is_object && address.offset == 0) return address.base;
    pointer_to(address, free_temporary());
    return take_temporary();
}

void FunctionLowering::load(const Expr& place, Operand result) {
    const Type type = place.type->scalar;
    if (place.kind == ExprKind::Variable && !is_global(*place.variable)) {
        const Operand slot = Operand::slot(place.variable->slot);
        at(place);
        return is_local_slot(place) ? move(type, result, slot)
                                    : emit(Opcode::LoadOuter, type, result, level_of(*place.variable), slot);
    }
    if (place.kind == ExprKind::Field && is_slice_in_slots(place[0])) {
        at(place);
        return move(type, result, slot_of_part(place));
    }
    if (place.kind == ExprKind::Field && place[0].type->is_small && !is_in_memory(place[0])) {
        Operand leaf = free_temporary();
        push(place[0]);
        for (const SourceType::Leaf& candidate : place[0].type->leaves)
            leaf.bits += candidate.offset < place.bits ? 1 : 0;
        at(place);
        return move(type, result, leaf);
    }
    Address from = address(place);
    at(place);
    from = with_pointer_base(from);
    emit(Opcode::Load, type, result, from.base, offset_operand(from.offset));
}

/// Gives the value that was assigned.
Operand FunctionLowering::assign_scalar(const Expr& assignment) {
    const Expr& place = assignment[0];
    const Expr& value = assignment[1];
    const Type type = place.type->scalar;
    if (is_local_slot(place)) {
        const Operand slot = Operand::slot(place.variable->slot);
        deliver(value, Target::slot(slot));
        if (assignment.kind == ExprKind::Declare) begin_scope(*place.variable);
        return slot;
    }
    if (place.kind == ExprKind::Variable && !is_global(*place.variable)) {
        const Operand stored = operand(value);
        at(assignment);
        emit(Opcode::StoreOuter, type, level_of(*place.variable), Operand::slot(place.variable->slot), stored);
        return stored;
    }
    const bool is_poke = assignment.kind == ExprKind::Poke;
    Operand stored = is_poke ? operand_before(value, place.flags) : Operand{};
    Address to = pinned(address(place), is_poke ? 0 : value.flags);
    if (!is_poke) stored = operand(value);
    at(assignment);
    to = with_pointer_base(to);
    emit(Opcode::Store, type, to.base, offset_operand(to.offset), stored);
    return stored;
}

void FunctionLowering::assign_aggregate(const Expr& assignment, Target target) {
    if (is_slice_in_slots(assignment[0])) return assign_slice_in_slots(assignment);
    if (assignment.kind == ExprKind::Declare) return declare_aggregate(assignment, target);
    const uint32_t top = top_;
    const Expr& place = assignment[0];
    const Expr& value = assignment[1];
    const bool is_poke = assignment.kind == ExprKind::Poke;
    Address to = is_poke ? Address{} : pinned(address(place), value.flags);

    // The new value may be made from the old one, so it is complete before any of it is stored.
    Address from{free_temporary()};
    if (value.type->is_small) {
        push(value);
    } else if (is_poke && place.has(kEffects)) {
        from = temporary_object(value.type);
        deliver(value, Target::memory(from));
    } else if (value.kind != ExprKind::Zero) {
        from = address(value);
    }
    if (is_poke) to = address(place);
    if (target.kind != kDiscard) to = pinned(to, kChangesMemory);
    at(assignment);
    if (value.type->is_small) {
        store_leaves(value.type, to, from.base);
    } else if (value.kind == ExprKind::Zero) {
        build(value, to);
    } else {
        read_aggregate(value.type, from, top_, Target::memory(to));
    }
    read_aggregate(value.type, to, top, target);
}

void FunctionLowering::declare_aggregate(const Expr& declaration, Target target) {
    const VariableBinding& variable = *declaration[0].variable;
    const uint32_t top = top_;
    const Address home = address(declaration[0]);
    const bool is_zero_already = is_global(variable) && variable.is_outermost && declaration[1].kind == ExprKind::Zero;
    if (!is_zero_already) deliver(declaration[1], Target::memory(home));
    at(declaration);
    if (variable.slot != kNone) pointer_to(home, Operand::slot(variable.slot));
    begin_scope(variable);
    read_aggregate(variable.type, home, top, target);
}

/// The value is left in the free temporaries, which is where the only possible target wants it.
void FunctionLowering::assign_slice_in_slots(const Expr& assignment) {
    const VariableBinding& variable = *assignment[0].variable;
    const Operand data = free_temporary();
    push(assignment[1]);
    at(assignment);
    move(Type::Ptr, Operand::slot(variable.first_leaf), data);
    move(Type::I64, Operand::slot(variable.first_leaf + 1), Operand::slot(data.bits + 1));
    store_leaves(variable.type, address(assignment[0]), data);
    if (assignment.kind == ExprKind::Declare) begin_scope(variable);
}

void FunctionLowering::push_leaves(const Expr& place_or_value) {
    const Expr& value = place_or_value.contents();
    const uint32_t top = top_;
    if (is_slice_in_slots(value)) {
        at(value);
        move(Type::Ptr, take_temporary(), Operand::slot(value.variable->first_leaf));
        return move(Type::I64, take_temporary(), Operand::slot(value.variable->first_leaf + 1));
    }
    switch (value.kind) {
    case ExprKind::Zero:
        at(place_or_value);
        for (const SourceType::Leaf& leaf : value.type->leaves) move(leaf.type, take_temporary(), zero(leaf.type));
        return;
    case ExprKind::Construct:
    case ExprKind::MakeSlice:
        for (const Expr* field : value.operands) push(*field);
        if (value.kind == ExprKind::Construct) return;
        at(value);  // A negative length would pass every bounds check.
        return emit(Opcode::CheckBounds, Type::Void, FunctionBuilder::temporary(top + 1), integer(INT64_MIN));
    case ExprKind::Subslice: return push_part_of_slice(value);
    case ExprKind::Call:
    case ExprKind::Invoke: return call(value, {Target::Kind::Leaves});
    case ExprKind::Declare:
    case ExprKind::Set:
    case ExprKind::Poke: return assign_aggregate(value, {Target::Kind::Leaves});
    default:
        const Address from = address(value);
        at(value);
        return load_leaves(value.type, from, top);
    }
}

void FunctionLowering::push_part_of_slice(const Expr& part) {
    const Operand data = free_temporary();
    const Operand length = FunctionBuilder::temporary(top_ + 1);
    push(part[0]);
    const Operand from = operand_before(part[1], part[2].flags);
    const Operand to = operand(part[2]);
    const bool is_from_start = part[1].is_literal() && part[1].bits == 0;
    at(part);
    emit(Opcode::Add, Type::I64, length, length, integer(1));
    emit(Opcode::CheckBounds, Type::Void, to, length);
    if (is_from_start) return move(Type::I64, length, to);
    emit(Opcode::Add, Type::I64, length, to, integer(1));
    emit(Opcode::CheckBounds, Type::Void, from, length);
    emit(Opcode::Element, Type::Void, data, data, from, offset_operand(part.type->element->size));
    emit(Opcode::Sub, Type::I64, length, to, from);
}

/// The base may be one of the temporaries that are being filled, so that one is loaded last.
void FunctionLowering::load_leaves(TypeRef type, Address from, uint32_t first_temporary) {
    if (type->leaves.empty()) return;
    from = with_pointer_base(from);
    for (const bool is_base : {false, true}) {
        uint32_t temporary = first_temporary;
        for (const SourceType::Leaf& leaf : type->leaves) {
            const Operand result = FunctionBuilder::temporary(temporary++);
            if ((result == from.base) == is_base)
                emit(Opcode::Load, leaf.type, result, from.base, offset_operand(from.offset + leaf.offset));
        }
    }
}

/// The leaves are in consecutive slots.
void FunctionLowering::store_leaves(TypeRef type, Address to, Operand first_leaf) {
    const uint32_t top = top_;
    to = with_pointer_base(to);
    for (const SourceType::Leaf& leaf : type->leaves) {
        emit(Opcode::Store, leaf.type, to.base, offset_operand(to.offset + leaf.offset),
             Operand::slot(first_leaf.bits++));
    }
    store_padding(type, to);
    top_ = top;
}

void FunctionLowering::store_padding(TypeRef type, Address to) {
    for (const SourceType::Leaf& gap : type->padding) {
        emit(Opcode::Store, gap.type, to.base, offset_operand(to.offset + gap.offset), integer(0));
    }
}

void FunctionLowering::build(const Expr& value, Address to) {
    const TypeRef type = value.type;
    if (value.kind == ExprKind::Call || value.kind == ExprKind::Invoke) return call(value, Target::memory(to));
    if (value.kind == ExprKind::Construct) {
        at(value);
        to = with_pointer_base(to);
        const uint32_t top = top_;
        for (size_t index = 0; index < type->fields.size(); ++index, top_ = top) {
            const Address field{to.base, to.offset + static_cast<int32_t>(type->fields[index].offset)};
            if (value[index].type->is_aggregate()) {
                deliver(value[index], Target::memory(field));
                continue;
            }
            const Operand stored = operand(value[index]);
            at(value);
            emit(Opcode::Store, value[index].type->scalar, field.base, offset_operand(field.offset), stored);
        }
        return store_padding(type, to);
    }
    if (type->is_small) {
        const Operand first_leaf = free_temporary();
        push(value);
        return store_leaves(type, to, first_leaf);
    }
    if (value.kind == ExprKind::Zero) {
        at(value);
        return emit(Opcode::FillMemory, Type::Void, pointer_to(to), integer(0), integer(type->size));
    }
    if (!is_in_memory(value)) return assign_aggregate(value, Target::memory(to));
    const Address from = address(value);
    at(value);
    read_aggregate(type, from, top_, Target::memory(to));
}

/// Takes an aggregate from memory to a target; leaves go to the temporaries from `first_temporary` on.
void FunctionLowering::read_aggregate(TypeRef type, Address from, uint32_t first_temporary, Target target) {
    if (target.kind == Target::Kind::Leaves) return load_leaves(type, from, first_temporary);
    if (target.kind == kDiscard) return;
    const Operand source = pointer_to(from);
    emit(Opcode::CopyMemory, Type::Void, pointer_to(target.where), source, integer(type->size));
}

}  // namespace tenon::frontend
