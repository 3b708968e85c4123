// Joins strings and integers into a message. It keeps a formatting library out of the libraries' dependencies.
#pragma once

#include <concepts>
#include <string>
#include <string_view>

namespace tenon {

inline void append_piece(std::string& text, std::string_view piece) { text += piece; }
inline void append_piece(std::string& text, char piece) { text += piece; }
template <std::integral Integer>
void append_piece(std::string& text, Integer piece) {
    text += std::to_string(piece);
}

template <typename... Pieces>
void append_all(std::string& text, const Pieces&... pieces) {
    (append_piece(text, pieces), ...);
}

template <typename... Pieces>
std::string concat(const Pieces&... pieces) {
    std::string text;
    append_all(text, pieces...);
    return text;
}

}  // namespace tenon
