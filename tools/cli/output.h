// Writes the command's results so that a failure, or an interrupt, leaves things as they were.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/diagnostic.h"

namespace tenon::cli {

enum class OutputKind : uint8_t { Text, Object, Executable };

/// Gives the file at `path` these bytes, all or none; "-" is standard output. The result is empty if that worked.
[[nodiscard]] Diagnostics write_output(const std::string& path, std::string_view bytes,
                                       OutputKind kind = OutputKind::Text);

/// An error if `output` is one of `inputs`, under whatever name; otherwise empty.
[[nodiscard]] Diagnostics refuse_overwriting(const std::string& output, const std::vector<std::string>& inputs);

inline std::string_view as_text(std::span<const uint8_t> bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace tenon::cli
