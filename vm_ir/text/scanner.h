// Reads IR text a line at a time, and a line a token at a time. Every method that expects something throws a
// `SyntaxError` if it is not there.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "vm_ir/source.h"
#include "vm_ir/type.h"

namespace tenon::text {

struct SyntaxError {
    size_t offset;
    std::string message;
};

/// `word` in quotes, and cut short, for a message.
std::string shown(std::string_view word);

class Scanner {
public:
    explicit Scanner(std::string_view text) : text_(text) { skip_space(); }

    /// Where the next token starts.
    size_t offset() const { return offset_; }
    size_t offset_of(std::string_view token) const { return token.data() - text_.data(); }
    SourcePosition position(uint32_t file) const;
    /// The first character of the next token; '\n' if the line has none.
    char peek() const { return offset_ == text_.size() || text_[offset_] == ';' ? '\n' : text_[offset_]; }
    bool at_line_end() const { return peek() == '\n'; }
    bool at_digit() const { return peek() >= '0' && peek() <= '9'; }

    /// Moves past blank lines and comments. False at the end of the text.
    bool find_statement();
    void end_line() const;
    /// All that is left of the line, which may look like a comment.
    std::string_view rest_of_line();

    std::string_view peek_word() const;
    bool accept(char punctuation);
    bool accept(std::string_view word);
    bool accept_arrow();
    void expect(char punctuation);
    void expect(std::string_view word);

    std::string_view word(std::string_view what);
    std::string_view identifier(std::string_view what);
    std::string string();
    std::string symbol();
    Type type();
    uint64_t unsigned_number(uint64_t limit = UINT32_MAX);
    uint32_t number() { return static_cast<uint32_t>(unsigned_number()); }
    int32_t signed_number();

    [[noreturn]] void fail_expecting(std::string_view what) const;
    [[noreturn]] void fail_at(std::string_view token, std::string message) const;

private:
    void advance(size_t bytes);
    void skip_space();
    void read_escape(std::string& bytes);

    std::string_view text_;
    size_t offset_ = 0;
    size_t line_start_ = 0;
    uint32_t line_ = 1;
};

}  // namespace tenon::text
