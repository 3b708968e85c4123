// Finds the word that someone probably meant, for "did you mean".
#pragma once

#include <cstddef>
#include <string_view>

namespace tenon::frontend {

class SpellingGuess {
public:
    explicit SpellingGuess(std::string_view written);

    /// The word must outlive the guess.
    void consider(std::string_view word);
    /// Empty if no word was close.
    std::string_view best() const { return best_; }

private:
    std::string_view written_;
    std::string_view best_;
    size_t distance_to_beat_;
};

}  // namespace tenon::frontend
