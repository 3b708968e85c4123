#include "backend_x64/optimised/piece_queue.h"

#include <gtest/gtest.h>

#include <set>

#include "tools/fuzz/random.h"

namespace tenon::x64 {
namespace {

// New pieces and evicted ones come and go, with lengths on both sides of the limit for a line.
TEST(PieceQueue, GivesTheLongestAndThenTheEarliest) {
    fuzz::Random random(1);
    PieceQueue queue;
    std::set<std::pair<int, PieceId>> model;
    std::vector<int> lengths;
    const auto push = [&](PieceId id) {
        queue.push(id, lengths[id]);
        model.emplace(-lengths[id], id);
    };
    std::vector<PieceId> taken;
    for (int step = 0; step < 5000 || !model.empty(); ++step) {
        const auto choice = step < 5000 ? random.below(8) : 7;
        if (choice < 3) {
            lengths.push_back(static_cast<int>(random.below(10) * 9));
            push(static_cast<PieceId>(lengths.size() - 1));
        } else if (choice == 3 && !taken.empty()) {
            std::swap(taken[random.below(static_cast<uint32_t>(taken.size()))], taken.back());
            push(taken.back());
            taken.pop_back();
        } else if (!model.empty()) {
            taken.push_back(queue.pop());
            ASSERT_EQ(taken.back(), model.extract(model.begin()).value().second);
        }
        ASSERT_EQ(queue.empty(), model.empty());
    }
}

}  // namespace
}  // namespace tenon::x64
