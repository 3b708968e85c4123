// Cross-checks one file and puts the result into words, or into JSON.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tools/crosscheck/compare.h"

namespace tenon::crosscheck {

/// From best to worst. The worst of all the files gives the command's exit status.
enum class FileStatus : uint8_t { Agree, Undecided, InputErrors, Disagree, Bug };
constexpr unsigned kFileStatusCount = 5;

/// As the JSON output spells it.
std::string_view name_of(FileStatus status);

struct FileReport {
    FileStatus status = FileStatus::Agree;
    std::string text;  ///< Whole lines, or one JSON object.
};

FileReport check_file(const std::string& path, const CompareOptions& options, bool json);
/// For a file whose check ended without a report. `wait_status` is its process's, and `stage` what that was doing.
FileReport lost_report(const std::string& path, int wait_status, std::string_view stage, bool json);
/// For a file that could not be compared at all.
FileReport failure_report(const std::string& path, const Diagnostics& errors, bool json);

}  // namespace tenon::crosscheck
