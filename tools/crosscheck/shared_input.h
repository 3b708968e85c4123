// Standard input, read once and given to every engine. What has been read so far is kept in an anonymous file, and
// that file is each run's standard input. The interpreter tops it up just before the program reads, so a program that
// reads nothing never waits. Any number of processes may share one of these.
#pragma once

#include <cstdint>
#include <string_view>

#include "tools/cli/descriptor.h"

namespace tenon::crosscheck {

class SharedInput {
public:
    /// Its descriptors are from here on, well away from those that a program will be given by `open`.
    static int first_own_descriptor();

    /// Records what `source` has to give, as it is needed.
    explicit SharedInput(int source);
    /// Holds these bytes and no more.
    explicit SharedInput(std::string_view bytes);

    /// The recording, at its start and with a position of its own.
    cli::Descriptor open() const;
    /// If `descriptor` is the recording, prepares it for a read of `size` bytes at its position.
    void prepare_read(int descriptor, uint64_t size) const;
    /// If `descriptor` is the recording, records everything, for a program that seeks or asks for the size.
    void prepare_random_access(int descriptor) const;

private:
    bool is_recording(int descriptor) const;
    void record(uint64_t needed, uint64_t wanted) const;

    cli::Descriptor recording_;
    cli::Descriptor source_;
};

}  // namespace tenon::crosscheck
