// Which functions a program can reach, grouped into cycles of recursion and ordered so that callees come first.
#pragma once

#include <atomic>
#include <functional>
#include <span>
#include <vector>

#include "vm_ir/verifier.h"

namespace tenon::ssa {

using ComponentId = uint32_t;

class CallGraph {
public:
    explicit CallGraph(const VerifiedModule& module);

    /// The functions that are reached other than by a direct call.
    const std::vector<FunctionId>& roots() const { return roots_; }
    /// The reachable functions, component by component.
    const std::vector<FunctionId>& functions() const { return functions_; }
    ComponentId component_count() const { return static_cast<ComponentId>(starts_.size() - 1); }
    ComponentId component_of(FunctionId function) const { return component_of_[function]; }
    std::span<const FunctionId> members(ComponentId component) const {
        return {&functions_[starts_[component]], starts_[component + 1] - starts_[component]};
    }

private:
    std::vector<FunctionId> roots_;
    std::vector<FunctionId> functions_;
    std::vector<uint32_t> starts_;
    std::vector<ComponentId> component_of_;
};

/// One sweep over the components on several threads. The work on a component may use the results of any earlier one,
/// and of no later one, so the outcome does not depend on the number of threads.
class BottomUpSweep {
public:
    explicit BottomUpSweep(const CallGraph& calls) : calls_(calls), finished_(calls.component_count()) {}

    void run(unsigned workers, const std::function<void(std::span<const FunctionId>, unsigned worker)>& work);
    /// If `callee`'s component is earlier than `caller`'s, waits for it and gives true.
    bool await(FunctionId caller, FunctionId callee) const;

private:
    const CallGraph& calls_;
    std::vector<std::atomic<int>> finished_;
};

}  // namespace tenon::ssa
