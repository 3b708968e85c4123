// Infinities and NaNs are spelled with a sign, as in `+inf`, so that `inf` and `nan` remain free as names.
#include "vm_ir/text/syntax.h"

#include <array>
#include <bit>
#include <charconv>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::text {
namespace {

constexpr size_t kMaxSpelledName = 64;
constexpr uint64_t kSignBit = uint64_t{1} << 63;
constexpr uint64_t kExponentBits = 0x7ff0000000000000;
constexpr uint64_t kFractionBits = 0x000fffffffffffff;
constexpr uint64_t kQuietBit = 0x0008000000000000;

constexpr std::array<bool, 128> kIsWordCharacter = [] {
    std::array<bool, 128> table{};
    for (char character = '!'; character <= '~'; ++character) table[character] = true;
    for (const char character : std::string_view(",:;=|%@\"(){}")) table[character] = false;
    return table;
}();

bool is_digit(char character) { return character >= '0' && character <= '9'; }

bool is_word(std::string_view text) { return !text.empty() && word_length(text) == text.size(); }

template <typename Number, typename... Format>
std::optional<Number> parse_whole(std::string_view text, Format... format) {
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, format...);
    if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
    return value;
}

std::optional<uint64_t> parse_float_magnitude(std::string_view word) {
    if (word == "inf") return kExponentBits;
    if (word == "nan") return kExponentBits | kQuietBit;
    if (word.starts_with("nan.")) {
        const uint64_t fraction = parse_whole<uint64_t>(word.substr(4), 16).value_or(0);
        return fraction == 0 || fraction > kFractionBits ? std::nullopt : std::optional(kExponentBits | fraction);
    }
    if (word.empty() || !is_digit(word[0]) || word.find_first_of(".eE") == std::string_view::npos) return std::nullopt;
    const std::optional<double> value = parse_whole<double>(word);
    return value ? std::optional(std::bit_cast<uint64_t>(*value)) : std::nullopt;
}

}  // namespace

size_t word_length(std::string_view text) {
    size_t length = 0;
    while (length < text.size()) {
        if (const auto byte = static_cast<uint8_t>(text[length]); byte < kIsWordCharacter.size()) {
            if (!kIsWordCharacter[byte]) break;
            ++length;
            continue;
        }
        const Character character = first_character(text.substr(length));
        const std::string_view bytes = text.substr(length, character.length);
        if (is_unicode_space(character.code) || !explain_character(character).empty()) break;
        if (escape_controls(bytes) != bytes) break;
        length += character.length;
    }
    return length;
}

bool is_identifier(std::string_view word) {
    return is_word(word) && !is_digit(word[0]) && word[0] != '+' && word[0] != '-' && word[0] != '#';
}

std::string spell_symbol(std::string_view symbol) {
    return is_word(symbol) ? concat('@', symbol) : concat('@', quote(symbol));
}

std::string spell_local(std::string_view name, uint32_t index) {
    return concat(name.size() <= kMaxSpelledName && is_identifier(name) ? name : "_", '.', index);
}

std::string_view implied_name(std::string_view spelling) {
    const size_t dot = spelling.find_last_not_of("0123456789");
    const bool has_suffix = dot != std::string_view::npos && dot + 1 < spelling.size() && spelling[dot] == '.';
    return has_suffix ? spelling.substr(0, dot) : spelling;
}

std::string_view implied_local_name(std::string_view spelling) {
    const std::string_view name = implied_name(spelling);
    return name == "_" ? "" : name;
}

std::string spell_float(uint64_t bits) {
    std::array<char, 32> buffer{};
    const auto digits = [&](auto... value) {
        return std::string(buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value...).ptr);
    };
    if ((bits & kExponentBits) == kExponentBits) {
        const char sign = (bits & kSignBit) != 0 ? '-' : '+';
        const uint64_t fraction = bits & kFractionBits;
        if (fraction == 0) return concat(sign, "inf");
        return fraction == kQuietBit ? concat(sign, "nan") : concat(sign, "nan.", digits(fraction, 16));
    }
    const std::string text = digits(std::bit_cast<double>(bits));
    return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::optional<Constant> parse_number(std::string_view word) {
    const bool is_negative = word.starts_with('-');
    if (is_negative || word.starts_with('+')) word.remove_prefix(1);
    const std::optional<uint64_t> integer =
        word.starts_with("0x") ? parse_whole<uint64_t>(word.substr(2), 16) : parse_whole<uint64_t>(word);
    if (integer) {
        if (is_negative && *integer > kSignBit) return std::nullopt;
        return Constant{Constant::Kind::Integer, is_negative ? 0 - *integer : *integer};
    }
    const std::optional<uint64_t> magnitude = parse_float_magnitude(word);
    if (!magnitude) return std::nullopt;
    return Constant{Constant::Kind::Float, *magnitude | (is_negative ? kSignBit : 0)};
}

}  // namespace tenon::text
