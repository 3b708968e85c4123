// Finds an entry of an array by its content. The array is the caller's: this holds only indices and hashes.
//
// In a large table, every place that is touched costs a cache miss. So a bucket keeps its hash, which lets probing and
// growing leave the entries alone, and buckets are in the order of their hashes, so that growing is one sweep.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

namespace tenon {

class IndexTable {
public:
    explicit IndexTable(size_t expected_entries = 0) {
        if (expected_entries > 0) resize(std::bit_ceil(expected_entries * 2));
    }

    /// Gives the index that was added with this key and that `is_wanted` accepts. Failing that, adds `fresh` and gives
    /// it. Equal entries must have equal keys, which need not be well mixed.
    template <typename Predicate>
    uint32_t find_or_add(uint64_t key, uint32_t fresh, const Predicate& is_wanted) {
        if (count_ * 2 >= buckets_.size()) resize(std::max(kFirstSize, buckets_.size() * 4));
        const auto hash = static_cast<uint32_t>(key * kGoldenRatio >> 32);
        size_t place = home_of(hash);
        for (; buckets_[place].index != kEmpty; place = after(place)) {
            if (buckets_[place].hash == hash && is_wanted(buckets_[place].index)) return buckets_[place].index;
        }
        buckets_[place] = {fresh, hash};
        ++count_;
        return fresh;
    }

private:
    static constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;  ///< Spreads a run of numbers most evenly.
    static constexpr uint32_t kEmpty = ~uint32_t{0};
    static constexpr size_t kFirstSize = 32;

    struct Bucket {
        uint32_t index = kEmpty;
        uint32_t hash = 0;
    };

    size_t home_of(uint32_t hash) const { return uint64_t{hash} * buckets_.size() >> 32; }
    size_t after(size_t place) const { return (place + 1) & (buckets_.size() - 1); }

    void resize(size_t size) {
        for (const Bucket bucket : std::exchange(buckets_, std::vector<Bucket>(size))) {
            if (bucket.index == kEmpty) continue;
            size_t place = home_of(bucket.hash);
            while (buckets_[place].index != kEmpty) place = after(place);
            buckets_[place] = bucket;
        }
    }

    std::vector<Bucket> buckets_;
    size_t count_ = 0;
};

}  // namespace tenon
