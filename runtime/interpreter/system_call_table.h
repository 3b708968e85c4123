// What the interpreter knows about Linux's system calls: which memory each one uses, and what else it does.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace tenon::interpreter {

/// An argument that points to the program's memory.
struct BufferRule {
    enum class Shape : uint8_t {
        None,
        Fixed,          ///< `unit` bytes.
        Counted,        ///< As many units as argument `count` says.
        CountPointed,   ///< As many bytes as the 32-bit number that argument `count` points to, which is updated.
        DescriptorSet,  ///< As many bits as argument `count` says, in whole words.
        PageFlags,      ///< One byte for each page of the length in argument `count`.
        String,
        StringList,  ///< Pointers to strings, up to a null one.
        Vectors,     ///< As many `iovec`s as argument `count` says, and their buffers.
        Message,     ///< A `msghdr`, and all that it points to.
    };

    Shape shape = Shape::None;
    uint8_t argument = 0;
    uint8_t count = 0;
    bool is_written = false;
    bool may_be_null = false;
    uint16_t unit = 1;
};

enum SystemCallTrait : uint8_t {
    kManagesMemory = 1 << 0,
    kChangesFiles = 1 << 1,    ///< For the calls that open a file, that depends on the flags and is not marked.
    kStartsProcess = 1 << 2,   ///< Or another program.
    kReachesOutside = 1 << 3,  ///< It acts on other processes, or on the network.
    kReadsClock = 1 << 4,
    kReadsProcessId = 1 << 5,
    kReadsRandom = 1 << 6,
    kReadsSystemState = 1 << 7,  ///< The answer may differ between two runs for some other reason.
};

struct SystemCallInfo {
    uint16_t number = 0;
    uint8_t traits = 0;
    std::array<BufferRule, 4> buffers{};
};

/// Null for a call that the interpreter does not pass on.
const SystemCallInfo* find_system_call(uint32_t number);

/// The manual's name for the call, or the number if Linux has no such call.
std::string system_call_name(uint32_t number);

}  // namespace tenon::interpreter
