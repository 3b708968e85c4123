// The gate between the phases. Only `verify` can make a `VerifiedModule`, and the interpreter and the code generators
// take nothing else, so none of them checks the IR again.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "vm_ir/diagnostic.h"
#include "vm_ir/module.h"

namespace tenon {

/// These keep every offset in a frame, and every address in an executable, within 32 bits.
constexpr uint32_t kMaxFrameSlots = 1U << 24;
constexpr uint32_t kMaxFrameObjectBytes = 1U << 28;  ///< All of one function's objects.
constexpr uint32_t kMaxGlobalBytes = 1U << 30;       ///< All globals and strings.

struct VariableFacts {
    bool address_taken = false;  ///< By `address` or `address_outer`.
    /// If a nested function reaches the variable, its word in the environment: from 1, in slot order.
    uint32_t environment_word = kNone;

    bool is_captured() const { return environment_word != kNone; }
};

/// What the verifier learned about a function on the way.
///
/// Native code gives a function that has nested functions an *environment*: a record of 8-byte words in its frame,
/// which holds the address of its parent's environment (word 0) and then its captured variables.
struct FunctionFacts {
    std::vector<VariableFacts> variables;
    uint32_t slot_count = 0;         ///< Variables and temporaries.
    uint32_t environment_words = 0;  ///< 0 if no function is nested in this one.
    uint32_t depth = 0;              ///< How many functions are around this one.
    bool address_taken = false;      ///< The constant pool has its address.
};

class VerifiedModule {
public:
    const Module& module() const { return module_; }
    const Module* operator->() const { return &module_; }
    const FunctionFacts& facts(FunctionId function) const { return facts_[function]; }

private:
    VerifiedModule(Module module, std::vector<FunctionFacts> facts)
        : module_(std::move(module)), facts_(std::move(facts)) {}
    friend Result<VerifiedModule> verify(Module module, unsigned threads);

    Module module_;
    std::vector<FunctionFacts> facts_;
};

/// Each error names the function, the instruction and the rule. `threads` is a ceiling; 0 means one for each core.
Result<VerifiedModule> verify(Module module, unsigned threads = 0);

}  // namespace tenon
