#include "vm_ir/support/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

namespace tenon {
namespace {

// Below this much work for each, starting a thread costs more than it saves.
constexpr size_t kInstructionsPerWorker = 4000;
// A second thread must be able to take one part in this many of the work.
constexpr size_t kLeastShare = 16;

unsigned available_cores() {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

}  // namespace

size_t shareable_instructions(const Module& module) {
    size_t total = 0;
    size_t largest = 0;
    for (const Function& function : module.functions) {
        total += function.code.size();
        largest = std::max(largest, function.code.size());
    }
    return total - largest < total / kLeastShare ? 0 : total;
}

unsigned worker_count(size_t instructions, unsigned ceiling) {
    const size_t useful = instructions / kInstructionsPerWorker;
    if (useful < 2) return 1;
    return static_cast<unsigned>(std::min<size_t>(useful, ceiling == 0 ? available_cores() : ceiling));
}

void parallel_for(size_t items, unsigned workers, const std::function<void(size_t, unsigned)>& work) {
    std::atomic<size_t> next_item = 0;
    std::vector<std::exception_ptr> failures(std::max(workers, 1U));
    const auto drain = [&](unsigned worker) {
        try {
            for (size_t item = next_item++; item < items; item = next_item++) work(item, worker);
        } catch (...) {
            failures[worker] = std::current_exception();
            next_item = items;
        }
    };
    {
        std::vector<std::jthread> threads;
        try {
            for (unsigned worker = 1; worker < workers && worker < items; ++worker) threads.emplace_back(drain, worker);
        } catch (const std::system_error&) {
            // The threads that did start share the work.
        }
        drain(0);
    }
    for (const std::exception_ptr& failure : failures) {
        if (failure) std::rethrow_exception(failure);
    }
}

}  // namespace tenon
