// Stage two of the verifier: a function's locals, and then each instruction against its row of the opcode table. What
// depends on the path taken, which is whether a slot was written and what a temporary holds, is left to flow.cpp.
#include <algorithm>
#include <utility>

#include "vm_ir/text/syntax.h"
#include "vm_ir/text_format.h"
#include "vm_ir/trap.h"
#include "vm_ir/verify/checks.h"
#include "vm_ir/verify/screen.h"

namespace tenon::verification {
namespace {

constexpr uint32_t kMaxSyscallArguments = 6;

bool holds(TypeSet types, Type type) { return is_valid(type) && (types & type_bit(type)) != 0; }

TypeSet types_of(Constant constant) {
    if (constant.kind != Constant::Kind::Integer) {
        return type_bit(constant.kind == Constant::Kind::Float ? Type::F64 : Type::Ptr);
    }
    TypeSet types = type_bit(Type::I64) | type_bit(Type::U64) | type_bit(Type::Ptr);
    for (const Type narrow : {Type::I8, Type::U8, Type::I16, Type::U16, Type::I32, Type::U32}) {
        if (is_canonical(narrow, constant.bits)) types |= type_bit(narrow);
    }
    return types;
}

class BodyChecker {
public:
    BodyChecker(const Module& module, const ModuleIndex& index, FunctionId id, std::vector<Capture>& captures)
        : module_(module), index_(index), id_(id), function_(module.functions[id]), captures_(captures) {}

    FunctionFacts run() && {
        facts_.depth = index_.nesting.depth(id_);
        if (function_.linkage == Linkage::Extern) return std::move(facts_);
        check_variables();
        check_objects();
        check_shape();
        check_code();
        if (!describe(function_.code.back().opcode).has(kNeverFallsThrough)) {
            offset_ = static_cast<uint32_t>(function_.code.size() - 1);
            fail(Rule::FallsOffEnd, "the last instruction must be a return, a jump or a trap");
        }
        return std::move(facts_);
    }

private:
    template <typename... Pieces>
    [[noreturn]] void fail(Rule rule, Pieces... pieces) const {
        reject_at(id_, offset_, rule, pieces...);
    }

    void check_name(const LocalName& name, const char* kind, uint32_t index) const {
        const size_t end = name.scope_end == kNone ? function_.code.size() : name.scope_end;
        if (has_nul(name.text)) fail(Rule::Name, "the name of ", kind, index, " holds a NUL");
        if (!is_debug_type_or_none(module_, name.debug_type)) {
            fail(Rule::Index, "the debug type of ", kind, index, " does not exist");
        }
        if (name.scope_begin > end || end > function_.code.size()) {
            fail(Rule::Scope, "the scope of ", kind, index, " is not a range of the function's instructions");
        }
    }

    void check_variables() {
        const std::vector<Type>& parameters = function_.signature.parameters;
        if (function_.variables.size() < parameters.size()) fail(Rule::Parameters, "each parameter needs a variable");
        use_slots_below(function_.variables.size());
        variable_count_ = facts_.slot_count;
        facts_.variables.resize(variable_count_);
        for (uint32_t slot = 0; slot < variable_count_; ++slot) {
            const Variable& variable = function_.variables[slot];
            if (!is_value_type(variable.type)) fail(Rule::VariableType, "variable ", slot, " has no value type");
            if (slot < parameters.size() && variable.type != parameters[slot]) {
                fail(Rule::Parameters, "variable ", slot, " must be ", name_of(parameters[slot]),
                     ", as its parameter is");
            }
            if (variable.name.by_reference && variable.type != Type::Ptr) {
                fail(Rule::VariableType, "variable ", slot, " is by reference, so it must be ptr");
            }
            if (variable.name.is_parameter) fail(Rule::UnusedField, "only a frame object can be marked as a parameter");
            check_name(variable.name, "variable ", slot);
        }
    }

    void check_objects() const {
        uint64_t bytes = 0;
        for (uint32_t index = 0; index < function_.objects.size(); ++index) {
            const FrameObject& object = function_.objects[index];
            if (!is_valid_alignment(object.alignment)) {
                fail(Rule::Alignment, "object ", index, " must be aligned to 1, 2, 4, 8 or 16 bytes");
            }
            if (object.name.by_reference) fail(Rule::UnusedField, "only a variable can be by reference");
            check_name(object.name, "object ", index);
            bytes = aligned(bytes, object.alignment) + object.size;
        }
        if (bytes > kMaxFrameObjectBytes) {
            fail(Rule::FrameSize, "its frame objects take ", bytes, " bytes, but the limit is ", kMaxFrameObjectBytes);
        }
    }

    void check_shape() const {
        if (function_.code.empty()) fail(Rule::FallsOffEnd, "it has no instructions");
        if (function_.positions.size() != function_.code.size()) {
            fail(Rule::Position, "it must have one position for each instruction");
        }
        for (const std::vector<uint32_t>& table : function_.jump_tables) {
            for (const uint32_t target : table) check_label(target);
        }
    }

    void check_code() {
        std::vector<TypeSet> variable_types(variable_count_ + 1, kAllTypes);
        for (uint32_t slot = 0; slot < variable_count_; ++slot) {
            variable_types[slot] = type_bit(function_.variables[slot].type);
        }
        const auto size = static_cast<uint32_t>(function_.code.size());
        Screen screen(variable_types, index_.constant_types, size);
        for (uint32_t offset = 0; offset < size; ++offset) {
            if (screen.passes(function_.code[offset]) && is_valid(module_, function_.positions[offset])) continue;
            offset_ = offset;
            check_instruction(function_.code[offset]);
            screen.set_slot_count(facts_.slot_count);
        }
    }

    void check_instruction(const Instruction& instruction) {
        if (static_cast<unsigned>(instruction.opcode) >= kOpcodeCount) fail(Rule::Opcode, "the opcode is unknown");
        if (!is_valid(module_, function_.positions[offset_])) {
            fail(Rule::Position, "its position is in no file, or is out of range");
        }
        const OpcodeInfo& info = describe(instruction.opcode);
        check_type(info, info.types, instruction.type, "type");
        check_type(info, info.source_types, instruction.source_type, "source type");
        if (instruction.condition != Condition::Eq) check_condition(info, instruction);
        for (unsigned index = 0; index < kMaxOperands; ++index) check_operand(instruction, info.operands[index], index);
        check_special_case(instruction);
    }

    void check_type(const OpcodeInfo& info, TypeSet allowed, Type type, const char* what) const {
        if (holds(allowed, type)) return;
        if (allowed == type_bit(Type::Void)) fail(Rule::UnusedField, info.name, " takes no ", what);
        fail(Rule::InstructionType, "the ", what, " of ", info.name, " must be ", list_types(allowed));
    }

    void check_condition(const OpcodeInfo& info, const Instruction& instruction) const {
        if (!info.has(kHasCondition)) fail(Rule::UnusedField, info.name, " takes no condition");
        if (static_cast<unsigned>(instruction.condition) >= kConditionCount) {
            fail(Rule::Condition, "the condition is unknown");
        }
        if (instruction.condition >= Condition::NotLt && instruction.type != Type::F64) {
            fail(Rule::Condition, name_of(instruction.condition), " is only for f64");
        }
    }

    void check_operand(const Instruction& instruction, OperandInfo info, unsigned index) {
        const Operand operand = instruction.operands[index];
        const uint32_t bits = operand.bits;
        switch (info.role) {
        case Role::None:
            if (bits != 0) fail(Rule::UnusedField, "operand ", index + 1, " is not used, so it must be zero");
            return;
        case Role::Result:
        case Role::Value:
            if (!operand.is_constant()) return check_slot(bits, instruction.type_by(info.type));
            if (info.role == Role::Result) fail(Rule::OperandType, "the result must be a slot, not a constant");
            return check_constant(operand, instruction.type_by(info.type), index);
        case Role::Immediate:
        case Role::Level: return;
        case Role::Label: return check_label(bits);
        case Role::Variable:
            if (bits >= variable_count_) fail(Rule::Index, "only a variable has an address");
            facts_.variables[bits].address_taken = true;
            return;
        case Role::OuterVariable: return check_outer(instruction, instruction.operands[index - 1].bits, bits);
        case Role::Object: return check_index(bits, function_.objects.size(), "object ");
        case Role::Table: return check_index(bits, function_.jump_tables.size(), "table ");
        case Role::CallBase:
            if (bits < variable_count_ || operand.is_constant()) fail(Rule::CallBase, "the base must be a temporary");
            return use_slots_below(uint64_t{bits} + 1);
        case Role::Function: return check_index(bits, module_.functions.size(), "function ");
        case Role::Signature: return check_index(bits, module_.signatures.size(), "signature ");
        case Role::Trap: return check_index(bits, kTrapKindCount, "trap kind ");
        }
    }

    void check_index(uint32_t index, size_t count, const char* what) const {
        if (index >= count) fail(Rule::Index, what, index, " does not exist");
    }

    void check_label(uint32_t target) const {
        if (target >= function_.code.size()) fail(Rule::Label, "a label must be at an instruction of the function");
    }

    void use_slots_below(uint64_t end) {
        if (end > kMaxFrameSlots) fail(Rule::FrameSize, "a frame has at most ", kMaxFrameSlots, " slots");
        facts_.slot_count = std::max(facts_.slot_count, static_cast<uint32_t>(end));
    }

    void check_slot(uint32_t slot, Type type) {
        if (slot >= variable_count_) return use_slots_below(slot + 1);
        if (function_.variables[slot].type != type) fail_variable_type(function_, slot, type);
    }

    [[noreturn]] void fail_variable_type(const Function& owner, uint32_t slot, Type expected) const {
        const Type found = owner.variables[slot].type;
        fail(Rule::OperandType, "expected ", name_of(expected), ", but ", print_slot(owner, slot), " is ",
             is_valid(found) ? name_of(found) : "of no known type");
    }

    void check_constant(Operand operand, Type type, unsigned index) const {
        check_index(operand.constant_index(), module_.constants.size(), "constant #");
        if (holds(index_.constant_types[operand.constant_index()], type)) return;
        fail(Rule::OperandType, "the constant in operand ", index + 1, " is not a value of type ", name_of(type),
             type == Type::F64 ? ", which is written like 1.0" : "");
    }

    void check_outer(const Instruction& instruction, uint32_t level, uint32_t slot) {
        if (level == 0 || level > facts_.depth) {
            fail(Rule::Level, "there is no level ", level, ": the function is nested ", facts_.depth, " deep");
        }
        const FunctionId owner_id = index_.nesting.outer(id_, level);
        const Function& owner = module_.functions[owner_id];
        const bool takes_address = instruction.opcode == Opcode::AddressOuter;
        check_index(slot, owner.variables.size(), "outer variable ");
        if (!takes_address && owner.variables[slot].type != instruction.type) {
            fail_variable_type(owner, slot, instruction.type);
        }
        captures_.push_back({owner_id, slot, takes_address});
    }

    /// What the opcode table cannot say.
    void check_special_case(const Instruction& instruction) {
        const uint64_t base = instruction.operands[0].bits;
        const uint32_t third = instruction.operands[2].bits;
        switch (instruction.opcode) {
        case Opcode::Convert:
            if ((type_bit(instruction.type) | type_bit(instruction.source_type)) ==
                (type_bit(Type::Ptr) | type_bit(Type::F64))) {
                fail(Rule::InstructionType, "there is no conversion between ptr and f64");
            }
            return;
        case Opcode::Call: {
            const Function& callee = module_.functions[instruction.operands[1].bits];
            if (callee.parent != kNone && !index_.nesting.is_within(id_, callee.parent)) {
                fail(Rule::NestedCall, "only ", text::spell_symbol(module_.functions[callee.parent].symbol),
                     " and the functions inside it may call ", text::spell_symbol(callee.symbol));
            }
            return use_slots_below(base + callee.signature.parameters.size());
        }
        case Opcode::CallIndirect: return use_slots_below(base + module_.signatures[third].parameters.size());
        case Opcode::Syscall:
            if (third > kMaxSyscallArguments) fail(Rule::SyscallArguments, "a system call takes from 0 to 6 arguments");
            return use_slots_below(base + third);
        case Opcode::Return:
        case Opcode::ReturnVoid:
            if (instruction.type == function_.signature.result) return;
            fail(Rule::ReturnType, "the function gives ", name_of(function_.signature.result), ", not ",
                 name_of(instruction.type));
        default: return;
        }
    }

    const Module& module_;
    const ModuleIndex& index_;
    FunctionId id_;
    const Function& function_;
    std::vector<Capture>& captures_;
    FunctionFacts facts_;
    uint32_t variable_count_ = 0;
    uint32_t offset_ = kNone;
};

}  // namespace

ModuleIndex::ModuleIndex(const Module& module) : nesting(module) {
    constant_types.reserve(module.constants.size() + 1);
    for (const Constant constant : module.constants) constant_types.push_back(types_of(constant));
    constant_types.push_back(kAllTypes);
}

FunctionFacts check_body(const Module& module, const ModuleIndex& index, FunctionId function,
                         std::vector<Capture>& captures) {
    return BodyChecker(module, index, function, captures).run();
}

std::string list_types(TypeSet types) {
    std::string list;
    for (unsigned index = 0; index < kTypeCount; ++index) {
        if ((types >> index & 1) == 0) continue;
        const bool is_last = types >> index == 1;
        append_all(list, list.empty() ? "" : is_last ? " or " : ", ", name_of(static_cast<Type>(index)));
    }
    return list;
}

}  // namespace tenon::verification
