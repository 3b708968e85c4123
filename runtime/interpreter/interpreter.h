// The reference interpreter's front door. `run` executes a verified module, checking every memory access and every
// system call, and hands back how the program ended. It neither prints nor exits.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/trap.h"
#include "vm_ir/verifier.h"

namespace tenon::interpreter {

/// A system call that the program is about to make. Addresses are ordinary addresses of this process.
struct SystemCall {
    uint32_t number = 0;
    std::array<uint64_t, 6> arguments{};  ///< Those that the program did not give are zero.
    /// For a Linux call that the interpreter knows, the buffers have been checked. For any other number, check them
    /// with this: it says whether the program may read (or write) `size` bytes at `address`.
    std::function<bool(uint64_t address, uint64_t size, bool for_writing)> owns;
    /// The place in the user's source that a byte handed to this call came from: the call's own, or, under
    /// `Options::track_origins`, the one that had the standard library put the byte in its buffer.
    std::function<SourcePosition(uint64_t address)> origin_of;
};

/// Gives the call's raw result (a failure is minus its errno), or nothing to leave the call to the interpreter. It
/// sees every call but those that exit or manage memory, and those that the sandbox forbids.
using SystemCallHandler = std::function<std::optional<int64_t>(const SystemCall& call)>;

struct Options {
    std::vector<std::string> arguments;    ///< With the program's name first.
    std::vector<std::string> environment;  ///< Each is NAME=VALUE.
    SystemCallHandler system_call_handler;
    /// If set, is told the result of each call that the handler could have seen, whoever answered it.
    std::function<void(const SystemCall& call, int64_t result)> after_system_call;
    /// If set, is given one line, with its newline, for each instruction executed.
    std::function<void(std::string_view line)> trace;
    bool collect_statistics = false;
    uint64_t max_steps = 0;  ///< The most instructions to execute; 0 means no limit.
    /// Allows only reading standard input, writing standard output and error, anonymous memory, and exit.
    bool sandbox = false;
    uint64_t sandbox_memory = uint64_t{256} << 20;  ///< The most bytes of mappings and heap blocks in the sandbox.
    bool track_origins = false;                     ///< See `SystemCall::origin_of`. It makes the run slower.
};

struct Statistics {
    struct PerFunction {
        uint64_t calls = 0;
        uint64_t instructions = 0;
    };

    uint64_t instructions = 0;
    uint64_t deepest_frame = 0;          ///< The most calls in progress at once, the entry function included.
    uint64_t stack_bytes = 0;            ///< The most that their slots and frame objects took.
    std::vector<PerFunction> functions;  ///< Indexed by `FunctionId`.
};

/// Why the interpreter would not go on with a program that had not trapped.
enum class StopReason : uint8_t { StepLimit, Sandbox, RefusedSystemCall, ExternCall, OutOfMemory };

struct Outcome {
    enum class Kind : uint8_t { Exited, Trapped, Stopped };

    Kind kind = Kind::Exited;
    int exit_status = 0;                            ///< If it exited: from 0 to 255.
    TrapKind trap = TrapKind::InvalidMemoryAccess;  ///< If it trapped.
    StopReason stop = StopReason::StepLimit;        ///< If it was stopped.
    SourcePosition position;                        ///< Where it trapped or was stopped.
    /// Text for standard error, empty after an exit. For a trap the first line is the one that native code prints;
    /// details and a backtrace follow.
    std::string report;
    Statistics statistics;  ///< If they were asked for.
    /// The program forked and this is the child, so `run` has returned in two processes. End this one as the program
    /// ended.
    bool in_forked_child = false;
};

Outcome run(const VerifiedModule& module, const Options& options = {});

/// The statistics as a table, the busiest function first.
std::string statistics_text(const Statistics& statistics, const Module& module);

}  // namespace tenon::interpreter
