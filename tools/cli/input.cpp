// Phase one as the command sees it: read, translate with the right front end, verify.
#include "tools/cli/input.h"

#include <strings.h>

#include "frontend/compile_source.h"
#include "frontend/lva/compile_lva.h"
#include "runtime/standard_library.h"
#include "tools/cli/log.h"
#include "vm_ir/bytecode.h"
#include "vm_ir/source_text.h"
#include "vm_ir/text_format.h"

namespace tenon::cli {
namespace {

bool has_extension(std::string_view path, std::string_view extension) {
    return path.size() >= extension.size() &&
           strncasecmp(path.data() + path.size() - extension.size(), extension.data(), extension.size()) == 0;
}

Result<Module> translate(const std::string& path, InputFormat format, std::string bytes, unsigned threads) {
    switch (format) {
    case InputFormat::IrText: return parse_module(path, std::move(bytes));
    case InputFormat::Bytecode: return decode_bytecode(path, bytes);
    case InputFormat::StackAssembly: return frontend::compile_lva(path, std::move(bytes));
    case InputFormat::Source: break;
    }
    return frontend::compile_source(path, std::move(bytes),
                                    {.library_module = standard_library_module, .threads = threads});
}

}  // namespace

InputFormat format_of(std::string_view path) {
    if (has_extension(path, ".tir")) return InputFormat::IrText;
    if (has_extension(path, ".tbc")) return InputFormat::Bytecode;
    if (has_extension(path, ".lva")) return InputFormat::StackAssembly;
    return InputFormat::Source;
}

Result<VerifiedModule> load_module(const std::string& path, unsigned threads) {
    Result<std::string> bytes = logged("read", [&] { return read_file(path); });
    if (!bytes) return bytes.errors();
    return load_module_from(path, std::move(*bytes), threads);
}

Result<VerifiedModule> load_module_from(const std::string& path, std::string bytes, unsigned threads) {
    // A pipe has no extension, but bytecode can be told by how it starts.
    const InputFormat format = bytes.starts_with(kBytecodeMagic) ? InputFormat::Bytecode : format_of(path);
    const std::string name = display_path(path);
    Result<Module> module = logged("translate", [&] { return translate(name, format, std::move(bytes), threads); });
    if (!module) return module.errors();

    Result<VerifiedModule> verified = logged("verify", [&] { return verify(std::move(*module), threads); });
    if (verified) return verified;

    // IR that breaks a rule is the fault of whoever wrote it, which for the other formats is our own front end.
    const bool is_our_fault = format == InputFormat::Source || format == InputFormat::StackAssembly;
    Diagnostics errors = verified.errors();
    for (Diagnostic& error : errors) {
        if (error.path.empty()) error.path = name;
        if (is_our_fault && error.severity == Diagnostic::Severity::Error) error.severity = Diagnostic::Severity::Bug;
    }
    return errors;
}

}  // namespace tenon::cli
