// Reading, then decoding, then lines, then escaping.
#include "vm_ir/source_text.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "vm_ir/support/concat.h"

namespace tenon {
namespace {

using namespace std::string_view_literals;

Diagnostic too_large(const std::string& path) {
    return file_error(path, concat("the file is too large: the limit is ", kMaxInputBytes >> 20, " MiB"));
}

Diagnostic cannot_read(const std::string& path, int error) {
    if (error == ENOENT) return file_error(path, "no such file");
    if (error == EISDIR) return file_error(path, "this is a folder (a directory), not a file");
    return file_error(path, concat("cannot read the file: ", std::generic_category().message(error)));
}

Result<std::string> read_all(int descriptor, const std::string& path) {
    constexpr size_t kFirstBuffer = 16384;
    struct stat status {};
    if (fstat(descriptor, &status) != 0) return cannot_read(path, errno);
    const size_t expected = S_ISREG(status.st_mode) ? status.st_size : 0;
    if (expected > kMaxInputBytes) return too_large(path);

    // The spare byte lets the read that finds the end go ahead without growing the buffer.
    std::string bytes(expected == 0 ? kFirstBuffer : expected + 1, '\0');
    size_t size = 0;
    while (size <= kMaxInputBytes) {
        if (size == bytes.size()) bytes.resize(size * 2 < kMaxInputBytes ? size * 2 : kMaxInputBytes + 1);
        const ssize_t count = read(descriptor, bytes.data() + size, bytes.size() - size);
        if (count == 0) {
            bytes.resize(size);
            return bytes;
        }
        if (count < 0 && errno != EINTR) return cannot_read(path, errno);
        if (count > 0) size += count;
    }
    return too_large(path);
}

bool is_surrogate(char32_t code) { return code >= 0xd800 && code <= 0xdfff; }

Result<std::string> from_utf16(const std::string& path, std::string_view bytes, bool big_endian) {
    if (bytes.size() % 2 != 0) return file_error(path, "the file is marked as UTF-16, but ends inside a character");
    const auto unit_at = [&](size_t offset) -> char32_t {
        if (offset >= bytes.size()) return 0;
        const auto first = static_cast<uint8_t>(bytes[offset]);
        const auto second = static_cast<uint8_t>(bytes[offset + 1]);
        return big_endian ? first << 8 | second : second << 8 | first;
    };
    std::string text;
    text.reserve(bytes.size() / 2);
    for (size_t offset = 2; offset < bytes.size(); offset += 2) {
        char32_t code = unit_at(offset);
        if (code >> 10 == 0xd800 >> 10 && unit_at(offset + 2) >> 10 == 0xdc00 >> 10) {
            offset += 2;
            code = 0x10000 + ((code & 0x3ff) << 10) + (unit_at(offset) & 0x3ff);
        } else if (is_surrogate(code)) {
            return file_error(path,
                              concat("the file is marked as UTF-16, but has half a surrogate pair at byte ", offset));
        }
        append_utf8(text, code);
    }
    return text;
}

void unify_line_ends(std::string& text) {
    size_t kept = text.find('\r');
    if (kept == std::string::npos) return;
    for (size_t next = kept; next < text.size(); ++next) {
        const bool is_return = text[next] == '\r';
        text[kept++] = is_return ? '\n' : text[next];
        if (is_return && text[next + 1] == '\n') ++next;
    }
    text.resize(kept);
}

bool looks_like_utf16(std::string_view bytes) {
    const std::string_view start = bytes.substr(0, 16);
    for (size_t offset = 0; offset + 1 < start.size(); ++offset) {
        if ((start[offset] == '\0') == (start[offset + 1] == '\0')) return false;
    }
    return start.size() >= 4;
}

Diagnostic not_text(const std::string& path, std::string_view bytes, size_t first_nul) {
    if (looks_like_utf16(bytes)) {
        return file_error(path, "the file looks like UTF-16 without a byte-order mark; save it as UTF-8");
    }
    const auto line = std::count(bytes.begin(), bytes.begin() + first_nul, '\n') + 1;
    return file_error(path, concat("this is a binary file, not text: it has a NUL byte in line ", line));
}

bool needs_escape(char32_t code) {
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || code == 0x61c || code == 0x200b || code == 0x200e ||
           code == 0x200f || (code >= 0x2028 && code <= 0x202e) || (code >= 0x2060 && code <= 0x2069) || code == 0xfeff;
}

std::string hex(char32_t value, unsigned digits) {
    std::string text;
    while (digits-- > 0) text += "0123456789abcdef"[value >> (digits * 4) & 15];
    return text;
}

void append_escaped(std::string& out, std::string_view text, bool in_quotes) {
    while (!text.empty()) {
        const Character character = first_character(text);
        const char32_t code = character.code;
        if (code == '\n' || code == '\t' || code == '\r') {
            out += code == '\n' ? "\\n" : code == '\t' ? "\\t" : "\\r";
        } else if (!character.valid || needs_escape(code)) {
            out += character.length == 1 ? "\\x" + hex(code, 2) : "\\u" + hex(code, 4);
        } else {
            if (in_quotes && (code == '"' || code == '\\')) out += '\\';
            out += text.substr(0, character.length);
        }
        text.remove_prefix(character.length);
    }
}

}  // namespace

Result<std::string> read_file(const std::string& path) {
    if (path == "-") return read_all(STDIN_FILENO, display_path(path));
    if (path.find('\0') != std::string::npos) return cannot_read(path, ENOENT);
    struct OpenFile {
        int descriptor;
        ~OpenFile() {
            if (descriptor >= 0) close(descriptor);
        }
    };
    const OpenFile file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)};
    if (file.descriptor < 0) return cannot_read(path, errno);
    return read_all(file.descriptor, path);
}

std::string display_path(const std::string& path) { return path == "-" ? "<stdin>" : path; }

Result<std::string> decode_text(const std::string& path, std::string bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv)) {
        return file_error(path, "the file is UTF-32; save it as UTF-8");
    }
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) {
        Result<std::string> converted = from_utf16(path, bytes, bytes[0] == '\xfe');
        if (!converted) return converted;
        bytes = std::move(*converted);
    }
    if (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
    if (bytes.size() > kMaxInputBytes) return too_large(path);
    if (const size_t nul = bytes.find('\0'); nul != std::string::npos) return not_text(path, bytes, nul);
    unify_line_ends(bytes);
    return bytes;
}

Character first_character(std::string_view text) {
    const auto lead = static_cast<uint8_t>(text[0]);
    if (lead < 0x80) return {lead, 1, true};
    const Character invalid{lead, 1, false};
    const uint32_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return invalid;
    char32_t code = lead & (0x7f >> length);
    for (const char next : text.substr(1, length - 1)) {
        if ((next & 0xc0) != 0x80) return invalid;
        code = code << 6 | (next & 0x3f);
    }
    const bool is_overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
    return is_overlong || is_surrogate(code) || code > 0x10ffff ? invalid : Character{code, length, true};
}

uint32_t count_characters(std::string_view text) {
    uint32_t count = 0;
    for (; !text.empty(); ++count) {
        const bool is_ascii = static_cast<uint8_t>(text[0]) < 0x80;
        text.remove_prefix(is_ascii ? 1 : first_character(text).length);
    }
    return count;
}

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    unsigned following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>(0xff80 >> following | code >> (6 * following));
    while (following-- > 0) text += static_cast<char>(0x80 | (code >> (6 * following) & 0x3f));
}

bool is_unicode_space(char32_t code) {
    return code == 0xa0 || code == 0x1680 || (code >= 0x2000 && code <= 0x200a) || code == 0x202f || code == 0x205f ||
           code == 0x3000;
}

std::string explain_character(Character character) {
    const char32_t code = character.code;
    if (!character.valid) return concat("the byte 0x", hex(code, 2), " is not UTF-8; save the file as UTF-8");
    std::string shown;
    append_utf8(shown, code);
    if (code >= 0x2018 && code <= 0x201f) {
        return concat(shown, " is a typographic quote; write ", code < 0x201c ? "'" : "\"", " instead");
    }
    if (code == 0x2212 || (code >= 0x2010 && code <= 0x2015)) {
        return concat(shown, " is a Unicode minus or dash; write - instead");
    }
    return {};
}

LineIndex::LineIndex(std::string_view text) : text_(text), starts_{0} {
    for (size_t end = text.find('\n'); end != std::string_view::npos; end = text.find('\n', end + 1)) {
        starts_.push_back(static_cast<uint32_t>(end + 1));
    }
}

std::string_view LineIndex::line(uint32_t number) const {
    if (number == 0 || number > starts_.size()) return {};
    const size_t end = number < starts_.size() ? starts_[number] - 1 : text_.size();
    return text_.substr(starts_[number - 1], end - starts_[number - 1]);
}

SourcePosition LineIndex::position_of(size_t offset, uint32_t file) const {
    const auto next_line = std::upper_bound(starts_.begin(), starts_.end(), offset);
    const uint32_t start = next_line[-1];
    return {file, static_cast<uint32_t>(next_line - starts_.begin()),
            count_characters(text_.substr(start, offset - start)) + 1};
}

Diagnostic file_error(std::string path, std::string message) {
    return {Diagnostic::Severity::Error, std::move(message), std::move(path)};
}

Diagnostic diagnostic_at(const SourceFile& file, SourcePosition position, std::string message,
                         Diagnostic::Severity severity) {
    std::string_view rest = position.line == 0 ? std::string_view() : file.text;
    for (uint32_t line = 1; line < position.line && !rest.empty(); ++line) {
        rest.remove_prefix(std::min(rest.find('\n'), rest.size() - 1) + 1);
    }
    const std::string_view line = rest.substr(0, rest.find('\n'));
    return {severity, std::move(message), file.path, position.line, position.column, std::string(line)};
}

Diagnostic diagnostic_at(std::string path, const LineIndex& lines, SourcePosition position, std::string message,
                         Diagnostic::Severity severity) {
    const std::string_view line = lines.line(position.line);
    return {severity, std::move(message), std::move(path), position.line, position.column, std::string(line)};
}

std::string escape_controls(std::string_view text) {
    std::string out;
    append_escaped(out, text, false);
    return out;
}

std::string quote(std::string_view bytes) {
    std::string out = "\"";
    append_escaped(out, bytes, true);
    out += '"';
    return out;
}

std::string abbreviate(std::string_view text, size_t characters) {
    size_t end = 0;
    for (; end < text.size() && characters > 0; --characters) end += first_character(text.substr(end)).length;
    return concat(text.substr(0, end), end < text.size() ? "..." : "");
}

}  // namespace tenon
