// The SSA verifier, which `--self-check` runs after every pass.
#include "vm_ir/ssa/control_flow.h"
#include "vm_ir/ssa/inspect.h"
#include "vm_ir/support/concat.h"

namespace tenon::ssa {
namespace {

/// Whether an argument must be a float, must be an integer, or may be either.
std::optional<bool> wants_float(const Node& node, uint32_t argument) {
    switch (node.op) {
    case Op::Call:
    case Op::CallIndirect:
    case Op::Return: return std::nullopt;
    case Op::Phi: return node.is_float;
    case Op::Select: return argument != 0 && node.is_float;
    case Op::Compare: return node.type == Type::F64;
    case Op::Store: return argument == 1 && node.type == Type::F64;
    case Op::IntToFloat:
    case Op::BitsToFloat: return false;
    default: return node.op >= Op::FloatAdd && node.op <= Op::FloatToBits;
    }
}

class Checker {
public:
    explicit Checker(Graph& graph) : graph_(graph), is_defined_(graph.value_count()) { flow_.compute(graph); }

    std::string run() {
        if (!graph_.block(kEntryBlock).predecessors.empty()) return "an edge leads to the entry";
        for (const BlockId block : flow_.order) {
            if (const char* rule = check_edges(block)) return concat("b", block, ": ", rule);
            for (const ValueId value : graph_.nodes(block)) {
                if (const char* rule = check_node(block, value)) return concat("v", value, " in b", block, ": ", rule);
                is_defined_[value] = true;
            }
        }
        return {};
    }

private:
    const char* check_edges(BlockId id) {
        const Block& block = graph_.block(id);
        if (block.last == kNone) return "the block is empty";
        const Op op = graph_[block.last].op;
        const uint32_t expected = op == Op::Jump ? 1 : op == Op::Branch ? 2 : 0;
        if (op != Op::Switch && block.successors.size() != expected) return "the successors do not fit the terminator";
        for (uint32_t index = 0; index < block.successors.size(); ++index) {
            const Edge edge = block.successors[index];
            const auto& opposite = graph_.block(edge.block).predecessors;
            if (edge.index >= opposite.size() || opposite[edge.index].block != id ||
                opposite[edge.index].index != index) {
                return "the two ends of an edge disagree";
            }
            if (std::exchange(last_source_[edge.block], id) == id) return "two edges lead to one block";
        }
        return nullptr;
    }

    const char* check_node(BlockId id, ValueId value) const {
        const Node& node = graph_[value];
        const Block& block = graph_.block(id);
        if (node.block != id) return "the node names another block";
        if (is_leaf(node.op) || node.op == Op::Forward) return "this kind of node belongs in no block";
        if (is_terminator(node.op) != (value == block.last)) return "a block ends with its one terminator";
        if (node.op == Op::Parameter && id != kEntryBlock) return "parameters belong in the entry";
        if (node.op == Op::Phi) {
            if (node.previous != kNone && graph_[node.previous].op != Op::Phi) return "phis come first";
            if (node.args.size() != block.predecessors.size()) return "a phi needs one argument for each predecessor";
        }
        for (uint32_t index = 0; index < node.args.size(); ++index) {
            const Node& argument = graph_[node.args[index]];
            if (!gives_value(argument)) return "an argument gives no value";
            if (wants_float(node, index).value_or(argument.is_float) != argument.is_float) {
                return "an argument is of the wrong kind";
            }
            if (is_leaf(argument.op)) continue;
            if (argument.block == kNone) return "an argument has been removed";
            const BlockId reader = node.op == Op::Phi ? block.predecessors[index].block : id;
            if (!flow_.dominates(argument.block, reader) || (node.op != Op::Phi && !is_defined_[node.args[index]])) {
                return "an argument does not dominate its use";
            }
        }
        return nullptr;
    }

    Graph& graph_;
    ControlFlow flow_;
    std::vector<bool> is_defined_;
    std::vector<BlockId> last_source_ = std::vector<BlockId>(graph_.block_count(), kNone);
};

}  // namespace

std::string find_violation(Graph& graph) { return Checker(graph).run(); }

}  // namespace tenon::ssa
