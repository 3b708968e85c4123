// Every jump starts in its two-byte form and grows if its label is out of reach. One jump's growth can push another
// out of reach, so this repeats; but only a few times, to keep the work linear in the size of the function.
#include "backend_x64/emitter/labels.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace tenon::x64 {
namespace {

constexpr unsigned kMaxRounds = 6;

/// The processor makers' recommended instructions that do nothing, by length.
constexpr std::array<std::array<uint8_t, 9>, 9> kNops = {{
    {0x90},
    {0x66, 0x90},
    {0x0f, 0x1f, 0x00},
    {0x0f, 0x1f, 0x40, 0x00},
    {0x0f, 0x1f, 0x44, 0x00, 0x00},
    {0x66, 0x0f, 0x1f, 0x44, 0x00, 0x00},
    {0x0f, 0x1f, 0x80, 0x00, 0x00, 0x00, 0x00},
    {0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00},
    {0x66, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00},
}};

void write_nops(uint8_t* out, size_t size) {
    while (size > 0) {
        const size_t length = std::min(size, kNops.size());
        out = std::copy_n(kNops[length - 1].begin(), length, out);
        size -= length;
    }
}

void write_short_jump(uint8_t* out, uint8_t condition, int32_t distance) {
    out[0] = condition == Labels::kAlways ? 0xeb : 0x70 + condition;
    out[1] = static_cast<uint8_t>(distance);
}

void write_long_jump(uint8_t* out, uint8_t condition, int32_t distance) {
    if (condition != Labels::kAlways) *out++ = 0x0f;
    *out++ = condition == Labels::kAlways ? 0xe9 : 0x80 + condition;
    std::memcpy(out, &distance, sizeof distance);
}

}  // namespace

void Labels::clear() {
    places_.clear();
    gaps_.clear();
}

bool Labels::settle() {
    for (const Gap& gap : gaps_) {
        if (gap.target != kNone && !is_bound({gap.target})) return false;
    }
    growth_.assign(gaps_.size() + 1, 0);
    for (unsigned round = 0; round < kMaxRounds; ++round) {
        measure();
        if (!lengthen_jumps_out_of_reach()) return true;
    }
    // What is in reach when every gap has its largest size is in reach whatever the others turn out to be.
    measure_worst_case();
    lengthen_jumps_out_of_reach();
    measure();
    return true;
}

void Labels::measure() {
    for (size_t i = 0; i < gaps_.size(); ++i) {
        Gap& gap = gaps_[i];
        if (gap.target == kNone) {
            const uint32_t padding = -(gap.draft_offset + growth_[i]) & (gap.boundary - 1);
            gap.size = padding <= gap.max_padding ? padding : 0;
        }
        growth_[i + 1] = growth_[i] + gap.size - 1;
    }
}

void Labels::measure_worst_case() {
    for (size_t i = 0; i < gaps_.size(); ++i) {
        const Gap& gap = gaps_[i];
        growth_[i + 1] = growth_[i] + (gap.target == kNone ? gap.max_padding : gap.long_jump_size()) - 1;
    }
}

int32_t Labels::distance(size_t gap) const {
    const uint32_t end_of_jump = gaps_[gap].draft_offset + 1 + growth_[gap + 1];
    return static_cast<int32_t>(final_offset({gaps_[gap].target}) - end_of_jump);
}

bool Labels::lengthen_jumps_out_of_reach() {
    bool changed = false;
    for (size_t i = 0; i < gaps_.size(); ++i) {
        Gap& gap = gaps_[i];
        if (gap.target == kNone || gap.size != kShortJumpSize) continue;
        const int32_t reach = distance(i);
        if (reach >= INT8_MIN && reach <= INT8_MAX) continue;
        gap.size = gap.long_jump_size();
        changed = true;
    }
    return changed;
}

std::vector<uint8_t> Labels::write(std::span<const uint8_t> draft) const {
    std::vector<uint8_t> code(draft.size() + growth_.back());
    uint8_t* out = code.data();
    const uint8_t* next = draft.data();
    for (size_t i = 0; i < gaps_.size(); ++i) {
        const Gap& gap = gaps_[i];
        out = std::copy(next, draft.data() + gap.draft_offset, out);
        if (gap.target == kNone) {
            write_nops(out, gap.size);
        } else if (gap.size == kShortJumpSize) {
            write_short_jump(out, gap.condition, distance(i));
        } else {
            write_long_jump(out, gap.condition, distance(i));
        }
        out += gap.size;
        next = draft.data() + gap.draft_offset + 1;
    }
    std::copy(next, draft.data() + draft.size(), out);
    return code;
}

}  // namespace tenon::x64
