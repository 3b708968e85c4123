// Phase two from end to end: compile each function alone, link what is reachable, describe it for debuggers, give it
// addresses, and write it as an ELF file or a listing. `build_image` is the place to start.
#include "backend_x64/compile.h"

#include <algorithm>
#include <memory>
#include <optional>

#include "backend_x64/baseline/generate.h"
#include "backend_x64/debug/dwarf.h"
#include "backend_x64/elf/elf_writer.h"
#include "backend_x64/link/linker.h"
#include "backend_x64/listing/listing.h"
#include "backend_x64/optimised/generate.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/support/parallel.h"

namespace tenon::x64 {
namespace {

/// Which functions might be called. This reads the IR, not the code, so that the answer is the same at every level.
std::vector<bool> find_callable(const VerifiedModule& module) {
    std::vector<bool> callable(module->functions.size());
    std::vector<FunctionId> unvisited;
    const auto reach = [&](FunctionId id) {
        if (!callable[id]) unvisited.push_back(id);
        callable[id] = true;
    };
    for (FunctionId id = 0; id < callable.size(); ++id) {
        const bool is_exported = module->functions[id].linkage == Linkage::Export;
        if (id == module->entry || id == module->flush_hook || is_exported || module.facts(id).address_taken) reach(id);
    }
    while (!unvisited.empty()) {
        const Function& caller = module->functions[unvisited.back()];
        unvisited.pop_back();
        for (const Instruction& instruction : caller.code) {
            if (instruction.opcode == Opcode::Call) reach(instruction.operands[1].bits);
        }
    }
    return callable;
}

/// Only a C linker can find an extern, and an executable never meets one.
Diagnostics refuse_externs(const VerifiedModule& verified) {
    const Module& module = verified.module();
    const auto is_extern = [](const Function& function) { return function.linkage == Linkage::Extern; };
    if (std::none_of(module.functions.begin(), module.functions.end(), is_extern)) return {};

    const std::vector<bool> callable = find_callable(verified);
    Diagnostics errors;
    std::string_view last_name;
    for (FunctionId id = 0; id < callable.size(); ++id) {
        const Function& function = module.functions[id];
        if (!is_extern(function) || !callable[id] || function.name == last_name) continue;
        last_name = function.name;
        std::string message = concat("the extern function '", escape_controls(function.name),
                                     "' needs a C linker, but this build is freestanding; make an object file with "
                                     "'tenon build -c' and link it with 'cc'");
        const SourcePosition position = function.position;
        if (position.line != 0 && position.file < module.files.size()) {
            errors.push_back(diagnostic_at(module.files[position.file], position, std::move(message)));
        } else {
            errors.push_back({Diagnostic::Severity::Error, std::move(message)});
        }
        if (errors.size() == 20) break;
    }
    return errors;
}

void generate_all_baseline(const EmitContext& context, std::vector<FunctionCode>& code) {
    const std::vector<Function>& functions = context.module->functions;
    const size_t instructions = shareable_instructions(context.module.module());
    std::vector<std::unique_ptr<Emitter>> emitters(worker_count(instructions, context.options.threads));
    parallel_for(functions.size(), emitters.size(), [&](size_t id, unsigned worker) {
        if (functions[id].linkage == Linkage::Extern) return;
        if (!emitters[worker]) emitters[worker] = std::make_unique<Emitter>(context);
        code[id] = generate_baseline(*emitters[worker], static_cast<FunctionId>(id));
    });
}

std::optional<Diagnostic> generate_functions(const EmitContext& context, std::vector<FunctionCode>& code) {
    if (context.options.level == OptLevel::O2) return generate_optimised(context, code);
    generate_all_baseline(context, code);
    return std::nullopt;
}

Result<Image> build_image(const EmitContext& context) {
    const VerifiedModule& module = context.module;
    const CompileOptions& options = context.options;
    if (!options.object_file) {
        if (Diagnostics errors = refuse_externs(module); !errors.empty()) return errors;
    }
    std::vector<FunctionCode> code(module->functions.size());
    if (std::optional<Diagnostic> failure = generate_functions(context, code)) return std::move(*failure);

    Emitter emitter(context);
    Result<Image> image = link(emitter, std::move(code));
    if (!image) return image;
    if (options.debug_info || options.object_file) write_call_frames(*image, options.object_file);
    if (options.debug_info) {
        write_line_table(*image, module.module());
        write_debug_info(*image, module, options);
    }
    if (!settle_addresses(*image, options.object_file)) {
        return Diagnostic{Diagnostic::Severity::Error, "the program's code and data take more than 1.75 GB"};
    }
    return image;
}

}  // namespace

Cpu host_cpu() {
    const bool has_v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                        __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma");
    return has_v3 ? Cpu::V3 : Cpu::V2;
}

Result<std::vector<uint8_t>> compile(const VerifiedModule& module, const CompileOptions& options) {
    const Result<Image> image = build_image({module, options});
    if (!image) return image.errors();
    return write_elf(*image, module.module(), options);
}

Result<Listing> make_listing(const VerifiedModule& module, const CompileOptions& options) {
    CompileOptions without_debug_info = options;  // It changes no instruction, and is not listed.
    without_debug_info.debug_info = false;
    const Result<Image> image = build_image({module, without_debug_info, true});
    if (!image) return image.errors();
    return list_image(*image, module.module(), options);
}

}  // namespace tenon::x64
