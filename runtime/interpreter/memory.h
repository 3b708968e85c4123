// What the program owns. Its addresses are real addresses of this process, so system calls need no translation, and
// it owns memory in two ways:
//
// - Small things (strings, globals, frames, heap blocks) lie in one *arena*. Each byte of the arena has a shadow byte
//   that says whether it may be read and written. A `Block` header lies before each thing; the program may not touch
//   it, nor the gap that follows the thing.
// - Large things, and whatever the program maps itself, are *regions*: plain ranges with one protection. Each load and
//   store remembers the region that it used last.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <deque>
#include <map>
#include <vector>

#include "vm_ir/module.h"

namespace tenon::interpreter {

using Address = uint64_t;

constexpr uint64_t kPageSize = 4096;
constexpr uint64_t round_up(uint64_t value, uint64_t unit) { return (value + unit - 1) & ~(unit - 1); }

template <typename T = void>
T* pointer_to(Address address) {
    return reinterpret_cast<T*>(address);
}
inline Address address_of(const void* pointer) { return reinterpret_cast<Address>(pointer); }

template <typename T>
T read_at(Address address) {
    T value;
    std::memcpy(&value, pointer_to(address), sizeof value);
    return value;
}

template <typename T>
void write_at(Address address, T value) {
    std::memcpy(pointer_to(address), &value, sizeof value);
}

enum Access : uint8_t { kNoAccess = 0, kRead = 1, kWrite = 2, kReadWrite = kRead | kWrite };

/// One instruction of the module.
struct Site {
    FunctionId function = kNone;
    uint32_t instruction = 0;
};

/// Says what a piece of memory is for, so that a report can name it.
struct Block {
    enum class Kind : uint8_t { String, Global, Arguments, Functions, Frame, Heap, FreedHeap };

    Kind kind = Kind::Heap;
    uint32_t id = 0;  ///< Of the global, or of the frame's function.
    uint64_t size = 0;
    Site allocated;
    Site freed;
};
constexpr uint64_t kRedZone = sizeof(Block);
static_assert(kRedZone % 16 == 0, "blocks are aligned to 16");

/// A `Region` object is reused but never destroyed, so a remembered pointer to one is always safe to consult.
struct Region {
    enum class Kind : uint8_t { Anonymous, File, LargeBlock };

    Address begin = 0;
    /// Eight bytes may be read, or written, at any offset below these.
    uint64_t read_limit = 0;
    uint64_t write_limit = 0;
    Address end = 0;
    Access access = kNoAccess;
    Kind kind = Kind::Anonymous;
};

/// Zeroed address space whose pages cost nothing until they are touched.
class Reservation {
public:
    /// Takes less, down to `least`, if it cannot have `wanted`. Throws `std::bad_alloc` below that.
    Reservation(uint64_t wanted, uint64_t least);
    ~Reservation();
    Reservation(const Reservation&) = delete;
    Reservation& operator=(const Reservation&) = delete;

    Address begin() const { return begin_; }
    uint64_t size() const { return size_; }

private:
    Address begin_ = 0;
    uint64_t size_ = 0;
};

class Memory {
public:
    /// From this size on, a block is a region and needs no shadow.
    static constexpr uint64_t kLargeBlock = 64 << 10;

    Memory();
    ~Memory();
    Memory(const Memory&) = delete;
    Memory& operator=(const Memory&) = delete;

    /// The quick test for the arena. `Bits` is the unsigned type of the access's size.
    template <typename Bits>
    bool shadow_allows(Address address, Access access) const {
        const Bits wanted = static_cast<Bits>(0x0101010101010101U * access);
        return address - arena_ < arena_size_ && (read_at<Bits>(address + shadow_distance_) & wanted) == wanted;
    }
    /// The same for a few words, such as a struct.
    bool shadow_allows_short_range(Address address, uint64_t size, Access access) const {
        if (size < 8 || size > 128) return false;
        for (uint64_t offset = 0; offset + 8 < size; offset += 8) {
            if (!shadow_allows<uint64_t>(address + offset, access)) return false;
        }
        return shadow_allows<uint64_t>(address + size - 8, access);
    }
    /// How many of the `size` bytes at `address` the program may use before the first that it may not.
    uint64_t usable_bytes(Address address, uint64_t size, Access access);
    bool allows(Address address, uint64_t size, Access access) { return usable_bytes(address, size, access) == size; }

    /// Zeroed arena memory that is not yet accessible, or 0 if the arena is full. `capacity` is at least the size.
    Address add_small_block(const Block& block, uint64_t capacity);
    /// A zeroed region with a red zone on each side, or 0 if the kernel has no room.
    Address add_large_block(const Block& block, Access access);
    void remove_large_block(Address begin);
    /// Changes the access to a whole block, small or large.
    void set_block_access(Address begin, uint64_t size, Access access);
    void set_shadow(Address begin, uint64_t size, Access access) const {
        std::memset(pointer_to(begin + shadow_distance_), access, size);
    }
    /// Where the shadow of an address in the arena is.
    Address shadow_of(Address address) const { return address + shadow_distance_; }
    /// Lets the flush hook run even if the program has filled the arena.
    void release_spare_room() { spare_room_ = 0; }

    static Block& header_of(Address begin) { return *pointer_to<Block>(begin - kRedZone); }
    bool is_block_start(Address address);
    /// The start of the block that `address` is in or close to, or 0.
    Address block_near(Address address);

    Region* region_at(Address address);
    /// The regions that overlap a range, in order.
    std::vector<Region*> regions_in(Address begin, Address end);
    size_t region_count() const { return regions_.size(); }
    void add_region(Address begin, Address end, Access access, Region::Kind kind);
    /// Forgets a range, splitting the regions at its edges, and says how many bytes that was. It unmaps nothing.
    uint64_t remove_regions(Address begin, Address end);
    /// To be called when a file may have shrunk, since touching a mapped page beyond its end would kill this process.
    void distrust_file_lengths();
    bool overlaps_block(Address begin, Address end);

    /// What a load or store remembers before it has run.
    static constexpr Region kNoRegion{};

private:
    static constexpr uint8_t kHeaderMark = 4;  ///< The shadow of a header's first byte.

    bool in_arena(Address address) const { return address - arena_ < arena_size_; }
    bool has_header_at(Address address) const { return read_at<uint8_t>(address + shadow_distance_) == kHeaderMark; }
    Address arena_block_near(Address address) const;
    uint64_t usable_in_arena(Address address, uint64_t size, Access access) const;

    Reservation arena_and_shadow_;
    Address arena_;
    uint64_t arena_size_;
    uint64_t shadow_distance_;
    uint64_t arena_used_ = 0;
    uint64_t spare_room_ = 1 << 20;

    std::map<Address, Region*> regions_;  // By their ends.
    std::deque<Region> region_store_;
    std::vector<Region*> unused_regions_;
    std::array<Region*, 256> recent_regions_{};  // By page number.
    std::vector<Region*> trusted_files_;         // File mappings whose limits rest on the file's length as last seen.
};

}  // namespace tenon::interpreter
