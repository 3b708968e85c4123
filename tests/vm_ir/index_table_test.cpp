#include "vm_ir/support/index_table.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace tenon {
namespace {

/// Random numbers go into a table and a `std::map`, which must give each the same index.
void compare_with_map(uint64_t key_mask) {
    std::mt19937_64 random(key_mask);
    IndexTable table;
    std::vector<uint64_t> entries;
    std::map<uint64_t, uint32_t> model;
    for (int step = 0; step < 3000; ++step) {
        const uint64_t number = random() % 40;
        const uint64_t entry = number << random() % 59;
        const auto fresh = static_cast<uint32_t>(entries.size());
        const auto is_entry = [&](uint32_t other) { return entries[other] == entry; };
        ASSERT_EQ(table.find(entry & key_mask, is_entry),
                  model.contains(entry) ? std::optional(model[entry]) : std::nullopt);
        const uint32_t index = table.find_or_add(entry & key_mask, fresh, is_entry);
        ASSERT_EQ(index, model.try_emplace(entry, fresh).first->second);
        if (index == fresh) entries.push_back(entry);
    }
}

TEST(IndexTable, FindsEachEntryAgainAsItGrows) { compare_with_map(~uint64_t{0}); }

TEST(IndexTable, TellsApartEntriesThatShareAKey) { compare_with_map(0xff); }

}  // namespace
}  // namespace tenon
