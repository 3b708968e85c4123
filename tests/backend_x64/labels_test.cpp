// Decodes what `Labels` writes, and checks that every jump lands on its label.
#include "backend_x64/emitter/labels.h"

#include <gtest/gtest.h>

#include <cstring>

namespace tenon::x64 {
namespace {

constexpr uint8_t kFiller = 0xf4;
constexpr uint8_t kNotEqual = 5;

class Draft {
public:
    explicit Draft(uint32_t label_count) {
        for (uint32_t i = 0; i < label_count; ++i) labels_.add();
    }

    void fill(size_t count) { bytes_.insert(bytes_.end(), count, kFiller); }
    void bind(uint32_t label) { labels_.bind({label}, bytes_.size()); }
    void jump(uint32_t label, uint8_t condition) {
        jumps_.push_back({static_cast<uint32_t>(bytes_.size()), label});
        labels_.add_jump(bytes_.size(), condition, {label});
        bytes_.push_back(0);
    }
    void align(uint8_t boundary, uint8_t max_padding) {
        labels_.add_padding(bytes_.size(), boundary, max_padding);
        bytes_.push_back(0);
    }
    Labels& labels() { return labels_; }

    /// Gives the size of the code.
    size_t settle_and_check() {
        EXPECT_TRUE(labels_.settle());
        const std::vector<uint8_t> code = labels_.write(bytes_);
        labels_.move_to_final_offsets(jumps_);
        for (const Jump& each : jumps_) EXPECT_EQ(destination(code, each.offset), labels_.final_offset({each.label}));
        return code.size();
    }

private:
    struct Jump {
        uint32_t offset;
        uint32_t label;
    };

    static uint32_t destination(const std::vector<uint8_t>& code, uint32_t at) {
        if (code[at] == 0xeb || code[at] == 0x75) return at + 2 + static_cast<int8_t>(code[at + 1]);
        const uint32_t end = at + (code[at] == 0xe9 ? 5 : 6);
        int32_t distance = 0;
        std::memcpy(&distance, &code[end - 4], sizeof distance);
        return end + distance;
    }

    Labels labels_;
    std::vector<uint8_t> bytes_;
    std::vector<Jump> jumps_;
};

TEST(Labels, AJumpIsShortExactlyWhenItReaches) {
    for (const size_t distance : {127, 128}) {
        Draft forward(1);
        forward.jump(0, Labels::kAlways);
        forward.fill(distance);
        forward.bind(0);
        EXPECT_EQ(forward.settle_and_check(), distance + (distance == 127 ? 2 : 5));
    }
    for (const size_t distance : {126, 127}) {
        Draft backward(1);
        backward.bind(0);
        backward.fill(distance);
        backward.jump(0, kNotEqual);
        EXPECT_EQ(backward.settle_and_check(), distance + (distance == 126 ? 2 : 6));
    }
}

TEST(Labels, ALongChainOfJumpsPushEachOtherOutOfReach) {
    constexpr uint32_t kJumps = 50;
    Draft draft(kJumps);
    for (uint32_t i = 0; i < kJumps; ++i) {
        draft.jump(i, kNotEqual);
        if (i > 0) draft.bind(i - 1);
        draft.fill(125);
    }
    draft.fill(3);
    draft.bind(kJumps - 1);
    EXPECT_EQ(draft.settle_and_check(), kJumps * (6 + 125) + 3);
}

TEST(Labels, PaddingIsLeftOutWhenItWouldBeTooLong) {
    for (const size_t before : {5, 6}) {
        Draft draft(0);
        draft.fill(before);
        draft.align(16, 10);
        EXPECT_EQ(draft.settle_and_check(), before == 5 ? 5U : 16U);
    }
}

TEST(Labels, RandomJumpsAndPadding) {
    constexpr uint32_t kLabels = 60;
    uint64_t state = 1;
    const auto below = [&](uint32_t limit) {
        state = state * 6364136223846793005 + 1442695040888963407;
        return static_cast<uint32_t>(state >> 33) % limit;
    };
    for (int round = 0; round < 300; ++round) {
        Draft draft(kLabels);
        for (uint32_t label = 0; label < kLabels; ++label) {
            if (label % 8 == 7) draft.align(16, 15);
            draft.bind(label);
            draft.fill(below(30));
            draft.jump((label + kLabels + below(16) - 8) % kLabels, below(2) == 0 ? kNotEqual : Labels::kAlways);
        }
        draft.settle_and_check();
        for (uint32_t label = 7; label < kLabels; label += 8) EXPECT_EQ(draft.labels().final_offset({label}) % 16, 0U);
    }
}

TEST(Labels, AJumpToAnUnboundLabelIsRefused) {
    Draft draft(1);
    draft.jump(0, Labels::kAlways);
    EXPECT_FALSE(draft.labels().settle());
}

}  // namespace
}  // namespace tenon::x64
