// Joins a program's files into one text, so that all of it can be shrunk and the result stands alone.
#pragma once

#include <optional>
#include <string>

namespace tenon::reduce {

/// `text` with each imported file in place of its first `import`, or nothing if it imports none. This works on tokens,
/// so names may clash: the caller must check that the result still does what it needs.
std::optional<std::string> inline_imports(const std::string& path, const std::string& text);

}  // namespace tenon::reduce
