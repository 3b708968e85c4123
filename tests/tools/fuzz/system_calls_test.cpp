#include <gtest/gtest.h>
#include <sys/syscall.h>

#include "tools/cli/input.h"
#include "tools/crosscheck/engines.h"
#include "tools/fuzz/generate.h"
#include "tools/fuzz/trial.h"

namespace tenon::fuzz {
namespace {

// A program's text does not show what the library calls on its behalf.
TEST(RandomSource, MakesNoOtherSystemCallThroughTheLibrary) {
    const crosscheck::CompareOptions options = trial_options(x64::Cpu::V2, 50'000'000);
    int tried = 0;
    for (uint64_t seed = 1; tried < 8; ++seed) {
        ASSERT_LT(seed, 2000U);
        const std::string text = generate_source(seed);
        if (text.find("(print") == std::string::npos) continue;
        ++tried;
        const Result<VerifiedModule> module = cli::load_module_from("random.tn", text, 1);
        ASSERT_TRUE(module) << render(module.errors());
        std::bitset<512> calls = crosscheck::Engines(*module, options).interpret().notes.calls;
        EXPECT_TRUE(calls.reset(SYS_write).reset(SYS_mmap).reset(SYS_exit_group).none()) << "seed " << seed;
    }
}

}  // namespace
}  // namespace tenon::fuzz
