#include "vm_ir/ssa/containers.h"

#include <gtest/gtest.h>

#include <numeric>

#include "tools/fuzz/random.h"

namespace tenon {
namespace {

TEST(SmallVector, BehavesLikeAVectorInlineAndOnTheHeap) {
    using List = ssa::SmallVector<uint32_t, 2>;
    fuzz::Random random(1);
    for (uint32_t round = 0; round < 200; ++round) {
        List list;
        std::vector<uint32_t> expected;
        for (uint32_t step = 0; step < round; ++step) {
            const uint32_t choice = random.below(20);
            if (choice == 0) {
                list.clear();
                expected.clear();
            } else if (choice == 1) {
                list = List(list);
            } else if (choice < 7 && !expected.empty()) {
                const uint32_t index = random.below(expected.size());
                list.swap_remove(index);
                expected[index] = expected.back();
                expected.pop_back();
            } else {
                list.push_back(~step);
                expected.push_back(~step);
            }
            ASSERT_EQ(std::vector<uint32_t>(list.begin(), list.end()), expected);
            ASSERT_EQ(list.size(), expected.size());
            ASSERT_EQ(list.empty(), expected.empty());
        }
    }
}

TEST(SmallVector, EqualityIgnoresWhereTheItemsAre) {
    ssa::SmallVector<uint32_t, 2> shrunk = {1, 2, 3};
    shrunk.swap_remove(0);
    EXPECT_TRUE((shrunk == ssa::SmallVector<uint32_t, 2>{3, 2}));
    EXPECT_FALSE((shrunk == ssa::SmallVector<uint32_t, 2>{3, 2, 3}));
}

// Enough to reach the longest slabs.
constexpr uint32_t kStableItemCount = 50'000;

TEST(StableVector, ItemsKeepTheirPlacesAndValues) {
    ssa::StableVector<uint32_t, 4> items;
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
        for (uint32_t index = 0; index < count; ++index) items[items.add()] = shared;
        EXPECT_EQ(shared.use_count(), count + 1);
        items = {};
        EXPECT_EQ(shared.use_count(), 1);
    }
}

using SharedItems = ssa::StableVector<std::shared_ptr<uint32_t>, 4>;

/// Keeps `kept` of the items, in a random order, and checks that just those survive.
void rearrange_at_random(fuzz::Random& random, SharedItems& items, uint32_t kept) {
    std::vector<uint32_t> places(items.size(), SharedItems::kDropped);
    std::iota(places.begin(), places.begin() + kept, 0);
    for (uint32_t left = items.size(); left > 1; --left) std::swap(places[left - 1], places[random.below(left)]);
    std::vector<std::weak_ptr<uint32_t>> before(items.size());
    for (uint32_t index = 0; index < items.size(); ++index) before[index] = items[index];

    items.rearrange(places, kept);
    ASSERT_EQ(items.size(), kept);
    for (uint32_t index = 0; index < places.size(); ++index) {
        ASSERT_EQ(before[index].use_count(), places[index] == SharedItems::kDropped ? 0 : 1);
        ASSERT_TRUE(before[index].expired() || items[places[index]] == before[index].lock());
    }
}

// Up to 4,096 items move to one slab, and more to several.
TEST(StableVector, RearrangesAndThenGrowsAgain) {
    fuzz::Random random(1);
    SharedItems items;
    for (const uint32_t kept : {kStableItemCount, 20'001U, 4097U, 4096U, 41U, 30'000U, 1U, 0U, 5000U}) {
        while (items.size() < kStableItemCount) {
            const uint32_t index = items.add();
            ASSERT_EQ(items[index], nullptr);
            items[index] = std::make_shared<uint32_t>(index);
        }
        ASSERT_NO_FATAL_FAILURE(rearrange_at_random(random, items, kept)) << kept;
    }
}

}  // namespace
}  // namespace tenon
