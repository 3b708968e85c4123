// Builds a seccomp program: a list of tests on the call's number, each followed by what to answer.
#include "tools/crosscheck/system_call_filter.h"

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>
#include <vector>

namespace tenon::crosscheck {
namespace {

constexpr sock_filter kAllow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
constexpr sock_filter kKill = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS);

/// Starting, the standard streams, memory (which the interpreter manages unnoted), traps, ending, and going on after
/// being stopped.
constexpr uint32_t kAlwaysAllowed[] = {
    SYS_execveat,       SYS_read,         SYS_write,      SYS_writev,          SYS_mmap,
    SYS_munmap,         SYS_mremap,       SYS_mprotect,   SYS_madvise,         SYS_brk,
    SYS_getpid,         SYS_gettid,       SYS_exit,       SYS_rt_sigaction,    SYS_sigaltstack,
    SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_exit_group, SYS_getrlimit,       SYS_msync,
    SYS_mincore,        SYS_mlock,        SYS_munlock,    SYS_restart_syscall,
};

constexpr sock_filter load(uint32_t offset) { return BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset); }
constexpr sock_filter load_argument(uint32_t index) { return load(offsetof(seccomp_data, args) + index * 8); }
constexpr sock_filter unless_equal_skip(uint32_t value, uint8_t count) {
    return BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count);
}

}  // namespace

void allow_only(const std::bitset<512>& calls, bool may_open_for_writing) {
    std::vector<sock_filter> program = {load(offsetof(seccomp_data, arch)),
                                        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AUDIT_ARCH_X86_64, 1, 0), kKill,
                                        load(offsetof(seccomp_data, nr))};
    const auto allow = [&](uint32_t number) { program.insert(program.end(), {unless_equal_skip(number, 1), kAllow}); };
    for (const uint32_t number : kAlwaysAllowed) allow(number);
    for (uint32_t number = 0; number < calls.size(); ++number) {
        if (!calls[number]) continue;
        if (may_open_for_writing || (number != SYS_open && number != SYS_openat)) {
            allow(number);
        } else {
            program.insert(program.end(),
                           {unless_equal_skip(number, 4), load_argument(number == SYS_open ? 1 : 2),
                            BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, kOpenFlagsThatWrite, 0, 1), kKill, kAllow});
        }
    }
    // A trap ends with a signal to the process itself.
    for (const uint32_t number : {SYS_kill, SYS_tkill, SYS_tgkill}) {
        program.insert(program.end(),
                       {unless_equal_skip(number, 4), load_argument(0), unless_equal_skip(getpid(), 1), kAllow, kKill});
    }
    program.push_back(kKill);

    const sock_fprog filter{static_cast<uint16_t>(program.size()), program.data()};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0) {
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, &filter);
    }
}

}  // namespace tenon::crosscheck
