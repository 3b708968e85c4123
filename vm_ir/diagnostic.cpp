// Lays a diagnostic out for a terminal. The work is in the excerpt: the caret must stand under the right character
// although tabs, escapes and wide characters each take several cells, and only part of a long line is shown.
#include "vm_ir/diagnostic.h"

#include <algorithm>
#include <array>
#include <string_view>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon {
namespace {

constexpr uint32_t kTabStop = 4;
constexpr uint32_t kWindowCharacters = 120;
constexpr std::string_view kEllipsis = "...";

struct CodeRange {
    char32_t first;
    char32_t last;
};

/// The common blocks only. `wcwidth` knows them all, but depends on the process's locale.
unsigned cells_of(char32_t code) {
    static constexpr std::array<CodeRange, 5> kCombining = {
        {{0x300, 0x36f}, {0x200c, 0x200d}, {0x20d0, 0x20ff}, {0x3099, 0x309a}, {0xfe00, 0xfe0f}}};
    static constexpr std::array<CodeRange, 11> kWide = {{{0x1100, 0x115f},
                                                         {0x2e80, 0xa4cf},
                                                         {0xac00, 0xd7a3},
                                                         {0xf900, 0xfaff},
                                                         {0xfe30, 0xfe6f},
                                                         {0xff01, 0xff60},
                                                         {0xffe0, 0xffe6},
                                                         {0x1f300, 0x1f64f},
                                                         {0x1f680, 0x1f6ff},
                                                         {0x1f900, 0x1faff},
                                                         {0x20000, 0x3fffd}}};
    const auto holds_code = [code](CodeRange range) { return code >= range.first && code <= range.last; };
    if (std::any_of(kCombining.begin(), kCombining.end(), holds_code)) return 0;
    return std::any_of(kWide.begin(), kWide.end(), holds_code) ? 2 : 1;
}

struct Excerpt {
    std::string text;
    size_t caret_cell = 0;
};

Excerpt make_excerpt(std::string_view line, uint32_t column) {
    const uint32_t length = count_characters(line);
    const uint32_t caret = std::min(std::max(column, 1U) - 1, length);
    const uint32_t last_start = length - std::min(length, kWindowCharacters);
    const uint32_t start = std::min(caret - std::min(caret, kWindowCharacters / 2), last_start);
    for (uint32_t index = 0; index < start; ++index) line.remove_prefix(first_character(line).length);

    Excerpt excerpt{std::string(start > 0 ? kEllipsis : "")};
    size_t cells = excerpt.caret_cell = excerpt.text.size();
    for (uint32_t index = start; index < start + kWindowCharacters && !line.empty(); ++index) {
        const Character character = first_character(line);
        const std::string_view bytes = line.substr(0, character.length);
        const std::string shown =
            bytes == "\t" ? std::string(kTabStop - cells % kTabStop, ' ') : escape_controls(bytes);
        excerpt.text += shown;
        cells += shown == bytes ? cells_of(character.code) : shown.size();
        if (index < caret) excerpt.caret_cell = cells;
        line.remove_prefix(character.length);
    }
    if (!line.empty()) excerpt.text += kEllipsis;
    return excerpt;
}

std::string location_of(const Diagnostic& diagnostic) {
    if (diagnostic.path.empty()) return "tenon:";
    std::string location = escape_controls(diagnostic.path) + ":";
    if (diagnostic.line != 0) append_all(location, diagnostic.line, ':');
    if (diagnostic.line != 0 && diagnostic.column != 0) append_all(location, diagnostic.column, ':');
    return location;
}

}  // namespace

std::string render(const Diagnostic& diagnostic, bool colour) {
    const auto styled = [colour](std::string_view style, std::string_view text) {
        return colour ? concat("\033[", style, 'm', text, "\033[0m") : std::string(text);
    };
    const bool is_note = diagnostic.severity == Diagnostic::Severity::Note;
    const bool is_bug = diagnostic.severity == Diagnostic::Severity::Bug;
    const std::string_view severity = is_note ? "note:" : is_bug ? "internal error:" : "error:";
    std::string text = concat(styled("1", location_of(diagnostic)), ' ', styled(is_note ? "1;36" : "1;31", severity),
                              ' ', escape_controls(diagnostic.message), '\n');
    if (diagnostic.line == 0 || diagnostic.source_line.empty()) return text;

    const Excerpt excerpt = make_excerpt(diagnostic.source_line, diagnostic.column);
    append_all(text, excerpt.text, '\n');
    if (diagnostic.column != 0) append_all(text, std::string(excerpt.caret_cell, ' '), styled("1;32", "^"), '\n');
    return text;
}

std::string render(const Diagnostics& diagnostics, bool colour) {
    std::string text;
    for (const Diagnostic& diagnostic : diagnostics) text += render(diagnostic, colour);
    return text;
}

}  // namespace tenon
