// The text side of the emitter: instructions in the GNU assembler's Intel syntax.
#include <asmjit/core/inst.h>
#include <asmjit/core/string.h>

#include <array>
#include <string_view>

#include "backend_x64/emitter/emitter.h"
#include "backend_x64/emitter/names.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

std::string general_register_text(uint32_t number, uint32_t size) {
    constexpr std::array<std::string_view, 8> kStems = {"ax", "cx", "dx", "bx", "sp", "bp", "si", "di"};
    if (number >= kStems.size()) return concat('r', number, size == 1 ? "b" : size == 2 ? "w" : size == 4 ? "d" : "");
    const std::string_view stem = kStems[number];
    if (size == 1) return concat(number < 4 ? stem.substr(0, 1) : stem, 'l');
    return concat(size == 8 ? "r" : size == 4 ? "e" : "", stem);
}

std::string register_text(const x86::Reg& reg) {
    if (reg.isGpbHi()) return concat("acdb"[reg.id() & 3], 'h');
    if (reg.isGp()) return general_register_text(reg.id(), reg.size());
    return concat(reg.isYmm() ? "ymm" : "xmm", reg.id());
}

std::string_view size_text(uint32_t size) {
    switch (size) {
    case 1: return "byte ptr ";
    case 2: return "word ptr ";
    case 4: return "dword ptr ";
    case 8: return "qword ptr ";
    case 16: return "xmmword ptr ";
    case 32: return "ymmword ptr ";
    default: return "";
    }
}

/// Large numbers are mostly masks and bit patterns, which read better in hexadecimal.
std::string immediate_text(int64_t value) {
    constexpr int64_t kLargestDecimal = 1 << 24;
    return value > kLargestDecimal || value < INT32_MIN ? "0x" + hexadecimal(value) : concat(value);
}

void add_term(std::string& sum, std::string_view term) { append_all(sum, sum.empty() ? "" : " + ", term); }

}  // namespace

std::string Emitter::instruction_text(Inst id, const Operands& operands) const {
    asmjit::String name;
    asmjit::InstAPI::instIdToString(asmjit::Arch::kX64, id, name);
    std::string text(name.data(), name.size());

    // asmjit wants some operands spelled out that the assembler takes as implied.
    const bool takes_none = id == Inst::kIdCwd || id == Inst::kIdCdq || id == Inst::kIdCqo || id == Inst::kIdCdqe;
    const bool wide_multiply = id == Inst::kIdImul && operands[2].isRegOrMem();
    const bool takes_last = id == Inst::kIdDiv || id == Inst::kIdIdiv || id == Inst::kIdMul || wide_multiply;
    size_t count = 0;
    while (!takes_none && count < operands.size() && !operands[count].isNone()) ++count;
    if (id == Inst::kIdMulx) count = 3;

    const size_t first = takes_last && count > 0 ? count - 1 : 0;
    for (size_t i = first; i < count; ++i) {
        const bool bare = id == Inst::kIdLea && operands[i].isMem();
        append_all(text, i == first ? " " : ", ",
                   bare ? address_text(operands[i].as<x86::Mem>()) : operand_text(operands[i]));
    }
    return text;
}

std::string Emitter::operand_text(const AnyOperand& operand) const {
    if (operand.isReg()) return register_text(operand.as<x86::Reg>());
    if (operand.isImm()) return immediate_text(operand.as<Imm>().value());
    return concat(size_text(operand.size()), address_text(operand.as<x86::Mem>()));
}

std::string Emitter::address_text(const x86::Mem& address) const {
    const SymbolicAddress* symbolic = address.hasBaseLabel() ? &symbolic_[address.baseId()] : nullptr;
    const x86::Mem& registers = symbolic != nullptr ? symbolic->registers : address;
    const auto name = [](asmjit::RegType type, uint32_t number) {
        return type == asmjit::RegType::kX86_Rip ? "rip" : register_text(x86::Reg::fromTypeAndId(type, number));
    };

    std::string sum;
    if (registers.hasBase()) add_term(sum, name(registers.baseType(), registers.baseId()));
    if (registers.hasIndex()) {
        add_term(sum, name(registers.indexType(), registers.indexId()));
        if (registers.hasShift()) append_all(sum, '*', 1 << registers.shift());
    }
    if (symbolic != nullptr) {
        add_term(sum, label_of(symbolic->symbol));
        if (symbolic->kind == Relocation::Kind::GotEntry) sum += "@GOTPCREL";
    }
    const int64_t displacement = address.offsetLo32();
    if (displacement < 0 && !sum.empty()) {
        append_all(sum, " - ", -displacement);
    } else if (displacement != 0 || sum.empty()) {
        add_term(sum, concat(displacement));
    }
    return concat('[', sum, ']');
}

std::string Emitter::jump_text(uint8_t condition, CodeLabel target) const {
    constexpr std::array<std::string_view, Labels::kAlways + 1> kNames = {
        "jo", "jno", "jb", "jae", "je", "jne", "jbe", "ja", "js", "jns", "jp", "jnp", "jl", "jge", "jle", "jg", "jmp"};
    return concat(kNames[condition], ' ', code_label(self_, target.id));
}

std::string Emitter::label_of(Symbol symbol) const {
    if (symbol.kind == Symbol::Kind::Literal) return literal_label(code_.literals[symbol.index]);
    if (symbol.kind == Symbol::Kind::JumpTable) return jump_table_label(self_, symbol.index);
    return symbol_label(context_.module.module(), symbol);
}

}  // namespace tenon::x64
