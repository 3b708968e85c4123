// The interpreter as a library: what an embedder can do that the command cannot show.
#include "runtime/interpreter/interpreter.h"

#include <gtest/gtest.h>

#include <thread>

#include "frontend/compile_source.h"
#include "runtime/interpreter/memory.h"
#include "runtime/standard_library.h"
#include "tools/crosscheck/compare.h"

namespace tenon {
namespace {

using interpreter::Outcome;
using interpreter::SystemCall;

/// `std.probe` can tell the interpreter from native code, which makes a real disagreement.
VerifiedModule compiled(std::string source) {
    const auto library = [](std::string_view name) -> std::optional<std::string_view> {
        if (name == "probe") return "(def (interpreted int) () (if (builtin guarded-alloc 1) 1 0))";
        return standard_library_module(name);
    };
    Result<Module> module = frontend::compile_source("p.tn", std::move(source), {.library_module = library});
    if (!module) throw std::runtime_error(render(module.errors()));
    Result<VerifiedModule> verified = verify(std::move(*module));
    if (!verified) throw std::runtime_error(render(verified.errors()));
    return std::move(*verified);
}

TEST(Interpreter, HandlerAnswersCallsOfItsOwnAndCanCheckTheirBuffers) {
    std::string seen;
    interpreter::Options options;
    options.system_call_handler = [&](const SystemCall& call) -> std::optional<int64_t> {
        const uint64_t text = call.arguments[0];
        if (call.number != 5000 || !call.owns(text, 3, false)) return std::nullopt;
        seen = interpreter::pointer_to<char>(text);
        return call.owns(text, 4, false) || call.owns(text, 1, true) ? 1 : 77;
    };
    EXPECT_EQ(interpreter::run(compiled("(syscall 5000 \"hi\")"), options).exit_status, 77);
    EXPECT_EQ(seen, "hi");
    EXPECT_EQ(interpreter::run(compiled("(syscall 5001 0)"), options).stop, interpreter::StopReason::RefusedSystemCall);
}

TEST(Interpreter, HandlerNeverSeesABadBuffer) {
    interpreter::Options options;
    options.system_call_handler = [](const SystemCall&) { return std::optional<int64_t>(0); };
    const Outcome outcome = interpreter::run(compiled("\n (syscall 1 1 \"hi\" 9)"), options);
    EXPECT_EQ(outcome.kind, Outcome::Kind::Trapped);
    EXPECT_EQ(outcome.position, (SourcePosition{0, 2, 2}));
}

TEST(Interpreter, ThreadsShareAModuleButNoState) {
    const VerifiedModule module = compiled(
        "(var total 0) (def (add void) () (set total (+ total 1)))"
        "(var p (cast (ptr int) (syscall 12 0))) (syscall 12 (+ p 1))"
        "(for (i 0 100000) (add) (poke p (+ (peek p) 1))) (syscall 60 (/ (+ total (peek p)) 1000))");
    Outcome other;
    std::thread thread([&] { other = interpreter::run(module); });
    EXPECT_EQ(interpreter::run(module).exit_status, 200);
    thread.join();
    EXPECT_EQ(other.exit_status, 200);
}

TEST(Crosscheck, FastWayGivesEveryEngineTheInput) {
    const crosscheck::Comparison comparison =
        crosscheck::compare(compiled("(var x 0) (syscall 1 1 (ref x) (syscall 0 0 (ref x) 8))"),
                            {.input = "abc", .sandbox = true, .self_check = true, .max_steps = 1000});
    EXPECT_EQ(comparison.verdict, crosscheck::Verdict::Agree) << comparison.reason;
    for (const crosscheck::Run& run : comparison.runs) EXPECT_EQ(run.output, "abc");
}

TEST(Crosscheck, SandboxRunsNothingNativelyThatItDidNotAccept) {
    for (const char* source : {"(loop 1 0)", "(peek (ptr int))", "(syscall 39)"}) {
        const crosscheck::Comparison comparison =
            crosscheck::compare(compiled(source), {.sandbox = true, .max_steps = 1000});
        EXPECT_EQ(comparison.verdict, crosscheck::Verdict::Undecided) << source;
        EXPECT_EQ(comparison.run(crosscheck::Engine::O0).ending, crosscheck::Run::Ending::NotRun) << source;
    }
}

TEST(Crosscheck, PointsAtTheUsersLineThroughTheOutputBuffer) {
    const VerifiedModule module = compiled(
        "(import std.io) (import std.probe)\n"
        "(for (i 0 7000) (println \"same text\"))\n"
        "(println (+ 120 (interpreted)))\n"
        "(println \"later\")");
    const crosscheck::Comparison comparison = crosscheck::compare(module);
    ASSERT_EQ(comparison.verdict, crosscheck::Verdict::Disagree) << comparison.reason;
    const crosscheck::Difference difference =
        crosscheck::explain(module, {}, comparison).difference.value_or(crosscheck::Difference{});
    EXPECT_EQ(difference.offset, 70002U);
    EXPECT_EQ(difference.written_at.line, 3U);
}

TEST(Crosscheck, NativeStackOverflowInAShallowProgramIsADisagreement) {
    const VerifiedModule module = compiled(
        "(import std.probe) (def (f int) () (var big (array 99999 byte)) (syscall 1 1 (ref big) 0)"
        "(if (interpreted) 0 (syscall 1 1 (ref big) (f)))) (f)");
    EXPECT_EQ(crosscheck::compare(module).verdict, crosscheck::Verdict::Disagree);
}

}  // namespace
}  // namespace tenon
