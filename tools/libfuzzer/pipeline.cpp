// Besides what the sanitizers catch, these count as bugs: an internal error, an error without a message, and a module
// that changes on its way through text or bytecode.
#include "tools/libfuzzer/pipeline.h"

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <utility>

#include "backend_x64/compile.h"
#include "vm_ir/bytecode.h"
#include "vm_ir/text_format.h"
#include "vm_ir/verifier.h"

namespace tenon::libfuzzer {
namespace {

constexpr uint64_t kMaxWork = 1 << 18;

void require(bool holds, const char* finding, const Diagnostics& errors = {}) {
    if (holds) return;
    std::fprintf(stderr, "finding: %s\n%s", finding, render(errors).c_str());
    std::abort();
}

template <typename T>
bool succeeded(const Result<T>& result) {
    require(result || !render(result.errors()).empty(), "a failure without a message");
    for (const Diagnostic& error : result.errors()) {
        require(error.severity != Diagnostic::Severity::Bug, "an internal error", result.errors());
    }
    return static_cast<bool>(result);
}

void check_round_trips(const Module& module, const std::string& text) {
    for (const Result<Module>& copy : {parse_module("copy", text), decode_bytecode("copy", encode_bytecode(module))}) {
        require(static_cast<bool>(copy), "a written module does not read back", copy.errors());
        require(print_module(*copy) == text, "a module changed on its way through text or bytecode");
    }
}

/// A few bytes of input can rightly ask for a gigabyte of data, which would only slow the search down.
bool is_small(const VerifiedModule& module) {
    uint64_t work = 0;
    for (const Global& global : module->globals) {
        if (global.read_only || !global.initial_bytes.empty() || !global.pointers.empty()) work += global.size;
    }
    for (FunctionId id = 0; id < module->functions.size(); ++id) work += module.facts(id).slot_count;
    return work <= kMaxWork;
}

/// The bits of `choices` pick the options, so that mutation reaches all of them.
void generate_code(const VerifiedModule& module, size_t choices) {
    x64::CompileOptions options;
    options.threads = 1;
    options.optimiser.self_check = true;
    options.debug_info = (choices & 1) != 0;
    options.object_file = (choices & 2) != 0;
    options.cpu = (choices & 4) != 0 ? x64::Cpu::V3 : x64::Cpu::V2;
    for (const x64::OptLevel level : {x64::OptLevel::O0, x64::OptLevel::O2}) {
        options.level = level;
        if (!succeeded(x64::compile(module, options)) || (choices >> 3) % 8 != 0) continue;
        const Result<x64::Listing> listing = x64::make_listing(module, options);
        require(listing && !x64::listing_text(*listing, true).empty(), "code without a listing", listing.errors());
    }
}

}  // namespace

void exercise(Result<Module> module, Origin origin) {
    if (!succeeded(module)) return;
    const std::string text = print_module(*module);
    const Result<VerifiedModule> verified = verify(std::move(*module), 1);
    if (!succeeded(verified)) {
        const std::string& message = verified.errors().front().message;
        const bool is_past_a_limit = message.ends_with("[frame-size]") || message.ends_with("[global-size]");
        return require(origin == Origin::File || is_past_a_limit, "a front end made bad IR", verified.errors());
    }
    check_round_trips(verified->module(), text);
    if (is_small(*verified)) generate_code(*verified, std::hash<std::string>()(text));
}

}  // namespace tenon::libfuzzer
