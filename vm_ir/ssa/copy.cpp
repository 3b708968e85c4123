#include "vm_ir/ssa/copy.h"

namespace tenon::ssa {
namespace {

class BodyCopier {
public:
    BodyCopier(const Graph& source, Graph& target, ValueId call)
        : source_(source),
          target_(target),
          call_(call),
          values_(source.value_count(), kNone),
          blocks_(source.block_count(), kNone) {}

    BlockId run(std::span<const BlockId> blocks) {
        copy_inline_sites();
        for (const BlockId block : blocks) blocks_[block] = target_.add_block();
        for (const BlockId block : blocks) copy_block(block);
        // Only now does every value that a phi mentions have its copy.
        for (const BlockId block : blocks) {
            for (const ValueId value : target_.nodes(blocks_[block])) {
                for (ValueId& argument : target_[value].args) argument = copy_of(argument);
            }
        }
        return blocks_[blocks[0]];
    }

private:
    void copy_inline_sites() {
        if (call_ != kNone) {
            own_site_ = static_cast<uint32_t>(target_.inline_sites.size());
            target_.inline_sites.push_back({source_.function, target_[call_].origin});
        }
        first_site_ = static_cast<uint32_t>(target_.inline_sites.size());
        for (const InlineSite& site : source_.inline_sites)
            target_.inline_sites.push_back({site.callee, moved(site.call)});
    }

    Origin moved(Origin origin) const {
        return {origin.instruction, origin.site == kNone ? own_site_ : origin.site + first_site_};
    }

    void copy_block(BlockId block) {
        for (const ValueId value : source_.nodes(block)) {
            const Node& node = source_[value];
            if (node.op == Op::Parameter && call_ != kNone) {
                values_[value] = target_[call_].args[static_cast<uint32_t>(node.immediate)];
                continue;
            }
            const ValueId copy = values_[value] = target_.create_like(node);
            target_[copy].origin = moved(node.origin);
            target_.append(blocks_[block], copy);
            if (node.op == Op::Switch) {
                target_[copy].immediate = std::ssize(target_.switch_tables);
                target_.switch_tables.push_back(source_.switch_tables[node.immediate]);
            }
        }
        Block& copy = target_.block(blocks_[block]);
        for (const Edge edge : source_.block(block).predecessors)
            copy.predecessors.push_back({blocks_[edge.block], edge.index});
        for (const Edge edge : source_.block(block).successors)
            copy.successors.push_back({blocks_[edge.block], edge.index});
    }

    // Leaves are copied when first used, so stack objects that nothing mentions are left behind.
    ValueId copy_of(ValueId value) {
        if (values_[value] != kNone) return values_[value];
        const Node& leaf = source_[value];
        if (leaf.op != Op::ObjectAddress) return values_[value] = target_.leaf(leaf.op, leaf.immediate);
        target_.objects.push_back(source_.objects[leaf.immediate]);
        return values_[value] = target_.leaf(Op::ObjectAddress, std::ssize(target_.objects) - 1);
    }

    const Graph& source_;
    Graph& target_;
    ValueId call_;
    std::vector<ValueId> values_;
    std::vector<BlockId> blocks_;
    uint32_t own_site_ = kNone;
    uint32_t first_site_ = 0;
};

}  // namespace

BlockId copy_body(const Graph& source, std::span<const BlockId> blocks, Graph& target, ValueId call) {
    return BodyCopier(source, target, call).run(blocks);
}

}  // namespace tenon::ssa
