// All the work is in spelling a path so that make reads it as one name.
#include "tools/cli/dependency_file.h"

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::cli {
namespace {

std::string escaped(const std::string& path) {
    std::string text;
    size_t backslashes = 0;
    for (const char character : path) {
        // Backslashes stand for themselves, except in a run that ends at a character which needs one.
        if (character == ' ' || character == '\t' || character == '#' || character == ':') {
            text.append(backslashes + 1, '\\');
        }
        if (character == '$') text += '$';
        text += character;
        backslashes = character == '\\' ? backslashes + 1 : 0;
    }
    return text;
}

}  // namespace

Result<std::string> dependency_rules(const std::string& target, const std::vector<std::string>& inputs) {
    std::vector<std::string> paths = inputs;
    paths.push_back(target);
    for (const std::string& path : paths) {
        if (path.find_first_of("\r\n") != std::string::npos) {
            return file_error(path, "a dependency file cannot name a path that holds a line end");
        }
    }
    std::string rules = escaped(target) + ':';
    for (const std::string& input : inputs) append_all(rules, " \\\n  ", escaped(input));
    rules += '\n';
    for (size_t index = 1; index < inputs.size(); ++index) append_all(rules, escaped(inputs[index]), ":\n");
    return rules;
}

}  // namespace tenon::cli
