// The blocks of `guarded_alloc`. Each is accessible to its last byte and no further. A freed block waits in a
// quarantine, where any use of it is caught, until enough others have been freed; then its memory is used again.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "runtime/interpreter/memory.h"

namespace tenon::interpreter {

class Heap {
public:
    explicit Heap(Memory& memory) : memory_(memory) {}

    /// Zeroed and aligned to 16, or 0 if there is no room.
    Address allocate(uint64_t size, Site site);
    bool is_live_block(Address address);
    /// `block` must be live.
    void free(Address block, Site site);
    uint64_t live_bytes() const { return live_bytes_; }

private:
    struct Quarantine {
        std::deque<Address> blocks;
        uint64_t bytes = 0;
    };

    Address allocate_small(const Block& header);
    Address allocate_large(const Block& header);
    void release_oldest(Quarantine& quarantine);

    Memory& memory_;
    std::vector<std::vector<Address>> reusable_;  // By capacity, in units of 16 bytes.
    Quarantine small_;
    Quarantine large_;
    uint64_t live_bytes_ = 0;
};

}  // namespace tenon::interpreter
