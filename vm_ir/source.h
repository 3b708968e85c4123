// Where in which file something was written.
#pragma once

#include <cstdint>
#include <string>

namespace tenon {

/// Lines and columns count from 1, columns in characters. Line 0 means that there is no position.
struct SourcePosition {
    uint32_t file = 0;  ///< Index into `Module::files`.
    uint32_t line = 0;
    uint32_t column = 0;

    friend constexpr bool operator==(SourcePosition, SourcePosition) = default;
};

struct SourceFile {
    std::string path;  ///< As messages show it.
    std::string text;  ///< With "\n" line ends. Only listings and messages use it; it may be empty.
};

}  // namespace tenon
