// The three containers that keep the optimiser's data flat.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace tenon::ssa {

/// A list of plain values that allocates only when it outgrows `InlineCount`. Nodes and blocks consist mostly of these,
/// so it adds just one word to its items.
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

    T* begin() { return is_on_heap() ? heap() + 1 : storage_.items; }
    const T* begin() const { return is_on_heap() ? heap() + 1 : storage_.items; }
    T* end() { return begin() + size(); }
    const T* end() const { return begin() + size(); }
    T& operator[](uint32_t index) { return begin()[index]; }
    const T& operator[](uint32_t index) const { return begin()[index]; }
    const T& back() const { return begin()[size() - 1]; }
    uint32_t size() const { return state_ & ~kOnHeap; }
    bool empty() const { return size() == 0; }

    void push_back(T item) {
        if (state_ < InlineCount) {
            storage_.items[state_++] = item;
        } else {
            push_on_heap(item);
        }
    }
    void clear() { state_ &= kOnHeap; }
    /// Fills the gap with the last item.
    void swap_remove(uint32_t index) {
        begin()[index] = back();
        --state_;
    }

    friend bool operator==(const SmallVector& left, const SmallVector& right) {
        return std::equal(left.begin(), left.end(), right.begin(), right.end());
    }

private:
    static_assert(std::is_trivially_copyable_v<T> && sizeof(T) >= sizeof(uint32_t));
    static constexpr uint32_t kOnHeap = 1U << 31;
    /// A real pointer would align the list to eight bytes, and pad it.
    using PointerBytes = std::array<std::byte, sizeof(void*)>;

    bool is_on_heap() const { return state_ >= kOnHeap; }
    /// The first element holds the capacity, and the items follow.
    T* heap() const { return std::bit_cast<T*>(storage_.heap); }
    uint32_t capacity() const {
        uint32_t count = InlineCount;
        if (is_on_heap()) std::memcpy(&count, heap(), sizeof count);
        return count;
    }

    template <typename Range>
    void assign(const Range& items) {
        for (const T& item : items) push_back(item);
    }
    void swap(SmallVector& other) noexcept {
        std::swap(state_, other.state_);
        std::swap(storage_, other.storage_);
    }
    void release() {
        if (is_on_heap()) delete[] heap();
    }
    [[gnu::noinline]] void push_on_heap(T item) {
        if (size() == capacity()) grow();
        *end() = item;
        ++state_;
    }
    void grow() {
        const uint32_t count = size() * 2 + 1;
        T* larger = new T[count + 1];
        std::memcpy(static_cast<void*>(larger), &count, sizeof count);
        std::copy(begin(), end(), larger + 1);
        release();
        storage_.heap = std::bit_cast<PointerBytes>(larger);
        state_ |= kOnHeap;
    }

    uint32_t state_ = 0;  // The size, and `kOnHeap`.
    union {
        T items[InlineCount];
        PointerBytes heap;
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
    ~StableVector() {
        for (size_t chunk = 0; chunk < chunks_.size(); chunk += slab_length(chunk)) delete[] chunks_[chunk];
    }

    T& operator[](uint32_t index) { return chunks_[index / ChunkSize][index % ChunkSize]; }
    const T& operator[](uint32_t index) const { return chunks_[index / ChunkSize][index % ChunkSize]; }
    uint32_t size() const { return size_; }

    /// Adds a default item and gives its index.
    uint32_t add() {
        if (size_ == chunks_.size() * ChunkSize) add_slab();
        return size_++;
    }

    /// Moves each item to its entry of `places`. Those are the numbers below `count`, once each, and `kDropped`.
    ///
    /// A new slab is made when an item first lands in it, and an old one is freed as soon as it is empty. So if the
    /// items keep roughly their order, few are held twice. Swapping them along cycles would miss the cache each time.
    void rearrange(std::span<const uint32_t> places, uint32_t count) {
        StableVector moved;
        const std::vector<size_t> starts = moved.plan_slabs(count);
        for (size_t chunk = 0; chunk * ChunkSize < size_; chunk += slab_length(chunk)) {
            const std::unique_ptr<T[]> slab(std::exchange(chunks_[chunk], nullptr));
            const size_t first = chunk * ChunkSize;
            const size_t end = std::min<size_t>(first + slab_length(chunk) * ChunkSize, size_);
            for (size_t index = first; index < end; ++index) {
                const uint32_t place = places[index];
                if (place == kDropped) continue;
                if (moved.chunks_[place / ChunkSize] == nullptr)
                    moved.make_slab(*std::prev(std::upper_bound(starts.begin(), starts.end(), place / ChunkSize)));
                moved[place] = std::move(slab[index - first]);
            }
        }
        swap(moved);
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

    /// Gives an empty array its size, but no memory yet. The result is the first chunk of each slab.
    std::vector<size_t> plan_slabs(uint32_t count) {
        const uint32_t needed = (count + ChunkSize - 1) / ChunkSize;
        // A program has many short arrays, and room to spare in each would add up.
        if (needed <= kLongestSlab) first_slab_ = std::max(needed, 1U);
        std::vector<size_t> starts;
        size_t end = 0;
        for (; end < needed; end += slab_length(end)) starts.push_back(end);
        chunks_.resize(end);
        size_ = count;
        return starts;
    }

    void make_slab(size_t first) {
        const size_t length = slab_length(first);
        T* items = new T[length * ChunkSize];
        for (size_t chunk = 0; chunk < length; ++chunk) chunks_[first + chunk] = items + chunk * ChunkSize;
    }

    [[gnu::noinline]] void add_slab() {
        const size_t first = chunks_.size();
        chunks_.resize(first + slab_length(first));
        make_slab(first);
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

    explicit ListTable(size_t keys = 0) : ListTable(keys, keys) {}
    ListTable(size_t keys, size_t expected_items) : heads_(keys, kEnd) { links_.reserve(expected_items); }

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
