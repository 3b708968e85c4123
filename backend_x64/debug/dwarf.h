// Debug information in DWARF 4, and call frame information. Each function here adds its sections to a linked image.
#pragma once

#include <cstdint>

#include "backend_x64/compile.h"
#include "backend_x64/link/image.h"

namespace tenon::x64 {

constexpr uint16_t kDwarfVersion = 4;

/// How to unwind the stack from any instruction: `.eh_frame` in an object file, where C++ exceptions and profilers look
/// for it, and `.debug_frame` in an executable.
void write_call_frames(Image& image, bool object_file);

/// `.debug_line`. File number N + 1 is the module's file N.
void write_line_table(Image& image, const Module& module);

/// `.debug_info`, with its abbreviations and ranges: functions, inlined calls, variables and types.
void write_debug_info(Image& image, const VerifiedModule& module, const CompileOptions& options);

/// Most DWARF records start with their length. This writes it when the record is complete.
class LengthPrefix {
public:
    explicit LengthPrefix(Section& section) : section_(section), start_(section.size()) { section.put_integer(0, 4); }
    LengthPrefix(const LengthPrefix&) = delete;
    LengthPrefix& operator=(const LengthPrefix&) = delete;
    ~LengthPrefix() { section_.patch_word(start_, section_.size() - start_ - 4); }

private:
    Section& section_;
    uint32_t start_;
};

}  // namespace tenon::x64
