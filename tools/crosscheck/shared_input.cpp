// Processes take turns through a lock on the recording, and a seal on it says that the source has ended.
#include "tools/crosscheck/shared_input.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "vm_ir/support/concat.h"

namespace tenon::crosscheck {
namespace {

/// How long a read that could already go ahead waits for more. Full reads are the same for every engine.
constexpr int kPatienceMilliseconds = 100;
constexpr uint64_t kEverything = uint64_t{1} << 62;

cli::Descriptor out_of_the_way(int descriptor) {
    return cli::Descriptor(fcntl(descriptor, F_DUPFD_CLOEXEC, SharedInput::first_own_descriptor()));
}

cli::Descriptor new_recording() {
    const cli::Descriptor file(memfd_create("tenon-input", MFD_CLOEXEC | MFD_ALLOW_SEALING));
    return out_of_the_way(file.number());
}

uint64_t size_of_file(int descriptor) {
    struct stat status {};
    return fstat(descriptor, &status) == 0 ? status.st_size : 0;
}

}  // namespace

int SharedInput::first_own_descriptor() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    return static_cast<int>(std::min<rlim_t>(limit.rlim_cur, 1024) * 7 / 8);
}

// The source comes first: if it is closed, the new file could otherwise be given its number.
SharedInput::SharedInput(int source) : source_(out_of_the_way(source)) { recording_ = new_recording(); }

SharedInput::SharedInput(std::string_view bytes) : recording_(new_recording()) {
    if (!cli::write_all(recording_.number(), bytes)) recording_.close();
}

cli::Descriptor SharedInput::open() const {
    return cli::Descriptor(::open(concat("/proc/self/fd/", recording_.number()).c_str(), O_RDONLY | O_CLOEXEC));
}

bool SharedInput::is_recording(int descriptor) const {
    struct stat ours {};
    struct stat theirs {};
    return source_ && fstat(descriptor, &theirs) == 0 && fstat(recording_.number(), &ours) == 0 &&
           ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino;
}

void SharedInput::prepare_read(int descriptor, uint64_t size) const {
    if (size == 0 || !is_recording(descriptor)) return;
    const uint64_t position = lseek(descriptor, 0, SEEK_CUR);
    record(position + 1, position + std::min(size, kEverything));
}

void SharedInput::prepare_random_access(int descriptor) const {
    if (is_recording(descriptor)) record(kEverything, kEverything);
}

/// Waits for `needed` bytes in all, and takes up to `wanted` if they come soon. The lock is not held while waiting.
void SharedInput::record(uint64_t needed, uint64_t wanted) const {
    const int recording = recording_.number();
    std::array<char, 1 << 16> buffer;
    pollfd source{source_.number(), POLLIN, 0};
    while (size_of_file(recording) < wanted && (fcntl(recording, F_GET_SEALS) & F_SEAL_GROW) == 0) {
        if (poll(&source, 1, kPatienceMilliseconds) <= 0) {
            if (size_of_file(recording) >= needed) return;
            continue;
        }
        struct flock lock {
            .l_type = F_WRLCK
        };
        if (fcntl(recording, F_SETLKW, &lock) != 0) continue;
        if (poll(&source, 1, 0) > 0) {
            const ssize_t count = read(source.fd, buffer.data(), buffer.size());
            const bool goes_on = count < 0
                                     ? errno == EINTR || errno == EAGAIN
                                     : count > 0 && cli::write_all(recording, std::string_view(buffer.data(), count));
            if (!goes_on) fcntl(recording, F_ADD_SEALS, F_SEAL_GROW);
        }
        lock.l_type = F_UNLCK;
        fcntl(recording, F_SETLK, &lock);
    }
}

}  // namespace tenon::crosscheck
