// Coalescing. Values that a copy joins, and that are never live at once, form a bundle, which is allocated as one and
// shares one spill slot. The copy then costs nothing.
#pragma once

#include <vector>

#include "backend_x64/optimised/liveness.h"

namespace tenon::x64 {

/// A bundle goes by the number of one of its values.
using BundleId = ValueId;

struct Bundles {
    struct Affinity {
        BundleId other;
        float weight;
    };

    /// Moves the segments and mentions of each bundle's values into those of the value that names it.
    Bundles(const MachineFunction& function, Liveness& liveness);

    std::vector<BundleId> of_value;
    ssa::ListTable<Affinity> affinities;  ///< The copies that remain, which equal registers would still save.
};

}  // namespace tenon::x64
