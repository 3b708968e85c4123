#include "vm_ir/ssa/call_graph.h"

#include <algorithm>
#include <tuple>

#include "vm_ir/support/parallel.h"

namespace tenon::ssa {
namespace {

// A function whose address is mentioned counts too: the optimiser may find out that this is what gets called.
std::vector<FunctionId> mentioned_by(const Module& module, const Function& function, bool addresses_exist) {
    std::vector<FunctionId> callees;
    for (const Instruction& instruction : function.code) {
        if (instruction.opcode == Opcode::Call) callees.push_back(instruction.operands[1].bits);
        for (unsigned index = 0; addresses_exist && index < kMaxOperands; ++index) {
            const Operand operand = instruction.operands[index];
            if (!operand.is_constant() || describe(instruction.opcode).operands[index].role != Role::Value) continue;
            const Constant& constant = module.constants[operand.constant_index()];
            if (constant.kind == Constant::Kind::Function) callees.push_back(static_cast<FunctionId>(constant.bits));
        }
    }
    return callees;
}

/// Tarjan's search for strongly connected components, with a stack of its own.
class ComponentFinder {
public:
    struct Place {
        uint32_t height;  ///< Of the longest chain of components below.
        uint32_t component;
        FunctionId function;

        bool operator<(const Place& other) const {
            return std::tie(height, component, function) < std::tie(other.height, other.component, other.function);
        }
    };
    std::vector<Place> places;

    ComponentFinder(const Module& module, bool addresses_exist)
        : module_(module), addresses_exist_(addresses_exist), states_(module.functions.size()) {}

    void search_from(FunctionId root) {
        if (states_[root].number == kNone) enter(root);
        while (!path_.empty()) {
            Visit& visit = path_.back();
            State& state = states_[visit.function];
            if (visit.callees.empty()) {
                if (state.lowest == state.number) close_component(visit.function);
                path_.pop_back();
            } else if (const State& callee = states_[visit.callees.back()]; callee.number == kNone) {
                enter(visit.callees.back());
            } else {
                if (!callee.is_closed) state.lowest = std::min(state.lowest, callee.lowest);
                state.height = std::max(state.height, callee.height + (callee.is_closed ? 1 : 0));
                visit.callees.pop_back();
            }
        }
    }

private:
    struct State {
        uint32_t number = kNone;
        uint32_t lowest = kNone;
        uint32_t height = 0;
        bool is_closed = false;
    };
    struct Visit {
        FunctionId function;
        std::vector<FunctionId> callees;
    };

    void enter(FunctionId function) {
        states_[function].number = states_[function].lowest = next_number_++;
        open_.push_back(function);
        path_.push_back({function, mentioned_by(module_, module_.functions[function], addresses_exist_)});
    }

    void close_component(FunctionId leader) {
        for (FunctionId member = kNone; member != leader; open_.pop_back()) {
            member = open_.back();
            states_[member].is_closed = true;
            states_[member].height = states_[leader].height;
            places.push_back({states_[leader].height, leader, member});
        }
    }

    const Module& module_;
    bool addresses_exist_;
    std::vector<State> states_;
    std::vector<Visit> path_;
    std::vector<FunctionId> open_;
    uint32_t next_number_ = 0;
};

}  // namespace

CallGraph::CallGraph(const VerifiedModule& module) : component_of_(module->functions.size(), kNone) {
    bool addresses_exist = false;
    for (FunctionId id = 0; id < module->functions.size(); ++id) {
        addresses_exist |= module.facts(id).address_taken;
        if (id == module->entry || id == module->flush_hook || module.facts(id).address_taken ||
            module->functions[id].linkage == Linkage::Export) {
            roots_.push_back(id);
        }
    }
    ComponentFinder finder(module.module(), addresses_exist);
    for (const FunctionId root : roots_) finder.search_from(root);
    // Components of one height do not depend on each other, so in this order threads seldom have to wait.
    std::sort(finder.places.begin(), finder.places.end());
    for (uint32_t index = 0; index < finder.places.size(); ++index) {
        const auto& place = finder.places[index];
        if (index == 0 || place.component != finder.places[index - 1].component) starts_.push_back(index);
        component_of_[place.function] = static_cast<ComponentId>(starts_.size() - 1);
        functions_.push_back(place.function);
    }
    starts_.push_back(static_cast<uint32_t>(functions_.size()));
}

void BottomUpSweep::run(unsigned workers, const std::function<void(std::span<const FunctionId>, unsigned)>& work) {
    // A failure releases the waiters too; `parallel_for` passes the exception on.
    struct Release {
        std::atomic<int>& finished;
        ~Release() {
            finished = 1;
            finished.notify_all();
        }
    };
    parallel_for(calls_.component_count(), workers, [&](size_t component, unsigned worker) {
        const Release release{finished_[component]};
        work(calls_.members(static_cast<ComponentId>(component)), worker);
    });
}

bool BottomUpSweep::await(FunctionId caller, FunctionId callee) const {
    const ComponentId component = calls_.component_of(callee);
    if (component >= calls_.component_of(caller)) return false;
    finished_[component].wait(0);
    return true;
}

}  // namespace tenon::ssa
