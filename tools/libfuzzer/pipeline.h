// What every libFuzzer target does with the result of its reader. Nothing that it makes is ever executed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon::libfuzzer {

/// A front end must never make a module that the verifier rejects; IR that was read from a file may be anything.
enum class Origin : uint8_t { FrontEnd, File };

/// Verifies the module, sends it through both formats and generates code at both levels. Aborts on finding a bug.
void exercise(Result<Module> module, Origin origin);

inline std::string bytes_of(const uint8_t* data, size_t size) { return {data, data + size}; }

}  // namespace tenon::libfuzzer
