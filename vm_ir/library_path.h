// Positions inside the standard library. Its files are built into the compiler and go by the names `<std.NAME>`, so a
// user cannot open them, and a trap there has to lead back to the user's own code.
#pragma once

#include <string_view>

namespace tenon {

constexpr std::string_view kLibraryPathPrefix = "<std.";

/// Native code that has no backtrace to give prints this line after a trap in the library.
constexpr std::string_view kLibraryTrapAdvice =
    "  this is in the standard library; add -g to see your call that led here";

/// `text` is a path, or starts with one.
constexpr bool is_library_path(std::string_view text) { return text.starts_with(kLibraryPathPrefix); }

}  // namespace tenon
