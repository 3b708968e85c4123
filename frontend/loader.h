// Reads a program's file and, through its `import` forms, every module that it needs, each one once.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "frontend/compile_source.h"
#include "frontend/reader/reader.h"

namespace tenon::frontend {

constexpr size_t kMaxImportDepth = 1000;

/// One file of the program, or one module of the library.
struct Unit {
    struct Import {
        Unit* unit = nullptr;
        std::string prefix;
    };

    Unit(SourceFile file, uint32_t file_index, bool from_library, Arena& arena, Reporter& reporter)
        : source(std::move(file)),
          index(file_index),
          is_library(from_library),
          reader(source.text, index, symbols, arena, reporter) {}

    SourcePosition position_of(const Node& node) const { return {index, node.line, node.column}; }

    SourceFile source;
    uint32_t index;  ///< In `Module::files`.
    bool is_library;
    SymbolTable symbols;
    Reader reader;
    std::vector<Node> forms;  ///< The top level, without its imports.
    std::vector<Import> imports;
};

std::vector<std::string_view> library_module_names(const SourceOptions& options);

class Loader {
public:
    Loader(const SourceOptions& options, Arena& arena, Reporter& reporter)
        : options_(options), arena_(arena), reporter_(reporter) {}

    /// False if a module is missing or unreadable, so that checking the rest would only give noise.
    bool load_program(std::string path, std::string bytes);

    /// Each unit comes after those that it imports, so the program's own file is last.
    const std::vector<Unit*>& in_import_order() const { return in_import_order_; }
    uint32_t deepest_nesting() const;
    /// Of the text of all files, without the library.
    size_t program_bytes() const;
    /// The bytes of the largest top-level function's body.
    uint32_t longest_body() const;
    /// Ends the life of every node and symbol.
    std::vector<SourceFile> take_files();

private:
    Unit* load(const std::string& identity, SourceFile source, bool is_library);
    void load_import(Unit& importer, const Node& form);
    Unit* load_library_module(const Unit& importer, const Node& name);
    Unit* load_file(const Unit& importer, const Node& path);
    bool may_enter(const Unit& importer, const Node& at, const Unit* known);
    std::string identity_of(const std::string& path) const;
    void fail(const Unit& unit, const Node& at, std::string message);

    const SourceOptions& options_;
    Arena& arena_;
    Reporter& reporter_;
    std::vector<std::unique_ptr<Unit>> units_;
    std::unordered_map<std::string, Unit*> by_identity_;
    std::vector<Unit*> in_progress_;
    std::vector<Unit*> in_import_order_;
    bool failed_ = false;
};

}  // namespace tenon::frontend
