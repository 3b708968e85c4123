// Strength reduction. `a[i * n + j]` costs a multiplication and two additions, but as `i` or `j` counts, most of that
// is invariant or grows by a fixed amount. This runs after the passes that reason about memory, because a pointer that
// a loop advances no longer shows which object it points into.
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/passes/linear_form.h"

namespace tenon::ssa {
namespace {

/// Each new counter or base takes a register for the whole loop.
constexpr size_t kMaxNewValues = 6;

bool fits_addressing_mode(int64_t scale) { return scale == 1 || scale == 2 || scale == 4 || scale == 8; }

class StrengthReducer {
public:
    StrengthReducer(Graph& graph, const ControlFlow& flow, LoopId id)
        : graph_(graph), flow_(flow), id_(id), loop_(graph, flow, flow.loops[id]) {}

    bool run() {
        for (const BlockId block : loop_.blocks()) {
            if (flow_.loop_of(block) != id_) continue;
            const bool always_runs = flow_.dominates(block, loop_.latch);
            for (const ValueId value : graph_.nodes(block)) {
                Node& node = graph_[value];
                graph_.resolve_arguments(node);
                if (node.op == Op::Mul && always_runs) reduce_product(value);
                if (node.op == Op::Load || node.op == Op::Store) reduce_address(value, always_runs);
            }
        }
        return new_values_ > 0;
    }

private:
    struct Known {
        LinearForm form;
        ValueId value;
    };

    ValueId before_loop(Op op, ValueId left, ValueId right) {
        return graph_.create_before(loop_.before(), op, {left, right});
    }

    /// The form's value in the first iteration and its growth in each, if it follows one counter.
    std::optional<std::pair<ValueId, ValueId>> progression(const LinearForm& form) {
        const Term term = form.varying[0];
        const std::optional<ValueId> step = loop_.step_of(term.value);
        if (!step) return std::nullopt;
        const ValueId initial = build_scaled(graph_, loop_.before(), {loop_.initial(term.value), term.scale});
        return std::pair(before_loop(Op::Add, form.build_invariant(graph_, loop_.before()), initial),
                         build_scaled(graph_, loop_.before(), {*step, term.scale}));
    }

    // Products with a constant are left to `reduce_address`: elsewhere they are not worth a register.
    void reduce_product(ValueId product) {
        for (const uint32_t side : {0U, 1U}) {
            const ValueId factor = graph_[product].args[side];
            if (new_values_ == kMaxNewValues || !loop_.is_invariant(factor) || is_leaf(graph_[factor].op)) continue;
            const LinearForm form(graph_, loop_, graph_[product].args[1 - side]);
            const auto counted = form.varying.size() == 1 ? progression(form) : std::nullopt;
            if (!counted) continue;
            graph_.replace(product, loop_.add_counter(Op::Add, before_loop(Op::Mul, counted->first, factor),
                                                      before_loop(Op::Mul, counted->second, factor)));
            ++new_values_;
            return;
        }
    }

    void reduce_address(ValueId access, bool always_runs) {
        ValueId& address = graph_[access].args[0];
        const LinearForm form(graph_, loop_, address);
        if (form.varying.size() != 1 || form.invariant.empty()) return;
        const Term index = form.varying[0];
        const bool is_indexed = fits_addressing_mode(index.scale);
        if (is_indexed ? form.invariant.size() == 1 : !always_runs || !loop_.step_of(index.value)) return;

        const auto known = std::find_if(known_.begin(), known_.end(), [&](const Known& other) {
            return other.form.invariant == form.invariant && other.form.varying == form.varying;
        });
        if (known == known_.end() && new_values_ == kMaxNewValues) return;
        const ValueId base = known != known_.end() ? known->value : add_base(form, is_indexed);
        address =
            is_indexed ? graph_.create_before(access, Op::Offset, {base, build_scaled(graph_, access, index)}) : base;
    }

    ValueId add_base(const LinearForm& form, bool is_indexed) {
        ++new_values_;
        if (is_indexed) return known_.emplace_back(Known{form, form.build_invariant(graph_, loop_.before())}).value;
        const auto [start, step] = progression(form).value();
        return known_.emplace_back(Known{form, loop_.add_counter(Op::Offset, start, step)}).value;
    }

    Graph& graph_;
    const ControlFlow& flow_;
    LoopId id_;
    LoopView loop_;
    std::vector<Known> known_;
    size_t new_values_ = 0;
};

}  // namespace

bool reduce_strength(Unit& unit) {
    const ControlFlow& flow = standardise_loops(unit);
    bool changed = false;
    for (LoopId id = 0; id < flow.loops.size(); ++id) {
        if (flow.loops[id].height == 0) changed |= StrengthReducer(unit.graph, flow, id).run();
    }
    return changed;
}

}  // namespace tenon::ssa
