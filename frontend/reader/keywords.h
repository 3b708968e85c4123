// The words that mean something at the head of a list or in a type. None is reserved. They come in groups, which differ
// in how a program's own function of the same name relates to them.
#pragma once

#include <cstdint>
#include <string_view>

namespace tenon::frontend {

// clang-format off
enum class Keyword : uint8_t {
    None,
    // Core forms always mean themselves.
    Add, Subtract, Multiply, Divide, Remainder, Eq, Ne, Lt, Le, Gt, Ge, And, Or, Not, Do, Then, Else, Var, Set, If,
    Question, Loop, Break, Continue, Def, Call, Return, Ptr, Ref, Peek, Poke, Cast, Syscall, Debug,
    // Forms with a syntax of their own. A function wins if the operands make sense as its arguments.
    Const, Struct, Type, Import, Private, Export, Extern, Builtin, For, While, Cond, Switch, Defer, Sizeof, Array, Zero,
    Table, Fn, Dot,
    // Forms whose operands are ordinary expressions. They behave as functions that every other function outranks.
    Band, Bor, Bxor, Bnot, Shl, Shr, Rotl, Rotr, Popcount, Clz, Ctz, Sqrt, Floor, Ceil, Abs, Min, Max, Slice, Len, Data,
    At, Assert, Invoke, Print, Println, Eprint, Eprintln,
    // Words for types.
    Void, Int, Byte, I8, U8, I16, U16, I32, U32, I64, U64, Float,
};
// clang-format on
constexpr unsigned kKeywordCount = static_cast<unsigned>(Keyword::Float) + 1;

constexpr bool is_core_form(Keyword word) { return word >= Keyword::Add && word <= Keyword::Debug; }
constexpr bool is_syntax_form(Keyword word) { return word >= Keyword::Const && word <= Keyword::Dot; }
constexpr bool is_function_like_form(Keyword word) { return word >= Keyword::Band && word <= Keyword::Eprintln; }
constexpr bool is_printing(Keyword word) { return word >= Keyword::Print && word <= Keyword::Eprintln; }
constexpr bool is_type_word(Keyword word) { return word >= Keyword::Void; }

std::string_view spelling_of(Keyword word);

}  // namespace tenon::frontend
