// How the command tells the user what went wrong, and the statuses that it ends with.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "vm_ir/diagnostic.h"

namespace tenon::cli {

constexpr int kExitDone = 0;
constexpr int kExitInputErrors = 1;
constexpr int kExitUsage = 2;
constexpr int kExitEnginesDisagree = 3;
constexpr int kExitUndecided = 4;
constexpr int kExitBug = 70;

enum class DiagnosticFormat : uint8_t { Text, Json };

/// Writes the diagnostics to standard error. Gives `kExitBug` if one of them is a bug, or else `kExitInputErrors`.
int report(const Diagnostics& diagnostics, DiagnosticFormat format = DiagnosticFormat::Text);

/// "cannot ACTION: REASON" about the file at `path`, with the reason that `error_number` stands for.
Diagnostic system_error(std::string path, std::string_view action, int error_number);

/// Whether `descriptor` is a terminal that shows colour, and NO_COLOR is not set.
bool wants_colour(int descriptor);

/// `text` as a JSON string, quotes included. Bytes that are not UTF-8 become U+FFFD.
std::string json_string(std::string_view text);

}  // namespace tenon::cli
