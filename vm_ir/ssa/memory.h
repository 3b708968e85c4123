// Alias analysis: which accesses may touch the same bytes.
//
// Types say nothing, since any pointer may alias any other. What tells accesses apart is their region, the object that
// their address was derived from, and constant offsets from one address.
#pragma once

#include <vector>

#include "vm_ir/ssa/program.h"

namespace tenon::ssa {

constexpr bool writes_first_argument(Op op) { return op >= Op::Store && op <= Op::FillMemory; }
/// Whether the node runs code that the graph does not show.
constexpr bool has_unseen_effects(Op op) { return (op >= Op::Call && op <= Op::Syscall) || op == Op::Breakpoint; }
constexpr bool may_write_memory(Op op) { return writes_first_argument(op) || has_unseen_effects(op); }
constexpr bool touches_memory(Op op) { return op == Op::Load || may_write_memory(op); }

/// Whether the node reads or writes the memory that this argument points to.
inline bool is_accessed_through(const Node& node, uint32_t argument) {
    return argument == 0 ? node.op >= Op::Load && node.op <= Op::FillMemory
                         : argument == 1 && node.op == Op::CopyMemory;
}

/// Whether, after the node, the pointer in this argument may be somewhere that `PointerRoots` does not follow.
inline bool lets_pointer_escape(const Node& node, uint32_t argument) {
    return !is_accessed_through(node, argument) && !(node.op == Op::Offset && argument == 0);
}

/// For each value, the one that it is a chain of `Offset`s from.
class PointerRoots {
public:
    explicit PointerRoots(const Graph& graph);
    ValueId operator[](ValueId value) const;

private:
    const Graph& graph_;
    mutable std::vector<ValueId> roots_;
};

/// The bytes from `address + offset` on.
struct Access {
    ValueId address = kNone;
    ValueId root = kNone;
    int64_t offset = 0;
    uint32_t size = 0;  ///< 0 if unknown.
    Region region = kSharedRegion;

    bool is_same_as(const Access& other) const {
        return address == other.address && offset == other.offset && size == other.size;
    }
};

class MemoryModel {
public:
    explicit MemoryModel(Unit& unit);

    Access access_of(const Node& node, uint32_t argument = 0) const;
    bool may_overlap(const Access& first, const Access& second) const;
    bool may_write(const Node& node, const Access& access) const;
    bool may_read(const Node& node, const Access& access) const;

    /// Whether the bytes lie inside an object that exists for the whole call, so that reading them cannot fault.
    bool is_always_valid(const Access& access) const;
    bool is_read_only(const Access& access) const;
    /// Whether the flush hook, or another process, could tell the difference if the program trapped before a store.
    bool is_visible_after_trap(const Access& access) const;
    bool any_object_escapes() const;

private:
    uint64_t object_size(ValueId root) const;
    bool is_local(const Access& access) const;
    bool stays_in_its_object(const Access& access) const;

    Unit& unit_;
    Graph& graph_;
    PointerRoots roots_;
    std::vector<bool> escapes_;
};

}  // namespace tenon::ssa
