#include "tools/reduce/inline_call.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "tools/crosscheck/engines.h"
#include "tools/fuzz/generate.h"
#include "tools/fuzz/trial.h"

namespace tenon::reduce {
namespace {

crosscheck::Run interpret(const Module& module) {
    const Result<VerifiedModule> verified = verify(module, 1);
    if (!verified) {
        ADD_FAILURE() << render(verified.errors());
        return {};
    }
    const crosscheck::CompareOptions options = fuzz::trial_options(x64::Cpu::V2, 50'000'000);
    return crosscheck::Engines(*verified, options).interpret().run;
}

/// Inlines each call in the entry function whose callee takes no part in nesting, and gives their number.
int inline_into_entry(Module& module) {
    int count = 0;
    Function& entry = module.functions[module.entry];
    for (size_t at = entry.code.size(); at-- > 0;) {
        if (entry.code[at].opcode != Opcode::Call) continue;
        const FunctionId callee = entry.code[at].operands[1].bits;
        const auto is_child = [&](const Function& function) { return function.parent == callee; };
        if (module.functions[callee].parent != kNone || std::ranges::any_of(module.functions, is_child)) continue;
        inline_call(entry, at, module.functions[callee]);
        ++count;
    }
    return count;
}

TEST(InlineCall, KeepsWhatARandomProgramDoes) {
    int inlined = 0;
    for (uint64_t seed = 1; seed <= 100; ++seed) {
        Module module = fuzz::generate_ir(seed);
        const crosscheck::Run before = interpret(module);
        inlined += inline_into_entry(module);
        const crosscheck::Run after = interpret(module);
        EXPECT_EQ(after.code, before.code) << "seed " << seed;
        EXPECT_EQ(after.output, before.output) << "seed " << seed;
    }
    EXPECT_GE(inlined, 20);
}

}  // namespace
}  // namespace tenon::reduce
