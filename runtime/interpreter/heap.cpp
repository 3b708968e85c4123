#include "runtime/interpreter/heap.h"

#include <sys/mman.h>

#include <algorithm>
#include <bit>

namespace tenon::interpreter {
namespace {

constexpr uint64_t kSmallQuarantineBytes = 4 << 20;
constexpr uint64_t kLargeQuarantineBytes = 128 << 20;  // Of address space only: the pages go back at once.

/// Four capacities for each doubling, so that a block suits many sizes and wastes at most a fifth of itself.
uint64_t capacity_for(uint64_t size) { return round_up(size, std::max<uint64_t>(16, std::bit_floor(size) / 4)); }

}  // namespace

Address Heap::allocate(uint64_t size, Site site) {
    const Block header{.kind = Block::Kind::Heap, .size = size, .allocated = site};
    const Address block = size < Memory::kLargeBlock ? allocate_small(header) : allocate_large(header);
    if (block != 0) live_bytes_ += size + kRedZone;
    return block;
}

Address Heap::allocate_small(const Block& header) {
    const uint64_t capacity = capacity_for(header.size);
    if (capacity / 16 >= reusable_.size()) reusable_.resize(capacity / 16 + 1);
    std::vector<Address>& reusable = reusable_[capacity / 16];
    Address block = 0;
    if (reusable.empty()) {
        block = memory_.add_small_block(header, capacity);
        if (block == 0) return 0;
    } else {
        block = reusable.back();
        reusable.pop_back();
        Memory::header_of(block) = header;
        std::memset(pointer_to(block), 0, header.size);
    }
    memory_.set_shadow(block, header.size, kReadWrite);
    return block;
}

Address Heap::allocate_large(const Block& header) {
    if (const Address block = memory_.add_large_block(header, kReadWrite)) return block;
    while (!large_.blocks.empty()) release_oldest(large_);
    return memory_.add_large_block(header, kReadWrite);
}

bool Heap::is_live_block(Address address) {
    return memory_.is_block_start(address) && Memory::header_of(address).kind == Block::Kind::Heap;
}

void Heap::free(Address block, Site site) {
    Block& header = Memory::header_of(block);
    header.kind = Block::Kind::FreedHeap;
    header.freed = site;
    memory_.set_block_access(block, header.size, kNoAccess);
    live_bytes_ -= header.size + kRedZone;

    const bool is_large = header.size >= Memory::kLargeBlock;
    if (is_large) madvise(pointer_to(block), header.size, MADV_DONTNEED);
    Quarantine& quarantine = is_large ? large_ : small_;
    while (quarantine.bytes > (is_large ? kLargeQuarantineBytes : kSmallQuarantineBytes)) release_oldest(quarantine);
    quarantine.blocks.push_back(block);
    quarantine.bytes += header.size + kRedZone;
}

void Heap::release_oldest(Quarantine& quarantine) {
    const Address block = quarantine.blocks.front();
    const uint64_t size = Memory::header_of(block).size;
    quarantine.blocks.pop_front();
    quarantine.bytes -= size + kRedZone;
    if (size < Memory::kLargeBlock) {
        reusable_[capacity_for(size) / 16].push_back(block);
    } else {
        memory_.remove_large_block(block);
    }
}

}  // namespace tenon::interpreter
