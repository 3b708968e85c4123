#include "vm_ir/ssa/containers.h"

#include <gtest/gtest.h>

namespace tenon {
namespace {

// Enough to reach the longest slabs.
constexpr uint32_t kStableItemCount = 50'000;

TEST(StableVector, ItemsKeepTheirPlacesAndValues) {
    ssa::StableVector<uint32_t, 4> items;
    items.expect(41);
    std::vector<const uint32_t*> places;
    for (uint32_t index = 0; index < kStableItemCount; ++index) {
        ASSERT_EQ(items.add(), index);
        items[index] = index * 7;
        places.push_back(&items[index]);
    }
    const ssa::StableVector<uint32_t, 4> moved = std::move(items);
    ASSERT_EQ(moved.size(), kStableItemCount);
    for (uint32_t index = 0; index < kStableItemCount; ++index) {
        ASSERT_EQ(&moved[index], places[index]);
        ASSERT_EQ(moved[index], index * 7);
    }
}

TEST(StableVector, DestroysEveryItem) {
    const auto shared = std::make_shared<int>();
    for (const uint32_t count : {0U, 1U, 65U, kStableItemCount}) {
        ssa::StableVector<std::shared_ptr<int>, 4> items;
        items.expect(count / 3);
        for (uint32_t index = 0; index < count; ++index) items[items.add()] = shared;
        EXPECT_EQ(shared.use_count(), count + 1);
        items = {};
        EXPECT_EQ(shared.use_count(), 1);
    }
}

}  // namespace
}  // namespace tenon
