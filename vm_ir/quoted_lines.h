// The text and binary forms keep the source lines that instructions come from, and no others. This picks and tidies
// those lines for the writers, and puts them back in their places for the readers.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "vm_ir/source.h"
#include "vm_ir/source_text.h"

namespace tenon {

class LineQuoter {
public:
    explicit LineQuoter(const std::vector<SourceFile>& files);

    /// The line at `position`, printable and of bounded length; quoting that again changes nothing. Empty if unknown.
    std::string line_at(SourcePosition position) const;

private:
    std::vector<LineIndex> files_;
};

struct QuotedLine {
    uint32_t file = 0;
    uint32_t line = 0;
    std::string text;
};

/// Gives each file a text with its quoted lines in place and the others blank. Each `file` must exist.
void restore_lines(std::vector<QuotedLine> lines, std::vector<SourceFile>& files);

}  // namespace tenon
