// The libFuzzer target for IR text.
#include "tools/libfuzzer/pipeline.h"
#include "vm_ir/text_format.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    using namespace tenon;
    libfuzzer::exercise(parse_module("input.tir", libfuzzer::bytes_of(data, size)), libfuzzer::Origin::File);
    return 0;
}
