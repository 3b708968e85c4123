// Phase one's front door: the text of a Tenon program to a module of frame IR.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon::frontend {

struct SourceOptions {
    /// The text of `std.NAME`, which must outlive the call. runtime/standard_library.h has the built-in one.
    /// For an empty name it may give the names of all its modules, between spaces, so that errors can suggest imports.
    std::function<std::optional<std::string_view>(std::string_view name)> library_module;
    /// The bytes of an imported file. If not set, they come from the file system.
    std::function<Result<std::string>(const std::string& path)> read_file;
    /// Check and keep every function of the imported library modules, and not just those in use. It is for testing
    /// them.
    bool whole_library = false;
    /// A ceiling; 0 means one for each core. The module is the same for any number.
    unsigned threads = 0;
};

/// `bytes` are the file's, in any encoding that Tenon reads. `Module::files` lists this file and then its imports,
/// those of the library as `<std.NAME>`.
Result<Module> compile_source(std::string path, std::string bytes, const SourceOptions& options = {});

}  // namespace tenon::frontend
