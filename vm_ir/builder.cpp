#include "vm_ir/builder.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace tenon {
namespace {

template <typename T>
uint32_t append(std::vector<T>& table, T entry) {
    table.push_back(std::move(entry));
    return static_cast<uint32_t>(table.size() - 1);
}

/// The index of `entry`, which is added to the table if it is new.
template <typename T, typename Entry>
uint32_t intern(std::vector<T>& table, IndexTable& indices, const Entry& entry, uint64_t key) {
    const auto fresh = static_cast<uint32_t>(table.size());
    const uint32_t index = indices.find_or_add(key, fresh, [&](uint32_t other) { return table[other] == entry; });
    if (index == fresh) table.emplace_back(entry);
    return index;
}

/// Where an opcode's operands need patching, in a form that spares `finish` a branch on each operand's role.
struct Patches {
    std::array<uint32_t, kMaxOperands> slot_masks{};  ///< All ones for an operand that may be a temporary.
    uint32_t label_index = kNone;
};

const Patches& patches_of(Opcode opcode) {
    // The last entry is for unknown opcodes, which the verifier reports.
    static const std::array<Patches, kOpcodeCount + 1> kPatches = [] {
        std::array<Patches, kOpcodeCount + 1> table;
        for (unsigned row = 0; row < kOpcodeCount; ++row) {
            for (unsigned index = 0; index < kMaxOperands; ++index) {
                const Role role = kOpcodeTable[row].operands[index].role;
                if (role == Role::Label) table[row].label_index = index;
                if (role != Role::Label && role != Role::Immediate) table[row].slot_masks[index] = ~uint32_t{0};
            }
        }
        return table;
    }();
    return kPatches[std::min(static_cast<unsigned>(opcode), kOpcodeCount)];
}

}  // namespace

uint32_t ModuleBuilder::add_file(SourceFile file) { return append(module_.files, std::move(file)); }

uint32_t ModuleBuilder::add_signature(const Signature& signature) {
    auto key = static_cast<uint64_t>(signature.result);
    for (const Type parameter : signature.parameters) key = key * 31 + static_cast<uint64_t>(parameter);
    return intern(module_.signatures, signature_indices_, signature, key);
}

DebugTypeId ModuleBuilder::add_debug_type(DebugType type) { return append(module_.debug_types, std::move(type)); }

GlobalId ModuleBuilder::add_global(Global global) {
    global.symbol = unique_symbol(global.name);
    return append(module_.globals, std::move(global));
}

FunctionId ModuleBuilder::declare_function(std::string name, Signature signature, FunctionId parent, Linkage linkage) {
    Function function;
    function.symbol = unique_symbol(name);
    function.name = std::move(name);
    function.signature = std::move(signature);
    function.parent = parent;
    function.linkage = linkage;
    return append(module_.functions, std::move(function));
}

std::string ModuleBuilder::unique_symbol(const std::string& name) {
    uint32_t uses = count_use(name);
    if (uses == 1 && !name.empty()) return name;
    for (;; uses = count_use(name)) {
        std::string symbol = name + "." + std::to_string(uses);
        if (count_use(symbol) == 1) return symbol;
    }
}

uint32_t ModuleBuilder::count_use(std::string_view name) {
    const uint32_t index = intern(names_, name_indices_, name, std::hash<std::string_view>()(name));
    name_uses_.resize(names_.size());
    return ++name_uses_[index];
}

Operand ModuleBuilder::constant(Constant constant) {
    return Operand::constant(intern(module_.constants, constant_indices_, constant, constant.key()));
}

Operand ModuleBuilder::floating(double value) {
    return constant({Constant::Kind::Float, std::bit_cast<uint64_t>(value)});
}

Operand ModuleBuilder::string(std::string_view bytes) {
    const uint32_t index = intern(module_.strings, string_indices_, bytes, std::hash<std::string_view>()(bytes));
    return constant({Constant::Kind::String, index});
}

FunctionBuilder::FunctionBuilder(ModuleBuilder& module, FunctionId function) : module_(module), id_(function) {
    constexpr size_t kUsualLabels = 32;
    const std::vector<Type>& parameters = module.module().functions[function].signature.parameters;
    label_offsets_.reserve(kUsualLabels);
    variables_.reserve(parameters.size() * 2);
    for (const Type type : parameters) add_variable(type);
}

Operand FunctionBuilder::add_variable(Type type, LocalName name) {
    return Operand::slot(append(variables_, {type, std::move(name)}));
}

Operand FunctionBuilder::add_object(FrameObject object) { return Operand::number(append(objects_, std::move(object))); }

Label FunctionBuilder::new_label() { return {append(label_offsets_, kNone)}; }

Operand FunctionBuilder::add_jump_table(const std::vector<Label>& targets) {
    std::vector<uint32_t> table;
    table.reserve(targets.size());
    for (const Label target : targets) table.push_back(target.id);
    return Operand::number(append(jump_tables_, std::move(table)));
}

void FunctionBuilder::reserve(size_t instructions) {
    code_.reserve(instructions);
    positions_.reserve(instructions);
}

void FunctionBuilder::resolve_operands(Instruction& instruction) const {
    const Patches patches = patches_of(instruction.opcode);
    const uint32_t renumbering = static_cast<uint32_t>(variables_.size()) - kTemporaryBit;
    for (unsigned index = 0; index < kMaxOperands; ++index) {
        uint32_t& bits = instruction.operands[index].bits;
        const bool is_temporary = (bits & (kTemporaryBit | Operand::kConstantBit)) == kTemporaryBit;
        bits += (is_temporary ? renumbering : 0) & patches.slot_masks[index];
    }
    if (patches.label_index == kNone) return;
    uint32_t& label = instruction.operands[patches.label_index].bits;
    label = offset_of(label);
}

void FunctionBuilder::finish() {
    for (Instruction& instruction : code_) resolve_operands(instruction);
    for (std::vector<uint32_t>& table : jump_tables_) {
        for (uint32_t& target : table) target = offset_of(target);
    }
    Function& function = module_.module().functions[id_];
    function.variables = std::move(variables_);
    function.objects = std::move(objects_);
    function.code = std::move(code_);
    function.positions = std::move(positions_);
    function.jump_tables = std::move(jump_tables_);
}

}  // namespace tenon
