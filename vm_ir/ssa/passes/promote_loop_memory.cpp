// Register promotion. A place in memory that a loop uses often lives in a variable while the loop runs: it is loaded
// before the loop, and again after anything else that may write it. If that pays, the stores are put off too, until
// the loop ends or something else may look.
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/frequency.h"
#include "vm_ir/ssa/loops.h"
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/queries.h"
#include "vm_ir/ssa/variables.h"

namespace tenon::ssa {
namespace {

constexpr size_t kMaxEvents = 400;
constexpr size_t kMaxPlaces = 32;
constexpr size_t kMaxPromoted = 10;
constexpr uint32_t kMaxHeight = 2;

struct Place {
    Access access;
    Type type;
    Origin origin;
    float loads = 0;  ///< How often they run, like the rest.
    float stores = 0;
    bool is_reached_first = false;
    bool defers_stores = false;
    VariableId variable = kNone;
};

class LoopPromoter {
public:
    LoopPromoter(Unit& unit, const ControlFlow& flow)
        : unit_(unit), graph_(unit.graph), frequencies_(graph_, flow), memory_(unit) {}

    void promote(const LoopView& loop) {
        collect(loop);
        std::stable_sort(places_.begin(), places_.end(), [](const Place& left, const Place& right) {
            return left.loads + left.stores > right.loads + right.stores;
        });
        std::vector<Place> chosen;
        for (Place& place : places_) {
            const auto overlaps = [&](const Place& other) { return memory_.may_overlap(place.access, other.access); };
            if (chosen.size() < kMaxPromoted && std::none_of(chosen.begin(), chosen.end(), overlaps) &&
                weigh(loop, place)) {
                place.variable = variables_.add(place.type == Type::F64);
                chosen.push_back(place);
            }
        }
        if (!chosen.empty()) rewrite(loop, chosen);
    }

    bool finish() {
        if (changed_) variables_.finish(unit_.flow());
        return changed_;
    }

private:
    bool is_access_to(const Node& node, const Place& place) const {
        return (node.op == Op::Load || node.op == Op::Store) && node.type == place.type &&
               memory_.access_of(node).is_same_as(place.access);
    }

    /// Lists what touches memory or may trap, and the places with an invariant address.
    void collect(const LoopView& loop) {
        events_.clear();
        places_.clear();
        bool runs_first = true;
        for (const BlockId block : loop.blocks()) {
            for (const ValueId value : graph_.nodes(block)) {
                const Node& node = graph_[value];
                if (touches_memory(node.op) || may_trap(graph_, node)) events_.push_back(value);
                runs_first &= !may_trap(graph_, node) && !is_terminator(node.op);
                if (node.op == Op::Load || node.op == Op::Store) note_access(loop, node, runs_first);
            }
        }
        if (events_.size() > kMaxEvents) places_.clear();
    }

    void note_access(const LoopView& loop, const Node& node, bool runs_first) {
        const Access access = memory_.access_of(node);
        // An address without a block is a value that the promotion of another loop has yet to supply.
        const Node& address = graph_[access.address];
        if (!loop.is_invariant(access.address) || (address.block == kNone && !is_leaf(address.op))) return;
        auto place =
            std::find_if(places_.begin(), places_.end(), [&](const Place& known) { return is_access_to(node, known); });
        if (place == places_.end()) {
            if (places_.size() == kMaxPlaces || !fits_in_32_bits(access.offset)) return;
            place = places_.insert(place, {access, node.type, node.origin});
        }
        (node.op == Op::Load ? place->loads : place->stores) += frequencies_[node.block];
        place->is_reached_first |= runs_first && node.op == Op::Load;
    }

    bool must_reload_after(const Node& node, const Place& place) const { return memory_.may_write(node, place.access); }

    bool must_store_before(const Node& node, const Place& place) const {
        if (memory_.may_read(node, place.access) || memory_.may_write(node, place.access)) return true;
        if (!memory_.is_visible_after_trap(place.access)) return false;
        return (node.op != Op::Load && node.op != Op::Store) || !memory_.is_always_valid(memory_.access_of(node));
    }

    bool weigh(const LoopView& loop, Place& place) const {
        const bool is_valid = memory_.is_always_valid(place.access);
        if (!is_valid && !place.is_reached_first) return false;
        float reloads = 0;
        float early_stores = 0;
        for (const ValueId event : events_) {
            const Node& node = graph_[event];
            if (is_access_to(node, place)) continue;
            if (must_reload_after(node, place)) reloads += frequencies_[node.block];
            if (place.stores > 0 && must_store_before(node, place)) early_stores += frequencies_[node.block];
        }
        if (!is_valid && reloads > 0) return false;
        const float entries = frequencies_[loop.preheader];
        place.defers_stores =
            is_valid && !memory_.is_read_only(place.access) && place.stores > 1.5F * (early_stores + entries);
        return place.loads + (place.defers_stores ? place.stores - early_stores : 0) > 1.5F * (reloads + entries);
    }

    ValueId access_before(ValueId position, Op op, Arguments args, const Place& place) {
        const ValueId value = graph_.create_before(position, op, std::move(args), place.type, place.access.offset);
        graph_[value].region = place.access.region;
        graph_[value].origin = place.origin;
        return value;
    }
    void load_before(ValueId position, const Place& place) {
        variables_.write(graph_[position].block, place.variable,
                         access_before(position, Op::Load, {place.access.address}, place));
    }
    void store_before(ValueId position, const Place& place) {
        access_before(position, Op::Store,
                      {place.access.address, variables_.read(graph_[position].block, place.variable)}, place);
    }

    void rewrite(const LoopView& loop, const std::vector<Place>& places) {
        changed_ = true;
        for (const Place& place : places) load_before(loop.before(), place);
        for (const ValueId event : events_) {
            const Node& node = graph_[event];
            const Place* own = nullptr;
            for (const Place& place : places) {
                if (is_access_to(node, place)) {
                    own = &place;
                    continue;
                }
                if (place.defers_stores && must_store_before(node, place)) store_before(event, place);
                if (must_reload_after(node, place)) load_before(node.next, place);
            }
            if (own != nullptr) rewrite_access(event, *own);
        }
        if (std::any_of(places.begin(), places.end(), [](const Place& place) { return place.defers_stores; })) {
            store_on_exits(loop, places);
        }
    }

    void rewrite_access(ValueId value, const Place& place) {
        const Node& node = graph_[value];
        if (node.op == Op::Load) {
            graph_.replace(value, variables_.read(node.block, place.variable));
            return;
        }
        const ValueId stored = node.args[1];
        variables_.write(
            node.block, place.variable,
            place.access.size == 8 ? stored : graph_.create_before(value, Op::Extend, {stored}, place.type));
        if (place.defers_stores) graph_.remove(value);
    }

    void store_on_exits(const LoopView& loop, const std::vector<Place>& places) {
        for (const BlockId block : loop.blocks()) {
            for (uint32_t index = 0; index < graph_.block(block).successors.size(); ++index) {
                if (loop.contains(graph_.successor(block, index))) continue;
                const BlockId exit = graph_.split_edge(block, index);
                for (const Place& place : places) {
                    if (place.defers_stores) store_before(graph_.block(exit).last, place);
                }
            }
        }
    }

    Unit& unit_;
    Graph& graph_;
    Frequencies frequencies_;
    MemoryModel memory_;
    Variables variables_{graph_, true};
    std::vector<ValueId> events_;
    std::vector<Place> places_;
    bool changed_ = false;
};

}  // namespace

// Inner loops first: what they load before and store after is then the business of the loop around them.
bool promote_loop_memory(Unit& unit) {
    bool changed = false;
    for (uint32_t height = 0; height <= kMaxHeight; ++height) {
        const ControlFlow& flow = standardise_loops(unit);
        const auto is_due = [&](const Loop& loop) { return loop.height == height; };
        if (std::none_of(flow.loops.begin(), flow.loops.end(), is_due)) break;
        LoopPromoter promoter(unit, flow);
        for (const Loop& loop : flow.loops) {
            if (is_due(loop)) promoter.promote(LoopView(unit.graph, flow, loop));
        }
        changed |= promoter.finish();
    }
    return changed;
}

}  // namespace tenon::ssa
