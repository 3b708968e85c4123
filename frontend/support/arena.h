// Memory for the front end's trees. Allocating moves a pointer, and `reset` takes back everything at once, so
// each function of a program is read and checked in the same few cached pages as the one before it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
#include <span>
#include <type_traits>
#include <vector>

namespace tenon::frontend {

class Arena {
public:
    template <typename T>
    T* make(const T& value) {
        return new (allocate<T>(1)) T(value);
    }

    template <typename T>
    std::span<T> copy(std::span<const T> values) {
        T* first = allocate<T>(values.size());
        std::uninitialized_copy(values.begin(), values.end(), first);
        return {first, values.size()};
    }

    /// The elements are left for the caller to write.
    template <typename T>
    T* allocate(size_t count) {
        static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= kAlignment);
        const size_t size = (sizeof(T[1]) * count + kAlignment - 1) & ~(kAlignment - 1);
        if (size > static_cast<size_t>(state_.end - state_.next)) open_block(size);
        std::byte* start = state_.next;
        state_.next += size;
        return reinterpret_cast<T*>(start);
    }

    void reset() { state_ = {}; }
    /// Resets, and gives back to the heap what only an unusually large function needs.
    void reset_and_shrink() {
        reset();
        if (blocks_.size() > kUsualBlocks) blocks_.resize(kUsualBlocks);
    }

private:
    static constexpr size_t kAlignment = 8;
    static constexpr size_t kBlockSize = size_t{64} << 10;
    static constexpr size_t kUsualBlocks = 4;

    struct State {
        size_t blocks_in_use = 0;
        std::byte* next = nullptr;
        std::byte* end = nullptr;
    };
    struct Block {
        std::unique_ptr<std::byte[]> bytes;
        size_t size = 0;
    };

    [[gnu::noinline]] void open_block(size_t least_size) {
        if (state_.blocks_in_use == blocks_.size()) blocks_.emplace_back();
        Block& block = blocks_[state_.blocks_in_use];
        if (block.size < least_size) {
            const size_t size = std::max(least_size, kBlockSize);
            block = {std::make_unique_for_overwrite<std::byte[]>(size), size};
        }
        state_ = {state_.blocks_in_use + 1, block.bytes.get(), block.bytes.get() + block.size};
    }

    std::vector<Block> blocks_;
    State state_;
};

}  // namespace tenon::frontend
