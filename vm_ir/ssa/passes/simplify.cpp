// One walk down the dominator tree, which hands each node to the rewriter and folds the branches that become constant.
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/rewriter.h"

namespace tenon::ssa {
namespace {

constexpr int64_t kSyscallExit = 60;
constexpr int64_t kSyscallExitGroup = 231;

class Simplifier {
public:
    explicit Simplifier(Unit& unit) : unit_(unit), graph_(unit.graph), flow_(unit.flow()), rewriter_(unit, flow_) {}

    bool run() {
        const uint32_t shape = graph_.shape_version();
        std::vector<bool> is_reached(graph_.block_count());
        is_reached[kEntryBlock] = true;
        for (const BlockId block : flow_.dominator_order) {
            // In a cycle that has been cut off a value can be its own argument, so such blocks are left alone.
            if (!is_reached[block]) {
                if (graph_.block(block).predecessors.empty()) graph_.erase_block(block);
                continue;
            }
            visit(block);
            for (const Edge edge : graph_.block(block).successors) is_reached[edge.block] = true;
        }
        // By now the back edges have brought their news to the loop headers.
        for (const Loop& loop : unit_.flow().loops) {
            for (const ValueId phi : graph_.phis(loop.header)) simplify_phi(phi);
            merge_equal_phis(loop.header);
        }
        return changed_ || rewriter_.changed() || shape != graph_.shape_version();
    }

private:
    void visit(BlockId block) {
        for (const ValueId phi : graph_.phis(block)) simplify_phi(phi);
        merge_equal_phis(block);
        for (const ValueId value : graph_.nodes(block)) {
            Node& node = graph_[value];
            if (node.op == Op::Phi) continue;
            if (is_terminator(node.op)) {
                simplify_terminator(node);
            } else if (rewriter_.simplify(value) == value && !simplify_effect(value)) {
                return;
            }
        }
    }

    void simplify_phi(ValueId phi) {
        graph_.resolve_arguments(graph_[phi]);
        ValueId only = kNone;
        for (const ValueId argument : graph_[phi].args) {
            if (argument == phi || argument == only) continue;
            if (only != kNone) return;
            only = argument;
        }
        graph_.replace(phi, only);
        changed_ = true;
    }

    /// Whether two phis of a block are equal, given that they were when it was last entered.
    bool move_in_step(ValueId first, ValueId second) {
        const auto same = [&](ValueId left, ValueId right) {
            return left == right || (left == first && right == second);
        };
        for (uint32_t index = 0; index < graph_[first].args.size(); ++index) {
            const ValueId left = graph_.resolve(graph_[first].args[index]);
            const ValueId right = graph_.resolve(graph_[second].args[index]);
            if (same(left, right)) continue;
            const Node& one = graph_[left];
            const Node& other = graph_[right];
            if (one.op != Op::Add || other.op != Op::Add || one.args[0] != first || other.args[0] != second ||
                one.args[1] != other.args[1])
                return false;
        }
        return true;
    }

    void merge_equal_phis(BlockId block) {
        constexpr int kNeighbours = 12;
        for (const ValueId phi : graph_.phis(block)) {
            ValueId earlier = graph_[phi].previous;
            for (int tried = 0; tried < kNeighbours && earlier != kNone; ++tried, earlier = graph_[earlier].previous) {
                if (!move_in_step(earlier, phi)) continue;
                graph_.replace(phi, earlier);
                changed_ = true;
                break;
            }
        }
    }

    void simplify_terminator(Node& node) {
        graph_.resolve_arguments(node);
        if (node.op != Op::Branch && node.op != Op::Switch) return;
        const std::optional<int64_t> known = graph_.integer_of(node.args[0]);
        if (node.op == Op::Branch) {
            if (known) graph_.keep_only_successor(node.block, *known != 0 ? 0 : 1);
        } else if (known || graph_.block(node.block).successors.size() == 1) {
            const std::vector<uint32_t>& table = graph_.switch_tables[node.immediate];
            graph_.keep_only_successor(node.block, table[std::min<uint64_t>(known.value_or(0), table.size() - 1)]);
        }
    }

    /// False if the rest of the block has turned out to be unreachable.
    bool simplify_effect(ValueId value) {
        const Node& node = graph_[value];
        if (is_needless(node)) {
            graph_.remove(value);
            changed_ = true;
            return true;
        }
        const bool exits =
            node.op == Op::Syscall && (node.immediate == kSyscallExit || node.immediate == kSyscallExitGroup);
        if (!exits && (node.op != Op::Call || unit_.summary_of(node.immediate).returns)) return true;
        if (graph_[node.next].op == Op::Unreachable) return false;
        graph_.remove_successors(node.block);
        while (node.next != kNone) graph_.remove(node.next);
        graph_.append(node.block, graph_.create(Op::Unreachable));
        changed_ = true;
        return false;
    }

    bool is_needless(const Node& node) const {
        if (node.op == Op::CopyMemory || node.op == Op::FillMemory) return graph_.integer_of(node.args[2]) == 0;
        if (node.op != Op::CheckBounds) return false;
        const std::optional<int64_t> index = graph_.integer_of(node.args[0]);
        const std::optional<int64_t> length = graph_.integer_of(node.args[1]);
        return index && length && static_cast<uint64_t>(*index) < static_cast<uint64_t>(*length);
    }

    Unit& unit_;
    Graph& graph_;
    const ControlFlow& flow_;
    Rewriter rewriter_;
    bool changed_ = false;
};

}  // namespace

bool simplify(Unit& unit) { return Simplifier(unit).run(); }

}  // namespace tenon::ssa
