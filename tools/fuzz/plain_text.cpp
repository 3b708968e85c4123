#include "tools/fuzz/plain_text.h"

#include <string_view>

#include "vm_ir/source_text.h"
#include "vm_ir/text_format.h"

namespace tenon::fuzz {

std::string plain_text(const Module& module) {
    constexpr std::string_view kNoPosition = " at none";
    const std::string printed = print_module(module);
    const LineIndex lines(printed);
    std::string text;
    for (uint32_t number = 1; number <= lines.line_count(); ++number) {
        std::string_view line = lines.line(number);
        if (line.starts_with("constant #") || (line.empty() && text.ends_with("\n\n"))) continue;
        const size_t position = line.rfind(kNoPosition);
        const bool has_no_position = line.ends_with(kNoPosition) || line.ends_with(" at none {");
        text += has_no_position ? line.substr(0, line.find_last_not_of(' ', position) + 1) : line;
        text += has_no_position && line.back() == '{' ? " {\n" : "\n";
    }
    while (text.ends_with("\n\n")) text.pop_back();
    return text;
}

}  // namespace tenon::fuzz
