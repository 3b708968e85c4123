// A ring of batches, of which those from `lowered_` up to `submitted_` belong to the second thread.
#include "frontend/lower/lowering_queue.h"

#include <system_error>

namespace tenon::frontend {
namespace {

/// Enough to be worth waking a thread for, and little enough to stay in the cache.
constexpr size_t kNodesPerBatch = 4000;

}  // namespace

LoweringQueue::LoweringQueue(ModuleLowering& lowering, bool wants_thread) : lowering_(lowering) {
    try {
        if (wants_thread) thread_ = std::thread([this] { work(); });
    } catch (const std::system_error&) {
        // This thread does it all.
    }
}

void LoweringQueue::take(std::span<FunctionBinding* const> functions) {
    Batch& batch = filling();
    for (FunctionBinding* function : functions) {
        batch.functions.push_back(function);
        batch.node_count += function->node_count;
    }
    if (!thread_.joinable() || batch.functions.empty()) return lower(batch);
    if (functions.empty() || batch.node_count >= kNodesPerBatch) submit();
}

void LoweringQueue::catch_up() {
    if (thread_.joinable()) submit();
    stop_thread();
    if (failure_) std::rethrow_exception(failure_);
}

void LoweringQueue::submit() {
    std::unique_lock lock(mutex_);
    ++submitted_;
    changed_.notify_one();
    changed_.wait(lock, [&] { return submitted_ - lowered_ < kBatchCount; });
}

void LoweringQueue::lower(Batch& batch) {
    for (FunctionBinding* function : batch.functions) lowering_.lower(*function);
    batch.functions.clear();
    batch.node_count = 0;
    batch.memory.reset();
}

void LoweringQueue::work() {
    std::unique_lock lock(mutex_);
    while (true) {
        changed_.wait(lock, [&] { return lowered_ < submitted_ || is_closed_; });
        if (lowered_ == submitted_) return;
        lock.unlock();
        try {
            if (!failure_) lower(batches_[lowered_ % kBatchCount]);
        } catch (...) {
            failure_ = std::current_exception();
        }
        lock.lock();
        ++lowered_;
        changed_.notify_one();
    }
}

void LoweringQueue::stop_thread() {
    if (!thread_.joinable()) return;
    {
        const std::lock_guard lock(mutex_);
        is_closed_ = true;
        changed_.notify_one();
    }
    thread_.join();
}

}  // namespace tenon::frontend
