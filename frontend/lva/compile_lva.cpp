// Lowers operand-stack assembly through the public builder. The value at depth N of the stack lives in temporary N, so
// no stack pointer is left at run time. The program becomes `main`, and `out` calls a function built at the end.
#include "frontend/lva/compile_lva.h"

#include <cerrno>
#include <unordered_map>
#include <utility>

#include "frontend/lva/program.h"
#include "vm_ir/builder.h"
#include "vm_ir/source_text.h"

namespace tenon::frontend {
namespace lva {
namespace {

constexpr Operand slot(uint32_t depth) { return FunctionBuilder::temporary(depth); }

constexpr int32_t kSysWrite = 1;
constexpr int32_t kSysExitGroup = 231;
constexpr int64_t kStandardOutput = 1;
constexpr int64_t kStandardError = 2;
constexpr uint32_t kLongestLine = sizeof "-9223372036854775808";

/// Builds `out`, which prints its argument and a line end.
class OutBuilder {
public:
    OutBuilder(ModuleBuilder& module, FunctionId function)
        : module_(module),
          code_(module, function),
          buffer_(code_.add_object({kLongestLine, 1, {"buffer"}})),
          start_(code_.add_variable(Type::Ptr, {"start"})),
          length_(code_.add_variable(Type::I64, {"length"})) {
        code_.variable(FunctionBuilder::parameter(0)).name.text = "value";
    }

    void build() {
        format_backwards(FunctionBuilder::parameter(0));
        write_all();
        code_.finish();
    }

private:
    void prepend(Operand byte) {
        code_.emit(Opcode::Element, start_, start_, module_.integer(-1), Operand::immediate(1));
        code_.emit(Opcode::Store, Type::U8, start_, Operand::immediate(0), byte);
        code_.emit(Opcode::Add, Type::I64, length_, length_, module_.integer(1));
    }

    void format_backwards(Operand value) {
        const Operand zero = module_.integer(0);
        const Operand rest = code_.add_variable(Type::U64, {"rest"});
        const Label next_digit = code_.new_label();
        const Label done = code_.new_label();
        code_.emit(Opcode::ObjectAddress, start_, buffer_);
        code_.emit(Opcode::Element, start_, start_, module_.integer(kLongestLine), Operand::immediate(1));
        code_.emit(Opcode::Move, Type::I64, length_, zero);
        prepend(module_.integer('\n'));

        // The magnitude is unsigned, since that of the smallest value does not fit in an i64.
        code_.convert(Type::U64, Type::I64, rest, value);
        code_.branch(Condition::Ge, Type::I64, value, zero, next_digit);
        code_.emit(Opcode::Neg, Type::U64, rest, rest);
        code_.bind(next_digit);
        code_.emit(Opcode::Rem, Type::U64, slot(0), rest, module_.integer(10));
        code_.emit(Opcode::Add, Type::U64, slot(0), slot(0), module_.integer('0'));
        code_.convert(Type::U8, Type::U64, slot(0), slot(0));
        prepend(slot(0));
        code_.emit(Opcode::Div, Type::U64, rest, rest, module_.integer(10));
        code_.branch(Condition::Ne, Type::U64, rest, zero, next_digit);
        code_.branch(Condition::Ge, Type::I64, value, zero, done);
        prepend(module_.integer('-'));
        code_.bind(done);
    }

    void write(int64_t descriptor, Operand bytes, Operand count) {
        code_.emit(Opcode::Move, Type::I64, slot(0), module_.integer(descriptor));
        code_.emit(Opcode::Move, Type::Ptr, slot(1), bytes);
        code_.emit(Opcode::Move, Type::I64, slot(2), count);
        code_.emit(Opcode::Syscall, slot(0), Operand::immediate(kSysWrite), Operand::immediate(3));
    }

    void write_all() {
        constexpr std::string_view kComplaint = "error: cannot write to standard output\n";
        const Label again = code_.new_label();
        const Label failed = code_.new_label();
        code_.bind(again);
        write(kStandardOutput, start_, length_);
        code_.branch(Condition::Eq, Type::I64, slot(0), module_.integer(-EINTR), again);
        code_.branch(Condition::Le, Type::I64, slot(0), module_.integer(0), failed);
        code_.emit(Opcode::Element, start_, start_, slot(0), Operand::immediate(1));
        code_.emit(Opcode::Sub, Type::I64, length_, length_, slot(0));
        code_.branch(Condition::Gt, Type::I64, length_, module_.integer(0), again);
        code_.emit(Opcode::ReturnVoid);

        code_.bind(failed);
        write(kStandardError, module_.string(kComplaint), module_.integer(kComplaint.size()));
        code_.emit(Opcode::Move, Type::I64, slot(0), module_.integer(1));
        code_.emit(Opcode::Syscall, slot(0), Operand::immediate(kSysExitGroup), Operand::immediate(1));
        code_.emit(Opcode::ReturnVoid);
    }

    ModuleBuilder& module_;
    FunctionBuilder code_;
    Operand buffer_;
    Operand start_;
    Operand length_;
};

class Lowering {
public:
    explicit Lowering(ModuleBuilder& module)
        : module_(module),
          code_(module, module.declare_function("main", {{}, Type::I64})),
          value_type_(module.add_debug_type({DebugType::Kind::Scalar, "int", Type::I64})) {}

    void lower(const std::vector<Statement>& program, const std::vector<uint32_t>& depths) {
        for (size_t index = 0; index < program.size(); ++index) labels_.push_back(code_.new_label());
        for (size_t index = 0; index < program.size(); ++index) {
            if (depths[index] == kNone) continue;
            code_.bind(labels_[index]);
            code_.set_position(program[index].position);
            lower(program[index], depths[index]);
        }
        code_.finish();
        module_.module().entry = code_.id();
        module_.module().functions[code_.id()].position = program.front().position;
        if (out_ != kNone) OutBuilder(module_, out_).build();
    }

private:
    void lower(const Statement& statement, uint32_t depth) {
        const Operation& operation = *statement.operation;
        const Operand above = slot(depth);
        const Operand top = slot(depth - 1);
        const Operand second = slot(depth - 2);
        const Operand no_offset = Operand::immediate(0);
        switch (operation.action) {
        case Action::Nop:
        case Action::Pop: return;
        case Action::Dup: return move(above, top);
        case Action::Rot:
            move(above, top);
            move(top, second);
            return move(second, above);
        case Action::Push:
        case Action::PushByte: return move(above, module_.integer(statement.number));
        case Action::Arithmetic: return code_.emit(operation.arithmetic, Type::I64, second, second, top);
        case Action::Goto: return code_.emit(Opcode::Jump, labels_[statement.target]);
        case Action::If:
            return code_.branch(operation.condition, Type::I64, top, module_.integer(0), labels_[statement.target]);
        case Action::Load: return code_.emit(Opcode::Load, Type::I64, above, global(statement.operand), no_offset);
        case Action::Store: return code_.emit(Opcode::Store, Type::I64, global(statement.operand), no_offset, top);
        case Action::Out:
            if (out_ == kNone) out_ = module_.declare_function("out", {{Type::I64}, Type::Void});
            return code_.emit(Opcode::Call, top, Operand::number(out_));
        case Action::Fin: return code_.emit(Opcode::Return, Type::I64, module_.integer(0));
        }
    }

    void move(Operand to, Operand from) { code_.emit(Opcode::Move, Type::I64, to, from); }

    Operand global(std::string_view name) {
        const auto [entry, is_new] = globals_.try_emplace(name);
        if (is_new) {
            entry->second =
                module_.add_global({.name = std::string(name), .size = size_of(Type::I64), .debug_type = value_type_});
        }
        return module_.global_address(entry->second);
    }

    ModuleBuilder& module_;
    FunctionBuilder code_;
    DebugTypeId value_type_;
    FunctionId out_ = kNone;
    std::vector<Label> labels_;  // One for each statement.
    std::unordered_map<std::string_view, GlobalId> globals_;
};

}  // namespace
}  // namespace lva

Result<Module> compile_lva(std::string path, std::string bytes) {
    Result<std::string> text = decode_text(path, std::move(bytes));
    if (!text) return text.errors();
    SourceFile file{std::move(path), std::move(*text)};
    const auto program = lva::read_program(file);
    if (!program) return program.errors();
    const auto depths = lva::find_depths(file, *program);
    if (!depths) return depths.errors();

    ModuleBuilder module;
    lva::Lowering(module).lower(*program, *depths);
    module.add_file(std::move(file));
    return std::move(module).finish();
}

}  // namespace tenon::frontend
