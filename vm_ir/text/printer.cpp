// Prints IR text: first the pieces of an instruction, then a function, then the module. The verifier quotes broken
// instructions in its messages, so nothing here trusts an index; what does not exist prints as `?N`.
#include <algorithm>
#include <utility>

#include "vm_ir/nesting.h"
#include "vm_ir/quoted_lines.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text/syntax.h"
#include "vm_ir/text_format.h"
#include "vm_ir/trap.h"

namespace tenon {
namespace {

using namespace text;

constexpr size_t kMaxInlineString = 80;
constexpr size_t kBytesInLine = 32;
constexpr size_t kMarginWidth = 10;
constexpr size_t kPositionColumn = 56;

std::string missing(uint64_t index) { return concat('?', index); }

std::string spell_type(Type type) {
    const auto index = static_cast<unsigned>(type);
    return index < kTypeCount ? std::string(name_of(type)) : missing(index);
}

template <typename Entry>
std::string spell_symbol_of(const std::vector<Entry>& table, uint64_t index) {
    return index < table.size() ? spell_symbol(table[index].symbol) : missing(index);
}

std::string spell_result(Type type) { return type == Type::Void ? "" : " -> " + spell_type(type); }

std::string spell_signature(const Signature& signature) {
    std::string parameters;
    for (const Type type : signature.parameters)
        append_all(parameters, parameters.empty() ? "" : ", ", spell_type(type));
    return concat('(', parameters, ')', spell_result(signature.result));
}

std::string spell_constant(const Module& module, uint32_t index, Type type = Type::I64) {
    if (index >= module.constants.size()) return missing(index);
    const auto [kind, bits] = module.constants[index];
    switch (kind) {
    case Constant::Kind::Integer: return type == Type::U64 ? concat(bits) : concat(static_cast<int64_t>(bits));
    case Constant::Kind::Float: return spell_float(bits);
    case Constant::Kind::String: return bits < module.strings.size() ? quote(module.strings[bits]) : missing(bits);
    case Constant::Kind::Global: return spell_symbol_of(module.globals, bits);
    case Constant::Kind::Function: return spell_symbol_of(module.functions, bits);
    }
    return missing(index);
}

std::string spell_mnemonic(const Instruction& instruction) {
    const OpcodeInfo& info = describe(instruction.opcode);
    std::string text(info.name);
    if (info.has(kHasCondition)) {
        const auto condition = static_cast<unsigned>(instruction.condition);
        append_all(text, '.', condition < kConditionCount ? name_of(instruction.condition) : "?");
    }
    if (instruction.type != Type::Void) append_all(text, '.', spell_type(instruction.type));
    if (instruction.source_type != Type::Void) append_all(text, '.', spell_type(instruction.source_type));
    return text;
}

class InstructionPrinter {
public:
    /// `nesting` is given when a whole module is printed, and with it the pool that long strings refer to.
    InstructionPrinter(const Module& module, FunctionId id, const Nesting* nesting)
        : module_(module), id_(id), function_(module.functions[id]), nesting_(nesting) {}

    void print(const Instruction& instruction, std::string& out) {
        comment_.clear();
        const auto opcode = static_cast<unsigned>(instruction.opcode);
        if (opcode >= kOpcodeCount) return append_all(out, missing(opcode));
        out += spell_mnemonic(instruction);
        const auto& operands = describe(instruction.opcode).operands;
        for (unsigned index = 0; index < kMaxOperands && operands[index].role != Role::None; ++index) {
            append_all(out, index == 0 ? " " : ", ", spell_operand(instruction, operands[index], index));
        }
    }

    /// How the long strings of the last instruction start.
    const std::string& comment() const { return comment_; }

private:
    std::string spell_operand(const Instruction& instruction, OperandInfo info, unsigned index) {
        const Operand operand = instruction.operands[index];
        const uint32_t bits = operand.bits;
        switch (info.role) {
        case Role::Result:
        case Role::Value:
        case Role::Variable:
        case Role::CallBase:
            if (!operand.is_constant()) return print_slot(function_, bits);
            return spell_value(operand.constant_index(), instruction.type_by(info.type));
        case Role::Immediate: return concat(operand.as_immediate());
        case Role::Label: return concat('L', bits);
        case Role::Table: return concat('J', bits);
        case Role::OuterVariable: {
            const FunctionId owner = outer(instruction.operands[index - 1].bits);
            return owner == kNone ? missing(bits) : print_slot(module_.functions[owner], bits);
        }
        case Role::Object:
            return bits < function_.objects.size() ? spell_local(function_.objects[bits].name.text, bits)
                                                   : missing(bits);
        case Role::Function: return spell_symbol_of(module_.functions, bits);
        case Role::Signature:
            return bits < module_.signatures.size() ? spell_signature(module_.signatures[bits]) : missing(bits);
        case Role::Trap:
            return bits < kTrapKindCount ? std::string(describe(static_cast<TrapKind>(bits)).name) : missing(bits);
        default: return concat(bits);
        }
    }

    std::string spell_value(uint32_t index, Type type) {
        const Constant constant = index < module_.constants.size() ? module_.constants[index] : Constant{};
        const bool is_long = constant.kind == Constant::Kind::String && constant.bits < module_.strings.size() &&
                             module_.strings[constant.bits].size() > kMaxInlineString;
        if (!is_long) return spell_constant(module_, index, type);
        std::string start = quote(abbreviate(module_.strings[constant.bits], kMaxInlineString / 2));
        if (nesting_ == nullptr) return start;
        append_all(comment_, "  ; ", start);
        return concat('#', index);
    }

    FunctionId outer(uint32_t level) const {
        if (nesting_ != nullptr) return nesting_->outer(id_, level);
        FunctionId id = id_;
        for (; level > 0 && id != kNone; --level) {
            id = module_.functions[id].parent < id ? module_.functions[id].parent : kNone;
        }
        return id;
    }

    const Module& module_;
    FunctionId id_;
    const Function& function_;
    const Nesting* nesting_;
    std::string comment_;
};

std::string spell_line(SourcePosition position) {
    return position.file == 0 ? concat(position.line) : concat(position.file, ':', position.line);
}

std::string spell_position(SourcePosition position) {
    return position.line == 0 ? "at none" : concat("at ", spell_line(position), ':', position.column);
}

std::string debug_attribute(DebugTypeId type) { return type == kNone ? "" : concat(" type T", type); }

std::string name_attribute(std::string_view name, std::string_view implied) {
    return name == implied ? "" : " name " + quote(name);
}

std::string local_attributes(const LocalName& name, uint32_t index) {
    std::string text = name_attribute(name.text, implied_local_name(spell_local(name.text, index)));
    text += debug_attribute(name.debug_type);
    if (name.scope_begin != 0) append_all(text, " from ", name.scope_begin);
    if (name.scope_end != kNone) append_all(text, " until ", name.scope_end);
    append_all(text, name.by_reference ? " by_reference" : "", name.is_parameter ? " parameter" : "");
    return text;
}

std::string spell_variable(const Function& function, uint32_t slot) {
    const Variable& variable = function.variables[slot];
    return concat(print_slot(function, slot), ": ", spell_type(variable.type), local_attributes(variable.name, slot));
}

std::vector<bool> find_jump_targets(const Function& function) {
    std::vector<bool> is_target(function.code.size());
    const auto mark = [&](uint32_t target) {
        if (target < is_target.size()) is_target[target] = true;
    };
    for (const Instruction& instruction : function.code) {
        if (static_cast<unsigned>(instruction.opcode) >= kOpcodeCount) continue;
        for (unsigned index = 0; index < kMaxOperands; ++index) {
            if (describe(instruction.opcode).operands[index].role == Role::Label)
                mark(instruction.operands[index].bits);
        }
    }
    for (const std::vector<uint32_t>& table : function.jump_tables) std::for_each(table.begin(), table.end(), mark);
    return is_target;
}

class ModulePrinter {
public:
    explicit ModulePrinter(const Module& module) : module_(module), nesting_(module), quoter_(module.files) {}

    std::string print() && {
        for (uint32_t index = 0; index < module_.files.size(); ++index) {
            line("file ", index, " = ", quote(module_.files[index].path));
        }
        line("entry ", spell_symbol_of(module_.functions, module_.entry));
        if (module_.flush_hook != kNone) line("flush_hook ", spell_symbol_of(module_.functions, module_.flush_hook));
        if (!module_.constants.empty()) line();
        for (uint32_t index = 0; index < module_.constants.size(); ++index) {
            line("constant #", index, " = ", spell_constant(module_, index));
        }
        if (!module_.debug_types.empty()) line();
        for (DebugTypeId id = 0; id < module_.debug_types.size(); ++id) print_debug_type(id);
        if (!module_.globals.empty()) line();
        for (const Global& global : module_.globals) print_global(global);
        for (FunctionId id = 0; id < module_.functions.size(); ++id) print_function(id);
        return std::move(out_);
    }

private:
    template <typename... Pieces>
    void line(const Pieces&... pieces) {
        append_all(out_, pieces..., '\n');
    }

    void print_debug_type(DebugTypeId id) {
        const DebugType& type = module_.debug_types[id];
        append_all(out_, "type T", id, " = ");
        switch (type.kind) {
        case DebugType::Kind::Scalar: return line("scalar ", quote(type.name), ' ', spell_type(type.scalar));
        case DebugType::Kind::Pointer: return type.element == kNone ? line("pointer") : line("pointer T", type.element);
        case DebugType::Kind::Array: return line("array ", type.size, " T", type.element);
        default:
            line("struct ", quote(type.name), " size ", type.size, " {");
            for (const DebugType::Field& field : type.fields) {
                line("    field ", quote(field.name), " T", field.type, " offset ", field.offset);
            }
            line('}');
        }
    }

    void print_global(const Global& global) {
        append_all(out_, "global ", spell_symbol(global.symbol), " size ", global.size, " align ", global.alignment,
                   global.read_only ? " read_only" : "", name_attribute(global.name, implied_name(global.symbol)),
                   debug_attribute(global.debug_type));
        if (global.initial_bytes.empty() && global.pointers.empty()) return line();
        line(" {");
        for (size_t offset = 0; offset < global.initial_bytes.size(); offset += kBytesInLine) {
            line("    bytes ", quote(std::string_view(global.initial_bytes).substr(offset, kBytesInLine)));
        }
        for (const Global::Pointer pointer : global.pointers) {
            line("    pointer ", pointer.offset, " = ", spell_constant(module_, pointer.constant));
        }
        line('}');
    }

    void print_function(FunctionId id) {
        const Function& function = module_.functions[id];
        const bool is_extern = function.linkage == Linkage::Extern;
        const size_t parameter_count = std::min(function.signature.parameters.size(), function.variables.size());
        append_all(out_, '\n', is_extern ? "extern " : "", function.linkage == Linkage::Export ? "export " : "",
                   "function ", spell_symbol(function.symbol));
        if (is_extern) {
            out_ += spell_signature(function.signature);
        } else {
            out_ += '(';
            for (uint32_t slot = 0; slot < parameter_count; ++slot) {
                append_all(out_, slot == 0 ? "" : ", ", spell_variable(function, slot));
            }
            append_all(out_, ')', spell_result(function.signature.result));
        }
        append_all(out_, debug_attribute(function.result_debug_type),
                   name_attribute(function.name, implied_name(function.symbol)));
        if (function.parent != kNone) append_all(out_, " parent ", spell_symbol_of(module_.functions, function.parent));
        line(' ', spell_position(function.position), is_extern ? "" : " {");
        if (is_extern) return;

        print_locals(function, parameter_count);
        print_code(id);
        line('}');
    }

    void print_locals(const Function& function, size_t parameter_count) {
        for (size_t slot = parameter_count; slot < function.variables.size(); ++slot) {
            line("    var ", spell_variable(function, slot));
        }
        for (uint32_t index = 0; index < function.objects.size(); ++index) {
            const FrameObject& object = function.objects[index];
            line("    object ", spell_local(object.name.text, index), " size ", object.size, " align ",
                 object.alignment, local_attributes(object.name, index));
        }
        for (uint32_t index = 0; index < function.jump_tables.size(); ++index) {
            append_all(out_, "    table J", index, " =");
            const char* separator = " L";
            for (const uint32_t target : function.jump_tables[index]) {
                append_all(out_, std::exchange(separator, ", L"), target);
            }
            line();
        }
    }

    void print_code(FunctionId id) {
        const Function& function = module_.functions[id];
        const std::vector<bool> is_target = find_jump_targets(function);
        InstructionPrinter printer(module_, id, &nesting_);
        SourcePosition quoted;
        for (uint32_t offset = 0; offset < function.code.size(); ++offset) {
            if (is_target[offset]) line('L', offset, ':');
            const SourcePosition position = offset < function.positions.size() ? function.positions[offset] : quoted;
            if (position.line != 0 && (position.line != quoted.line || position.file != quoted.file)) {
                print_source_line(position);
                quoted = position;
            }
            const size_t start = out_.size();
            const std::string number = concat(offset, "  ");
            out_.append(kMarginWidth - std::min(kMarginWidth, number.size()), ' ') += number;
            printer.print(function.code[offset], out_);
            out_.resize(std::max(out_.size() + 2, start + kPositionColumn), ' ');
            line(spell_position(position), printer.comment());
        }
    }

    void print_source_line(SourcePosition position) {
        const std::string text = quoter_.line_at(position);
        if (!text.empty()) line("  | ", spell_line(position), " | ", text);
    }

    const Module& module_;
    Nesting nesting_;
    LineQuoter quoter_;
    std::string out_;
};

}  // namespace

std::string print_module(const Module& module) { return ModulePrinter(module).print(); }

std::string print_instruction(const Module& module, FunctionId function, uint32_t offset) {
    std::string text;
    InstructionPrinter(module, function, nullptr).print(module.functions[function].code[offset], text);
    return text;
}

std::string print_slot(const Function& function, uint32_t slot) {
    if (slot < function.variables.size()) return spell_local(function.variables[slot].name.text, slot);
    return concat('%', slot - function.variables.size());
}

}  // namespace tenon
