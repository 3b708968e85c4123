// The handlers here run when little else works, so they allocate nothing and write straight to standard error.
#include "tools/cli/process.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdint>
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

constexpr int kMebibyte = 1 << 20;
constexpr int kLargestHeapBlock = 32 * kMebibyte;  ///< The most that glibc allows; larger ones are mapped one by one.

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

/// Grows the heap ahead of need and asks for 2 MiB pages there, but not at its start: a small program would spend
/// longer clearing one huge page than faulting in the few small ones that it uses.
void prefer_huge_pages() {
    constexpr uintptr_t kPage = 4096;
    const uintptr_t first = (reinterpret_cast<uintptr_t>(sbrk(0)) + kMebibyte) & ~(kPage - 1);
    void* volatile room = std::malloc(kLargestHeapBlock - kMebibyte);  // Volatile, or the pair would be dropped.
    std::free(room);
    const auto end = reinterpret_cast<uintptr_t>(sbrk(0));
    if (end > first) madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
}

}  // namespace

void tune_allocator() {
    if (kSanitized) return;
    // Handing memory back only to ask for it again costs a page fault for each 4 KiB.
    mallopt(M_TOP_PAD, 4 * kMebibyte);
    mallopt(M_TRIM_THRESHOLD, 1024 * kMebibyte);
    mallopt(M_MMAP_THRESHOLD, kLargestHeapBlock);
    prefer_huge_pages();
}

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
