// `tenon emit html`: one self-contained page that shows source, frame IR and assembly side by side.
#pragma once

#include <string>

#include "backend_x64/compile.h"
#include "vm_ir/diagnostic.h"
#include "vm_ir/verifier.h"

namespace tenon::html {

/// The page holds the assembly of both levels, and opens at `options.level`.
Result<std::string> make_page(const VerifiedModule& module, const x64::CompileOptions& options = {});

}  // namespace tenon::html
