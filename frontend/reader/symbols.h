// Interned names. Each file has one `Symbol` for each distinct name in it, and the checker keeps what the name means at
// the moment right there, so looking a name up costs one load.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "frontend/reader/keywords.h"
#include "frontend/support/arena.h"

namespace tenon::frontend {

struct VariableBinding;
struct FunctionBinding;
struct TypeBinding;
struct ImportedNames;

struct Symbol {
    std::string_view text;
    Keyword keyword = Keyword::None;
    bool names_a_function = false;  ///< Some `def` that the checker has come to has this name.

    // The innermost declaration in each namespace; each links to the one that it shadows.
    VariableBinding* variable = nullptr;
    FunctionBinding* function = nullptr;
    TypeBinding* type = nullptr;

    const ImportedNames* imported = nullptr;  ///< Worked out when first needed.
    Symbol* stem = nullptr;                   ///< Likewise: `a.b` for `a.b.c`.
};

class SymbolTable {
public:
    SymbolTable();

    static constexpr uint32_t kEmptyHash = 0x811c9dc5;
    static constexpr uint32_t extend_hash(uint32_t hash, char byte) {
        return (hash ^ static_cast<uint8_t>(byte)) * 0x01000193;
    }

    /// The text must outlive the table. The reader works out the hash while it looks for the name's end.
    Symbol* intern(std::string_view text, uint32_t hash) {
        Bucket& bucket = buckets_[bucket_of(text, hash)];
        return bucket.symbol != nullptr ? bucket.symbol : insert(bucket, text, hash);
    }
    Symbol* intern(std::string_view text) { return intern(text, hash_of(text)); }
    Symbol* find(std::string_view text) const { return buckets_[bucket_of(text, hash_of(text))].symbol; }

    /// In order of first appearance.
    const std::vector<Symbol*>& all() const { return symbols_; }

private:
    struct Bucket {
        uint32_t hash = 0;
        Symbol* symbol = nullptr;
    };

    static uint32_t hash_of(std::string_view text);
    static size_t first_probe(uint32_t hash) { return (hash * uint64_t{0x9e3779b97f4a7c15}) >> 32; }

    /// Names are short, so a loop beats a call of `memcmp`.
    static bool same_text(std::string_view left, std::string_view right) {
        if (left.size() != right.size()) return false;
        for (size_t index = 0; index < left.size(); ++index) {
            if (left[index] != right[index]) return false;
        }
        return true;
    }

    size_t bucket_of(std::string_view text, uint32_t hash) const {
        const size_t mask = buckets_.size() - 1;
        for (size_t probe = first_probe(hash);; ++probe) {
            const Bucket& bucket = buckets_[probe & mask];
            if (bucket.symbol == nullptr) return probe & mask;
            if (bucket.hash == hash && same_text(bucket.symbol->text, text)) return probe & mask;
        }
    }

    Symbol* insert(Bucket& bucket, std::string_view text, uint32_t hash);
    void grow();

    Arena arena_;
    std::vector<Bucket> buckets_;
    std::vector<Symbol*> symbols_;
};

}  // namespace tenon::frontend
