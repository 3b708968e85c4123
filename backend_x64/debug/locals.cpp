#include "backend_x64/debug/locals.h"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "backend_x64/baseline/frame.h"

namespace tenon::x64 {
namespace {

/// Where the code of each IR instruction starts, and last the end of the function.
std::vector<uint32_t> code_offsets(const Function& function, const FunctionCode& code) {
    std::vector<uint32_t> offsets(function.code.size() + 1, static_cast<uint32_t>(code.bytes.size()));
    for (const LineRow& row : code.line_rows) {
        if (row.ir_instruction != kNone)
            offsets[row.ir_instruction] = std::min(offsets[row.ir_instruction], row.offset);
    }
    return offsets;
}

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

}  // namespace

std::vector<DebugLocal> find_locals(const VerifiedModule& module, const Nesting& nesting, FunctionId function,
                                    const FunctionCode& code) {
    const Function& source = module->functions[function];
    const BaselineFrame frame(module, function);
    const std::vector<uint32_t> offsets = code_offsets(source, code);
    const auto offset_of = [&](uint32_t instruction) {
        return offsets[std::min<size_t>(instruction, source.code.size())];
    };

    std::vector<DebugLocal> locals;
    const auto add = [&](const LocalName& name, Type type, bool is_parameter, int32_t from_rbp) -> DebugLocal& {
        return locals.emplace_back(DebugLocal{.name = &name,
                                              .type = type,
                                              .is_parameter = is_parameter,
                                              .frame_offset = from_rbp - BaselineFrame::kCfaFromRbp,
                                              .code_begin = is_parameter ? 0 : offset_of(name.scope_begin),
                                              .code_end = is_parameter ? offsets.back() : offset_of(name.scope_end)});
    };
    for (uint32_t slot = 0; slot < source.variables.size(); ++slot) {
        const Variable& variable = source.variables[slot];
        add(variable.name, variable.type, slot < source.signature.parameters.size(), frame.slots[slot]);
    }
    for (uint32_t object = 0; object < source.objects.size(); ++object) {
        const LocalName& name = source.objects[object].name;
        if (name.debug_type != kNone) add(name, Type::Void, name.is_parameter, frame.objects[object]);
    }
    for (const auto& [level, slot] : outer_variables_used(source)) {
        const FunctionId owner = nesting.outer(function, level);
        const Variable& variable = module->functions[owner].variables[slot];
        DebugLocal& outer = add(variable.name, variable.type, false, frame.environment);
        outer.is_outer = true;
        outer.level = level;
        outer.environment_offset = 8 * module.facts(owner).variables[slot].environment_word;
        outer.code_begin = 0;
        outer.code_end = offsets.back();
    }

    std::erase_if(
        locals, [](const DebugLocal& local) { return local.name->text.empty() || local.code_begin >= local.code_end; });
    std::stable_sort(locals.begin(), locals.end(), [](const DebugLocal& a, const DebugLocal& b) {
        return std::tuple(!a.is_parameter, a.code_begin, b.code_end) <
               std::tuple(!b.is_parameter, b.code_begin, a.code_end);
    });
    return locals;
}

}  // namespace tenon::x64
