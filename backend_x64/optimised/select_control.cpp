// Selects comparisons and what depends on them, calls, and terminators.
#include "backend_x64/optimised/selector.h"
#include "vm_ir/ssa/fold.h"

namespace tenon::x64 {
namespace {

constexpr int64_t kSmallestInlineBlock = 4;
constexpr int64_t kLargestInlineCopy = 80;  // Five SSE registers.
constexpr int64_t kLargestInlineFill = 192;
static_assert(kLargestInlineFill <= UINT8_MAX, "it must fit `MachineInstruction::size`");

CondCode condition_code(Condition condition, bool is_unsigned) {
    switch (condition) {
    case Condition::Eq: return CondCode::kE;
    case Condition::Ne: return CondCode::kNE;
    case Condition::Lt: return is_unsigned ? CondCode::kB : CondCode::kL;
    case Condition::Le: return is_unsigned ? CondCode::kBE : CondCode::kLE;
    case Condition::Gt: return is_unsigned ? CondCode::kA : CondCode::kG;
    case Condition::Ge: return is_unsigned ? CondCode::kAE : CondCode::kGE;
    // An unordered comparison of floats sets the flags as "below" and "equal" do.
    case Condition::NotGt: return CondCode::kBE;
    default: return CondCode::kB;
    }
}

bool is_float_equality(const ssa::Node& node) {
    return node.op == ssa::Op::Compare && node.type == Type::F64 && node.condition <= Condition::Ne;
}

}  // namespace

void Selector::select_test(ValueId condition) {
    const Node& node = graph_[condition];
    // Float equality takes two flags, which only a branch can test.
    if (node.op == Op::Compare && (!is_float_equality(node) || graph_[current_].op == Op::Branch)) {
        select_comparison(node, is_absorbable(condition, Op::Compare));
        return;
    }
    next_.id = Inst::kIdCmp;
    next_.operands[0] = register_or_memory(condition);
    next_.operands[1] = immediate(0);
    next_.condition = CondCode::kNE;
}

// A comparison that is repeated for several users must not absorb its operands.
void Selector::select_comparison(const Node& compare, bool may_absorb) {
    if (compare.type == Type::F64) {
        select_float_comparison(compare);
        return;
    }
    ValueId left = compare.args[0];
    ValueId right = compare.args[1];
    Condition condition = compare.condition;
    const std::optional<int64_t> constant = immediate_of(right);
    bool is_unsigned = compare.type == Type::U64;
    next_.id = Inst::kIdCmp;
    if (constant == 0 && condition <= Condition::Ne && may_absorb && is_absorbable(left, Op::And)) {
        const std::optional<int64_t> mask = immediate_of(graph_[left].args[1]);
        next_.id = Inst::kIdTest;
        next_.operands[0] = register_or_memory(graph_[left].args[0]);
        next_.operands[1] = mask ? immediate(*mask) : in_register(graph_[left].args[1]);
    } else if (constant && may_absorb && is_absorbable(left, Op::Extend) && graph_[left].type != Type::U32 &&
               is_canonical(graph_[left].type, *constant)) {
        next_.source_size = static_cast<uint8_t>(size_of(graph_[left].type));
        is_unsigned |= !is_signed(graph_[left].type);
        next_.operands[0] = low_bytes(register_or_memory(graph_[left].args[0]), next_.source_size);
        next_.operands[1] = any_source(right, next_.source_size);
    } else if (constant) {
        const Type type = graph_[left].type;
        const bool in_memory = may_absorb && is_absorbable_load(left) && is_canonical(type, *constant);
        next_.source_size = static_cast<uint8_t>(in_memory ? size_of(type) : 8);
        is_unsigned |= in_memory && !is_signed(type);
        next_.operands[0] = in_memory ? memory_of(left) : register_or_memory(left);
        next_.operands[1] = any_source(right, next_.source_size);
    } else {
        if (may_absorb && is_absorbable_load(left) && !is_leaf(graph_[right].op)) {
            std::swap(left, right);
            condition = mirrored(condition);
        }
        next_.operands[0] = in_register(left);
        next_.operands[1] = may_absorb ? register_or_load(right, 8) : register_or_memory(right);
    }
    next_.condition = condition_code(condition, is_unsigned);
}

// Only "above" is false for NaN, so "less" is asked the other way round.
void Selector::select_float_comparison(const Node& compare) {
    const Condition asked = compare.condition;
    const bool swaps =
        asked == Condition::Lt || asked == Condition::Le || asked == Condition::NotLt || asked == Condition::NotLe;
    next_.id = Inst::kIdUcomisd;
    next_.operands[0] = in_register(compare.args[swaps ? 1 : 0]);
    next_.operands[1] = register_or_memory(compare.args[swaps ? 0 : 1]);
    next_.condition = condition_code(swaps ? mirrored(asked) : asked, true);
}

void Selector::select_choice(const Node& node, ValueId result) {
    if (node.is_float && select_extreme(node, result)) return;
    select_test(node.args[0]);
    next_.operands[2] = register_or_memory(node.args[1]);
    next_.operands[3] = register_or_memory(node.args[2]);
    finish_with_result(Form::Select, next_.id, result);
}

// `minsd a, b` is exactly `a < b ? a : b`, NaN and signed zeroes included, and likewise `maxsd`.
bool Selector::select_extreme(const Node& node, ValueId result) {
    const Node& test = graph_[node.args[0]];
    if (test.op != Op::Compare || test.type != Type::F64) return false;
    const bool is_negated = test.condition >= Condition::NotLt;
    Condition condition = is_negated ? negated(test.condition, Type::F64) : test.condition;
    const ValueId chosen = node.args[is_negated ? 2 : 1];
    const ValueId otherwise = node.args[is_negated ? 1 : 2];
    if (test.args == ssa::Arguments{otherwise, chosen}) {
        condition = mirrored(condition);
    } else if (test.args != ssa::Arguments{chosen, otherwise}) {
        return false;
    }
    if (condition != Condition::Lt && condition != Condition::Gt) return false;
    next_.operands[0] = mention(chosen, false);
    next_.operands[1] = register_or_memory(otherwise);
    make_late(next_.operands[1]);
    finish_with_result(Form::TwoAddress, condition == Condition::Lt ? Inst::kIdMinsd : Inst::kIdMaxsd, result);
    return true;
}

void Selector::select_bounds_check(const Node& node) {
    const bool is_index_constant = is_leaf(graph_[node.args[0]].op);
    const Node fails{.op = Op::Compare,
                     .type = Type::U64,
                     .condition = is_index_constant ? Condition::Le : Condition::Ge,
                     .args = {node.args[is_index_constant ? 1 : 0], node.args[is_index_constant ? 0 : 1]}};
    select_comparison(fails, true);
    finish(Form::CheckBounds, next_.id);
}

void Selector::select_memory_routine(const Node& node) {
    const int64_t size = graph_.integer_of(node.args[2]).value_or(0);
    const std::optional<int64_t> byte = graph_.integer_of(node.args[1]);
    const bool copies = node.op == Op::CopyMemory;
    if (size >= kSmallestInlineBlock && (copies ? size <= kLargestInlineCopy : byte && size <= kLargestInlineFill)) {
        next_.operands[0] = in_register(node.args[0]);
        next_.operands[1] = copies ? in_register(node.args[1]) : immediate(*byte & 0xff);
        next_.size = static_cast<uint8_t>(size);
        if (copies) next_.clobbers = set_of(kScratch - 1, kScratch - 2, kScratch - 3, kScratch - 4);
        finish(copies ? Form::SmallCopy : Form::SmallFill);
        return;
    }
    for (uint32_t index = 0; index < 3; ++index)
        add_mention(node.args[index], false, Location::in(kIntegerArgumentRegisters[index]));
    next_.clobbers = set_of(kRax, kRcx, kRdx, kRsi, kRdi, kXmm0, kXmm0 + 1, kXmm0 + 2, kXmm0 + 3);
    finish(Form::Call);
}

std::vector<Location> Selector::argument_locations(const Signature& signature, bool has_link,
                                                   Location::Kind on_stack) const {
    std::vector<Location> places;
    places.reserve(signature.parameters.size() + 1);
    ArgumentLocator locator;
    for (const Type type : signature.parameters) {
        const ArgumentLocation place = locator.next(type);
        const uint32_t first = place.kind == ArgumentLocation::Kind::FloatRegister ? kXmm0 : 0;
        places.push_back(
            {place.kind == ArgumentLocation::Kind::Stack ? on_stack : Location::Kind::InRegister, first + place.index});
    }
    if (has_link) places.push_back(Location::in(kEnvironmentRegister));
    return places;
}

// The callee must find nothing of its own in this frame. Recursion with no way out is left to overflow the stack.
bool Selector::is_tail_call(ValueId value) const {
    if (value == kNone || graph_[value].op != Op::Call || objects_escape_) return false;
    const Node& call = graph_[value];
    const Node& exit = graph_[call.next];
    const Function& callee = unit_.module().functions[call.immediate];
    const ssa::FunctionSummary& summary = unit_.summary_of(call.immediate);
    return exit.op == Op::Return && (exit.args.empty() || exit.args[0] == value) && summary.is_recursive &&
           !summary.is_runaway && stack_argument_bytes(callee.signature) == 0;
}

void Selector::select_call(const Node& node, ValueId result) {
    std::vector<Location> places;
    if (node.op == Op::Call) {
        const Function& callee = unit_.module().functions[node.immediate];
        places = argument_locations(callee.signature, callee.parent != kNone, Location::Kind::Outgoing);
        next_.operands[0] = immediate(node.immediate);
        next_.clobbers = clobbers_of_(static_cast<FunctionId>(node.immediate));
    } else {
        Signature signature;
        for (const ValueId argument : node.args)
            signature.parameters.push_back(graph_[argument].is_float ? Type::F64 : Type::I64);
        signature.parameters.pop_back();
        places = argument_locations(signature, false, Location::Kind::Outgoing);
        places.push_back(Location::in(kR11));
        next_.clobbers = kCallerSaved;
    }
    for (uint32_t index = 0; index < node.args.size(); ++index) {
        add_mention(node.args[index], false, places[index]);
        if (places[index].is_register()) next_.clobbers |= set_of(places[index].index);
    }
    if (is_tail_call(result)) {
        finish(Form::TailCall);
    } else if (is_needed(result)) {
        finish_with_result(Form::Call, Inst::kIdNone, result, Location::in(node.is_float ? kXmm0 : Register{kRax}));
    } else {
        finish(Form::Call);
    }
}

void Selector::select_syscall(const Node& node, ValueId result) {
    next_.operands[0] = immediate(node.immediate);
    next_.clobbers = set_of(kRax, kRcx, kR11);
    for (uint32_t index = 0; index < node.args.size(); ++index) {
        add_mention(node.args[index], false, Location::in(kSyscallArgumentRegisters[index]));
        next_.clobbers |= set_of(kSyscallArgumentRegisters[index]);
    }
    finish_with_result(Form::Call, Inst::kIdNone, result, Location::in(kRax));
}

void Selector::select_terminator(const Node& node) {
    switch (node.op) {
    case Op::Jump: finish(Form::Jump); break;
    case Op::Branch:
        select_test(node.args[0]);
        finish(Form::Branch, next_.id);
        break;
    case Op::Switch:
        next_.operands[0] = in_register(node.args[0]);
        next_.operands[1] = immediate(node.immediate);
        if (options_.object_file) {
            make_late(next_.operands[0]);
            next_.clobbers = set_of(kR11);
        }
        finish(Form::Switch);
        break;
    case Op::Return:
        if (is_tail_call(node.previous)) break;
        for (const ValueId value : node.args)
            add_mention(value, false, Location::in(graph_[value].is_float ? kXmm0 : Register{kRax}));
        finish(Form::Return);
        break;
    case Op::Trap:
        next_.operands[0] = immediate(node.immediate);
        finish(Form::Trap);
        break;
    default: finish(Form::Unreachable); break;
    }
}

}  // namespace tenon::x64
