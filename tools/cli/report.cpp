// Diagnostics as text for people, or as JSON for programs: one object on each line, so that the reports on several
// files can follow each other.
#include "tools/cli/report.h"

#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "tools/cli/descriptor.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::cli {
namespace {

std::string_view severity_name(Diagnostic::Severity severity) {
    switch (severity) {
    case Diagnostic::Severity::Error: return "error";
    case Diagnostic::Severity::Note: return "note";
    case Diagnostic::Severity::Bug: break;
    }
    return "bug";
}

std::string json_line(const Diagnostic& diagnostic) {
    return concat("{\"severity\":\"", severity_name(diagnostic.severity), "\",\"file\":", json_string(diagnostic.path),
                  ",\"line\":", diagnostic.line, ",\"column\":", diagnostic.column,
                  ",\"message\":", json_string(diagnostic.message),
                  ",\"source_line\":", json_string(diagnostic.source_line), "}\n");
}

}  // namespace

int report(const Diagnostics& diagnostics, DiagnosticFormat format) {
    const bool colour = wants_colour(STDERR_FILENO);
    std::string text;
    int status = kExitInputErrors;
    for (const Diagnostic& diagnostic : diagnostics) {
        text += format == DiagnosticFormat::Json ? json_line(diagnostic) : render(diagnostic, colour);
        if (diagnostic.severity == Diagnostic::Severity::Bug) status = kExitBug;
    }
    write_all(STDERR_FILENO, text);
    return status;
}

Diagnostic system_error(std::string path, std::string_view action, int error_number) {
    return file_error(std::move(path), concat("cannot ", action, ": ", std::strerror(error_number)));
}

bool wants_colour(int descriptor) {
    const char* no_colour = std::getenv("NO_COLOR");
    const char* terminal = std::getenv("TERM");
    if (no_colour != nullptr && *no_colour != '\0') return false;
    if (terminal != nullptr && std::strcmp(terminal, "dumb") == 0) return false;
    return isatty(descriptor) != 0;
}

std::string json_string(std::string_view text) {
    constexpr std::string_view kHexDigits = "0123456789abcdef";
    std::string json = "\"";
    while (!text.empty()) {
        const auto byte = static_cast<uint8_t>(text[0]);
        const Character character = first_character(text);
        if (!character.valid) {
            json += "\\ufffd";
        } else if (byte == '"' || byte == '\\') {
            append_all(json, '\\', text[0]);
        } else if (byte == '\n') {
            json += "\\n";
        } else if (byte < 0x20 || byte == 0x7F) {
            append_all(json, "\\u00", kHexDigits[byte >> 4], kHexDigits[byte & 15]);
        } else {
            json += text.substr(0, character.length);
        }
        text.remove_prefix(character.length);
    }
    return json + '"';
}

}  // namespace tenon::cli
