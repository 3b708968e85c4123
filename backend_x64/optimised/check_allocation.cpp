// The register allocation checker. It knows nothing of liveness or pieces: it only tracks which values each location
// holds, keeps at a join what holds on every path, and repeats until nothing changes.
#include <map>
#include <optional>

#include "backend_x64/optimised/allocator.h"
#include "backend_x64/optimised/parallel_moves.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

/// The values that each location is known to hold.
class Contents {
public:
    bool holds(Location location, ValueId value) const {
        if (location.kind == Location::Kind::Constant) return location.index == value;
        return std::binary_search(facts_.begin(), facts_.end(), Fact{location, value});
    }

    std::vector<ValueId> values_in(Location location) const {
        if (location.kind == Location::Kind::Constant) return {location.index};
        std::vector<ValueId> values;
        for (auto fact = first_of(location); fact != facts_.end() && fact->first == location; ++fact)
            values.push_back(fact->second);
        return values;
    }

    void overwrite(Location location, const std::vector<ValueId>& values) {
        auto place = facts_.erase(first_of(location), first_of({location.kind, location.index + 1U}));
        for (const ValueId value : values) place = facts_.insert(place, {location, value}) + 1;
    }

    /// A value that is defined again, in a loop, is no longer what its old locations hold.
    void define(Location location, ValueId value) {
        std::erase_if(facts_, [&](const Fact& fact) { return fact.second == value; });
        overwrite(location, {value});
    }

    void enter_phis(std::span<const PhiCopy> copies) {
        if (copies.empty()) return;
        std::multimap<ValueId, ValueId> phis_of;
        std::vector<ValueId> phis;
        for (const PhiCopy copy : copies) {
            phis_of.emplace(copy.argument, copy.phi);
            phis.push_back(copy.phi);
        }
        std::sort(phis.begin(), phis.end());
        for (const Fact& fact : std::exchange(facts_, {})) {
            if (!std::binary_search(phis.begin(), phis.end(), fact.second)) facts_.push_back(fact);
            for (auto [phi, end] = phis_of.equal_range(fact.second); phi != end; ++phi)
                facts_.emplace_back(fact.first, phi->second);
        }
        std::sort(facts_.begin(), facts_.end());
    }

    /// Keeps what `other` also knows, and says whether that is less.
    bool meet(const Contents& other) {
        return std::erase_if(facts_, [&](const Fact& fact) { return !other.holds(fact.first, fact.second); }) != 0;
    }

private:
    using Fact = std::pair<Location, ValueId>;

    std::vector<Fact>::const_iterator first_of(Location location) const {
        return std::lower_bound(facts_.begin(), facts_.end(), Fact{location, 0});
    }

    std::vector<Fact> facts_;  // Sorted.
};

class Checker {
public:
    explicit Checker(const MachineFunction& function) : function_(function), on_entry_(function.blocks.size()) {}

    // Facts only ever shrink, so a use that fails on the way would fail at the end too.
    std::string run() {
        on_entry_[0].emplace();
        std::vector<bool> is_due(function_.blocks.size());
        is_due[0] = true;
        while (std::find(is_due.begin(), is_due.end(), true) != is_due.end()) {
            for (uint32_t index = 0; index < function_.blocks.size(); ++index) {
                if (!is_due[index]) continue;
                is_due[index] = false;
                const MachineBlock& block = function_.blocks[index];
                Contents contents = on_entry_[index].value();
                for (uint32_t at = block.first; at <= block.last; ++at) {
                    if (std::string fault = step(at, contents); !fault.empty())
                        return concat("instruction ", at, ": ", fault);
                }
                contents.enter_phis({block.phi_copies.begin(), block.phi_copies.size()});
                for (const uint32_t next : block.successors) {
                    if (on_entry_[next] && !on_entry_[next]->meet(contents)) continue;
                    if (!on_entry_[next]) on_entry_[next] = contents;
                    is_due[next] = true;
                }
            }
        }
        return {};
    }

private:
    void apply_moves(uint32_t list, Contents& contents) {
        for (const Move move : function_.moves[list]) orderer_.add(move);
        for (const MoveStep& step : orderer_.order()) {
            const std::vector<ValueId> values = contents.values_in(step.move.from);
            if (step.exchanges) contents.overwrite(step.move.from, contents.values_in(step.move.to));
            if (step.move.to.is_memory() && !step.move.from.is_register() && !step.is_scratch_taken) {
                contents.overwrite(Location::in(kScratch), {});
            }
            contents.overwrite(step.move.to, values);
        }
    }

    std::string check_location(const Mention& mention) const {
        const Location location = mention.location;
        if (!location.is_register())
            return mention.needs_register ? concat("v", mention.value, " needs a register") : "";
        const RegisterSet clobbered = mention.is_early ? function_.instructions[mention.instruction].clobbers : 0;
        const bool is_usable = (set_of(location.index) & (set_of(kRsp, kScratch) | clobbered)) == 0 &&
                               (location.index >= kXmm0) == function_.values[mention.value].is_float;
        return is_usable ? "" : concat("v", mention.value, " is in a register that cannot hold it");
    }

    std::string check_uses(const MachineInstruction& instruction, Mention::Role role, const Contents& contents) const {
        for (const Mention& mention : function_.mentions_of(instruction)) {
            if (std::string fault = check_location(mention); !fault.empty()) return fault;
            if (mention.role == role && !contents.holds(mention.location, mention.value)) {
                return concat("v", mention.value, " is not where it is read from");
            }
        }
        return {};
    }

    std::string step(uint32_t at, Contents& contents) {
        const MachineInstruction& instruction = function_.instructions[at];
        apply_moves(at * 2, contents);
        if (std::string fault = check_uses(instruction, Mention::Role::Use, contents); !fault.empty()) return fault;
        for (Register number = 0; number < kRegisterCount; ++number) {
            if (((instruction.clobbers | set_of(kScratch)) & set_of(number)) != 0)
                contents.overwrite(Location::in(number), {});
        }
        for (const Mention& mention : function_.mentions_of(instruction)) {
            if (mention.role == Mention::Role::Definition) contents.define(mention.location, mention.value);
        }
        std::string fault = check_uses(instruction, Mention::Role::LateUse, contents);
        apply_moves(at * 2 + 1, contents);
        return fault;
    }

    const MachineFunction& function_;
    std::vector<std::optional<Contents>> on_entry_;
    MoveOrderer orderer_;
};

}  // namespace

std::string find_allocation_fault(const MachineFunction& function) { return Checker(function).run(); }

}  // namespace tenon::x64
