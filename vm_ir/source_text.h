// The one place where input is read and decoded. Every reader gets UTF-8 with "\n" line ends from `decode_text`, finds
// lines with `LineIndex`, and passes text through `escape_controls` or `quote` before showing it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/diagnostic.h"
#include "vm_ir/source.h"

namespace tenon {

/// Of one input file, before and after decoding.
constexpr size_t kMaxInputBytes = size_t{512} << 20;

/// The bytes of a file, or of standard input for "-". An error names the cause.
Result<std::string> read_file(const std::string& path);

/// How messages name `path`: "<stdin>" for "-".
std::string display_path(const std::string& path);

/// Drops a byte-order mark, converts UTF-16 that has one, turns CRLF and CR into "\n" and refuses binary data, so the
/// text holds no NUL. Bytes that are not UTF-8 stay: they are harmless in a comment, and the reader judges the rest.
Result<std::string> decode_text(const std::string& path, std::string bytes);

struct Character {
    char32_t code = 0;    ///< The byte itself, if it is not valid.
    uint32_t length = 1;  ///< In bytes.
    bool valid = true;    ///< A byte that is not part of a UTF-8 sequence counts as one invalid character.
};

/// `text` must not be empty.
Character first_character(std::string_view text);
uint32_t count_characters(std::string_view text);
void append_utf8(std::string& text, char32_t code);

/// The no-break space and Unicode's other spaces beyond ASCII.
bool is_unicode_space(char32_t code);

/// What to tell someone whose editor put `character` in place of an ASCII quote or minus, or saved it in another
/// encoding. Empty for any other character.
std::string explain_character(Character character);

/// Where the lines of a text start. The text must outlive the index.
class LineIndex {
public:
    explicit LineIndex(std::string_view text);

    uint32_t line_count() const { return static_cast<uint32_t>(starts_.size()); }
    /// Counts from 1, and leaves out the line end. Empty if there is no such line.
    std::string_view line(uint32_t number) const;
    /// Takes time in proportion to the column, so it is for errors and not for every token.
    SourcePosition position_of(size_t offset, uint32_t file = 0) const;

private:
    std::string_view text_;
    std::vector<uint32_t> starts_;
};

/// An error about a file as a whole.
Diagnostic file_error(std::string path, std::string message);

/// A message with its line quoted. `position.file` is not looked at. The first form scans the text up to that line.
Diagnostic diagnostic_at(const SourceFile& file, SourcePosition position, std::string message,
                         Diagnostic::Severity severity = Diagnostic::Severity::Error);
Diagnostic diagnostic_at(std::string path, const LineIndex& lines, SourcePosition position, std::string message,
                         Diagnostic::Severity severity = Diagnostic::Severity::Error);

/// Valid UTF-8 on one line, safe on a terminal and in a line comment: control characters (tabs too), characters that
/// reorder or hide text, and invalid bytes become `\n`, `\xNN` or `\uNNNN`.
std::string escape_controls(std::string_view text);

/// Likewise, between double quotes, with `"` and `\` escaped too, so that the bytes can be recovered.
std::string quote(std::string_view bytes);

/// At most `characters` of `text`, and "..." if that is not all.
std::string abbreviate(std::string_view text, size_t characters = 60);

}  // namespace tenon
