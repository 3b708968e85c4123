// See deep_stack.h. A new thread is the portable way to get a stack of a chosen size; the caller just waits for it.
#include "frontend/support/deep_stack.h"

#include <pthread.h>

#include <exception>
#include <new>

namespace tenon::frontend {
namespace {

// Sanitizers and unoptimised builds have much larger frames.
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define TENON_LARGE_FRAMES
#endif
#endif
#if defined(TENON_LARGE_FRAMES) || defined(__SANITIZE_ADDRESS__) || !defined(__OPTIMIZE__)
constexpr size_t kBytesPerLevel = size_t{24} << 10;
#else
constexpr size_t kBytesPerLevel = size_t{3} << 10;
#endif

constexpr size_t kSpareBytes = size_t{8} << 20;

struct Job {
    const std::function<void()>& work;
    std::exception_ptr failure;
};

void* run_job(void* argument) {
    Job& job = *static_cast<Job*>(argument);
    try {
        job.work();
    } catch (...) {
        job.failure = std::current_exception();
    }
    return nullptr;
}

}  // namespace

void run_with_stack_for(size_t levels, const std::function<void()>& work) {
    if (levels <= kLevelsOnAnyStack) return work();

    Job job{work, nullptr};
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, levels * kBytesPerLevel + kSpareBytes);
    pthread_t thread{};
    const int status = pthread_create(&thread, &attributes, run_job, &job);
    pthread_attr_destroy(&attributes);
    if (status != 0) throw std::bad_alloc();
    pthread_join(thread, nullptr);
    if (job.failure) std::rethrow_exception(job.failure);
}

}  // namespace tenon::frontend
