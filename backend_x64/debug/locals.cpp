#include "backend_x64/debug/locals.h"

#include <algorithm>
#include <set>
#include <string_view>
#include <tuple>
#include <utility>

#include "backend_x64/baseline/frame.h"

namespace tenon::x64 {
namespace {

/// Pairs of a level and a slot, innermost first.
std::set<std::pair<uint32_t, uint32_t>> outer_variables_used(const Function& function) {
    std::set<std::pair<uint32_t, uint32_t>> used;
    for (const Instruction& instruction : function.code) {
        const auto& operands = instruction.operands;
        if (instruction.opcode == Opcode::StoreOuter) used.emplace(operands[0].bits, operands[1].bits);
        if (instruction.opcode == Opcode::LoadOuter || instruction.opcode == Opcode::AddressOuter) {
            used.emplace(operands[1].bits, operands[2].bits);
        }
    }
    return used;
}

/// For each frame object that is a parameter, the slot of the first piece that the function stores into it. That keeps
/// the parameters in the source's order; one for which there is no such store goes last.
std::vector<uint32_t> first_pieces(const Function& function) {
    const auto parameter_count = static_cast<uint32_t>(function.signature.parameters.size());
    std::vector<uint32_t> slots(function.objects.size(), parameter_count);
    for (size_t i = 1; i < function.code.size(); ++i) {
        if (function.code[i - 1].opcode != Opcode::ObjectAddress || function.code[i].opcode != Opcode::Store) continue;
        uint32_t& slot = slots[function.code[i - 1].operands[1].bits];
        if (slot == parameter_count) slot = std::min(slot, function.code[i].operands[2].bits);
    }
    return slots;
}

}  // namespace

DebugLocals::DebugLocals(const VerifiedModule& module, const Nesting& nesting, FunctionId function,
                         const FunctionCode& code)
    : function_(module->functions[function]) {
    if (!code.has_baseline_frame) return;
    find_offsets(code);
    const BaselineFrame frame(module, function);

    const std::vector<uint32_t> pieces = first_pieces(function_);
    std::set<std::pair<std::string_view, uint32_t>> named_objects;
    for (uint32_t object = 0; object < function_.objects.size(); ++object) {
        const LocalName& name = function_.objects[object].name;
        if (name.debug_type == kNone) continue;
        add(name, Type::Void, name.is_parameter ? pieces[object] : kNone, frame.objects[object]);
        named_objects.emplace(name.text, name.scope_begin);
    }
    for (uint32_t slot = 0; slot < function_.variables.size(); ++slot) {
        const auto& [type, name] = function_.variables[slot];
        // Nested functions reach an object through such a variable. Here it would only show the object twice.
        if (name.by_reference && named_objects.contains({name.text, name.scope_begin})) continue;
        add(name, type, slot < function_.signature.parameters.size() ? slot : kNone, frame.slots[slot]);
    }
    for (const auto& [level, slot] : outer_variables_used(function_)) {
        const FunctionId owner = nesting.outer(function, level);
        const Variable& variable = module->functions[owner].variables[slot];
        DebugLocal& outer = add(variable.name, variable.type, kNone, frame.environment);
        outer.level = level;
        outer.environment_offset = 8 * module.facts(owner).variables[slot].environment_word;
        outer.scope_begin = 0;
        outer.scope_end = instruction_count();
    }

    std::erase_if(locals_, [](const DebugLocal& local) {
        return local.name->text.empty() || local.scope_begin >= local.scope_end;
    });
    std::stable_sort(locals_.begin(), locals_.end(), [](const DebugLocal& a, const DebugLocal& b) {
        return std::tie(a.parameter, a.scope_begin, b.scope_end) < std::tie(b.parameter, b.scope_begin, a.scope_end);
    });
}

DebugLocal& DebugLocals::add(const LocalName& name, Type type, uint32_t parameter, int32_t from_rbp) {
    DebugLocal& local = locals_.emplace_back(DebugLocal{&name, type, parameter, from_rbp - BaselineFrame::kCfaFromRbp});
    local.scope_begin = parameter == kNone ? name.scope_begin : 0;
    local.scope_end = std::min(parameter == kNone ? name.scope_end : kNone, instruction_count());
    return local;
}

/// The generator gives a row to each instruction in turn, and then one to each trap call, again in order.
void DebugLocals::find_offsets(const FunctionCode& code) {
    for (const LineRow& row : code.line_rows) {
        if (row.ir_instruction == kNone || row.ends_prologue) continue;
        if (body_offsets_.size() < instruction_count()) {
            body_offsets_.push_back(row.offset);
        } else {
            trap_offsets_.resize(row.ir_instruction + 1, row.offset);
        }
    }
    trap_offsets_.resize(instruction_count() + 1, static_cast<uint32_t>(code.bytes.size()));
    body_offsets_.push_back(trap_offsets_.front());
}

std::vector<CodeRange> DebugLocals::code_of(uint32_t first_instruction, uint32_t end_instruction) const {
    std::vector<CodeRange> ranges = {{body_offsets_[first_instruction], body_offsets_[end_instruction]},
                                     {trap_offsets_[first_instruction], trap_offsets_[end_instruction]}};
    std::erase_if(ranges, [](CodeRange range) { return range.begin == range.end; });
    return ranges;
}

}  // namespace tenon::x64
