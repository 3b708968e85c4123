// Which function is how many levels around which. Besides its parent, each function keeps one long link outwards, with
// lengths as in a skew-binary number, so that any level is reached in a logarithmic number of steps.
#pragma once

#include <cstdint>
#include <vector>

#include "vm_ir/module.h"

namespace tenon {

class Nesting {
public:
    Nesting() = default;
    explicit Nesting(const Module& module) {
        links_.reserve(module.functions.size());
        for (const Function& function : module.functions) add(function.parent);
    }

    /// Adds the next function. A parent that has not been added counts as none.
    void add(FunctionId parent) {
        const auto self = static_cast<FunctionId>(links_.size());
        if (parent >= self) {
            links_.push_back({kNone, self, 0});
            return;
        }
        const FunctionId near = links_[parent].shortcut;
        const FunctionId far = links_[near].shortcut;
        const bool equal_lengths = depth(parent) - depth(near) == depth(near) - depth(far);
        links_.push_back({parent, equal_lengths ? far : parent, depth(parent) + 1});
    }

    uint32_t depth(FunctionId function) const { return links_[function].depth; }

    /// Level 0 is `function` itself. None if there are not that many levels.
    FunctionId outer(FunctionId function, uint32_t level) const {
        if (level > depth(function)) return kNone;
        const uint32_t wanted = depth(function) - level;
        while (depth(function) > wanted) {
            const Links& links = links_[function];
            function = depth(links.shortcut) >= wanted ? links.shortcut : links.parent;
        }
        return function;
    }

    bool is_within(FunctionId function, FunctionId around) const {
        return depth(function) >= depth(around) && outer(function, depth(function) - depth(around)) == around;
    }

private:
    struct Links {
        FunctionId parent;
        FunctionId shortcut;
        uint32_t depth;
    };

    std::vector<Links> links_;
};

}  // namespace tenon
