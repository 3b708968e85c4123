// One method of `Driver` for each command. Each turns the parsed arguments into a library's options, calls the library,
// and prints what came back; the libraries themselves neither print nor exit.
#include "tools/cli/commands.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

#include "backend_x64/compile.h"
#include "runtime/interpreter/interpreter.h"
#include "tools/cli/arguments.h"
#include "tools/cli/dependency_file.h"
#include "tools/cli/heap.h"
#include "tools/cli/input.h"
#include "tools/cli/log.h"
#include "tools/cli/native_image.h"
#include "tools/cli/output.h"
#include "tools/cli/process.h"
#include "tools/cli/report.h"
#include "tools/crosscheck/crosscheck.h"
#include "tools/fuzz/fuzz.h"
#include "tools/html/page.h"
#include "tools/reduce/reduce.h"
#include "vm_ir/bytecode.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text_format.h"

namespace tenon::cli {
namespace {

template <typename Range>
bool contains(const Range& names, std::string_view name) {
    return std::find(names.begin(), names.end(), name) != names.end();
}

std::string_view file_name_of(std::string_view path) { return path.substr(path.rfind('/') + 1); }

std::string_view without_extension(std::string_view path) {
    const std::string_view name = file_name_of(path);
    const size_t dot = name.rfind('.');
    return dot == std::string_view::npos || dot == 0 ? path : path.substr(0, path.size() - name.size() + dot);
}

/// In the current folder, as a C compiler's is.
std::string default_output(const Arguments& arguments) {
    const std::string_view name = file_name_of(arguments.file);
    const std::string_view stem = without_extension(name);
    if (arguments.object_file) return concat(name == "-" ? "a" : stem, ".o");
    return stem == name || stem == "-" ? "a.out" : std::string(stem);
}

/// What is wrong with the options taken together, or nothing.
std::string find_misuse(const Arguments& arguments) {
    const bool to_stdout = arguments.output == "-" || (arguments.output.empty() && arguments.command == Command::Emit);
    const bool is_binary = arguments.command == Command::Build || arguments.stage == "bytecode";
    if (is_binary && to_stdout && isatty(STDOUT_FILENO) != 0) return "binary output needs -o, or a pipe";
    if (arguments.write_dependencies && to_stdout) return "-MD needs an output file to name; give one with -o";
    if (arguments.with_bytes && arguments.stage != "asm") return "--bytes goes with 'emit asm'";
    if (!arguments.after_pass.empty() && arguments.stage != "ssa") return "--after goes with 'emit ssa'";

    std::vector<std::string> passes = arguments.disabled_passes;
    if (!arguments.after_pass.empty() && arguments.after_pass != "all") passes.push_back(arguments.after_pass);
    for (const std::string& pass : passes) {
        const std::vector<std::string_view> known = ssa::pass_names();
        if (contains(known, pass)) continue;
        std::string problem = concat("there is no pass named '", pass, "'; the passes are");
        for (const std::string_view name : known) append_all(problem, ' ', name);
        return problem;
    }
    return {};
}

/// Gathers the lines of a trace, since a system call for each would take longer than the instruction did.
class TraceBuffer {
public:
    void add(std::string_view line) {
        text_ += line;
        if (text_.size() >= kCapacity) flush();
    }
    void flush() {
        write_all(STDERR_FILENO, text_);
        text_.clear();
    }

private:
    static constexpr size_t kCapacity = 1 << 16;
    std::string text_;
};

class Driver {
public:
    explicit Driver(Arguments arguments) : arguments_(std::move(arguments)) {
        if (arguments_.command == Command::Build && arguments_.output.empty()) {
            arguments_.output = default_output(arguments_);
        }
        if (!arguments_.dependency_file.empty()) arguments_.write_dependencies = true;
    }

    int execute() {
        if (const std::string problem = find_misuse(arguments_); !problem.empty()) return wrong_usage(problem);
        if (arguments_.verbose) enable_log();
        switch (arguments_.command) {
        case Command::Build: return with_module(&Driver::build);
        case Command::Run: return with_module(&Driver::run);
        case Command::Interp: return with_module(&Driver::interpret);
        case Command::Emit: return with_module(&Driver::emit);
        case Command::Check: return check();
        case Command::Crosscheck: return crosscheck();
        case Command::Fuzz: return fuzz();
        case Command::Reduce: return reduce();
        }
        return kExitBug;
    }

    int wrong_usage(const std::string& problem) const { return refuse({{.message = problem}}); }

private:
    int fail(const Diagnostics& errors) const {
        return report(errors, arguments_.diagnostics == "json" ? DiagnosticFormat::Json : DiagnosticFormat::Text);
    }

    int refuse(const Diagnostics& errors) const {
        fail(errors);
        return kExitUsage;
    }

    /// The module outlives the command, so that no time goes on freeing it.
    int with_module(int (Driver::*command)(const VerifiedModule&) const) {
        Result<VerifiedModule> loaded = load_module(arguments_.file, arguments_.threads);
        if (!loaded) return fail(loaded.errors());
        return (this->*command)(module_.emplace(std::move(*loaded)));
    }

    x64::Cpu cpu() const {
        if (arguments_.cpu == "native") return x64::host_cpu();
        return arguments_.cpu == "v3" ? x64::Cpu::V3 : x64::Cpu::V2;
    }

    x64::CompileOptions compile_options() const {
        x64::CompileOptions options;
        options.level = arguments_.level == "0" ? x64::OptLevel::O0 : x64::OptLevel::O2;
        options.cpu = cpu();
        options.object_file = arguments_.object_file;
        options.debug_info = arguments_.debug_info;
        options.strip = arguments_.strip;
        options.threads = arguments_.threads;
        options.optimiser.self_check = arguments_.self_check;
        if (!arguments_.disabled_passes.empty()) {
            options.optimiser.pass_gate = [this](FunctionId, std::string_view pass) {
                return !contains(arguments_.disabled_passes, pass);
            };
        }
        if (std::array<char, PATH_MAX> folder; options.debug_info && getcwd(folder.data(), folder.size()) != nullptr) {
            options.directory = folder.data();
        }
        return options;
    }

    Result<std::vector<uint8_t>> generate(const VerifiedModule& module) const {
        return logged("generate", [&] { return x64::compile(module, compile_options()); });
    }

    std::vector<std::string> program_arguments() const {
        std::vector<std::string> words = arguments_.program_arguments;
        words.insert(words.begin(), arguments_.file);
        return words;
    }

    /// The input, then the files that it imports or, if it is IR, was made from. Library modules are not files.
    std::vector<std::string> files_behind(const Module& module) const {
        std::vector<std::string> paths = {arguments_.file};
        for (const SourceFile& file : module.files) {
            const bool is_built_in = file.path.starts_with('<') && file.path.ends_with('>');
            if (!is_built_in && file.path != arguments_.file) paths.push_back(file.path);
        }
        return paths;
    }

    int write_dependencies(std::vector<std::string> inputs) const {
        const std::string& target = arguments_.output;
        const std::string path =
            arguments_.dependency_file.empty() ? concat(without_extension(target), ".d") : arguments_.dependency_file;
        if (path == target) return wrong_usage(concat("the dependency file and the output are both '", path, "'"));
        if (const Diagnostics clash = refuse_overwriting(path, inputs); !clash.empty()) return refuse(clash);

        if (format_of(arguments_.file) != InputFormat::Source) inputs.resize(1);
        std::erase(inputs, "-");
        const Result<std::string> rules = dependency_rules(target, inputs);
        const Diagnostics errors = rules ? write_output(path, *rules) : rules.errors();
        return errors.empty() ? kExitDone : fail(errors);
    }

    /// The output comes last, so that it is still the old one after any failure.
    int deliver(const VerifiedModule& module, std::string_view bytes, OutputKind kind) const {
        const LoggedPhase phase("write");
        const std::string path = arguments_.output.empty() ? "-" : arguments_.output;
        const std::vector<std::string> inputs = files_behind(module.module());
        if (const Diagnostics clash = refuse_overwriting(path, inputs); !clash.empty()) return refuse(clash);
        if (arguments_.write_dependencies) {
            if (const int status = write_dependencies(inputs); status != kExitDone) return status;
        }
        const Diagnostics errors = write_output(path, bytes, kind);
        return errors.empty() ? kExitDone : fail(errors);
    }

    int build(const VerifiedModule& module) const {
        const Result<std::vector<uint8_t>> image = generate(module);
        if (!image) return fail(image.errors());
        return deliver(module, as_text(*image), arguments_.object_file ? OutputKind::Object : OutputKind::Executable);
    }

    int run(const VerifiedModule& module) const {
        const Result<std::vector<uint8_t>> bytes = generate(module);
        if (!bytes) return fail(bytes.errors());
        const Result<NativeImage> image = NativeImage::create(*bytes, program_arguments());
        if (!image) return fail(image.errors());
        return fail({system_error(arguments_.file, "start the program", image->exec())});
    }

    int interpret(const VerifiedModule& module) const {
        interpreter::Options options;
        options.arguments = program_arguments();
        for (char** variable = environ; *variable != nullptr; ++variable) options.environment.emplace_back(*variable);
        options.collect_statistics = arguments_.statistics;
        options.max_steps = arguments_.max_steps;
        options.sandbox = arguments_.sandbox;
        TraceBuffer trace;
        if (arguments_.trace) {
            options.trace = [&trace](std::string_view line) { trace.add(line); };
            // Keeps the trace in step with the program's own output, and from being copied by a fork.
            options.system_call_handler = [&trace](const interpreter::SystemCall&) {
                trace.flush();
                return std::optional<int64_t>();
            };
        }

        const interpreter::Outcome outcome = logged("interpret", [&] { return interpreter::run(module, options); });
        trace.flush();
        write_all(STDERR_FILENO, outcome.report);
        if (arguments_.statistics && !outcome.in_forked_child) {
            write_all(STDERR_FILENO, interpreter::statistics_text(outcome.statistics, module.module()));
        }
        if (outcome.kind == interpreter::Outcome::Kind::Trapped) die_by_signal(describe(outcome.trap).signal);
        return outcome.kind == interpreter::Outcome::Kind::Exited ? outcome.exit_status : kExitInputErrors;
    }

    Result<std::string> stage_text(const VerifiedModule& module) const {
        if (arguments_.stage == "ir") return print_module(module.module());
        if (arguments_.stage == "bytecode") return encode_bytecode(module.module());
        if (arguments_.stage == "ssa") return x64::ssa_text(module, compile_options(), arguments_.after_pass);
        if (arguments_.stage == "html") return html::make_page(module, compile_options());
        const Result<x64::Listing> listing = x64::make_listing(module, compile_options());
        if (!listing) return listing.errors();
        return x64::listing_text(*listing, arguments_.with_bytes);
    }

    int emit(const VerifiedModule& module) const {
        const Result<std::string> text = logged("generate", [&] { return stage_text(module); });
        return text ? deliver(module, *text, OutputKind::Text) : fail(text.errors());
    }

    int check() const {
        int worst = kExitDone;
        for (const std::string& path : arguments_.files) {
            const Result<VerifiedModule> module = load_module(path, arguments_.threads);
            if (!module) worst = std::max(worst, fail(module.errors()));
        }
        return worst;
    }

    int crosscheck() const {
        crosscheck::CommandOptions options;
        options.paths = arguments_.files;
        options.arguments = arguments_.program_arguments;
        options.jobs = arguments_.jobs;
        options.time_limit = arguments_.timeout.value_or(options.time_limit);
        options.json = arguments_.json;
        options.repeat_effects = arguments_.repeat_effects;
        options.sandbox = arguments_.sandbox;
        options.self_check = arguments_.self_check;
        options.cpu = cpu();
        return logged("crosscheck", [&] { return crosscheck::run_command(options); });
    }

    int fuzz() const {
        fuzz::Options options;
        options.seed = arguments_.seed.value_or(options.seed);
        options.count = arguments_.count.value_or(options.count);
        options.max_failures = arguments_.max_failures.value_or(options.max_failures);
        if (arguments_.only == "source") options.generator = fuzz::Generator::Source;
        if (arguments_.only == "ir") options.generator = fuzz::Generator::Ir;
        options.cpu = cpu();
        options.jobs = arguments_.jobs;
        options.save_directory = arguments_.save_directory;
        options.print = arguments_.print;
        return fuzz::run(options);
    }

    int reduce() const {
        const Diagnostics clash = refuse_overwriting(arguments_.output, {arguments_.file});
        if (!clash.empty()) return refuse(clash);
        return reduce::run({.path = arguments_.file, .output = arguments_.output, .cpu = cpu()});
    }

    Arguments arguments_;
    std::optional<VerifiedModule> module_;
};

}  // namespace

void run_command_line(int argc, char** argv) {
    tune_allocator();
    report_fatal_errors();
    ParsedArguments parsed = parse_arguments({argv + std::min(argc, 1), argv + argc});
    if (parsed.outcome == ParsedArguments::Outcome::ShowText) {
        const Diagnostics errors = write_output("-", parsed.text);
        std::exit(errors.empty() ? kExitDone : report(errors));
    }
    Driver driver(std::move(parsed.arguments));
    const bool is_usable = parsed.outcome == ParsedArguments::Outcome::Proceed;
    std::exit(is_usable ? driver.execute() : driver.wrong_usage(parsed.text));
}

}  // namespace tenon::cli
