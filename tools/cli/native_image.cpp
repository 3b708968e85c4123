// The image lives in an anonymous file from memfd_create, which the kernel can execute like any other.
#include "tools/cli/native_image.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>

#include "tools/cli/output.h"
#include "tools/cli/report.h"

namespace tenon::cli {
namespace {

/// MFD_EXEC. From Linux 6.3 a system can be set to require it; older kernels refuse it.
constexpr unsigned kExecutableMemoryFile = 0x10;

}  // namespace

NativeImage::NativeImage(Descriptor file, std::vector<std::string> arguments)
    : file_(std::move(file)), arguments_(std::move(arguments)) {
    for (std::string& argument : arguments_) argument_pointers_.push_back(argument.data());
    argument_pointers_.push_back(nullptr);
}

Result<NativeImage> NativeImage::create(std::span<const uint8_t> executable, std::vector<std::string> arguments) {
    Descriptor file(memfd_create("tenon-program", MFD_CLOEXEC | kExecutableMemoryFile));
    if (!file && errno == EINVAL) file = Descriptor(memfd_create("tenon-program", MFD_CLOEXEC));
    if (!file || !write_all(file.number(), as_text(executable))) {
        return system_error("", "put the program in memory", errno);
    }
    return NativeImage(std::move(file), std::move(arguments));
}

int NativeImage::exec() const {
    fexecve(file_.number(), argument_pointers_.data(), environ);
    return errno;
}

}  // namespace tenon::cli
