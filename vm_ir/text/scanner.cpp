// Between calls the scanner always stands at a token, a comment or a line end, never at white space.
#include "vm_ir/text/scanner.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text/syntax.h"

namespace tenon::text {

std::string shown(std::string_view word) { return concat('\'', abbreviate(word), '\''); }

SourcePosition Scanner::position(uint32_t file) const {
    return {file, line_, count_characters(text_.substr(line_start_, offset_ - line_start_)) + 1};
}

void Scanner::advance(size_t bytes) {
    offset_ += bytes;
    skip_space();
}

void Scanner::skip_space() {
    while (offset_ < text_.size()) {
        const char next = text_[offset_];
        if (next == ' ' || next == '\t' || next == '\f') {
            ++offset_;
            continue;
        }
        if (static_cast<uint8_t>(next) < 0x80) return;
        const Character character = first_character(text_.substr(offset_));
        if (!character.valid || !is_unicode_space(character.code)) return;
        offset_ += character.length;
    }
}

bool Scanner::find_statement() {
    while (at_line_end() || (offset_ == 0 && text_.starts_with("#!"))) {
        rest_of_line();
        if (offset_ == text_.size()) return false;
        ++line_;
        line_start_ = offset_ + 1;
        advance(1);
    }
    return true;
}

void Scanner::end_line() const {
    if (!at_line_end()) fail_expecting("the end of the line");
}

std::string_view Scanner::rest_of_line() {
    const size_t start = std::exchange(offset_, std::min(text_.find('\n', offset_), text_.size()));
    return text_.substr(start, offset_ - start);
}

std::string_view Scanner::peek_word() const { return text_.substr(offset_, word_length(text_.substr(offset_))); }

bool Scanner::accept(char punctuation) {
    if (peek() != punctuation) return false;
    advance(1);
    return true;
}

bool Scanner::accept(std::string_view word) {
    if (peek() != word[0] || peek_word() != word) return false;
    advance(word.size());
    return true;
}

bool Scanner::accept_arrow() {
    if (!text_.substr(offset_).starts_with("->")) return false;
    advance(2);
    return true;
}

void Scanner::expect(char punctuation) {
    if (!accept(punctuation)) fail_expecting(concat('\'', punctuation, '\''));
}

void Scanner::expect(std::string_view word) {
    if (!accept(word)) fail_expecting(shown(word));
}

std::string_view Scanner::word(std::string_view what) {
    const std::string_view found = peek_word();
    if (found.empty()) fail_expecting(what);
    advance(found.size());
    return found;
}

std::string_view Scanner::identifier(std::string_view what) {
    if (!is_identifier(peek_word())) fail_expecting(what);
    return word(what);
}

std::string Scanner::string() {
    if (peek() != '"') fail_expecting("a string in double quotes");
    const size_t start = offset_++;
    std::string bytes;
    while (true) {
        if (offset_ == text_.size() || text_[offset_] == '\n') throw SyntaxError{start, "this string is never closed"};
        const Character character = first_character(text_.substr(offset_));
        if (!character.valid) throw SyntaxError{offset_, explain_character(character)};
        if (character.code == '"') break;
        if (character.code == '\\') {
            read_escape(bytes);
        } else {
            bytes += text_.substr(offset_, character.length);
            offset_ += character.length;
        }
    }
    advance(1);
    return bytes;
}

void Scanner::read_escape(std::string& bytes) {
    constexpr std::string_view kLetters = "ntr0\"\\";
    constexpr std::string_view kMeanings("\n\t\r\0\"\\", kLetters.size());
    const std::string_view rest = text_.substr(offset_ + 1);
    const char letter = rest.empty() ? '\n' : rest[0];
    if (const size_t index = kLetters.find(letter); index != std::string_view::npos) {
        bytes += kMeanings[index];
        offset_ += 2;
        return;
    }
    const size_t digits = letter == 'x' ? 2 : letter == 'u' ? 4 : 0;
    uint32_t code = 0;
    if (digits == 0 || rest.size() <= digits ||
        std::from_chars(rest.data() + 1, rest.data() + 1 + digits, code, 16).ptr != rest.data() + 1 + digits) {
        throw SyntaxError{offset_, R"(unknown escape; there are \n, \t, \r, \0, \", \\, \xNN and \uNNNN)"};
    }
    if (code >= 0xd800 && code <= 0xdfff) throw SyntaxError{offset_, "a surrogate is not a character"};
    if (letter == 'x') {
        bytes += static_cast<char>(code);
    } else {
        append_utf8(bytes, code);
    }
    offset_ += 2 + digits;
}

std::string Scanner::symbol() {
    if (!accept('@')) fail_expecting("a symbol, such as @main");
    return peek() == '"' ? string() : std::string(word("a symbol's name"));
}

Type Scanner::type() {
    const std::optional<Type> type = type_named(peek_word());
    if (!type) fail_expecting("a type, such as i64, u8, ptr or f64");
    advance(peek_word().size());
    return *type;
}

uint64_t Scanner::unsigned_number(uint64_t limit) {
    const std::string_view digits = peek_word();
    const std::optional<Constant> number = at_digit() ? parse_number(digits) : std::nullopt;
    if (!number || number->kind != Constant::Kind::Integer || number->bits > limit) {
        fail_expecting(concat("a number from 0 to ", limit));
    }
    advance(digits.size());
    return number->bits;
}

int32_t Scanner::signed_number() {
    const std::string_view digits = peek_word();
    const std::optional<Constant> number = parse_number(digits);
    const bool fits = number && is_canonical(Type::I32, number->bits) && (number->bits <= INT32_MAX || peek() == '-');
    if (!fits || number->kind != Constant::Kind::Integer) {
        fail_expecting("a number that fits in i32");
    }
    advance(digits.size());
    return static_cast<int32_t>(number->bits);
}

void Scanner::fail_expecting(std::string_view what) const {
    if (at_line_end()) throw SyntaxError{offset_, concat("expected ", what, ", but the line ends")};
    const Character character = first_character(text_.substr(offset_));
    if (std::string cause = explain_character(character); !cause.empty()) throw SyntaxError{offset_, std::move(cause)};
    const std::string_view found = peek_word().empty() ? text_.substr(offset_, character.length) : peek_word();
    throw SyntaxError{offset_, concat("expected ", what, ", but found ", shown(found))};
}

void Scanner::fail_at(std::string_view token, std::string message) const {
    throw SyntaxError{offset_of(token), std::move(message)};
}

}  // namespace tenon::text
