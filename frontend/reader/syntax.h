// What the reader makes of text: S-expressions. The items of a list lie side by side in an arena.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "frontend/reader/symbols.h"
#include "vm_ir/type.h"

namespace tenon::frontend {

struct Node;
using Nodes = std::span<const Node>;

struct Node {
    enum class Kind : uint8_t {
        List,
        Name,
        Integer,
        Float,
        String,
        Unread,   ///< The body of a top-level function, still as text. See reader.h.
        Invalid,  ///< Its error has been reported.
    };

    Kind kind = Kind::Invalid;
    Type suffix = Type::Void;            ///< Of an integer; void if it has none.
    bool exceeds_int = false;            ///< An integer without a suffix that only u64 can hold.
    mutable bool is_known_form = false;  ///< The checker has found that this list is not a call.
    uint32_t size = 0;                   ///< The items of a list, or the bytes of a text.
    uint32_t line = 0;
    uint32_t column = 0;
    union {
        uint64_t bits = 0;
        const Node* first_item;
        const char* first_byte;
        Symbol* symbol;
    };

    bool is_list() const { return kind == Kind::List; }
    bool is_name() const { return kind == Kind::Name; }
    bool is_name(std::string_view spelling) const { return is_name() && symbol->text == spelling; }
    Keyword keyword() const { return is_name() ? symbol->keyword : Keyword::None; }
    /// The keyword that a list starts with.
    Keyword head() const { return is_list() && size > 0 ? first_item->keyword() : Keyword::None; }

    Nodes items() const { return {first_item, size}; }
    Nodes operands() const { return {first_item + 1, size - 1}; }
    const Node& operator[](size_t index) const { return first_item[index]; }
    std::string_view text() const { return {first_byte, size}; }
};

}  // namespace tenon::frontend
