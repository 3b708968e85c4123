// Looks at the first line of a file, but never of a pipe, from which nothing can be read twice.
#include "tools/cli/script.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "tools/cli/descriptor.h"

namespace tenon::cli {

bool is_script_for(const std::string& path, std::string_view command) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || (status.st_mode & 0111) == 0) return false;

    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    std::array<char, 256> start{};  // As much as the kernel reads.
    const ssize_t length = file ? read(file.number(), start.data(), start.size()) : 0;
    std::string_view line(start.data(), length > 0 ? length : 0);
    line = line.substr(0, line.find('\n'));
    if (!line.starts_with("#!")) return false;
    for (size_t space = 0; (space = line.find_first_of(" \t")) != std::string_view::npos;) {
        line.remove_prefix(space + 1);
        if (line.substr(0, line.find_first_of(" \t")) == command) return true;
    }
    return false;
}

}  // namespace tenon::cli
