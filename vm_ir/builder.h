// How a front end makes a module. `ModuleBuilder` keeps the pool free of duplicates and the symbols unique;
// `FunctionBuilder` patches labels and numbers the temporaries. Neither checks anything: that is the verifier's job.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/module.h"
#include "vm_ir/support/index_table.h"

namespace tenon {

class ModuleBuilder {
public:
    Module& module() { return module_; }

    uint32_t add_file(SourceFile file);
    uint32_t add_signature(const Signature& signature);
    DebugTypeId add_debug_type(DebugType type);

    /// The symbol of a global or a function is its name, with a suffix if that is taken.
    GlobalId add_global(Global global);
    FunctionId declare_function(std::string name, Signature signature, FunctionId parent = kNone,
                                Linkage linkage = Linkage::Internal);

    Operand constant(Constant constant);
    Operand integer(int64_t value) { return constant({Constant::Kind::Integer, static_cast<uint64_t>(value)}); }
    Operand floating(double value);
    Operand string(std::string_view bytes);
    Operand global_address(GlobalId global) { return constant({Constant::Kind::Global, global}); }
    Operand function_address(FunctionId function) { return constant({Constant::Kind::Function, function}); }

    Module finish() && { return std::move(module_); }

private:
    std::string unique_symbol(const std::string& name);
    /// Counts one more request for the name, and gives how many there have been.
    uint32_t count_use(std::string_view name);

    Module module_;
    IndexTable constant_indices_;
    IndexTable string_indices_;
    IndexTable signature_indices_;
    IndexTable name_indices_;
    std::vector<std::string> names_;
    std::vector<uint32_t> name_uses_;
};

struct Label {
    uint32_t id = kNone;

    constexpr operator Operand() const { return Operand::number(id); }
};

/// Writes the body of one declared function. Any number of these may be open at once.
class FunctionBuilder {
public:
    /// Adds a variable for each parameter.
    FunctionBuilder(ModuleBuilder& module, FunctionId function);

    FunctionId id() const { return id_; }

    static constexpr Operand parameter(uint32_t index) { return Operand::slot(index); }
    Operand add_variable(Type type, LocalName name = {});
    Variable& variable(Operand slot) { return variables_[slot.bits]; }
    /// Temporaries follow the variables, so they get their real numbers in `finish`.
    static constexpr Operand temporary(uint32_t index) { return Operand::slot(index | kTemporaryBit); }

    Operand add_object(FrameObject object);
    FrameObject& object(Operand index) { return objects_[index.bits]; }

    Label new_label();
    void bind(Label label) { label_offsets_[label.id] = next_offset(); }
    Operand add_jump_table(const std::vector<Label>& targets);

    /// The position of the instructions from now on.
    void set_position(SourcePosition position) { position_ = position; }
    uint32_t next_offset() const { return static_cast<uint32_t>(code_.size()); }
    void reserve(size_t instructions);

    void emit(const Instruction& instruction) {
        code_.push_back(instruction);
        positions_.push_back(position_);
    }
    /// Operands come in the order that opcode.h gives.
    void emit(Opcode opcode, Type type, Operand first = {}, Operand second = {}, Operand third = {}) {
        emit({opcode, type, Type::Void, Condition::Eq, {first, second, third}});
    }
    void emit(Opcode opcode, Operand first = {}, Operand second = {}, Operand third = {}, Operand fourth = {}) {
        emit({opcode, Type::Void, Type::Void, Condition::Eq, {first, second, third, fourth}});
    }
    void compare(Condition condition, Type type, Operand result, Operand left, Operand right) {
        emit({Opcode::Compare, type, Type::Void, condition, {result, left, right}});
    }
    void branch(Condition condition, Type type, Operand left, Operand right, Label target) {
        emit({Opcode::Branch, type, Type::Void, condition, {left, right, target}});
    }
    void convert(Type to, Type from, Operand result, Operand value) {
        emit({Opcode::Convert, to, from, Condition::Eq, {result, value}});
    }
    void bitcast(Type to, Type from, Operand result, Operand value) {
        emit({Opcode::Bitcast, to, from, Condition::Eq, {result, value}});
    }

    /// Moves the body into the module. A label that was never bound becomes a jump that the verifier rejects.
    void finish();

private:
    static constexpr uint32_t kTemporaryBit = 1U << 30;

    uint32_t offset_of(uint32_t label) const { return label < label_offsets_.size() ? label_offsets_[label] : kNone; }
    void resolve_operands(Instruction& instruction) const;

    ModuleBuilder& module_;
    FunctionId id_;
    SourcePosition position_;
    std::vector<Variable> variables_;
    std::vector<FrameObject> objects_;
    std::vector<Instruction> code_;
    std::vector<SourcePosition> positions_;
    std::vector<std::vector<uint32_t>> jump_tables_;
    std::vector<uint32_t> label_offsets_;
};

}  // namespace tenon
