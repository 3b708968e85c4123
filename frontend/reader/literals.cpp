// Numbers first, then the escapes that characters and strings share.
#include "frontend/reader/literals.h"

#include <algorithm>
#include <bit>
#include <charconv>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {
namespace {

constexpr unsigned kNotADigit = 99;

unsigned digit_value(char digit) {
    if (digit >= '0' && digit <= '9') return digit - '0';
    if (digit >= 'a' && digit <= 'f') return digit - 'a' + 10;
    if (digit >= 'A' && digit <= 'F') return digit - 'A' + 10;
    return kNotADigit;
}

bool take(std::string_view& text, std::string_view any_of) {
    if (text.empty() || any_of.find(text.front()) == std::string_view::npos) return false;
    text.remove_prefix(1);
    return true;
}

struct Digits {
    uint64_t value = 0;
    bool any = false;
    bool overflowed = false;
};

/// Takes digits from the front of `text`. An underscore may stand before any of them.
Digits take_digits(std::string_view& text, unsigned base) {
    Digits digits;
    while (!text.empty()) {
        const size_t skip = text.size() > 1 && text.front() == '_' && (digits.any || base != 10) ? 1 : 0;
        const unsigned digit = digit_value(text[skip]);
        if (digit >= base) break;
        digits.overflowed |= __builtin_mul_overflow(digits.value, base, &digits.value);
        digits.overflowed |= __builtin_add_overflow(digits.value, digit, &digits.value);
        digits.any = true;
        text.remove_prefix(skip + 1);
    }
    return digits;
}

unsigned take_base(std::string_view& text) {
    if (text.size() < 2 || text[0] != '0') return 10;
    const char letter = static_cast<char>(text[1] | 0x20);
    if (letter != 'x' && letter != 'b') return 10;
    text.remove_prefix(2);
    return letter == 'x' ? 16 : 2;
}

LiteralError misshapen(std::string_view token) {
    return {concat("'", abbreviate(token), "' is not a valid number, and a name cannot start with a digit"), 0, true};
}

LiteralError out_of_range(std::string_view token, std::string_view type) {
    return {concat(abbreviate(token), " is out of range for ", type)};
}

/// `rest` is what follows the whole part.
std::optional<LiteralError> read_float(std::string_view token, std::string_view rest, Node& node) {
    if (take(rest, ".") && !take_digits(rest, 10).any) return misshapen(token);
    if (take(rest, "eE")) {
        take(rest, "+-");
        if (!take_digits(rest, 10).any) return misshapen(token);
    }
    if (!rest.empty()) return misshapen(token);

    std::string plain(token.substr(token.front() == '+' ? 1 : 0));
    std::erase(plain, '_');
    double value = 0;
    if (std::from_chars(plain.data(), plain.data() + plain.size(), value).ec != std::errc()) {
        return out_of_range(token, "float");
    }
    node.kind = Node::Kind::Float;
    node.bits = std::bit_cast<uint64_t>(value);
    return std::nullopt;
}

bool is_in_range(Type type, bool negative, uint64_t magnitude) {
    const uint64_t largest = ~uint64_t{0} >> (64 - bit_width(type) + (is_signed(type) ? 1 : 0));
    if (!negative) return magnitude <= largest;
    return magnitude <= (is_signed(type) ? largest + 1 : 0);
}

/// One character of a quoted literal.
struct Piece {
    char32_t code = 0;
    bool is_raw_byte = false;  ///< From `\xNN`, so not to be encoded as UTF-8.
    std::string problem;
};

std::optional<char32_t> take_hex(std::string_view& text, size_t count) {
    if (text.size() < count) return std::nullopt;
    char32_t code = 0;
    for (const char digit : text.substr(0, count)) {
        if (digit_value(digit) >= 16) return std::nullopt;
        code = code * 16 + digit_value(digit);
    }
    text.remove_prefix(count);
    return code;
}

Piece take_unicode_escape(std::string_view& text) {
    const std::optional<char32_t> first = take_hex(text, 4);
    if (!first) return {.problem = "expected four hexadecimal digits after \\u"};
    if (*first < 0xd800 || *first > 0xdfff) return {*first};
    if (*first < 0xdc00 && take(text, "\\") && take(text, "u")) {
        const char32_t second = take_hex(text, 4).value_or(0);
        if (second >= 0xdc00 && second <= 0xdfff) return {0x10000 + ((*first - 0xd800) << 10) + (second - 0xdc00)};
    }
    return {.problem = "this escape is half of a surrogate pair, without its other half"};
}

/// `text` starts after the backslash, and is not empty.
Piece take_escape(std::string_view& text) {
    constexpr std::string_view kLetters = "\"\\/'bfnrt0";
    constexpr std::string_view kMeanings{"\"\\/'\b\f\n\r\t\0", kLetters.size()};
    const std::string_view letter = text.substr(0, first_character(text).length);
    text.remove_prefix(letter.size());
    if (const size_t index = kLetters.find(letter.front()); index != std::string_view::npos) {
        return {static_cast<char32_t>(kMeanings[index])};
    }
    if (letter == "u") return take_unicode_escape(text);
    if (letter != "x") return {.problem = concat("unknown escape '\\", letter, "'; a backslash is written '\\\\'")};
    if (const std::optional<char32_t> byte = take_hex(text, 2)) return {*byte, true};
    return {.problem = "expected two hexadecimal digits after \\x"};
}

Piece take_piece(std::string_view& text) {
    if (take(text, "\\")) return take_escape(text);
    const Character character = first_character(text);
    text.remove_prefix(character.length);
    if (!character.valid) return {.problem = explain_character(character)};
    return {character.code};
}

std::string_view between_quotes(std::string_view token) { return token.substr(1, token.size() - 2); }

}  // namespace

std::optional<LiteralError> read_number(std::string_view token, Node& node) {
    std::string_view rest = token;
    const bool negative = rest.front() == '-';
    if (negative || rest.front() == '+') rest.remove_prefix(1);
    const unsigned base = take_base(rest);
    const Digits digits = take_digits(rest, base);
    if (!digits.any) return misshapen(token);

    Type suffix = Type::Void;
    if (!rest.empty()) {
        if (base == 10 && (rest.front() == '.' || (rest.front() | 0x20) == 'e')) return read_float(token, rest, node);
        suffix = type_named(rest).value_or(Type::Void);
        if (!is_integer(suffix)) return misshapen(token);
    }
    const Type widest = negative ? Type::I64 : Type::U64;
    if (digits.overflowed || !is_in_range(suffix == Type::Void ? widest : suffix, negative, digits.value)) {
        return out_of_range(token, suffix == Type::Void ? "int" : rest);
    }
    node.kind = Node::Kind::Integer;
    node.suffix = suffix;
    node.exceeds_int = suffix == Type::Void && !is_in_range(Type::I64, negative, digits.value);
    node.bits = negative ? 0 - digits.value : digits.value;
    return std::nullopt;
}

std::optional<LiteralError> read_character(std::string_view token, Node& node) {
    std::string_view rest = between_quotes(token);
    if (rest.empty()) return LiteralError{"expected one character between the quotes, found none"};
    const Piece piece = take_piece(rest);
    if (!piece.problem.empty()) return LiteralError{piece.problem, 1};
    if (!rest.empty())
        return LiteralError{"expected one character between single quotes; a string takes double quotes"};
    if (piece.code > 0xff) return LiteralError{"this character does not fit in a byte: its code is above 255"};
    node.kind = Node::Kind::Integer;
    node.suffix = Type::U8;
    node.bits = piece.code;
    return std::nullopt;
}

std::optional<LiteralError> read_string(std::string_view token, Arena& arena, Node& node) {
    std::string_view text = between_quotes(token);
    const auto is_plain = [](char byte) { return byte != '\\' && static_cast<uint8_t>(byte) < 0x80; };
    if (!std::all_of(text.begin(), text.end(), is_plain)) {
        std::string bytes;
        for (std::string_view rest = text; !rest.empty();) {
            if (is_plain(rest.front())) {
                bytes += rest.front();
                rest.remove_prefix(1);
                continue;
            }
            const size_t offset = rest.data() - token.data();
            const Piece piece = take_piece(rest);
            if (!piece.problem.empty()) return LiteralError{piece.problem, offset};
            if (piece.is_raw_byte) {
                bytes += static_cast<char>(piece.code);
            } else {
                append_utf8(bytes, piece.code);
            }
        }
        text = {arena.copy<char>(bytes).data(), bytes.size()};
    }
    node.kind = Node::Kind::String;
    node.first_byte = text.data();
    node.size = static_cast<uint32_t>(text.size());
    return std::nullopt;
}

}  // namespace tenon::frontend
