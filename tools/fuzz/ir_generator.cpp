// The IR generator. A function is a row of blocks of random instructions, joined by random edges, so most loops have
// several entries. It ends because every backward edge burns fuel, and it calls only functions that are finished.
//
// Every variable is written on entry and keeps its type, so any block may follow any other. A pointer variable always
// reaches eight bytes of memory that outlive it and hold only integers.
#include <algorithm>
#include <array>
#include <utility>

#include "tools/fuzz/generate.h"
#include "tools/fuzz/random.h"
#include "vm_ir/builder.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/trap.h"

namespace tenon::fuzz {
namespace {

constexpr int64_t kCallBudget = 40'000;
constexpr int kPointerExtent = 8;

struct Slot {
    Operand operand;
    Type type = Type::Void;
};

struct Region {
    Operand address;
    int size = 0;
};

struct Callee {
    FunctionId id = kNone;
    Signature signature;
    int64_t cost = 0;
    bool is_nested = false;
};

/// What all of a module's functions share.
struct Program {
    Random random;
    ModuleBuilder builder;
    std::vector<Type> numbers;
    std::vector<unsigned> instruction_weights;
    bool is_risky = false;  ///< Some divisions and checks are left free to trap.
    Operand checksum;       ///< The address of an i64; the next one is 0, which no optimiser can know.
    Operand line;           ///< The address of the text to print.
    std::vector<Region> globals;
    std::vector<Callee> callees;  ///< Those that the function being written can see.
};

Type any_type(Program& program) {
    return program.random.percent(12) ? Type::Ptr : program.random.pick(program.numbers);
}

class FunctionWriter {
public:
    FunctionWriter(Program& program, const FunctionWriter* parent, Signature signature)
        : program_(program),
          random_(program.random),
          parent_(parent),
          signature_(std::move(signature)),
          code_(program.builder,
                program.builder.declare_function(concat('f', program.builder.module().functions.size()), signature_,
                                                 parent != nullptr ? parent->code_.id() : kNone)) {}

    Callee write_function(int size);
    FunctionId write_entry();
    FunctionId write_flush_hook();

    struct Rule {
        unsigned weight;
        void (FunctionWriter::*write)();
    };
    static const std::array<Rule, 13> kRules;

private:
    Operand integer(int64_t value) { return program_.builder.integer(value); }
    /// A temporary that no one else in this run of instructions is using.
    Operand scratch() { return FunctionBuilder::temporary(next_temporary_++); }
    Type integer_type();
    Operand constant(Type type);
    Operand variable(Type type);
    Operand value(Type type);
    Operand compute(Opcode opcode, Type type, Operand left, Operand right = {});
    Operand converted(Type to, Slot from);
    Operand not_nan(Operand number);
    Operand index_below(int limit);
    Region region();
    Operand pointer(int bytes);
    Condition condition(Type type);
    void observe(Slot slot);
    void observe_memory(Region memory);
    void call(const Callee& callee);

    void arithmetic();
    void shift();
    void unary();
    void division();
    void move();
    void comparison();
    void conversion();
    void access();
    void block_access();
    void outer_access();
    void call_any();
    void check();
    void observation() { observe(random_.pick(slots_)); }

    void declare_variables();
    void declare_objects();
    void write_nested_functions(int size);
    void write_blocks(int size);
    Label edge_from(size_t block);
    void end_block(size_t block);
    void write_return();
    void add_to_checksum();
    Operand write_line(int length);
    void print_checksum();

    Program& program_;
    Random& random_;
    const FunctionWriter* parent_;
    Signature signature_;
    FunctionBuilder code_;

    std::vector<Slot> slots_;  ///< The variables, then the temporaries that are used like variables.
    size_t variable_count_ = 0;
    std::vector<Region> objects_;  ///< With each object's number for its address.
    Operand sum_ = code_.add_variable(Type::I64);
    Operand fuel_ = code_.add_variable(Type::I64);
    uint32_t first_scratch_ = 0;
    uint32_t next_temporary_ = 0;

    std::vector<Label> blocks_;
    std::vector<size_t> fuel_burners_;  ///< The blocks so far that any jump may go back to.
    int64_t runs_ = 1;                  ///< How often a block may run in one call.
    int64_t call_costs_ = 0;
};

const std::array<FunctionWriter::Rule, 13> FunctionWriter::kRules = {{
    {20, &FunctionWriter::arithmetic},
    {6, &FunctionWriter::shift},
    {4, &FunctionWriter::unary},
    {4, &FunctionWriter::division},
    {10, &FunctionWriter::move},
    {4, &FunctionWriter::comparison},
    {8, &FunctionWriter::conversion},
    {12, &FunctionWriter::access},
    {2, &FunctionWriter::block_access},
    {8, &FunctionWriter::outer_access},
    {6, &FunctionWriter::call_any},
    {1, &FunctionWriter::check},
    {6, &FunctionWriter::observation},
}};

// Operands.

Type FunctionWriter::integer_type() {
    const Type type = random_.pick(program_.numbers);
    return type == Type::F64 ? Type::I64 : type;
}

Operand FunctionWriter::constant(Type type) {
    if (type == Type::Ptr) return random_.pick(program_.globals).address;
    return type == Type::F64 ? program_.builder.floating(random_.floating()) : integer(random_.integer(type));
}

/// There is one of each type that the program uses.
Operand FunctionWriter::variable(Type type) {
    size_t at = random_.below(slots_.size());
    while (slots_[at].type != type) at = (at + 1) % slots_.size();
    return slots_[at].operand;
}

Operand FunctionWriter::value(Type type) { return random_.percent(22) ? constant(type) : variable(type); }

Operand FunctionWriter::compute(Opcode opcode, Type type, Operand left, Operand right) {
    const Operand result = scratch();
    code_.emit(opcode, type, result, left, right);
    return result;
}

Operand FunctionWriter::converted(Type to, Slot from) {
    if (to == from.type) return from.operand;
    const Operand result = scratch();
    code_.convert(to, from.type, result, from.operand);
    return result;
}

Operand FunctionWriter::not_nan(Operand number) {
    const Operand result = compute(Opcode::Move, Type::F64, number);
    const Label done = code_.new_label();
    code_.branch(Condition::Eq, Type::F64, result, result, done);
    code_.emit(Opcode::Move, Type::F64, result, program_.builder.floating(0.5));
    code_.bind(done);
    return result;
}

Operand FunctionWriter::index_below(int limit) {
    const Type type = integer_type();
    return converted(Type::I64, {compute(Opcode::And, type, variable(type), integer(limit - 1)), type});
}

/// A global, a frame object, an integer variable of this function or of its parent, or what a pointer points to.
Region FunctionWriter::region() {
    const Operand address = scratch();
    if (!objects_.empty() && random_.percent(40)) {
        const Region& object = random_.pick(objects_);
        code_.emit(Opcode::ObjectAddress, address, object.address);
        return {address, object.size};
    }
    const FunctionWriter& owner = parent_ != nullptr && random_.percent(30) ? *parent_ : *this;
    // Only the first few variables, so that the rest can live in registers.
    const Slot slot = owner.slots_[random_.below(std::min<size_t>(owner.variable_count_, 3))];
    if (is_integer(slot.type) && random_.percent(20)) {
        if (&owner == this) {
            code_.emit(Opcode::Address, address, slot.operand);
        } else {
            code_.emit(Opcode::AddressOuter, address, Operand::number(1), slot.operand);
        }
        return {address, static_cast<int>(size_of(slot.type))};
    }
    return random_.percent(50) ? Region{variable(Type::Ptr), kPointerExtent} : random_.pick(program_.globals);
}

Operand FunctionWriter::pointer(int bytes) {
    Region memory = region();
    while (memory.size < bytes) memory = region();
    const int scale = random_.one_of({1, 1, 2, 3, 4, 8, 12});
    const int steps = (memory.size - bytes) / scale;
    if (steps == 0 || random_.percent(25)) return memory.address;
    const Operand result = scratch();
    const Operand index = random_.percent(50) ? index_below(steps + 1) : integer(random_.between(0, steps));
    code_.emit(Opcode::Element, result, memory.address, index, Operand::immediate(scale));
    return result;
}

Condition FunctionWriter::condition(Type type) {
    // Which of two objects lies lower is not the program's to know.
    return static_cast<Condition>(random_.below(type == Type::Ptr ? 2 : type == Type::F64 ? kConditionCount : 6));
}

void FunctionWriter::observe(Slot slot) {
    if (slot.type == Type::Ptr) slot = {compute(Opcode::Load, Type::I64, slot.operand), Type::I64};
    if (slot.type == Type::F64) {
        slot = {not_nan(slot.operand), Type::I64};
        code_.bitcast(Type::I64, Type::F64, slot.operand, slot.operand);
    }
    code_.emit(Opcode::Mul, Type::I64, sum_, sum_, integer(31));
    code_.emit(Opcode::Add, Type::I64, sum_, sum_, converted(Type::I64, slot));
}

void FunctionWriter::observe_memory(Region memory) {
    for (int offset = 0; offset + 8 <= memory.size; offset += 8) {
        observe({compute(Opcode::Load, Type::I64, memory.address, Operand::immediate(offset)), Type::I64});
    }
}

// Instructions.

void FunctionWriter::arithmetic() {
    const Type type = random_.pick(program_.numbers);
    using enum Opcode;
    const Opcode opcode = type == Type::F64 ? random_.one_of({Add, Sub, Mul, Div})
                                            : random_.one_of({Add, Add, Add, Sub, Sub, Mul, And, Or, Xor, Xor});
    const Operand result = variable(type);
    const Operand left = random_.percent(40) ? result : value(type);
    code_.emit(opcode, type, result, left, value(type));
}

void FunctionWriter::shift() {
    const Type type = integer_type();
    const Opcode opcode = random_.one_of({Opcode::Shl, Opcode::Shr, Opcode::Shr, Opcode::Rotl, Opcode::Rotr});
    const Operand count = random_.percent(50) ? integer(random_.below(bit_width(type) + 2)) : value(type);
    code_.emit({.opcode = opcode, .type = type, .operands = {variable(type), value(type), count}});
}

void FunctionWriter::unary() {
    const Type type = random_.pick(program_.numbers);
    using enum Opcode;
    const Opcode opcode = type == Type::F64 ? random_.one_of({Neg, Abs, Sqrt, Floor, Ceil})
                                            : random_.one_of({Neg, Neg, Not, Not, Popcount, Clz, Ctz});
    code_.emit({.opcode = opcode, .type = type, .operands = {variable(type), value(type)}});
}

void FunctionWriter::division() {
    const Type type = integer_type();
    const Label done = code_.new_label();
    Operand divisor = integer(random_.divisor(type));
    if (random_.percent(40)) {
        divisor = variable(type);
        if (!program_.is_risky || random_.percent(70)) code_.branch(Condition::Le, type, divisor, integer(0), done);
    }
    const Opcode opcode = random_.one_of({Opcode::Div, Opcode::Rem});
    code_.emit({.opcode = opcode, .type = type, .operands = {variable(type), value(type), divisor}});
    code_.bind(done);
}

/// A copy; or a rotation of a few variables, whose copies the register allocator must order with care.
void FunctionWriter::move() {
    const Type type = any_type(program_);
    Operand target = variable(type);
    Operand last = type == Type::Ptr ? pointer(kPointerExtent) : value(type);
    if (random_.percent(50)) {
        last = compute(Opcode::Move, type, target);
        for (int count = random_.between(1, 3); count > 0; --count) {
            const Operand source = variable(type);
            code_.emit(Opcode::Move, type, std::exchange(target, source), source);
        }
    }
    code_.emit(Opcode::Move, type, target, last);
}

void FunctionWriter::comparison() {
    const Type type = any_type(program_);
    code_.emit({Opcode::Compare, type, Type::Void, condition(type), {variable(Type::I64), value(type), value(type)}});
}

void FunctionWriter::conversion() {
    const Type to = random_.pick(program_.numbers);
    const Type from = random_.pick(program_.numbers);
    const Type through = static_cast<Type>(random_.between(static_cast<int>(Type::I8), static_cast<int>(Type::U64)));
    if (to == Type::F64 && from == Type::I64 && random_.percent(20)) {
        code_.emit({Opcode::Bitcast, to, from, Condition::Eq, {variable(to), value(from)}});
    } else if (to == from || random_.percent(30)) {
        code_.emit(
            {Opcode::Convert, to, through, Condition::Eq, {variable(to), converted(through, {value(from), from})}});
    } else {
        code_.emit({Opcode::Convert, to, from, Condition::Eq, {variable(to), value(from)}});
    }
}

void FunctionWriter::access() {
    const Type type = random_.pick(program_.numbers);
    const int offset = random_.one_of({0, 0, 0, 1, 2, 4, 8});
    const Operand address = pointer(offset + static_cast<int>(size_of(type)));
    if (random_.percent(50)) {
        code_.emit(Opcode::Load, type, variable(type), address, Operand::immediate(offset));
    } else {
        code_.emit(Opcode::Store, type, address, Operand::immediate(offset),
                   type == Type::F64 ? not_nan(value(type)) : value(type));
    }
}

void FunctionWriter::block_access() {
    const int bytes = random_.between(0, random_.one_of({8, 16, program_.globals[0].size}));
    const Operand size = random_.percent(30) ? index_below(bytes + 1) : integer(bytes);
    const Operand destination = pointer(bytes);
    if (random_.percent(60)) {
        code_.emit(Opcode::CopyMemory, destination, pointer(bytes), size);
    } else {
        const Operand byte =
            random_.percent(50) ? constant(Type::U8) : converted(Type::U8, {variable(Type::I64), Type::I64});
        code_.emit(Opcode::FillMemory, destination, byte, size);
    }
}

void FunctionWriter::outer_access() {
    if (parent_ == nullptr) return arithmetic();
    const bool goes_further = parent_->parent_ != nullptr && random_.percent(40);
    const FunctionWriter& owner = goes_further ? *parent_->parent_ : *parent_;
    const Operand level = Operand::number(goes_further ? 2 : 1);
    const Slot outer = owner.slots_[random_.below(owner.variable_count_)];
    if (outer.type == Type::Ptr || random_.percent(50)) {
        code_.emit(Opcode::LoadOuter, outer.type, variable(outer.type), level, outer.operand);
    } else {
        code_.emit(Opcode::StoreOuter, outer.type, level, outer.operand, value(outer.type));
    }
}

void FunctionWriter::call_any() {
    if (program_.callees.empty()) return;
    const Callee& callee = random_.percent(50) ? program_.callees.back() : random_.pick(program_.callees);
    if (call_costs_ + callee.cost * runs_ <= kCallBudget) call(callee);
}

void FunctionWriter::call(const Callee& callee) {
    call_costs_ += callee.cost * runs_;
    std::vector<Operand> arguments;
    for (const Type type : callee.signature.parameters) {
        arguments.push_back(type == Type::Ptr ? pointer(kPointerExtent) : value(type));
    }
    Operand address =
        callee.is_nested || random_.percent(75) ? Operand{} : program_.builder.function_address(callee.id);
    const bool is_indirect = address.is_constant();
    if (is_indirect && random_.percent(70)) {
        const Operand nought = compute(Opcode::Load, Type::I64, program_.checksum, Operand::immediate(8));
        code_.emit(Opcode::Element, nought, address, nought, Operand::immediate(1));
        address = nought;
    }
    const Operand base = FunctionBuilder::temporary(next_temporary_);
    for (size_t at = 0; at < arguments.size(); ++at)
        compute(Opcode::Move, callee.signature.parameters[at], arguments[at]);
    if (is_indirect) {
        code_.emit(Opcode::CallIndirect, base, address,
                   Operand::number(program_.builder.add_signature(callee.signature)));
    } else {
        code_.emit(Opcode::Call, base, Operand::number(callee.id));
    }
    const Type result = callee.signature.result;
    if (result == Type::Void || random_.percent(10)) return;
    code_.emit(Opcode::Move, result, variable(result), base);
    next_temporary_ += arguments.empty();
    if (blocks_.empty()) observe({base, result});  // Outside the blocks, nothing else is likely to use it.
}

void FunctionWriter::check() {
    const int limit = random_.between(1, 40);
    const Operand index = index_below(limit);
    if (!program_.is_risky || random_.percent(70)) {
        return code_.emit(Opcode::CheckBounds, index, integer(limit - (program_.is_risky ? 1 : 0)));
    }
    const Label passed = code_.new_label();
    code_.branch(Condition::Ne, Type::I64, index, integer(limit - 1), passed);
    code_.emit(Opcode::Trap, Operand::number(static_cast<uint32_t>(TrapKind::AssertionFailed)));
    code_.bind(passed);
}

// Functions.

void FunctionWriter::declare_variables() {
    for (const Type type : signature_.parameters) slots_.push_back({FunctionBuilder::parameter(slots_.size()), type});
    std::vector<Type> types = program_.numbers;
    types.push_back(Type::Ptr);
    const size_t required = types.size();
    for (int count = random_.one_of({0, 2, 5, 12, 28}); count > 0; --count) types.push_back(any_type(program_));
    const size_t temporaries = random_.below(std::min<size_t>(types.size() - required, 4) + 1);
    variable_count_ = slots_.size() + types.size() - temporaries;
    for (const Type type : types) {
        slots_.push_back({slots_.size() < variable_count_ ? code_.add_variable(type) : scratch(), type});
    }
    first_scratch_ = next_temporary_;

    code_.emit(Opcode::Move, Type::I64, sum_, integer(0));
    const Operand nought = compute(Opcode::Load, Type::I64, program_.checksum, Operand::immediate(8));
    for (size_t at = signature_.parameters.size(); at < slots_.size(); ++at) {
        const auto [operand, type] = slots_[at];
        if (type == Type::Ptr || random_.percent(35)) {
            code_.emit(Opcode::Move, type, operand, constant(type));
        } else {
            code_.emit({.opcode = Opcode::Add,
                        .type = type,
                        .operands = {operand, converted(type, {nought, Type::I64}), constant(type)}});
        }
    }
}

void FunctionWriter::declare_objects() {
    for (int count = random_.between(0, 2); count > 0; --count) {
        const uint32_t size = random_.one_of({8, 11, 16, 16, 24, 40});
        // An unused tail takes the frame to the sizes at which it is probed, in an object file or an executable.
        const uint32_t tail = random_.percent(15) ? random_.one_of({1900, 2040, 3000, 4090, 9000, 270000}) : 0;
        const Operand object = code_.add_object({size + tail, random_.one_of({1U, 4U, 8U, 16U})});
        const Operand address = scratch();
        code_.emit(Opcode::ObjectAddress, address, object);
        code_.emit(Opcode::FillMemory, address, constant(Type::U8), integer(size));
        objects_.push_back({object, static_cast<int>(size)});
    }
}

Signature random_signature(Program& program) {
    Signature signature;
    for (int count = program.random.one_of({0, 1, 2, 3, 4, 7, 18}); count > 0; --count) {
        signature.parameters.push_back(any_type(program));
    }
    if (program.random.percent(85)) signature.result = program.random.pick(program.numbers);
    return signature;
}

void FunctionWriter::write_nested_functions(int size) {
    while (size >= 6 && random_.percent(25)) {
        size /= 2;
        program_.callees.push_back(FunctionWriter(program_, this, random_signature(program_)).write_function(size));
        next_temporary_ = first_scratch_;
        if (random_.percent(50)) call(program_.callees.back());
    }
}

Label FunctionWriter::edge_from(size_t block) {
    if (!fuel_burners_.empty() && random_.percent(35)) return blocks_[random_.pick(fuel_burners_)];
    return blocks_[block + 1 + random_.below(std::min<size_t>(blocks_.size() - block - 1, 4))];
}

void FunctionWriter::end_block(size_t block) {
    const Type type = any_type(program_);
    switch (random_.below(12)) {
    case 0: return;
    case 1: return code_.emit(Opcode::Jump, edge_from(block));
    case 2: {
        std::vector<Label> targets(random_.between(1, 6));
        for (Label& target : targets) target = edge_from(block);
        const Operand index = random_.percent(80) ? index_below(8) : value(Type::I64);
        return code_.emit(Opcode::JumpTable, index, code_.add_jump_table(targets), blocks_[block + 1]);
    }
    case 3:
    case 4:
    case 5:
        code_.emit(Opcode::Sub, Type::I64, fuel_, fuel_, integer(1));
        return code_.branch(Condition::Gt, Type::I64, fuel_, integer(0), blocks_[random_.below(block + 1)]);
    default:
        code_.emit(
            {Opcode::Branch, type, Type::Void, condition(type), {variable(type), value(type), edge_from(block)}});
        if (random_.percent(10)) code_.emit(Opcode::Jump, edge_from(block));
    }
}

/// The last of `blocks_` is the way out.
void FunctionWriter::write_blocks(int size) {
    const int block_size = random_.one_of({1, 2, 3, 6});
    blocks_.resize(size / block_size + 2);
    for (Label& label : blocks_) label = code_.new_label();
    runs_ = random_.between(2, 16);
    code_.emit(Opcode::Move, Type::I64, fuel_, integer(runs_));
    for (size_t block = 0; block + 1 < blocks_.size(); ++block) {
        code_.bind(blocks_[block]);
        if (random_.percent(20)) {
            fuel_burners_.push_back(block);
            code_.emit(Opcode::Sub, Type::I64, fuel_, fuel_, integer(1));
            code_.branch(Condition::Lt, Type::I64, fuel_, integer(0), blocks_.back());
        }
        for (int count = random_.between(0, 2 * block_size); count > 0; --count) {
            next_temporary_ = first_scratch_;
            (this->*kRules[random_.weighted(program_.instruction_weights)].write)();
        }
        end_block(block);
    }
    code_.bind(blocks_.back());
}

void FunctionWriter::add_to_checksum() {
    const Operand checksum = compute(Opcode::Load, Type::I64, program_.checksum);
    code_.emit(Opcode::Xor, Type::I64, checksum, checksum, sum_);
    code_.emit(Opcode::Rotl, Type::I64, checksum, checksum, integer(23));
    code_.emit(Opcode::Mul, Type::I64, sum_, checksum, integer(0x2545f4914f6cdd1d));
    code_.emit(Opcode::Store, Type::I64, program_.checksum, Operand::immediate(0), sum_);
}

void FunctionWriter::write_return() {
    for (const Slot slot : slots_) {
        next_temporary_ = first_scratch_;
        if (random_.percent(85)) observe(slot);
    }
    for (const Region& object : objects_) {
        const Operand address = scratch();
        code_.emit(Opcode::ObjectAddress, address, object.address);
        observe_memory({address, object.size});
    }
    const Type result = signature_.result;
    // A function that leaves the checksum alone may turn out to have no effects.
    const bool returns_sum = result == Type::I64 && random_.percent(50);
    if (!returns_sum) add_to_checksum();
    if (result == Type::Void) return code_.emit(Opcode::ReturnVoid);
    code_.emit(Opcode::Return, result, returns_sum ? sum_ : value(result));
}

Callee FunctionWriter::write_function(int size) {
    const size_t outer_callees = program_.callees.size();
    declare_variables();
    declare_objects();
    write_nested_functions(size);
    write_blocks(size);
    write_return();
    program_.callees.resize(outer_callees);
    const int64_t cost = call_costs_ + code_.next_offset() * runs_;
    code_.finish();
    return {code_.id(), signature_, cost, parent_ != nullptr};
}

/// Writes the start of the line, and gives the result of the system call.
Operand FunctionWriter::write_line(int length) {
    const Operand base = compute(Opcode::Move, Type::I64, integer(1));
    compute(Opcode::Move, Type::Ptr, program_.line);
    compute(Opcode::Move, Type::I64, integer(length));
    code_.emit(Opcode::Syscall, base, Operand::immediate(1), Operand::immediate(3));
    return base;
}

/// Adds the globals in, and prints it as sixteen letters.
void FunctionWriter::print_checksum() {
    for (const Region& global : program_.globals) observe_memory(global);
    add_to_checksum();
    for (int half = 0; half < 2; ++half) {
        const Operand letters = compute(Opcode::Shr, Type::I64, sum_, integer(4 * half));
        code_.emit(Opcode::And, Type::I64, letters, letters, integer(0x0f0f0f0f0f0f0f0f));
        code_.emit(Opcode::Add, Type::I64, letters, letters, integer(0x6161616161616161));
        code_.emit(Opcode::Store, Type::I64, program_.line, Operand::immediate(8 * half), letters);
    }
    write_line(17);
}

FunctionId FunctionWriter::write_entry() {
    code_.emit(Opcode::Store, Type::I64, program_.checksum, Operand::immediate(8), write_line(0));
    next_temporary_ = 0;
    declare_variables();
    for (const Callee& callee : program_.callees) {
        next_temporary_ = first_scratch_;
        call(callee);
    }
    for (const Slot slot : slots_) observe(slot);
    print_checksum();
    code_.emit(Opcode::Return, Type::I64, compute(Opcode::Shr, Type::I64, sum_, integer(56)));
    code_.finish();
    return code_.id();
}

/// It shows the globals as they are at a trap, so no store may be moved across one.
FunctionId FunctionWriter::write_flush_hook() {
    code_.emit(Opcode::Move, Type::I64, sum_, integer(0));
    print_checksum();
    code_.emit(Opcode::ReturnVoid);
    code_.finish();
    return code_.id();
}

}  // namespace

Module generate_ir(uint64_t seed) {
    Program program{Random(seed)};
    Random& random = program.random;
    ModuleBuilder& builder = program.builder;
    program.numbers = random.number_types();
    program.is_risky = random.percent(20);
    for (const FunctionWriter::Rule& rule : FunctionWriter::kRules)
        program.instruction_weights.push_back(random.vary(rule.weight));
    program.instruction_weights[0] += FunctionWriter::kRules[0].weight;

    program.checksum = builder.global_address(builder.add_global({.name = "checksum", .size = 16}));
    program.line =
        builder.global_address(builder.add_global({.name = "line", .size = 17, .initial_bytes = "................\n"}));
    for (int count = random.between(1, 3); count > 0; --count) {
        // The first is large enough for any access.
        const int size = program.globals.empty() ? random.one_of({16, 40, 72}) : random.one_of({8, 8, 16});
        Global global{.name = concat('g', count), .size = static_cast<uint32_t>(size)};
        for (int bytes = random.one_of({0, size}); bytes > 0; --bytes)
            global.initial_bytes += static_cast<char>(random.next());
        program.globals.push_back({builder.global_address(builder.add_global(std::move(global))), size});
    }
    const int size = random.one_of({8, 15, 30, 30, 60, 120});
    for (int count = random.between(1, 4); count > 0; --count) {
        FunctionWriter writer(program, nullptr, random_signature(program));
        program.callees.push_back(writer.write_function(random.between(1, size)));
    }
    builder.module().entry = FunctionWriter(program, nullptr, {{}, Type::I64}).write_entry();
    if (program.is_risky && random.percent(70))
        builder.module().flush_hook = FunctionWriter(program, nullptr, {}).write_flush_hook();
    return std::move(builder).finish();
}

}  // namespace tenon::fuzz
