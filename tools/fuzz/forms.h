// Source text as a flat row of tokens, for the tools that write programs instead of compiling them. A form is a range
// of tokens, so the reducer edits by splicing, and the generator leaves line breaks to `lay_out`.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace tenon::fuzz {

/// Parentheses and atoms, as views of text that must outlive them.
using Tokens = std::vector<std::string_view>;

/// Drops white space and comments.
Tokens split_into_tokens(std::string_view text);

/// One past the last token of the form that starts at `first`.
size_t end_of_form(const Tokens& tokens, size_t first);

/// Indented text in which a list stays on one line if it fits.
std::string lay_out(const Tokens& tokens);

}  // namespace tenon::fuzz
