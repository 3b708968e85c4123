// The limits keep a small file with large line numbers from asking for much memory.
#include "vm_ir/quoted_lines.h"

#include <algorithm>
#include <utility>

namespace tenon {
namespace {

constexpr size_t kMaxCharacters = 200;
constexpr uint32_t kMaxLineNumber = 1U << 24;
constexpr size_t kMaxBlankLines = size_t{1} << 25;

}  // namespace

LineQuoter::LineQuoter(const std::vector<SourceFile>& files) {
    for (const SourceFile& file : files) files_.emplace_back(file.text);
}

std::string LineQuoter::line_at(SourcePosition position) const {
    if (position.file >= files_.size() || position.line > kMaxLineNumber) return {};
    std::string line = abbreviate(files_[position.file].line(position.line), kMaxCharacters);
    std::replace(line.begin(), line.end(), '\t', ' ');  // One for one, so that columns stay right.
    line = abbreviate(escape_controls(line), kMaxCharacters);
    line.erase(line.find_last_not_of(' ') + 1);
    return line;
}

void restore_lines(std::vector<QuotedLine> lines, std::vector<SourceFile>& files) {
    std::stable_sort(lines.begin(), lines.end(), [](const QuotedLine& left, const QuotedLine& right) {
        return std::pair(left.file, left.line) < std::pair(right.file, right.line);
    });
    std::vector<uint32_t> line_counts(files.size());
    size_t blank_lines = 0;
    for (const QuotedLine& quoted : lines) {
        uint32_t& count = line_counts[quoted.file];
        if (quoted.line <= count || quoted.line > kMaxLineNumber) continue;
        const uint32_t gap = quoted.line - count - 1;
        blank_lines += gap;
        if (blank_lines > kMaxBlankLines) return;
        files[quoted.file].text.append(gap, '\n').append(quoted.text).push_back('\n');
        count = quoted.line;
    }
}

}  // namespace tenon
