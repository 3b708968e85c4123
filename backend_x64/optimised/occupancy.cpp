#include "backend_x64/optimised/occupancy.h"

#include <bit>

namespace tenon::x64 {
namespace {

bool has_floats(const MachineFunction& function) {
    return std::any_of(function.values.begin(), function.values.end(),
                       [](MachineValue value) { return value.is_float; });
}

}  // namespace

Occupancy::Occupancy(const MachineFunction& function, const Pieces& pieces)
    : pieces_(pieces),
      register_count_(has_floats(function) ? kRegisterCount : kXmm0),
      cells_(key(0, start_of(static_cast<uint32_t>(function.instructions.size())) / 64 + 1)),
      busy_words_(cells_.size() / 64 + 2 * size_t{register_count_}),
      owners_(cells_.size(), function.mentions.size()) {
    const RegisterSet tracked = ~RegisterSet{0} >> (kRegisterCount - register_count_);
    for (uint32_t index = 0; index < function.instructions.size(); ++index) {
        for (RegisterSet left = function.instructions[index].clobbers & tracked; left != 0; left &= left - 1) {
            block(static_cast<Register>(std::countr_zero(left)), clobber_of(index) / 64,
                  uint64_t{1} << clobber_of(index) % 64);
        }
    }
}

void Occupancy::set_taken(Register number, uint32_t word, uint64_t bits) {
    cell(number, word).taken = bits;
    uint64_t& busy = busy_words_[key(number, word / 64)];
    const uint64_t bit = uint64_t{1} << word % 64;
    busy = bits != 0 ? busy | bit : busy & ~bit;
}

void Occupancy::block(Register number, uint32_t word, uint64_t mask) {
    cell(number, word).clobbered |= mask;
    set_taken(number, word, cell(number, word).taken | mask);
}

uint32_t Occupancy::next_busy(Register number, uint32_t word, uint32_t last) const {
    for (; word <= last; word = word / 64 * 64 + 64) {
        const uint64_t ahead = busy_words_[key(number, word / 64)] >> word % 64;
        if (ahead != 0) return word + std::countr_zero(ahead);
    }
    return word;
}

void Occupancy::take(PieceId id) {
    const Piece& piece = pieces_[id];
    for_each_word(piece.segments, [&](uint32_t word, uint64_t mask, Segment segment) {
        set_taken(piece.assigned, word, cell(piece.assigned, word).taken | mask);
        owners_.add(key(piece.assigned, word), {id, segment.from, segment.to});
        return true;
    });
}

void Occupancy::release(PieceId id) {
    const Piece& piece = pieces_[id];
    for_each_word(piece.segments, [&](uint32_t word, uint64_t mask, Segment) {
        set_taken(piece.assigned, word, cell(piece.assigned, word).taken & ~mask);
        return true;
    });
}

bool Occupancy::claim_if_free(Register number, Segment segment) {
    const Piece piece{{segment}};
    return is_free(number, piece) && for_each_word(piece.segments, [&](uint32_t word, uint64_t mask, Segment) {
               block(number, word, mask);
               return true;
           });
}

bool Occupancy::find_conflicts(Register number, const Piece& piece, float limit,
                               std::vector<PieceId>& conflicts) const {
    constexpr size_t kMaxConflicts = 24;
    conflicts.clear();
    return search(number, piece, [&](uint32_t word, uint64_t mask, Segment segment) {
        if ((cell(number, word).taken & mask) == 0) return true;
        if ((cell(number, word).clobbered & mask) != 0) return false;
        for (const Owner owner : owners_[key(number, word)]) {
            const Piece& other = pieces_[owner.piece];
            if (owner.to <= segment.from || segment.to <= owner.from || other.assigned != number) continue;
            if (other.density >= limit) return false;
            if (std::find(conflicts.begin(), conflicts.end(), owner.piece) == conflicts.end())
                conflicts.push_back(owner.piece);
        }
        return conflicts.size() <= kMaxConflicts;
    });
}

}  // namespace tenon::x64
