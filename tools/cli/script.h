// Tells a script that starts `#!/usr/bin/env -S tenon run` from a file that is merely being run.
//
// The kernel turns `./script -v` into `tenon run ./script -v`, and that `-v` is the script's and not ours. Nothing in
// the words says so; only the file can.
#pragma once

#include <string>
#include <string_view>

namespace tenon::cli {

/// Whether the file at `path` is executable and has a `#!` line that names `command`.
bool is_script_for(const std::string& path, std::string_view command);

}  // namespace tenon::cli
