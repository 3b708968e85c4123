// Reads one function of IR text: its head, then declarations, labels and instructions. The opcode table says which
// suffixes and operands an instruction has.
#include <algorithm>
#include <utility>

#include "vm_ir/text/parser.h"
#include "vm_ir/text/syntax.h"
#include "vm_ir/trap.h"
#include "vm_ir/verifier.h"

namespace tenon::text {
namespace {

/// Splits off the text before the first dot.
std::string_view take_part(std::string_view& dotted) {
    const std::string_view part = dotted.substr(0, dotted.find('.'));
    dotted.remove_prefix(std::min(part.size() + 1, dotted.size()));
    return part;
}

std::string_view placeholder_for(OperandInfo operand) {
    switch (operand.role) {
    case Role::Result: return "RESULT";
    case Role::Value: return operand.type == TypeRule::Ptr ? "ADDRESS" : "VALUE";
    case Role::Immediate: return "NUMBER";
    case Role::Label: return "LABEL";
    case Role::Level: return "LEVEL";
    case Role::Object: return "OBJECT";
    case Role::Table: return "TABLE";
    case Role::CallBase: return "%BASE";
    case Role::Function: return "@FUNCTION";
    case Role::Signature: return "(TYPES) -> TYPE";
    case Role::Trap: return "KIND";
    default: return "VARIABLE";
    }
}

bool is_typed(TypeSet types) { return types != type_bit(Type::Void); }

std::string usage_of(const OpcodeInfo& info) {
    std::string usage = concat("the form is ", info.name, info.has(kHasCondition) ? ".CONDITION" : "",
                               is_typed(info.types) ? ".TYPE" : "", is_typed(info.source_types) ? ".SOURCE_TYPE" : "");
    for (unsigned index = 0; index < kMaxOperands && info.operands[index].role != Role::None; ++index) {
        append_all(usage, index == 0 ? " " : ", ", placeholder_for(info.operands[index]));
    }
    return usage;
}

class FunctionParser {
public:
    explicit FunctionParser(Parser& parser)
        : parser_(parser), scanner_(parser.scanner), id_(add_function(parser)), body_(parser.builder, id_) {}

    void parse(Linkage linkage, SourcePosition own_position) {
        Function& function = parser_.builder.module().functions[id_];
        function.linkage = linkage;
        function.symbol = scanner_.symbol();
        function.name = implied_name(function.symbol);
        function.signature = signature(linkage != Linkage::Extern);
        parse_attributes(function, own_position);
        parser_.nesting.add(function.parent);
        if (linkage == Linkage::Extern) return;

        const size_t opening = scanner_.offset();
        scanner_.expect('{');
        while (parser_.find_statement_in_block(opening)) parse_line();
        check_labels();
        body_.finish();
    }

private:
    struct NamedLabel {
        std::string_view first_mention;
        bool is_bound = false;
    };

    static FunctionId add_function(Parser& parser) {
        parser.variables.emplace_back("variable");
        parser.builder.module().functions.emplace_back();
        return static_cast<FunctionId>(parser.variables.size() - 1);
    }

    Signature signature(bool declares_variables) {
        Signature found;
        scanner_.expect('(');
        if (!scanner_.accept(')')) {
            do {
                found.parameters.push_back(declares_variables ? parse_variable() : scanner_.type());
            } while (scanner_.accept(','));
            scanner_.expect(')');
        }
        if (scanner_.accept_arrow()) found.result = scanner_.type();
        return found;
    }

    void parse_attributes(Function& function, SourcePosition own_position) {
        bool has_position = false;
        while (!scanner_.at_line_end() && scanner_.peek() != '{') {
            if (scanner_.accept("name")) {
                function.name = scanner_.string();
            } else if (scanner_.accept("type")) {
                function.result_debug_type = parser_.debug_types.use(scanner_);
            } else if (scanner_.accept("parent")) {
                const size_t start = scanner_.offset();
                function.parent = parser_.function();
                if (function.parent >= id_)
                    throw SyntaxError{start, "a parent must come before the functions inside it"};
            } else if (scanner_.accept("at")) {
                function.position = parser_.position();
                has_position = true;
            } else {
                scanner_.fail_expecting("'->', 'name', 'type', 'parent', 'at' or '{'");
            }
        }
        if (!has_position) function.position = own_position;
        parser_.uses_own_file |= !has_position;
    }

    LocalName local_name(std::string_view spelling) {
        LocalName name{std::string(implied_local_name(spelling))};
        while (true) {
            if (scanner_.accept("name")) {
                name.text = scanner_.string();
            } else if (scanner_.accept("type")) {
                name.debug_type = parser_.debug_types.use(scanner_);
            } else if (scanner_.accept("from")) {
                name.scope_begin = scanner_.number();
            } else if (scanner_.accept("until")) {
                name.scope_end = scanner_.number();
            } else if (scanner_.accept("by_reference")) {
                name.by_reference = true;
            } else if (scanner_.accept("parameter")) {
                name.is_parameter = true;
            } else {
                return name;
            }
        }
    }

    Type parse_variable() {
        const std::string_view name = scanner_.identifier("a variable's name");
        scanner_.expect(':');
        const Type type = scanner_.type();
        parser_.variables[id_].define(scanner_, name, body_.add_variable(type, local_name(name)).bits);
        return type;
    }

    void parse_object() {
        const std::string_view name = scanner_.identifier("an object's name");
        scanner_.expect("size");
        FrameObject object{scanner_.number()};
        if (scanner_.accept("align")) object.alignment = scanner_.number();
        object.name = local_name(name);
        objects_.define(scanner_, name, body_.add_object(std::move(object)).bits);
    }

    void parse_table() {
        const std::string_view name = scanner_.identifier("a table's name");
        scanner_.expect('=');
        std::vector<Label> targets;
        while (!scanner_.at_line_end()) {
            if (!targets.empty()) scanner_.expect(',');
            targets.push_back(label(scanner_.identifier("a label")));
        }
        tables_.define(scanner_, name, body_.add_jump_table(targets).bits);
    }

    void parse_quoted_line() {
        const size_t start = scanner_.offset();
        QuotedLine quoted{0, scanner_.number()};
        if (scanner_.accept(':')) quoted = {quoted.line, scanner_.number()};
        if (quoted.file >= parser_.builder.module().files.size()) {
            throw SyntaxError{start, concat("this line is from file ", quoted.file, ", which no 'file' line declares")};
        }
        if (scanner_.peek() != '|') scanner_.fail_expecting("'|'");
        quoted.text = scanner_.rest_of_line().substr(1);
        if (quoted.text.starts_with(' ')) quoted.text.erase(0, 1);
        parser_.quoted_lines.push_back(std::move(quoted));
    }

    Label label(std::string_view name) {
        const auto [entry, is_new] = label_ids_.try_emplace(name);
        if (is_new) {
            entry->second = body_.new_label();
            labels_.push_back({name});
        }
        return entry->second;
    }

    void bind_label(std::string_view name) {
        const Label bound = label(name);
        if (std::exchange(labels_[bound.id].is_bound, true)) {
            scanner_.fail_at(name, concat("label ", shown(name), " is defined twice"));
        }
        body_.bind(bound);
    }

    void check_labels() const {
        for (const NamedLabel& named : labels_) {
            if (!named.is_bound) scanner_.fail_at(named.first_mention, "unknown label " + shown(named.first_mention));
        }
    }

    void parse_line() {
        if (scanner_.accept('|')) return parse_quoted_line();
        while (!scanner_.at_line_end()) {
            if (scanner_.at_digit()) scanner_.number();  // Offsets are for the reader, and may be stale after an edit.
            const Scanner at_word = scanner_;
            const std::string_view word = scanner_.identifier("an instruction");
            if (scanner_.accept(':')) {
                bind_label(word);
                continue;
            }
            if (word == "var") return static_cast<void>(parse_variable());
            if (word == "object") return parse_object();
            if (word == "table") return parse_table();
            if (word == "function" || word == "global") {
                scanner_.fail_at(word, "expected '}' to end the function before this");
            }
            return parse_instruction(word, at_word);
        }
    }

    void parse_instruction(std::string_view mnemonic, const Scanner& at_mnemonic) {
        std::string_view suffixes = mnemonic;
        const std::string_view name = take_part(suffixes);
        const std::optional<Opcode> opcode = opcode_named(name);
        if (!opcode) scanner_.fail_at(mnemonic, "unknown instruction " + shown(name));
        const OpcodeInfo& info = describe(*opcode);
        Instruction instruction{*opcode};
        try {
            parse_suffixes(instruction, suffixes);
            for (unsigned index = 0; index < kMaxOperands && info.operands[index].role != Role::None; ++index) {
                if (index > 0) scanner_.expect(',');
                instruction.operands[index] = operand(instruction, info.operands[index].role, index);
            }
            if (scanner_.peek_word() != "at") scanner_.end_line();
        } catch (SyntaxError& error) {
            if (error.message.starts_with("expected")) append_all(error.message, "; ", usage_of(info));
            throw;
        }
        const bool has_position = scanner_.accept("at");
        const auto own_file = static_cast<uint32_t>(parser_.builder.module().files.size());
        parser_.uses_own_file |= !has_position;
        body_.set_position(has_position ? parser_.position() : at_mnemonic.position(own_file));
        body_.emit(instruction);
    }

    void parse_suffixes(Instruction& instruction, std::string_view suffixes) const {
        const auto take = [&](auto look_up, std::string_view what) {
            const std::string_view part = take_part(suffixes);
            const auto found = look_up(part);
            if (!found)
                scanner_.fail_at(part, concat("expected ", what, part.empty() ? "" : ", but found " + shown(part)));
            return *found;
        };
        const OpcodeInfo& info = describe(instruction.opcode);
        if (info.has(kHasCondition)) instruction.condition = take(condition_named, "a condition such as .eq or .lt");
        if (is_typed(info.types)) instruction.type = take(type_named, "a type such as .i64");
        if (is_typed(info.source_types)) instruction.source_type = take(type_named, "the type to convert from");
        if (!suffixes.empty()) scanner_.fail_at(suffixes, "expected no more suffixes, but found " + shown(suffixes));
    }

    Operand operand(const Instruction& instruction, Role role, unsigned index) {
        switch (role) {
        case Role::Immediate: return Operand::immediate(scanner_.signed_number());
        case Role::Label: return label(scanner_.identifier("a label"));
        case Role::Level: return level();
        case Role::OuterVariable: {
            const FunctionId owner = parser_.nesting.outer(id_, instruction.operands[index - 1].bits);
            return Operand::slot(parser_.variables[owner].use(scanner_));
        }
        case Role::Object: return Operand::number(objects_.use(scanner_));
        case Role::Table: return Operand::number(tables_.use(scanner_));
        case Role::Function: return Operand::number(parser_.function());
        case Role::Signature: return Operand::number(parser_.builder.add_signature(signature(false)));
        case Role::Trap: return trap_kind();
        default: return slot_or_constant(role);
        }
    }

    Operand slot_or_constant(Role role) {
        if (scanner_.accept('%')) return FunctionBuilder::temporary(scanner_.unsigned_number(kMaxFrameSlots - 1));
        if (is_identifier(scanner_.peek_word())) return Operand::slot(parser_.variables[id_].use(scanner_));
        if (role != Role::Value) scanner_.fail_expecting("a slot");
        return parser_.constant();
    }

    Operand level() {
        const size_t start = scanner_.offset();
        const uint32_t levels = scanner_.number();
        const uint32_t depth = parser_.nesting.depth(id_);
        if (levels == 0 || levels > depth) {
            throw SyntaxError{start, concat("there is no level ", levels, ": the function is nested ", depth, " deep")};
        }
        return Operand::number(levels);
    }

    Operand trap_kind() {
        std::string names;
        for (uint32_t kind = 0; kind < kTrapKindCount; ++kind) {
            const std::string_view name = describe(static_cast<TrapKind>(kind)).name;
            if (scanner_.accept(name)) return Operand::number(kind);
            append_all(names, kind == 0 ? "one of " : ", ", name);
        }
        scanner_.fail_expecting(names);
    }

    Parser& parser_;
    Scanner& scanner_;
    FunctionId id_;
    FunctionBuilder body_;
    Names objects_{"frame object"};
    Names tables_{"table"};
    std::unordered_map<std::string_view, Label> label_ids_;
    std::vector<NamedLabel> labels_;
};

}  // namespace

void parse_function(Parser& parser, Linkage linkage, SourcePosition position) {
    FunctionParser(parser).parse(linkage, position);
}

}  // namespace tenon::text
