// The libFuzzer target for bytecode. The checksum would stop nearly every mutation, so an input is read twice: as it
// is, and with a fresh header.
#include "tools/libfuzzer/pipeline.h"
#include "vm_ir/bytecode.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    using namespace tenon;
    const std::string bytes = libfuzzer::bytes_of(data, size);
    libfuzzer::exercise(decode_bytecode("input.tbc", bytes), libfuzzer::Origin::File);
    if (size < kBytecodeHeaderBytes) return 0;
    const std::string mended = add_bytecode_header(bytes.substr(kBytecodeHeaderBytes));
    libfuzzer::exercise(decode_bytecode("input.tbc", mended), libfuzzer::Origin::File);
    return 0;
}
