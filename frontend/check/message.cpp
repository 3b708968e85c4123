// See message.h.
#include "frontend/check/message.h"

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {
namespace {

std::string quoted(const Symbol& name) { return concat("'", abbreviate(name.text), "'"); }

std::string described(const Node& node) {
    switch (node.kind) {
    case Node::Kind::List: return node.size == 0 ? "()" : "a list";
    case Node::Kind::Name: return quoted(*node.symbol);
    case Node::Kind::String: return "a string";
    case Node::Kind::Integer:
    case Node::Kind::Float: return "a number";
    default: return "something else";
    }
}

}  // namespace

void Piece::append_to(std::string& text) const {
    switch (kind_) {
    case Kind::Text: text += std::string_view(static_cast<const char*>(pointer_), number_); break;
    case Kind::Signed: append_piece(text, static_cast<int64_t>(number_)); break;
    case Kind::Unsigned: append_piece(text, number_); break;
    case Kind::Type: text += name_of(static_cast<TypeRef>(pointer_)); break;
    case Kind::Name: text += quoted(*static_cast<const Symbol*>(pointer_)); break;
    case Kind::Node: text += described(*static_cast<const Node*>(pointer_)); break;
    }
}

std::string text_of(Message message) {
    std::string text;
    for (const Piece& piece : message) piece.append_to(text);
    return text;
}

}  // namespace tenon::frontend
