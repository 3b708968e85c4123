// Text to S-expressions. The reader keeps its own stack of open lists, so no input can make it overflow the machine's.
//
// `read_file` only skims the body of each top-level function, leaving one `Unread` node in its place; the checker asks
// for the body when it gets there. So the bodies of unused library functions are never read, and only one function's
// nodes are in memory at a time.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "frontend/reader/literals.h"
#include "frontend/reader/syntax.h"
#include "frontend/support/reporter.h"

namespace tenon::frontend {

constexpr uint32_t kMaxNesting = 250'000;

class Reader {
public:
    /// `text` is as `decode_text` gives it, and must stay where it is for as long as any node or symbol is in use.
    Reader(const std::string& text, uint32_t file, SymbolTable& symbols, Arena& arena, Reporter& reporter)
        : text_(text), file_(file), symbols_(symbols), arena_(arena), reporter_(reporter) {}

    /// Both give nothing after an error that leaves the structure in doubt. A bad literal is just an `Invalid` node.
    std::optional<Nodes> read_file();
    /// The nodes go in `lists`. The bytes of strings do not, so they can outlast them.
    std::optional<Nodes> read_body(const Node& unread, Arena& lists);

    /// How deep the lists of the file go, bodies included.
    uint32_t depth() const { return depth_; }
    /// In bytes, of the bodies that were skimmed.
    uint32_t longest_body() const { return longest_body_; }

private:
    std::optional<Nodes> read_forms();
    // These give the end of what they have read, or null to leave it to `read_other`.
    const char* open_list(const char* open);
    const char* close_list(const char* close);
    const char* read_short_word(const char* start);

    const char* read_other(const char* start);
    bool is_at_function_body() const;
    const char* skim_body(const char* start);
    void read_any_word();
    bool check_characters(const Node& node, std::string_view word);
    bool read_as_number(Node& node, std::string_view word);
    void read_quoted();
    Node& push_node(const char* start);
    void grow_stack();

    intptr_t offset_of(const char* byte) const { return byte - text_.data(); }
    uint32_t column_of(const char* byte) const { return static_cast<uint32_t>(offset_of(byte) - column_origin_); }
    void pass_over(const char* end);
    void report(const Node& node, std::string_view token, const LiteralError& error);
    void give_up(const char* at, std::string message);
    void report_unclosed();

    const std::string& text_;
    uint32_t file_;
    SymbolTable& symbols_;
    Arena& arena_;
    Arena* lists_ = &arena_;
    Reporter& reporter_;

    const char* next_ = nullptr;
    const char* last_short_word_ = nullptr;  ///< From here on, sixteen bytes would reach beyond the text.
    uint32_t line_ = 1;
    /// The offset at which column 0 would be if every character of the line so far took one byte.
    intptr_t column_origin_ = 0;
    std::vector<Node> stack_;           ///< Each open list, followed by the items that it has so far.
    uint32_t height_ = 0;               ///< How much of `stack_` is in use.
    std::vector<uint32_t> open_lists_;  ///< Indices into `stack_`.
    uint32_t depth_ = 0;
    uint32_t longest_body_ = 0;
    bool reading_body_ = false;
    bool may_skim_ = false;
    bool in_doubt_ = false;
    bool stopped_ = false;
};

}  // namespace tenon::frontend
