// Which piece holds each register at each position.
#pragma once

#include <vector>

#include "backend_x64/optimised/pieces.h"

namespace tenon::x64 {

/// A bit for each register and position says whether it is taken, which is what the allocator mostly asks. To find
/// out by whom, each word of those bits has a list of the segments that have touched it.
class Occupancy {
public:
    /// Starts with the registers that instructions clobber.
    Occupancy(const MachineFunction& function, const Pieces& pieces);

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
    static constexpr uint64_t kAllBits = ~uint64_t{0};

    struct Cell {
        uint64_t taken = 0;
        uint64_t clobbered = 0;
    };
    struct Owner {
        PieceId piece;
        Position from;
        Position to;
    };

    /// The bits of `word` that `segment` covers. There must be some.
    static uint64_t mask_of(Segment segment, uint32_t word) {
        const uint64_t from_start = segment.from / 64 == word ? kAllBits << segment.from % 64 : kAllBits;
        return (segment.to - 1) / 64 == word ? from_start & kAllBits >> (63 - (segment.to - 1) % 64) : from_start;
    }

    /// Calls `visit(word, mask, segment)` until it gives false, and says whether it never did.
    template <typename Visitor>
    static bool for_each_word(const Segments& segments, const Visitor& visit) {
        for (const Segment& segment : segments) {
            for (uint32_t word = segment.from / 64; word <= (segment.to - 1) / 64; ++word) {
                if (!visit(word, mask_of(segment, word), segment)) return false;
            }
        }
        return true;
    }

    /// Like `for_each_word`, but may leave out words in which the register is free.
    template <typename Visitor>
    bool search(Register number, const Piece& piece, const Visitor& visit) const {
        constexpr Position kLong = 1024;
        const bool is_long = piece.segments.back().to - piece.segments[0].from >= kLong;
        return is_long ? search_long(number, piece.segments, visit) : for_each_word(piece.segments, visit);
    }

    /// Long pieces tend to fail where the last one did, so it looks there first.
    template <typename Visitor>
    bool search_long(Register number, const Segments& segments, const Visitor& visit) const {
        uint32_t& word = last_failure_[number];
        const Position suspect = word * 64;
        const Segment* near = std::partition_point(segments.begin(), segments.end(),
                                                   [&](const Segment& one) { return one.to <= suspect; });
        if (near != segments.end() && near->from < suspect + 64) {
            const Segment part{std::max(near->from, suspect), std::min(near->to, suspect + 64), near->value};
            if (!visit(word, mask_of(part, word), part)) return false;
        }
        for (const Segment& segment : segments) {
            const uint32_t last = (segment.to - 1) / 64;
            for (word = next_busy(number, segment.from / 64, last); word <= last;
                 word = next_busy(number, word + 1, last)) {
                if (!visit(word, mask_of(segment, word), segment)) return false;
            }
        }
        return true;
    }

    /// The first word from `word` on in which the register is ever taken, or else one beyond `last`.
    uint32_t next_busy(Register number, uint32_t word, uint32_t last) const;
    void set_taken(Register number, uint32_t word, uint64_t bits);
    /// Takes those positions for good.
    void block(Register number, uint32_t word, uint64_t mask);

    uint32_t key(Register number, uint32_t word) const { return word * register_count_ + number; }
    Cell& cell(Register number, uint32_t word) { return cells_[key(number, word)]; }
    const Cell& cell(Register number, uint32_t word) const { return cells_[key(number, word)]; }

    const Pieces& pieces_;
    unsigned register_count_;  // Without the SSE registers, unless some value needs one.
    mutable std::array<uint32_t, kRegisterCount> last_failure_{};  // A word.
    std::vector<Cell> cells_;
    std::vector<uint64_t> busy_words_;  // A bit for each cell of which any is taken, by `key(number, word / 64)`.
    ssa::ListTable<Owner> owners_;      // An entry is stale once its piece has another register.
};

}  // namespace tenon::x64
