#include "vm_ir/ssa/memory.h"

#include "vm_ir/ssa/fold.h"

namespace tenon::ssa {

PointerRoots::PointerRoots(const Graph& graph) : graph_(graph) {}

ValueId PointerRoots::operator[](ValueId value) const {
    const auto is_derived = [&](ValueId pointer) {
        return graph_[pointer].op == Op::Offset || graph_[pointer].op == Op::Forward;
    };
    if (!is_derived(value)) return value;
    if (roots_.size() < graph_.value_count()) roots_.resize(graph_.value_count() * 5 / 4, kNone);
    ValueId known = value;
    while (is_derived(known) && roots_[known] == kNone) known = graph_[known].args[0];
    const ValueId root = is_derived(known) ? roots_[known] : known;
    for (; value != known; value = graph_[value].args[0]) roots_[value] = root;
    return root;
}

MemoryModel::MemoryModel(Unit& unit)
    : unit_(unit), graph_(unit.graph), roots_(graph_), escapes_(graph_.objects.size()) {
    if (graph_.objects.empty()) return;
    for (BlockId block = 0; block < graph_.block_count(); ++block) {
        for (const ValueId value : graph_.nodes(block)) {
            const Node& node = graph_[value];
            for (uint32_t index = 0; index < node.args.size(); ++index) {
                const Node& root = graph_[roots_[node.args[index]]];
                if (root.op == Op::ObjectAddress && lets_pointer_escape(node, index)) escapes_[root.immediate] = true;
            }
        }
    }
}

Access MemoryModel::access_of(const Node& node, uint32_t argument) const {
    Access access{graph_.resolve(node.args[argument])};
    access.root = roots_[access.address];
    access.region = argument == 0 ? node.region : node.source_region;
    if (node.op == Op::Load || node.op == Op::Store) {
        access.offset = node.immediate;
        access.size = size_of(node.type);
    } else if (const auto size = graph_.integer_of(node.args[2]); size && *size > 0 && fits_in_32_bits(*size)) {
        access.size = static_cast<uint32_t>(*size);
    }
    if (const Node& address = graph_[access.address]; address.op == Op::Offset) {
        if (const auto distance = graph_.integer_of(address.args[1]); distance && fits_in_32_bits(*distance)) {
            access.offset += *distance;
            access.address = graph_.resolve(address.args[0]);
        }
    }
    return access;
}

uint64_t MemoryModel::object_size(ValueId root) const {
    const Node& node = graph_[root];
    switch (node.op) {
    case Op::GlobalAddress: return unit_.module().globals[node.immediate].size;
    case Op::StringAddress: return unit_.module().strings[node.immediate].size() + 1;
    case Op::ObjectAddress: return graph_.objects[node.immediate].size;
    default: return 0;
    }
}

bool MemoryModel::is_local(const Access& access) const {
    return graph_[access.root].op == Op::ObjectAddress && !escapes_[graph_[access.root].immediate];
}

bool MemoryModel::any_object_escapes() const {
    return std::find(escapes_.begin(), escapes_.end(), true) != escapes_.end();
}

// Indexing an array or a struct stays inside it. A program that moves the address of a plain variable can only be
// heading for another one, having measured the distance.
bool MemoryModel::stays_in_its_object(const Access& access) const {
    const uint64_t size = object_size(access.root);
    return size > 8 || (size > 0 && access.address == access.root);
}

bool MemoryModel::may_overlap(const Access& first, const Access& second) const {
    if (first.region != second.region) return false;
    if (first.address == second.address) {
        const auto ends_before = [](const Access& low, const Access& high) {
            return low.size != 0 && low.offset + low.size <= high.offset;
        };
        return !ends_before(first, second) && !ends_before(second, first);
    }
    if (first.root == second.root) return true;
    return !is_local(first) && !is_local(second) && !(stays_in_its_object(first) && stays_in_its_object(second));
}

bool MemoryModel::may_write(const Node& node, const Access& access) const {
    if (!may_write_memory(node.op) || (is_read_only(access) && stays_in_its_object(access))) return false;
    if (writes_first_argument(node.op)) return may_overlap(access_of(node), access);
    return !is_local(access) &&
           (unit_.program.effects_of(graph_.function, node).writes & region_bit(access.region)) != 0;
}

bool MemoryModel::may_read(const Node& node, const Access& access) const {
    if (node.op == Op::Load) return may_overlap(access_of(node), access);
    if (node.op == Op::CopyMemory) return may_overlap(access_of(node, 1), access);
    if (!has_unseen_effects(node.op) || is_local(access)) return false;
    return (unit_.program.effects_of(graph_.function, node).reads & region_bit(access.region)) != 0;
}

bool MemoryModel::is_always_valid(const Access& access) const {
    return access.size != 0 && access.offset >= 0 &&
           static_cast<uint64_t>(access.offset) + access.size <= object_size(access.address);
}

bool MemoryModel::is_read_only(const Access& access) const {
    const Node& root = graph_[access.root];
    return root.op == Op::StringAddress ||
           (root.op == Op::GlobalAddress && unit_.program.globals[root.immediate].is_never_written);
}

bool MemoryModel::is_visible_after_trap(const Access& access) const {
    if (is_local(access)) return false;
    if ((unit_.program.read_after_trap & region_bit(access.region)) != 0) return true;
    return access.region == kSharedRegion && object_size(access.root) == 0;
}

}  // namespace tenon::ssa
