// The checker and the lowering recurse once for each level of nesting, as the grammar does. The reader, which does not
// recurse, knows how deep a program goes, so a deep one is simply given a stack that is large enough.
#pragma once

#include <cstddef>
#include <functional>

namespace tenon::frontend {

constexpr size_t kLevelsOnAnyStack = 100;

/// Runs `work` with room for `levels` of nested forms. Throws `std::bad_alloc` if there is no memory for that, and
/// passes on whatever `work` throws.
void run_with_stack_for(size_t levels, const std::function<void()>& work);

}  // namespace tenon::frontend
