// Phase two from end to end: compile each function alone, link what is reachable, describe it for debuggers, give it
// addresses, and write it as an ELF file or a listing. `build_image` is the place to start.
#include "backend_x64/compile.h"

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

/// Only a C linker can find an extern, and an executable never meets one.
Diagnostics refuse_externs(const Module& module) {
    Diagnostics errors;
    std::string_view last_name;
    for (const Function& function : module.functions) {
        if (function.linkage != Linkage::Extern || function.name == last_name) continue;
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
    size_t instructions = 0;
    for (const Function& function : functions) instructions += function.code.size();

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
        if (Diagnostics errors = refuse_externs(module.module()); !errors.empty()) return errors;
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
