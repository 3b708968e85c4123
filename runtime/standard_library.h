// The modules of runtime/std, built into the compiler so that it needs no other file.
#pragma once

#include <optional>
#include <string_view>

namespace tenon {

/// The source of `std.NAME`, given NAME. For an empty name, the names of all the modules, with spaces between.
std::optional<std::string_view> standard_library_module(std::string_view name);

}  // namespace tenon
