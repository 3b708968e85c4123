// The values of number, character and string literals. The reader finds where a literal ends; these functions say what
// it means, or what is wrong with it.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "frontend/reader/syntax.h"

namespace tenon::frontend {

struct LiteralError {
    std::string message;
    size_t offset = 0;          ///< Of the byte at fault, within the token.
    bool is_misshapen = false;  ///< It is no number at all, as opposed to one that is out of range.
};

/// Each takes the whole token, with any quotes, and sets the kind and the value of `node` unless it fails.
std::optional<LiteralError> read_number(std::string_view token, Node& node);
std::optional<LiteralError> read_character(std::string_view token, Node& node);
std::optional<LiteralError> read_string(std::string_view token, Arena& arena, Node& node);

}  // namespace tenon::frontend
