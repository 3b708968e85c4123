// Splits each line into labels, an operation and an operand, and then resolves the jumps. A line with an error is
// skipped, so one run reports the errors of many lines.
#include <algorithm>
#include <array>
#include <charconv>
#include <unordered_map>
#include <utility>

#include "frontend/lva/program.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend::lva {
namespace {

constexpr size_t kMaxErrors = 20;

constexpr std::array<Operation, 22> kOperations = {{
    {"nop", Action::Nop, 0, 0},
    {"pop", Action::Pop, 1, 0},
    {"dup", Action::Dup, 1, 2},
    {"rot", Action::Rot, 2, 2},
    {"push", Action::Push, 0, 1},
    {"push_u8", Action::PushByte, 0, 1},
    {"add", Action::Arithmetic, 2, 1, Opcode::Add},
    {"sub", Action::Arithmetic, 2, 1, Opcode::Sub},
    {"mul", Action::Arithmetic, 2, 1, Opcode::Mul},
    {"div", Action::Arithmetic, 2, 1, Opcode::Div},
    {"mod", Action::Arithmetic, 2, 1, Opcode::Rem},
    {"goto", Action::Goto, 0, 0},
    {"ifeq", Action::If, 1, 0, {}, Condition::Eq},
    {"ifne", Action::If, 1, 0, {}, Condition::Ne},
    {"iflt", Action::If, 1, 0, {}, Condition::Lt},
    {"ifle", Action::If, 1, 0, {}, Condition::Le},
    {"ifgt", Action::If, 1, 0, {}, Condition::Gt},
    {"ifge", Action::If, 1, 0, {}, Condition::Ge},
    {"load", Action::Load, 0, 1},
    {"store", Action::Store, 1, 0},
    {"out", Action::Out, 1, 0},
    {"fin", Action::Fin, 0, 0},
}};

struct Word {
    std::string_view text;
    SourcePosition position;

    std::string shown() const { return concat('\'', abbreviate(text), '\''); }
    bool looks_numeric() const { return text.find_first_of("+-0123456789") == 0; }
};

struct LineError {
    SourcePosition position;
    std::string message;
};

bool is_space(char32_t code) { return code == ' ' || code == '\t' || code == '\f' || is_unicode_space(code); }

/// A colon is a word of its own.
void split_words(std::string_view line, SourcePosition position, std::vector<Word>& words) {
    words.clear();
    bool in_word = false;
    for (line = line.substr(0, line.find('#')); !line.empty(); ++position.column) {
        const Character character = first_character(line);
        if (std::string cause = explain_character(character); !cause.empty())
            throw LineError{position, std::move(cause)};
        if (!is_space(character.code)) {
            if (!in_word || character.code == ':') words.push_back({line.substr(0, 0), position});
            words.back().text = {words.back().text.data(), words.back().text.size() + character.length};
        }
        in_word = !is_space(character.code) && character.code != ':';
        line.remove_prefix(character.length);
    }
}

void check_name(const Word& word) {
    if (!word.looks_numeric() && word.text != ":" && escape_controls(word.text) == word.text) return;
    throw LineError{word.position, "expected a name, but found " + word.shown()};
}

/// Decimal, or hexadecimal after `0x`. Values from 2^63 on are taken as bit patterns, but only in hexadecimal.
int64_t parse_number(const Word& word, const Operation& operation) {
    std::string_view digits = word.text;
    const bool is_negative = digits.starts_with('-');
    if (is_negative || digits.starts_with('+')) digits.remove_prefix(1);
    const bool is_hex = digits.starts_with("0x");
    if (is_hex) digits.remove_prefix(2);

    uint64_t magnitude = 0;
    const char* const end = digits.data() + digits.size();
    const auto [stop, error] = std::from_chars(digits.data(), end, magnitude, is_hex ? 16 : 10);
    if (stop != end || digits.empty()) throw LineError{word.position, "expected an integer, but found " + word.shown()};

    const bool is_byte = operation.action == Action::PushByte;
    const uint64_t lowest = is_byte ? 0 : uint64_t{1} << 63;
    const uint64_t highest = is_byte ? UINT8_MAX : is_hex ? UINT64_MAX : INT64_MAX;
    if (error != std::errc() || magnitude > (is_negative ? lowest : highest)) {
        throw LineError{word.position, concat(word.shown(), " is out of range: ", operation.name, " takes ",
                                              is_byte ? "0 to 255, and push any 64-bit value" : "-2^63 to 2^63-1")};
    }
    return static_cast<int64_t>(is_negative ? 0 - magnitude : magnitude);
}

/// Empty for an operation without one.
std::string_view operand_wanted_by(const Operation& operation) {
    if (operation.jumps()) return "a label";
    if (operation.action == Action::Push || operation.action == Action::PushByte) return "a number";
    return operation.action == Action::Load || operation.action == Action::Store ? "a variable's name" : "";
}

void read_operand(const Word& word, Statement& statement) {
    const Operation& operation = *statement.operation;
    statement.operand = word.text;
    statement.operand_position = word.position;
    if (operation.action == Action::Push || operation.action == Action::PushByte) {
        statement.number = parse_number(word, operation);
    } else if (operation.jumps() && word.looks_numeric()) {
        throw LineError{word.position, "a jump takes a label, not a numeric offset such as " + word.shown()};
    } else {
        check_name(word);
    }
}

class Reader {
public:
    explicit Reader(const SourceFile& file) : file_(file), lines_(file.text) {}

    Result<std::vector<Statement>> read() && {
        for (uint32_t line = 1; line <= lines_.line_count() && errors_.size() < kMaxErrors; ++line) {
            try {
                split_words(lines_.line(line), {0, line, 1}, words_);
                read_line();
            } catch (LineError& error) {
                report(error.position, std::move(error.message));
            }
        }
        resolve_jumps();
        if (errors_.empty()) return std::move(program_);
        std::stable_sort(errors_.begin(), errors_.end(),
                         [](const Diagnostic& left, const Diagnostic& right) { return left.line < right.line; });
        return std::move(errors_);
    }

private:
    struct Definition {
        uint32_t statement;
        uint32_t line;
    };

    void report(SourcePosition position, std::string message) {
        if (errors_.size() < kMaxErrors)
            errors_.push_back(diagnostic_at(file_.path, lines_, position, std::move(message)));
    }

    void define_label(const Word& word) {
        check_name(word);
        const Definition definition{static_cast<uint32_t>(program_.size()), word.position.line};
        const auto [entry, is_new] = labels_.emplace(word.text, definition);
        if (is_new) return;
        throw LineError{word.position,
                        concat("label ", word.shown(), " is already defined in line ", entry->second.line)};
    }

    void read_line() {
        size_t next = 0;
        for (; next + 1 < words_.size() && words_[next + 1].text == ":"; next += 2) define_label(words_[next]);
        if (next == words_.size()) return;

        const Word& name = words_[next++];
        const auto* const operation = std::find_if(kOperations.begin(), kOperations.end(),
                                                   [&](const Operation& known) { return known.name == name.text; });
        if (operation == kOperations.end()) throw LineError{name.position, "unknown instruction " + name.shown()};
        Statement statement{operation, name.position};
        if (const std::string_view wanted = operand_wanted_by(*operation); !wanted.empty()) {
            if (next == words_.size()) throw LineError{name.position, concat(name.text, " needs ", wanted)};
            read_operand(words_[next++], statement);
        }
        if (next < words_.size()) {
            throw LineError{words_[next].position, "expected the end of the line, but found " + words_[next].shown()};
        }
        program_.push_back(statement);
    }

    void resolve_jumps() {
        for (Statement& statement : program_) {
            if (!statement.operation->jumps()) continue;
            if (const auto entry = labels_.find(statement.operand); entry != labels_.end()) {
                statement.target = entry->second.statement;
            } else {
                report(statement.operand_position, "unknown label " + Word{statement.operand}.shown());
            }
        }
    }

    const SourceFile& file_;
    LineIndex lines_;
    std::vector<Word> words_;
    std::unordered_map<std::string_view, Definition> labels_;
    std::vector<Statement> program_;
    Diagnostics errors_;
};

}  // namespace

Result<std::vector<Statement>> read_program(const SourceFile& file) { return Reader(file).read(); }

}  // namespace tenon::frontend::lva
