// The state that the two halves of the IR parser share: parse_module.cpp reads the top level, and parse_function.cpp
// reads functions. They check syntax and names, and leave every other rule to the verifier.
#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "vm_ir/builder.h"
#include "vm_ir/nesting.h"
#include "vm_ir/quoted_lines.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text/scanner.h"

namespace tenon::text {

/// One kind of name. Keys point into the text.
class Names {
public:
    explicit Names(std::string_view kind) : kind_(kind) {}

    void define(const Scanner& scanner, std::string_view name, uint32_t value);
    /// Reads a name and looks it up.
    uint32_t use(Scanner& scanner) const;

private:
    std::string_view kind_;
    std::unordered_map<std::string_view, uint32_t> values_;
};

struct Parser {
    explicit Parser(std::string_view text) : scanner(text) {}

    /// A number, a string, a symbol's address or an entry of the pool.
    Operand constant();
    FunctionId function();
    /// What follows `at`.
    SourcePosition position();
    /// The place of the next token, in the IR text itself.
    SourcePosition own_position();
    /// Finds the next line of a block that was opened at `opening`. False once the block's `}` has been read.
    bool find_statement_in_block(size_t opening);

    Scanner scanner;
    ModuleBuilder builder;
    std::unordered_map<std::string, Constant> symbols;
    Names pool{"constant"};
    Names debug_types{"debug type"};
    std::vector<Names> variables;  ///< Of each function so far.
    Nesting nesting;
    std::vector<QuotedLine> quoted_lines;
    bool uses_own_file = false;  ///< If so, the IR text becomes the module's last file.
};

/// Reads what follows the word `function`.
void parse_function(Parser& parser, Linkage linkage, SourcePosition position);

}  // namespace tenon::text
