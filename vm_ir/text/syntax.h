// What the printer and the parser of IR text must agree on: how names and numbers are spelled.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "vm_ir/module.h"

namespace tenon::text {

/// The length of the word that `text` starts with. A word runs to white space, punctuation or an unprintable character.
size_t word_length(std::string_view text);

/// Whether a word can name a local: it does not start like a number or a reference to the pool.
bool is_identifier(std::string_view word);

/// `@name`, or `@"name"` if it is not a word.
std::string spell_symbol(std::string_view symbol);

/// `NAME.INDEX`, with `_` for a name that is empty or not an identifier.
std::string spell_local(std::string_view name, uint32_t index);

/// The source name that a spelling stands for, unless a `name` attribute says otherwise: `x` for both `x` and `x.3`.
std::string_view implied_name(std::string_view spelling);
std::string_view implied_local_name(std::string_view spelling);

/// The shortest text that reads back as the same bits, and not as an integer.
std::string spell_float(uint64_t bits);

/// An integer from -2^63 to 2^64-1, decimal or after `0x`, or a float.
std::optional<Constant> parse_number(std::string_view word);

}  // namespace tenon::text
