// Decides what it means for a smaller program to "still fail", and turns the smallest into a test file.
//
// A candidate runs natively only if it ends in the sandboxed interpreter. And a shrinker knows nothing of meaning, so
// it would gladly turn a miscompiled program into one that prints an address or an unwritten byte, on which the engines
// may differ. A candidate therefore has to do the same when its memory is laid out differently and starts dirty.
#include "tools/reduce/reduce.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <optional>
#include <system_error>
#include <unordered_set>
#include <utility>

#include "runtime/interpreter/interpreter.h"
#include "tools/cli/input.h"
#include "tools/cli/output.h"
#include "tools/cli/report.h"
#include "tools/fuzz/trial.h"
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

/// Nothing if the program leaves the sandbox, runs too long, or has no one meaning.
std::optional<Behaviour> interpret(const VerifiedModule& module, uint64_t max_steps) {
    std::string output;
    interpreter::Options options{
        .arguments = {"program"}, .collect_statistics = true, .max_steps = max_steps, .sandbox = true};
    options.system_call_handler = [&](const interpreter::SystemCall& call) -> std::optional<int64_t> {
        if (call.number == SYS_read) return 0;
        if (call.number != SYS_write) return -ENOSYS;
        if (call.arguments[0] == 1) output.append(reinterpret_cast<const char*>(call.arguments[1]), call.arguments[2]);
        return call.arguments[2];
    };
    const interpreter::Outcome outcome = interpreter::run(module, options);
    const bool has_trapped = outcome.kind == interpreter::Outcome::Kind::Trapped;
    if (outcome.kind == interpreter::Outcome::Kind::Stopped ||
        (has_trapped && describe(outcome.trap).signal == SIGSEGV)) {
        return std::nullopt;
    }
    std::string text = has_trapped ? concat(";! trap ", describe(outcome.trap).message, '\n')
                                   : concat(";! exit ", outcome.exit_status, '\n');
    if (!output.empty()) append_all(text, ";! stdout ", expected_bytes(output), '\n');
    return Behaviour{std::move(text), outcome.statistics.instructions};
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
bool has_one_meaning(const VerifiedModule& module, uint64_t max_steps) {
    const std::optional<Behaviour> plain = interpret(module, max_steps);
    if (!plain) return false;
    const Result<VerifiedModule> other = verify(disturbed(module.module()), 1);
    if (!other || mmap(nullptr, 0x1357'9000, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED) return true;
    const std::optional<Behaviour> again = interpret(*other, max_steps * 4);
    return again && again->expectations == plain->expectations;
}

class Reduction {
public:
    Reduction(std::string path, x64::Cpu cpu) : path_(std::move(path)), options_(fuzz::trial_options(cpu, kMaxSteps)) {}

    /// `module` is the program if it is to be shrunk as IR.
    Result<std::string> test_file(const std::string& text, std::optional<Module> module);

private:
    Report on_module(const std::string& text, const std::function<Report(const VerifiedModule&)>& work) const;
    Report try_text(const std::string& text, std::optional<Finding> wanted) const;

    std::string path_;
    crosscheck::CompareOptions options_;
};

Report Reduction::on_module(const std::string& text, const std::function<Report(const VerifiedModule&)>& work) const {
    return Trial([&] {
               const Result<VerifiedModule> module = cli::load_module_from(path_, text, 1);
               return module ? work(*module) : fuzz::rejection(module.errors());
           })
        .finish();
}

Report Reduction::try_text(const std::string& text, std::optional<Finding> wanted) const {
    return on_module(text, [&](const VerifiedModule& module) {
        Report report = fuzz::judge(module, options_);
        const bool is_unwanted = wanted && report.finding != wanted;
        if (is_unwanted || has_one_meaning(module, options_.max_steps)) return report;
        return Report{Finding::Undecided,
                      "It must end without an invalid memory access, use only standard input and output and anonymous "
                      "memory, and not depend on an address or on unwritten memory.\n"};
    });
}

Result<std::string> Reduction::test_file(const std::string& text, std::optional<Module> module) {
    // Many edits make a loop endless, so a candidate gets little more time than the original needs.
    const Report steps = on_module(text, [](const VerifiedModule& verified) {
        return Report{Finding::Agreement, concat(interpret(verified, kMaxSteps).value_or(Behaviour{}).steps)};
    });
    if (steps.finding == Finding::Agreement) options_.max_steps = std::stoull(steps.details) * 2 + 10'000;

    const Report original = try_text(text, std::nullopt);
    if (original.finding == Finding::Agreement || original.finding == Finding::Rejected ||
        original.finding == Finding::Undecided) {
        cli::write_all(STDERR_FILENO, original.details);
        return Diagnostic{.message = concat("nothing to reduce: ", describe(original.finding)), .path = path_};
    }

    options_.time_limit = 0.5 + static_cast<double>(options_.max_steps) * 1e-8;
    // Wrong code that passed the self-checks once is shrunk faster without them.
    options_.self_check = original.finding >= Finding::SelfCheck;

    std::unordered_set<size_t> passed;
    const Test still_fails = [&](const std::string& candidate) {
        const size_t hash = std::hash<std::string>()(candidate);
        if (passed.contains(hash)) return false;
        const auto start = std::chrono::steady_clock::now();
        const Finding finding = try_text(candidate, original.finding).finding;
        // Wrong code often loops for ever, so a run gets only as long as the last whole trial that counted. If that
        // stops a sound run on a busy machine, the candidate just waits for the next round.
        if (finding == original.finding && finding != Finding::NativeTimeout) {
            options_.time_limit =
                0.005 + std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        }
        if (finding != original.finding && finding != Finding::NativeTimeout) passed.insert(hash);
        return finding == original.finding;
    };
    const std::string smallest = module ? shrink_ir(*std::move(module), still_fails) : shrink_source(text, still_fails);

    const Report expected = on_module(smallest, [&](const VerifiedModule& verified) {
        return Report{Finding::Agreement, interpret(verified, options_.max_steps).value_or(Behaviour{}).expectations};
    });
    return concat(expected.finding == Finding::Agreement ? expected.details : "", "; Reduced from a program on which ",
                  describe(original.finding), options_.cpu == x64::Cpu::V3 ? ", with --cpu v3" : "", ".\n", smallest);
}

Result<std::string> reduce_file(const Options& options) {
    if (cli::format_of(options.path) == cli::InputFormat::Source) {
        Result<std::string> text = read_file(options.path);
        if (text) text = decode_text(display_path(options.path), std::move(*text));
        if (!text) return text.errors();
        return Reduction(options.path, options.cpu).test_file(*text, std::nullopt);
    }
    const Result<VerifiedModule> module = cli::load_module(options.path, 1);
    if (!module) return module.errors();
    const bool is_text = cli::format_of(options.path) == cli::InputFormat::IrText;
    return Reduction(is_text ? options.path : options.path + ".tir", options.cpu)
        .test_file(print_module(module->module()), module->module());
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
