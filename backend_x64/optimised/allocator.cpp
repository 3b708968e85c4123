// Greedy allocation by priority. Long pieces choose first, since short ones fit in the gaps. A piece that finds no
// free register evicts less dense ones, which get another turn; failing that it is split, and its parts queue up.
#include "backend_x64/optimised/allocator.h"

#include <limits>

#include "backend_x64/optimised/occupancy.h"
#include "backend_x64/optimised/piece_queue.h"

namespace tenon::x64 {
namespace {

// Registers that instructions ask for come late, and those that cost a push and a pop last.
constexpr auto kGeneralOrder =
    std::to_array<Register>({kR8, kR9, kR10, kR11, kRsi, kRdi, kRcx, kRdx, kRax, kRbx, kRbp, kR12, kR14, kR15, kR13});
// Short pieces come late in the queue, when the registers that are asked for have been handed out.
constexpr auto kShortOrder =
    std::to_array<Register>({kRax, kRcx, kRdx, kRsi, kRdi, kR8, kR9, kR10, kR11, kRbx, kRbp, kR12, kR14, kR15, kR13});
constexpr auto kFloatOrder = std::to_array<Register>({17, 18, 19, 20, 21, 22, 23, 16, 24, 25, 26, 27, 28, 29, 30});

constexpr uint32_t kShortLength = start_of(4);
/// Keeps very short pieces from counting as infinitely dense.
constexpr float kLengthBias = start_of(12);
/// How much denser a piece must be to evict another. The margin keeps near equals from chasing each other out.
constexpr float kEvictionMargin = 1.1F;
constexpr uint8_t kMaxEvictions = 4;
/// Looking for victims takes time in proportion to length, so a very long piece with few mentions does not.
constexpr size_t kMaxLengthPerMention = start_of(256);
constexpr float kPushAndPop = 2;
/// Saving a register on every call of the function costs more than spilling around calls as rare as this.
constexpr float kRareCalls = 0.3F;

class Allocator {
public:
    Allocator(const MachineFunction& function, Liveness& liveness, const Bundles& bundles)
        : function_(function),
          liveness_(liveness),
          bundles_(bundles),
          splitter_(function),
          occupancy_(function, pieces_) {}

    Pieces run() && {
        wants_register_.reserve(function_.mentions.size());
        for (const Mention& mention : function_.mentions) wants_register_.push_back(mention.wanted.is_register());
        for (BundleId bundle = 0; bundle < liveness_.values.size(); ++bundle) {
            if (!liveness_.values[bundle].segments.empty()) enqueue_bundle(bundle);
        }
        while (!queue_.empty()) {
            const PieceId id = queue_.pop();
            const Register free = best_free_register(pieces_[id]);
            if (free != kNoRegister && !is_too_dear(free, pieces_[id])) {
                assign(id, free);
            } else if (free != kNoRegister || !try_eviction(id)) {
                enqueue(splitter_.split(std::move(pieces_[id])));
            }
        }
        close_needless_gaps();
        return std::move(pieces_);
    }

private:
    static uint32_t length_of(const Piece& piece) {
        uint32_t length = 0;
        for (const Segment& segment : piece.segments) length += segment.to - segment.from;
        return length;
    }

    void enqueue_bundle(BundleId bundle) {
        LiveValue& live = liveness_.values[bundle];
        Piece whole{live.segments, std::move(live.mentions), bundle};
        if (live.lives_in_memory) {
            whole.stage = Piece::Stage::IntoBlocks;
            enqueue(splitter_.split(std::move(whole)));
        } else if (std::vector<Piece> parts = splitter_.split_off_quick_path(whole); !parts.empty()) {
            enqueue(std::move(parts));
        } else {
            enqueue(std::move(whole));
        }
    }

    void enqueue(std::vector<Piece> parts) {
        for (Piece& part : parts) enqueue(std::move(part));
    }

    void enqueue(Piece piece) {
        piece.density = piece.stage == Piece::Stage::Minimal
                            ? std::numeric_limits<float>::infinity()
                            : splitter_.mention_frequency(piece) / (static_cast<float>(length_of(piece)) + kLengthBias);
        const PieceId id = pieces_.add();
        pieces_[id] = std::move(piece);
        requeue(id);
    }

    void requeue(PieceId id) { queue_.push(id, length_of(pieces_[id])); }

    std::span<const Register> candidates_for(const Piece& piece) const {
        if (function_.values[piece.bundle].is_float) return kFloatOrder;
        return piece.segments.back().to - piece.segments[0].from <= kShortLength ? kShortOrder : kGeneralOrder;
    }

    /// How many moves each register would save.
    std::array<float, kRegisterCount> savings_for(const Piece& piece) const {
        constexpr int kMaxAffinities = 16;
        std::array<float, kRegisterCount> savings{};
        for (const uint32_t index : piece.mentions) {
            if (!wants_register_[index]) continue;
            const Mention& mention = function_.mentions[index];
            savings[mention.wanted.index] += function_.frequency_at(mention.instruction);
        }
        int seen = 0;
        for (const Bundles::Affinity affinity : bundles_.affinities[piece.bundle]) {
            if (++seen > kMaxAffinities) break;
            if (latest_[affinity.other] != kNoRegister) savings[latest_[affinity.other]] += affinity.weight;
        }
        if (latest_[piece.bundle] != kNoRegister) savings[latest_[piece.bundle]] += 0.01F;
        return savings;
    }

    Register best_free_register(const Piece& piece) const {
        const std::array<float, kRegisterCount> savings = savings_for(piece);
        const RegisterSet unsaved = kCalleeSaved & (splitter_.starts_on_quick_path(piece) ? kCalleeSaved : ~used_);
        Register best = kNoRegister;
        float best_score = -std::numeric_limits<float>::infinity();
        for (const Register number : candidates_for(piece)) {
            const float score = savings[number] - ((set_of(number) & unsaved) != 0 ? kPushAndPop : 0);
            if (score > best_score && occupancy_.is_free(number, piece)) {
                best = number;
                best_score = score;
            }
        }
        return best;
    }

    bool is_too_dear(Register number, const Piece& piece) const {
        return (set_of(number) & kCalleeSaved & ~used_) != 0 && splitter_.call_frequency(piece) < kRareCalls &&
               splitter_.is_better_without_calls(piece);
    }

    bool try_eviction(PieceId id) {
        const Piece& piece = pieces_[id];
        if (piece.evictions >= kMaxEvictions && piece.stage != Piece::Stage::Minimal) return false;
        if (length_of(piece) > kMaxLengthPerMention * (piece.mentions.size() + 8)) return false;
        float limit = piece.density / kEvictionMargin;
        Register best = kNoRegister;
        for (const Register number : candidates_for(piece)) {
            if (!occupancy_.find_conflicts(number, piece, limit, conflicts_)) continue;
            best = number;
            limit = 0;
            for (const PieceId other : conflicts_) limit = std::max(limit, pieces_[other].density);
            victims_.swap(conflicts_);
        }
        if (best == kNoRegister) return false;
        for (const PieceId victim : victims_) {
            occupancy_.release(victim);
            pieces_[victim].assigned = kNoRegister;
            ++pieces_[victim].evictions;
            requeue(victim);
        }
        assign(id, best);
        return true;
    }

    /// A piece that was cut around calls may have ended up in a register that they leave alone.
    void close_needless_gaps() {
        for (PieceId id = 0; id < pieces_.size(); ++id) {
            Piece& piece = pieces_[id];
            if (piece.assigned == kNoRegister) continue;
            for (uint32_t index = 0; index + 1 < piece.segments.size(); ++index) {
                Segment& segment = piece.segments[index];
                const Segment gap{segment.to, start_of(instruction_at(segment.to) + 1), segment.value};
                const Segment& next = piece.segments[index + 1];
                if (next.value != gap.value || next.from != gap.to ||
                    function_.instructions[instruction_at(gap.from)].form != Form::Call)
                    continue;
                if (occupancy_.claim_if_free(piece.assigned, gap)) segment.to = gap.to;
            }
        }
    }

    void assign(PieceId id, Register number) {
        pieces_[id].assigned = latest_[pieces_[id].bundle] = number;
        used_ |= set_of(number);
        occupancy_.take(id);
    }

    const MachineFunction& function_;
    Liveness& liveness_;
    const Bundles& bundles_;
    Splitter splitter_;
    Pieces pieces_;
    Occupancy occupancy_;
    PieceQueue queue_;
    std::vector<Register> latest_ = std::vector<Register>(function_.values.size(), kNoRegister);  // By bundle.
    std::vector<bool> wants_register_;  // By mention. Few do, and to look at the others would miss the cache.
    RegisterSet used_ = 0;
    std::vector<PieceId> conflicts_;
    std::vector<PieceId> victims_;
};

}  // namespace

void allocate_registers(MachineFunction& function) {
    Liveness liveness(function);
    const Bundles bundles(function, liveness);
    const Pieces pieces = Allocator(function, liveness, bundles).run();
    connect_pieces(function, liveness, bundles, pieces);
}

}  // namespace tenon::x64
