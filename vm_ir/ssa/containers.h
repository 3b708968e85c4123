// The three containers that keep the optimiser's data flat.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace tenon::ssa {

/// A list of plain values that allocates only when it outgrows `InlineCount`.
template <typename T, uint32_t InlineCount>
class SmallVector {
public:
    SmallVector() = default;
    SmallVector(std::initializer_list<T> items) { assign(items); }
    SmallVector(const SmallVector& other) { assign(other); }
    SmallVector(SmallVector&& other) noexcept { swap(other); }
    SmallVector& operator=(SmallVector other) noexcept {
        swap(other);
        return *this;
    }
    ~SmallVector() { release(); }

    T* begin() { return capacity_ == InlineCount ? storage_.items : storage_.heap; }
    const T* begin() const { return capacity_ == InlineCount ? storage_.items : storage_.heap; }
    T* end() { return begin() + size_; }
    const T* end() const { return begin() + size_; }
    T& operator[](uint32_t index) { return begin()[index]; }
    const T& operator[](uint32_t index) const { return begin()[index]; }
    const T& back() const { return begin()[size_ - 1]; }
    uint32_t size() const { return size_; }
    bool empty() const { return size_ == 0; }

    void push_back(T item) {
        if (size_ == capacity_) grow();
        begin()[size_++] = item;
    }
    void clear() { size_ = 0; }
    /// Fills the gap with the last item.
    void swap_remove(uint32_t index) {
        begin()[index] = back();
        --size_;
    }

    friend bool operator==(const SmallVector& left, const SmallVector& right) {
        return std::equal(left.begin(), left.end(), right.begin(), right.end());
    }

private:
    template <typename Range>
    void assign(const Range& items) {
        for (const T& item : items) push_back(item);
    }
    void swap(SmallVector& other) noexcept {
        std::swap(size_, other.size_);
        std::swap(capacity_, other.capacity_);
        std::swap(storage_, other.storage_);
    }
    void release() {
        if (capacity_ != InlineCount) delete[] storage_.heap;
    }
    [[gnu::noinline]] void grow() {
        T* larger = new T[capacity_ * 2];
        std::copy(begin(), end(), larger);
        release();
        storage_.heap = larger;
        capacity_ *= 2;
    }

    uint32_t size_ = 0;
    uint32_t capacity_ = InlineCount;
    union {
        T items[InlineCount];
        T* heap;
    } storage_{};
};

/// An array whose items do not move as it grows, so a reference to one survives the adding of others.
template <typename T, uint32_t ChunkSize>
class StableVector {
public:
    StableVector() = default;
    StableVector(StableVector&& other) noexcept { swap(other); }
    StableVector& operator=(StableVector&& other) noexcept {
        swap(other);
        return *this;
    }
    ~StableVector() { free_slabs_from(0); }

    T& operator[](uint32_t index) { return chunks_[index / ChunkSize][index % ChunkSize]; }
    const T& operator[](uint32_t index) const { return chunks_[index / ChunkSize][index % ChunkSize]; }
    uint32_t size() const { return size_; }

    /// Adds a default item and gives its index.
    uint32_t add() {
        if (size_ == chunks_.size() * ChunkSize) add_slab();
        return size_++;
    }

    /// Moves each item to its entry of `places`. Those are the numbers below `count`, once each, and `kDropped`.
    void rearrange(std::vector<uint32_t> places, uint32_t count) {
        if (count <= kLongestSlab * ChunkSize) return move_to_one_slab(places, count);
        for (uint32_t index = 0; index < size_; ++index) {
            for (uint32_t& place = places[index]; place != index && place != kDropped; std::swap(place, places[place]))
                std::swap((*this)[index], (*this)[place]);
        }
        free_slabs_from(chunks_for(count));
        for (uint32_t index = count; index < size_ && index / ChunkSize < chunks_.size(); ++index) (*this)[index] = {};
        size_ = count;
    }
    static constexpr uint32_t kDropped = ~uint32_t{0};

private:
    static constexpr uint32_t kShortestSlab = 4;
    static constexpr uint32_t kLongestSlab = 1024;

    /// How many chunks are allocated together from this one on. Single ones would scatter a large array over the gaps
    /// in the heap, where the processor cannot fetch ahead of a walk through it.
    size_t slab_length(size_t chunk) const {
        return chunk == 0 ? first_slab_ : std::clamp<size_t>(chunk / 8, kShortestSlab, kLongestSlab);
    }

    static uint32_t chunks_for(uint32_t items) { return (items + ChunkSize - 1) / ChunkSize; }

    /// A program has many short arrays, and room to spare in each would add up.
    void move_to_one_slab(const std::vector<uint32_t>& places, uint32_t count) {
        StableVector tight;
        tight.first_slab_ = std::max(chunks_for(count), 1U);
        tight.add_slab();
        tight.size_ = count;
        for (uint32_t index = 0; index < size_; ++index) {
            if (places[index] != kDropped) tight[places[index]] = std::move((*this)[index]);
        }
        swap(tight);
    }

    /// Keeps the slabs that begin before this chunk.
    void free_slabs_from(size_t first) {
        size_t kept = 0;
        while (kept < first) kept += slab_length(kept);
        for (size_t chunk = kept; chunk < chunks_.size(); chunk += slab_length(chunk)) delete[] chunks_[chunk];
        chunks_.erase(chunks_.begin() + static_cast<ptrdiff_t>(kept), chunks_.end());
    }

    [[gnu::noinline]] void add_slab() {
        const size_t first = chunks_.size();
        auto slab = std::make_unique_for_overwrite<T[]>(slab_length(first) * ChunkSize);
        chunks_.resize(first + slab_length(first));
        T* items = slab.release();
        for (size_t chunk = first; chunk < chunks_.size(); ++chunk, items += ChunkSize) chunks_[chunk] = items;
    }
    void swap(StableVector& other) noexcept {
        chunks_.swap(other.chunks_);
        std::swap(size_, other.size_);
        std::swap(first_slab_, other.first_slab_);
    }

    std::vector<T*> chunks_;
    uint32_t size_ = 0;
    uint32_t first_slab_ = kShortestSlab;
};

/// For each of a range of keys, a list that grows at the front. All lists share one array.
template <typename T>
class ListTable {
    static constexpr uint32_t kEnd = ~uint32_t{0};
    struct Link {
        T item;
        uint32_t next;
    };

public:
    struct List {
        const std::vector<Link>* links;
        uint32_t at;

        List begin() const { return *this; }
        List end() const { return {links, kEnd}; }
        bool empty() const { return at == kEnd; }
        T operator*() const { return (*links)[at].item; }
        void operator++() { at = (*links)[at].next; }
        bool operator!=(const List& other) const { return at != other.at; }
    };

    explicit ListTable(size_t keys = 0) : heads_(keys, kEnd) { links_.reserve(keys); }

    void add(uint32_t key, T item) {
        if (key >= heads_.size()) heads_.resize(key * 2 + 1, kEnd);
        links_.push_back({item, heads_[key]});
        heads_[key] = static_cast<uint32_t>(links_.size() - 1);
    }
    List operator[](uint32_t key) const { return {&links_, key < heads_.size() ? heads_[key] : kEnd}; }

    /// Puts each list's items side by side. Worth it for lists that are complete and will be walked often.
    void pack() {
        std::vector<Link> packed;
        packed.reserve(links_.size());
        for (uint32_t& head : heads_) {
            if (head == kEnd) continue;
            const List list{&links_, std::exchange(head, static_cast<uint32_t>(packed.size()))};
            for (const T item : list) packed.push_back({item, static_cast<uint32_t>(packed.size() + 1)});
            packed.back().next = kEnd;
        }
        links_ = std::move(packed);
    }

private:
    std::vector<uint32_t> heads_;
    std::vector<Link> links_;
};

/// For `for (item : reversed(items))`.
template <typename Container>
auto reversed(Container& items) {
    struct View {
        Container& items;
        auto begin() const { return items.rbegin(); }
        auto end() const { return items.rend(); }
    };
    return View{items};
}

}  // namespace tenon::ssa
