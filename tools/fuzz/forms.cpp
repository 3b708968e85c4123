#include "tools/fuzz/forms.h"

#include <algorithm>

namespace tenon::fuzz {
namespace {

constexpr size_t kLineWidth = 110;
constexpr size_t kIndentWidth = 2;
constexpr size_t kMaxIndent = 60;

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool ends_atom(char c) { return is_space(c) || c == '(' || c == ')' || c == ';'; }

size_t end_of_token(std::string_view text, size_t first) {
    const char opening = text[first];
    size_t at = first + 1;
    if (opening == '(' || opening == ')') return at;
    if (opening == '"' || opening == '\'') {
        while (at < text.size() && text[at] != opening) at += text[at] == '\\' ? 2 : 1;
        return std::min(at + 1, text.size());
    }
    while (at < text.size() && !ends_atom(text[at])) ++at;
    return at;
}

bool fits(const Tokens& tokens, size_t first, size_t column) {
    int depth = 0;
    for (size_t at = first; at < tokens.size() && column <= kLineWidth; ++at) {
        depth += (tokens[at] == "(") - (tokens[at] == ")");
        column += tokens[at] == ")" ? 1 : tokens[at].size() + (tokens[at] != "(");
        if (depth == 0) break;
    }
    return column <= kLineWidth;
}

/// How many items of a broken list stay on its first line, the head included.
int items_on_first_line(std::string_view head) {
    if (head == "def") return 3;
    for (const std::string_view word : {"if", "?", "for", "while", "loop", "switch", "var", "set", "cast", "const"}) {
        if (head == word) return 2;
    }
    return 1;
}

}  // namespace

Tokens split_into_tokens(std::string_view text) {
    Tokens tokens;
    for (size_t at = 0; at < text.size();) {
        if (is_space(text[at])) {
            ++at;
        } else if (text[at] == ';' || (at == 0 && text.starts_with("#!"))) {
            at = text.find_first_of("\r\n", at);
        } else {
            tokens.push_back(text.substr(at, end_of_token(text, at) - at));
            at += tokens.back().size();
        }
    }
    return tokens;
}

size_t end_of_form(const Tokens& tokens, size_t first) {
    int depth = 0;
    do {
        depth += (tokens[first] == "(") - (tokens[first] == ")");
    } while (++first < tokens.size() && depth > 0);
    return first;
}

std::string lay_out(const Tokens& tokens) {
    constexpr int kAllItems = 1 << 30;
    std::string text;
    size_t line_start = 0;
    std::vector<int> items_left_on_line;  // One for each open list.
    for (size_t at = 0; at < tokens.size(); ++at) {
        if (tokens[at] == ")") {
            if (!items_left_on_line.empty()) items_left_on_line.pop_back();
        } else if (!items_left_on_line.empty() && items_left_on_line.back()-- > 0) {
            if (tokens[at - 1] != "(") text += ' ';
        } else if (at > 0) {
            text += '\n';
            line_start = text.size();
            text.append(std::min(items_left_on_line.size() * kIndentWidth, kMaxIndent), ' ');
        }
        if (tokens[at] == "(") {
            const bool stays_whole = at + 1 == tokens.size() || fits(tokens, at, text.size() - line_start);
            items_left_on_line.push_back(stays_whole ? kAllItems : items_on_first_line(tokens[at + 1]));
        }
        text += tokens[at];
    }
    return text + '\n';
}

}  // namespace tenon::fuzz
