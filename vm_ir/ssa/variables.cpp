#include "vm_ir/ssa/variables.h"

namespace tenon::ssa {
namespace {

/// For each block, the joins that it reaches without strictly dominating them.
ListTable<BlockId> dominance_frontiers(const Graph& graph, const ControlFlow& flow, int64_t& budget) {
    ListTable<BlockId> frontiers(graph.block_count());
    for (const BlockId join : flow.order) {
        if (graph.block(join).predecessors.size() < 2) continue;
        for (const Edge edge : graph.block(join).predecessors) {
            for (BlockId block = edge.block; block != flow.immediate_dominator(join);
                 block = flow.immediate_dominator(block)) {
                if (!frontiers[block].empty() && *frontiers[block] == join) break;
                if (--budget < 0) return frontiers;
                frontiers.add(block, join);
            }
        }
    }
    return frontiers;
}

}  // namespace

VariableId Variables::add(bool is_float) {
    variables_.push_back({.is_float = is_float});
    return static_cast<VariableId>(variables_.size() - 1);
}

ValueId Variables::read(BlockId block, VariableId variable) {
    Variable& state = variables_[variable];
    if (state.current_block != block) {
        state.current_block = block;
        state.current = read_on_entry(block, variable);
    }
    return state.current;
}

ValueId Variables::read_on_entry(BlockId block, VariableId variable) {
    const ValueId placeholder = graph_.create(Op::Phi, {}, is_float(variable) ? Type::F64 : Type::I64);
    reads_.push_back({block, variable, placeholder});
    return placeholder;
}

void Variables::write(BlockId block, VariableId variable, ValueId value) {
    Variable& state = variables_[variable];
    state.current_block = block;
    state.current = value;
    if (state.last_write != kNone && writes_[state.last_write].block == block) {
        writes_[state.last_write].value = value;
    } else {
        state.last_write = static_cast<uint32_t>(writes_.size());
        writes_.push_back({block, variable, value});
    }
}

bool Variables::finish(const ControlFlow& flow, int64_t budget) {
    if (reads_.empty()) return true;
    const auto is_unreachable = [&](const Access& access) { return flow.position(access.block) == kNone; };
    std::erase_if(reads_, is_unreachable);
    for (const Access& access : reads_) read_in_.add(access.variable, access.block);
    std::erase_if(writes_,
                  [&](const Access& write) { return is_unreachable(write) || read_in_[write.variable].empty(); });
    for (const Access& access : writes_) written_in_.add(access.variable, access.block);
    if (!place_phis(flow, budget)) return false;
    read_in_ = ListTable<BlockId>();
    written_in_ = ListTable<BlockId>();
    rename(flow);
    graph_.apply_replacements();
    return true;
}

// A block that dominates all of the variable's accesses and does not look at its old value. Phis are needed only
// below it; without this, a variable deep in a nest would get one at every level around it.
BlockId Variables::scope_of(VariableId variable, const ControlFlow& flow) const {
    BlockId scope = *read_in_[variable];
    for (const BlockId block : read_in_[variable]) scope = flow.common_dominator(scope, block);
    for (const BlockId block : written_in_[variable]) scope = flow.common_dominator(scope, block);
    if (always_written_) return scope;
    bool starts_with_write = false;
    for (const BlockId block : written_in_[variable]) starts_with_write |= block == scope;
    for (const BlockId block : read_in_[variable]) starts_with_write &= block != scope;
    return starts_with_write ? scope : kEntryBlock;
}

bool Variables::place_phis(const ControlFlow& flow, int64_t budget) {
    const ListTable<BlockId> frontiers = dominance_frontiers(graph_, flow, budget);
    std::vector<VariableId> has_phi_for(graph_.block_count(), kNone);
    std::vector<BlockId> work;
    for (VariableId variable = 0; variable < variables_.size() && budget >= 0; ++variable) {
        if (written_in_[variable].empty()) continue;
        const BlockId scope = scope_of(variable, flow);
        for (const BlockId block : written_in_[variable]) work.push_back(block);
        while (!work.empty()) {
            const BlockId block = work.back();
            work.pop_back();
            if (block == scope) continue;
            for (const BlockId join : frontiers[block]) {
                --budget;
                if (has_phi_for[join] == variable || join == scope || !flow.dominates(scope, join)) continue;
                has_phi_for[join] = variable;
                budget -= graph_.block(join).predecessors.size();
                const ValueId phi = graph_.create_phi(join, is_float(variable));
                for (uint32_t count = graph_.block(join).predecessors.size(); count > 0; --count) {
                    graph_[phi].args.push_back(phi);
                }
                phis_.add(join, {join, variable, phi});
                work.push_back(join);
            }
        }
    }
    return budget >= 0;
}

ListTable<uint32_t> Variables::indices_by_block(const std::vector<Access>& accesses) const {
    ListTable<uint32_t> indices(graph_.block_count(), accesses.size());
    for (uint32_t index = 0; index < accesses.size(); ++index) indices.add(accesses[index].block, index);
    return indices;
}

void Variables::rename(const ControlFlow& flow) {
    const ListTable<uint32_t> reads = indices_by_block(reads_);
    const ListTable<uint32_t> writes = indices_by_block(writes_);

    std::vector<ValueId> current(variables_.size(), kNone);
    std::vector<Access> overwritten;
    const auto assign = [&](const Access& access) {
        overwritten.push_back({access.block, access.variable, std::exchange(current[access.variable], access.value)});
    };
    const auto value_of = [&](VariableId variable) {
        return current[variable] != kNone ? current[variable] : graph_.zero(is_float(variable));
    };
    for (const BlockId block : flow.dominator_order) {
        for (; !overwritten.empty() && !flow.dominates(overwritten.back().block, block); overwritten.pop_back()) {
            current[overwritten.back().variable] = overwritten.back().value;
        }
        for (const Access phi : phis_[block]) assign(phi);
        for (const uint32_t read : reads[block]) graph_.replace(reads_[read].value, value_of(reads_[read].variable));
        for (const uint32_t write : writes[block]) assign(writes_[write]);
        for (const Edge edge : graph_.block(block).successors) {
            for (const Access phi : phis_[edge.block]) graph_[phi.value].args[edge.index] = value_of(phi.variable);
        }
    }
}

}  // namespace tenon::ssa
