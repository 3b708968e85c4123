// A trace line is begun before its instruction runs, while the operands still have their values, and gets its result
// afterwards.
#include "runtime/interpreter/observer.h"

#include <algorithm>
#include <charconv>

#include "runtime/interpreter/machine.h"
#include "runtime/interpreter/report.h"
#include "runtime/interpreter/system_call_table.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text_format.h"

namespace tenon::interpreter {
namespace {

std::string word_text(Word word, Type type) {
    if (type == Type::Ptr) return hexadecimal(word);
    if (type != Type::F64) return is_signed(type) ? concat(value_of<int64_t>(word)) : concat(word);
    std::array<char, 32> digits{};
    return {digits.data(), std::to_chars(digits.begin(), digits.end(), value_of<double>(word)).ptr};
}

std::string right_aligned(const std::string& text) {
    constexpr size_t kWidth = 14;
    return std::string(kWidth - std::min(kWidth - 1, text.size()), ' ') + text;
}

}  // namespace

Observer::Observer(Machine& machine) : machine_(machine) {
    if (machine.options.collect_statistics) statistics_.functions.resize(machine.module.functions.size());
}

bool Observer::is_active() const {
    return machine_.options.trace || machine_.options.collect_statistics || machine_.options.track_origins;
}

void Observer::entered(const Activation* top) {
    if (!machine_.options.collect_statistics) return;
    const FunctionId id = top->code->function;
    const uint64_t depth = top - machine_.bottom();
    object_bytes_.resize(depth);
    uint64_t object_bytes = object_bytes_.back();
    for (const FrameObject& object : machine_.module.functions[id].objects) object_bytes += object.size;
    object_bytes_.push_back(object_bytes);

    const uint64_t slots = top->frame - machine_.bottom()->frame + machine_.verified.facts(id).slot_count;
    ++statistics_.functions[id].calls;
    statistics_.deepest_frame = std::max(statistics_.deepest_frame, depth);
    statistics_.stack_bytes = std::max(statistics_.stack_bytes, slots * sizeof(Word) + object_bytes);
}

void Observer::before(const Activation* top, uint32_t index) {
    const Instruction& instruction = machine_.module.functions[top->code->function].code[index];
    if (machine_.options.collect_statistics) {
        ++statistics_.instructions;
        ++statistics_.functions[top->code->function].instructions;
    }
    if (machine_.options.track_origins && top->code->is_in_library) note_origin(top, instruction);
    if (machine_.options.trace) start_trace_line(top, instruction, index);
}

Word Observer::read(const Activation* top, Operand value) const {
    if (value.is_constant()) return machine_.value_of(machine_.module.constants[value.constant_index()]);
    const FrameLayout::Piece* piece = top->code->layout.piece_of(value.bits);
    if (piece == nullptr) return top->frame[value.bits];
    Word word = 0;
    std::memcpy(&word, pointer_to(top->memory + piece->offset), piece->size);
    const Type type = machine_.module.functions[top->code->function].variables[value.bits].type;
    const Word sign = is_signed(type) ? Word{1} << (piece->size * 8 - 1) : 0;
    return (word ^ sign) - sign;
}

std::string Observer::value_text(const Activation* top, Operand value, Type type) const {
    std::string text = word_text(read(top, value), type);
    if (value.is_constant()) return text;
    return concat(print_slot(machine_.module.functions[top->code->function], value.bits), '=', text);
}

std::string Observer::operand_text(const Activation* top, const Instruction& instruction, unsigned index) const {
    const OperandInfo info = describe(instruction.opcode).operands[index];
    const Operand operand = instruction.operands[index];
    const Function* function = &machine_.module.functions[top->code->function];
    switch (info.role) {
    case Role::Value: return value_text(top, operand, instruction.type_by(info.type));
    case Role::Variable: return print_slot(*function, operand.bits);
    case Role::Label: return concat('L', operand.bits);
    case Role::Trap: return std::string(describe(static_cast<TrapKind>(operand.bits)).name);
    case Role::OuterVariable:
        for (uint32_t level = 0; level < instruction.operands[index - 1].bits; ++level) {
            function = &machine_.module.functions[function->parent];
        }
        return print_slot(*function, operand.bits);
    default: return concat(operand.as_immediate());
    }
}

std::string Observer::call_text(const Activation* top, const Instruction& instruction) const {
    const auto [base, target, third, unused] = instruction.operands;
    std::string text;
    std::vector<Type> types;
    if (instruction.opcode == Opcode::Call) {
        text = escape_controls(machine_.module.functions[target.bits].symbol);
        types = machine_.module.functions[target.bits].signature.parameters;
    } else if (instruction.opcode == Opcode::CallIndirect) {
        text = value_text(top, target, Type::Ptr);
        types = machine_.module.signatures[third.bits].parameters;
    } else {
        text = system_call_name(target.bits);
        types.resize(third.bits, Type::I64);
    }
    text += '(';
    for (size_t index = 0; index < types.size(); ++index) {
        append_all(text, index == 0 ? "" : ", ", word_text(top->frame[base.bits + index], types[index]));
    }
    return text + ')';
}

void Observer::start_trace_line(const Activation* top, const Instruction& instruction, uint32_t index) {
    const Function& function = machine_.module.functions[top->code->function];
    const OpcodeInfo& info = describe(instruction.opcode);
    const std::string place = position_text(machine_.module, function.positions[index]);
    trace_line_ =
        concat(place, place.empty() ? "" : ": ", escape_controls(function.symbol), '+', index, ": ", info.name);
    if (info.has(kHasCondition)) append_all(trace_line_, '.', name_of(instruction.condition));
    if (instruction.type != Type::Void) append_all(trace_line_, '.', name_of(instruction.type));
    if (instruction.source_type != Type::Void) append_all(trace_line_, '.', name_of(instruction.source_type));

    const Role first_role = info.operands[0].role;
    if (first_role == Role::CallBase) {
        append_all(trace_line_, ' ', call_text(top, instruction));
    } else {
        const unsigned first = first_role == Role::Result ? 1 : 0;
        for (unsigned operand = first; operand < kMaxOperands && info.operands[operand].role != Role::None; ++operand) {
            append_all(trace_line_, operand == first ? " " : ", ", operand_text(top, instruction, operand));
        }
    }
    if (first_role != Role::Result && instruction.opcode != Opcode::Syscall) flush_trace();
}

void Observer::after(const Activation* top, uint32_t index) {
    if (trace_line_.empty()) return;  // It was handed over before an `execve`, which has failed.
    const Instruction& instruction = machine_.module.functions[top->code->function].code[index];
    const TypeRule rule = describe(instruction.opcode).operands[0].type;
    const Type type = instruction.opcode == Opcode::Syscall ? Type::I64 : instruction.type_by(rule);
    append_all(trace_line_, " -> ", value_text(top, instruction.operands[0], type));
    flush_trace();
}

void Observer::flush_trace() {
    if (trace_line_.empty()) return;
    trace_line_ += '\n';
    machine_.options.trace(trace_line_);
    trace_line_.clear();
}

/// Notes on whose behalf std.io is about to write memory. Other modules are left out, to keep the table small.
void Observer::note_origin(const Activation* top, const Instruction& instruction) {
    const bool is_store = instruction.opcode == Opcode::Store;
    if (!is_store && instruction.opcode != Opcode::CopyMemory && instruction.opcode != Opcode::FillMemory) return;
    const Activation* user = machine_.user_activation(top);
    if (user == top) return;
    const uint32_t file = machine_.module.functions[user[1].code->function].position.file;
    if (machine_.module.files[file].path != "<std.io>") return;

    const Address begin = read(top, instruction.operands[0]) + (is_store ? instruction.operands[1].as_immediate() : 0);
    const uint64_t size = is_store ? size_of(instruction.type) : read(top, instruction.operands[2]);
    if (!machine_.memory.allows(begin, size, kWrite)) return;
    const Site site = Machine::site_of(user);
    for (Address address = begin; address < begin + size; ++address) {
        std::vector<Site>& page = origins_[address / kPageSize];
        page.resize(kPageSize);
        page[address % kPageSize] = site;
    }
}

Site Observer::origin_of(const Activation* top, Address address) const {
    const auto page = origins_.find(address / kPageSize);
    if (top->code->is_in_library && page != origins_.end() && page->second[address % kPageSize].function != kNone) {
        return page->second[address % kPageSize];
    }
    return Machine::site_of(machine_.user_activation(top));
}

std::string statistics_text(const Statistics& statistics, const Module& module) {
    std::vector<FunctionId> called;
    for (FunctionId id = 0; id < statistics.functions.size(); ++id) {
        if (statistics.functions[id].calls != 0) called.push_back(id);
    }
    std::stable_sort(called.begin(), called.end(), [&](FunctionId left, FunctionId right) {
        return statistics.functions[left].instructions > statistics.functions[right].instructions;
    });
    std::string text =
        concat("instructions executed: ", statistics.instructions, "\ndeepest frame: ", statistics.deepest_frame,
               "\nstack use: ", count_of(statistics.stack_bytes, "byte"), '\n', right_aligned("instructions"),
               right_aligned("calls"), "  function\n");
    for (const FunctionId id : called) {
        append_all(text, right_aligned(concat(statistics.functions[id].instructions)),
                   right_aligned(concat(statistics.functions[id].calls)), "  ",
                   escape_controls(module.functions[id].symbol), '\n');
    }
    return text;
}

}  // namespace tenon::interpreter
