// What the checker hands to the lowering: a tree in which every name is resolved, every expression has a type, and the
// many forms of the language have become a few kinds of node. It holds no errors; the lowering checks nothing.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "frontend/check/types.h"
#include "frontend/reader/syntax.h"
#include "vm_ir/module.h"

namespace tenon::frontend {

struct Expr;
struct Unit;
using Exprs = std::span<Expr*>;

/// What a name is declared as, in one of the three namespaces.
struct Binding {
    /// Constants, types and signatures may mention one another in any order, so each is worked out when first needed.
    enum class State : uint8_t { Waiting, InProgress, Done };

    Symbol* name = nullptr;  ///< Null for a variable that the checker made up.
    const Node* form = nullptr;
    Unit* unit = nullptr;
    uint32_t scope_depth = 0;
    State state = State::Done;
    bool is_private = false;
    TypeRef type = nullptr;
};

struct VariableBinding : Binding {
    VariableBinding* shadowed = nullptr;
    FunctionBinding* owner = nullptr;  ///< Null for a `const` and for a variable of the library.
    VariableBinding* next_in_owner = nullptr;
    Expr* value = nullptr;  ///< Of a `const`, or the first value of a variable of the library.
    bool is_const = false;
    bool is_captured = false;  ///< A function other than its owner uses it.
    bool is_address_taken = false;
    bool is_outermost = false;  ///< Declared directly at the top level of a file, and so exactly once.

    // Where the lowering put it.
    uint32_t slot = kNone;  ///< Holds its value, or its address if it is an aggregate.
    uint32_t object = kNone;
    uint32_t first_leaf = kNone;  ///< For a slice that is also kept in two slots.
    GlobalId global = kNone;
};

struct FunctionBinding : Binding {
    FunctionBinding* shadowed = nullptr;
    FunctionBinding* outermost = nullptr;  ///< The end of the chain of `shadowed`.
    FunctionBinding* hidden = nullptr;     ///< The next in that chain with the same parameters.
    uint32_t overloads = 0;                ///< How many follow it in that chain.
    FunctionBinding* parent = nullptr;     ///< The `def` that it is in, if any.
    uint32_t depth = 0;                    ///< How many `def`s it is in.
    Linkage linkage = Linkage::Internal;
    bool is_entry = false;  ///< It stands for the top level.
    bool is_variadic = false;
    bool never_returns = false;
    SourcePosition position;

    // These last only until the function has been lowered.
    Expr* body = nullptr;
    VariableBinding* first_variable = nullptr;  ///< The parameters come first.
    VariableBinding* last_variable = nullptr;
    uint32_t node_count = 0;  ///< A measure of how much code it will need.

    FunctionId id = kNone;
};

struct TypeBinding : Binding {
    TypeBinding* shadowed = nullptr;
    SourceType* new_struct = nullptr;  ///< Null for an alias.
};

/// A constant aggregate. It takes up read-only data only if something needs its address.
struct StaticData {
    const Expr* value = nullptr;
    std::string_view name;
    GlobalId global = kNone;
};

struct SwitchCase {
    uint64_t key = 0;
    uint32_t arm = 0;  ///< Index among the operands.
};

struct SwitchTable {
    std::span<const SwitchCase> cases;  ///< In the order of the keys, as their type compares them.
    bool has_else = false;              ///< Then it is the last operand.
};

/// The comment on each kind lists its operands, and after a semicolon the other members that it uses.
enum class ExprKind : uint8_t {
    Constant,         // ; bits
    String,           // ; text
    FunctionAddress,  // the overloads that it might yet become; function
    Zero,             // (an aggregate)
    Construct,        // the fields of a struct or slice, or the elements of a table

    Variable,   // ; variable
    Static,     // ; data
    Deref,      // pointer
    Field,      // struct or slice; bits, the offset
    Index,      // array or slice, int
    AddressOf,  // place

    Unary,              // value; opcode
    Chain,              // two or more values, folded from the left; opcode
    Compare,            // left, right; condition
    Pick,               // left, right; condition: the right one if it so compares with the left, else the left one
    IntegerAbs,         // value
    Not,                // value
    And,                // two or more values
    Or,                 // two or more values
    Cast,               // value; opcode, which is `Convert` or `Bitcast`
    PointerAdd,         // one pointer and some ints, in any order; scale
    PointerDifference,  // left, right; scale
    MakeSlice,          // pointer, length
    Subslice,           // slice, from, to

    Declare,  // the variable, its first value
    Set,      // place, value
    Poke,     // place, value, of which the value is evaluated first

    Block,     // forms
    If,        // condition, arm, condition, arm, ... and perhaps a last arm
    Switch,    // value, arms; table
    Loop,      // condition, body, and perhaps a step that `continue` goes to
    Break,     //
    Continue,  //
    Return,    // perhaps a value
    Defer,     // form
    Assert,    // condition

    Call,         // arguments; function
    Invoke,       // function value, arguments
    Syscall,      // arguments; bits, the number
    Instruction,  // the operands of one IR instruction; opcode
};

enum ExprFlag : uint16_t {
    kAssigns = 1 << 0,        ///< It or something in it sets a variable by name.
    kChangesMemory = 1 << 1,  ///< It or something in it stores or calls.
    kNeverFinishes = 1 << 2,
    kConstant = 1 << 3,
    kAdaptable = 1 << 4,  ///< Its value comes from literals, so it can still take the type that its place needs.
    kUnsettled = 1 << 5,  ///< It is an error unless its place does give it a type.
    kPlace = 1 << 6,
    kReadOnly = 1 << 7,
    kComplement = 1 << 8,  ///< The `bnot` of a literal, which fits any type that the literal fits.
    kTopBit = 1 << 9,      ///< A literal that is negative only because a 1 was shifted into its top bit. It fits u64.
    kEffects = kAssigns | kChangesMemory,
};

struct Expr {
    ExprKind kind = ExprKind::Block;
    union {
        Opcode opcode = Opcode::Move;
        Condition condition;
    };
    uint16_t flags = 0;
    SourcePosition position;
    TypeRef type = nullptr;
    Exprs operands;
    union {
        uint64_t bits = 0;
        int64_t scale;
        const std::string_view* text;
        VariableBinding* variable;
        FunctionBinding* function;
        StaticData* data;
        const SwitchTable* table;
    };

    bool has(uint16_t any_of_flags) const { return (flags & any_of_flags) != 0; }
    void clear(uint16_t these_flags) { flags &= static_cast<uint16_t>(~these_flags); }
    bool is_error() const { return type->is_error(); }
    bool is_literal() const { return kind == ExprKind::Constant; }
    Expr& operator[](size_t index) const { return *operands[index]; }
    /// Looks through a constant aggregate's place to its value.
    const Expr& contents() const { return kind == ExprKind::Static ? *data->value : *this; }
};

/// Of an `If` or a `Switch`.
inline bool has_else(const Expr& choice) {
    return choice.kind == ExprKind::If ? choice.operands.size() % 2 == 1 : choice.table->has_else;
}

template <typename Visit>
void for_each_arm(const Expr& choice, const Visit& visit) {
    const size_t count = choice.operands.size();
    for (size_t index = 0; index < count; ++index) {
        const bool is_arm = choice.kind == ExprKind::If ? index % 2 == 1 || index + 1 == count : index > 0;
        if (is_arm) visit(choice.operands[index]);
    }
}

constexpr bool is_shift(Opcode opcode) { return opcode >= Opcode::Shl && opcode <= Opcode::Rotr; }

/// The library's functions for the end of a program. Either may be null.
struct Hooks {
    FunctionBinding* on_trap = nullptr;
    FunctionBinding* on_exit = nullptr;
};

/// Where the checker's work goes.
class FunctionSink {
public:
    virtual ~FunctionSink() = default;

    /// Where the next top-level function is to be read and checked.
    virtual Arena& memory() = 0;
    /// Takes that function, followed by those nested in it; or nothing, once there are errors. The sink frees the
    /// memory.
    virtual void take(std::span<FunctionBinding* const> functions) = 0;
};

}  // namespace tenon::frontend
