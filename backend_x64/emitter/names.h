// What things are called in symbol tables and in listings.
//
// A label in a listing has a prefix such as `fn.`, because in Intel syntax the assembler would take a function named
// `rax` or `and` for something else. It holds only letters, digits and `_.$`, whatever the source called the thing.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "backend_x64/emitter/function_code.h"

namespace tenon::x64 {

/// The name of a function, a global or a part of the run-time support in an ELF symbol table.
std::string_view linker_name(const Module& module, Symbol symbol);

/// For any symbol but a literal or a jump table.
std::string symbol_label(const Module& module, Symbol symbol);
std::string literal_label(const Literal& literal);

// `owner` is the function or routine that they are numbered within.
std::string code_label(Symbol owner, uint32_t label);
std::string jump_table_label(Symbol owner, uint32_t table);
std::string trap_site_label(Symbol owner, uint32_t site);

/// Any bytes as a string for the GNU assembler, with its quotes.
std::string assembler_string(std::string_view bytes);
std::string hexadecimal(uint64_t value, unsigned min_digits = 1);

}  // namespace tenon::x64
