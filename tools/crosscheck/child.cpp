// The parent sleeps in one `poll`, on the two pipes and on a descriptor that stands for the child.
#include "tools/crosscheck/child.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>

#include "tools/cli/report.h"
#include "tools/crosscheck/shared_input.h"
#include "vm_ir/support/concat.h"

namespace tenon::crosscheck {
namespace {

using Clock = std::chrono::steady_clock;

struct Pipe {
    Pipe() {
        std::array<int, 2> ends{-1, -1};
        if (pipe2(ends.data(), O_CLOEXEC) != 0) return;
        reader = cli::Descriptor(ends[0]);
        writer = cli::Descriptor(ends[1]);
    }

    cli::Descriptor reader;
    cli::Descriptor writer;
};

void become_child(std::array<int, 3> streams) {
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    const rlimit no_core{0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
    for (int number = 1; number <= SIGSYS; ++number) std::signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);

    // In two steps, since a stream may have the number of another if ours were closed.
    for (int& stream : streams) stream = fcntl(stream, F_DUPFD, 3);
    for (int number = 0; number < 3; ++number) dup2(streams[number], number);
    const int end = SharedInput::first_own_descriptor();
    if (syscall(SYS_close_range, 3, end - 1, 0) != 0) {
        for (int number = 3; number < end; ++number) close(number);
    }
}

bool has_exited(pid_t child) {
    siginfo_t status{};
    return waitid(P_PID, child, &status, WEXITED | WNOHANG | WNOWAIT) != 0 || status.si_pid != 0;
}

/// Gives how the run was cut short, or nothing once the child has exited and both pipes have ended.
std::optional<Run::Ending> collect(pid_t child, const std::array<Pipe, 2>& pipes, ChildLimits limits, Run& run) {
    const cli::Descriptor process(static_cast<int>(syscall(SYS_pidfd_open, child, 0)));
    const Clock::time_point start = Clock::now();
    std::array<pollfd, 3> waits{{{pipes[0].reader.number(), POLLIN}, {pipes[1].reader.number(), POLLIN}, {-1, POLLIN}}};
    std::array<char, 1 << 16> buffer;
    while (true) {
        const bool pipes_ended = waits[0].fd < 0 && waits[1].fd < 0;
        if (pipes_ended && has_exited(child)) return std::nullopt;
        const double seconds_left = limits.seconds - std::chrono::duration<double>(Clock::now() - start).count();
        if (seconds_left <= 0) return Run::Ending::TimedOut;
        if (pipes_ended) waits[2].fd = process.number();
        const double longest_wait = pipes_ended && !process ? 0 : 60;
        if (poll(waits.data(), waits.size(), static_cast<int>(std::min(seconds_left, longest_wait) * 1000) + 1) <= 0)
            continue;

        for (unsigned stream = 0; stream < 2; ++stream) {
            if (waits[stream].revents == 0) continue;
            std::string& text = stream == 0 ? run.output : run.errors;
            const ssize_t count = read(waits[stream].fd, buffer.data(), buffer.size());
            if (count > 0) text.append(buffer.data(), count);
            if (count == 0 || (count < 0 && errno != EINTR)) waits[stream].fd = -1;
            if (text.size() > limits.output_bytes) return Run::Ending::WroteTooMuch;
        }
    }
}

}  // namespace

Run run_in_child(const SharedInput& input, ChildLimits limits, const std::function<void()>& body) {
    const cli::Descriptor input_file = input.open();
    std::array<Pipe, 2> pipes;
    const pid_t child = input_file && pipes[0].reader && pipes[1].reader ? fork() : -1;
    if (child < 0)
        return {.ending = Run::Ending::Stopped, .details = concat("cannot start a process: ", strerror(errno))};
    if (child == 0) {
        become_child({input_file.number(), pipes[0].writer.number(), pipes[1].writer.number()});
        body();
        _exit(cli::kExitBug);
    }
    for (Pipe& pipe : pipes) pipe.writer.close();

    Run run;
    const std::optional<Run::Ending> cut_short = collect(child, pipes, limits, run);
    kill(child, SIGKILL);
    kill(-child, SIGKILL);
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    run.ending = cut_short.value_or(WIFEXITED(status) ? Run::Ending::Exited : Run::Ending::Signalled);
    if (!cut_short) run.code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
    return run;
}

}  // namespace tenon::crosscheck
