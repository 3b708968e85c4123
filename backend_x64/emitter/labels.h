// Labels, and the jumps and padding whose sizes depend on where the labels end up.
//
// While a function is written, each jump and each alignment is a *gap* that takes one placeholder byte of the draft.
// `settle` then picks the sizes, and `write` copies the draft with the real instructions in the gaps.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "vm_ir/module.h"

namespace tenon::x64 {

struct CodeLabel {
    uint32_t id = kNone;

    friend constexpr bool operator==(CodeLabel, CodeLabel) = default;
};

class Labels {
public:
    /// In place of a condition code: an unconditional jump.
    static constexpr uint8_t kAlways = 16;

    void clear();

    CodeLabel add() {
        places_.emplace_back();
        return {static_cast<uint32_t>(places_.size() - 1)};
    }
    void bind(CodeLabel label, uint32_t draft_offset) {
        places_[label.id] = {draft_offset, static_cast<uint32_t>(gaps_.size())};
    }
    bool is_bound(CodeLabel label) const { return places_[label.id].draft_offset != kNone; }

    void add_jump(uint32_t draft_offset, uint8_t condition, CodeLabel target) {
        gaps_.push_back({draft_offset, target.id, condition, kShortJumpSize});
    }
    void add_padding(uint32_t draft_offset, uint8_t boundary, uint8_t max_padding) {
        gaps_.push_back({draft_offset, kNone, 0, 0, boundary, max_padding});
    }

    /// False if a jump's label was never bound.
    bool settle();
    std::vector<uint8_t> write(std::span<const uint8_t> draft) const;

    uint32_t final_offset(CodeLabel label) const {
        return places_[label.id].draft_offset + growth_[places_[label.id].gaps_before];
    }
    /// Turns the `offset` of each item, in rising order, from one in the draft into one in the final code.
    template <typename Item>
    void move_to_final_offsets(std::vector<Item>& items) const {
        size_t passed = 0;
        for (Item& item : items) {
            while (passed < gaps_.size() && gaps_[passed].draft_offset < item.offset) ++passed;
            item.offset += growth_[passed];
        }
    }

private:
    static constexpr uint8_t kShortJumpSize = 2;

    struct Place {
        uint32_t draft_offset = kNone;
        uint32_t gaps_before = 0;
    };
    struct Gap {
        uint32_t draft_offset = 0;
        uint32_t target = kNone;  ///< None for padding.
        uint8_t condition = 0;
        uint8_t size = 0;
        uint8_t boundary = 0;
        uint8_t max_padding = 0;

        uint8_t long_jump_size() const { return condition == kAlways ? 5 : 6; }
    };

    void measure();
    void measure_worst_case();
    int32_t distance(size_t gap) const;
    bool lengthen_jumps_out_of_reach();

    std::vector<Place> places_;
    std::vector<Gap> gaps_;
    std::vector<int32_t> growth_;  ///< Entry i: the bytes that the first i gaps add to the draft.
};

}  // namespace tenon::x64
