// The libFuzzer target for operand-stack assembly.
#include "frontend/lva/compile_lva.h"
#include "tools/libfuzzer/pipeline.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    using namespace tenon;
    libfuzzer::exercise(frontend::compile_lva("input.lva", libfuzzer::bytes_of(data, size)),
                        libfuzzer::Origin::FrontEnd);
    return 0;
}
