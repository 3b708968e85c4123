// One row for each call that the interpreter passes to the kernel, following section 2 of the manual. Arguments count
// from 0, and sizes are those of the kernel's structures on x86-64. system_calls.cpp adds what depends on a call's
// flags or command.
#include "runtime/interpreter/system_call_table.h"

#include <sys/syscall.h>

#include <string_view>

namespace tenon::interpreter {
namespace {

using Shape = BufferRule::Shape;

constexpr BufferRule in(uint8_t argument, uint16_t size) { return {Shape::Fixed, argument, 0, false, false, size}; }
constexpr BufferRule out(uint8_t argument, uint16_t size) { return {Shape::Fixed, argument, 0, true, false, size}; }
constexpr BufferRule string(uint8_t argument) { return {Shape::String, argument}; }
constexpr BufferRule strings(uint8_t argument) { return {Shape::StringList, argument, 0, false, true}; }
constexpr BufferRule descriptors(uint8_t argument) { return {Shape::DescriptorSet, argument, 0, true, true}; }

// For these, the next argument gives the length.
constexpr BufferRule followed(Shape shape, uint8_t argument, bool is_written, uint16_t unit = 1) {
    return {shape, argument, static_cast<uint8_t>(argument + 1), is_written, false, unit};
}
constexpr BufferRule bytes_in(uint8_t argument) { return followed(Shape::Counted, argument, false); }
constexpr BufferRule bytes_out(uint8_t argument) { return followed(Shape::Counted, argument, true); }
constexpr BufferRule array_out(uint8_t argument, uint16_t unit) {
    return followed(Shape::Counted, argument, true, unit);
}
constexpr BufferRule sized_out(uint8_t argument) { return followed(Shape::CountPointed, argument, true); }
constexpr BufferRule vectors_in(uint8_t argument) { return followed(Shape::Vectors, argument, false); }
constexpr BufferRule vectors_out(uint8_t argument) { return followed(Shape::Vectors, argument, true); }

constexpr BufferRule or_null(BufferRule rule) {
    rule.may_be_null = true;
    return rule;
}

constexpr uint16_t kInt = 4;
constexpr uint16_t kLong = 8;
constexpr uint16_t kTime = 16;  // timespec and timeval
constexpr uint16_t kSignalSet = 8;
constexpr uint16_t kSignalAction = 32;
constexpr uint16_t kSignalInfo = 128;
constexpr uint16_t kStat = 144;
constexpr uint16_t kStatx = 256;
constexpr uint16_t kStatfs = 120;
constexpr uint16_t kUsage = 144;
constexpr uint16_t kLimit = 16;
constexpr uint16_t kPollEntry = 8;
constexpr uint16_t kEpollEvent = 12;
constexpr uint16_t kUtsname = 390;
constexpr uint16_t kSysinfo = 112;

constexpr SystemCallInfo kSystemCalls[] = {
    // Descriptors
    {SYS_read, 0, {bytes_out(1)}},
    {SYS_write, 0, {bytes_in(1)}},
    {SYS_pread64, 0, {bytes_out(1)}},
    {SYS_pwrite64, 0, {bytes_in(1)}},
    {SYS_readv, 0, {vectors_out(1)}},
    {SYS_writev, 0, {vectors_in(1)}},
    {SYS_preadv, 0, {vectors_out(1)}},
    {SYS_pwritev, 0, {vectors_in(1)}},
    {SYS_preadv2, 0, {vectors_out(1)}},
    {SYS_pwritev2, 0, {vectors_in(1)}},
    {SYS_sendfile, 0, {or_null(out(2, kLong))}},
    {SYS_splice, 0, {or_null(out(1, kLong)), or_null(out(3, kLong))}},
    {SYS_copy_file_range, 0, {or_null(out(1, kLong)), or_null(out(3, kLong))}},
    {SYS_tee},
    {SYS_close},
    {SYS_close_range},
    {SYS_lseek},
    {SYS_dup},
    {SYS_dup2},
    {SYS_dup3},
    {SYS_pipe, 0, {out(0, 2 * kInt)}},
    {SYS_pipe2, 0, {out(0, 2 * kInt)}},
    {SYS_ioctl},
    {SYS_fcntl},
    {SYS_flock},
    {SYS_fsync},
    {SYS_fdatasync},
    {SYS_sync},
    {SYS_syncfs},
    {SYS_sync_file_range},
    {SYS_readahead},
    {SYS_fadvise64},
    {SYS_ftruncate},
    {SYS_fallocate},
    {SYS_eventfd},
    {SYS_eventfd2},
    {SYS_memfd_create, 0, {string(0)}},
    {SYS_poll, kReadsSystemState, {array_out(0, kPollEntry)}},
    {SYS_ppoll, kReadsSystemState, {array_out(0, kPollEntry), or_null(out(2, kTime)), or_null(in(3, kSignalSet))}},
    {SYS_select, kReadsSystemState, {descriptors(1), descriptors(2), descriptors(3), or_null(out(4, kTime))}},
    {SYS_pselect6, kReadsSystemState, {descriptors(1), descriptors(2), descriptors(3), or_null(out(4, kTime))}},
    {SYS_epoll_create},
    {SYS_epoll_create1},
    {SYS_epoll_ctl, 0, {or_null(in(3, kEpollEvent))}},
    {SYS_epoll_wait, kReadsSystemState, {array_out(1, kEpollEvent)}},
    {SYS_epoll_pwait, kReadsSystemState, {array_out(1, kEpollEvent), or_null(in(4, kSignalSet))}},
    {SYS_epoll_pwait2,
     kReadsSystemState,
     {array_out(1, kEpollEvent), or_null(in(3, kTime)), or_null(in(4, kSignalSet))}},

    // Files and folders
    {SYS_open, 0, {string(0)}},
    {SYS_openat, 0, {string(1)}},
    {SYS_creat, kChangesFiles, {string(0)}},
    {SYS_stat, 0, {string(0), out(1, kStat)}},
    {SYS_lstat, 0, {string(0), out(1, kStat)}},
    {SYS_fstat, 0, {out(1, kStat)}},
    {SYS_newfstatat, 0, {string(1), out(2, kStat)}},
    {SYS_statx, 0, {string(1), out(4, kStatx)}},
    {SYS_statfs, kReadsSystemState, {string(0), out(1, kStatfs)}},
    {SYS_fstatfs, kReadsSystemState, {out(1, kStatfs)}},
    {SYS_access, 0, {string(0)}},
    {SYS_faccessat, 0, {string(1)}},
    {SYS_faccessat2, 0, {string(1)}},
    {SYS_getdents, 0, {bytes_out(1)}},
    {SYS_getdents64, 0, {bytes_out(1)}},
    {SYS_getcwd, 0, {bytes_out(0)}},
    {SYS_chdir, 0, {string(0)}},
    {SYS_fchdir},
    {SYS_umask},
    {SYS_readlink, 0, {string(0), bytes_out(1)}},
    {SYS_readlinkat, 0, {string(1), bytes_out(2)}},
    {SYS_truncate, kChangesFiles, {string(0)}},
    {SYS_rename, kChangesFiles, {string(0), string(1)}},
    {SYS_renameat, kChangesFiles, {string(1), string(3)}},
    {SYS_renameat2, kChangesFiles, {string(1), string(3)}},
    {SYS_mkdir, kChangesFiles, {string(0)}},
    {SYS_mkdirat, kChangesFiles, {string(1)}},
    {SYS_rmdir, kChangesFiles, {string(0)}},
    {SYS_link, kChangesFiles, {string(0), string(1)}},
    {SYS_linkat, kChangesFiles, {string(1), string(3)}},
    {SYS_symlink, kChangesFiles, {string(0), string(1)}},
    {SYS_symlinkat, kChangesFiles, {string(0), string(2)}},
    {SYS_unlink, kChangesFiles, {string(0)}},
    {SYS_unlinkat, kChangesFiles, {string(1)}},
    {SYS_mknod, kChangesFiles, {string(0)}},
    {SYS_mknodat, kChangesFiles, {string(1)}},
    {SYS_chmod, kChangesFiles, {string(0)}},
    {SYS_fchmod, kChangesFiles},
    {SYS_fchmodat, kChangesFiles, {string(1)}},
    {SYS_chown, kChangesFiles, {string(0)}},
    {SYS_lchown, kChangesFiles, {string(0)}},
    {SYS_fchown, kChangesFiles},
    {SYS_fchownat, kChangesFiles, {string(1)}},
    {SYS_utime, kChangesFiles, {string(0), or_null(in(1, 2 * kLong))}},
    {SYS_utimes, kChangesFiles, {string(0), or_null(in(1, 2 * kTime))}},
    {SYS_utimensat, kChangesFiles, {or_null(string(1)), or_null(in(2, 2 * kTime))}},
    {SYS_futimesat, kChangesFiles, {or_null(string(1)), or_null(in(2, 2 * kTime))}},
    {SYS_getxattr, 0, {string(0), string(1), bytes_out(2)}},
    {SYS_lgetxattr, 0, {string(0), string(1), bytes_out(2)}},
    {SYS_fgetxattr, 0, {string(1), bytes_out(2)}},
    {SYS_listxattr, 0, {string(0), bytes_out(1)}},
    {SYS_llistxattr, 0, {string(0), bytes_out(1)}},
    {SYS_flistxattr, 0, {bytes_out(1)}},
    {SYS_setxattr, kChangesFiles, {string(0), string(1), bytes_in(2)}},
    {SYS_lsetxattr, kChangesFiles, {string(0), string(1), bytes_in(2)}},
    {SYS_fsetxattr, kChangesFiles, {string(1), bytes_in(2)}},
    {SYS_removexattr, kChangesFiles, {string(0), string(1)}},
    {SYS_lremovexattr, kChangesFiles, {string(0), string(1)}},
    {SYS_fremovexattr, kChangesFiles, {string(1)}},
    {SYS_inotify_init},
    {SYS_inotify_init1},
    {SYS_inotify_add_watch, kReadsSystemState, {string(1)}},
    {SYS_inotify_rm_watch},

    // Memory
    {SYS_mmap, kManagesMemory},
    {SYS_munmap, kManagesMemory},
    {SYS_mremap, kManagesMemory},
    {SYS_mprotect, kManagesMemory},
    {SYS_brk, kManagesMemory},
    {SYS_madvise, kManagesMemory},
    {SYS_msync, kManagesMemory},
    {SYS_mlock, kManagesMemory},
    {SYS_munlock, kManagesMemory},
    {SYS_mincore, kManagesMemory, {BufferRule{Shape::PageFlags, 2, 1, true}}},

    // Sockets
    {SYS_socket},
    {SYS_socketpair, 0, {out(3, 2 * kInt)}},
    {SYS_bind, kReachesOutside, {bytes_in(1)}},
    {SYS_connect, kReachesOutside, {bytes_in(1)}},
    {SYS_listen, kReachesOutside},
    {SYS_accept, 0, {or_null(sized_out(1))}},
    {SYS_accept4, 0, {or_null(sized_out(1))}},
    {SYS_shutdown},
    {SYS_getsockname, kReadsSystemState, {sized_out(1)}},
    {SYS_getpeername, kReadsSystemState, {sized_out(1)}},
    {SYS_setsockopt, 0, {or_null(bytes_in(3))}},
    {SYS_getsockopt, 0, {or_null(sized_out(3))}},
    {SYS_sendto, 0, {bytes_in(1), or_null(bytes_in(4))}},
    {SYS_recvfrom, 0, {bytes_out(1), or_null(sized_out(4))}},
    {SYS_sendmsg, 0, {BufferRule{Shape::Message, 1}}},
    {SYS_recvmsg, 0, {BufferRule{Shape::Message, 1, 0, true}}},

    // Time
    {SYS_time, kReadsClock, {or_null(out(0, kLong))}},
    {SYS_gettimeofday, kReadsClock, {or_null(out(0, kTime)), or_null(out(1, 2 * kInt))}},
    {SYS_clock_gettime, kReadsClock, {out(1, kTime)}},
    {SYS_clock_getres, 0, {or_null(out(1, kTime))}},
    {SYS_times, kReadsClock, {or_null(out(0, 4 * kLong))}},
    {SYS_getrusage, kReadsClock, {out(1, kUsage)}},
    {SYS_nanosleep, 0, {in(0, kTime), or_null(out(1, kTime))}},
    {SYS_clock_nanosleep, 0, {in(2, kTime), or_null(out(3, kTime))}},
    {SYS_alarm, kReadsClock},
    {SYS_getitimer, kReadsClock, {out(1, 2 * kTime)}},
    {SYS_setitimer, kReadsClock, {or_null(in(1, 2 * kTime)), or_null(out(2, 2 * kTime))}},
    {SYS_timerfd_create, kReadsClock},
    {SYS_timerfd_settime, kReadsClock, {in(2, 2 * kTime), or_null(out(3, 2 * kTime))}},
    {SYS_timerfd_gettime, kReadsClock, {out(1, 2 * kTime)}},

    // Processes and signals
    {SYS_exit},
    {SYS_exit_group},
    {SYS_fork, kStartsProcess},
    {SYS_vfork, kStartsProcess},
    {SYS_clone, kStartsProcess},
    {SYS_execve, kStartsProcess, {string(0), strings(1), strings(2)}},
    {SYS_execveat, kStartsProcess, {string(1), strings(2), strings(3)}},
    {SYS_wait4, 0, {or_null(out(1, kInt)), or_null(out(3, kUsage))}},
    {SYS_waitid, 0, {or_null(out(2, kSignalInfo)), or_null(out(4, kUsage))}},
    {SYS_kill, kReachesOutside},
    {SYS_tkill, kReachesOutside},
    {SYS_tgkill, kReachesOutside},
    {SYS_pidfd_open},
    {SYS_pidfd_send_signal, kReachesOutside, {or_null(in(2, kSignalInfo))}},
    {SYS_prctl},
    {SYS_futex, 0, {in(0, kInt)}},
    {SYS_pause},
    {SYS_rt_sigsuspend, 0, {in(0, kSignalSet)}},
    {SYS_signalfd, kReadsSystemState, {in(1, kSignalSet)}},
    {SYS_rt_sigaction, 0, {or_null(in(1, kSignalAction)), or_null(out(2, kSignalAction))}},
    {SYS_rt_sigprocmask, 0, {or_null(in(1, kSignalSet)), or_null(out(2, kSignalSet))}},
    {SYS_rt_sigpending, 0, {bytes_out(0)}},
    {SYS_rt_sigtimedwait, kReadsSystemState, {in(0, kSignalSet), or_null(out(1, kSignalInfo)), or_null(in(2, kTime))}},
    {SYS_signalfd4, kReadsSystemState, {in(1, kSignalSet)}},
    {SYS_getpid, kReadsProcessId},
    {SYS_getppid, kReadsProcessId},
    {SYS_gettid, kReadsProcessId},
    {SYS_getpgrp, kReadsProcessId},
    {SYS_getpgid, kReadsProcessId},
    {SYS_getsid, kReadsProcessId},
    {SYS_setsid, kReadsProcessId},
    {SYS_setpgid},
    {SYS_getuid},
    {SYS_geteuid},
    {SYS_getgid},
    {SYS_getegid},
    {SYS_setuid},
    {SYS_setgid},
    {SYS_setreuid},
    {SYS_setregid},
    {SYS_setresuid},
    {SYS_setresgid},
    {SYS_setgroups, 0, {BufferRule{Shape::Counted, 1, 0, false, false, kInt}}},
    {SYS_getresuid, 0, {out(0, kInt), out(1, kInt), out(2, kInt)}},
    {SYS_getresgid, 0, {out(0, kInt), out(1, kInt), out(2, kInt)}},
    {SYS_getgroups, 0, {BufferRule{Shape::Counted, 1, 0, true, false, kInt}}},
    {SYS_getpriority},
    {SYS_setpriority, kReachesOutside},
    {SYS_getrlimit, 0, {out(1, kLimit)}},
    {SYS_setrlimit, 0, {in(1, kLimit)}},
    {SYS_prlimit64, 0, {or_null(in(2, kLimit)), or_null(out(3, kLimit))}},
    {SYS_sched_yield},
    {SYS_sched_getscheduler},
    {SYS_sched_getparam, 0, {out(1, kInt)}},
    {SYS_sched_get_priority_min},
    {SYS_sched_get_priority_max},
    {SYS_sched_setaffinity, kReachesOutside, {BufferRule{Shape::Counted, 2, 1}}},
    {SYS_sched_getaffinity, 0, {BufferRule{Shape::Counted, 2, 1, true}}},
    {SYS_getcpu, kReadsSystemState, {or_null(out(0, kInt)), or_null(out(1, kInt))}},
    {SYS_uname, 0, {out(0, kUtsname)}},
    {SYS_sysinfo, kReadsSystemState, {out(0, kSysinfo)}},
    {SYS_getrandom, kReadsRandom, {bytes_out(0)}},
};

constexpr uint32_t kNumberLimit = 512;

/// For each number, one more than its row; 0 if it has none.
constexpr auto kRowOfNumber = [] {
    std::array<uint16_t, kNumberLimit> rows{};
    uint16_t row = 0;
    for (const SystemCallInfo& info : kSystemCalls) rows[info.number] = ++row;
    return rows;
}();

// The names in order of number, each followed by a space. Linux leaves a gap before the second run.
constexpr std::string_view kNamesFromZero =
    "read write open close stat fstat lstat poll lseek mmap mprotect munmap brk rt_sigaction rt_sigprocmask "
    "rt_sigreturn ioctl pread64 pwrite64 readv writev access pipe select sched_yield mremap msync mincore madvise "
    "shmget shmat shmctl dup dup2 pause nanosleep getitimer alarm setitimer getpid sendfile socket connect accept "
    "sendto recvfrom sendmsg recvmsg shutdown bind listen getsockname getpeername socketpair setsockopt getsockopt "
    "clone fork vfork execve exit wait4 kill uname semget semop semctl shmdt msgget msgsnd msgrcv msgctl fcntl flock "
    "fsync fdatasync truncate ftruncate getdents getcwd chdir fchdir rename mkdir rmdir creat link unlink symlink "
    "readlink chmod fchmod chown fchown lchown umask gettimeofday getrlimit getrusage sysinfo times ptrace getuid "
    "syslog getgid setuid setgid geteuid getegid setpgid getppid getpgrp setsid setreuid setregid getgroups setgroups "
    "setresuid getresuid setresgid getresgid getpgid setfsuid setfsgid getsid capget capset rt_sigpending "
    "rt_sigtimedwait rt_sigqueueinfo rt_sigsuspend sigaltstack utime mknod uselib personality ustat statfs fstatfs "
    "sysfs getpriority setpriority sched_setparam sched_getparam sched_setscheduler sched_getscheduler "
    "sched_get_priority_max sched_get_priority_min sched_rr_get_interval mlock munlock mlockall munlockall vhangup "
    "modify_ldt pivot_root _sysctl prctl arch_prctl adjtimex setrlimit chroot sync acct settimeofday mount umount2 "
    "swapon swapoff reboot sethostname setdomainname iopl ioperm create_module init_module delete_module "
    "get_kernel_syms query_module quotactl nfsservctl getpmsg putpmsg afs_syscall tuxcall security gettid readahead "
    "setxattr lsetxattr fsetxattr getxattr lgetxattr fgetxattr listxattr llistxattr flistxattr removexattr "
    "lremovexattr fremovexattr tkill time futex sched_setaffinity sched_getaffinity set_thread_area io_setup "
    "io_destroy io_getevents io_submit io_cancel get_thread_area lookup_dcookie epoll_create epoll_ctl_old "
    "epoll_wait_old remap_file_pages getdents64 set_tid_address restart_syscall semtimedop fadvise64 timer_create "
    "timer_settime timer_gettime timer_getoverrun timer_delete clock_settime clock_gettime clock_getres "
    "clock_nanosleep exit_group epoll_wait epoll_ctl tgkill utimes vserver mbind set_mempolicy get_mempolicy mq_open "
    "mq_unlink mq_timedsend mq_timedreceive mq_notify mq_getsetattr kexec_load waitid add_key request_key keyctl "
    "ioprio_set ioprio_get inotify_init inotify_add_watch inotify_rm_watch migrate_pages openat mkdirat mknodat "
    "fchownat futimesat newfstatat unlinkat renameat linkat symlinkat readlinkat fchmodat faccessat pselect6 ppoll "
    "unshare set_robust_list get_robust_list splice tee sync_file_range vmsplice move_pages utimensat epoll_pwait "
    "signalfd timerfd_create eventfd fallocate timerfd_settime timerfd_gettime accept4 signalfd4 eventfd2 "
    "epoll_create1 dup3 pipe2 inotify_init1 preadv pwritev rt_tgsigqueueinfo perf_event_open recvmmsg fanotify_init "
    "fanotify_mark prlimit64 name_to_handle_at open_by_handle_at clock_adjtime syncfs sendmmsg setns getcpu "
    "process_vm_readv process_vm_writev kcmp finit_module sched_setattr sched_getattr renameat2 seccomp getrandom "
    "memfd_create kexec_file_load bpf execveat userfaultfd membarrier mlock2 copy_file_range preadv2 pwritev2 "
    "pkey_mprotect pkey_alloc pkey_free statx io_pgetevents rseq ";
constexpr uint32_t kSecondRun = 424;
constexpr std::string_view kNamesOfSecondRun =
    "pidfd_send_signal io_uring_setup io_uring_enter io_uring_register open_tree move_mount fsopen fsconfig fsmount "
    "fspick pidfd_open clone3 close_range openat2 pidfd_getfd faccessat2 process_madvise epoll_pwait2 mount_setattr "
    "quotactl_fd landlock_create_ruleset landlock_add_rule landlock_restrict_self memfd_secret process_mrelease "
    "futex_waitv set_mempolicy_home_node ";

}  // namespace

const SystemCallInfo* find_system_call(uint32_t number) {
    return number < kNumberLimit && kRowOfNumber[number] != 0 ? &kSystemCalls[kRowOfNumber[number] - 1] : nullptr;
}

std::string system_call_name(uint32_t number) {
    std::string_view names = number < kSecondRun ? kNamesFromZero : kNamesOfSecondRun;
    for (uint32_t skip = number < kSecondRun ? number : number - kSecondRun; skip != 0 && !names.empty(); --skip) {
        names.remove_prefix(names.find(' ') + 1);
    }
    return names.empty() ? std::to_string(number) : std::string(names.substr(0, names.find(' ')));
}

}  // namespace tenon::interpreter
