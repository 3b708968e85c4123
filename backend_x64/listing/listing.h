// An image as lines of assembly.
#pragma once

#include "backend_x64/compile.h"
#include "backend_x64/link/image.h"

namespace tenon::x64 {

/// The image must have been made for a listing, and its addresses settled.
Listing list_image(const Image& image, const Module& module, const CompileOptions& options);

}  // namespace tenon::x64
