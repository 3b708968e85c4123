// Redundant load elimination. Going through the blocks in order, the pass keeps a short list of facts, each saying
// what some bytes of memory hold. Writes that may overlap a fact drop it. The list's fixed length keeps this linear.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/passes.h"

namespace tenon::ssa {
namespace {

constexpr size_t kMaxFacts = 24;
constexpr size_t kMaxLoopWriters = 64;
constexpr uint32_t kMaxMergeDepth = 6;
constexpr uint32_t kMaxMergeWidth = 8;

using FactId = uint32_t;

struct Fact {
    Access access;
    ValueId value = kNone;  ///< Its low bytes are what memory holds. None until a merged fact is first used.
    BlockId merge = kNone;
    uint32_t first_input = 0;  ///< A merged fact has one for each predecessor.
    uint32_t merge_depth = 0;
};

class LoadForwarder {
public:
    explicit LoadForwarder(Unit& unit) : graph_(unit.graph), flow_(unit.flow()), memory_(unit) {}

    bool run() {
        collect_loop_writers();
        for (const BlockId block : flow_.order) {
            enter(block);
            for (const ValueId value : graph_.nodes(block)) visit(value);
            at_exit_[block] = {static_cast<uint32_t>(saved_.size()), static_cast<uint32_t>(known_.size())};
            saved_.insert(saved_.end(), known_.begin(), known_.end());
        }
        return changed_;
    }

private:
    /// The writers in order, so that a loop's are one stretch.
    void collect_loop_writers() {
        if (flow_.loops.empty()) return;
        for (const BlockId block : flow_.order) {
            writers_before_.push_back(static_cast<uint32_t>(writers_.size()));
            if (flow_.loop_of(block) == kNone) continue;
            for (const ValueId value : graph_.nodes(block)) {
                if (may_write_memory(graph_[value].op)) writers_.push_back(value);
            }
        }
        writers_before_.push_back(static_cast<uint32_t>(writers_.size()));
    }

    std::span<const FactId> facts_after(BlockId block) const {
        return std::span(saved_).subspan(at_exit_[block].first, at_exit_[block].second);
    }

    void enter(BlockId block) {
        known_.clear();
        const Loop* loop = flow_.is_header(block) ? &flow_.loops[flow_.loop_of(block)] : nullptr;
        sources_.clear();
        for (const Edge edge : graph_.block(block).predecessors) {
            if (flow_.is_forward_edge(edge.block, block)) {
                sources_.push_back(edge.block);
            } else if (loop == nullptr || !flow_.contains(*loop, edge.block)) {
                return;
            }
        }
        if (sources_.empty()) return;
        for (const FactId fact : facts_after(sources_[0])) {
            const FactId common = sources_.size() == 1 ? fact : merge(block, fact, loop == nullptr);
            if (common != kNone) known_.push_back(common);
        }
        if (loop == nullptr) return;
        const uint32_t begin = writers_before_[loop->begin];
        const uint32_t end = writers_before_[loop->end];
        if (end - begin > kMaxLoopWriters) known_.clear();
        for (uint32_t index = begin; index < end && !known_.empty(); ++index)
            forget_what_changes(graph_[writers_[index]]);
    }

    FactId find(std::span<const FactId> facts, const Access& access) const {
        const auto found =
            std::find_if(facts.begin(), facts.end(), [&](FactId id) { return facts_[id].access.is_same_as(access); });
        return found == facts.end() ? kNone : *found;
    }

    /// What all the sources know about the bytes of `first`.
    FactId merge(BlockId block, FactId first, bool may_add_phi) {
        Fact merged{facts_[first].access, kNone, block, static_cast<uint32_t>(inputs_.size())};
        bool all_same = true;
        bool is_everywhere = true;
        for (size_t index = 0; index < sources_.size() && is_everywhere; ++index) {
            const FactId input = find(facts_after(sources_[index]), merged.access);
            is_everywhere = input != kNone;
            all_same &= input == first;
            inputs_.push_back(input);
            if (is_everywhere) merged.merge_depth = std::max(merged.merge_depth, facts_[input].merge_depth + 1);
        }
        if (all_same || !is_everywhere || !may_add_phi || merged.merge_depth > kMaxMergeDepth ||
            sources_.size() > kMaxMergeWidth) {
            inputs_.resize(merged.first_input);
            return all_same ? first : kNone;
        }
        facts_.push_back(merged);
        return static_cast<FactId>(facts_.size() - 1);
    }

    ValueId value_of(FactId id, bool is_float, ValueId position) {
        if (facts_[id].value == kNone) {
            const Fact fact = facts_[id];
            const ValueId phi = graph_.create_phi(fact.merge, is_float);
            uint32_t input = fact.first_input;
            for (const Edge edge : graph_.block(fact.merge).predecessors) {
                graph_[phi].args.push_back(value_of(inputs_[input++], is_float, graph_.block(edge.block).last));
            }
            facts_[id].value = phi;
        }
        const ValueId value = facts_[id].value;
        if (graph_[value].is_float == is_float) return value;
        return graph_.create_before(position, is_float ? Op::BitsToFloat : Op::FloatToBits, {value});
    }

    void forget_what_changes(const Node& writer) {
        if (writer.op == Op::Store) {
            const Access written = memory_.access_of(writer);
            std::erase_if(known_, [&](FactId id) { return memory_.may_overlap(written, facts_[id].access); });
        } else {
            std::erase_if(known_, [&](FactId id) { return memory_.may_write(writer, facts_[id].access); });
        }
    }

    void learn(const Access& access, ValueId value) {
        if (known_.size() == kMaxFacts) known_.erase(known_.begin());
        known_.push_back(static_cast<FactId>(facts_.size()));
        facts_.push_back({access, value});
    }

    void visit(ValueId value) {
        const Node& node = graph_[value];
        if (may_write_memory(node.op)) forget_what_changes(node);
        if (node.op == Op::Store) learn(memory_.access_of(node), graph_.resolve(node.args[1]));
        if (node.op != Op::Load) return;
        const Access access = memory_.access_of(node);
        const FactId fact = find(known_, access);
        if (fact == kNone) {
            learn(access, value);
            return;
        }
        ValueId held = value_of(fact, node.is_float, value);
        const bool is_same_load = graph_[held].op == Op::Load && graph_[held].type == node.type;
        if (access.size < 8 && !is_same_load) held = graph_.create_before(value, Op::Extend, {held}, node.type);
        graph_.replace(value, held);
        changed_ = true;
    }

    Graph& graph_;
    const ControlFlow& flow_;
    MemoryModel memory_;
    std::vector<Fact> facts_;
    std::vector<FactId> inputs_;
    std::vector<FactId> known_;
    std::vector<FactId> saved_;
    std::vector<std::pair<uint32_t, uint32_t>> at_exit_{graph_.block_count()};  // Start and length in `saved_`.
    std::vector<BlockId> sources_;
    std::vector<ValueId> writers_;
    std::vector<uint32_t> writers_before_;
    bool changed_ = false;
};

}  // namespace

bool forward_loads(Unit& unit) { return LoadForwarder(unit).run(); }

}  // namespace tenon::ssa
