#include "vm_ir/support/parallel.h"

#include <gtest/gtest.h>

#include <initializer_list>

namespace tenon {
namespace {

unsigned workers_for_sizes(std::initializer_list<size_t> sizes) {
    Module module;
    for (const size_t size : sizes) module.functions.emplace_back().code.resize(size);
    return worker_count(shareable_instructions(module), 2);
}

TEST(Parallel, LargeFunctionsAreShared) {
    EXPECT_EQ(workers_for_sizes({50'000, 50'000}), 2U);
    EXPECT_EQ(workers_for_sizes({10'000, 80'000, 10'000}), 2U);
}

TEST(Parallel, AFunctionThatIsNearlyTheWholeModuleStaysOnOneThread) {
    EXPECT_EQ(workers_for_sizes({100'000}), 1U);
    EXPECT_EQ(workers_for_sizes({2'000, 100'000, 2'000}), 1U);
}

TEST(Parallel, ASmallModuleStaysOnOneThread) {
    EXPECT_EQ(workers_for_sizes({}), 1U);
    EXPECT_EQ(workers_for_sizes({100, 100}), 1U);
}

}  // namespace
}  // namespace tenon
