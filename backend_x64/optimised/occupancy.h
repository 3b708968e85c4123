// Which piece holds each register at each position.
#pragma once

#include <vector>

#include "backend_x64/optimised/pieces.h"

namespace tenon::x64 {

using PieceId = uint32_t;

/// A bit for each register and position says whether it is taken, which is what the allocator mostly asks. To find
/// out by whom, each word of those bits has a list of the segments that have touched it.
class Occupancy {
public:
    /// Starts with the registers that instructions clobber.
    Occupancy(const MachineFunction& function, const std::vector<Piece>& pieces);

    bool is_free(Register number, const Piece& piece) const {
        return search(number, piece,
                      [&](uint32_t word, uint64_t mask, Segment) { return (cell(number, word).taken & mask) == 0; });
    }
    void take(PieceId id);
    void release(PieceId id);
    /// For good: nothing can evict it.
    bool claim_if_free(Register number, Segment segment);

    /// Lists the pieces that are in the way. False if a clobber is, or a piece whose density is `limit` or more.
    bool find_conflicts(Register number, const Piece& piece, float limit, std::vector<PieceId>& conflicts) const;

private:
    struct Cell {
        uint64_t taken = 0;
        uint64_t clobbered = 0;
    };
    struct Owner {
        PieceId piece;
        Position from;
        Position to;
    };

    /// Calls `visit(word, mask, segment)` until it gives false, and says whether it never did.
    template <typename Visitor>
    static bool for_each_word(const Segments& segments, const Visitor& visit) {
        for (const Segment& segment : segments) {
            const uint32_t last = (segment.to - 1) / 64;
            uint64_t mask = ~uint64_t{0} << segment.from % 64;
            for (uint32_t word = segment.from / 64; word <= last; ++word, mask = ~uint64_t{0}) {
                if (word == last) mask &= ~uint64_t{0} >> (63 - (segment.to - 1) % 64);
                if (!visit(word, mask, segment)) return false;
            }
        }
        return true;
    }

    /// Like `for_each_word`. Long pieces tend to fail where the last one did, so it looks there first.
    template <typename Visitor>
    bool search(Register number, const Piece& piece, const Visitor& visit) const {
        constexpr Position kLong = 1024;
        if (piece.segments.back().to - piece.segments[0].from < kLong) return for_each_word(piece.segments, visit);
        const Position suspect = last_failure_[number] * 64;
        const Segment* near = std::partition_point(piece.segments.begin(), piece.segments.end(),
                                                   [&](const Segment& one) { return one.to <= suspect; });
        if (near != piece.segments.end() && near->from < suspect + 64 &&
            !for_each_word({{std::max(near->from, suspect), std::min(near->to, suspect + 64), near->value}}, visit)) {
            return false;
        }
        return for_each_word(piece.segments, [&](uint32_t word, uint64_t mask, Segment segment) {
            last_failure_[number] = word;
            return visit(word, mask, segment);
        });
    }

    static uint32_t key(Register number, uint32_t word) { return word * kRegisterCount + number; }
    Cell& cell(Register number, uint32_t word) { return cells_[key(number, word)]; }
    const Cell& cell(Register number, uint32_t word) const { return cells_[key(number, word)]; }

    const std::vector<Piece>& pieces_;
    mutable std::array<uint32_t, kRegisterCount> last_failure_{};  // A word.
    std::vector<Cell> cells_;
    ssa::ListTable<Owner> owners_;  // An entry is stale once its piece has another register.
};

}  // namespace tenon::x64
