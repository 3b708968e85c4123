#include <bit>
#include <charconv>

#include "vm_ir/source_text.h"
#include "vm_ir/ssa/inspect.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/trap.h"

namespace tenon::ssa {
namespace {

class Printer {
public:
    Printer(const Module& module, const Graph& graph) : module_(module), graph_(graph) {}

    std::string run() && {
        append_all(text_, "function ", function_name(graph_.function), "\n");
        for (size_t object = 0; object < graph_.objects.size(); ++object) {
            append_all(text_, "    object", object, ": ", graph_.objects[object].size, " bytes\n");
        }
        for (BlockId block = 0; block < graph_.block_count(); ++block) {
            if (graph_.block(block).first == kNone) continue;
            append_all(text_, "b", block, ":\n");
            for (const ValueId value : graph_.nodes(block)) print_node(value);
        }
        return std::move(text_);
    }

private:
    std::string function_name(int64_t id) const { return concat("@", escape_controls(module_.functions[id].symbol)); }

    std::string name(ValueId value) const {
        const Node& node = graph_[value];
        switch (node.op) {
        case Op::Integer: return concat(node.immediate);
        case Op::Float: {
            std::array<char, 32> digits{};
            std::to_chars(digits.data(), &digits.back(), std::bit_cast<double>(node.immediate));
            return concat(digits.data(), "f");
        }
        case Op::GlobalAddress: return concat("@", escape_controls(module_.globals[node.immediate].symbol));
        case Op::FunctionAddress: return function_name(node.immediate);
        case Op::StringAddress:
        case Op::ObjectAddress: return concat(name_of(node.op), node.immediate);
        default: return concat("v", value);
        }
    }

    void print_node(ValueId value) {
        const Node& node = graph_[value];
        const Block& block = graph_.block(node.block);
        text_ += "    ";
        if (gives_value(node)) append_all(text_, name(value), " = ");
        text_ += name_of(node.op);
        if (node.op == Op::Compare) append_all(text_, ".", name_of(node.condition));
        if (has_trait(node.op, kShowsType)) append_all(text_, ".", name_of(node.type));

        std::string_view separator = " ";
        const auto add = [&](const auto&... pieces) { append_all(text_, std::exchange(separator, ", "), pieces...); };
        if (node.op == Op::Call) add(function_name(node.immediate));
        if (node.op == Op::Trap) add(describe(static_cast<TrapKind>(node.immediate)).name);
        if (node.op == Op::Parameter || node.op == Op::Syscall) add(node.immediate);
        for (uint32_t index = 0; index < node.args.size(); ++index) {
            add(node.op == Op::Phi ? concat("b", block.predecessors[index].block, ": ") : "", name(node.args[index]));
            const bool has_offset = (node.op == Op::Load || node.op == Op::Store) && node.immediate != 0;
            if (index == 0 && has_offset) append_all(text_, node.immediate > 0 ? "+" : "", node.immediate);
        }
        if (node.op == Op::Switch) {
            for (const uint32_t index : graph_.switch_tables[node.immediate]) add("b", block.successors[index].block);
        } else if (is_terminator(node.op)) {
            for (const Edge edge : block.successors) add("b", edge.block);
        }
        text_ += "\n";
    }

    const Module& module_;
    const Graph& graph_;
    std::string text_;
};

}  // namespace

std::string print(const Module& module, const Graph& graph) { return Printer(module, graph).run(); }

}  // namespace tenon::ssa
