// The way of a system call: the sandbox may forbid it, its buffers are checked, the embedder's handler may answer it,
// and then it goes to the kernel, unless it is one that the interpreter must carry out itself or cannot honour.
#include <fcntl.h>
#include <linux/futex.h>
#include <linux/magic.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <csignal>
#include <optional>
#include <utility>

#include "runtime/interpreter/machine.h"
#include "runtime/interpreter/report.h"
#include "runtime/interpreter/system_call_table.h"
#include "vm_ir/support/concat.h"

namespace tenon::interpreter {
namespace {

using Shape = BufferRule::Shape;

constexpr BufferRule third_argument(uint16_t size, bool is_written) {
    return {Shape::Fixed, 2, 0, is_written, false, size};
}

/// Nothing for a request that the interpreter does not know.
std::optional<BufferRule> ioctl_buffer(uint32_t request) {
    constexpr uint16_t kKernelTermios = 36;
    switch (request) {
    case TCGETS: return third_argument(kKernelTermios, true);
    case TCSETS:
    case TCSETSW:
    case TCSETSF: return third_argument(kKernelTermios, false);
    case TIOCGWINSZ: return third_argument(sizeof(winsize), true);
    case TIOCSWINSZ: return third_argument(sizeof(winsize), false);
    case FIONREAD:
    case TIOCOUTQ:
    case TIOCGPTN:
    case TIOCGSID:
    case TIOCGPGRP: return third_argument(sizeof(int), true);
    case FIONBIO:
    case TIOCSPTLCK:
    case TIOCSPGRP: return third_argument(sizeof(int), false);
    case FIOCLEX:
    case FIONCLEX:
    case TIOCSCTTY:
    case TIOCNOTTY:
    case TCSBRK:
    case TCXONC:
    case TCFLSH: return BufferRule{};
    default: return std::nullopt;
    }
}

std::optional<BufferRule> fcntl_buffer(uint32_t command) {
    switch (command) {
    case F_GETLK:
    case F_OFD_GETLK: return third_argument(sizeof(struct flock), true);
    case F_SETLK:
    case F_SETLKW:
    case F_OFD_SETLK:
    case F_OFD_SETLKW: return third_argument(sizeof(struct flock), false);
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
    case F_GETFD:
    case F_SETFD:
    case F_GETFL:
    case F_SETFL:
    case F_GETOWN:
    case F_GETPIPE_SZ:
    case F_SETPIPE_SZ:
    case F_ADD_SEALS:
    case F_GET_SEALS: return BufferRule{};
    default: return std::nullopt;
    }
}

std::optional<BufferRule> prctl_buffer(uint32_t option) {
    constexpr uint16_t kNameSize = 16;
    switch (option) {
    case PR_SET_NAME: return BufferRule{Shape::String, 1};
    case PR_GET_NAME: return BufferRule{Shape::Fixed, 1, 0, true, false, kNameSize};
    case PR_GET_PDEATHSIG:
    case PR_GET_CHILD_SUBREAPER: return BufferRule{Shape::Fixed, 1, 0, true, false, sizeof(int)};
    case PR_SET_PDEATHSIG:
    case PR_SET_CHILD_SUBREAPER:
    case PR_GET_DUMPABLE:
    case PR_SET_DUMPABLE:
    case PR_GET_NO_NEW_PRIVS:
    case PR_SET_NO_NEW_PRIVS: return BufferRule{};
    default: return std::nullopt;
    }
}

/// Waiting and waking, which is all that processes sharing a mapping need.
std::optional<BufferRule> futex_buffer(uint32_t operation) {
    switch (operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET: return BufferRule{Shape::Fixed, 3, 0, false, true, sizeof(timespec)};
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET: return BufferRule{};
    default: return std::nullopt;
    }
}

/// Some socket options hold pointers, or count their length in something other than bytes.
bool is_plain_socket_option(uint32_t level, uint32_t option) {
    constexpr uint32_t kFirstFirewallOption = 64;
    switch (level) {
    case SOL_SOCKET: return option != SO_ATTACH_FILTER && option != SO_ATTACH_REUSEPORT_CBPF;
    case IPPROTO_IP: return option < kFirstFirewallOption;
    case IPPROTO_IPV6: return option != kFirstFirewallOption;
    case IPPROTO_TCP: return option != TCP_ZEROCOPY_RECEIVE;
    default: return level == IPPROTO_UDP;
    }
}

/// The interpreter's own reservations would count against these.
bool limits_memory(uint32_t resource, Address limit) {
    return (resource == RLIMIT_AS || resource == RLIMIT_DATA) && limit != 0 &&
           read_at<rlimit>(limit).rlim_cur != RLIM_INFINITY;
}

// The kernel reads the room for a sender's address only after it has stored the data, which may lie on top of that
// number. So these two give it a copy, which stays as it was checked.

int64_t receive_from(CallArguments arguments) {
    if (arguments[4] == 0) return call_kernel(SYS_recvfrom, arguments);
    auto room = read_at<socklen_t>(arguments[5]);
    const Address original = std::exchange(arguments[5], address_of(&room));
    const int64_t result = call_kernel(SYS_recvfrom, arguments);
    write_at(original, room);
    return result;
}

int64_t receive_message(CallArguments arguments) {
    auto message = read_at<msghdr>(arguments[1]);
    const Address original = std::exchange(arguments[1], address_of(&message));
    const int64_t result = call_kernel(SYS_recvmsg, arguments);
    write_at(original, message);
    return result;
}

/// Whether a descriptor is /proc/PID/mem, through which a program could write where no check would see it.
bool is_process_memory(int descriptor) {
    struct statfs file_system {};
    if (fstatfs(descriptor, &file_system) != 0 || file_system.f_type != PROC_SUPER_MAGIC) return false;
    std::array<char, PATH_MAX> path{};
    const ssize_t length = readlink(concat("/proc/self/fd/", descriptor).c_str(), path.data(), path.size());
    return length < 0 || std::string_view(path.data(), length).ends_with("/mem");
}

/// Each step gives false, or no result, once it has ended the run.
class PendingCall {
public:
    PendingCall(Machine& machine, const Activation* top, uint32_t number, const CallArguments& arguments)
        : machine_(machine), top_(top), number_(number), arguments_(arguments), info_(find_system_call(number)) {}

    std::optional<int64_t> make() {
        if (number_ == SYS_exit || number_ == SYS_exit_group) {
            machine_.exit(arguments_[0]);
            return std::nullopt;
        }
        if (machine_.options.sandbox && !check_sandbox()) return std::nullopt;
        if (info_ != nullptr && !check_buffers()) return std::nullopt;
        if (info_ != nullptr && (info_->traits & kManagesMemory) != 0) {
            const Site site = Machine::site_of(machine_.user_activation(top_));
            const Mappings::Answer answer = machine_.mappings.carry_out(number_, arguments_, site);
            return answer.refusal.empty() ? answer.result : refuse(answer.refusal);
        }
        const Options& options = machine_.options;
        const SystemCall call = for_embedder();
        std::optional<int64_t> result = options.system_call_handler ? options.system_call_handler(call) : std::nullopt;
        if (!result) {
            if (const std::string_view reason = reason_to_refuse(); !reason.empty()) return refuse(reason);
            result = pass_to_kernel();
            // The call may have shortened a file, or waited for another process to do so.
            machine_.memory.distrust_file_lengths();
        }
        if (result && options.after_system_call) options.after_system_call(call, *result);
        return result;
    }

private:
    std::string name() const { return concat('`', system_call_name(number_), '`'); }

    std::optional<int64_t> refuse(std::string_view reason) {
        machine_.stop(top_, StopReason::RefusedSystemCall,
                      concat("the interpreter refuses the system call ", name(), ": ", reason));
        return std::nullopt;
    }

    bool is_allowed_in_sandbox() const {
        switch (number_) {
        case SYS_read:
        case SYS_readv: return arguments_[0] == STDIN_FILENO;
        case SYS_write:
        case SYS_writev: return arguments_[0] == STDOUT_FILENO || arguments_[0] == STDERR_FILENO;
        case SYS_ioctl: return arguments_[0] <= STDERR_FILENO && arguments_[1] == TCGETS;  // Is it a terminal?
        case SYS_mmap: return (arguments_[3] & MAP_ANONYMOUS) != 0;
        case SYS_munmap:
        case SYS_mremap:
        case SYS_mprotect:
        case SYS_madvise:
        case SYS_brk: return true;
        default: return false;
        }
    }

    bool check_sandbox() {
        const bool is_allowed = is_allowed_in_sandbox();
        if (is_allowed && machine_.fits_in_sandbox(machine_.mappings.growth(number_, arguments_))) return true;
        machine_.stop(top_, StopReason::Sandbox,
                      concat("the sandbox forbids the system call ", name(), ": ",
                             is_allowed ? concat("the program may have at most ", machine_.options.sandbox_memory,
                                                 " bytes of memory")
                                        : "it allows only standard input and output, anonymous memory and exit"));
        return false;
    }

    std::optional<BufferRule> command_buffer() const {
        switch (number_) {
        case SYS_ioctl: return ioctl_buffer(arguments_[1]);
        case SYS_fcntl: return fcntl_buffer(arguments_[1]);
        case SYS_prctl: return prctl_buffer(arguments_[0]);
        case SYS_futex: return futex_buffer(arguments_[1]);
        case SYS_getsockopt:
        case SYS_setsockopt:
            if (!is_plain_socket_option(arguments_[1], arguments_[2])) return std::nullopt;
            return BufferRule{};
        default: return BufferRule{};
        }
    }

    bool check_buffers() {
        for (const BufferRule& rule : info_->buffers) {
            if (!check(rule)) return false;
        }
        if (number_ == SYS_pselect6 && arguments_[5] != 0) {  // The address of a signal set, and its size.
            if (!check_range(arguments_[5], 2 * sizeof(Word), kRead)) return false;
            const auto set = read_at<Address>(arguments_[5]);
            return set == 0 || check_range(set, sizeof(Word), kRead);
        }
        return check(command_buffer().value_or(BufferRule{}));
    }

    bool check(const BufferRule& rule) {
        const Address address = arguments_[rule.argument];
        const uint64_t count = arguments_[rule.count];
        const Access access = rule.is_written ? kWrite : kRead;
        if (address == 0 && rule.may_be_null) return true;
        switch (rule.shape) {
        case Shape::None: return true;
        case Shape::Fixed: return check_range(address, rule.unit, access);
        case Shape::Counted:
            return check_range(address, count > ~Word{0} / rule.unit ? count : count * rule.unit, access);
        case Shape::CountPointed:
            return check_range(count, sizeof(uint32_t), kWrite) &&
                   check_range(address, read_at<uint32_t>(count), access);
        case Shape::DescriptorSet:
            return value_of<int32_t>(count) < 0 ||
                   check_range(address, round_up(wrap<uint32_t>(count), 64) / 8, access);
        case Shape::PageFlags: return check_range(address, round_up(count, kPageSize) / kPageSize, access);
        case Shape::String: return check_string(address);
        case Shape::StringList: return check_strings(address);
        case Shape::Vectors: return check_vectors(address, wrap<uint32_t>(count), access);
        default: return check_message(address, access);
        }
    }

    bool check_range(Address address, uint64_t size, Access access) {
        return machine_.memory.allows(address, size, access) ||
               machine_.check(top_, address, size, access,
                              concat("the system call ", name(), access == kRead ? " would read" : " would write"));
    }

    bool check_string(Address address) {
        uint64_t length = 0;
        while (machine_.memory.allows(address + length, 1, kRead)) {
            if (read_at<char>(address + length++) == 0) return true;
        }
        return check_range(address, length + 1, kRead);
    }

    bool check_strings(Address list) {
        for (; check_range(list, sizeof(Address), kRead); list += sizeof(Address)) {
            if (read_at<Address>(list) == 0) return true;
            if (!check_string(read_at<Address>(list))) break;
        }
        return false;
    }

    bool check_vectors(Address list, uint64_t count, Access access) {
        if (count > IOV_MAX) return true;  // The kernel rejects it without looking.
        if (!check_range(list, count * sizeof(iovec), kRead)) return false;
        for (uint64_t index = 0; index < count; ++index) {
            const auto vector = read_at<iovec>(list + index * sizeof(iovec));
            if (!check_range(address_of(vector.iov_base), vector.iov_len, access)) return false;
        }
        return true;
    }

    bool check_message(Address address, Access access) {
        if (!check_range(address, sizeof(msghdr), access)) return false;
        const auto message = read_at<msghdr>(address);
        const auto check_optional = [&](const void* buffer, uint64_t size) {
            return buffer == nullptr || check_range(address_of(buffer), size, access);
        };
        return check_optional(message.msg_name, message.msg_namelen) &&
               check_optional(message.msg_control, message.msg_controllen) &&
               check_vectors(address_of(message.msg_iov), message.msg_iovlen, access);
    }

    SystemCall for_embedder() {
        const auto owns = [this](uint64_t address, uint64_t size, bool for_writing) {
            return machine_.memory.allows(address, size, for_writing ? kWrite : kRead);
        };
        const auto origin_of = [this](uint64_t address) {
            return machine_.position_of(machine_.observer.origin_of(top_, address));
        };
        return {number_, arguments_, owns, origin_of};
    }

    std::string_view reason_to_refuse() const {
        constexpr std::string_view kThreads = "it cannot run threads, or a child on a stack of its own; use `fork`";
        constexpr std::string_view kHandlers = "it cannot run signal handlers";
        constexpr std::string_view kLimits = "a limit on memory would count the interpreter's own";
        switch (number_) {
        case SYS_setrlimit: return limits_memory(arguments_[0], arguments_[1]) ? kLimits : "";
        case SYS_prlimit64: {
            const auto process = value_of<pid_t>(arguments_[0]);
            return (process == 0 || process == getpid()) && limits_memory(arguments_[1], arguments_[2]) ? kLimits : "";
        }
        case SYS_clone: return arguments_[0] == SIGCHLD && arguments_[1] == 0 ? "" : kThreads;
        case SYS_clone3: return kThreads;
        case SYS_rt_sigaction:
            return arguments_[1] == 0 || read_at<Address>(arguments_[1]) <= address_of(reinterpret_cast<void*>(SIG_IGN))
                       ? ""
                       : kHandlers;
        case SYS_rt_sigreturn:
        case SYS_sigaltstack: return kHandlers;
        default:
            if (info_ == nullptr) return "it does not know what memory that call uses";
            return command_buffer() ? "" : "it does not know what memory that request uses";
        }
    }

    std::optional<int64_t> pass_to_kernel() {
        if (number_ == SYS_fork || number_ == SYS_vfork || number_ == SYS_clone) {
            // Through the C library, which keeps its allocator usable in the child.
            const pid_t child = fork();
            if (child == 0) machine_.outcome.in_forked_child = true;
            return child < 0 ? -errno : child;
        }
        if (number_ == SYS_execve || number_ == SYS_execveat) machine_.observer.flush_trace();
        if (number_ == SYS_recvfrom) return receive_from(arguments_);
        if (number_ == SYS_recvmsg) return receive_message(arguments_);
        const int64_t result = call_kernel(number_, arguments_);
        const bool opens = number_ == SYS_open || number_ == SYS_openat || number_ == SYS_creat;
        if (opens && result >= 0 && is_process_memory(static_cast<int>(result))) {
            close(static_cast<int>(result));
            return refuse("a process's memory cannot be checked when it is opened as a file");
        }
        return result;
    }

    Machine& machine_;
    const Activation* top_;
    const uint32_t number_;
    const CallArguments& arguments_;
    const SystemCallInfo* info_;
};

}  // namespace

bool Machine::system_call(const Activation* top, uint32_t number, Word* slots, uint32_t count) {
    CallArguments call_arguments{};
    for (uint32_t index = 0; index < count; ++index) call_arguments[index] = slots[index];
    const std::optional<int64_t> result = PendingCall(*this, top, number, call_arguments).make();
    if (result) slots[0] = *result;
    return result.has_value();
}

}  // namespace tenon::interpreter
