// A piece is a part of a bundle that gets one register, and the splitter cuts a piece that cannot get one into smaller
// pieces. Wherever no piece covers a live value, the value is in its bundle's spill slot.
#pragma once

#include <optional>
#include <vector>

#include "backend_x64/optimised/bundles.h"

namespace tenon::x64 {

struct Piece {
    /// The coarsest kind of cut that is still open to it.
    enum class Stage : uint8_t { AroundCalls, AroundLoops, IntoBlocks, BetweenMentions, Minimal };

    Segments segments;
    ssa::SmallVector<uint32_t, 4> mentions;
    BundleId bundle = kNone;
    uint32_t scope = kNone;  ///< The loop that it has been cut down to.
    Stage stage = Stage::AroundCalls;
    Register assigned = kNoRegister;
    uint8_t evictions = 0;
    float density = 0;  ///< How often it is mentioned for its length; the denser piece wins a register.
};

using PieceId = uint32_t;
/// How many there will be is not known ahead, and a huge array that doubled would need thrice its room.
using Pieces = ssa::StableVector<Piece, 16>;

class Splitter {
public:
    explicit Splitter(const MachineFunction& function);

    /// Always makes progress: each part is smaller than the piece or at a later stage.
    std::vector<Piece> split(Piece piece) const;

    /// If the function can return without calling anything, cuts a piece that lives across a call at the edge of that
    /// quick path, which then has no register to save.
    std::vector<Piece> split_off_quick_path(const Piece& piece) const;

    bool starts_on_quick_path(const Piece& piece) const;
    /// Whether `split` would cut it around its calls.
    bool is_better_without_calls(const Piece& piece) const;

    /// How often the piece's mentions run, and the calls that it lives across.
    float mention_frequency(const Piece& piece) const;
    float call_frequency(const Piece& piece) const;

private:
    std::pair<uint32_t, uint32_t> calls_in(const Segment& segment) const;
    uint32_t count_calls(const Piece& piece) const;
    template <typename GroupOf>
    std::vector<Piece> split_by_block(const Piece& piece, const GroupOf& group_of) const;

    void find_quick_path();
    Piece without_calls(const Piece& piece) const;
    std::optional<std::vector<Piece>> split_around_loops(const Piece& piece) const;
    uint32_t loop_within(uint32_t scope, uint32_t block) const;
    std::vector<Piece> split_into_clusters(const Piece& piece) const;
    void add_cluster(const Piece& piece, std::span<const uint32_t> mentions, std::vector<Piece>& parts) const;
    uint32_t instruction_of(uint32_t mention) const { return function_.mentions[mention].instruction; }

    const MachineFunction& function_;
    std::vector<uint32_t> calls_;
    std::vector<uint32_t> calls_before_;         // By instruction.
    std::vector<double> call_frequency_before_;  // By call.
    std::vector<bool> is_on_quick_path_;         // By block; empty if there is none.
};

}  // namespace tenon::x64
