// Between the checker and the lowering. For a small program it lowers each function on the spot. For a large one it
// gathers functions into batches and lowers them on a second thread while the checker goes on; they are lowered in the
// same order either way, so the module is the same.
//
// The two threads share the bindings of the top level and the types, but write different members of them.
#pragma once

#include <array>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "frontend/lower/module_lowering.h"

namespace tenon::frontend {

class LoweringQueue final : public FunctionSink {
public:
    LoweringQueue(ModuleLowering& lowering, bool wants_thread);
    ~LoweringQueue() override { stop_thread(); }
    LoweringQueue(const LoweringQueue&) = delete;
    LoweringQueue& operator=(const LoweringQueue&) = delete;

    Arena& memory() override { return filling().memory; }
    void take(std::span<FunctionBinding* const> functions) override;

    /// Waits until everything so far is lowered. From then on, functions are lowered on the spot.
    void catch_up();

private:
    struct Batch {
        Arena memory;
        std::vector<FunctionBinding*> functions;
        size_t node_count = 0;
    };
    static constexpr size_t kBatchCount = 8;

    Batch& filling() { return batches_[submitted_ % kBatchCount]; }
    void submit();
    void lower(Batch& batch);
    void work();
    void stop_thread();

    ModuleLowering& lowering_;
    std::array<Batch, kBatchCount> batches_;

    std::mutex mutex_;
    std::condition_variable changed_;
    size_t submitted_ = 0;
    size_t lowered_ = 0;
    bool is_closed_ = false;
    std::exception_ptr failure_;
    std::thread thread_;
};

}  // namespace tenon::frontend
