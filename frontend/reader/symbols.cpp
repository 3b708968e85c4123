// An open-addressing hash table that starts out holding the keywords.
#include "frontend/reader/symbols.h"

#include <array>
#include <utility>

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

constexpr size_t kFirstBucketCount = 512;

}  // namespace

std::string_view spelling_of(Keyword word) { return kSpellings[static_cast<unsigned>(word)]; }

SymbolTable::SymbolTable() : buckets_(kFirstBucketCount) {
    symbols_.reserve(kFirstBucketCount / 2);
    for (unsigned word = 1; word < kKeywordCount; ++word)
        intern(kSpellings[word])->keyword = static_cast<Keyword>(word);
}

uint32_t SymbolTable::hash_of(std::string_view text) {
    uint32_t hash = kEmptyHash;
    for (const char byte : text) hash = extend_hash(hash, byte);
    return hash;
}

Symbol* SymbolTable::insert(Bucket& bucket, std::string_view text, uint32_t hash) {
    Symbol* symbol = arena_.make(Symbol{text});
    bucket = {hash, symbol};
    symbols_.push_back(symbol);
    if (symbols_.size() * 2 > buckets_.size()) grow();
    return symbol;
}

void SymbolTable::grow() {
    const std::vector<Bucket> old = std::exchange(buckets_, std::vector<Bucket>(buckets_.size() * 2));
    for (const Bucket& bucket : old) {
        if (bucket.symbol != nullptr) buckets_[bucket_of(bucket.symbol->text, bucket.hash)] = bucket;
    }
}

}  // namespace tenon::frontend
