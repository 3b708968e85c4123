// Copies top-level forms, following imports as they come, and takes the prefix off a qualified name.
#include "tools/reduce/inline_imports.h"

#include <sys/stat.h>

#include <algorithm>
#include <deque>
#include <set>
#include <utility>
#include <vector>

#include "tools/fuzz/forms.h"
#include "vm_ir/source_text.h"

namespace tenon::reduce {
namespace {

std::string_view without_prefix(std::string_view token, const std::vector<std::string_view>& prefixes) {
    const size_t dot = token.find('.');
    const bool is_qualified =
        dot != std::string_view::npos && std::count(prefixes.begin(), prefixes.end(), token.substr(0, dot)) != 0;
    return is_qualified ? token.substr(dot + 1) : token;
}

std::string_view stem_of(std::string_view path) {
    path.remove_prefix(path.rfind('/') + 1);
    return path.substr(0, path.rfind('.'));
}

class Inliner {
public:
    std::optional<std::string> run(const std::string& path, const std::string& text) {
        is_new_file(path);
        add_text(path, text);
        return texts_.empty() ? std::nullopt : std::optional(fuzz::lay_out(joined_));
    }

private:
    bool is_new_file(const std::string& path) {
        struct stat status {};
        return stat(path.c_str(), &status) == 0 && files_.emplace(status.st_dev, status.st_ino).second;
    }

    void add_file(const std::string& path) {
        if (!is_new_file(path)) return;
        Result<std::string> text = read_file(path);
        if (text) text = decode_text(path, std::move(*text));
        if (text) add_text(path, texts_.emplace_back(std::move(*text)));
    }

    void add_text(const std::string& path, std::string_view text) {
        const std::string folder = path.substr(0, path.rfind('/') + 1);
        const fuzz::Tokens tokens = fuzz::split_into_tokens(text);
        std::vector<std::string_view> prefixes;
        for (size_t at = 0; at < tokens.size();) {
            const size_t end = fuzz::end_of_form(tokens, at);
            if (end - at >= 4 && tokens[at + 1] == "import" && tokens[at + 2].starts_with('"')) {
                const std::string_view name = tokens[at + 2].substr(1, tokens[at + 2].size() - 2);
                prefixes.push_back(tokens[at + 3] == "as" ? tokens[end - 2] : stem_of(name));
                add_file((name.starts_with('/') ? "" : folder) + std::string(name));
                at = end;
            }
            for (; at < end; ++at) joined_.push_back(without_prefix(tokens[at], prefixes));
        }
    }

    std::set<std::pair<dev_t, ino_t>> files_;
    std::deque<std::string> texts_;  // Of the imported files, for the tokens to point into.
    fuzz::Tokens joined_;
};

}  // namespace

std::optional<std::string> inline_imports(const std::string& path, const std::string& text) {
    return Inliner().run(path, text);
}

}  // namespace tenon::reduce
