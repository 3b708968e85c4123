// Shrinks a module by editing its instructions. Edits leave every table's numbering alone; only the text that is tried
// has what is no longer used swept out of it. The verifier is asked first, as it is much quicker than a trial.
#include <algorithm>
#include <utility>

#include "tools/fuzz/plain_text.h"
#include "tools/reduce/inline_call.h"
#include "tools/reduce/module_edits.h"
#include "tools/reduce/shake.h"
#include "tools/reduce/shrink.h"
#include "vm_ir/verifier.h"

namespace tenon::reduce {
namespace {

Instruction move_constant(Module& module, Type type, Operand slot, uint64_t bits) {
    const Constant::Kind kind = type == Type::F64 ? Constant::Kind::Float : Constant::Kind::Integer;
    return {.opcode = Opcode::Move, .type = type, .operands = {slot, add_constant(module, {kind, bits})}};
}

/// The type of the value that the instruction leaves in its first operand; void if it leaves none.
Type result_type(const Module& module, const Instruction& instruction) {
    const OperandInfo first = describe(instruction.opcode).operands[0];
    switch (instruction.opcode) {
    case Opcode::Call: return module.functions[instruction.operands[1].bits].signature.result;
    case Opcode::CallIndirect: return module.signatures[instruction.operands[2].bits].result;
    case Opcode::Syscall: return Type::I64;
    default: return first.role == Role::Result ? instruction.type_by(first.type) : Type::Void;
    }
}

size_t count_instructions(const Module& module) {
    size_t count = 0;
    for (const Function& function : module.functions) count += function.code.size();
    return count;
}

bool is_used_by_one_call(const Module& module, FunctionId callee) {
    size_t calls = 0;
    for (const Function& function : module.functions) {
        calls += std::count_if(function.code.begin(), function.code.end(), [&](const Instruction& instruction) {
            return instruction.opcode == Opcode::Call && instruction.operands[1].bits == callee;
        });
    }
    const Constant address{Constant::Kind::Function, callee};
    return calls == 1 && callee != module.entry && callee != module.flush_hook &&
           std::find(module.constants.begin(), module.constants.end(), address) == module.constants.end();
}

class IrShrinker {
public:
    IrShrinker(Module module, const Test& still_fails) : module_(std::move(module)), still_fails_(still_fails) {}

    std::string shrink();

private:
    using Edit = std::function<void(Module& module, Function& function)>;

    const std::vector<Instruction>& code() const { return module_.functions[current_].code; }
    bool try_edit(const Edit& edit);

    void descend();
    void wander();

    void clear_tables();
    void inline_only_calls();
    void delete_runs();
    void drop_parameters();
    void exit_with_result();
    void simplify(uint32_t at);
    bool bypass(uint32_t at);
    void use_constants(uint32_t at);

    Module module_;
    const Test& still_fails_;
    fuzz::Random random_{1};
    FunctionId current_ = 0;
    bool has_shrunk_ = false;
};

bool IrShrinker::try_edit(const Edit& edit) {
    Module candidate = module_;
    edit(candidate, candidate.functions[current_]);
    Module swept = candidate;
    drop_unused(swept);
    const Result<VerifiedModule> verified = verify(std::move(swept), 1);
    if (!verified || !still_fails_(fuzz::plain_text(verified->module()))) return false;
    module_ = std::move(candidate);
    return has_shrunk_ = true;
}

/// The flush hook, and the globals' initial values.
void IrShrinker::clear_tables() {
    if (module_.flush_hook != kNone) try_edit([](Module& module, Function&) { module.flush_hook = kNone; });
    for (size_t index = 0; index < module_.globals.size(); ++index) {
        if (module_.globals[index].initial_bytes.empty()) continue;
        try_edit([&](Module& module, Function&) { module.globals[index].initial_bytes.clear(); });
    }
}

/// Only where that is the end of the callee, or the program would grow.
void IrShrinker::inline_only_calls() {
    for (size_t at = code().size(); at-- > 0;) {
        if (code()[at].opcode != Opcode::Call) continue;
        const FunctionId callee = code()[at].operands[1].bits;
        if (callee == current_ || module_.functions[callee].parent != kNone || !is_used_by_one_call(module_, callee))
            continue;
        try_edit([&](Module& module, Function& function) { inline_call(function, at, module.functions[callee]); });
    }
}

/// Runs of instructions, long ones first, and from the back, so that uses go before definitions. The last instruction
/// stays, since code may not run off the end.
void IrShrinker::delete_runs() {
    for (size_t run = code().size(); run > 0; run /= 2) {
        for (size_t end = std::max<size_t>(code().size(), 1) - 1; end > 0; end -= std::min(run, end)) {
            try_edit([&](Module&, Function& function) { splice(function, end - std::min(run, end), end, {}); });
        }
    }
}

/// The last parameter becomes a variable with a constant value. Callers leave its argument behind, unread.
void IrShrinker::drop_parameters() {
    const auto drop_last = [](Module& module, Function& function) {
        std::vector<Type>& parameters = function.signature.parameters;
        splice(function, 0, 0, {move_constant(module, parameters.back(), Operand::slot(parameters.size() - 1), 0)});
        parameters.pop_back();
    };
    while (!module_.functions[current_].signature.parameters.empty() && try_edit(drop_last)) {
    }
}

/// The function becomes the whole program, with 0 for its status or, ending early, some instruction's result.
void IrShrinker::exit_with_result() {
    if (code().empty() || !module_.functions[current_].signature.parameters.empty()) return;
    if (current_ != module_.entry)
        try_edit([&](Module& module, Function& function) {
            const Operand zero = add_constant(module, {});
            function.code.back() = {.opcode = Opcode::Return, .type = Type::I64, .operands = {zero}};
            function.signature.result = Type::I64;
            module.entry = current_;
        });
    for (uint32_t at = 0; at + 1 < code().size(); ++at) {
        const Type type = result_type(module_, code()[at]);
        const bool is_so_already = current_ == module_.entry && at + 3 >= code().size();
        if (type == Type::Void || type == Type::Ptr || is_so_already) continue;
        try_edit([&](Module& module, Function& function) {
            const Operand status = Operand::slot(function.variables.size());
            splice(function, at + 1, function.code.size(),
                   {{Opcode::Convert, Type::I64, type, Condition::Eq, {status, function.code[at].operands[0]}},
                    {.opcode = Opcode::Return, .type = Type::I64, .operands = {status}}});
            function.signature.result = Type::I64;
            module.entry = current_;
        });
    }
}

/// An instruction becomes a direct call, a constant, a plain jump, or a copy of one of its operands.
void IrShrinker::simplify(uint32_t at) {
    const Instruction old = code()[at];
    const auto try_instead = [&](const Instruction& simpler) {
        return try_edit([&](Module&, Function& function) { function.code[at] = simpler; });
    };
    if (old.opcode == Opcode::Branch || old.opcode == Opcode::JumpTable) {
        try_instead({.opcode = Opcode::Jump, .operands = {old.operands[2]}});
        return;
    }
    if (old.opcode == Opcode::CallIndirect && old.operands[1].is_constant()) {
        const Constant callee = module_.constants[old.operands[1].constant_index()];
        const Instruction direct{.opcode = Opcode::Call, .operands = {old.operands[0], Operand::number(callee.bits)}};
        if (callee.kind == Constant::Kind::Function && try_instead(direct)) return;
    }
    const Type type = result_type(module_, old);
    if (type == Type::Void || old.opcode == Opcode::Move) return;
    for (const unsigned index : {1, 2}) {
        if (describe(old.opcode).operands[index].role != Role::Value) continue;
        if (try_instead({.opcode = Opcode::Move, .type = type, .operands = {old.operands[0], old.operands[index]}}))
            return;
    }
    for (const uint64_t bits : {0, 1}) {
        if (try_instead(move_constant(module_, type, old.operands[0], bits))) return;
    }
}

/// A move goes, and up to the slot's next write, what read its result reads its source.
bool IrShrinker::bypass(uint32_t at) {
    const Instruction move = code()[at];
    return move.opcode == Opcode::Move && try_edit([&](Module& module, Function& function) {
               for (size_t later = at + 1; later < function.code.size(); ++later) {
                   Instruction& instruction = function.code[later];
                   for_each_operand(instruction, [&](Operand& operand, Role role) {
                       if (role == Role::Value && operand == move.operands[0]) operand = move.operands[1];
                   });
                   if (result_type(module, instruction) != Type::Void && instruction.operands[0] == move.operands[0])
                       break;
               }
               splice(function, at, at + 1, {});
           });
}

void IrShrinker::use_constants(uint32_t at) {
    for (unsigned index = 0; index < kMaxOperands; ++index) {
        const OperandInfo info = describe(code()[at].opcode).operands[index];
        const Type type = code()[at].type_by(info.type);
        if (info.role != Role::Value || code()[at].operands[index].is_constant() || type == Type::Ptr) continue;
        for (const uint64_t bits : {0, 1}) {
            const Operand constant = move_constant(module_, type, {}, bits).operands[1];
            if (try_edit([&](Module&, Function& function) { function.code[at].operands[index] = constant; })) break;
        }
    }
}

/// Edits that each make the program simpler, until none is left.
void IrShrinker::descend() {
    do {
        has_shrunk_ = false;
        // Callers usually come last, and what they stop calling needs no more work.
        for (size_t from_end = 1; from_end <= module_.functions.size(); ++from_end) {
            current_ = module_.functions.size() - from_end;
            delete_runs();
            inline_only_calls();
            drop_parameters();
            exit_with_result();
            for (size_t at = code().size(); at-- > 0;) {
                simplify(at);
                if (!bypass(at)) use_constants(at);
            }
            drop_unused(module_);
        }
        current_ = module_.entry;
        clear_tables();
    } while (has_shrunk_);
}

/// Random edits, each kept if the fault stays.
void IrShrinker::wander() {
    constexpr size_t kEditsPerInstruction = 20;
    for (size_t edits = kEditsPerInstruction * count_instructions(module_); edits > 0; --edits) {
        current_ = random_.below(module_.functions.size());
        if (!code().empty()) try_edit([&](Module&, Function& function) { shake(function, random_); });
    }
    drop_unused(module_);
}

std::string IrShrinker::shrink() {
    constexpr size_t kShortEnough = 10;
    constexpr int kFruitlessRounds = 3;
    descend();
    Module best = module_;
    for (int fruitless = 0; fruitless < kFruitlessRounds && count_instructions(best) > kShortEnough;) {
        wander();
        descend();
        fruitless = count_instructions(module_) < count_instructions(best) ? 0 : fruitless + 1;
        if (fruitless == 0) best = module_;
    }
    return fuzz::plain_text(best);
}

}  // namespace

std::string shrink_ir(Module module, const Test& still_fails) {
    drop_unused(module);
    return IrShrinker(std::move(module), still_fails).shrink();
}

}  // namespace tenon::reduce
