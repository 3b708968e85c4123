// The cuts, from coarse to fine: around calls that run seldom; at the edges of loops, so that a value can have a
// register in one loop and none in the next; into runs of mentions within a block; and last into single instructions.
#include "backend_x64/optimised/pieces.h"

#include <map>

namespace tenon::x64 {
namespace {

/// Loops with more levels than this inside them are not cut around, which bounds how often a piece is cut again.
constexpr uint32_t kMaxLoopHeight = 3;
/// Bounds the code that saving and restoring around calls adds.
constexpr uint32_t kMaxCallsPerMention = 4;

Piece part_of(const Piece& whole, Piece::Stage stage) {
    return {.bundle = whole.bundle, .scope = whole.scope, .stage = stage};
}

void extend(Segments& segments, Segment next) {
    if (!segments.empty() && segments.back().to == next.from && segments.back().value == next.value) {
        segments[segments.size() - 1].to = next.to;
    } else if (next.from < next.to) {
        segments.push_back(next);
    }
}

}  // namespace

Splitter::Splitter(const MachineFunction& function) : function_(function), call_frequency_before_(1) {
    calls_before_.reserve(function.instructions.size() + 1);
    for (uint32_t index = 0; index < function.instructions.size(); ++index) {
        calls_before_.push_back(static_cast<uint32_t>(calls_.size()));
        if (function.instructions[index].form != Form::Call) continue;
        calls_.push_back(index);
        call_frequency_before_.push_back(call_frequency_before_.back() + function.frequency_at(index));
    }
    calls_before_.push_back(static_cast<uint32_t>(calls_.size()));
    if (!calls_.empty()) find_quick_path();
}

void Splitter::find_quick_path() {
    const std::vector<MachineBlock>& blocks = function_.blocks;
    std::vector<bool> is_quick(blocks.size());
    const auto is_quick_block = [&](uint32_t block) { return static_cast<bool>(is_quick[block]); };
    for (uint32_t index = 0; index < blocks.size(); ++index) {
        const MachineBlock& block = blocks[index];
        is_quick[index] = calls_before_[block.first] == calls_before_[block.last + 1] &&
                          std::all_of(block.predecessors.begin(), block.predecessors.end(), is_quick_block);
    }
    for (size_t index = blocks.size(); index-- > 0;) {
        const MachineBlock& block = blocks[index];
        is_quick[index] =
            is_quick[index] && (function_.instructions[block.last].form == Form::Return ||
                                std::any_of(block.successors.begin(), block.successors.end(), is_quick_block));
    }
    if (is_quick[0]) is_on_quick_path_ = std::move(is_quick);
}

/// The calls whose clobbering the segment covers, as a range of `calls_`.
std::pair<uint32_t, uint32_t> Splitter::calls_in(const Segment& segment) const {
    return {calls_before_[instruction_at(segment.from + 2)], calls_before_[instruction_at(segment.to + 2)]};
}

float Splitter::call_frequency(const Piece& piece) const {
    double total = 0;
    for (const Segment& segment : piece.segments) {
        const auto [begin, end] = calls_in(segment);
        total += call_frequency_before_[end] - call_frequency_before_[begin];
    }
    return static_cast<float>(total);
}

float Splitter::mention_frequency(const Piece& piece) const {
    float total = 0;
    for (const uint32_t mention : piece.mentions) total += function_.frequency_at(instruction_of(mention));
    return total;
}

std::vector<Piece> Splitter::split(Piece piece) const {
    if (piece.mentions.empty()) return {};
    if (is_better_without_calls(piece)) return {without_calls(piece)};
    if (piece.stage <= Piece::Stage::AroundLoops) {
        if (std::optional<std::vector<Piece>> parts = split_around_loops(piece)) return std::move(*parts);
    }
    piece.stage = std::max(piece.stage, Piece::Stage::IntoBlocks);
    return split_into_clusters(piece);
}

bool Splitter::is_better_without_calls(const Piece& piece) const {
    if (piece.stage != Piece::Stage::AroundCalls) return false;
    const uint32_t calls = count_calls(piece);
    return calls > 0 && calls <= kMaxCallsPerMention * piece.mentions.size() &&
           call_frequency(piece) * 2 < mention_frequency(piece);
}

uint32_t Splitter::count_calls(const Piece& piece) const {
    uint32_t count = 0;
    for (const Segment& segment : piece.segments) count += calls_in(segment).second - calls_in(segment).first;
    return count;
}

// The value goes to its slot for each call, and stays there for a run of calls with no mention between them.
Piece Splitter::without_calls(const Piece& piece) const {
    Piece result = part_of(piece, Piece::Stage::AroundLoops);
    result.mentions = piece.mentions;
    const auto is_mentioned = [&](uint32_t after, uint32_t up_to) {
        const auto* next = std::partition_point(piece.mentions.begin(), piece.mentions.end(),
                                                [&](uint32_t mention) { return instruction_of(mention) <= after; });
        return next != piece.mentions.end() && instruction_of(*next) <= up_to;
    };
    for (Segment rest : piece.segments) {
        const auto [begin, end] = calls_in(rest);
        for (uint32_t index = begin; index < end; ++index) {
            const uint32_t call = calls_[index];
            const bool continues_run = index > begin && !is_mentioned(calls_[index - 1], call) &&
                                       function_.block_of[calls_[index - 1]] == function_.block_of[call];
            if (!continues_run) extend(result.segments, {rest.from, clobber_of(call), rest.value});
            rest.from = start_of(call + 1);
        }
        extend(result.segments, rest);
    }
    return result;
}

/// One part for each value that `group_of` gives the piece's blocks, with that value as its scope.
template <typename GroupOf>
std::vector<Piece> Splitter::split_by_block(const Piece& piece, const GroupOf& group_of) const {
    std::vector<Piece> parts;
    std::map<uint32_t, size_t> part_of_group;
    const auto part_at = [&](uint32_t instruction) -> Piece& {
        const uint32_t group = group_of(function_.block_of[instruction]);
        const auto [entry, is_new] = part_of_group.try_emplace(group, parts.size());
        if (is_new) parts.push_back({.bundle = piece.bundle, .scope = group});
        return parts[entry->second];
    };
    for (Segment rest : piece.segments) {
        while (rest.from < rest.to) {
            const uint32_t instruction = instruction_at(rest.from);
            const Position end =
                std::min(rest.to, start_of(function_.blocks[function_.block_of[instruction]].last + 1));
            extend(part_at(instruction).segments, {rest.from, end, rest.value});
            rest.from = end;
        }
    }
    for (const uint32_t mention : piece.mentions) part_at(instruction_of(mention)).mentions.push_back(mention);
    return parts;
}

bool Splitter::starts_on_quick_path(const Piece& piece) const {
    return !is_on_quick_path_.empty() && is_on_quick_path_[function_.block_of[instruction_at(piece.segments[0].from)]];
}

std::vector<Piece> Splitter::split_off_quick_path(const Piece& piece) const {
    if (!starts_on_quick_path(piece) || count_calls(piece) == 0) return {};
    std::vector<Piece> parts =
        split_by_block(piece, [&](uint32_t block) { return is_on_quick_path_[block] ? 0U : 1U; });
    for (Piece& part : parts) part.scope = kNone;
    return parts;
}

/// The outermost loop around the block that is inside `scope`, or else `scope`.
uint32_t Splitter::loop_within(uint32_t scope, uint32_t block) const {
    uint32_t found = scope;
    for (uint32_t loop = function_.blocks[block].loop;
         loop != scope && loop != kNone && function_.loops[loop].height <= kMaxLoopHeight;
         loop = function_.loops[loop].parent) {
        found = loop;
    }
    return found;
}

std::optional<std::vector<Piece>> Splitter::split_around_loops(const Piece& piece) const {
    if (function_.loops.empty()) return std::nullopt;
    std::vector<Piece> parts = split_by_block(piece, [&](uint32_t block) { return loop_within(piece.scope, block); });
    if (parts.size() == 1 && parts[0].scope == piece.scope) return std::nullopt;
    // What lies between the loops would be reloaded after each loop that leaves it in memory, wanted or not.
    float reloads = 0;
    for (const Piece& part : parts) {
        if (part.scope != piece.scope && part.mentions.empty()) reloads += function_.loops[part.scope].entries;
    }
    std::erase_if(parts, [](const Piece& part) { return part.mentions.empty(); });
    const auto between =
        std::find_if(parts.begin(), parts.end(), [&](const Piece& part) { return part.scope == piece.scope; });
    if (between != parts.end() && mention_frequency(*between) <= reloads) {
        Piece outside = std::move(*between);
        parts.erase(between);
        outside.stage = Piece::Stage::IntoBlocks;
        for (Piece& cluster : split_into_clusters(outside)) parts.push_back(std::move(cluster));
    }
    return parts;
}

// At first the cuts are at calls and between blocks. After that they are at the gaps that are longer than average.
std::vector<Piece> Splitter::split_into_clusters(const Piece& piece) const {
    const std::span<const uint32_t> mentions(piece.mentions.begin(), piece.mentions.size());
    const uint32_t length = instruction_of(mentions.back()) - instruction_of(mentions.front());
    size_t gaps = 0;
    for (size_t index = 1; index < mentions.size(); ++index)
        gaps += instruction_of(mentions[index - 1]) != instruction_of(mentions[index]);
    const auto is_cut = [&](uint32_t before, uint32_t after) {
        if (before == after) return false;
        if (piece.stage == Piece::Stage::BetweenMentions) return (after - before) * gaps >= length;
        return function_.block_of[before] != function_.block_of[after] || calls_before_[before] != calls_before_[after];
    };
    std::vector<Piece> parts;
    size_t begin = 0;
    for (size_t end = 1; end <= mentions.size(); ++end) {
        if (end < mentions.size() && !is_cut(instruction_of(mentions[end - 1]), instruction_of(mentions[end])))
            continue;
        add_cluster(piece, mentions.subspan(begin, end - begin), parts);
        begin = end;
    }
    return parts;
}

void Splitter::add_cluster(const Piece& piece, std::span<const uint32_t> mentions, std::vector<Piece>& parts) const {
    const bool is_one_instruction = instruction_of(mentions.front()) == instruction_of(mentions.back());
    Piece cluster = part_of(piece, is_one_instruction ? Piece::Stage::Minimal : Piece::Stage::BetweenMentions);
    // Each value is covered from its first mention in the cluster to its last.
    for (const uint32_t index : mentions) {
        const Mention& mention = function_.mentions[index];
        if (is_one_instruction && !mention.needs_register) continue;
        cluster.mentions.push_back(index);
        const Segment needed = segment_of(mention);
        if (cluster.segments.empty() || cluster.segments.back().value != mention.value)
            cluster.segments.push_back(needed);
        cluster.segments[cluster.segments.size() - 1].to = std::max(cluster.segments.back().to, needed.to);
    }
    if (!cluster.mentions.empty()) parts.push_back(std::move(cluster));
}

}  // namespace tenon::x64
