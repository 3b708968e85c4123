// The one calling convention of both code generators, which is System V's with two additions:
//
// - A function that has a parent gets the address of the parent's environment in r10.
// - Narrow integers travel extended to 64 bits by their signedness. C does not promise that, so a function that C may
//   call extends its narrow parameters again, and a caller does so for the result of an extern or an indirect call.
//
// Results are in rax or xmm0. For an extern or an indirect call, al holds the number of float registers in use.
#pragma once

#include <array>
#include <cstdint>

#include "vm_ir/verifier.h"

namespace tenon::x64 {

/// The general registers, by their numbers in the instruction encoding.
enum RegisterNumber : uint8_t {
    kRax,
    kRcx,
    kRdx,
    kRbx,
    kRsp,
    kRbp,
    kRsi,
    kRdi,
    kR8,
    kR9,
    kR10,
    kR11,
    kR12,
    kR13,
    kR14,
    kR15
};

constexpr std::array<uint8_t, 6> kIntegerArgumentRegisters = {kRdi, kRsi, kRdx, kRcx, kR8, kR9};
constexpr unsigned kFloatArgumentRegisterCount = 8;
constexpr std::array<uint8_t, 6> kCalleeSavedRegisters = {kRbx, kRbp, kR12, kR13, kR14, kR15};
constexpr uint8_t kEnvironmentRegister = kR10;
/// The number goes in rax. The kernel clobbers rcx and r11.
constexpr std::array<uint8_t, 6> kSyscallArgumentRegisters = {kRdi, kRsi, kRdx, kR10, kR8, kR9};

struct ArgumentLocation {
    enum class Kind : uint8_t { IntegerRegister, FloatRegister, Stack };

    Kind kind = Kind::Stack;
    uint32_t index = 0;  ///< A register's number, or bytes above rsp at the call (which is the callee's CFA).
};

/// Hands out the places of a call's arguments, from left to right.
class ArgumentLocator {
public:
    constexpr ArgumentLocation next(Type type) {
        if (type == Type::F64 && floats_ < kFloatArgumentRegisterCount) {
            return {ArgumentLocation::Kind::FloatRegister, floats_++};
        }
        if (type != Type::F64 && integers_ < kIntegerArgumentRegisters.size()) {
            return {ArgumentLocation::Kind::IntegerRegister, kIntegerArgumentRegisters[integers_++]};
        }
        stack_bytes_ += 8;
        return {ArgumentLocation::Kind::Stack, stack_bytes_ - 8};
    }

    constexpr uint32_t float_registers() const { return floats_; }
    constexpr uint32_t stack_bytes() const { return stack_bytes_; }

private:
    uint32_t integers_ = 0;
    uint32_t floats_ = 0;
    uint32_t stack_bytes_ = 0;
};

inline uint32_t stack_argument_bytes(const Signature& signature) {
    ArgumentLocator locator;
    for (const Type type : signature.parameters) locator.next(type);
    return locator.stack_bytes();
}

inline bool may_be_called_from_c(const VerifiedModule& module, FunctionId function) {
    return module->functions[function].linkage == Linkage::Export || module.facts(function).address_taken;
}

}  // namespace tenon::x64
