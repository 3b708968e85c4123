// The front end from start to finish: load the files, then check each function and lower it at once. The library's
// functions come last, and only those that lowered code turns out to need.
#include "frontend/compile_source.h"

#include <new>
#include <utility>

#include "frontend/check/checker.h"
#include "frontend/loader.h"
#include "frontend/lower/lowering_queue.h"
#include "frontend/support/deep_stack.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/parallel.h"

namespace tenon::frontend {
namespace {

/// Text comes to about one instruction for this many bytes.
constexpr size_t kBytesPerInstruction = 16;

/// A second thread lowers one function while the next is checked. Where one is nearly the whole program it gains
/// nothing, and its heap could not reuse the memory that the checker has freed.
bool is_worth_a_second_thread(const Loader& loader, const SourceOptions& options) {
    const size_t other_bytes = loader.program_bytes() - loader.longest_body();
    return loader.deepest_nesting() <= kLevelsOnAnyStack &&
           worker_count(other_bytes / kBytesPerInstruction, options.threads) > 1;
}

Module check_and_lower(const Loader& loader, Arena& arena, Reporter& reporter, const SourceOptions& options) {
    Hooks hooks;
    Checker checker(options, arena, reporter, hooks);
    ModuleLowering lowering(hooks);
    LoweringQueue queue(lowering, is_worth_a_second_thread(loader, options));
    checker.check_program(loader.in_import_order(), queue);
    queue.catch_up();

    if (options.whole_library) {
        for (FunctionBinding* function : checker.library_functions()) lowering.function_id(*function);
    }
    while (FunctionBinding* function = lowering.take_wanted_function()) checker.check_library_function(*function);
    return std::move(lowering).finish(reporter);
}

Result<Module> compile(const std::string& path, std::string bytes, const SourceOptions& options) {
    Arena arena;
    Reporter reporter;
    Loader loader(options, arena, reporter);
    Module module;
    if (loader.load_program(path, std::move(bytes))) {
        run_with_stack_for(loader.deepest_nesting(),
                           [&] { module = check_and_lower(loader, arena, reporter, options); });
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
