// The C side of a random program in an object file, whose top level runs as a constructor. Before that, this leaves the
// process only the system calls that such a program needs, in case it has been miscompiled.
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define KILL BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)
#define REQUIRE(value) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0), KILL
#define ALLOW(value) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

static void confine(void) {
    struct sock_filter rules[] = {
        LOAD(arch),
        REQUIRE(AUDIT_ARCH_X86_64),
        LOAD(nr),
        ALLOW(SYS_write),
        ALLOW(SYS_mmap),
        ALLOW(SYS_exit_group),
        // A trap ends with a signal to the process itself.
        ALLOW(SYS_rt_sigaction),
        ALLOW(SYS_rt_sigprocmask),
        ALLOW(SYS_gettid),
        REQUIRE(SYS_tkill),
        LOAD(args[0]),
        ALLOW(getpid()),
        KILL,
    };
    const struct sock_fprog filter = {sizeof rules / sizeof rules[0], rules};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0)
        _exit(99);
}

__attribute__((section(".preinit_array"), used)) static void (*const before_constructors)(void) = confine;

// Returning would run the flush hook once more than an executable does.
int main(void) { _exit(0); }
