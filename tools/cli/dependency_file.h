// The file that `-MD` writes, in the part of make's syntax that ninja reads too.
#pragma once

#include <string>
#include <vector>

#include "vm_ir/diagnostic.h"

namespace tenon::cli {

/// A rule that makes `target` depend on `inputs`. Each input after the first also gets an empty rule, so that make
/// does not stop when an import has been dropped and its file removed.
Result<std::string> dependency_rules(const std::string& target, const std::vector<std::string>& inputs);

}  // namespace tenon::cli
