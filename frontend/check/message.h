// The pieces of an error message. They are joined only when the error is reported, which keeps strings out of the stack
// frames of the checker's recursive functions.
#pragma once

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "frontend/check/types.h"
#include "frontend/reader/syntax.h"

namespace tenon::frontend {

class Piece {
public:
    Piece(const char* text) : Piece(std::string_view(text)) {}
    Piece(const std::string& text) : Piece(std::string_view(text)) {}
    Piece(std::string_view text) : kind_(Kind::Text), pointer_(text.data()), number_(text.size()) {}
    template <std::integral Integer>
    Piece(Integer number) : kind_(std::is_signed_v<Integer> ? Kind::Signed : Kind::Unsigned), number_(number) {}
    Piece(TypeRef type) : kind_(Kind::Type), pointer_(type) {}
    /// Shown between quotes.
    Piece(const Symbol* name) : kind_(Kind::Name), pointer_(name) {}
    /// Shown as what it is: "a list", "the name 'x'".
    Piece(const Node& node) : kind_(Kind::Node), pointer_(&node) {}

    void append_to(std::string& text) const;

private:
    enum class Kind : uint8_t { Text, Signed, Unsigned, Type, Name, Node };

    Kind kind_;
    const void* pointer_ = nullptr;
    uint64_t number_ = 0;
};

using Message = std::initializer_list<Piece>;

std::string text_of(Message message);

}  // namespace tenon::frontend
