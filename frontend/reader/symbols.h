// Interned names. Each file has one `Symbol` for each distinct name in it, and the checker keeps what the name means at
// the moment right there, so looking a name up costs one load.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "frontend/reader/keywords.h"
#include "frontend/support/arena.h"
#include "vm_ir/support/index_table.h"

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
        Symbol* known = find(text, key);
        return known != nullptr ? known : add(text, key);
    }
    Symbol* find(std::string_view text) const { return find(text, key_of(text)); }

    /// In order of first appearance.
    const std::vector<Symbol*>& all() const { return symbols_; }

private:
    static Key key_of(std::string_view text);

    /// A file with very many names has numbered ones. With the last character lowest, the table keeps each run of ten
    /// side by side.
    static uint64_t hash_of(std::string_view text, Key key) {
        constexpr uint64_t kMultiplier = 0x9e3779b97f4a7c15;
        const uint64_t bytes = text.size() <= sizeof key.first ? key.first : (key.first * kMultiplier) ^ key.second;
        return std::rotr(bytes, 8 * (static_cast<int>(text.size() % 8) - 1));
    }

    Symbol* find(std::string_view text, Key key) const {
        const std::optional<uint32_t> found = indices_.find(hash_of(text, key), [&](uint32_t index) {
            return keys_[index].first == key.first && keys_[index].second == key.second &&
                   (text.size() <= kLongestShortName || symbols_[index]->text == text);
        });
        return found ? symbols_[*found] : nullptr;
    }
    Symbol* add(std::string_view text, Key key);

    Arena arena_;
    IndexTable indices_;
    std::vector<Key> keys_;
    std::vector<Symbol*> symbols_;
};

}  // namespace tenon::frontend
