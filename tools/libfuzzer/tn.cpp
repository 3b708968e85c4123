// The libFuzzer target for source. It may import the standard library, but no file.
#include "frontend/compile_source.h"
#include "runtime/standard_library.h"
#include "tools/libfuzzer/pipeline.h"
#include "vm_ir/source_text.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    using namespace tenon;
    frontend::SourceOptions options;
    options.library_module = standard_library_module;
    options.read_file = [](const std::string& path) -> Result<std::string> { return file_error(path, "no such file"); };
    libfuzzer::exercise(frontend::compile_source("input.tn", libfuzzer::bytes_of(data, size), options),
                        libfuzzer::Origin::FrontEnd);
    return 0;
}
