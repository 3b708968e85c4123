// How the command gets its memory. The libraries leave that to whoever links them.
#pragma once

namespace tenon::cli {

/// Sets the allocator up for a short run that mostly grows. To be called before any thread starts.
void tune_allocator();

}  // namespace tenon::cli
