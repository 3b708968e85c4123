// Runs an executable that exists only in memory, so that no file is left behind however the program ends.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "tools/cli/descriptor.h"
#include "vm_ir/diagnostic.h"

namespace tenon::cli {

class NativeImage {
public:
    /// `arguments` are the program's, starting with its own name.
    static Result<NativeImage> create(std::span<const uint8_t> executable, std::vector<std::string> arguments);

    /// Replaces this process with the program, which inherits the environment. Returns only if that fails, with the
    /// error number. It allocates nothing, so it is safe between `fork` and the end of the child.
    int exec() const;

private:
    NativeImage(Descriptor file, std::vector<std::string> arguments);

    Descriptor file_;
    std::vector<std::string> arguments_;
    std::vector<char*> argument_pointers_;
};

}  // namespace tenon::cli
