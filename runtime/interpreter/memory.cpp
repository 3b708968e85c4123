// The slow, complete checks behind the quick ones in memory.h, and the bookkeeping of blocks and regions.
#include "runtime/interpreter/memory.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <new>

namespace tenon::interpreter {
namespace {

constexpr uint64_t kHugePage = 2 << 20;

/// Under `ulimit -v` the arena and its shadow leave most of the address space to the program's own mappings.
uint64_t wanted_arena_and_shadow() {
    constexpr uint64_t kMost = uint64_t{32} << 30;
    rlimit limit{};
    if (getrlimit(RLIMIT_AS, &limit) != 0) return kMost;
    return std::min<uint64_t>(kMost, limit.rlim_cur / 4);
}

Address map_zeroes(uint64_t size, int flags) {
    void* begin = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    return begin == MAP_FAILED ? 0 : address_of(begin);
}

/// A large block has a page before it, which ends with its header, and at least a page after it.
uint64_t large_block_span(uint64_t size) { return round_up(size, kPageSize) + 2 * kPageSize; }

/// The further apart blocks are, the larger the overrun that is caught. The first blocks, which are all that most
/// programs have, can afford more than the millionth.
uint64_t gap_after(uint64_t capacity, uint64_t arena_used) {
    constexpr uint64_t kRoomyPart = 1 << 20;
    return arena_used < kRoomyPart ? std::clamp<uint64_t>(capacity, 1024, kPageSize)
                                   : std::min(capacity / 4, kPageSize);
}

void set_limits(Region& region, uint64_t bytes) {
    const uint64_t limit = bytes < 8 ? 0 : bytes - 7;
    region.read_limit = (region.access & kRead) != 0 ? limit : 0;
    region.write_limit = (region.access & kWrite) != 0 ? limit : 0;
}

/// Has the kernel read the page for us: it copies a signal set in before it rejects the meaningless first argument.
bool file_reaches(Address page) { return syscall(SYS_rt_sigprocmask, -1, page, nullptr, 8) != 0 && errno != EFAULT; }

/// Where a file mapping stops being backed by the file, looking no further than `wanted_end`.
Address backed_end(Region& region, Address wanted_end) {
    if (wanted_end <= region.begin + region.read_limit) return wanted_end;
    Address low = region.begin;
    Address high = round_up(wanted_end, kPageSize);
    if (file_reaches(high - kPageSize)) low = high;
    while (low < high) {
        const Address middle = (low + (high - low) / 2) & ~(kPageSize - 1);
        if (file_reaches(middle)) {
            low = middle + kPageSize;
        } else {
            high = middle;
        }
    }
    set_limits(region, low - region.begin);
    return std::min(low, wanted_end);
}

}  // namespace

Reservation::Reservation(uint64_t wanted, uint64_t least) {
    for (uint64_t size = std::max(wanted, least); size >= least && begin_ == 0; size /= 2) {
        size_ = round_up(size, kPageSize);
        begin_ = map_zeroes(size_, MAP_NORESERVE);
    }
    if (begin_ == 0) throw std::bad_alloc();
    // A small program stays within the first small pages; a big one is spared most of its page faults.
    if (size_ > kHugePage) madvise(pointer_to(begin_ + kHugePage), size_ - kHugePage, MADV_HUGEPAGE);
}

Reservation::~Reservation() { munmap(pointer_to(begin_), size_); }

Memory::Memory()
    : arena_and_shadow_(wanted_arena_and_shadow(), 8 << 20),
      arena_(arena_and_shadow_.begin()),
      arena_size_(arena_and_shadow_.size() / 2 - kPageSize),
      // Not a multiple of the page size, so that a byte and its shadow do not compete for a place in the cache.
      shadow_distance_(arena_size_ + kPageSize / 2) {
    madvise(pointer_to((arena_ + arena_size_) & ~(kPageSize - 1)), kHugePage, MADV_NOHUGEPAGE);
}

Memory::~Memory() {
    for (const auto& [end, region] : regions_) {
        if (region->kind == Region::Kind::LargeBlock) {
            munmap(pointer_to(region->begin - kPageSize), large_block_span(end - region->begin));
        } else {
            munmap(pointer_to(region->begin), end - region->begin);
        }
    }
}

uint64_t Memory::usable_in_arena(Address address, uint64_t size, Access access) const {
    size = std::min(size, arena_ + arena_size_ - address);
    uint64_t done = 0;
    while (done + 8 <= size && shadow_allows<uint64_t>(address + done, access)) done += 8;
    while (done < size && shadow_allows<uint8_t>(address + done, access)) ++done;
    return done;
}

uint64_t Memory::usable_bytes(Address address, uint64_t size, Access access) {
    if (in_arena(address)) return usable_in_arena(address, size, access);
    uint64_t done = 0;
    while (done < size) {
        Region* region = region_at(address + done);
        if (region == nullptr || (region->access & access) != access) break;
        const Address begin = address + done;
        const Address end = begin + std::min(size - done, region->end - begin);
        if (region->kind == Region::Kind::File) {
            if (region->read_limit == 0) trusted_files_.push_back(region);
            const Address backed = backed_end(*region, end);
            if (backed < end) return std::max(backed, begin) - address;
        }
        done = end - address;
    }
    return done;
}

Address Memory::add_small_block(const Block& block, uint64_t capacity) {
    const uint64_t span = kRedZone + round_up(capacity + gap_after(capacity, arena_used_), 16);
    if (arena_used_ + span + spare_room_ + kRedZone > arena_size_) return 0;
    const Address header = arena_ + arena_used_;
    arena_used_ += span;
    new (pointer_to(header)) Block(block);
    write_at(header + shadow_distance_, kHeaderMark);
    return header + kRedZone;
}

Address Memory::add_large_block(const Block& block, Access access) {
    if (block.size >> 47 != 0) return 0;
    const Address mapping = map_zeroes(large_block_span(block.size), 0);
    if (mapping == 0) return 0;
    const Address begin = mapping + kPageSize;
    new (&header_of(begin)) Block(block);
    add_region(begin, begin + block.size, access, Region::Kind::LargeBlock);
    return begin;
}

void Memory::remove_large_block(Address begin) {
    const uint64_t size = header_of(begin).size;
    remove_regions(begin, begin + size);
    munmap(pointer_to(begin - kPageSize), large_block_span(size));
}

void Memory::set_block_access(Address begin, uint64_t size, Access access) {
    if (in_arena(begin)) return set_shadow(begin, size, access);
    Region& region = *region_at(begin);
    region.access = access;
    set_limits(region, size);
}

bool Memory::is_block_start(Address address) {
    if (in_arena(address - kRedZone)) return has_header_at(address - kRedZone);
    const Region* region = region_at(address);
    return region != nullptr && region->kind == Region::Kind::LargeBlock && region->begin == address;
}

Address Memory::block_near(Address address) {
    if (in_arena(address)) return arena_block_near(address);
    if (address < kPageSize || address >> 47 != 0) return 0;
    for (const Region* region : regions_in(address - kPageSize, address + kPageSize)) {
        if (region->kind == Region::Kind::LargeBlock) return region->begin;
    }
    return 0;
}

/// An address between two blocks belongs to the nearer.
Address Memory::arena_block_near(Address address) const {
    if (address > arena_ + arena_used_ + kPageSize) return 0;
    Address header = address;
    while (header > arena_ && !has_header_at(header)) --header;
    if (!has_header_at(header)) return 0;
    const Address before = header + kRedZone;
    const Address end = before + header_of(before).size;
    if (address < end) return before;
    for (header = address; header + kRedZone - address < address - end && in_arena(header); ++header) {
        if (has_header_at(header)) return header + kRedZone;
    }
    return before;
}

Region* Memory::region_at(Address address) {
    Region*& recent = recent_regions_[address / kPageSize % recent_regions_.size()];
    if (recent != nullptr && address >= recent->begin && address < recent->end) return recent;
    const auto found = regions_.upper_bound(address);
    if (found == regions_.end() || address < found->second->begin) return nullptr;
    recent = found->second;
    return recent;
}

std::vector<Region*> Memory::regions_in(Address begin, Address end) {
    std::vector<Region*> found;
    for (auto next = regions_.upper_bound(begin); next != regions_.end() && next->second->begin < end; ++next) {
        found.push_back(next->second);
    }
    return found;
}

void Memory::add_region(Address begin, Address end, Access access, Region::Kind kind) {
    if (unused_regions_.empty()) unused_regions_.push_back(&region_store_.emplace_back());
    Region* region = unused_regions_.back();
    unused_regions_.pop_back();
    *region = {.begin = begin, .end = end, .access = access, .kind = kind};
    if (kind != Region::Kind::File) set_limits(*region, end - begin);
    regions_.emplace(end, region);
}

uint64_t Memory::remove_regions(Address begin, Address end) {
    uint64_t removed = 0;
    for (Region* region : regions_in(begin, end)) {
        const Region old = *region;
        regions_.erase(old.end);
        *region = {};
        unused_regions_.push_back(region);
        if (old.begin < begin) add_region(old.begin, begin, old.access, old.kind);
        if (end < old.end) add_region(end, old.end, old.access, old.kind);
        removed += std::min(end, old.end) - std::max(begin, old.begin);
    }
    return removed;
}

void Memory::distrust_file_lengths() {
    for (Region* region : trusted_files_) {
        if (region->kind == Region::Kind::File) set_limits(*region, 0);
    }
    trusted_files_.clear();
}

bool Memory::overlaps_block(Address begin, Address end) {
    if (begin < arena_ + arena_and_shadow_.size() && arena_ < end) return true;
    const std::vector<Region*> regions = regions_in(begin, end);
    return std::any_of(regions.begin(), regions.end(),
                       [](const Region* region) { return region->kind == Region::Kind::LargeBlock; });
}

}  // namespace tenon::interpreter
