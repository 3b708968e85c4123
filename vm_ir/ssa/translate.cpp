#include "vm_ir/ssa/translate.h"

#include "vm_ir/ssa/arithmetic.h"
#include "vm_ir/ssa/variables.h"

namespace tenon::ssa {
namespace {

constexpr int64_t kWordSize = 8;
/// Reaching an outer variable takes a load for each level, where -O0 has a loop.
constexpr uint32_t kMaxDepth = 64;
constexpr int64_t kSparePhiWork = 200000;
constexpr int64_t kPhiWorkPerInstruction = 16;

/// Where a variable that is not an SSA value lives.
struct Home {
    ValueId address;
    int64_t offset;
    Region region;
};

class Translator {
public:
    Translator(const VerifiedModule& module, FunctionId id)
        : module_(module), id_(id), function_(module->functions[id]), facts_(module.facts(id)) {}

    std::unique_ptr<Graph> run() && {
        graph_.function = id_;
        graph_.add_block();
        find_blocks();
        allocate_storage();
        receive_parameters();
        for (uint32_t offset = 0; offset < function_.code.size(); ++offset) {
            if (block_at_[offset] != kNone) begin_block(block_at_[offset]);
            build_.origin.instruction = offset;
            translate(function_.code[offset]);
        }
        ControlFlow flow;
        flow.compute(graph_);
        if (!variables_.finish(flow, kSparePhiWork + function_.code.size() * kPhiWorkPerInstruction)) return nullptr;
        return std::make_unique<Graph>(std::move(graph_));
    }

private:
    void find_blocks() {
        block_at_.assign(function_.code.size() + 1, kNone);
        const auto start_block = [&](uint32_t offset) {
            if (block_at_[offset] == kNone) block_at_[offset] = graph_.add_block();
        };
        for (uint32_t offset = 0; offset < function_.code.size(); ++offset) {
            const Instruction& instruction = function_.code[offset];
            const OpcodeInfo& info = describe(instruction.opcode);
            if (!info.has(kJumps | kNeverFallsThrough)) continue;
            if (offset + 1 < function_.code.size()) start_block(offset + 1);
            for (unsigned index = 0; index < kMaxOperands; ++index) {
                if (info.operands[index].role == Role::Label) start_block(instruction.operands[index].bits);
            }
        }
        for (const std::vector<uint32_t>& table : function_.jump_tables) {
            for (const uint32_t target : table) start_block(target);
        }
    }

    void begin_block(BlockId block) {
        const ValueId last = graph_.block(build_.block).last;
        if (last == kNone || !is_terminator(graph_[last].op)) graph_.jump(build_.block, block);
        build_.block = block;
    }

    ValueId add_object(uint32_t size, uint32_t alignment) {
        graph_.objects.push_back({size, alignment});
        return graph_.leaf(Op::ObjectAddress, static_cast<int64_t>(graph_.objects.size() - 1));
    }

    void allocate_storage() {
        for (const FrameObject& object : function_.objects) graph_.objects.push_back({object.size, object.alignment});
        if (facts_.environment_words != 0) environment_ = add_object(facts_.environment_words * kWordSize, kWordSize);
        homes_.assign(function_.variables.size(), {kNone, 0, kSharedRegion});
        for (uint32_t slot = 0; slot < function_.variables.size(); ++slot) {
            if (facts_.variables[slot].is_captured()) {
                homes_[slot] = captured_home(id_, environment_, slot);
            } else if (facts_.variables[slot].address_taken) {
                homes_[slot].address = add_object(size_of(function_.variables[slot].type), kWordSize);
            }
        }
        // A temporary may hold an integer now and a float later, so each slot gets a variable of each kind.
        for (uint32_t index = 0; index < facts_.slot_count * 2; ++index) variables_.add(index % 2 != 0);
    }

    void receive_parameters() {
        const std::vector<Type>& types = function_.signature.parameters;
        std::vector<ValueId> values;
        values.reserve(types.size());
        for (const Type type : types) values.push_back(build_.emit(Op::Parameter, {}, type, std::ssize(values)));
        if (function_.parent != kNone) link_ = build_.emit(Op::Parameter, {}, Type::Ptr, std::ssize(types));
        if (link_ != kNone && environment_ != kNone) store(link_home(id_, environment_), Type::Ptr, link_);

        const bool called_from_outside = function_.linkage == Linkage::Export || facts_.address_taken;
        for (uint32_t slot = 0; slot < function_.variables.size(); ++slot) {
            const Type type = function_.variables[slot].type;
            if (slot < types.size()) {
                write(Operand::slot(slot), type,
                      called_from_outside ? build_.extend(type, values[slot]) : values[slot]);
            } else if (facts_.variables[slot].is_captured()) {
                write(Operand::slot(slot), type, graph_.zero(type == Type::F64));
            }
        }
    }

    // Globals take the private regions from the bottom up, and environments from the top down.
    static Region environment_region(FunctionId owner, uint32_t word) {
        return static_cast<Region>(kRegionCount - 1 - (owner * 7 + word) % (kRegionCount / 2));
    }
    static Home link_home(FunctionId owner, ValueId environment) {
        return {environment, 0, environment_region(owner, 0)};
    }
    Home captured_home(FunctionId owner, ValueId environment, uint32_t slot) const {
        const VariableFacts& facts = module_.facts(owner).variables[slot];
        const Region region = facts.address_taken ? kSharedRegion : environment_region(owner, facts.environment_word);
        return {environment, facts.environment_word * kWordSize, region};
    }

    /// The function `level` steps outwards, and its environment.
    std::pair<FunctionId, ValueId> enclosing(uint32_t level) {
        if (level == 0) return {id_, environment_};
        FunctionId owner = function_.parent;
        ValueId environment = link_;
        for (; level > 1; --level) {
            environment = load(link_home(owner, environment), Type::Ptr);
            owner = module_->functions[owner].parent;
        }
        return {owner, environment};
    }
    Home outer_home(Operand level, Operand slot) {
        const auto [owner, environment] = enclosing(level.bits);
        return captured_home(owner, environment, slot.bits);
    }

    ValueId load(Home home, Type type) {
        const ValueId value = build_.emit(Op::Load, {home.address}, storage_type(type), home.offset);
        graph_[value].region = home.region;
        return value;
    }
    void store(Home home, Type type, ValueId value) {
        graph_[build_.emit(Op::Store, {home.address, value}, storage_type(type), home.offset)].region = home.region;
    }
    static Type storage_type(Type type) { return type == Type::U64 || type == Type::Ptr ? Type::I64 : type; }
    ValueId address_of(Home home) { return build_.emit(Op::Offset, {home.address, graph_.integer(home.offset)}); }

    bool is_in_memory(Operand slot) const { return slot.bits < homes_.size() && homes_[slot.bits].address != kNone; }
    static VariableId variable_for(Operand slot, Type type) { return slot.bits * 2 + (type == Type::F64 ? 1 : 0); }

    ValueId read(Operand operand, Type type) {
        if (operand.is_constant()) return constant_leaf(graph_, module_->constants[operand.constant_index()]);
        if (is_in_memory(operand)) return load(homes_[operand.bits], type);
        return variables_.read(build_.block, variable_for(operand, type));
    }
    void write(Operand slot, Type type, ValueId value) {
        if (is_in_memory(slot)) {
            store(homes_[slot.bits], type, value);
        } else {
            variables_.write(build_.block, variable_for(slot, type), value);
        }
    }

    void translate(const Instruction& instruction) {
        const OpcodeInfo& info = describe(instruction.opcode);
        Arguments values;
        for (unsigned index = 0; index < kMaxOperands; ++index) {
            if (info.operands[index].role != Role::Value) continue;
            values.push_back(read(instruction.operands[index], instruction.type_by(info.operands[index].type)));
        }
        if (info.operands[0].role == Role::Result) {
            write(instruction.operands[0], instruction.type_by(info.operands[0].type), compute(instruction, values));
        } else {
            perform(instruction, values);
        }
    }

    ValueId compute(const Instruction& instruction, const Arguments& values) {
        const Type type = instruction.type;
        const auto& operands = instruction.operands;
        switch (instruction.opcode) {
        case Opcode::Move: return values[0];
        case Opcode::Compare: return build_.compare(instruction.condition, type, values[0], values[1]);
        case Opcode::Convert: return build_.convert(type, instruction.source_type, values[0]);
        case Opcode::Bitcast:
            if ((type == Type::F64) == (instruction.source_type == Type::F64)) return values[0];
            return build_.emit(type == Type::F64 ? Op::BitsToFloat : Op::FloatToBits, values);
        case Opcode::Load: return load({values[0], operands[2].as_immediate(), kSharedRegion}, type);
        case Opcode::Element: {
            const ValueId distance = build_.emit(Op::Mul, {values[1], graph_.integer(operands[3].as_immediate())});
            return build_.emit(Op::Offset, {values[0], distance});
        }
        case Opcode::Address: return address_of(homes_[operands[1].bits]);
        case Opcode::ObjectAddress: return graph_.leaf(Op::ObjectAddress, operands[1].bits);
        case Opcode::LoadOuter: return load(outer_home(operands[1], operands[2]), type);
        case Opcode::AddressOuter: return address_of(outer_home(operands[1], operands[2]));
        case Opcode::Arguments: return build_.emit(Op::Arguments);
        case Opcode::GuardedAlloc:
        case Opcode::GuardedFree: return graph_.integer(0);
        default:
            if (values.size() == 1) return build_.unary(instruction.opcode, type, values[0]);
            return build_.binary(instruction.opcode, type, values[0], values[1]);
        }
    }

    void perform(const Instruction& instruction, const Arguments& values) {
        const Type type = instruction.type;
        const auto& operands = instruction.operands;
        switch (instruction.opcode) {
        case Opcode::Store: store({values[0], operands[1].as_immediate(), kSharedRegion}, type, values[1]); break;
        case Opcode::StoreOuter: store(outer_home(operands[0], operands[1]), type, values[0]); break;
        case Opcode::CopyMemory: build_.emit(Op::CopyMemory, values); break;
        case Opcode::FillMemory: build_.emit(Op::FillMemory, values); break;
        case Opcode::Jump: graph_.jump(build_.block, block_at_[operands[0].bits]); break;
        case Opcode::Branch: branch(instruction, values); break;
        case Opcode::JumpTable: jump_table(values[0], function_.jump_tables[operands[1].bits], operands[2].bits); break;
        case Opcode::Call: call(operands[0], operands[1].bits); break;
        case Opcode::CallIndirect: call_indirect(operands[0], values[0], module_->signatures[operands[2].bits]); break;
        case Opcode::Syscall: syscall(operands[0], operands[1].as_immediate(), operands[2].bits); break;
        case Opcode::CheckBounds: build_.emit(Op::CheckBounds, values); break;
        case Opcode::Trap: build_.emit(Op::Trap, {}, Type::I64, operands[0].bits); break;
        case Opcode::Breakpoint: build_.emit(Op::Breakpoint); break;
        default: build_.emit(Op::Return, values); break;
        }
    }

    // The successor that follows in the text comes first, so that the blocks keep the source's order.
    void branch(const Instruction& instruction, const Arguments& values) {
        const BlockId target = block_at_[instruction.operands[2].bits];
        const BlockId next = block_at_[build_.origin.instruction + 1];
        if (target == next) return;
        const Condition stays = negated(instruction.condition, instruction.type);
        build_.emit(Op::Branch, {build_.compare(stays, instruction.type, values[0], values[1])});
        graph_.add_edge(build_.block, next);
        graph_.add_edge(build_.block, target);
    }

    void jump_table(ValueId index, std::vector<uint32_t> targets, uint32_t otherwise) {
        targets.push_back(otherwise);
        for (uint32_t& target : targets) {
            const auto& incoming = graph_.block(block_at_[target]).predecessors;
            if (incoming.empty() || incoming.back().block != build_.block)
                graph_.add_edge(build_.block, block_at_[target]);
            target = incoming.back().index;
        }
        build_.emit(Op::Switch, {index}, Type::I64, std::ssize(graph_.switch_tables));
        graph_.switch_tables.push_back(std::move(targets));
    }

    Arguments read_arguments(Operand base, const std::vector<Type>& types) {
        Arguments arguments;
        for (const Type type : types) arguments.push_back(read(Operand::slot(base.bits + arguments.size()), type));
        return arguments;
    }

    void call(Operand base, FunctionId id) {
        const Function& callee = module_->functions[id];
        Arguments arguments = read_arguments(base, callee.signature.parameters);
        if (callee.parent != kNone)
            arguments.push_back(enclosing(facts_.depth - module_.facts(callee.parent).depth).second);
        const Type type = callee.signature.result;
        const ValueId result = build_.emit(Op::Call, std::move(arguments), type, id);
        if (type != Type::Void)
            write(base, type, callee.linkage == Linkage::Extern ? build_.extend(type, result) : result);
    }

    void call_indirect(Operand base, ValueId address, const Signature& signature) {
        Arguments arguments = read_arguments(base, signature.parameters);
        arguments.push_back(address);
        const ValueId result = build_.emit(Op::CallIndirect, std::move(arguments), signature.result);
        if (signature.result != Type::Void) write(base, signature.result, build_.extend(signature.result, result));
    }

    void syscall(Operand base, int32_t number, uint32_t count) {
        constexpr uint32_t kSyscallArguments = 6;
        Arguments arguments = read_arguments(base, std::vector<Type>(count, Type::I64));
        while (arguments.size() < kSyscallArguments) arguments.push_back(graph_.integer(0));
        write(base, Type::I64, build_.emit(Op::Syscall, arguments, Type::I64, number));
    }

    const VerifiedModule& module_;
    FunctionId id_;
    const Function& function_;
    const FunctionFacts& facts_;
    Graph graph_;
    ArithmeticBuilder build_{graph_};
    Variables variables_{graph_, true};
    std::vector<BlockId> block_at_;
    std::vector<Home> homes_;
    ValueId environment_ = kNone;
    ValueId link_ = kNone;
};

}  // namespace

ValueId constant_leaf(Graph& graph, Constant constant) {
    constexpr std::array<Op, 5> kLeafOfKind = {Op::Integer, Op::Float, Op::StringAddress, Op::GlobalAddress,
                                               Op::FunctionAddress};
    return graph.leaf(kLeafOfKind[static_cast<size_t>(constant.kind)], static_cast<int64_t>(constant.bits));
}

std::unique_ptr<Graph> translate(const VerifiedModule& module, FunctionId function) {
    return module.facts(function).depth > kMaxDepth ? nullptr : Translator(module, function).run();
}

}  // namespace tenon::ssa
