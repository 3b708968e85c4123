// The front end from start to finish: load the files, then check each function and lower it at once. The library's
// functions come last, and only those that lowered code turns out to need.
#include "frontend/compile_source.h"

#include <new>
#include <utility>

#include "frontend/check/checker.h"
#include "frontend/loader.h"
#include "frontend/lower/module_lowering.h"
#include "frontend/support/deep_stack.h"
#include "vm_ir/source_text.h"

namespace tenon::frontend {
namespace {

Module check_and_lower(const Loader& loader, Arena& arena, Reporter& reporter, bool whole_library) {
    ModuleLowering lowering(reporter);
    Checker checker(arena, reporter,
                    [&](FunctionBinding& function, const Hooks& hooks) { lowering.lower(function, hooks); });
    checker.check_program(loader.in_import_order());
    if (whole_library) {
        for (FunctionBinding* function : checker.library_functions()) lowering.function_id(*function);
    }
    while (FunctionBinding* function = lowering.take_wanted_function()) checker.check_library_function(*function);
    return std::move(lowering).finish();
}

Result<Module> compile(const std::string& path, std::string bytes, const SourceOptions& options) {
    Arena arena;
    Reporter reporter;
    Loader loader(options, arena, reporter);
    Module module;
    if (loader.load_program(path, std::move(bytes))) {
        run_with_stack_for(loader.deepest_nesting(),
                           [&] { module = check_and_lower(loader, arena, reporter, options.whole_library); });
    }
    module.files = loader.take_files();
    if (reporter.error_count() > 0) return reporter.finish(module.files);
    return module;
}

}  // namespace

Result<Module> compile_source(std::string path, std::string bytes, const SourceOptions& options) {
    try {
        return compile(path, std::move(bytes), options);
    } catch (const std::bad_alloc&) {
        return file_error(std::move(path), "out of memory: the program is too large for the memory that is available");
    }
}

}  // namespace tenon::frontend
