// Collects the errors of one compilation. Declarations are checked ahead of the code around them, so errors arrive out
// of order; `finish` sorts them and quotes their lines.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "vm_ir/diagnostic.h"
#include "vm_ir/source.h"

namespace tenon::frontend {

class Reporter {
public:
    static constexpr size_t kMaxErrors = 50;

    void error(SourcePosition position, std::string message);
    /// Adds to the latest error.
    void note(SourcePosition position, std::string message);
    /// Likewise, but without quoting the line.
    void brief_note(SourcePosition position, std::string message);
    /// For an error that is already complete, such as one about a whole file.
    void add(const Diagnostics& diagnostics);

    /// Counts those that were dropped too.
    size_t error_count() const { return error_count_; }
    /// From now on errors are dropped, so there is no point in working out a helpful message.
    bool is_full() const { return error_count_ >= kMaxErrors; }
    /// Forgets the errors since `error_count` gave `count`.
    void roll_back(size_t count);

    Diagnostics finish(const std::vector<SourceFile>& files);

private:
    struct Remark {
        SourcePosition position;
        std::string message;
        bool is_brief = false;
    };
    struct Error {
        Remark headline;
        std::vector<Remark> notes;
        Diagnostics ready_made;
    };

    std::vector<Error> errors_;
    size_t error_count_ = 0;
};

}  // namespace tenon::frontend
