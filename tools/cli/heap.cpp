// A large compilation spends much of its time on page faults and address translation unless its memory is in 2 MiB
// pages. Linux usually gives those only on request, and glibc asks only if the environment tells it to. So `operator
// new` watches where `malloc` has got to, and asks for the pages just ahead.
#include "tools/cli/heap.h"

#ifdef TENON_SANITIZED

void tenon::cli::tune_allocator() {}  // The sanitizers have an allocator of their own.

#else

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace tenon::cli {
namespace {

constexpr int kMebibyte = 1 << 20;
constexpr uintptr_t kHugePage = uintptr_t{2} * kMebibyte;
constexpr int kLargestHeapBlock = 32 * kMebibyte;  ///< The most that glibc allows; larger ones are mapped one by one.
constexpr int kThreadHeapSize = 2 * kLargestHeapBlock;

/// The heap's start is left out: a small program would spend longer clearing one huge page than faulting in the few
/// small ones that it uses.
uintptr_t first_huge_address = UINTPTR_MAX;

/// Huge pages in which a block has ended, by the low bits of their numbers. Forgetting one costs only a system call.
std::array<std::atomic<uint32_t>, 1024> reached_pages;

[[gnu::noinline]] void ask_for_huge_pages(uintptr_t begin, uintptr_t end) {
    const uintptr_t from = std::max(begin, first_huge_address) / kHugePage + 1;
    const uintptr_t to = end / kHugePage + 3;
    // This may fail, or reach past the heap. It is only advice, which changes no memory's content.
    if (from < to) madvise(reinterpret_cast<void*>(from * kHugePage), (to - from) * kHugePage, MADV_HUGEPAGE);
}

void follow_heap(uintptr_t begin, size_t size) {
    const auto page = static_cast<uint32_t>((begin + size) / kHugePage);
    std::atomic<uint32_t>& entry = reached_pages[page % reached_pages.size()];
    // A large block may be a new mapping where an old one was.
    if (entry.load(std::memory_order_relaxed) == page && size < kLargestHeapBlock) return;
    entry.store(page, std::memory_order_relaxed);
    ask_for_huge_pages(begin, begin + size);
}

bool is_address_space_limited() {
    const auto is_limited = [](auto resource) {
        rlimit limit{};
        return getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
    };
    return is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA);
}

}  // namespace

void tune_allocator() {
    // Only memory that is mapped ahead of need can become huge pages. A thread's heap gets this padding once, when it
    // is made, and from then on grows by small pages.
    mallopt(M_TOP_PAD, is_address_space_limited() ? 4 * kMebibyte : kThreadHeapSize);
    // Never hand the heap back: it would return without the advice, while `reached_pages` says that it has it.
    mallopt(M_TRIM_THRESHOLD, -1);
    mallopt(M_MMAP_THRESHOLD, kLargestHeapBlock);

    const auto heap_end = reinterpret_cast<uintptr_t>(sbrk(0));
    void* volatile room = std::malloc(kMebibyte);  // Volatile, or the pair would be dropped.
    std::free(room);
    first_huge_address = heap_end + kMebibyte;
    ask_for_huge_pages(heap_end, reinterpret_cast<uintptr_t>(sbrk(0)));
}

}  // namespace tenon::cli

void* operator new(size_t size) {
    void* block = std::malloc(size);  // In glibc, not null even for a size of zero.
    if (block == nullptr) throw std::bad_alloc();
    tenon::cli::follow_heap(reinterpret_cast<uintptr_t>(block), size);
    return block;
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, size_t /*size*/) noexcept { std::free(block); }

#endif
