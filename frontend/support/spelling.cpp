// Closeness is the number of insertions, deletions, replacements and swaps of neighbours that turn one word into the
// other, with no regard to case.
#include "frontend/support/spelling.h"

#include <algorithm>
#include <array>

namespace tenon::frontend {
namespace {

constexpr size_t kLongestWord = 64;

char folded(char letter) { return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter; }

size_t edit_distance(std::string_view from, std::string_view to) {
    const auto same = [&](size_t i, size_t j) { return folded(from[i - 1]) == folded(to[j - 1]); };
    std::array<std::array<size_t, kLongestWord + 1>, 3> rows{};
    for (size_t j = 0; j <= to.size(); ++j) rows[0][j] = j;
    for (size_t i = 1; i <= from.size(); ++i) {
        auto& row = rows[i % 3];
        const auto& above = rows[(i + 2) % 3];
        const auto& two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= to.size(); ++j) {
            row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (same(i, j) ? 0 : 1)});
            if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) row[j] = std::min(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[from.size() % 3][to.size()];
}

}  // namespace

SpellingGuess::SpellingGuess(std::string_view written)
    : written_(written), distance_to_beat_(std::min<size_t>((written.size() + 1) / 3, 3) + 1) {}

void SpellingGuess::consider(std::string_view word) {
    const size_t longer = std::max(word.size(), written_.size());
    const size_t shorter = std::min(word.size(), written_.size());
    if (longer > kLongestWord || longer - shorter >= distance_to_beat_ || word == written_) return;
    const size_t distance = edit_distance(written_, word);
    if (distance >= distance_to_beat_ || distance >= longer) return;
    distance_to_beat_ = distance;
    best_ = word;
}

}  // namespace tenon::frontend
