// Breaks each of the verifier's rules, checks the facts that it gathers, and compares its data-flow analysis with a
// plain search of all paths.
#include "vm_ir/verifier.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include "vm_ir/builder.h"
#include "vm_ir/nesting.h"
#include "vm_ir/source_text.h"
#include "vm_ir/text_format.h"
#include "vm_ir/verify/rules.h"

namespace tenon {
namespace {

Module parse(const std::string& text) {
    Result<Module> module = parse_module("test.tir", text);
    if (!module) throw std::runtime_error(render(module.errors()));
    return std::move(*module);
}

std::string errors_of(Module module, unsigned threads = 0) {
    return render(verify(std::move(module), threads).errors());
}

/// `body` goes into @main, before its return. `damage` does what text cannot say.
struct Breach {
    const char* rule;
    const char* body;
    const char* declarations = "";
    void (*damage)(Module&) = nullptr;
};

Module module_of(const Breach& breach) {
    return parse(concat("function @main() -> i64 {\n", breach.body, "\nreturn.i64 0\n}\n", breach.declarations));
}

Instruction& first(Module& module) { return module.functions[0].code[0]; }

constexpr const char* kCallee = "function @f(x: i64) {\nreturn_void\n}";
constexpr const char* kNested = "function @f() parent @main {\nload_outer.i64 %0, 1, x\nreturn_void\n}";
constexpr const char* kInt = "type int = scalar \"int\" i64";

const Breach kBreaches[] = {
    {"name", "", "global @\"\" size 1"},
    {"name", "", R"(extern function @f() name "a\0b")"},
    {"name", "", "extern function @f() name \"\""},
    {"name", R"(var x: i64 name "\0")"},
    {"name", "", R"(type t = scalar "\0" i64)"},
    {"name", "", "", [](Module& m) { m.files[0].path += '\0'; }},
    {"unique-symbol", "", "global @g size 1", [](Module& m) { m.globals[0].symbol = "main"; }},
    {"unique-export", "", "export function @f() {\nreturn_void\n}\nexport function @f.2() {\nreturn_void\n}"},
    {"constant", "move.ptr %0, @f", "function @f() parent @main {\nreturn_void\n}"},
    {"constant", "", "", [](Module& m) { m.constants[0].kind = Constant::Kind::String; }},
    {"constant", "", "", [](Module& m) { m.constants[0].kind = Constant::Kind::Global; }},
    {"constant", "", "",
     [](Module& m) {
         m.constants[0] = {Constant::Kind::Function, 1ULL << 32};
     }},
    {"constant", "", "", [](Module& m) { m.constants[0].kind = Constant::Kind{9}; }},
    {"unique-constant", "", "", [](Module& m) { m.constants.emplace_back(); }},
    {"unique-constant", "", "", [](Module& m) { m.strings.assign(2, "same"); }},
    {"signature", "", "extern function @f(void)"},
    {"signature", "call_indirect %0, 0, (void)"},
    {"debug-type", "", "type t = scalar \"t\" void"},
    {"debug-type", "", "type p = pointer\ntype s = struct \"s\" size 8 {\nfield \"f\" p offset 1\n}"},
    {"debug-type", "", "type p = pointer\ntype a = array 0x2000000000000001 p"},
    {"debug-type", "", "type p = pointer", [](Module& m) { m.debug_types[0].element = 1; }},
    {"debug-type", "", kInt, [](Module& m) { m.debug_types[0].size = 8; }},
    {"debug-type-cycle", "", "type p = pointer a\ntype a = array 1 p"},
    {"debug-type-cycle", "", "type a = array 1 s\ntype s = struct \"s\" size 8 {\nfield \"f\" a offset 0\n}"},
    {"alignment", "", "global @g size 1 align 3"},
    {"alignment", "object o size 1 align 32"},
    {"alignment", "object o size 1 align 0"},
    {"global-size", "", "global @g size 1 {\nu16 1\n}"},
    {"global-size", "", "global @g size 0x80000000\nglobal @h size 0x80000000"},
    {"global-pointer", "", "global @g size 8 {\npointer 0xfffffffc = @g\n}"},
    {"global-pointer", "", "global @g size 16 {\npointer 0 = @g\npointer 7 = @g\n}"},
    {"global-pointer", "", "global @g size 8 {\npointer 0 = 5\n}"},
    {"entry", "", "", [](Module& m) { m.entry = kNone; }},
    {"entry", "", "entry @f\nextern function @f() -> i64"},
    {"entry", "", "entry @f\nfunction @f(x: i64) -> i64 {\nreturn.i64 x\n}"},
    {"flush-hook", "", "flush_hook @main"},
    {"flush-hook", "", "flush_hook @f\nfunction @f() parent @main {\nreturn_void\n}"},
    {"parent", "", kCallee, [](Module& m) { m.functions[1].parent = 1; }},
    {"parent", "", "extern function @e()\nfunction @f() parent @e {\nreturn_void\n}"},
    {"linkage", "", "export function @f() parent @main {\nreturn_void\n}"},
    {"linkage", "", kCallee, [](Module& m) { m.functions[1].linkage = Linkage::Extern; }},
    {"position", "", "", [](Module& m) { m.functions[0].positions.clear(); }},
    {"position", "", "", [](Module& m) { m.functions[0].positions[0].file = 1; }},
    {"position", "", "",
     [](Module& m) {
         m.functions[0].position = {7, 0, 0};
     }},
    {"parameters", "", kCallee, [](Module& m) { m.functions[1].variables.clear(); }},
    {"parameters", "", kCallee, [](Module& m) { m.functions[1].variables[0].type = Type::U64; }},
    {"variable-type", "var x: void"},
    {"variable-type", "var x: i64 by_reference"},
    {"scope", "var x: i64 until 2"},
    {"scope", "object o size 1 from 1 until 0"},
    {"frame-size", "object a size 0x80000000\nobject b size 0x80000000"},
    {"frame-size", "syscall %16777215, 39, 2"},
    {"falls-off-end", "", "function @f() {\n}"},
    {"falls-off-end", "", "function @f() {\ntop: branch.eq.i64 0, 0, top\n}"},
    {"opcode", "", "", [](Module& m) { first(m).opcode = Opcode{kOpcodeCount}; }},
    {"instruction-type", "rem.f64 %0, 1.0, 1.0"},
    {"instruction-type", "convert.f64.ptr %0, 0"},
    {"instruction-type", "bitcast.f64.i32 %0, 0"},
    {"instruction-type", "", "", [](Module& m) { first(m).type = Type{200}; }},
    {"condition", "compare.not_lt.i64 %0, 1, 2"},
    {"condition", "compare.eq.f64 %0, 1.0, 2.0", "", [](Module& m) { first(m).condition = Condition{10}; }},
    {"unused-field", "", "", [](Module& m) { first(m).operands[3].bits = 1; }},
    {"unused-field", "", "", [](Module& m) { first(m).condition = Condition::Ne; }},
    {"unused-field", "", "", [](Module& m) { first(m).source_type = Type::I64; }},
    {"unused-field", "var x: i64 parameter"},
    {"unused-field", "object o size 8 by_reference"},
    {"index", "move.i64 %0, 1\naddress %0, %0"},
    {"index", "", "", [](Module& m) { m.constants.clear(); }},
    {"index", "object o size 1\nobject_address %0, o", "", [](Module& m) { m.functions[0].objects.clear(); }},
    {"index", "table t =\njump_table 0, t, l\nl:", "", [](Module& m) { m.functions[0].jump_tables.clear(); }},
    {"index", "call %0, @main", "", [](Module& m) { first(m).operands[1].bits = 1; }},
    {"index", "call_indirect %0, 0, ()", "", [](Module& m) { m.signatures.clear(); }},
    {"index", "trap breakpoint", "", [](Module& m) { first(m).operands[0].bits = 7; }},
    {"index", "var x: i64", kNested, [](Module& m) { m.functions[0].variables.clear(); }},
    {"index", "var x: i64 type int", kInt, [](Module& m) { m.debug_types.clear(); }},
    {"index", "", "global @g size 1", [](Module& m) { m.globals[0].debug_type = 0; }},
    {"index", "", "", [](Module& m) { m.functions[0].result_debug_type = 0; }},
    {"label", "", "function @f() {\njump end\nend:\n}"},
    {"label", "", "function @f() {\ntable t = end\nreturn_void\nend:\n}"},
    {"operand-type", "var x: u8\nmove.i64 x, 1"},
    {"operand-type", "move.u8 %0, -1"},
    {"operand-type", "move.f64 %0, 1"},
    {"operand-type", "move.i64 %0, \"text\""},
    {"operand-type", "return.i64 0\nmove.i64 %0, 1.0"},
    {"operand-type", "var x: u8", kNested},
    {"operand-type", "move.i64 %0, 1", "", [](Module& m) { first(m).operands[0] = Operand::constant(0); }},
    {"level", "var x: i64", kNested, [](Module& m) { m.functions[1].code[0].operands[1].bits = 2; }},
    {"level", "var x: i64", kNested, [](Module& m) { m.functions[1].code[0].operands[1].bits = 0; }},
    {"call-base", "var x: i64\ncall x, @main"},
    {"nested-call", "call %0, @g", "function @f() {\nreturn_void\n}\nfunction @g() parent @f {\nreturn_void\n}"},
    {"syscall-arguments", "syscall %0, 39, 7"},
    {"syscall-arguments", "syscall %0, 39, -1"},
    {"return-type", "return_void"},
    {"return-type", "return.u8 0"},
    {"written-before-read", "var x: i64\nadd.i64 x, x, 1"},
    {"written-before-read", "var x: i64\naddress %0, x"},
    {"written-before-read", "call %0, @f", kCallee},
    {"written-before-read", "move.i64 %0, 1\ncall %0, @f\nreturn.i64 %0", kCallee},
    {"written-before-read", "move.i64 %1, 1\ncall %0, @main\nreturn.i64 %1"},
    {"written-before-read", "move.i64 %0, 1\ntop: convert.u8.i64 %0, %0\njump top"},
    {"temporary-type", "move.u64 %0, 1\nreturn.i64 %0"},
    {"temporary-type", "move.u8 %0, 1\njump next\nnext: call %0, @f", kCallee},
    {"temporary-type", "move.f64 %0, 1.0\nsyscall %0, 60, 1"},
};

TEST(Verifier, NamesTheRuleThatIsBroken) {
    for (const Breach& breach : kBreaches) {
        SCOPED_TRACE(concat("breach ", &breach - kBreaches, ": ", breach.body, '\n', breach.declarations));
        Module module = module_of(breach);
        if (breach.damage != nullptr) {
            EXPECT_EQ(errors_of(module), "");
            breach.damage(module);
        }
        const std::string errors = errors_of(std::move(module));
        EXPECT_NE(errors.find(concat('[', breach.rule, ']')), std::string::npos) << errors;
    }
}

TEST(Verifier, EachRuleIsBrokenHereAndExplainedInTheManual) {
    const Result<std::string> manual = read_file(TENON_SOURCE_DIR "/docs/ir.md");
    ASSERT_TRUE(manual);
    for (const std::string_view rule : verification::kRuleNames) {
        const auto breaks_it = [rule](const Breach& breach) { return breach.rule == rule; };
        EXPECT_TRUE(std::any_of(std::begin(kBreaches), std::end(kBreaches), breaks_it)) << rule;
        EXPECT_NE(manual->find(concat("| `", rule, "` |")), std::string::npos) << rule;
    }
    for (const OpcodeInfo& opcode : kOpcodeTable) {
        EXPECT_NE(manual->find(concat('`', opcode.name, '`')), std::string::npos) << opcode.name;
    }
}

TEST(Verifier, GathersFacts) {
    const Result<VerifiedModule> module = verify(parse(R"(
        type node = struct "Node" size 8 {
            field "next" link offset 0
        }
        type link = pointer node
        function @main() -> i64 {
            var a: i64
            var b: i64
            var c: i64
            move.i64 b, a
            address %0, b
            jump end
            call_indirect %2, @other, (i64, i64, i64)
        end:
            return.i64 c
        }
        function @middle() parent @main {
            address_outer %0, 1, c
            return_void
        }
        function @inner() parent @middle {
            store_outer.i64 2, a, 1
            call %0, @middle
            return_void
        }
        extern function @other(i64))"));
    ASSERT_EQ(render(module.errors()), "");
    std::string facts;
    for (FunctionId id = 0; id < 4; ++id) {
        const FunctionFacts& function = module->facts(id);
        append_all(facts, function.slot_count, " slots, ", function.environment_words, " words, depth ", function.depth,
                   function.address_taken ? ", &" : "");
        for (const VariableFacts& variable : function.variables) {
            append_all(facts, ", ", variable.address_taken ? "&" : "",
                       variable.is_captured() ? concat(variable.environment_word) : "-");
        }
        facts += '\n';
    }
    EXPECT_EQ(facts,
              "8 slots, 3 words, depth 0, 1, &-, &2\n1 slots, 1 words, depth 1\n"
              "1 slots, 0 words, depth 2\n0 slots, 0 words, depth 0, &\n");
}

TEST(Verifier, ErrorsDoNotDependOnThreads) {
    Module module = module_of({"", "return.i64 %0"});
    module.functions[0].code.resize(1000, module.functions[0].code.back());
    module.functions[0].positions.resize(1000);
    for (int copy = 1; copy < 100; ++copy) {
        module.functions.push_back(module.functions[0]);
        module.functions.back().symbol = concat('f', copy);
    }
    EXPECT_EQ(errors_of(module, 4), errors_of(module, 1));
    EXPECT_EQ(verify(module, 4).errors().size(), 20U);
}

class Random {
public:
    uint32_t below(uint32_t limit) {
        state_ = state_ * 6364136223846793005 + 1442695040888963407;
        return static_cast<uint32_t>(state_ >> 33) % limit;
    }

private:
    uint64_t state_ = 1;
};

TEST(Nesting, AgreesWithWalkingOutwards) {
    Random random;
    Nesting nesting;
    std::vector<FunctionId> parents;
    for (FunctionId id = 0; id < 400; ++id) {
        parents.push_back(id % 200 == 0 ? kNone : id - 1 - random.below(std::min(id, 3U)));
        nesting.add(parents.back());
        uint32_t level = 0;
        for (FunctionId outer = id; outer != kNone; outer = parents[outer])
            ASSERT_EQ(nesting.outer(id, level++), outer);
        ASSERT_EQ(nesting.outer(id, level), kNone);
    }
}

/// Follows one temporary along every path, for the few opcodes that `random_module` uses.
bool is_always_read_as_written(const Function& function, uint32_t slot) {
    std::set<std::pair<uint32_t, Type>> seen;
    for (std::vector<std::pair<uint32_t, Type>> pending = {{0, Type::Void}}; !pending.empty();) {
        auto [offset, type] = pending.back();
        pending.pop_back();
        if (!seen.emplace(offset, type).second) continue;
        const auto& [opcode, own_type, source_type, condition, operands] = function.code[offset];
        if (opcode == Opcode::Move && operands[0].bits == slot) type = own_type;
        if (opcode == Opcode::Store && operands[2].bits == slot && type != own_type) return false;
        if (opcode == Opcode::Call && operands[0].bits <= slot)
            type = operands[0].bits == slot ? Type::I64 : Type::Void;
        if (opcode == Opcode::Branch || opcode == Opcode::JumpTable) pending.emplace_back(operands[2].bits, type);
        if (opcode == Opcode::JumpTable) {
            for (const uint32_t target : function.jump_tables[operands[1].bits]) pending.emplace_back(target, type);
        } else if (opcode != Opcode::Return) {
            pending.emplace_back(offset + 1, type);
        }
    }
    return true;
}

/// Writes and reads all the slots, so that all are tracked, and then wanders among a few of them.
Module random_module(Random& random, uint32_t slots) {
    constexpr uint32_t kSteps = 16;
    ModuleBuilder module;
    FunctionBuilder code(module, module.module().entry = module.declare_function("main", {{}, Type::I64}));
    const Operand zero = module.integer(0);
    std::vector<Label> labels(kSteps + 1);
    for (Label& label : labels) label = code.new_label();
    const auto any_label = [&] { return labels[random.below(kSteps + 1)]; };

    for (uint32_t slot = 0; slot < slots; ++slot) code.emit(Opcode::Move, Type::I64, Operand::slot(slot), zero);
    code.branch(Condition::Eq, Type::I64, zero, zero, labels[kSteps]);
    for (uint32_t slot = 0; slot < slots; ++slot) code.emit(Opcode::Store, Type::I64, zero, {}, Operand::slot(slot));
    const uint32_t busy[] = {random.below(slots), random.below(slots), random.below(slots)};
    for (uint32_t step = 0; step < kSteps; ++step) {
        code.bind(labels[step]);
        const Operand slot = Operand::slot(busy[random.below(3)]);
        const uint32_t choice = random.below(16);
        if (choice < 6) {
            code.emit(Opcode::Move, choice == 0 ? Type::U8 : Type::I64, slot, zero);
        } else if (choice < 9) {
            code.emit(Opcode::Store, Type::I64, zero, {}, slot);
        } else if (choice < 14) {
            code.branch(Condition::Eq, Type::I64, zero, zero, any_label());
        } else if (choice == 14) {
            code.emit(Opcode::Call, slot, Operand::number(0));
        } else {
            const Operand table = code.add_jump_table({any_label(), any_label()});
            code.emit(Opcode::JumpTable, zero, table, any_label());
        }
    }
    code.bind(labels[kSteps]);
    code.emit(Opcode::Return, Type::I64, zero);
    code.finish();
    return std::move(module).finish();
}

TEST(Verifier, AgreesWithASearchOfAllPaths) {
    constexpr int kModules = 1000;
    Random random;
    int accepted = 0;
    for (int round = 0; round < kModules; ++round) {
        const uint32_t slots = 1 + random.below(70);
        const Module module = random_module(random, slots);
        std::set<uint32_t> read_later;
        for (size_t offset = 2 * slots + 1; offset < module.functions[0].code.size(); ++offset) {
            const Instruction& instruction = module.functions[0].code[offset];
            if (instruction.opcode == Opcode::Store) read_later.insert(instruction.operands[2].bits);
        }
        const bool is_sound = std::all_of(read_later.begin(), read_later.end(), [&](uint32_t slot) {
            return is_always_read_as_written(module.functions[0], slot);
        });
        ASSERT_EQ(static_cast<bool>(verify(module)), is_sound) << print_module(module);
        accepted += is_sound ? 1 : 0;
    }
    EXPECT_GT(accepted, kModules / 5);
    EXPECT_LT(accepted, kModules * 4 / 5);
}

/// The first instruction with a slot always gets the full checks; a later one is offered to the quick screen.
TEST(Verifier, TheScreenAgreesWithTheFullChecks) {
    const Module sound =
        module_of({"", "var x: u8\nvar p: ptr\njump end\nreturn_void\nmove.f64 %1, 1.0\nreturn_void\nend:"});
    const Operand operands[] = {{0}, {1}, {2}, {5}, Operand::constant(0), Operand::constant(1), Operand::constant(3)};
    Random random;
    int accepted = 0;
    for (int round = 0; round < 4000; ++round) {
        Instruction instruction{static_cast<Opcode>(random.below(kOpcodeCount))};
        const OpcodeInfo& info = describe(instruction.opcode);
        if (info.types != type_bit(Type::Void)) instruction.type = static_cast<Type>(random.below(kTypeCount + 1));
        if (random.below(8) == 0) instruction.condition = static_cast<Condition>(random.below(kConditionCount));
        for (unsigned index = 0; index < kMaxOperands; ++index) {
            if (info.operands[index].role == Role::None && random.below(16) != 0) continue;
            instruction.operands[index] = operands[random.below(std::size(operands))];
        }
        const auto is_accepted_at = [&](size_t offset) {
            Module module = sound;
            std::vector<Instruction>& code = module.functions[0].code;
            code[1] = code[3] = {Opcode::Breakpoint};
            code[offset] = instruction;
            return static_cast<bool>(verify(std::move(module)));
        };
        const bool is_sound = is_accepted_at(1);
        ASSERT_EQ(is_accepted_at(3), is_sound) << "round " << round;
        accepted += is_sound ? 1 : 0;
    }
    EXPECT_GT(accepted, 200);
}

TEST(Verifier, TracksManyVariablesAcrossManyBlocks) {
    constexpr uint32_t kVariables = 50000;
    ModuleBuilder module;
    FunctionBuilder code(module, module.module().entry = module.declare_function("main", {{}, Type::I64}));
    const Operand zero = module.integer(0);
    for (uint32_t index = 0; index < kVariables; ++index) {
        const Label next = code.new_label();
        code.branch(Condition::Eq, Type::I64, zero, zero, next);
        code.bind(next);
        code.emit(Opcode::Move, Type::I64, code.add_variable(Type::I64), zero);
    }
    for (uint32_t index = 0; index < kVariables; ++index) code.emit(Opcode::CheckBounds, zero, Operand::slot(index));
    code.emit(Opcode::Return, Type::I64, zero);
    code.finish();
    EXPECT_EQ(errors_of(module.module()), "");

    module.module().functions[0].code[60000].operands[2].bits += 1;  // Now one path skips the write of one variable.
    EXPECT_NE(errors_of(module.module()).find("_.30000 is read"), std::string::npos);
}

}  // namespace
}  // namespace tenon
