// The interpreter runs in a child process, like native code, unless the sandbox and a step limit make that needless.
#include "tools/crosscheck/engines.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <memory>
#include <new>

#include "runtime/interpreter/memory.h"
#include "runtime/interpreter/system_call_table.h"
#include "tools/cli/native_image.h"
#include "tools/cli/process.h"
#include "tools/crosscheck/child.h"
#include "tools/crosscheck/compile_timer.h"
#include "tools/crosscheck/system_call_filter.h"
#include "vm_ir/library_path.h"
#include "vm_ir/support/concat.h"

namespace tenon::crosscheck {
namespace {

using interpreter::Outcome;
using interpreter::pointer_to;
using interpreter::SystemCall;

/// A `T` that a child process can write to.
template <typename T>
auto make_shared_with_children() {
    void* memory = mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw std::bad_alloc();
    const auto unmap = [](T* value) { munmap(value, sizeof(T)); };
    return std::unique_ptr<T, decltype(unmap)>(new (memory) T, unmap);
}

bool is_read(const SystemCall& call) { return call.number == SYS_read || call.number == SYS_readv; }
bool is_write(const SystemCall& call) { return call.number == SYS_write || call.number == SYS_writev; }

/// Of a read or a write.
std::vector<iovec> buffers_of(const SystemCall& call) {
    if (call.number == SYS_read || call.number == SYS_write)
        return {{pointer_to(call.arguments[1]), call.arguments[2]}};
    std::vector<iovec> buffers;
    const auto count = static_cast<uint32_t>(call.arguments[2]);
    for (uint32_t index = 0; count <= UIO_MAXIOV && index < count; ++index) {
        buffers.push_back(interpreter::read_at<iovec>(call.arguments[1] + index * sizeof(iovec)));
    }
    return buffers;
}

void note_traits(Notes& notes, const SystemCall& call, uint8_t traits) {
    for (unsigned fresh = traits & ~notes.traits; fresh != 0; fresh &= fresh - 1) {
        notes.call_of_trait[std::countr_zero(fresh)] = call.number;
    }
    notes.traits |= traits;
}

/// A change to a file counts only if it succeeds, so that one is left to `note_result`.
void note_call(Notes& notes, const SystemCall& call) {
    const interpreter::SystemCallInfo* info = interpreter::find_system_call(call.number);
    if (info == nullptr) return;
    notes.calls.set(call.number);
    note_traits(notes, call, info->traits & ~interpreter::kChangesFiles);
    const bool is_addressed = (call.number == SYS_sendto && call.arguments[4] != 0) ||
                              (call.number == SYS_sendmsg && interpreter::read_at<uint64_t>(call.arguments[1]) != 0);
    const bool limits_another = call.number == SYS_prlimit64 && call.arguments[0] != 0 && call.arguments[2] != 0;
    if (is_addressed || limits_another) note_traits(notes, call, interpreter::kReachesOutside);
}

void note_result(Notes& notes, const SystemCall& call, int64_t result) {
    const interpreter::SystemCallInfo* info = interpreter::find_system_call(call.number);
    if (info != nullptr && result >= 0) note_traits(notes, call, info->traits);
    if (call.number != SYS_open && call.number != SYS_openat) return;

    const unsigned first = call.number == SYS_open ? 0 : 1;
    const std::string_view path = pointer_to<char>(call.arguments[first]);
    const bool writes = (call.arguments[first + 1] & kOpenFlagsThatWrite) != 0;
    notes.opened_for_writing |= writes;
    if (result < 0 || path == "/dev/null" || path == "/dev/full" || path.starts_with("/dev/std")) return;
    if (writes) note_traits(notes, call, interpreter::kChangesFiles);
    if (path == "/dev/random" || path == "/dev/urandom") note_traits(notes, call, interpreter::kReadsRandom);
    if (path.starts_with("/proc/") || path.starts_with("/sys/"))
        note_traits(notes, call, interpreter::kReadsSystemState);
}

void prepare_input(const SharedInput& input, const SystemCall& call) {
    const auto descriptor = static_cast<int>(call.arguments[call.number == SYS_sendfile ? 1 : 0]);
    switch (call.number) {
    case SYS_read:
    case SYS_readv: {
        uint64_t size = 0;
        for (const iovec& buffer : buffers_of(call)) size += buffer.iov_len;
        return input.prepare_read(descriptor, size);
    }
    case SYS_pread64:
    case SYS_preadv:
    case SYS_preadv2:
    case SYS_lseek:
    case SYS_fstat:
    case SYS_sendfile:
    case SYS_splice:
    case SYS_copy_file_range: return input.prepare_random_access(descriptor);
    default: return;
    }
}

/// Takes up address space of every size, so that what is mapped next lands somewhere new.
class AddressShift {
public:
    explicit AddressShift(bool is_wanted) {
        for (unsigned power = 0; is_wanted && power <= 14; ++power) {
            const size_t size = ((size_t{1} << power) + 2) * interpreter::kPageSize;
            void* begin = mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            if (begin != MAP_FAILED) taken_.push_back({begin, size});
        }
    }
    AddressShift(const AddressShift&) = delete;
    AddressShift& operator=(const AddressShift&) = delete;
    ~AddressShift() {
        for (const iovec& range : taken_) munmap(range.iov_base, range.iov_len);
    }

private:
    std::vector<iovec> taken_;
};

std::string_view first_line(std::string_view text) { return text.substr(0, text.find('\n') + 1); }

/// What native code prints for the trap that the interpreter has reported.
std::string native_report(TrapKind kind, std::string_view report) {
    std::string text(first_line(report));
    if (kind != TrapKind::StackOverflow && is_library_path(text)) text.append(kLibraryTrapAdvice).push_back('\n');
    return text;
}

void note_outcome(Notes& notes, const Outcome& outcome) {
    if (outcome.kind == Outcome::Kind::Trapped) notes.trap = outcome.trap;
    notes.instructions = outcome.statistics.instructions;
    notes.stack_bytes = outcome.statistics.stack_bytes;
    notes.deepest_frame = outcome.statistics.deepest_frame;
}

/// A trap's details and backtrace are kept apart from the output, since native code prints neither.
void add_report(Interpretation& result, std::string_view report) {
    if (report.empty()) return;
    result.run.ending = result.notes.trap ? Run::Ending::Signalled : Run::Ending::Stopped;
    if (result.notes.trap) {
        result.run.code = describe(*result.notes.trap).signal;
        result.run.errors += native_report(*result.notes.trap, report);
        report.remove_prefix(first_line(report).size());
    }
    result.run.details = report;
}

}  // namespace

Engines::Engines(const VerifiedModule& module, const CompareOptions& options)
    : module_(module),
      options_(options),
      input_(options.shared_input != nullptr ? *options.shared_input : own_input_.emplace(options.input)) {}

interpreter::Options Engines::interpreter_options(const Questions& questions, Notes& notes) const {
    interpreter::Options options{.arguments = options_.arguments,
                                 .environment = options_.environment,
                                 .collect_statistics = questions.statistics,
                                 .max_steps = options_.max_steps,
                                 .sandbox = options_.sandbox,
                                 .track_origins = questions.origin_of.has_value()};
    options.after_system_call = [&notes, wanted = questions.origin_of](const SystemCall& call, int64_t result) mutable {
        note_result(notes, call, result);
        if (!wanted || !is_write(call) || static_cast<int>(call.arguments[0]) != wanted->stream || result <= 0) return;
        for (const iovec& buffer : buffers_of(call)) {
            const uint64_t written = std::min<uint64_t>(buffer.iov_len, result);
            if (wanted->offset < written) {
                notes.origin = call.origin_of(interpreter::address_of(buffer.iov_base) + wanted->offset);
                return wanted.reset();
            }
            wanted->offset -= written;
            result -= written;
        }
    };
    return options;
}

Interpretation Engines::interpret(const Questions& questions) const {
    announce("interpreting");
    const AddressShift shift(questions.other_addresses);
    const bool is_safe_here = options_.sandbox && options_.max_steps != 0 && options_.shared_input == nullptr;
    return is_safe_here ? interpret_here(questions) : interpret_in_child(questions);
}

Interpretation Engines::interpret_here(const Questions& questions) const {
    Interpretation result;
    std::string_view unread = options_.input;
    bool wrote_too_much = false;
    interpreter::Options options = interpreter_options(questions, result.notes);
    options.system_call_handler = [&](const SystemCall& call) -> std::optional<int64_t> {
        note_call(result.notes, call);
        if (!is_read(call) && !is_write(call)) return -ENOTTY;  // The sandbox allows only one other call.
        std::string& written = call.arguments[0] == STDOUT_FILENO ? result.run.output : result.run.errors;
        int64_t total = 0;
        for (const iovec& buffer : buffers_of(call)) {
            char* bytes = static_cast<char*>(buffer.iov_base);
            const size_t count = is_read(call) ? unread.copy(bytes, buffer.iov_len) : buffer.iov_len;
            wrote_too_much |= is_write(call) && written.size() + count > kMaxOutputBytes;
            if (is_read(call)) unread.remove_prefix(count);
            if (is_write(call) && !wrote_too_much) written.append(bytes, count);
            total += count;
        }
        return total;
    };
    const Outcome outcome = interpreter::run(module_, options);
    result.run.ending = Run::Ending::Exited;
    result.run.code = outcome.exit_status;
    note_outcome(result.notes, outcome);
    add_report(result, outcome.report);
    if (wrote_too_much) result.run.ending = Run::Ending::WroteTooMuch;
    return result;
}

Interpretation Engines::interpret_in_child(const Questions& questions) const {
    struct Shared {
        Notes notes;
        size_t report_size = 0;
        std::array<char, 1 << 17> report;
    };
    const auto shared = make_shared_with_children<Shared>();
    Interpretation result;
    result.run = run_in_child(input_, {options_.time_limit}, [&] {
        interpreter::Options options = interpreter_options(questions, shared->notes);
        options.system_call_handler = [&](const SystemCall& call) {
            note_call(shared->notes, call);
            prepare_input(input_, call);
            return std::optional<int64_t>();
        };
        const Outcome outcome = interpreter::run(module_, options);
        if (outcome.in_forked_child && outcome.kind == Outcome::Kind::Trapped) {
            cli::write_all(STDERR_FILENO, native_report(outcome.trap, outcome.report));
            cli::die_by_signal(describe(outcome.trap).signal);
        }
        if (!outcome.report.empty() || !outcome.in_forked_child) {
            note_outcome(shared->notes, outcome);
            if (shared->report_size == 0) {
                shared->report_size = outcome.report.copy(shared->report.data(), shared->report.size());
            }
        }
        _exit(outcome.exit_status);
    });
    result.notes = shared->notes;
    add_report(result, {shared->report.data(), shared->report_size});
    return result;
}

x64::CompileOptions Engines::compile_options(Engine engine) const {
    return {.level = engine == Engine::O0 ? x64::OptLevel::O0 : x64::OptLevel::O2,
            .cpu = options_.cpu,
            .optimiser = {.self_check = options_.self_check}};
}

void Engines::announce(std::string_view stage) const {
    if (options_.on_stage) options_.on_stage(stage);
}

Result<std::vector<uint8_t>> Engines::compile(const x64::CompileOptions& compile_options) const {
    announce(compile_options.level == x64::OptLevel::O0 ? "compiling at -O0" : "compiling at -O2");
    const CompileTimer timer(options_.compile_time_limit);
    return x64::compile(module_, compile_options);
}

Run Engines::run_natively(const x64::CompileOptions& compile_options, const Interpretation& reference,
                          bool* is_bug) const {
    const Result<std::vector<uint8_t>> executable = compile(compile_options);
    announce("running native code");
    if (!executable) {
        const Diagnostics& errors = executable.errors();
        const auto reports_bug = [](const Diagnostic& error) { return error.severity == Diagnostic::Severity::Bug; };
        if (is_bug != nullptr) *is_bug = std::any_of(errors.begin(), errors.end(), reports_bug);
        return {.ending = Run::Ending::NotCompiled, .details = render(errors)};
    }
    std::vector<std::string> environment = options_.environment;
    std::vector<char*> variables(environment.size() + 1);
    std::transform(environment.begin(), environment.end(), variables.begin(), [](auto& text) { return text.data(); });

    // After a stack overflow or an invalid access native code may rightly go on, and write much more.
    ChildLimits limits{options_.time_limit};
    if (reference.run.ending == Run::Ending::Exited) {
        limits.output_bytes = std::max(reference.run.output.size(), reference.run.errors.size()) + (16 << 20);
    }
    const auto failure = make_shared_with_children<std::array<char, 256>>();
    Run run = run_in_child(input_, limits, [&] {
        const Result<cli::NativeImage> image = cli::NativeImage::create(*executable, options_.arguments);
        std::string problem = image ? "" : image.errors().front().message;
        if (image) {
            environ = variables.data();
            if (options_.sandbox || !options_.repeat_effects) {
                allow_only(reference.notes.calls, reference.notes.opened_for_writing);
            }
            problem = concat("cannot execute the program: ", strerror(image->exec()));
        }
        problem.copy(failure->data(), failure->size() - 1);
    });
    if (failure->front() != 0) return {.ending = Run::Ending::Stopped, .details = failure->data()};
    return run;
}

bool same_behaviour(const Run& left, const Run& right) {
    return left.ending == right.ending && left.code == right.code && left.output == right.output &&
           left.errors == right.errors;
}

}  // namespace tenon::crosscheck
