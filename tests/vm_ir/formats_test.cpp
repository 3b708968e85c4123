// Input decoding, diagnostics, and the text and binary forms of the IR, below the level of the command.
#include <gtest/gtest.h>

#include <string>
#include <utility>

#include "vm_ir/bytecode.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text/syntax.h"
#include "vm_ir/text_format.h"

namespace tenon {
namespace {

using namespace std::string_literals;

testing::AssertionResult mentions(const Diagnostics& errors, const std::string& text) {
    const std::string rendered = render(errors);
    if (rendered.find(text) != std::string::npos) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "expected " << text << " in: " << rendered;
}

std::string stored(const char* name) {
    const Result<std::string> bytes = read_file(concat(TENON_SOURCE_DIR "/tests/vm_ir/stored/", name));
    return bytes ? *bytes : throw std::runtime_error(render(bytes.errors()));
}

TEST(SourceText, DecodesToUtf8WithPlainLineEnds) {
    for (const std::string& bytes :
         {"é\n\n😀"s, "\xef\xbb\xbfé\r\n\r\n😀"s, "é\r\r😀"s, "é\r\r\n😀"s, "\xff\xfe\xe9\0\r\0\n\0\n\0\x3d\xd8\0\xde"s,
          "\xfe\xff\0\xe9\0\n\0\n\xd8\x3d\xde\0"s}) {
        const Result<std::string> text = decode_text("f", bytes);
        ASSERT_TRUE(text);
        EXPECT_EQ(*text, "é\n\n😀");
    }
}

TEST(SourceText, NamesWhyInputCannotBeRead) {
    EXPECT_TRUE(mentions(decode_text("f", "\177ELF\2\1\1\0\0"s).errors(), "binary file"));
    EXPECT_TRUE(mentions(decode_text("f", "a\0b\0c\0"s).errors(), "UTF-16 without a byte-order mark"));
    EXPECT_TRUE(mentions(decode_text("f", "\xff\xfe\0\0a\0\0\0"s).errors(), "UTF-32"));
    EXPECT_TRUE(mentions(decode_text("f", "\xff\xfe!").errors(), "ends inside a character"));
    EXPECT_TRUE(mentions(decode_text("f", "\xff\xfe\x3d\xd8").errors(), "half a surrogate pair"));
    EXPECT_TRUE(mentions(read_file(TENON_SOURCE_DIR "/missing").errors(), "no such file"));
    EXPECT_TRUE(mentions(read_file(TENON_SOURCE_DIR).errors(), "folder"));
}

TEST(SourceText, EscapesWhatIsUnsafeToShow) {
    EXPECT_EQ(escape_controls("a\n\t\033[0m\x7f é\\"), R"(a\n\t\x1b[0m\x7f é\)");
    EXPECT_EQ(escape_controls("\xe9 \xc0\x80 \xed\xa0\x80 \xc2\x9b \xe2\x80\xa8"),
              R"(\xe9 \xc0\x80 \xed\xa0\x80 \u009b \u2028)");
    EXPECT_EQ(quote("\"\\\0"s), R"("\"\\\x00")");
}

TEST(SourceText, CountsColumnsInCharacters) {
    const LineIndex lines("ab\né😀x\n");
    EXPECT_EQ(lines.position_of(9), (SourcePosition{0, 2, 3}));
    EXPECT_EQ(lines.position_of(11), (SourcePosition{0, 3, 1}));
    EXPECT_EQ(lines.line(2), "é😀x");
    EXPECT_EQ(lines.line(4), "");
}

TEST(Diagnostic, PutsTheCaretUnderItsCharacter) {
    const auto shown = [](const std::string& line, uint32_t column) {
        return render(diagnostic_at({"f", "first\n" + line + "\nlast"}, {0, 2, column}, "no"));
    };
    EXPECT_EQ(shown("a\tb", 3), "f:2:3: error: no\na   b\n    ^\n");
    EXPECT_EQ(shown("é漢\033x", 4), "f:2:4: error: no\né漢\\x1bx\n       ^\n");
    EXPECT_EQ(shown("ab", 3), "f:2:3: error: no\nab\n  ^\n");
    EXPECT_EQ(shown(std::string(500, 'a') + 'X' + std::string(500, 'b'), 501),
              concat("f:2:501: error: no\n...", std::string(60, 'a'), 'X', std::string(59, 'b'), "...\n",
                     std::string(63, ' '), "^\n"));
    EXPECT_EQ(render(file_error("a\nb", "c\033")), "a\\nb: error: c\\x1b\n");
}

TEST(TextFormat, FloatsKeepTheirBits) {
    const std::pair<const char*, uint64_t> floats[] = {
        {"0.0", 0},
        {"-0.0", 0x8000000000000000},
        {"0.1", 0x3fb999999999999a},
        {"5e-324", 1},
        {"1.7976931348623157e+308", 0x7fefffffffffffff},
        {"-inf", 0xfff0000000000000},
        {"+nan", 0x7ff8000000000000},
        {"-nan.1", 0xfff0000000000001},
    };
    for (const auto& [spelling, bits] : floats) {
        EXPECT_EQ(text::spell_float(bits), spelling);
        EXPECT_EQ(text::parse_number(spelling), (Constant{Constant::Kind::Float, bits}));
    }
}

TEST(TextFormat, ErrorsSayWhereAndWhy) {
    const std::pair<const char*, const char*> bodies[] = {
        {"mov.i64 %0, 1", "2:1: error: unknown instruction 'mov'"},
        {"move.int %0, 1", "2:6: error: expected a type such as .i64, but found 'int'"},
        {"move.i64 %0 1", "2:13: error: expected ',', but found '1'; the form is move.TYPE RESULT, VALUE"},
        {"move.i64 1, 1", "2:10: error: expected a slot"},
        {"move.i64 x, 1", "2:10: error: unknown variable 'x'"},
        {"move.i64 %0, 18446744073709551616", "2:14: error: '18446744073709551616' is not a number, or does not fit"},
        {"move.i64 %0, −1", "2:14: error: − is a Unicode minus"},
        {"move.ptr %0, “a”", "2:14: error: “ is a typographic quote"},
        {"move.ptr %0, \"\xe9\"", "2:15: error: the byte 0xe9 is not UTF-8"},
        {"move.ptr %0, \"a", "2:14: error: this string is never closed"},
        {R"(move.ptr %0, "\x4")", "2:15: error: unknown escape"},
        {"load.i64 %0, 0, 0x80000000", "2:17: error: expected a number that fits in i32"},
        {"load.i64 %0, 0, 0xffffffffffffffff", "2:17: error: expected a number that fits in i32"},
        {"call %0, @f", "2:10: error: unknown symbol @f"},
        {"jump away", "2:6: error: unknown label 'away'"},
        {"a: a:", "2:4: error: label 'a' is defined twice"},
        {"var x: i64\nvar x: u8", "3:5: error: variable 'x' is defined twice"},
        {"load_outer.i64 %0, 1, x", "2:20: error: there is no level 1"},
        {"return_void at 1:1", "2:16: error: this position is in file 0, which no 'file' line declares"},
        {"}\nglobal @main size 1 {", "3:8: error: the symbol @main is defined twice"},
        {"}\nglobal @g size 1 {\nu8 256", "4:4: error: '256' is not a value of type u8"},
        {"function @f() {", "2:1: error: expected '}'"},
    };
    for (const auto& [body, error] : bodies) {
        EXPECT_TRUE(mentions(parse_module("f", concat("function @main() {\n", body, "\n}")).errors(), error));
    }
    EXPECT_TRUE(mentions(parse_module("f", "function @main() {\n").errors(), "1:18: error: this '{' is never closed"));
    EXPECT_TRUE(mentions(parse_module("f", "").errors(), "there is no function @main"));
}

TEST(TextFormat, AnyNameOrSourceLineSurvives) {
    std::string every_byte;
    for (int byte = 1; byte < 256; ++byte) every_byte += static_cast<char>(byte);
    for (const std::string& name : {every_byte, "_"s, "x.1"s, ".1"s, "-"s, "a b"s, "é?"s, "7"s, "#0"s, "a;b"s, "at"s}) {
        Result<Module> module = parse_module("f", "function @main() -> i64 {\nvar x: ptr\nmove.ptr x, \"s\"\n}");
        ASSERT_TRUE(module);
        Function& function = module->functions[0];
        function.symbol = function.name = function.variables[0].name.text = module->strings[0] = name;
        module->files[0] = {name, concat("\n\n\t", name.substr(name.find('\n') + 1), " ")};

        const std::string text = print_module(*module);
        const Result<Module> again = parse_module("g", text);
        ASSERT_EQ(render(again.errors()), "") << text;
        EXPECT_EQ(print_module(*again), text);
        EXPECT_EQ(encode_bytecode(*again), encode_bytecode(*module));
    }
}

TEST(StoredFiles, Version1StillReadsAndUsesEveryOpcode) {
    const Result<Module> from_text = parse_module("f", stored("version_1.tir"));
    const Result<Module> from_bytes = decode_bytecode("f", stored("version_1.tbc"));
    ASSERT_TRUE(from_text && from_bytes);
    EXPECT_EQ(print_module(*from_text), stored("version_1.tir"));
    EXPECT_EQ(print_module(*from_bytes), stored("version_1.tir"));
    EXPECT_EQ(encode_bytecode(*from_text), stored("version_1.tbc"));

    uint64_t opcodes = 0;
    for (const Function& function : from_bytes->functions) {
        for (const Instruction& each : function.code) opcodes |= uint64_t{1} << static_cast<unsigned>(each.opcode);
    }
    EXPECT_EQ(opcodes, (uint64_t{2} << static_cast<unsigned>(Opcode::GuardedFree)) - 1);
}

TEST(Bytecode, RefusesEveryTruncationAndEveryDamagedByte) {
    const std::string bytes = stored("version_1.tbc");
    for (size_t offset = 1; offset < bytes.size(); ++offset) {
        ASSERT_TRUE(mentions(decode_bytecode("f", bytes.substr(0, offset)).errors(), "truncated"));
        std::string damaged = bytes;
        damaged[offset] ^= 0x10;
        const char* reason = offset < 8        ? "magic"
                             : offset < 12     ? "newer"
                             : offset / 8 == 2 ? "should follow"
                                               : "checksum";
        ASSERT_TRUE(mentions(decode_bytecode("f", damaged).errors(), reason));
    }
    EXPECT_TRUE(mentions(decode_bytecode("f", bytes + '\0').errors(), "damaged"));
    EXPECT_TRUE(mentions(decode_bytecode("f", "").errors(), "empty"));
}

TEST(Bytecode, DoesNotTrustABodyWithARightChecksum) {
    const std::string body = stored("version_1.tbc").substr(kBytecodeHeaderBytes);
    const auto errors_for = [](const std::string& bytes) {
        return decode_bytecode("f", add_bytecode_header(bytes)).errors();
    };
    for (size_t size = 0; size < body.size(); size += 7)
        ASSERT_TRUE(mentions(errors_for(body.substr(0, size)), "malformed"));
    EXPECT_TRUE(mentions(errors_for(body + '\0'), "left over"));
    EXPECT_TRUE(mentions(errors_for("\xff\xff\xff\xff\x0f"), "longer than the rest"));
    EXPECT_TRUE(mentions(errors_for(std::string(11, '\xff')), "too large"));
}

}  // namespace
}  // namespace tenon
