// Where a function's variables live, and the primitives that the other files emit with. A scalar gets a slot and an
// aggregate a frame object. Nested functions can reach only slots, so an aggregate that they use gets both, the slot
// holding the object's address.
//
// Slices are read far more often than they are set. One that nothing else can reach is kept in two slots, and its
// object is only written, for debuggers to show.
#include "frontend/lower/function_lowering.h"

#include "vm_ir/support/concat.h"
#include "vm_ir/verifier.h"

namespace tenon::frontend {
namespace {

bool can_stay_in_slots(const VariableBinding& variable) {
    return variable.type->is_slice() && !variable.is_captured && !variable.is_address_taken;
}

}  // namespace

void FunctionLowering::run() {
    constexpr size_t kUsualCount = 32;
    is_jumped_to_.reserve(kUsualCount);
    is_exposed_.reserve(kUsualCount);
    in_scope_.reserve(kUsualCount);
    code_.reserve(function_.node_count * 2 / 5 + 4);
    code_.set_position(function_.position);
    place_variables();
    receive_parameters();
    if (function_.type->element->is_void()) {
        deliver(*function_.body, {});
        leave(Exit::Return);
    } else {
        deliver(*function_.body, {Target::Kind::Return});
    }
    check_frame_size();
    code_.finish();
}

void FunctionLowering::place_variables() {
    uint32_t next_slot = function_.type->element->is_aggregate() ? 1 : 0;
    VariableBinding* variable = function_.first_variable;
    for (size_t index = 0; index < function_.type->parameters.size(); ++index, variable = variable->next_in_owner) {
        place_parameter(*variable, next_slot);
    }
    is_exposed_.resize(next_slot);
    for (; variable != nullptr; variable = variable->next_in_owner) {
        if (!is_global(*variable)) place_variable(*variable);
    }
    for (variable = function_.first_variable; variable != nullptr; variable = variable->next_in_owner) {
        if (variable->object != kNone && variable->is_captured) {
            LocalName name = code_.object(Operand::number(variable->object)).name;
            name.by_reference = true;
            name.is_parameter = false;
            variable->slot = add_slot(Type::Ptr, std::move(name)).bits;
        }
        if (variable->slot != kNone && variable->type->is_scalar()) {
            is_exposed_[variable->slot] = variable->is_captured || variable->is_address_taken;
        }
    }
}

void FunctionLowering::place_parameter(VariableBinding& variable, uint32_t& next_slot) {
    LocalName name = name_of_variable(variable);
    if (variable.type->is_small) {
        name.is_parameter = true;
        variable.object = add_object(variable.type, std::move(name)).bits;
        if (can_stay_in_slots(variable)) variable.first_leaf = next_slot;
        next_slot += static_cast<uint32_t>(variable.type->leaves.size());
        return;
    }
    name.by_reference = variable.type->is_large();
    variable.slot = next_slot++;
    code_.variable(Operand::slot(variable.slot)).name = std::move(name);
}

void FunctionLowering::place_variable(VariableBinding& variable) {
    LocalName name = name_of_variable(variable);
    name.scope_end = 0;  // Until its declaration turns out to be reachable.
    if (variable.type->is_scalar()) {
        variable.slot = add_slot(variable.type->scalar, std::move(name)).bits;
        return;
    }
    variable.object = add_object(variable.type, std::move(name)).bits;
    if (!can_stay_in_slots(variable)) return;
    variable.first_leaf = add_slot(Type::Ptr).bits;
    add_slot(Type::I64);
}

/// Puts together the parameters that arrived in pieces.
void FunctionLowering::receive_parameters() {
    uint32_t slot = function_.type->element->is_aggregate() ? 1 : 0;
    const VariableBinding* variable = function_.first_variable;
    for (const TypeRef type : function_.type->parameters) {
        if (type->is_small) {
            const Address object{Operand::number(variable->object), 0, true};
            store_leaves(type, object, Operand::slot(slot));
            if (variable->is_captured) pointer_to(object, Operand::slot(variable->slot));
        }
        slot += type->is_small ? static_cast<uint32_t>(type->leaves.size()) : 1;
        variable = variable->next_in_owner;
    }
}

LocalName FunctionLowering::name_of_variable(const VariableBinding& variable) {
    if (variable.name == nullptr) return {};
    return {std::string(variable.name->text), module_.debug_type(variable.type)};
}

void FunctionLowering::set_scope(const VariableBinding& variable, uint32_t LocalName::*bound, uint32_t offset) {
    if (variable.slot != kNone) code_.variable(Operand::slot(variable.slot)).name.*bound = offset;
    if (variable.object != kNone) code_.object(Operand::number(variable.object)).name.*bound = offset;
}

Operand FunctionLowering::add_slot(Type type, LocalName&& name) {
    is_exposed_.push_back(false);
    return code_.add_variable(type, std::move(name));
}

Operand FunctionLowering::add_object(TypeRef type, LocalName name) {
    constexpr uint32_t kLargestAlignment = 16;
    object_bytes_ += type->size + kLargestAlignment;
    return code_.add_object({std::max(type->size, 1U), type->alignment, std::move(name)});
}

/// Only big ones are shared, so that the optimiser can judge each of the others by its own use.
FunctionLowering::Address FunctionLowering::temporary_object(TypeRef type) {
    constexpr uint32_t kLargestUnshared = 128;
    if (type->size <= kLargestUnshared) return {add_object(type, {}), 0, true};
    std::vector<Operand>& spare = spare_objects_[type];
    if (spare.empty()) spare.push_back(add_object(type, {}));
    busy_objects_.push_back({type, spare.back()});
    spare.pop_back();
    return {busy_objects_.back().object, 0, true};
}

void FunctionLowering::release_temporary_objects(size_t mark) {
    for (; busy_objects_.size() > mark; busy_objects_.pop_back()) {
        spare_objects_[busy_objects_.back().type].push_back(busy_objects_.back().object);
    }
}

void FunctionLowering::check_frame_size() {
    // Beyond those counted, there may be the leaves of one value.
    const size_t slots = is_exposed_.size() + most_temporaries_ + kMaxLeaves;
    const char* owner = function_.is_entry ? "the top level" : "this function";
    if (object_bytes_ > kMaxFrameObjectBytes) {
        module_.fail(function_.position,
                     concat("the arrays and structs of ", owner, " take more than ", kMaxFrameObjectBytes >> 20,
                            " MiB of stack; allocate large data at run time"));
    } else if (slots > kMaxFrameSlots) {
        module_.fail(function_.position,
                     concat(owner, " has more than ", kMaxFrameSlots, " variables and temporaries"));
    }
}

void FunctionLowering::trap(TrapKind kind) {
    emit(Opcode::Trap, Type::Void, Operand::number(static_cast<uint32_t>(kind)));
    is_reachable_ = false;
}

Label FunctionLowering::new_label() {
    is_jumped_to_.push_back(false);
    return code_.new_label();
}

void FunctionLowering::bind(Label label) {
    code_.bind(label);
    is_reachable_ = is_reachable_ || is_jumped_to_[label.id];
}

void FunctionLowering::jump(Label label) {
    if (!is_reachable_) return;
    is_jumped_to_[label.id] = true;
    code_.emit(Opcode::Jump, label);
    is_reachable_ = false;
}

void FunctionLowering::branch(Condition condition, Type type, Operand left, Operand right, Label label) {
    if (!is_reachable_) return;
    is_jumped_to_[label.id] = true;
    code_.branch(condition, type, left, right, label);
}

}  // namespace tenon::frontend
