// From a disagreement to its cause: the first wrong byte and the line that wrote it, then a binary search over the
// optimiser's steps or, if none of them matters, over the functions.
#include <algorithm>
#include <chrono>

#include "runtime/interpreter/report.h"
#include "tools/crosscheck/compare.h"
#include "tools/crosscheck/engines.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::crosscheck {
namespace {

const std::string& stream_of(const Run& run, int stream) { return stream == 1 ? run.output : run.errors; }

std::optional<Difference> first_difference(const Run& expected, const Run& actual) {
    for (const int stream : {1, 2}) {
        const std::string& left = stream_of(expected, stream);
        const std::string& right = stream_of(actual, stream);
        if (left == right) continue;
        const uint64_t offset =
            std::mismatch(left.begin(), left.end(), right.begin(), right.end()).first - left.begin();
        return Difference{stream, offset};
    }
    return std::nullopt;
}

/// The smallest count at which `is_wrong` holds, given that it does at `wrong` and does not at 0.
template <typename Test>
uint64_t first_wrong_count(uint64_t wrong, Test is_wrong) {
    for (uint64_t right = 0; wrong - right > 1;) {
        const uint64_t middle = right + (wrong - right) / 2;
        (is_wrong(middle) ? wrong : right) = middle;
    }
    return wrong;
}

class Bisector {
public:
    Bisector(const VerifiedModule& module, const Engines& engines, const Interpretation& reference)
        : module_(module), engines_(engines), reference_(reference) {}

    void blame_optimised_code(Explanation& explanation) const {
        struct Step {
            FunctionId function;
            std::string pass;
        };
        std::vector<Step> steps;
        x64::CompileOptions options = engines_.compile_options(Engine::O2);
        options.optimiser.pass_gate = [&](FunctionId function, std::string_view pass) {
            steps.push_back({function, std::string(pass)});
            return true;
        };
        if (!is_wrong(options)) return;
        explanation.step_count = steps.size();
        if (is_wrong(with_steps(0))) return blame_function(explanation, with_steps(0), Engine::O2);

        explanation.step = first_wrong_count(steps.size(), [&](uint64_t count) { return is_wrong(with_steps(count)); });
        explanation.function = steps[explanation.step - 1].function;
        explanation.pass = steps[explanation.step - 1].pass;
    }

    /// Gives more and more of the functions to the suspect code generator, and the rest to the other one.
    void blame_function(Explanation& explanation, x64::CompileOptions options, Engine suspect) const {
        const auto is_wrong_with = [&](uint64_t count) {
            options.optimiser.keep_unoptimised = [=](FunctionId id) { return (id < count) == (suspect == Engine::O0); };
            return is_wrong(options);
        };
        const uint64_t count = module_->functions.size();
        if (!is_wrong_with(0) && is_wrong_with(count))
            explanation.function = first_wrong_count(count, is_wrong_with) - 1;
    }

private:
    x64::CompileOptions with_steps(uint64_t count) const {
        x64::CompileOptions options = engines_.compile_options(Engine::O2);
        // Copies of the gate must count together.
        options.optimiser.pass_gate = [this, count](FunctionId, std::string_view) { return steps_asked_++ < count; };
        return options;
    }

    bool is_wrong(const x64::CompileOptions& options) const {
        steps_asked_ = 0;
        return !same_behaviour(engines_.run_natively(options, reference_), reference_.run);
    }

    const VerifiedModule& module_;
    const Engines& engines_;
    const Interpretation& reference_;
    mutable uint64_t steps_asked_ = 0;
};

std::string label(Engine engine) {
    constexpr size_t kWidth = 13;
    return concat("    ", name_of(engine), std::string(kWidth - name_of(engine).size(), ' '));
}

/// The bytes around the difference in both runs, and a caret under the first that differs.
std::string surroundings(const Comparison& comparison, const Difference& difference) {
    constexpr uint64_t kContext = 24;
    const uint64_t begin = difference.offset - std::min(difference.offset, kContext);
    std::string text;
    std::string shared;
    for (const Engine engine : {Engine::Interpreter, comparison.culprit}) {
        const std::string_view bytes = stream_of(comparison.run(engine), difference.stream);
        shared = concat(label(engine), begin == 0 ? "" : "...", quote(bytes.substr(begin, difference.offset - begin)));
        shared.pop_back();
        append_all(text, shared, quote(bytes.substr(difference.offset, kContext)).substr(1),
                   bytes.size() > difference.offset + kContext ? "...\n" : "\n");
    }
    return concat(text, std::string(count_characters(shared), ' '), "^\n");
}

std::string difference_text(const Module& module, const Comparison& comparison, const Difference& difference) {
    const std::string& expected = stream_of(comparison.run(Engine::Interpreter), difference.stream);
    const auto line = std::count(expected.begin(), expected.begin() + difference.offset, '\n') + 1;
    std::string text = concat("  standard ", difference.stream == 1 ? "output" : "error", " first differs at byte ",
                              difference.offset, ", in its line ", line, ":\n", surroundings(comparison, difference));
    if (difference.written_at.line == 0) return text;
    append_all(text, "  the interpreter wrote ", difference.offset < expected.size() ? "that byte" : "its last byte",
               " at ", interpreter::position_text(module, difference.written_at), '\n');
    const LineIndex lines(module.files[difference.written_at.file].text);
    std::string_view source = lines.line(difference.written_at.line);
    source.remove_prefix(std::min(source.find_first_not_of(" \t"), source.size()));
    if (!source.empty()) append_all(text, "    ", escape_controls(abbreviate(source, 110)), '\n');
    return text;
}

std::string cause_text(const Module& module, const Comparison& comparison, const Explanation& explanation) {
    if (explanation.function == kNone) {
        if (!explanation.pass.empty()) return concat("the result changes with the pass `", explanation.pass, '`');
        return same_behaviour(comparison.run(Engine::O0), comparison.run(Engine::O2))
                   ? "-O0 and -O2 agree with each other, so the fault is in code that they share or in the interpreter"
                   : "no one function or optimisation step changes the result";
    }
    const Function& function = module.functions[explanation.function];
    const std::string place = interpreter::position_text(module, function.position);
    const std::string where =
        concat("function `", escape_controls(function.symbol), '`', place.empty() ? "" : " at ", place);
    if (!explanation.pass.empty()) {
        return concat("the result changes with the pass `", explanation.pass, "` (step ", explanation.step, " of ",
                      explanation.step_count, ") in ", where);
    }
    return concat("the result changes with code generation at ", name_of(comparison.culprit), " for ", where,
                  comparison.culprit == Engine::O2 ? ", even with every optional pass off" : "");
}

}  // namespace

Explanation explain(const VerifiedModule& module, const CompareOptions& options, const Comparison& comparison) {
    using Clock = std::chrono::steady_clock;
    const Engines patient_engines(module, options);
    const Clock::time_point start = Clock::now();
    const Interpretation reference = patient_engines.interpret();
    const double seconds = std::chrono::duration<double>(Clock::now() - start).count();

    Explanation explanation{first_difference(comparison.run(Engine::Interpreter), comparison.run(comparison.culprit))};
    if (explanation.difference) {
        // If the interpreter wrote less, its last byte is the nearest thing to point at.
        Difference wanted = *explanation.difference;
        if (wanted.offset != 0 && wanted.offset == stream_of(reference.run, wanted.stream).size()) --wanted.offset;
        explanation.difference->written_at = patient_engines.interpret({.origin_of = wanted}).notes.origin;
    }

    // Wrong code often loops, and right code is faster than the interpreter.
    CompareOptions impatient = options;
    impatient.time_limit = std::min(options.time_limit, 2 + 2 * seconds);
    const Engines engines(module, impatient);
    const Bisector bisector(module, engines, reference);
    if (comparison.culprit == Engine::O2) {
        bisector.blame_optimised_code(explanation);
    } else {
        bisector.blame_function(explanation, engines.compile_options(Engine::O2), Engine::O0);
    }
    return explanation;
}

std::string explanation_text(const Module& module, const Comparison& comparison, const Explanation& explanation) {
    std::string text = "  how the runs ended:\n";
    for (const Engine engine : {Engine::Interpreter, Engine::O0, Engine::O2}) {
        append_all(text, label(engine), ending_text(comparison.run(engine)), '\n');
    }
    if (explanation.difference) text += difference_text(module, comparison, *explanation.difference);
    return concat(text, "  ", cause_text(module, comparison, explanation), '\n');
}

}  // namespace tenon::crosscheck
