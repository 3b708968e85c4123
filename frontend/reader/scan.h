// Finding where things end in text, without making anything of them. The text is always followed by a NUL and holds no
// other, so no loop here needs to count.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

namespace tenon::frontend {

enum class ByteClass : uint8_t { Plain, Quote, Space, Newline, Open, Close, Comment, End, Control, NotAscii };

inline constexpr std::array<ByteClass, 256> kByteClasses = [] {
    std::array<ByteClass, 256> classes{};
    for (size_t byte = 0; byte < 0x20; ++byte) classes[byte] = ByteClass::Control;
    for (size_t byte = 0x80; byte < 0x100; ++byte) classes[byte] = ByteClass::NotAscii;
    classes[0x7f] = ByteClass::Control;
    classes['"'] = classes['\''] = ByteClass::Quote;
    classes[' '] = classes['\t'] = classes['\v'] = classes['\f'] = ByteClass::Space;
    classes['\n'] = ByteClass::Newline;
    classes['('] = ByteClass::Open;
    classes[')'] = ByteClass::Close;
    classes[';'] = ByteClass::Comment;
    classes[0] = ByteClass::End;
    return classes;
}();

inline ByteClass class_of(char byte) { return kByteClasses[static_cast<uint8_t>(byte)]; }

/// With the first of them as the lowest.
inline uint64_t eight_bytes_at(const char* text) {
    static_assert(std::endian::native == std::endian::little);
    uint64_t bytes = 0;
    std::memcpy(&bytes, text, sizeof bytes);
    return bytes;
}

inline const char* end_of_line(const char* text) { return text + std::strcspn(text, "\n"); }

/// Just past the quote that closes the one at `quote`, or null if the line has none.
const char* end_of_quoted(const char* quote);

/// The bytes of the white space beyond ASCII that `text` starts with, or 0.
size_t unicode_space_length(const char* text);

/// Just past the name or number that `text` is in.
const char* end_of_word(const char* text);

/// What lies between some point inside a list and the parenthesis that closes it.
struct Skimmed {
    const char* close = nullptr;
    uint32_t newlines = 0;
    const char* last_line = nullptr;  ///< Where the line of `close` starts, or the starting point if that is later.
    uint32_t depth = 0;               ///< Of the deepest list on the way.
};

/// `text` is at the start of a token or of white space. Gives nothing if a list or a quote is left open.
std::optional<Skimmed> skim_to_close(const char* text);

/// The '(' that most likely lacks its ')', given the first one that is still open at the end of `text`.
struct Unclosed {
    const char* open = nullptr;
    const char* evidence = nullptr;  ///< The start of a line that is indented as if the list had ended. May be null.
};
Unclosed guess_unclosed(std::string_view text, const char* first_open);

}  // namespace tenon::frontend
