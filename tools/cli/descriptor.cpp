// The system calls behind descriptor.h.
#include "tools/cli/descriptor.h"

#include <poll.h>
#include <unistd.h>

#include <cerrno>

namespace tenon::cli {

bool Descriptor::close() { return number_ < 0 || ::close(std::exchange(number_, -1)) == 0; }

bool write_all(int descriptor, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = write(descriptor, bytes.data(), bytes.size());
        if (written >= 0) {
            bytes.remove_prefix(written);
        } else if (errno == EAGAIN) {  // Whoever shares our pipe made it non-blocking.
            pollfd until_writable{.fd = descriptor, .events = POLLOUT};
            poll(&until_writable, 1, -1);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

}  // namespace tenon::cli
