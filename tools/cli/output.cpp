// A regular file is written under a temporary name in the same folder and then renamed, with signals held back in
// between. Anything else, such as /dev/null or a pipe, is written in place.
//
// Symbolic links go as they do with `cc -o`: the link is followed, except that a program or an object file replaces a
// link to a file that already holds something, and leaves that file alone.
#include "tools/cli/output.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdio>
#include <optional>

#include "tools/cli/descriptor.h"
#include "tools/cli/report.h"
#include "vm_ir/support/concat.h"

namespace tenon::cli {
namespace {

/// While one lives, signals wait, and passing the limit on file size is an error from `write` like any other.
class SignalsHeld {
public:
    SignalsHeld() {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, &before_);
    }
    SignalsHeld(const SignalsHeld&) = delete;
    SignalsHeld& operator=(const SignalsHeld&) = delete;
    ~SignalsHeld() {
        sigset_t too_large;
        sigemptyset(&too_large);
        sigaddset(&too_large, SIGXFSZ);
        const timespec no_wait{};
        sigtimedwait(&too_large, nullptr, &no_wait);
        pthread_sigmask(SIG_SETMASK, &before_, nullptr);
    }

private:
    sigset_t before_{};
};

/// With its slash, so that a name can follow.
std::string folder_of(const std::string& path) {
    const size_t slash = path.rfind('/');
    return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

/// The name at the end of a chain of links, which need not exist. Nothing if the chain passes through /proc, as that
/// of /dev/stdout does: a link there stands for an open file and not for a name.
std::optional<std::string> follow_links(std::string path) {
    constexpr int kMostLinks = 40;  // The kernel's own limit.
    std::array<char, PATH_MAX> target;
    for (int links = 0; links <= kMostLinks; ++links) {
        const ssize_t length = readlink(path.c_str(), target.data(), target.size());
        if (length <= 0) return path;
        const std::string folder = folder_of(path);
        struct statfs file_system {};
        if (statfs(folder.c_str(), &file_system) == 0 && file_system.f_type == PROC_SUPER_MAGIC) break;
        path = concat(target[0] == '/' ? "" : folder, std::string_view(target.data(), length));
    }
    return std::nullopt;
}

// The next three give 0, or the number of the error.

int write_in_place(const std::string& path, std::string_view bytes) {
    Descriptor file(open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY));
    return file && write_all(file.number(), bytes) && file.close() ? 0 : errno;
}

int replace_file(const std::string& path, std::string_view bytes, mode_t mode) {
    const SignalsHeld held;
    std::string temporary;
    Descriptor file;
    for (unsigned attempt = 0; !file; ++attempt) {
        temporary = concat(folder_of(path), ".tenon-", gettid(), '-', attempt);
        file = Descriptor(open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
        if (!file && errno != EEXIST) return errno;
    }
    if (write_all(file.number(), bytes) && file.close() && rename(temporary.c_str(), path.c_str()) == 0) return 0;
    const int error = errno;
    unlink(temporary.c_str());
    return error;
}

int write_file(const std::string& path, std::string_view bytes, OutputKind kind) {
    struct stat old {};
    const bool exists = stat(path.c_str(), &old) == 0;
    if (!exists && errno != ENOENT) return errno;
    const std::optional<std::string> target = follow_links(path);
    if (!target || (exists && !S_ISREG(old.st_mode))) return write_in_place(path, bytes);

    const bool replaces_link = kind != OutputKind::Text && exists && old.st_size > 0;
    return replace_file(replaces_link ? path : *target, bytes, kind == OutputKind::Executable ? 0777 : 0666);
}

}  // namespace

Diagnostics write_output(const std::string& path, std::string_view bytes, OutputKind kind) {
    if (path == "-") {
        if (write_all(STDOUT_FILENO, bytes)) return {};
        return {system_error("", "write to standard output", errno)};
    }
    if (const int error = write_file(path, bytes, kind)) return {system_error(path, "write the output", error)};
    return {};
}

Diagnostics refuse_overwriting(const std::string& output, const std::vector<std::string>& inputs) {
    struct stat written {};
    if (output == "-" || stat(output.c_str(), &written) != 0 || !S_ISREG(written.st_mode)) return {};
    for (const std::string& input : inputs) {
        struct stat read {};
        const bool exists = (input == "-" ? fstat(STDIN_FILENO, &read) : stat(input.c_str(), &read)) == 0;
        if (exists && read.st_dev == written.st_dev && read.st_ino == written.st_ino) {
            const std::string name = input == "-" ? "on standard input" : concat('\'', input, '\'');
            return {{.message = concat("the output would overwrite the input file ", name), .path = output}};
        }
    }
    return {};
}

}  // namespace tenon::cli
