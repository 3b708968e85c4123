// Shrinks source text by editing its forms. It knows a little of the language, only to propose edits that have a
// chance; the compiler is what rejects the rest. Every edit makes the program smaller by `size_of`, so it ends.
#include <algorithm>
#include <array>
#include <initializer_list>
#include <span>
#include <utility>

#include "tools/fuzz/forms.h"
#include "tools/reduce/shrink.h"

namespace tenon::reduce {
namespace {

using fuzz::Tokens;
using Range = std::span<const std::string_view>;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::find(words.begin(), words.end(), word) != words.end();
}

bool is_literal(std::string_view atom) {
    const char first = atom[atom.size() > 1 && atom[0] == '-' ? 1 : 0];
    return first >= '0' && first <= '9';
}

/// Fewer tokens first; then literals before names, and short literals before long ones.
std::pair<size_t, size_t> size_of(const Tokens& tokens) {
    size_t weight = 0;
    for (const std::string_view token : tokens) weight += is_literal(token) ? token.size() : 100;
    return {tokens.size(), weight};
}

void append(Tokens& tokens, Range more) { tokens.insert(tokens.end(), more.begin(), more.end()); }

class SourceShrinker {
public:
    SourceShrinker(std::string_view text, const Test& still_fails)
        : tokens_(fuzz::split_into_tokens(text)), still_fails_(still_fails) {}

    std::string shrink();

private:
    using Edit = bool (SourceShrinker::*)(size_t list);

    size_t end_of(size_t form) const { return fuzz::end_of_form(tokens_, form); }
    Range range(size_t first, size_t end) const { return {tokens_.data() + first, end - first}; }
    Range form(size_t first) const { return range(first, end_of(first)); }
    std::string_view head(size_t first) const {
        return tokens_[first] == "(" && first + 1 < tokens_.size() ? tokens_[first + 1] : "";
    }
    std::vector<size_t> forms_from(size_t first) const;
    std::vector<size_t> items(size_t list) const { return forms_from(list + 1); }
    std::string_view declared_name(size_t first) const;
    bool is_used_outside(std::string_view name, size_t first, size_t end) const;
    std::vector<size_t> calls_of(std::string_view name, size_t definition) const;

    bool try_tokens(Tokens candidate);
    bool try_replacing(size_t first, size_t end, Range replacement);

    void apply_everywhere(Edit edit);
    bool delete_forms(size_t first, size_t kept);
    bool delete_items(size_t list);
    bool replace_by_part(size_t list);
    bool replace_by_literal(size_t list);
    bool simplify_atoms(size_t list);
    bool substitute_variable(size_t list);
    bool drop_parameter(size_t list);
    bool inline_function(size_t list);

    Tokens tokens_;
    const Test& still_fails_;
};

/// Where each form starts, from `first` to the end of the list that it is in; and then that end.
std::vector<size_t> SourceShrinker::forms_from(size_t first) const {
    std::vector<size_t> starts{first};
    while (starts.back() < tokens_.size() && tokens_[starts.back()] != ")") starts.push_back(end_of(starts.back()));
    return starts;
}

std::string_view SourceShrinker::declared_name(size_t first) const {
    if (first + 3 >= tokens_.size()) return {};
    if (head(first) == "def") return tokens_[first + 3];
    return is_one_of(head(first), {"var", "const", "struct", "type"}) ? tokens_[first + 2] : "";
}

/// True only if nothing else declares the name, so that the use cannot do without the range.
bool SourceShrinker::is_used_outside(std::string_view name, size_t first, size_t end) const {
    bool is_used = false;
    for (size_t at = 0; at < tokens_.size(); at = at == first ? end : at + 1) {
        if (at != first && declared_name(at) == name) return false;
        is_used |= at > first && tokens_[at] == name;
    }
    return is_used;
}

/// Where the function's name stands in each call.
std::vector<size_t> SourceShrinker::calls_of(std::string_view name, size_t definition) const {
    std::vector<size_t> calls;
    for (size_t at = 1; at < tokens_.size(); ++at) {
        if (tokens_[at] == name && at != definition + 3 && is_one_of(tokens_[at - 1], {"(", "call"}))
            calls.push_back(at);
    }
    return calls;
}

bool SourceShrinker::try_tokens(Tokens candidate) {
    if (size_of(candidate) >= size_of(tokens_) || !still_fails_(fuzz::lay_out(candidate))) return false;
    tokens_ = std::move(candidate);
    return true;
}

bool SourceShrinker::try_replacing(size_t first, size_t end, Range replacement) {
    Tokens candidate;
    for (const Range piece : {range(0, first), replacement, range(end, tokens_.size())}) append(candidate, piece);
    return try_tokens(std::move(candidate));
}

/// Outer lists first, since an edit there saves the work on all that is inside.
void SourceShrinker::apply_everywhere(Edit edit) {
    for (size_t at = 0; at < tokens_.size();) {
        if (tokens_[at] != "(" || !(this->*edit)(at)) ++at;
    }
}

/// Deletes runs of the forms from `first` on, but for the first `kept`. It works from the back, so uses go before
/// their declarations, and doubles the length of the run after each success.
bool SourceShrinker::delete_forms(size_t first, size_t kept) {
    const std::vector<size_t> starts = forms_from(first);
    size_t run = 1;
    for (size_t end = starts.size() - 1; end > kept;) {
        run = std::min(run, end - kept);
        const std::string_view name = declared_name(starts[end - 1]);
        const bool is_needed = !name.empty() && is_used_outside(name, starts[end - 1], starts[end]);
        if (!is_needed && try_replacing(starts[end - run], starts[end], {})) {
            end -= std::exchange(run, run * 2);
        } else if (run > 1) {
            run = 1;
        } else {
            --end;
        }
    }
    return false;  // There is nothing more to do here.
}

bool SourceShrinker::delete_items(size_t list) {
    const std::string_view word = head(list);
    if (is_one_of(word, {"syscall", "var", "set", "cast", "at", "-", "/", "%", "eq", "ne", "lt", "le", "gt", "ge"}))
        return false;
    if (word == "def") return delete_forms(list + 1, 3);
    return delete_forms(list + 1, is_one_of(word, {"if", "?", "for", "while", "loop", "switch", "struct"}) ? 2 : 1);
}

/// A list gives way to one of its operands, or to all of its body.
bool SourceShrinker::replace_by_part(size_t list) {
    const std::vector<size_t> starts = items(list);
    if (starts.size() < 3 || head(list) == "def") return false;
    const size_t end = end_of(list);
    const size_t first = is_one_of(head(list), {"var", "set", "cast", "for"}) ? 2 : 1;
    if (is_one_of(head(list), {"do", "for", "while"}) &&
        try_replacing(list, end, range(starts[first], starts.back()))) {
        return true;
    }
    for (size_t item = first; item + 1 < starts.size() && item < first + 4; ++item) {
        if (try_replacing(list, end, form(starts[item]))) return true;
        // A cast changes the type, so it can go only together with another.
        if (head(list) != "cast" && head(starts[item]) != "cast") continue;
        const std::vector<size_t> inner = tokens_[starts[item]] == "(" ? items(starts[item]) : std::vector<size_t>{};
        if (inner.size() > 2 && try_replacing(list, end, form(inner[inner.size() - 2]))) return true;
    }
    return false;
}

/// An unsuffixed literal fits most places that need an integer.
bool SourceShrinker::replace_by_literal(size_t list) {
    if (!declared_name(list).empty() || is_one_of(head(list), {"for", "while", "(", ")"})) return false;
    if (list > 0 && is_one_of(tokens_[list - 1], {"def", "cast", "for"})) return false;
    for (const std::string_view literal : {"0", "1", "-1", "1.5"}) {
        if (try_replacing(list, end_of(list), {&literal, 1})) return true;
    }
    return false;
}

bool SourceShrinker::simplify_atoms(size_t list) {
    if (is_one_of(head(list), {"ptr", "slice", "struct", "type", "import"})) return false;
    const std::vector<size_t> starts = items(list);
    for (size_t item = is_one_of(head(list), {"var", "set", "const"}) ? 2 : 1; item + 1 < starts.size(); ++item) {
        const size_t at = starts[item];
        if (is_one_of(tokens_[at], {"(", "int", "void", "float", "byte", "ptr"})) continue;
        for (const std::string_view literal : {"0", "1", "2"}) {
            if (try_replacing(at, at + 1, {&literal, 1})) break;
        }
    }
    return false;
}

/// `(var x e)` goes, and `e` stands wherever `x` stood.
bool SourceShrinker::substitute_variable(size_t list) {
    if (!is_one_of(head(list), {"var", "const"}) || items(list).size() != 4) return false;
    const std::string_view name = tokens_[list + 2];
    Tokens candidate;
    append(candidate, range(0, list));
    for (const std::string_view& token : range(end_of(list), tokens_.size())) {
        append(candidate, token == name ? form(list + 3) : Range{&token, 1});
    }
    return try_tokens(std::move(candidate));
}

/// A parameter goes together with its arguments, and a field with its first values.
bool SourceShrinker::drop_parameter(size_t list) {
    if (!is_one_of(head(list), {"def", "struct"}) || items(list).size() < 4) return false;
    const std::vector<size_t> parameters = head(list) == "def" ? items(items(list)[2]) : forms_from(items(list)[2]);
    for (size_t index = parameters.size() - 1; index-- > 0;) {
        std::vector<bool> is_dropped(tokens_.size());
        const auto drop = [&](size_t at) { std::fill(is_dropped.begin() + at, is_dropped.begin() + end_of(at), true); };
        drop(parameters[index]);
        for (const size_t call : calls_of(declared_name(list), list)) {
            const std::vector<size_t> arguments = forms_from(call + 1);
            if (arguments.size() == parameters.size()) drop(arguments[index]);
        }
        Tokens candidate;
        for (size_t at = 0; at < tokens_.size(); ++at) {
            if (!is_dropped[at]) candidate.push_back(tokens_[at]);
        }
        if (try_tokens(std::move(candidate))) return true;
    }
    return false;
}

/// The only call of a function, if it comes after it, becomes `(do (var parameter argument)... body...)`.
bool SourceShrinker::inline_function(size_t list) {
    if (head(list) != "def" || items(list).size() < 5) return false;
    const std::vector<size_t> calls = calls_of(declared_name(list), list);
    if (calls.size() != 1 || calls[0] < end_of(list)) return false;
    const std::vector<size_t> parts = items(list);
    const std::vector<size_t> parameters = items(parts[2]);
    const std::vector<size_t> arguments = forms_from(calls[0] + 1);
    if (arguments.size() != parameters.size()) return false;

    Tokens candidate;
    append(candidate, range(0, list));
    append(candidate, range(end_of(list), calls[0] - (tokens_[calls[0] - 1] == "call" ? 1 : 0)));
    candidate.emplace_back("do");
    for (size_t index = 0; index + 1 < parameters.size(); ++index) {
        candidate.insert(candidate.end(), {"(", "var", head(parameters[index])});
        append(candidate, form(arguments[index]));
        candidate.emplace_back(")");
    }
    append(candidate, range(parts[3], parts.back()));
    append(candidate, range(arguments.back(), tokens_.size()));
    return try_tokens(std::move(candidate));
}

/// The edits are in order of how much they remove for each trial. The finer ones wait until the coarser are spent.
std::string SourceShrinker::shrink() {
    using S = SourceShrinker;
    constexpr std::array<Edit, 7> kEdits = {&S::delete_items,   &S::replace_by_part, &S::replace_by_literal,
                                            &S::drop_parameter, &S::inline_function, &S::substitute_variable,
                                            &S::simplify_atoms};
    for (std::pair<size_t, size_t> size_before; size_before != size_of(tokens_);) {
        size_before = size_of(tokens_);
        for (const Edit edit : kEdits) {
            delete_forms(0, 0);
            apply_everywhere(edit);
            if (tokens_.size() < size_before.first * 2 / 3) break;
        }
    }
    return fuzz::lay_out(tokens_);
}

}  // namespace

std::string shrink_source(std::string_view text, const Test& still_fails) {
    return SourceShrinker(text, still_fails).shrink();
}

}  // namespace tenon::reduce
