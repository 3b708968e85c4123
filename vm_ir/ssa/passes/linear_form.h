// An address or an index inside a loop, seen as a sum of scaled values.
#pragma once

#include <vector>

#include "vm_ir/ssa/loops.h"

namespace tenon::ssa {

struct Term {
    ValueId value;
    int64_t scale;

    friend bool operator==(const Term&, const Term&) = default;
};

struct LinearForm {
    /// Looks through the additions, and the multiplications by constants, that are inside the loop.
    LinearForm(const Graph& graph, const LoopView& loop, ValueId value);

    SmallVector<Term, 4> invariant;
    SmallVector<Term, 4> varying;

    /// Computes the invariant part just before `position`. Its plain additions claim nothing about the object
    /// that the result points into.
    ValueId build_invariant(Graph& graph, ValueId position) const;

private:
    void add_term(const Graph& graph, const LoopView& loop, Term term, unsigned depth);
};

ValueId build_scaled(Graph& graph, ValueId position, Term term);

}  // namespace tenon::ssa
