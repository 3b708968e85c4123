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
    /// A name of up to 15 bytes is its own key, padded with zeroes, so finding it never looks at text. A longer one has
    /// its first eight bytes, and a hash of the rest with the top byte set.
    struct Key {
        uint64_t first = 0;
        uint64_t second = 0;
    };
    static constexpr size_t kLongestShortName = 15;

    SymbolTable();

    /// The text must outlive the table.
    Symbol* intern(std::string_view text) { return intern(text, key_of(text)); }
    Symbol* intern(std::string_view text, Key key) {
        Bucket& bucket = buckets_[bucket_of(text, key)];
        return bucket.symbol != nullptr ? bucket.symbol : insert(bucket, text, key);
    }
    Symbol* find(std::string_view text) const { return buckets_[bucket_of(text, key_of(text))].symbol; }

    /// In order of first appearance.
    const std::vector<Symbol*>& all() const { return symbols_; }

private:
    struct Bucket {
        Key key;
        Symbol* symbol = nullptr;
    };

    static Key key_of(std::string_view text);

    size_t first_probe(Key key) const {
        constexpr uint64_t kMultiplier = 0x9e3779b97f4a7c15;
        const uint64_t mixed = key.first * kMultiplier + key.second;
        return ((mixed ^ (mixed >> 32)) * kMultiplier) >> 32;
    }

    size_t bucket_of(std::string_view text, Key key) const {
        for (size_t probe = first_probe(key);; ++probe) {
            const Bucket& bucket = buckets_[probe & mask_];
            const bool same_key = bucket.key.first == key.first && bucket.key.second == key.second;
            if (bucket.symbol == nullptr ||
                (same_key && (text.size() <= kLongestShortName || bucket.symbol->text == text))) {
                return probe & mask_;
            }
        }
    }

    Symbol* insert(Bucket& bucket, std::string_view text, Key key);
    void grow();

    Arena arena_;
    std::vector<Bucket> buckets_;
    size_t mask_;
    std::vector<Symbol*> symbols_;
};

}  // namespace tenon::frontend
