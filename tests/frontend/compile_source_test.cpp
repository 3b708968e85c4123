// The front end by itself: what it says about wrong programs, what it makes of text as people save it, its limits, and
// the shape of its IR. What programs do when they run is tested by the files in tests/programs/.
#include "frontend/compile_source.h"

#include <dirent.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "runtime/standard_library.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text_format.h"
#include "vm_ir/verifier.h"

namespace tenon::frontend {
namespace {

using Files = std::map<std::string, std::string>;

Result<Module> compile(std::string text, const Files& files = {}, bool whole_library = false) {
    const auto read = [&](const std::string& path) -> Result<std::string> {
        const auto found = files.find(path);
        if (found == files.end()) return Diagnostic{.message = "no such file"};
        return found->second;
    };
    return compile_source("main.tn", std::move(text), {standard_library_module, read, whole_library});
}

/// "LINE:COL MESSAGE" for each error and note, a line each. A module must also pass the verifier.
std::string complaints(std::string text, const Files& files = {}, bool whole_library = false) {
    Result<Module> module = compile(std::move(text), files, whole_library);
    if (module) return render(verify(std::move(*module), 1).errors());
    std::string all;
    for (const Diagnostic& error : module.errors()) {
        append_all(all, all.empty() ? "" : "\n", error.line, ":", error.column, " ", error.message);
    }
    return all;
}

std::string repeated(std::string_view text, size_t count) {
    std::string all;
    for (size_t index = 0; index < count; ++index) all += text;
    return all;
}

Function function_named(std::string text, std::string_view name) {
    const Result<Module> module = compile(std::move(text));
    if (module) {
        for (const Function& function : module->functions) {
            if (function.name == name) return function;
        }
    }
    ADD_FAILURE() << "no function " << name << "\n" << render(module.errors());
    return {};
}

std::string opcodes_of(std::string text) {
    std::string names;
    for (const Instruction& instruction : function_named(std::move(text), "f").code) {
        append_all(names, names.empty() ? "" : " ", describe(instruction.opcode).name);
    }
    return names;
}

/// A program, and how each line of its complaints starts.
struct Case {
    const char* source;
    std::vector<std::string_view> starts;
};

void expect_complaints(const std::vector<Case>& cases) {
    for (const Case& entry : cases) {
        const std::string found = complaints(entry.source) + "\n";
        size_t line = 0;
        bool matches = true;
        for (const std::string_view start : entry.starts) {
            matches = matches && found.compare(line, start.size(), start) == 0;
            if (matches) line = found.find('\n', line) + 1;
        }
        EXPECT_TRUE(matches && line == found.size()) << entry.source << "\ngave\n" << found;
    }
}

TEST(SourceErrors, InText) {
    expect_complaints({
        {"1.5x 12ab 1_ 0x 1.", {"1:1 '1.5x' is not a valid number", "1:6", "1:11", "1:14", "1:17"}},
        {"256u8 -1u8 128i8", {"1:1 256u8 is out of range for u8", "1:7 -1u8 is out", "1:12 128i8 is out"}},
        {"-9223372036854775809", {"1:1 -9223372036854775809 is out of range for int"}},
        {"(+ 1 0x8000000000000000)", {"1:6 9223372036854775808 is out of range for int"}},
        {"(const X (+ 1u8 0x8000000000000000)) (def (f byte) () X)", {"1:17 9223372036854775808 is out of range"}},
        {"18446744073709551616u64 1e999",
         {"1:1 18446744073709551616u64 is out", "1:25 1e999 is out of range for float"}},
        {R"("é\q" "\ud800" "\x1")", {R"(1:3 unknown escape '\q')", "1:8 this escape is half", "1:17 expected two hex"}},
        {"'ab' '' 'ā'",
         {"1:1 expected one character", "1:6 expected one character", "1:9 this character does not fit"}},
        {"(def (f int) ()\n  \"open)\n1", {"2:3 this string has no closing quote"}},
        {"(+ 1 2))", {"1:8 unexpected ')'"}},
        {"(do\n  (if 1\n    (do 2)\n  3)", {"2:3 this '(' is never closed", "4:3 going by the indentation"}},
        {"(syscall 1 1 “hi there” 8)", {"1:14 “ is a typographic quote"}},
        {"(def (f int) () (+ 1 −5))", {"1:22 − is a Unicode minus"}},
        {"\"caf\xe9\"", {"1:5 the byte 0xe9 is not UTF-8"}},
        {"(var caf\xe9 1)", {"1:9 the byte 0xe9 is not UTF-8"}},
        {"(var a\x1b[2J 1)", {"1:7 unexpected control character \\x1b"}},
    });
}

TEST(SourceErrors, InNames) {
    expect_complaints({
        {"(var count 1) (+ cuont cuont)", {"1:18 unknown name 'cuont'; did you mean 'count'?"}},
        {"(def (total int) () 1) (totl nope)",
         {"1:25 unknown function 'totl'; did you mean 'total'?", "1:30 unknown name"}},
        {"(fro (i 0 3) i)", {"1:2 unknown function 'fro'; did you mean 'for'?"}},
        {"(def (f itn) () 1) (+ (f) 1)", {"1:9 unknown type 'itn'; did you mean 'int'?"}},
        {"(def (f int) () 1) f", {"1:20 unknown name 'f'", "1:1 'f' is a function"}},
        {"(g) (var x 1) (def (g int) () 1)", {"1:2 unknown function 'g'", "1:15 'g' is defined here, but the 'var'"}},
        {"(var x x)", {"1:8 unknown name 'x'", "1:1 this variable is visible only after"}},
        {"(println 1) (println 2)", {"1:2 unknown function 'println'; it needs (import std.io)"}},
        {"(def (f int) ((a int) (a int)) a)", {"1:24 'a' is already declared", "1:16 the first declaration"}},
        {"(def (f int) () 1) (def (f byte) () 1)", {"1:20 'f' is already defined", "1:1 the first definition"}},
        {"(struct P (value int)) (var p (P 1)) p.vlaue", {"1:38 P has no field 'vlaue'; did you mean 'value'?"}},
        {"(const A B) (const B A)", {"1:22 'A' is defined in terms of itself"}},
        {"(type T ptr T)", {"1:13 'T' is defined in terms of itself"}},
        {"(struct A (b B)) (struct B (a array 2 A))", {"1:31 A cannot contain itself"}},
        {"(+ 1 (var x 2)) x", {"1:6 'var' must be directly in a scope"}},
        {"(if 1 (def (f int) () 1))", {"1:7 'def' must be directly in a scope"}},
        {"(def f (x) 1) (f 2)", {"1:1 malformed 'def'"}},
        {"(do (import std.io))", {"1:5 'import' is only for the top level"}},
        {"(builtin arguments)", {"1:1 'builtin' is only for the modules of the standard library"}},
    });
}

TEST(SourceErrors, InTypes) {
    expect_complaints({
        {"(var a 1) (+ a 2u8)", {"1:11 expected operands of one type for '+', found int and byte"}},
        {"(+ 1u8 256)", {"1:8 expected byte like the other operand of '+', found 256, which is out of its range"}},
        {"(* 1.5 2)", {"1:8 expected float like the other operand of '*', found int; write 2.0"}},
        {"(% 1.5 2.0) (sqrt 4)", {"1:4 expected an integer for '%', found float", "1:19 expected a float for 'sqrt'"}},
        {"(+ \"a\" 1u8)", {"1:8 expected int to move a pointer by, found byte"}},
        {"(- \"a\" (ptr int))", {"1:1 expected two pointers of one type"}},
        {"(cast (byte) \"a\") (cast (ptr int) 1.5)", {"1:1 cannot cast ptr byte to byte", "1:19 cannot cast float"}},
        {"(if 1.5 1) (peek 1)", {"1:5 expected an integer or a pointer as a condition", "1:18 expected a pointer"}},
        {"(def (f int) () (if 1 2))", {"1:17 expected int as the result of 'f', found void", "1:17 this has no value"}},
        {"(var x (if 1 2 \"a\"))",
         {"1:8 expected a value, found void", "1:16 there is no value because this arm is ptr"}},
        {"(def (f int) () (return))", {"1:17 expected int as the result of 'f', found nothing"}},
        {"(def (f void) () (return 1))", {"1:26 expected void as the result of 'f', found int"}},
        {"(def (f int) ((x void)) 1) (ptr void)", {"1:18 void is only for results", "1:33 void is only for results"}},
        {"(const N 1) (set N 2) (set 1 2)", {"1:18 a constant cannot be changed", "1:28 expected a variable"}},
        {"(const T (table int 1)) (set (at T 0) 2)", {"1:30 a constant cannot be changed"}},
        {"(var n 1) (array n int)", {"1:18 an array's length must be known when compiling"}},
        {"(const N (/ 1 0))", {"1:10 division by zero in the value of a const"}},
        {"(slice (array 2 int))",
         {"1:8 expected slice int for 'slice', found array 2 int; only an array that is stored"}},
        {"(struct P (x int)) (P 1 2) (P 1.5)",
         {"1:20 expected a value for each of the 1 fields", "1:31 expected int for"}},
        {"(def (f int) ((x u16)) 1) (def (f int) ((x u32)) 1) (f 1)",
         {"1:53 this call of 'f' is ambiguous", "1:1", "1:27"}},
        {"(def (f int) () 1) (def (f int) ((x int)) 1) (var g (fn f))", {"1:53 several functions are called 'f'"}},
        {"(switch 1 (1 0) ((2 1) 0))", {"1:21 this key is already in the switch", "1:12 its first use"}},
        {"(loop 1 (do (defer (break)) (defer (return 1))))",
         {"1:20 'break' cannot leave", "1:36 'return' cannot leave"}},
        {"(var n 1) (syscall n) (syscall 1 1 2 3 4 5 6 7)", {"1:20 expected the number", "1:23 expected at most 6"}},
        {"(var x nope) (var y (+ x 1)) (set y.z (peek y)) (* 1u8 1u16)",
         {"1:8 unknown name 'nope'", "1:49 expected operands"}},
    });
}

TEST(SourceErrors, StopAtFifty) {
    const Result<Module> module = compile(repeated("(break)\n", 60));
    ASSERT_EQ(module.errors().size(), 51U);
    EXPECT_EQ(module.errors().back().message, "10 more errors not shown");
}

TEST(SourceErrors, ShowAnImportCycle) {
    const Files files = {{"a/b.tn", "(import \"c.tn\")"}, {"a/c.tn", "(import \"../main.tn\")"}};
    EXPECT_EQ(complaints("(import \"a/b.tn\")", files), "1:9 import cycle: main.tn -> a/b.tn -> a/c.tn -> main.tn");
}

TEST(SourceText, KeepsItsPositionsHoweverItIsSaved) {
    const std::string clean = "; x\n(def (é int) ()\n  (/ 1 0))\n";
    std::string utf16 = "\xff\xfe";
    for (const char16_t unit : std::u16string_view(u"; x\n(def (é int) ()\n  (/ 1 0))\n")) {
        append_all(utf16, static_cast<char>(unit & 0xff), static_cast<char>(unit >> 8));
    }
    for (const std::string& text :
         std::vector<std::string>{clean, "\xef\xbb\xbf" + clean, utf16, "; x\r\n(def (é int) ()\r\n  (/ 1 0))\r\n",
                                  "; x\r(def (é int) ()\r  (/ 1 0))\r", "; x\n(def\t(é int) ()\n\t\t(/ 1 0))",
                                  "#!/usr/bin/env -S tenon run\n(def (é int) ()\n  (/ 1 0))",
                                  "; caf\xe9 (\n(def (é int) ()\n  (/ 1 0)) ; \xff",
                                  "\n(def\u00a0(é\u00a0int) ()\n\u00a0\u00a0(/\u00a01\u00a00))"}) {
        const Function function = function_named(text, "é");
        ASSERT_FALSE(function.code.empty()) << text;
        EXPECT_EQ(function.code[0].opcode, Opcode::Div) << text;
        EXPECT_EQ(function.positions[0], (SourcePosition{0, 3, 3})) << text;
    }
}

// Deleting or doubling any one byte gives a module that verifies, or an error that has a place.
TEST(SourceText, SurvivesEverySmallSlip) {
    const std::string text =
        "(struct P (x byte) (s slice int)) (const T (table P (P 1 (table int 2)))) (type F fn (int) ((P)))\n"
        "(def (f int) ((p P)) (defer (set p.x 'a')) (for (i 0 (len p.s)) (if (var v (at p.s i)) (return v))) 0)\n"
        "(def (while int) ((g F)) (switch (g (at T 0)) ((1 2) \"a;\") (else (return 1))) (cond (1 2) (else 3)))\n"
        "(private (var a (array 2 P))) (while (while (fn f)) (poke (ref a) a) (break)) (sizeof F)";
    ASSERT_EQ(complaints(text), "");
    for (size_t index = 0; index < text.size(); ++index) {
        for (const std::string& slip :
             {std::string(text).erase(index, 1), std::string(text).insert(index, 1, text[index]),
              std::string(text).insert(index, " ")}) {
            Result<Module> module = compile(slip);
            EXPECT_TRUE(module ? static_cast<bool>(verify(std::move(*module), 1)) : module.errors()[0].line > 0)
                << slip;
        }
    }
}

TEST(SourceLimits, DeepNestingOfEveryKindCompiles) {
    const std::string start =
        "(struct P (x int)) (def (g int) ((x int)) x) (def (h P) ((p P)) p) (var x 1) (var a (array 1 int)) ";
    for (const auto& [open, close] :
         std::vector<std::pair<const char*, const char*>>{{"(+ 1 ", ")"},
                                                          {"(do ", ")"},
                                                          {"(if x 1 ", ")"},
                                                          {"(g ", ")"},
                                                          {"(not ", ")"},
                                                          {"(and x ", ")"},
                                                          {"(at a ", ")"},
                                                          {"(set x ", ")"},
                                                          {"(for (i 0 2) ", ")"},
                                                          {"(switch x (1 ", "))"},
                                                          {"(cond (x ", "))"},
                                                          {"(. (h (P ", ")) x)"},
                                                          {"(def (f void) () ", ")"},
                                                          {"(do (defer 1) (if x (return 1)) ", ")"}}) {
        EXPECT_EQ(complaints(start + repeated(open, 10'000) + "x" + repeated(close, 10'000)), "") << open;
    }
}

TEST(SourceLimits, LongFlatFormsNeedNoStack) {
    constexpr size_t kLength = 50'000;
    EXPECT_EQ(complaints("(var x 1) (+ " + repeated("x ", kLength) + ") (or " + repeated("x ", kLength) + ")"), "");
    EXPECT_EQ(complaints("(var p (" + repeated("ptr ", kLength) + "int)) (cond " + repeated("(p 1)", kLength) + ")"),
              "");
}

TEST(SourceLimits, EachHasItsError) {
    EXPECT_EQ(complaints(repeated("(", 250'001)), "1:250001 lists are nested more than 250000 levels deep");
    EXPECT_EQ(complaints("(sizeof " + repeated("array 1 ", 257) + "int)"),
              "1:9 arrays and structs are nested more than 256 levels deep");
    expect_complaints({
        {"(array 200000000 int)", {"1:2 this array is too large"}},
        {"(def (f void) () (var a (array 300000000 byte)))",
         {"1:1 the arrays and structs of this function take more than 256 MiB"}},
        {"(var a (array 600000000 byte))\n(var b (array 600000000 byte))", {"2:1 with this, the program's variables"}},
    });
    Files files;
    std::string constants;
    for (int index = 0; index < 1100; ++index) files[concat(index, ".tn")] = concat("(import \"", index + 1, ".tn\")");
    for (int index = 0; index < 20'000; ++index) append_all(constants, "(const C", index, " C", index + 1, ")\n");
    EXPECT_EQ(complaints("(import \"0.tn\")", files), "1:9 imports are nested more than 1000 deep");
    EXPECT_NE(complaints(constants + "(const C20000 1)").find("too long a chain of definitions"), std::string::npos);
}

TEST(Lowering, EmitsFewInstructions) {
    EXPECT_EQ(opcodes_of("(def (f void) ((x int)) (set x (+ x (* 2 3))))"), "add return_void");
    EXPECT_EQ(opcodes_of("(def (f int) ((x int)) (if (and (lt x 1) (not x)) 1 2))"), "branch branch return return");
    EXPECT_EQ(opcodes_of("(def (f void) ((n int)) (for (i 0 9) (if n (break))))"),
              "move jump branch add branch return_void");
    EXPECT_EQ(opcodes_of("(struct S (a int) (b array 4 int)) (def (f int) ((s ptr S)) (at s.b 2))"), "load return");
    EXPECT_EQ(opcodes_of("(def (f void) ((x int)) (switch x ((0 1 2 4) (debug))))"),
              "jump_table breakpoint return_void");
}

TEST(Lowering, ReadsASliceFromItsSlots) {
    EXPECT_EQ(opcodes_of("(def (f int) ((s slice int) (i int)) (+ (at s i) (len s)))"),
              "object_address store store check_bounds element load add return");
}

TEST(Lowering, NamesVariablesAndTheirScopes) {
    const Function function = function_named("(def (f int) ((n byte)) (do (var inner 1) (debug)) (debug) 0)", "f");
    ASSERT_EQ(function.variables.size(), 2U);
    EXPECT_EQ(function.variables[0].name.text, "n");
    EXPECT_NE(function.variables[0].name.debug_type, kNone);
    EXPECT_EQ(function.variables[1].name.text, "inner");
    EXPECT_EQ(function.variables[1].name.scope_begin, 1U);
    EXPECT_EQ(function.variables[1].name.scope_end, 2U);
    EXPECT_EQ(function_named("(def (outer void) () (def (f void) () 1))", "f").symbol, "outer.f");
    EXPECT_EQ(function_named("(def (main int) () 1) (main)", "top_level").code.size(), 2U);
}

TEST(Lowering, KeepsOnlyTheLibraryThatIsUsed) {
    const Result<Module> module = compile("(import std.number) (import std.bytes) 0");
    ASSERT_TRUE(module);
    EXPECT_EQ(module->functions.size(), 1U);
    EXPECT_TRUE(module->globals.empty());
    EXPECT_EQ(module->flush_hook, kNone);
}

TEST(Lowering, GivesTheSameModuleOnAnyNumberOfThreads) {
    std::string text = "(import std.io) (struct P (x int) (y float)) (const T (table P (P 1 2.0)))\n";
    for (int index = 0; index < 1500; ++index) {
        append_all(text, "(var v", index, " 0) (def (f", index, " P) ((p P)) (def (g void) () (set v", index, " p.x))",
                   "(for (i 0 ", index, ") (g) (println \"n", index, "\" (peek (ref v", index / 2, ")))) (at T 0))\n");
    }
    const auto compiled_on = [&](unsigned threads) {
        const Result<Module> module =
            compile_source("main.tn", text, {.library_module = standard_library_module, .threads = threads});
        return module ? print_module(*module) : "";
    };
    const std::string alone = compiled_on(1);
    EXPECT_GT(alone.size(), text.size());
    EXPECT_TRUE(alone == compiled_on(2));
    EXPECT_EQ(complaints(text + "(break)" + repeated("(do (def (h int) () 1))", 500)),
              "1502:1 'break' is not inside a loop");
}

// A body's syntax is freed before it is lowered, and the next body is read into the same memory.
TEST(Lowering, StringsOutlastTheSyntaxOfLargeFunctions) {
    constexpr int kStrings = 40'000;
    std::string text;
    std::vector<std::string> expected;
    for (int index = 0; index < kStrings; ++index) {
        if (index % (kStrings / 4) == 0)
            append_all(text, index == 0 ? "" : ")", "(def (f", index, " void) () (var s \"\\t\")");
        append_all(text, "(set s \"\\t", index, "\")\n");
        expected.push_back(concat("\t", index));
    }
    expected.emplace_back("\t");
    std::ranges::sort(expected);
    for (const unsigned threads : {1U, 2U}) {
        Result<Module> module = compile_source("main.tn", text + ") 0", {.threads = threads});
        ASSERT_TRUE(module);
        std::ranges::sort(module->strings);
        EXPECT_TRUE(module->strings == expected) << threads;
    }
}

TEST(Library, HasNoErrorsInFunctionsThatNothingUses) {
    std::string imports;
    DIR* folder = opendir(TENON_SOURCE_DIR "/runtime/std");
    ASSERT_NE(folder, nullptr);
    while (const dirent* entry = readdir(folder)) {
        const std::string_view name = entry->d_name;
        if (name.ends_with(".tn")) append_all(imports, "(import std.", name.substr(0, name.size() - 3), ")");
    }
    closedir(folder);
    EXPECT_EQ(complaints(imports, {}, true), "");
    EXPECT_GT(compile(imports, {}, true)->functions.size(), 50U);
}

}  // namespace
}  // namespace tenon::frontend
