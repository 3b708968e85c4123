// `read_forms` is the loop; the functions after it each take one kind of token. Short words of plain ASCII, which is
// nearly all of them, are taken eight bytes at a time, since a loop over their bytes would end at an unpredictable
// point.
#include "frontend/reader/reader.h"

#include <algorithm>
#include <utility>

#include "frontend/reader/scan.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {
namespace {

/// A stack that a very long list has grown beyond this is not kept for the next body.
constexpr size_t kUsualStackSize = 1024;

bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

bool starts_like_number(std::string_view word) {
    return is_digit(word[0]) || (word.size() > 1 && is_digit(word[1]) && (word[0] == '-' || word[0] == '+'));
}

/// How many of the bytes come before the first that is not from '*' to '~', or is ';'. Each test leaves its answer in
/// the top bit of every byte; a carry can only spoil the bytes after one that fails.
size_t ordinary_bytes_in(uint64_t bytes) {
    constexpr uint64_t kEachByte = 0x0101010101010101;
    const uint64_t too_low = bytes - '*' * kEachByte;
    const uint64_t too_high = bytes + kEachByte;
    const uint64_t semicolon = (bytes ^ (';' * kEachByte)) - kEachByte;
    return std::countr_zero((too_low | too_high | semicolon | bytes) & (0x80 * kEachByte)) / 8;
}

uint64_t first_bytes_of(uint64_t bytes, size_t count) { return bytes & ((uint64_t{1} << (8 * count)) - 1); }

/// The commonest literal, without the generality of `read_number`.
bool read_small_decimal(std::string_view word, Node& node) {
    constexpr size_t kDigitsThatAlwaysFit = 18;
    if (word.size() > kDigitsThatAlwaysFit) return false;
    uint64_t value = 0;
    for (const char digit : word) {
        if (!is_digit(digit)) return false;
        value = value * 10 + (digit - '0');
    }
    node.kind = Node::Kind::Integer;
    node.bits = value;
    return true;
}

/// What is wrong with `character` at `offset` in a word, if anything.
std::string objection_to(Character character, std::string_view word, size_t offset) {
    if (!character.valid) return explain_character(character);
    if (class_of(word[offset]) == ByteClass::Control) {
        return concat("unexpected control character ", escape_controls(word.substr(offset, 1)));
    }
    if (offset > 0) return {};
    // Names may hold any character, so one of these is a mistake only where a literal must have been meant.
    const bool is_quote = (character.code >= U'\u2018' && character.code <= U'\u201f') || character.code == U'\u00ab';
    const bool before_digit = word.size() > character.length && is_digit(word[character.length]);
    return is_quote || before_digit ? explain_character(character) : std::string();
}

}  // namespace

std::optional<Nodes> Reader::read_file() {
    next_ = text_.c_str();
    if (text_.starts_with("#!")) next_ = end_of_line(next_);
    column_origin_ = -1;
    last_short_word_ = text_.data() + text_.size() - std::min(text_.size(), SymbolTable::kLongestShortName);
    may_skim_ = true;
    return read_forms();
}

std::optional<Nodes> Reader::read_body(const Node& unread, Arena& lists) {
    lists_ = &lists;
    next_ = unread.first_byte;
    line_ = unread.line;
    column_origin_ = offset_of(next_) - unread.column;
    reading_body_ = true;
    may_skim_ = false;
    return read_forms();
}

// The three common tokens are read with the cursor in a register.
[[gnu::flatten]] std::optional<Nodes> Reader::read_forms() {
    height_ = 0;
    open_lists_.clear();
    in_doubt_ = stopped_ = false;
    for (const char* next = next_; !stopped_;) {
        if (*next == ' ') ++next;
        const char* end = nullptr;
        if (*next == '(') {
            end = open_list(next);
        } else if (class_of(*next) == ByteClass::Plain) {
            end = read_short_word(next);
        } else if (*next == ')') {
            end = close_list(next);
        }
        next = end != nullptr ? end : read_other(next);
    }
    if (in_doubt_) return std::nullopt;
    const Nodes forms = lists_->copy(Nodes(stack_).first(height_));
    if (stack_.size() > kUsualStackSize) stack_ = std::vector<Node>();
    return forms;
}

[[gnu::noinline]] const char* Reader::read_other(const char* start) {
    next_ = start;
    switch (class_of(*next_)) {
    case ByteClass::Space: ++next_; break;
    case ByteClass::Comment: next_ = end_of_line(next_); break;
    case ByteClass::Quote: read_quoted(); break;
    case ByteClass::Open: give_up(next_, concat("lists are nested more than ", kMaxNesting, " levels deep")); break;
    case ByteClass::Newline:
        ++line_;
        column_origin_ = offset_of(next_++);
        while (*next_ == ' ') ++next_;
        break;
    case ByteClass::Close:
        if (!reading_body_) give_up(next_, "unexpected ')': every list is already closed");
        stopped_ = true;
        break;
    case ByteClass::End:
        if (!open_lists_.empty()) report_unclosed();
        stopped_ = true;
        break;
    default:
        if (const size_t space = unicode_space_length(next_); space > 0) {
            pass_over(next_ + space);
        } else {
            read_any_word();
        }
        break;
    }
    return next_;
}

Node& Reader::push_node(const char* start) {
    if (stack_.data() + height_ == std::to_address(stack_.end())) grow_stack();
    return stack_[height_++] = {.line = line_, .column = column_of(start)};
}

[[gnu::noinline]] void Reader::grow_stack() { stack_.resize(2 * stack_.size() + 64); }

const char* Reader::open_list(const char* open) {
    if (open_lists_.size() == kMaxNesting) return nullptr;
    open_lists_.push_back(height_);
    push_node(open).kind = Node::Kind::List;
    depth_ = std::max(depth_, static_cast<uint32_t>(open_lists_.size()));
    return open + 1;
}

const char* Reader::close_list(const char* close) {
    if (open_lists_.empty()) return nullptr;
    const uint32_t index = open_lists_.back();
    open_lists_.pop_back();
    Node& list = stack_[index];
    list.size = height_ - index - 1;
    list.first_item = lists_->copy(Nodes(&list + 1, list.size)).data();
    height_ = index + 1;
    return may_skim_ && is_at_function_body() ? skim_body(close + 1) : close + 1;
}

/// Whether the open lists are `(def HEAD PARAMETERS`, alone or just after `(private` or `(export`.
bool Reader::is_at_function_body() const {
    if (open_lists_.empty() || open_lists_.size() > 2) return false;
    const size_t def = open_lists_.back();
    if (height_ != def + 4 || stack_[def + 1].keyword() != Keyword::Def) return false;
    if (open_lists_.size() == 1) return true;
    const Keyword wrapper = stack_[def - 1].keyword();
    return open_lists_.front() == def - 2 && (wrapper == Keyword::Private || wrapper == Keyword::Export);
}

[[gnu::noinline]] const char* Reader::skim_body(const char* start) {
    next_ = start;
    const std::optional<Skimmed> body = skim_to_close(next_);
    if (!body || body->depth + open_lists_.size() > kMaxNesting) {
        may_skim_ = false;  // Reading it properly will find the error.
        return start;
    }
    Node& node = push_node(next_);
    node.kind = Node::Kind::Unread;
    node.first_byte = next_;
    node.size = static_cast<uint32_t>(body->close - next_);
    longest_body_ = std::max(longest_body_, node.size);
    depth_ = std::max(depth_, body->depth + static_cast<uint32_t>(open_lists_.size()));

    line_ += body->newlines;
    next_ = body->last_line;
    if (body->newlines > 0) column_origin_ = offset_of(next_) - 1;
    pass_over(body->close);
    return next_;
}

const char* Reader::read_short_word(const char* start) {
    if (start >= last_short_word_) return nullptr;
    SymbolTable::Key key{eight_bytes_at(start), 0};
    size_t length = ordinary_bytes_in(key.first);
    if (length < 8) {
        key.first = first_bytes_of(key.first, length);
    } else {
        const uint64_t more = eight_bytes_at(start + 8);
        const size_t more_length = ordinary_bytes_in(more);
        if (more_length == 8) return nullptr;
        key.second = first_bytes_of(more, more_length);
        length += more_length;
    }
    const ByteClass after = class_of(start[length]);
    if (after <= ByteClass::Quote || after >= ByteClass::Control) return nullptr;

    Node& node = push_node(start);
    const std::string_view word(start, length);
    if (!starts_like_number(word) || !read_as_number(node, word)) {
        node.kind = Node::Kind::Name;
        node.symbol = symbols_.intern(word, key);
    }
    return start + length;
}

void Reader::read_any_word() {
    const std::string_view word(next_, end_of_word(next_));
    Node& node = push_node(next_);
    next_ = word.data() + word.size();
    const auto is_plain = [](char byte) { return class_of(byte) <= ByteClass::Quote; };
    if (!std::all_of(word.begin(), word.end(), is_plain)) {
        column_origin_ += static_cast<intptr_t>(word.size() - count_characters(word));
        if (!check_characters(node, word)) return;
    }
    if (starts_like_number(word) && read_as_number(node, word)) return;
    node.kind = Node::Kind::Name;
    node.symbol = symbols_.intern(word);
}

bool Reader::check_characters(const Node& node, std::string_view word) {
    for (size_t offset = 0; offset < word.size();) {
        const Character character = first_character(word.substr(offset));
        if (std::string objection = objection_to(character, word, offset); !objection.empty()) {
            in_doubt_ = true;  // The words after a typographic quote were not meant as code.
            report(node, word, {std::move(objection), offset});
            return false;
        }
        offset += character.length;
    }
    return true;
}

/// False if the word is a name after all, such as `-1st`.
[[gnu::noinline]] bool Reader::read_as_number(Node& node, std::string_view word) {
    if (read_small_decimal(word, node)) return true;
    const std::optional<LiteralError> error = read_number(word, node);
    if (error && error->is_misshapen && !is_digit(word[0])) return false;
    if (error) report(node, word, *error);
    return true;
}

void Reader::read_quoted() {
    const bool is_string = *next_ == '"';
    const char* const end = end_of_quoted(next_);
    if (end == nullptr) {
        std::string message = concat("this ", is_string ? "string" : "character", " has no closing quote on its line");
        const std::string_view rest(next_, end_of_line(next_));
        for (const std::string_view quote : {"\u201d", "\u201c", "\u2019", "\u2018"}) {
            if (rest.find(quote) == std::string_view::npos) continue;
            append_all(message, ": ", explain_character(first_character(quote)));
            break;
        }
        return give_up(next_, std::move(message));
    }
    const std::string_view token(next_, end);
    Node& node = push_node(next_);
    pass_over(end);
    const std::optional<LiteralError> error =
        is_string ? read_string(token, arena_, node) : read_character(token, node);
    if (error) report(node, token, *error);
}

/// Moves on within a line, over text that may have characters of several bytes.
void Reader::pass_over(const char* end) {
    const std::string_view text(next_, end);
    column_origin_ += static_cast<intptr_t>(text.size() - count_characters(text));
    next_ = end;
}

void Reader::report(const Node& node, std::string_view token, const LiteralError& error) {
    reporter_.error({file_, node.line, node.column + count_characters(token.substr(0, error.offset))}, error.message);
}

void Reader::give_up(const char* at, std::string message) {
    reporter_.error({file_, line_, column_of(at)}, std::move(message));
    in_doubt_ = stopped_ = true;
}

void Reader::report_unclosed() {
    const LineIndex lines(text_);
    const Node& outermost = stack_[open_lists_.front()];
    std::string_view rest = lines.line(outermost.line);
    for (uint32_t column = 1; column < outermost.column; ++column) rest.remove_prefix(first_character(rest).length);

    const Unclosed guess = guess_unclosed(text_, rest.data());
    reporter_.error(lines.position_of(offset_of(guess.open), file_), "this '(' is never closed: expected ')'");
    if (guess.evidence != nullptr) {
        reporter_.note(lines.position_of(offset_of(guess.evidence), file_),
                       "going by the indentation, the list should have ended before this line");
    }
    in_doubt_ = true;
}

}  // namespace tenon::frontend
