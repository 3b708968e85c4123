// Maps from small numbers to types, as persistent binary trees: an update gives a new map that shares all but one path
// with the old one. So a state for each of 100,000 blocks, over 100,000 slots, costs only what differs between them.
//
// A node is one 64-bit word. A leaf holds sixteen types of four bits each, and an inner node the indices of its two
// children. Zero means "all void" at any height, and a map of up to sixteen keys needs no storage at all.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "vm_ir/type.h"

namespace tenon::verification {

class TypeMaps {
public:
    using Map = uint64_t;
    static constexpr Map kEmpty = 0;

    /// Forgets every map. Keys from now on are below `key_count`.
    void reset(size_t key_count);

    Type get(Map map, uint32_t key) const;
    Map with(Map map, uint32_t key, Type type) { return with(map, key, type, height_); }
    /// Makes `key` and all keys above it void.
    Map cut(Map map, uint32_t key) { return cut(map, key, height_); }
    /// Keeps what both agree on. The result equals `left` as a word if it does as a map.
    Map meet(Map left, Map right) { return meet(left, right, height_); }

private:
    struct KnownMeet {
        uint32_t left = 0;
        uint32_t right = 0;
        uint32_t result = 0;
    };

    Map with(Map node, uint32_t key, Type type, unsigned height);
    Map cut(Map node, uint32_t key, unsigned height);
    Map meet(Map left, Map right, unsigned height);
    uint32_t meet_children(uint32_t left, uint32_t right, unsigned height);
    uint32_t store(Map node, uint32_t old_index);

    unsigned height_ = 0;
    std::vector<Map> nodes_;
    /// Two paths that differ widely may join many times, as the arms of a long else-if chain do.
    std::vector<KnownMeet> known_meets_;
};

}  // namespace tenon::verification
