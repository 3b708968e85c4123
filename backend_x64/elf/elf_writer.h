// An image as an ELF file.
#pragma once

#include <cstdint>
#include <vector>

#include "backend_x64/compile.h"
#include "backend_x64/link/image.h"

namespace tenon::x64 {

/// The image's addresses must have been settled.
std::vector<uint8_t> write_elf(const Image& image, const Module& module, const CompileOptions& options);

}  // namespace tenon::x64
