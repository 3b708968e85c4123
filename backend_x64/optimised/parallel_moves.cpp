#include "backend_x64/optimised/parallel_moves.h"

namespace tenon::x64 {

const std::vector<MoveStep>& MoveOrderer::order() {
    steps_.clear();
    std::sort(pending_.begin(), pending_.end(), [](const Move& left, const Move& right) { return left.to < right.to; });
    readers_.assign(pending_.size(), 0);
    writer_of_source_.assign(pending_.size(), kNone);
    for (uint32_t index = 0; index < pending_.size(); ++index) {
        const Location source = pending_[index].from;
        const auto writer =
            std::partition_point(pending_.begin(), pending_.end(), [&](const Move& move) { return move.to < source; });
        if (writer == pending_.end() || writer->to != source) continue;
        writer_of_source_[index] = static_cast<uint32_t>(writer - pending_.begin());
        ++readers_[writer_of_source_[index]];
    }
    // A move whose destination nobody reads can go, which may free the move that writes its source.
    for (uint32_t start = 0; start < pending_.size(); ++start) {
        for (uint32_t index = start; index != kNone && readers_[index] == 0;) {
            steps_.push_back({pending_[index]});
            readers_[index] = kNone;
            index = writer_of_source_[index];
            if (index != kNone) --readers_[index];
        }
    }
    for (uint32_t index = 0; index < pending_.size(); ++index) {
        if (readers_[index] != kNone) break_cycle(index);
    }
    pending_.clear();
    return steps_;
}

void MoveOrderer::break_cycle(uint32_t first) {
    bool is_general = true;
    for (uint32_t index = first; readers_[index] != kNone; index = writer_of_source_[index]) {
        is_general &= pending_[index].to.is_register() && pending_[index].to.index < kXmm0;
        readers_[index] = kNone;
    }
    // Exchanges pass the first destination's old value along to the last; otherwise the scratch register holds it.
    const Location scratch = Location::in(kScratch);
    if (!is_general) steps_.push_back({{scratch, pending_[first].to}});
    uint32_t index = first;
    for (; writer_of_source_[index] != first; index = writer_of_source_[index])
        steps_.push_back({pending_[index], is_general, !is_general});
    if (!is_general) steps_.push_back({{pending_[index].to, scratch}});
}

}  // namespace tenon::x64
