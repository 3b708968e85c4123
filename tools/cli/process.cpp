// The handlers here run when little else works, so they allocate nothing and write straight to standard error.
#include "tools/cli/process.h"

#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <initializer_list>
#include <new>

#include "tools/cli/descriptor.h"
#include "tools/cli/report.h"

namespace tenon::cli {
namespace {

#ifdef TENON_SANITIZED
constexpr bool kSanitized = true;
#else
constexpr bool kSanitized = false;
#endif

[[noreturn]] void end_with_bug(const char* cause) {
    for (const char* piece : {"tenon: internal error: ", cause, "\nThis is a bug in Tenon, not in your program.\n"}) {
        write_all(STDERR_FILENO, piece);
    }
    _exit(kExitBug);
}

[[noreturn]] void on_terminate() {
    try {
        if (const std::exception_ptr uncaught = std::current_exception()) std::rethrow_exception(uncaught);
    } catch (const std::bad_alloc&) {
        write_all(STDERR_FILENO, "tenon: error: out of memory\n");
        _exit(kExitInputErrors);
    } catch (const std::exception& error) {
        end_with_bug(error.what());
    } catch (...) {
        end_with_bug("an unknown exception");
    }
    end_with_bug("terminated");
}

void on_crash(int signal, siginfo_t* info, void* /*context*/) {
    const bool was_sent = info->si_code <= 0;  // By `kill`, perhaps from the program being interpreted.
    if (was_sent) die_by_signal(signal);
    end_with_bug(sigdescr_np(signal));
}

}  // namespace

void report_fatal_errors() {
    std::set_terminate(on_terminate);
    if (kSanitized) return;  // A sanitizer's own report says more.

    static std::array<char, 1 << 16> handler_stack;  // The crash may be that the real one is full.
    const stack_t stack{.ss_sp = handler_stack.data(), .ss_size = handler_stack.size()};
    sigaltstack(&stack, nullptr);
    struct sigaction action {};
    action.sa_sigaction = on_crash;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigaction(signal, &action, nullptr);
}

void die_by_signal(int signal) {
    const rlimit no_core{};
    setrlimit(RLIMIT_CORE, &no_core);
    std::signal(signal, SIG_DFL);
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, signal);
    pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
    raise(signal);
    _exit(128 + signal);  // The first process of a container is not ended by its own signals.
}

}  // namespace tenon::cli
