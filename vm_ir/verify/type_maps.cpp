// The recursion here goes no deeper than the height of the trees, which is at most 20.
#include "vm_ir/verify/type_maps.h"

namespace tenon::verification {
namespace {

constexpr uint32_t kKeysInLeaf = 16;
static_assert(kTypeCount <= 16, "a type must fit in four bits");

unsigned shift_in_leaf(uint32_t key) { return key % kKeysInLeaf * 4; }
bool is_in_high_child(uint32_t key, unsigned height) { return (key / kKeysInLeaf >> (height - 1) & 1) != 0; }

uint32_t low(uint64_t node) { return static_cast<uint32_t>(node); }
uint32_t high(uint64_t node) { return static_cast<uint32_t>(node >> 32); }
uint64_t join(uint32_t low_child, uint32_t high_child) { return uint64_t{high_child} << 32 | low_child; }

uint64_t meet_leaves(uint64_t left, uint64_t right) {
    uint64_t differing = left ^ right;
    differing |= differing >> 2;
    differing |= differing >> 1;
    return left & ~((differing & 0x1111111111111111) * 15);
}

}  // namespace

void TypeMaps::reset(size_t key_count) {
    height_ = 0;
    while (size_t{kKeysInLeaf} << height_ < key_count) ++height_;
    nodes_.assign(1, kEmpty);
    known_meets_.assign(size_t{8} << height_, {});
}

uint32_t TypeMaps::store(Map node, uint32_t old_index) {
    if (node == nodes_[old_index]) return old_index;
    if (node == kEmpty) return 0;
    nodes_.push_back(node);
    return static_cast<uint32_t>(nodes_.size() - 1);
}

Type TypeMaps::get(Map map, uint32_t key) const {
    for (unsigned height = height_; height > 0; --height) {
        map = nodes_[is_in_high_child(key, height) ? high(map) : low(map)];
    }
    return static_cast<Type>(map >> shift_in_leaf(key) & 15);
}

TypeMaps::Map TypeMaps::with(Map node, uint32_t key, Type type, unsigned height) {
    if (height == 0) return (node & ~(Map{15} << shift_in_leaf(key))) | static_cast<Map>(type) << shift_in_leaf(key);
    const auto update = [&](uint32_t child) { return store(with(nodes_[child], key, type, height - 1), child); };
    return is_in_high_child(key, height) ? join(low(node), update(high(node))) : join(update(low(node)), high(node));
}

TypeMaps::Map TypeMaps::cut(Map node, uint32_t key, unsigned height) {
    if (height == 0 || node == kEmpty) return node & ((Map{1} << shift_in_leaf(key)) - 1);
    const auto update = [&](uint32_t child) { return store(cut(nodes_[child], key, height - 1), child); };
    return is_in_high_child(key, height) ? join(low(node), update(high(node))) : join(update(low(node)), 0);
}

TypeMaps::Map TypeMaps::meet(Map left, Map right, unsigned height) {
    if (height == 0) return meet_leaves(left, right);
    const uint32_t low_child = meet_children(low(left), low(right), height - 1);
    return join(low_child, meet_children(high(left), high(right), height - 1));
}

uint32_t TypeMaps::meet_children(uint32_t left, uint32_t right, unsigned height) {
    if (left == right) return left;
    if (left == 0 || right == 0) return 0;
    KnownMeet& known = known_meets_[(join(left, right) * 0x9e3779b97f4a7c15 >> 40) & (known_meets_.size() - 1)];
    if (known.left == left && known.right == right) return known.result;

    const Map node = meet(nodes_[left], nodes_[right], height);
    known = {left, right, store(node, node == nodes_[left] ? left : right)};
    return known.result;
}

}  // namespace tenon::verification
