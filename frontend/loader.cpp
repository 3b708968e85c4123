// A depth-first walk over the imports. A module that is met again while it is still in progress closes a cycle.
#include "frontend/loader.h"

#include <algorithm>
#include <cstdlib>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {
namespace {

constexpr std::string_view kLibraryPrefix = "std.";

/// Up to and including the last slash.
std::string_view folder_of(std::string_view path) { return path.substr(0, path.rfind('/') + 1); }

std::string stem_of(std::string_view path) {
    path.remove_prefix(folder_of(path).size());
    return std::string(path.substr(0, path.rfind('.')));
}

/// Drops each "." and each "NAME/..", without asking the file system.
std::string tidied(std::string_view path) {
    std::vector<std::string_view> parts;
    for (size_t start = 0; start <= path.size();) {
        const size_t end = std::min(path.find('/', start), path.size());
        const std::string_view part = path.substr(start, end - start);
        start = end + 1;
        if (part == ".." && !parts.empty() && parts.back() != "..") {
            parts.pop_back();
        } else if (!part.empty() && part != ".") {
            parts.push_back(part);
        }
    }
    std::string result;
    for (const std::string_view part : parts)
        append_all(result, !result.empty() || path.starts_with('/') ? "/" : "", part);
    return result;
}

/// A program may have a function called `import`, which then wins, as it does over every form outside the core.
bool defines_import(Nodes forms) {
    return std::any_of(forms.begin(), forms.end(), [](const Node& form) {
        return form.head() == Keyword::Def && form.size > 1 && form[1].head() == Keyword::Import;
    });
}

bool names_library_module(const Node& node) { return node.is_name() && node.symbol->text.starts_with(kLibraryPrefix); }

}  // namespace

std::vector<std::string_view> library_module_names(const SourceOptions& options) {
    std::vector<std::string_view> names;
    std::string_view rest = options.library_module ? options.library_module("").value_or("") : "";
    while (!rest.empty()) {
        const std::string_view name = rest.substr(0, rest.find(' '));
        if (!name.empty()) names.push_back(name);
        rest.remove_prefix(std::min(name.size() + 1, rest.size()));
    }
    return names;
}

bool Loader::load_program(std::string path, std::string bytes) {
    Result<std::string> text = decode_text(path, std::move(bytes));
    if (!text) {
        reporter_.add(text.errors());
        return false;
    }
    const std::string identity = identity_of(path);
    load(identity, {std::move(path), std::move(*text)}, false);
    return !failed_;
}

uint32_t Loader::deepest_nesting() const {
    uint32_t depth = 0;
    for (const auto& unit : units_) depth = std::max(depth, unit->reader.depth());
    return depth;
}

size_t Loader::program_bytes() const {
    size_t bytes = 0;
    for (const auto& unit : units_) bytes += unit->is_library ? 0 : unit->source.text.size();
    return bytes;
}

uint32_t Loader::longest_body() const {
    uint32_t bytes = 0;
    for (const auto& unit : units_) bytes = std::max(bytes, unit->is_library ? 0 : unit->reader.longest_body());
    return bytes;
}

std::vector<SourceFile> Loader::take_files() {
    std::vector<SourceFile> files;
    files.reserve(units_.size());
    for (const auto& unit : units_) files.push_back(std::move(unit->source));
    return files;
}

Unit* Loader::load(const std::string& identity, SourceFile source, bool is_library) {
    const auto index = static_cast<uint32_t>(units_.size());
    Unit* unit =
        units_.emplace_back(std::make_unique<Unit>(std::move(source), index, is_library, arena_, reporter_)).get();
    by_identity_[identity] = unit;
    const std::optional<Nodes> read = unit->reader.read_file();
    failed_ |= !read;
    const Nodes forms = read.value_or(Nodes());
    const bool has_own_import = defines_import(forms);

    in_progress_.push_back(unit);
    unit->forms.reserve(forms.size());
    for (const Node& form : forms) {
        if (form.head() == Keyword::Import && (!has_own_import || (form.size > 1 && names_library_module(form[1])))) {
            load_import(*unit, form);
        } else {
            unit->forms.push_back(form);
        }
    }
    in_progress_.pop_back();
    in_import_order_.push_back(unit);
    return unit;
}

void Loader::load_import(Unit& importer, const Node& form) {
    const bool is_renamed = form.size == 4 && form[2].is_name("as") && form[3].is_name();
    const bool has_shape = form.size == 2 || is_renamed;
    Unit::Import import;
    if (has_shape && names_library_module(form[1])) {
        import = {load_library_module(importer, form[1]),
                  std::string(form[1].symbol->text.substr(kLibraryPrefix.size()))};
    } else if (has_shape && form[1].kind == Node::Kind::String && !importer.is_library) {
        import = {load_file(importer, form[1]), stem_of(form[1].text())};
    } else {
        fail(importer, form,
             R"(expected (import std.NAME) or (import "path.tn"), either of which may end in: as PREFIX)");
    }
    if (is_renamed) import.prefix = form[3].symbol->text;
    if (import.unit != nullptr) importer.imports.push_back(std::move(import));
}

Unit* Loader::load_library_module(const Unit& importer, const Node& name) {
    const std::string path = concat("<", name.symbol->text, ">");
    const std::string identity = '\0' + path;  // No file has such a name.
    const auto known = by_identity_.find(identity);
    if (known != by_identity_.end()) return may_enter(importer, name, known->second) ? known->second : nullptr;

    std::optional<std::string_view> text;
    const std::string_view module = name.symbol->text.substr(kLibraryPrefix.size());
    if (options_.library_module && !module.empty()) text = options_.library_module(module);
    if (!text) {
        std::string message = concat("the library has no module '", abbreviate(name.symbol->text), "'");
        const char* separator = "; its modules are ";
        for (const std::string_view other : library_module_names(options_))
            append_all(message, std::exchange(separator, ", "), other);
        fail(importer, name, std::move(message));
        return nullptr;
    }
    return may_enter(importer, name, nullptr) ? load(identity, {path, std::string(*text)}, true) : nullptr;
}

Unit* Loader::load_file(const Unit& importer, const Node& path_node) {
    const std::string_view written = path_node.text();
    if (written.empty() || written.find('\0') != std::string_view::npos) {
        fail(importer, path_node, concat(quote(abbreviate(written)), " is not the name of a file"));
        return nullptr;
    }
    std::string path = concat(written.starts_with('/') ? "" : folder_of(importer.source.path), written);
    if (path == "-") path = "./-";  // An import never means standard input.
    const std::string identity = identity_of(path);
    const auto known = by_identity_.find(identity);
    if (known != by_identity_.end()) return may_enter(importer, path_node, known->second) ? known->second : nullptr;
    if (!may_enter(importer, path_node, nullptr)) return nullptr;

    // Through a symbolic link, "NAME/.." is not where it seems, and the path has to stay as it was written.
    if (std::string shorter = tidied(path); shorter != path && shorter != "-" && identity_of(shorter) == identity) {
        path = std::move(shorter);
    }
    Result<std::string> text = options_.read_file ? options_.read_file(path) : read_file(path);
    if (text) text = decode_text(path, std::move(*text));
    if (text) return load(identity, {path, std::move(*text)}, false);
    const std::string cause = text.errors().empty() ? "it cannot be read" : text.errors().front().message;
    fail(importer, path_node, concat("cannot import ", quote(abbreviate(path, 200)), ": ", cause));
    return nullptr;
}

/// `known` is the module if it has been met before.
bool Loader::may_enter(const Unit& importer, const Node& at, const Unit* known) {
    if (known == nullptr) {
        if (in_progress_.size() <= kMaxImportDepth) return true;
        fail(importer, at, concat("imports are nested more than ", kMaxImportDepth, " deep"));
        return false;
    }
    auto member = std::find(in_progress_.begin(), in_progress_.end(), known);
    if (member == in_progress_.end()) return true;
    std::string message = "import cycle: ";
    for (; member != in_progress_.end(); ++member) append_all(message, (*member)->source.path, " -> ");
    fail(importer, at, message + known->source.path);
    return false;
}

/// The same for every path that leads to one file.
std::string Loader::identity_of(const std::string& path) const {
    if (options_.read_file) return tidied(path);
    const std::unique_ptr<char, void (*)(void*)> real(realpath(path.c_str(), nullptr), std::free);
    return real ? real.get() : path;
}

void Loader::fail(const Unit& unit, const Node& at, std::string message) {
    reporter_.error(unit.position_of(at), std::move(message));
    failed_ = true;
}

}  // namespace tenon::frontend
