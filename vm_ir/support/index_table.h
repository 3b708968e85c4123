// Finds an entry of an array by its content. The array is the caller's: this holds only indices and hashes.
//
// In a large table, every place that is touched costs a cache miss. So a bucket keeps its hash, which lets probing and
// growing leave the entries alone, and buckets are in the order of their hashes, so that growing is one sweep.
// Keys that differ only in their lowest bits, as numbers in a row do, go to one group of neighbouring buckets.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace tenon {

class IndexTable {
public:
    explicit IndexTable(size_t expected_entries = 0) {
        if (expected_entries > 0) resize(std::max(kFirstSize, std::bit_ceil(expected_entries * 2)));
    }

    /// Gives the index that was added with this key and that `is_wanted` accepts. Failing that, adds `fresh` and gives
    /// it. Equal entries must have equal keys, which need not be well mixed.
    template <typename Predicate>
    uint32_t find_or_add(uint64_t key, uint32_t fresh, const Predicate& is_wanted) {
        if (count_ >= buckets_.size() / 2) resize(std::max(kFirstSize, buckets_.size() * 4));
        const uint32_t hash = hash_of(key);
        Bucket& bucket = buckets_[place_of(hash, is_wanted)];
        if (bucket.index != kEmpty) return bucket.index;
        bucket = {fresh, hash};
        ++count_;
        return fresh;
    }

    template <typename Predicate>
    std::optional<uint32_t> find(uint64_t key, const Predicate& is_wanted) const {
        const uint32_t index = count_ == 0 ? kEmpty : buckets_[place_of(hash_of(key), is_wanted)].index;
        return index == kEmpty ? std::nullopt : std::optional(index);
    }

    /// For a key that is about to be looked up, so that the cache misses of several can overlap.
    void prefetch(uint64_t key) const { __builtin_prefetch(buckets_.data() + home_of(hash_of(key))); }

    uint32_t size() const { return count_; }

    /// In no particular order.
    template <typename Visitor>
    void for_each_index(const Visitor& visit) const {
        for (const Bucket bucket : buckets_) {
            if (bucket.index != kEmpty) visit(bucket.index);
        }
    }

private:
    static constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;  ///< Spreads a run of numbers most evenly.
    static constexpr uint32_t kEmpty = ~uint32_t{0};
    static constexpr size_t kFirstSize = 32;
    static constexpr uint32_t kGroupSize = 16;

    struct Bucket {
        uint32_t index = kEmpty;
        uint32_t hash = 0;
    };

    static uint32_t hash_of(uint64_t key) {
        const auto mixed = static_cast<uint32_t>(key / kGroupSize * kGoldenRatio >> 32);
        return mixed ^ static_cast<uint32_t>(key % kGroupSize);
    }
    size_t home_of(uint32_t hash) const {
        return (uint64_t{hash} * (buckets_.size() / kGroupSize) >> 32) * kGroupSize + hash % kGroupSize;
    }
    /// In the next group, since this one may be full. The step is odd, so it reaches every bucket.
    size_t after(size_t place) const { return (place + kGroupSize + 1) & (buckets_.size() - 1); }

    /// The bucket of the wanted entry, or else the empty one where it belongs.
    template <typename Predicate>
    size_t place_of(uint32_t hash, const Predicate& is_wanted) const {
        size_t place = home_of(hash);
        while (buckets_[place].index != kEmpty && (buckets_[place].hash != hash || !is_wanted(buckets_[place].index)))
            place = after(place);
        return place;
    }

    [[gnu::noinline]] void resize(size_t size) {
        for (const Bucket bucket : std::exchange(buckets_, std::vector<Bucket>(size))) {
            if (bucket.index == kEmpty) continue;
            size_t place = home_of(bucket.hash);
            while (buckets_[place].index != kEmpty) place = after(place);
            buckets_[place] = bucket;
        }
    }

    std::vector<Bucket> buckets_;
    uint32_t count_ = 0;
};

}  // namespace tenon
