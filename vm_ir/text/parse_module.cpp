// Reads the top level of IR text in two passes. The first only numbers the symbols and the debug types, so that the
// second can meet a use before its definition.
#include <utility>

#include "vm_ir/source_text.h"
#include "vm_ir/text/parser.h"
#include "vm_ir/text/syntax.h"
#include "vm_ir/text_format.h"

namespace tenon {
namespace text {

void Names::define(const Scanner& scanner, std::string_view name, uint32_t value) {
    if (!values_.emplace(name, value).second)
        scanner.fail_at(name, concat(kind_, ' ', shown(name), " is defined twice"));
}

uint32_t Names::use(Scanner& scanner) const {
    if (scanner.peek_word().empty()) scanner.fail_expecting(concat("a ", kind_));
    const std::string_view name = scanner.word(kind_);
    const auto entry = values_.find(name);
    if (entry == values_.end()) scanner.fail_at(name, concat("unknown ", kind_, ' ', shown(name)));
    return entry->second;
}

namespace {

Constant use_symbol(Parser& parser) {
    const size_t start = parser.scanner.offset();
    const std::string symbol = parser.scanner.symbol();
    const auto entry = parser.symbols.find(symbol);
    if (entry == parser.symbols.end()) throw SyntaxError{start, "unknown symbol " + abbreviate(spell_symbol(symbol))};
    return entry->second;
}

Constant read_number(Scanner& scanner, std::string_view what) {
    const bool is_numeric = scanner.at_digit() || scanner.peek() == '-' || scanner.peek() == '+';
    if (!is_numeric) scanner.fail_expecting(what);
    const std::string_view word = scanner.word(what);
    const std::optional<Constant> number = parse_number(word);
    if (!number) scanner.fail_at(word, shown(word) + " is not a number, or does not fit in 64 bits");
    return *number;
}

}  // namespace

Operand Parser::constant() {
    switch (scanner.peek()) {
    case '"': return builder.string(scanner.string());
    case '@': return builder.constant(use_symbol(*this));
    case '#': return Operand::constant(pool.use(scanner));
    default: return builder.constant(read_number(scanner, "a value"));
    }
}

FunctionId Parser::function() {
    const size_t start = scanner.offset();
    const Constant symbol = use_symbol(*this);
    if (symbol.kind != Constant::Kind::Function) throw SyntaxError{start, "expected a function, but this is a global"};
    return static_cast<FunctionId>(symbol.bits);
}

SourcePosition Parser::position() {
    if (scanner.accept("none")) return {};
    const size_t start = scanner.offset();
    SourcePosition found{0, scanner.number(), 0};
    scanner.expect(':');
    found.column = scanner.number();
    if (scanner.accept(':')) found = {found.line, found.column, scanner.number()};
    if (found.file >= builder.module().files.size()) {
        throw SyntaxError{start, concat("this position is in file ", found.file, ", which no 'file' line declares")};
    }
    return found;
}

SourcePosition Parser::own_position() { return scanner.position(static_cast<uint32_t>(builder.module().files.size())); }

bool Parser::find_statement_in_block(size_t opening) {
    scanner.end_line();
    if (!scanner.find_statement()) throw SyntaxError{opening, "this '{' is never closed"};
    return !scanner.accept('}');
}

namespace {

std::optional<Linkage> accept_function_keywords(Scanner& scanner) {
    if (scanner.accept("function")) return Linkage::Internal;
    const Linkage linkage = scanner.accept("export")   ? Linkage::Export
                            : scanner.accept("extern") ? Linkage::Extern
                                                       : Linkage::Internal;
    if (linkage == Linkage::Internal || scanner.peek() == ':') return std::nullopt;
    scanner.expect("function");
    return linkage;
}

void number_definitions(Parser& parser) {
    uint32_t functions = 0;
    uint32_t globals = 0;
    uint32_t types = 0;
    for (Scanner scanner = parser.scanner; scanner.find_statement(); scanner.rest_of_line()) {
        // The keywords are not reserved, so one that a colon follows is a label.
        const bool is_function = accept_function_keywords(scanner).has_value();
        if (is_function || scanner.accept("global")) {
            if (scanner.peek() == ':') continue;
            const size_t start = scanner.offset();
            const std::string symbol = scanner.symbol();
            const Constant address = is_function ? Constant{Constant::Kind::Function, functions++}
                                                 : Constant{Constant::Kind::Global, globals++};
            if (!parser.symbols.emplace(symbol, address).second) {
                throw SyntaxError{start, concat("the symbol ", abbreviate(spell_symbol(symbol)), " is defined twice")};
            }
        } else if (scanner.accept("type") && scanner.peek() != ':') {
            parser.debug_types.define(scanner, scanner.word("a name for the type"), types++);
        }
    }
}

void parse_file(Parser& parser) {
    Scanner& scanner = parser.scanner;
    const Module& module = parser.builder.module();
    const size_t start = scanner.offset();
    if (!module.functions.empty()) throw SyntaxError{start, "files must be declared before the first function"};
    if (scanner.number() != module.files.size()) {
        throw SyntaxError{start, concat("files are numbered in order, so this must be file ", module.files.size())};
    }
    scanner.expect('=');
    parser.builder.add_file({scanner.string(), {}});
}

void parse_pool_entry(Parser& parser) {
    if (parser.scanner.peek() != '#') parser.scanner.fail_expecting("a name that starts with '#'");
    const std::string_view name = parser.scanner.word("a name");
    parser.scanner.expect('=');
    parser.pool.define(parser.scanner, name, parser.constant().constant_index());
}

void parse_struct(Parser& parser, DebugType& type) {
    Scanner& scanner = parser.scanner;
    type.name = scanner.string();
    scanner.expect("size");
    type.size = scanner.unsigned_number(UINT64_MAX);
    const size_t opening = scanner.offset();
    scanner.expect('{');
    while (parser.find_statement_in_block(opening)) {
        scanner.expect("field");
        DebugType::Field field{scanner.string(), parser.debug_types.use(scanner)};
        scanner.expect("offset");
        field.offset = scanner.number();
        type.fields.push_back(std::move(field));
    }
}

void parse_debug_type(Parser& parser) {
    Scanner& scanner = parser.scanner;
    scanner.word("a name for the type");
    scanner.expect('=');
    DebugType type;
    if (scanner.accept("scalar")) {
        type.name = scanner.string();
        type.scalar = scanner.type();
    } else if (scanner.accept("pointer")) {
        type.kind = DebugType::Kind::Pointer;
        if (!scanner.at_line_end()) type.element = parser.debug_types.use(scanner);
    } else if (scanner.accept("array")) {
        type.kind = DebugType::Kind::Array;
        type.size = scanner.unsigned_number(UINT64_MAX);
        type.element = parser.debug_types.use(scanner);
    } else if (scanner.accept("struct")) {
        type.kind = DebugType::Kind::Struct;
        parse_struct(parser, type);
    } else {
        scanner.fail_expecting("'scalar', 'pointer', 'array' or 'struct'");
    }
    parser.builder.add_debug_type(std::move(type));
}

void append_number(Scanner& scanner, Type type, std::string& bytes) {
    const std::string_view word = scanner.peek_word();
    const Constant number = read_number(scanner, "a number");
    if ((number.kind == Constant::Kind::Float) != (type == Type::F64) || !is_canonical(type, number.bits)) {
        scanner.fail_at(word, concat(shown(word), " is not a value of type ", name_of(type)));
    }
    for (unsigned index = 0; index < size_of(type); ++index) bytes += static_cast<char>(number.bits >> (index * 8));
}

void parse_data(Parser& parser, Global& global) {
    Scanner& scanner = parser.scanner;
    if (scanner.accept("bytes")) {
        global.initial_bytes += scanner.string();
    } else if (scanner.accept("pointer")) {
        const uint32_t offset = scanner.number();
        scanner.expect('=');
        global.pointers.push_back({offset, parser.constant().constant_index()});
    } else if (type_named(scanner.peek_word()).value_or(Type::Void) != Type::Void) {
        const Type type = scanner.type();
        do {
            append_number(scanner, type, global.initial_bytes);
        } while (scanner.accept(','));
    } else {
        scanner.fail_expecting("'bytes', 'pointer', a type and numbers, or '}'");
    }
}

void parse_global(Parser& parser) {
    Scanner& scanner = parser.scanner;
    Global global{scanner.symbol()};
    global.name = implied_name(global.symbol);
    scanner.expect("size");
    global.size = scanner.number();
    while (!scanner.at_line_end() && scanner.peek() != '{') {
        if (scanner.accept("align")) {
            global.alignment = scanner.number();
        } else if (scanner.accept("read_only")) {
            global.read_only = true;
        } else if (scanner.accept("name")) {
            global.name = scanner.string();
        } else if (scanner.accept("type")) {
            global.debug_type = parser.debug_types.use(scanner);
        } else {
            scanner.fail_expecting("'align', 'read_only', 'name', 'type' or '{'");
        }
    }
    if (const size_t opening = scanner.offset(); scanner.accept('{')) {
        while (parser.find_statement_in_block(opening)) parse_data(parser, global);
    }
    parser.builder.module().globals.push_back(std::move(global));
}

void parse_role(Parser& parser, FunctionId& role, std::string_view keyword) {
    if (role != kNone) throw SyntaxError{parser.scanner.offset(), concat("there is already a line '", keyword, "'")};
    role = parser.function();
}

void parse_statement(Parser& parser) {
    Scanner& scanner = parser.scanner;
    Module& module = parser.builder.module();
    const SourcePosition position = parser.own_position();
    if (const auto linkage = accept_function_keywords(scanner)) return parse_function(parser, *linkage, position);
    if (scanner.accept("constant")) return parse_pool_entry(parser);
    if (scanner.accept("global")) return parse_global(parser);
    if (scanner.accept("type")) return parse_debug_type(parser);
    if (scanner.accept("file")) return parse_file(parser);
    if (scanner.accept("entry")) return parse_role(parser, module.entry, "entry");
    if (scanner.accept("flush_hook")) return parse_role(parser, module.flush_hook, "flush_hook");
    scanner.fail_expecting("'function', 'global', 'constant', 'type', 'file', 'entry' or 'flush_hook'");
}

void parse_statements(Parser& parser) {
    number_definitions(parser);
    for (; parser.scanner.find_statement(); parser.scanner.end_line()) parse_statement(parser);

    Module& module = parser.builder.module();
    restore_lines(std::move(parser.quoted_lines), module.files);
    if (module.entry != kNone) return;
    const auto main = parser.symbols.find("main");
    if (main == parser.symbols.end() || main->second.kind != Constant::Kind::Function) {
        throw SyntaxError{0, "there is no function @main, and no 'entry' line that names another"};
    }
    module.entry = static_cast<FunctionId>(main->second.bits);
}

}  // namespace
}  // namespace text

Result<Module> parse_module(std::string path, std::string bytes) {
    Result<std::string> decoded = decode_text(path, std::move(bytes));
    if (!decoded) return decoded.errors();
    text::Parser parser(*decoded);
    try {
        text::parse_statements(parser);
    } catch (text::SyntaxError& error) {
        const LineIndex lines(*decoded);
        return diagnostic_at(std::move(path), lines, lines.position_of(error.offset), std::move(error.message));
    }
    if (parser.uses_own_file) parser.builder.add_file({std::move(path), std::move(*decoded)});
    return std::move(parser.builder).finish();
}

}  // namespace tenon
