// Writes the tables that support/trap_format.h describes, once the code has been placed.
#pragma once

#include <cstdint>
#include <vector>

#include "backend_x64/link/data_writer.h"
#include "backend_x64/link/image.h"

namespace tenon::x64 {

/// Gives, for each file, the text of its path, or 0 if no trap is in it.
std::vector<uint32_t> write_trap_texts(DataWriter& out, const Image& image, const Module& module);
void write_trap_table(DataWriter& out, const Image& image, const Module& module,
                      const std::vector<uint32_t>& path_texts);

/// The table must be alone in `out`.
void write_backtrace_table(Section& out, const Image& image, const Module& module);

}  // namespace tenon::x64
