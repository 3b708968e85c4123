// `drop_unused` walks the module twice with the same code: once to mark what is reached, and once to renumber it.
#include "tools/reduce/module_edits.h"

#include <algorithm>
#include <utility>

namespace tenon::reduce {
namespace {

/// Which entries of one table are in use, and then where each has moved to.
class Usage {
public:
    explicit Usage(size_t size) : is_used_(size) {}

    bool is_used(size_t index) const { return is_used_[index]; }

    /// Before `compact` this marks the entry, and says whether that is news; afterwards it renumbers `index`. Indices
    /// past the table's end, as temporaries are past the variables, move down with it.
    template <typename Index>
    bool visit(Index& index) {
        if (!moved_to_.empty()) {
            const size_t entry = std::min<size_t>(index, is_used_.size());
            index = moved_to_[entry] + (index - entry);
        } else if (index < is_used_.size() && !is_used_[index]) {
            is_used_[index] = true;
            return true;
        }
        return false;
    }

    template <typename Entry>
    void compact(std::vector<Entry>& table) {
        std::vector<Entry> kept;
        for (size_t index = 0; index < table.size(); ++index) {
            moved_to_.push_back(kept.size());
            if (is_used_[index]) kept.push_back(std::move(table[index]));
        }
        moved_to_.push_back(kept.size());
        table = std::move(kept);
    }

private:
    std::vector<bool> is_used_;
    std::vector<uint32_t> moved_to_;
};

class Sweeper {
public:
    explicit Sweeper(Module& module) : module_(module) {
        for (const Function& function : module.functions) {
            frames_.push_back({Usage(function.variables.size()), Usage(function.objects.size()),
                               Usage(function.jump_tables.size()), function.parent});
        }
    }

    void sweep();

private:
    struct Frame {
        Usage variables, objects, tables;
        FunctionId parent;
    };

    template <typename Index>
    void visit(Usage& usage, Index& index) {
        found_more_ |= usage.visit(index);
    }
    void visit_function(FunctionId id, Function& function);
    void visit_module();

    Module& module_;
    Usage functions_{module_.functions.size()};
    Usage globals_{module_.globals.size()};
    Usage constants_{module_.constants.size()};
    Usage strings_{module_.strings.size()};
    Usage signatures_{module_.signatures.size()};
    std::vector<Frame> frames_;  ///< By each function's old number.
    bool found_more_ = false;
    bool is_compacted_ = false;
};

void Sweeper::visit_function(FunctionId id, Function& function) {
    if (function.parent != kNone) visit(functions_, function.parent);
    for (uint32_t parameter = 0; parameter < function.signature.parameters.size(); ++parameter) {
        uint32_t slot = parameter;
        visit(frames_[id].variables, slot);
    }
    for (Instruction& instruction : function.code) {
        FunctionId owner = id;
        for_each_operand(instruction, [&](Operand& operand, Role role) {
            if (role == Role::Value && operand.is_constant()) {
                uint32_t index = operand.constant_index();
                visit(constants_, index);
                operand = Operand::constant(index);
                return;
            }
            switch (role) {
            case Role::Level:
                for (uint32_t level = 0; level < operand.bits; ++level) owner = frames_[owner].parent;
                break;
            case Role::OuterVariable: visit(frames_[owner].variables, operand.bits); break;
            case Role::Result:
            case Role::Value:
            case Role::Variable:
            case Role::CallBase: visit(frames_[id].variables, operand.bits); break;
            case Role::Object: visit(frames_[id].objects, operand.bits); break;
            case Role::Table: visit(frames_[id].tables, operand.bits); break;
            case Role::Function: visit(functions_, operand.bits); break;
            case Role::Signature: visit(signatures_, operand.bits); break;
            default: break;
            }
        });
    }
}

/// Visits every reference in what has been reached so far.
void Sweeper::visit_module() {
    for (FunctionId* root : {&module_.entry, &module_.flush_hook}) {
        if (*root != kNone) visit(functions_, *root);
    }
    for (FunctionId id = 0, at = 0; id < frames_.size(); ++id) {
        if (functions_.is_used(id)) visit_function(id, module_.functions[is_compacted_ ? at++ : id]);
    }
    for (size_t index = 0; index < module_.constants.size(); ++index) {
        Constant& constant = module_.constants[index];
        if (!is_compacted_ && !constants_.is_used(index)) continue;
        if (constant.kind == Constant::Kind::String) visit(strings_, constant.bits);
        if (constant.kind == Constant::Kind::Global) visit(globals_, constant.bits);
        if (constant.kind == Constant::Kind::Function) visit(functions_, constant.bits);
    }
    for (size_t index = 0; index < module_.globals.size(); ++index) {
        if (!is_compacted_ && !globals_.is_used(index)) continue;
        for (Global::Pointer& pointer : module_.globals[index].pointers) visit(constants_, pointer.constant);
    }
}

void Sweeper::sweep() {
    do {
        found_more_ = false;
        visit_module();
    } while (found_more_);

    for (FunctionId id = 0; id < frames_.size(); ++id) {
        frames_[id].variables.compact(module_.functions[id].variables);
        frames_[id].objects.compact(module_.functions[id].objects);
        frames_[id].tables.compact(module_.functions[id].jump_tables);
    }
    functions_.compact(module_.functions);
    globals_.compact(module_.globals);
    constants_.compact(module_.constants);
    strings_.compact(module_.strings);
    signatures_.compact(module_.signatures);
    is_compacted_ = true;
    visit_module();
}

void drop_debug_information(Module& module) {
    module.files.clear();
    module.debug_types.clear();
    for (Global& global : module.globals) global.debug_type = kNone;
    for (Function& function : module.functions) {
        function.position = {};
        function.result_debug_type = kNone;
        function.positions.assign(function.code.size(), {});
        for (Variable& variable : function.variables) variable.name = {};
        for (FrameObject& object : function.objects) object.name = {};
    }
}

}  // namespace

Operand add_constant(Module& module, Constant constant) {
    const size_t index =
        std::find(module.constants.begin(), module.constants.end(), constant) - module.constants.begin();
    if (index == module.constants.size()) module.constants.push_back(constant);
    return Operand::constant(index);
}

void splice(Function& function, uint32_t first, uint32_t end, const std::vector<Instruction>& replacement) {
    const auto retarget = [&](uint32_t& target) {
        target = target >= end ? target - (end - first) + replacement.size() : std::min(target, first);
    };
    for (Instruction& instruction : function.code) {
        for_each_operand(instruction, [&](Operand& operand, Role role) {
            if (role == Role::Label) retarget(operand.bits);
        });
    }
    for (std::vector<uint32_t>& table : function.jump_tables) std::for_each(table.begin(), table.end(), retarget);
    std::vector<Instruction>& code = function.code;
    code.insert(code.erase(code.begin() + first, code.begin() + end), replacement.begin(), replacement.end());
    function.positions.resize(code.size());
}

void drop_unused(Module& module) {
    Sweeper(module).sweep();
    drop_debug_information(module);
}

}  // namespace tenon::reduce
