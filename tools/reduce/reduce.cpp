// Decides what it means for a smaller program to "still fail", and turns the smallest into a test file.
//
// A candidate runs natively only if it ends in the sandboxed interpreter. And a shrinker knows nothing of meaning, so
// it would gladly turn a miscompiled program into one that prints an address or an unwritten byte, on which the engines
// may differ. A candidate therefore has to do the same when its memory is laid out differently and starts dirty.
#include "tools/reduce/reduce.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <optional>
#include <system_error>
#include <unordered_set>
#include <utility>

#include "tools/cli/input.h"
#include "tools/cli/output.h"
#include "tools/cli/report.h"
#include "tools/crosscheck/engines.h"
#include "tools/fuzz/trial.h"
#include "tools/reduce/inline_imports.h"
#include "tools/reduce/module_edits.h"
#include "tools/reduce/shrink.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text_format.h"

namespace tenon::reduce {
namespace {

using fuzz::Finding;
using fuzz::Report;
using fuzz::Trial;

constexpr uint64_t kMaxSteps = 1'000'000'000;

/// What the interpreter says a program does.
struct Behaviour {
    std::string expectations;  ///< As the comments of a test file.
    uint64_t steps = 0;
};

/// A JSON string in which a lone surrogate stands for a byte outside ASCII, as test files have it.
std::string expected_bytes(std::string_view bytes) {
    constexpr std::string_view kDigits = "0123456789abcdef";
    std::string text = "\"";
    for (const char& character : bytes) {
        const auto byte = static_cast<uint8_t>(character);
        const std::string quoted = byte < 0x80 ? cli::json_string({&character, 1})
                                               : concat("\"\\udc", kDigits[byte >> 4], kDigits[byte & 15], '"');
        text.append(quoted, 1, quoted.size() - 2);
    }
    return text + '"';
}

bool reads_input(const crosscheck::Notes& notes) { return notes.calls[SYS_read] || notes.calls[SYS_readv]; }

/// Nothing if the program leaves the sandbox, runs too long, or has no one meaning.
std::optional<Behaviour> interpret(const VerifiedModule& module, const crosscheck::CompareOptions& options) {
    using Ending = crosscheck::Run::Ending;
    const auto [run, notes] = crosscheck::Engines(module, options).interpret({.statistics = true});
    if (run.ending != Ending::Exited && (!notes.trap || run.code == SIGSEGV)) return std::nullopt;
    std::string text =
        notes.trap ? concat(";! trap ", describe(*notes.trap).message, '\n') : concat(";! exit ", run.code, '\n');
    if (reads_input(notes) && !options.input.empty())
        append_all(text, ";! stdin ", expected_bytes(options.input), '\n');
    if (!run.output.empty()) append_all(text, ";! stdout ", expected_bytes(run.output), '\n');
    return Behaviour{std::move(text), notes.instructions};
}

/// The same program, with its globals and frame objects further apart, and the objects filled with a pattern.
Module disturbed(Module module) {
    constexpr uint32_t kPadding = 24;
    const Operand pattern = add_constant(module, {Constant::Kind::Integer, 0xa5});
    for (Global& global : module.globals) global.size += kPadding;
    for (Function& function : module.functions) {
        const Operand address = Operand::slot(function.variables.size());
        std::vector<Instruction> fills;
        for (uint32_t object = 0; object < function.objects.size(); ++object) {
            const Operand size =
                add_constant(module, {Constant::Kind::Integer, function.objects[object].size += kPadding});
            fills.push_back({.opcode = Opcode::ObjectAddress, .operands = {address, Operand::number(object)}});
            fills.push_back({.opcode = Opcode::FillMemory, .operands = {address, pattern, size}});
        }
        splice(function, 0, 0, fills);
    }
    return module;
}

/// For a trial's process only, since it leaves a mapping behind to move the interpreter's own.
bool has_one_meaning(const VerifiedModule& module, crosscheck::CompareOptions options) {
    const std::optional<Behaviour> plain = interpret(module, options);
    if (!plain) return false;
    const Result<VerifiedModule> other = verify(disturbed(module.module()), 1);
    if (!other || mmap(nullptr, 0x1357'9000, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED) return true;
    options.max_steps *= 4;
    const std::optional<Behaviour> again = interpret(*other, options);
    return again && again->expectations == plain->expectations;
}

class Reduction {
public:
    /// `module` is the program if it is to be shrunk as IR, and `text` is then its text.
    Reduction(const Options& options, std::string text, std::optional<Module> module)
        : path_(options.path),
          text_(std::move(text)),
          module_(std::move(module)),
          options_(fuzz::trial_options(options.cpu, kMaxSteps)) {}

    Result<std::string> test_file();

private:
    Report on_module(const std::string& text, const std::function<Report(const VerifiedModule&)>& work) const;
    std::optional<std::string> ask_interpreter(const std::string& text, std::string (*answer)(const Behaviour&)) const;
    Diagnostics prepare_runs();
    Report try_text(const std::string& text) const;
    bool still_fails(const std::string& candidate);
    std::string shrink(double patience);

    std::string path_;
    std::string text_;
    std::optional<Module> module_;
    crosscheck::CompareOptions options_;
    std::optional<Finding> finding_;  ///< The original's, once it is known.
    double patience_ = 1;
    std::unordered_set<size_t> passed_;
};

Report Reduction::on_module(const std::string& text, const std::function<Report(const VerifiedModule&)>& work) const {
    const bool is_renamed = module_ && cli::format_of(path_) != cli::InputFormat::IrText;
    return Trial([&] { return fuzz::with_module(is_renamed ? path_ + ".tir" : path_, text, work, patience_); })
        .finish();
}

std::optional<std::string> Reduction::ask_interpreter(const std::string& text,
                                                      std::string (*answer)(const Behaviour&)) const {
    const Report report = on_module(text, [&](const VerifiedModule& module) {
        const std::optional<Behaviour> behaviour = interpret(module, options_);
        return behaviour ? Report{Finding::Agreement, answer(*behaviour)} : Report{Finding::Undecided};
    });
    return report.finding == Finding::Agreement ? std::optional(report.details) : std::nullopt;
}

/// Settles the input and the limit on steps that every candidate gets.
Diagnostics Reduction::prepare_runs() {
    // Only a program that asks for standard input makes this wait for it.
    const Report first_read = on_module(text_, [&](const VerifiedModule& module) {
        return Report{Finding::Agreement,
                      reads_input(crosscheck::Engines(module, options_).interpret().notes) ? "yes" : ""};
    });
    if (first_read.details == "yes" && path_ != "-") {
        Result<std::string> input = read_file("-");
        if (!input) return input.errors();
        options_.input = std::move(*input);
    }
    // Many edits make a loop endless, so a candidate gets little more time than the original needs.
    const std::optional<std::string> steps =
        ask_interpreter(text_, [](const Behaviour& run) { return concat(run.steps); });
    if (steps) options_.max_steps = std::stoull(*steps) * 2 + 10'000;
    return {};
}

Report Reduction::try_text(const std::string& text) const {
    return on_module(text, [&](const VerifiedModule& module) {
        Report report = fuzz::judge(module, options_, patience_);
        const bool is_unwanted = finding_ && report.finding != finding_;
        if (is_unwanted || has_one_meaning(module, options_)) return report;
        return Report{Finding::Undecided,
                      "It must end without an invalid memory access, use only standard input and output and anonymous "
                      "memory, and not depend on an address or on unwritten memory.\n"};
    });
}

bool Reduction::still_fails(const std::string& candidate) {
    const size_t hash = std::hash<std::string>()(candidate);
    if (passed_.contains(hash)) return false;
    const auto start = std::chrono::steady_clock::now();
    const Finding finding = try_text(candidate).finding;
    // Wrong code often loops for ever, so a run gets only as long as the last whole trial that counted. If that
    // stops a sound run on a busy machine, the candidate just waits for the next round.
    if (finding == finding_ && finding != Finding::NativeTimeout) {
        options_.time_limit = 0.005 + std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    if (finding != finding_ && finding != Finding::NativeTimeout) passed_.insert(hash);
    return finding == finding_;
}

std::string Reduction::shrink(double patience) {
    patience_ = patience;
    const Test test = [&](const std::string& candidate) { return still_fails(candidate); };
    const std::optional<std::string> joined = module_ ? std::nullopt : inline_imports(path_, text_);
    std::string smallest =
        module_ ? shrink_ir(*module_, test) : shrink_source(joined && test(*joined) ? *joined : text_, test);
    patience_ = 1;
    return smallest;
}

Result<std::string> Reduction::test_file() {
    if (Diagnostics errors = prepare_runs(); !errors.empty()) return errors;
    const Report original = try_text(text_);
    if (original.finding == Finding::Agreement || original.finding == Finding::Rejected ||
        original.finding == Finding::Undecided) {
        cli::write_all(STDERR_FILENO, original.details);
        return Diagnostic{.message = concat("nothing to reduce: ", describe(original.finding)), .path = path_};
    }
    finding_ = original.finding;
    options_.time_limit = 0.5 + static_cast<double>(options_.max_steps) * 1e-8;
    // Wrong code that passed the self-checks once is shrunk faster without them.
    options_.self_check = original.finding >= Finding::SelfCheck;

    // Every candidate that still hangs costs the whole limit, so a short one is tried first and the result confirmed.
    const bool hangs = finding_ == Finding::Hang;
    std::string smallest = shrink(hangs ? 0.05 : 1);
    if (hangs && !still_fails(smallest)) smallest = shrink(1);

    const bool imports_files = !module_ && inline_imports(path_, smallest);
    return concat(ask_interpreter(smallest, [](const Behaviour& run) { return run.expectations; }).value_or(""),
                  "; Reduced from a program on which ", describe(original.finding),
                  options_.cpu == x64::Cpu::V3 ? ", with --cpu v3" : "", ".\n",
                  imports_files ? "; It still needs the files that it imports.\n" : "", smallest);
}

/// The test file's name must let it be read back as what it is.
Diagnostics check_output_name(const std::string& output, bool is_source) {
    const cli::InputFormat format = cli::format_of(output);
    const bool is_misnamed = is_source ? format != cli::InputFormat::Source
                                       : output.ends_with(".tn") || format == cli::InputFormat::Bytecode ||
                                             format == cli::InputFormat::StackAssembly;
    if (!is_misnamed) return {};
    return {file_error(output, is_source ? "the test file will be source, so its name should end in .tn"
                                         : "the test file will be IR text, so its name should end in .tir")};
}

Result<std::string> reduce_file(const Options& options) {
    const bool is_source = cli::format_of(options.path) == cli::InputFormat::Source;
    if (Diagnostics errors = check_output_name(options.output, is_source); !errors.empty()) return errors;
    if (is_source) {
        Result<std::string> text = read_file(options.path);
        if (text) text = decode_text(display_path(options.path), std::move(*text));
        if (!text) return text.errors();
        return Reduction(options, std::move(*text), std::nullopt).test_file();
    }
    const Result<VerifiedModule> module = cli::load_module(options.path, 1);
    if (!module) return module.errors();
    return Reduction(options, print_module(module->module()), module->module()).test_file();
}

}  // namespace

int run(const Options& options) {
    const std::string output = options.output.empty() ? "-" : options.output;
    std::signal(SIGCHLD, SIG_DFL);
    try {
        const Result<std::string> test = reduce_file(options);
        const Diagnostics errors = test ? cli::write_output(output, *test) : test.errors();
        return errors.empty() ? cli::kExitDone : cli::report(errors);
    } catch (const std::system_error& error) {
        return cli::report({{.message = error.what()}});
    }
}

}  // namespace tenon::reduce
