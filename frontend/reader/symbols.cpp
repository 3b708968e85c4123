// The table starts out holding the keywords.
#include "frontend/reader/symbols.h"

#include <array>

#include "frontend/reader/scan.h"

namespace tenon::frontend {
namespace {

// In the order of `Keyword`.
// clang-format off
constexpr auto kSpellings = std::to_array<std::string_view>({
    "",
    "+", "-", "*", "/", "%", "eq", "ne", "lt", "le", "gt", "ge", "and", "or", "not", "do", "then", "else", "var", "set",
    "if", "?", "loop", "break", "continue", "def", "call", "return", "ptr", "ref", "peek", "poke", "cast", "syscall",
    "debug",
    "const", "struct", "type", "import", "private", "export", "extern", "builtin", "for", "while", "cond", "switch",
    "defer", "sizeof", "array", "zero", "table", "fn", ".",
    "band", "bor", "bxor", "bnot", "shl", "shr", "rotl", "rotr", "popcount", "clz", "ctz", "sqrt", "floor", "ceil",
    "abs", "min", "max", "slice", "len", "data", "at", "assert", "invoke", "print", "println", "eprint", "eprintln",
    "void", "int", "byte", "i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64", "float",
});
// clang-format on
static_assert(kSpellings.size() == kKeywordCount);

constexpr size_t kUsualCount = 256;

}  // namespace

std::string_view spelling_of(Keyword word) { return kSpellings[static_cast<unsigned>(word)]; }

SymbolTable::SymbolTable() : indices_(kUsualCount) {
    keys_.reserve(kUsualCount);
    symbols_.reserve(kUsualCount);
    for (unsigned word = 1; word < kKeywordCount; ++word)
        intern(kSpellings[word])->keyword = static_cast<Keyword>(word);
}

SymbolTable::Key SymbolTable::key_of(std::string_view text) {
    std::array<char, 2 * sizeof(uint64_t)> bytes{};
    text.copy(bytes.data(), bytes.size());
    Key key{eight_bytes_at(bytes.data()), eight_bytes_at(bytes.data() + sizeof(uint64_t))};
    if (text.size() > kLongestShortName) key.second = std::hash<std::string_view>()(text) | uint64_t{0xff} << 56;
    return key;
}

Symbol* SymbolTable::add(std::string_view text, Key key) {
    indices_.find_or_add(hash_of(text, key), indices_.size(), [](uint32_t) { return false; });
    keys_.push_back(key);
    return symbols_.emplace_back(arena_.make(Symbol{text}));
}

}  // namespace tenon::frontend
