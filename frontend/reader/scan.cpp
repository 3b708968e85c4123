// See scan.h. These loops must split text exactly as the reader does: a quote opens a literal only at the start of a
// token, and is an ordinary character inside a name.
#include "frontend/reader/scan.h"

#include <algorithm>
#include <vector>

#include "vm_ir/source_text.h"

namespace tenon::frontend {
namespace {

constexpr size_t kLongestCharacter = 4;

/// Steps over one token or one piece of white space that is not a parenthesis or a line end. Null for an open quote.
const char* skip_token(const char* text) {
    switch (class_of(*text)) {
    case ByteClass::Space: return text + 1;
    case ByteClass::Comment: return end_of_line(text);
    case ByteClass::Quote: return end_of_quoted(text);
    default: break;
    }
    const size_t space = unicode_space_length(text);
    return space > 0 ? text + space : end_of_word(text);
}

struct Indentation {
    size_t width = 0;
    const char* first_token = nullptr;
};

Indentation indentation_of(const char* line) {
    constexpr size_t kTabWidth = 8;
    size_t width = 0;
    while (class_of(*line) == ByteClass::Space || unicode_space_length(line) > 0) {
        width += *line == '\t' ? kTabWidth - width % kTabWidth : 1;
        line = skip_token(line);
    }
    return {width, line};
}

}  // namespace

const char* end_of_quoted(const char* quote) {
    for (const char* next = quote + 1;; ++next) {
        if (*next == *quote) return next + 1;
        if (*next == '\\') ++next;
        if (*next == '\n' || *next == '\0') return nullptr;
    }
}

size_t unicode_space_length(const char* text) {
    if (class_of(*text) != ByteClass::NotAscii) return 0;
    const Character character = first_character({text, strnlen(text, kLongestCharacter)});
    return character.valid && is_unicode_space(character.code) ? character.length : 0;
}

const char* end_of_word(const char* text) {
    for (;; ++text) {
        const ByteClass kind = class_of(*text);
        if (kind <= ByteClass::Quote || kind == ByteClass::Control) continue;
        if (kind != ByteClass::NotAscii || unicode_space_length(text) > 0) return text;
    }
}

std::optional<Skimmed> skim_to_close(const char* text) {
    // Nearly every byte only changes the depth by this much, which takes no branch that could be mispredicted.
    constexpr int8_t kNeedsALook = 2;
    static constexpr auto kSteps = [] {
        std::array<int8_t, 256> steps{};
        for (size_t byte = 0; byte < steps.size(); ++byte) {
            const ByteClass kind = kByteClasses[byte];
            if (kind != ByteClass::Plain && kind != ByteClass::Space && kind != ByteClass::Control) {
                steps[byte] = kNeedsALook;
            }
        }
        steps['('] = 1;
        steps[')'] = -1;
        return steps;
    }();

    Skimmed skimmed{.last_line = text};
    const char* token_start = text;  // The latest point at which a token is known to be able to start.
    int32_t depth = 0;
    int32_t deepest = 0;
    while (true) {
        const int8_t step = kSteps[static_cast<uint8_t>(*text)];
        if (step != kNeedsALook) {
            depth += step;
            if (depth < 0) break;
            deepest = std::max(deepest, depth);
            ++text;
        } else if (*text == '\n') {
            ++skimmed.newlines;
            token_start = skimmed.last_line = ++text;
        } else {
            if (*text == '\0') return std::nullopt;
            const ByteClass before = text == token_start ? ByteClass::Space : class_of(text[-1]);
            const bool in_word = before == ByteClass::Plain || before == ByteClass::Control;
            token_start = text = in_word && class_of(*text) == ByteClass::Quote ? end_of_word(text) : skip_token(text);
            if (text == nullptr) return std::nullopt;
        }
    }
    skimmed.close = text;
    skimmed.depth = static_cast<uint32_t>(deepest);
    return skimmed;
}

// People indent the rest of a list further than the line on which it opens. The first line that breaks this habit
// shows which list its writer thought was closed.
Unclosed guess_unclosed(std::string_view text, const char* first_open) {
    struct Open {
        const char* at;
        size_t indentation;
    };
    std::vector<Open> open;
    const size_t first_line = text.rfind('\n', first_open - text.data()) + 1;
    size_t indentation = indentation_of(text.data() + first_line).width;

    for (const char* next = first_open; next != nullptr && *next != '\0';) {
        if (*next == '(') {
            open.push_back({next++, indentation});
        } else if (*next == ')') {
            open.pop_back();
            ++next;
        } else if (*next == '\n') {
            const Indentation line = indentation_of(next + 1);
            next = line.first_token;
            indentation = line.width;
            const bool is_blank = *next == '\n' || *next == ';' || *next == '\0';
            const size_t least_width = open.back().indentation + (*next == ')' ? 0 : 1);
            if (!is_blank && line.width < least_width) return {open.back().at, next};
        } else {
            next = skip_token(next);
        }
    }
    return {open.back().at, nullptr};
}

}  // namespace tenon::frontend
