// One function in SSA form: nodes, linked into blocks, which edges join.
//
// There are no use lists. `replace` leaves a forwarding node behind, and `apply_replacements` updates every argument
// in one sweep, which the pipeline does after each pass. Inside a pass, `resolve` follows the forwarding.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "vm_ir/condition.h"
#include "vm_ir/module.h"
#include "vm_ir/ssa/containers.h"
#include "vm_ir/ssa/op.h"
#include "vm_ir/support/index_table.h"

namespace tenon::ssa {

using ValueId = uint32_t;
using BlockId = uint32_t;
using Arguments = SmallVector<ValueId, 2>;

constexpr BlockId kEntryBlock = 0;

/// Memory falls into regions, and accesses to different regions never overlap. Whatever a pointer of the program can
/// reach is in the shared one. The others hold globals and captured variables whose address is never passed on.
using Region = uint8_t;
constexpr Region kSharedRegion = 0;
constexpr unsigned kRegionCount = 64;

/// The frame IR instruction that a node came from.
struct Origin {
    uint32_t instruction = kNone;
    uint32_t site = kNone;  ///< Index into `Graph::inline_sites`, or none for the function's own code.
};

struct InlineSite {
    FunctionId callee = kNone;
    Origin call;
};

struct Node {
    Op op = Op::Forward;
    Type type = Type::I64;
    Condition condition = Condition::Eq;
    bool is_float = false;
    Region region = kSharedRegion;         ///< Of the address in the first argument.
    Region source_region = kSharedRegion;  ///< Of what `CopyMemory` reads.
    BlockId block = kNone;
    ValueId previous = kNone;
    ValueId next = kNone;
    Origin origin;
    Arguments args;
    int64_t immediate = 0;
};
static_assert(sizeof(Node) == 48, "nodes are most of the optimiser's memory");

inline bool gives_value(const Node& node) {
    return node.op <= Op::Load || (node.op >= Op::Call && node.op <= Op::Syscall && node.type != Type::Void);
}

/// One end of an edge: the block at the other end, and the edge's index in that block's opposite list.
struct Edge {
    BlockId block;
    uint32_t index;
};

/// Phis come first and a terminator last. No two edges join the same pair of blocks, and none leads to the entry.
struct Block {
    ValueId first = kNone;
    ValueId last = kNone;
    SmallVector<Edge, 2> predecessors;
    SmallVector<Edge, 2> successors;
};

struct StackObject {
    uint32_t size = 0;
    uint32_t alignment = 8;
};

class Graph {
public:
    /// Walks a block, or just its phis. The current node may be removed or moved meanwhile.
    struct NodeRange {
        const Graph* graph;
        bool phis_only;
        ValueId current = kNone;
        ValueId upcoming = kNone;

        NodeRange begin() const { return *this; }
        std::nullptr_t end() const { return nullptr; }
        ValueId operator*() const { return current; }
        bool operator!=(std::nullptr_t) const { return current != kNone; }
        void operator++() {
            current = upcoming;
            if (current == kNone) return;
            const Node& node = (*graph)[current];
            upcoming = node.next;
            if (phis_only && node.op != Op::Phi) current = kNone;
        }
    };

    FunctionId function = kNone;
    std::vector<StackObject> objects;
    std::vector<InlineSite> inline_sites;
    /// For each index of a `Switch`, which successor it takes. The last entry is for every other index.
    std::vector<std::vector<uint32_t>> switch_tables;

    Node& operator[](ValueId value) { return nodes_[value]; }
    const Node& operator[](ValueId value) const { return nodes_[value]; }
    Block& block(BlockId id) { return blocks_[id]; }
    const Block& block(BlockId id) const { return blocks_[id]; }
    Node& terminator(BlockId id) { return nodes_[blocks_[id].last]; }
    const Node& terminator(BlockId id) const { return nodes_[blocks_[id].last]; }
    BlockId successor(BlockId id, uint32_t index = 0) const { return blocks_[id].successors[index].block; }
    uint32_t value_count() const { return nodes_.size(); }
    /// How many of the values are neither leaves nor in a block.
    uint32_t dead_count() const { return value_count() - placed_count_ - leaves_.size(); }
    uint32_t block_count() const { return blocks_.size(); }
    NodeRange nodes(BlockId id) const { return range(id, false); }
    NodeRange phis(BlockId id) const { return range(id, true); }
    ValueId first_after_phis(BlockId id) const;

    ValueId leaf(Op op, int64_t immediate);
    const IndexTable& leaves() const { return leaves_; }
    ValueId integer(int64_t value) { return leaf(Op::Integer, value); }
    ValueId zero(bool is_float) { return leaf(is_float ? Op::Float : Op::Integer, 0); }
    std::optional<int64_t> integer_of(ValueId value) const {
        return nodes_[value].op == Op::Integer ? std::optional(nodes_[value].immediate) : std::nullopt;
    }

    /// A node that is in no block yet.
    ValueId create(Op op, Arguments args = {}, Type type = Type::I64, int64_t immediate = 0);
    ValueId create_like(const Node& model);
    /// A new node just before `position`, with the same origin.
    ValueId create_before(ValueId position, Op op, Arguments args, Type type = Type::I64, int64_t immediate = 0);
    /// A phi without arguments.
    ValueId create_phi(BlockId id, bool is_float);

    void append(BlockId id, ValueId value);
    void insert_before(ValueId position, ValueId value);
    void move_before(ValueId position, ValueId value);
    void remove(ValueId value);
    /// Moves `from` and the nodes after it, and their block's successors, to the end of `to`, which has none.
    void move_tail(ValueId from, BlockId to);

    void replace(ValueId value, ValueId replacement);
    ValueId resolve(ValueId value) { return nodes_[value].op == Op::Forward ? follow_forwarding(value) : value; }
    void resolve_arguments(Node& node) {
        for (ValueId& argument : node.args) argument = resolve(argument);
    }
    void apply_replacements();

    BlockId add_block();
    /// Whoever adds an edge to a block with phis gives each of them its argument.
    void add_edge(BlockId from, BlockId to);
    void jump(BlockId from, BlockId to);
    /// The last successor takes the place of the removed one.
    void remove_edge(BlockId from, uint32_t index);
    /// Makes an edge lead elsewhere, keeping its place among the successors.
    void redirect_edge(BlockId from, uint32_t index, BlockId to);
    /// Puts a new, empty block on an edge.
    BlockId split_edge(BlockId from, uint32_t index);
    /// Turns the block's terminator into a jump to one of its successors.
    void keep_only_successor(BlockId id, uint32_t index);
    void remove_successors(BlockId id);
    bool has_edge(BlockId from, BlockId to) const;
    /// Drops an unreachable block's nodes and outgoing edges.
    void erase_block(BlockId id);
    /// Changes whenever an edge does.
    uint32_t shape_version() const { return shape_version_; }

    /// Drops the dead nodes, and numbers the blocks and their nodes as in `order`, which lists every block that has
    /// nodes. Replacements must have been applied.
    void compact(std::span<const BlockId> order);
    /// Whether the blocks are still as `compact` left them, and no node has died since.
    bool is_compact() const { return compact_version_ == shape_version_ && dead_count() == 0; }

private:
    NodeRange range(BlockId id, bool phis_only) const {
        NodeRange nodes{this, phis_only, kNone, blocks_[id].first};
        ++nodes;
        return nodes;
    }
    static uint64_t leaf_key(Op op, int64_t immediate) {
        return static_cast<uint64_t>(immediate) ^ static_cast<uint64_t>(op) << 29;
    }
    /// Makes the table of leaves afresh, and keeps only the stack objects that have one.
    void index_leaves_from(ValueId first);
    ValueId follow_forwarding(ValueId value);
    void remove_predecessor(Edge end);

    StableVector<Node, 8> nodes_;
    StableVector<Block, 4> blocks_;
    IndexTable leaves_;
    uint32_t shape_version_ = 0;
    uint32_t compact_version_ = kNone;
    uint32_t placed_count_ = 0;
    std::vector<bool> is_replaced_;  // Spares `apply_replacements` a look at each argument's node.
    bool has_replacements_ = false;
};

}  // namespace tenon::ssa
