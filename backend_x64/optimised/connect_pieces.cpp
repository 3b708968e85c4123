// Turns the allocator's decisions into locations and moves. A value that changes place within a block gets a move
// there, and one that is in different places at the two ends of an edge gets a move on the edge.
//
// A value never changes, so once it is in its slot it stays valid there. Its stores are therefore collected first, and
// replaced by a single store after its definition if that would run less often.
#include "backend_x64/optimised/allocator.h"

namespace tenon::x64 {
namespace {

class Connector {
public:
    Connector(MachineFunction& function, const Liveness& liveness, const Bundles& bundles)
        : function_(function), liveness_(liveness), bundles_(bundles), values_(function.values.size()) {}

    void run(const Pieces& pieces) {
        index_stays(pieces);
        for (Mention& mention : function_.mentions) {
            if (mention.location.kind == Location::Kind::None)
                mention.location = location_at(mention.value, segment_of(mention).from);
        }
        for (const Stay& stay : stays_) connect_within_block(stay);
        for (uint32_t block = 0; block < function_.blocks.size(); ++block) connect_edges_into(block);
        add_stores();
    }

private:
    /// A stretch during which a value is in a register.
    struct Stay {
        Segment segment;
        Register place;
    };
    struct ValueState {
        uint32_t first_stay = 0;
        uint32_t stay_count = 0;
        uint32_t slot = kNone;  ///< Of the bundle that this value names.
        float store_frequency = 0;
    };
    struct Store {
        ValueId value;
        uint32_t list;
        Register from;
    };

    void index_stays(const Pieces& pieces) {
        const auto for_each_stay = [&](const auto& visit) {
            for (PieceId id = 0; id < pieces.size(); ++id) {
                const Piece& piece = pieces[id];
                if (piece.assigned == kNoRegister) continue;
                for (const Segment& segment : piece.segments)
                    visit(Stay{segment, piece.assigned}, values_[segment.value]);
            }
        };
        for_each_stay([](Stay, ValueState& value) { ++value.stay_count; });
        uint32_t total = 0;
        for (ValueState& value : values_)
            value.first_stay = std::exchange(total, total + std::exchange(value.stay_count, 0));
        stays_.resize(total);
        for_each_stay([&](Stay stay, ValueState& value) { stays_[value.first_stay + value.stay_count++] = stay; });
        for (const ValueState& value : values_) {
            if (value.stay_count < 2) continue;
            std::sort(stays_.begin() + value.first_stay, stays_.begin() + value.first_stay + value.stay_count,
                      [](const Stay& left, const Stay& right) { return left.segment.from < right.segment.from; });
        }
    }

    Location slot_of(ValueId value) {
        uint32_t& slot = values_[bundles_.of_value[value]].slot;
        if (slot == kNone) slot = function_.slot_count++;
        return {Location::Kind::Slot, slot};
    }

    Register register_at(ValueId value, Position position) const {
        const auto stays = std::span(stays_).subspan(values_[value].first_stay, values_[value].stay_count);
        const auto stay = std::partition_point(stays.begin(), stays.end(),
                                               [&](const Stay& one) { return one.segment.to <= position; });
        return stay != stays.end() && stay->segment.from <= position ? stay->place : kNoRegister;
    }

    Location location_at(ValueId value, Position position) {
        if (function_.is_constant(value)) return {Location::Kind::Constant, value};
        const Register place = register_at(value, position);
        return place == kNoRegister ? slot_of(value) : Location::in(place);
    }

    bool is_live_at(ValueId value, Position position) const {
        const Segments& segments = liveness_.values[bundles_.of_value[value]].segments;
        const auto* found = std::partition_point(segments.begin(), segments.end(),
                                                 [&](const Segment& one) { return one.to <= position; });
        return found != segments.end() && found->from <= position && found->value == value;
    }

    bool is_label(uint32_t instruction) const {
        return instruction == 0 || function_.block_of[instruction - 1] != function_.block_of[instruction];
    }

    void connect_within_block(const Stay& stay) {
        const auto [from, to, value] = stay.segment;
        if (const uint32_t first = instruction_at(from); from == start_of(first) && !is_label(first)) {
            add_move(first * 2, {Location::in(stay.place), location_at(value, from - 1)});
        }
        // If the stay ends in the middle of an instruction, the store has to come before that instruction.
        const uint32_t last = instruction_at(to);
        if (last == function_.instructions.size() || is_label(last) || register_at(value, to) != kNoRegister ||
            !is_live_at(value, to)) {
            return;
        }
        const Register source = register_at(value, start_of(last) - 1);
        const bool was_just_loaded = from == start_of(instruction_at(from)) && !is_label(instruction_at(from)) &&
                                     register_at(value, from - 1) == kNoRegister &&
                                     function_.block_of[instruction_at(from)] == function_.block_of[last];
        if (source != kNoRegister && !was_just_loaded)
            note_store({value, last * 2, source}, function_.frequency_at(last));
    }

    void connect_edges_into(uint32_t index) {
        const MachineBlock& block = function_.blocks[index];
        const Position start = start_of(block.first);
        for (const uint32_t before : block.predecessors) {
            const MachineBlock& source = function_.blocks[before];
            const bool jumps = function_.instructions[source.last].form == Form::Jump;
            const uint32_t list = jumps ? source.last * 2 + 1 : block.first * 2;
            const Position end = start_of(source.last + 1) - 1;
            for (const ValueId value : liveness_.live_in[index]) {
                const Move move{location_at(value, start), location_at(value, end)};
                if (move.to.is_register() || !move.from.is_register()) {
                    add_move(list, move);
                } else {
                    note_store({value, list, static_cast<Register>(move.from.index)},
                               jumps ? source.frequency : block.frequency);
                }
            }
            for (const PhiCopy copy : source.phi_copies)
                add_move(list, {location_at(copy.phi, start), location_at(copy.argument, end)});
        }
    }

    void add_move(uint32_t list, Move move) {
        if (move.to != move.from) function_.moves.add(list, move);
    }

    void note_store(Store store, float frequency) {
        stores_.push_back(store);
        values_[store.value].store_frequency += frequency;
    }

    void add_stores() {
        const auto is_stored_at_once = [&](ValueId value) {
            const LiveValue& live = liveness_.values[value];
            return live.lives_in_memory || (values_[value].store_frequency > 0 &&
                                            function_.frequency_at(live.definition) <= values_[value].store_frequency);
        };
        for (const Store& store : stores_) {
            if (!is_stored_at_once(store.value)) add_move(store.list, {slot_of(store.value), Location::in(store.from)});
        }
        for (ValueId value = 0; value < values_.size(); ++value) {
            if (!is_stored_at_once(value)) continue;
            const uint32_t next = liveness_.values[value].definition + 1;
            add_move(next * 2, {slot_of(value), location_at(value, start_of(next) - 1)});
        }
    }

    MachineFunction& function_;
    const Liveness& liveness_;
    const Bundles& bundles_;
    std::vector<ValueState> values_;
    std::vector<Stay> stays_;  // By value, then by position.
    std::vector<Store> stores_;
};

}  // namespace

void connect_pieces(MachineFunction& function, const Liveness& liveness, const Bundles& bundles, const Pieces& pieces) {
    Connector(function, liveness, bundles).run(pieces);
}

}  // namespace tenon::x64
