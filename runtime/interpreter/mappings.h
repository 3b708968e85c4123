// The system calls that manage memory. The program shares an address space with the interpreter, so each call is
// carried out on the program's own pages alone, and recorded in `Memory`.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <string_view>

#include "runtime/interpreter/memory.h"

namespace tenon::interpreter {

using CallArguments = std::array<uint64_t, 6>;

/// Makes a system call, and gives its result as the kernel does: a failure is minus its errno.
int64_t call_kernel(uint32_t number, const CallArguments& arguments);

class Mappings {
public:
    struct Answer {
        int64_t result = 0;
        std::string_view refusal;  ///< If not empty, why the call cannot be honoured.
    };

    explicit Mappings(Memory& memory) : memory_(memory) {}
    ~Mappings();
    Mappings(const Mappings&) = delete;
    Mappings& operator=(const Mappings&) = delete;

    Answer carry_out(uint32_t number, const CallArguments& arguments, Site site);
    /// The most by which the call could raise `mapped_bytes`.
    uint64_t growth(uint32_t number, const CallArguments& arguments) const;
    uint64_t mapped_bytes() const { return mapped_bytes_; }
    /// The call that unmapped `address`, if it was a recent one.
    const Site* unmapped_at(Address address) const;

private:
    struct Range {
        Address begin = 0;
        Address end = 0;
    };
    struct Unmapping {
        Range range;
        Site site;
    };

    Answer map(CallArguments arguments);
    Answer unmap(Range range);
    Answer remap(const CallArguments& arguments);
    Answer use_pages(uint32_t number, const CallArguments& arguments);
    Answer move_break(Address wanted);

    bool claim(Range range, std::vector<Range>& claimed);
    void abandon(Range range, const std::vector<Range>& claimed);
    bool is_mapped(Range range);
    void record(Range range, Access access, Region::Kind kind);
    void forget(Range range);

    Memory& memory_;
    Site site_;
    uint64_t mapped_bytes_ = 0;
    Address break_start_ = 0;
    Address break_ = 0;
    std::deque<Unmapping> recent_unmappings_;
};

}  // namespace tenon::interpreter
