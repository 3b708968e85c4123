#include "vm_ir/opcode.h"

namespace tenon {
namespace {

constexpr TypeSet kUntyped = type_bit(Type::Void);
constexpr TypeSet kFloat = type_bit(Type::F64);
constexpr TypeSet kWords = type_bit(Type::I64) | type_bit(Type::U64);
constexpr TypeSet kIntegers = kWords | type_bit(Type::I8) | type_bit(Type::U8) | type_bit(Type::I16) |
                              type_bit(Type::U16) | type_bit(Type::I32) | type_bit(Type::U32);
constexpr TypeSet kNumbers = kIntegers | kFloat;
constexpr TypeSet kAny = kNumbers | type_bit(Type::Ptr);

constexpr OperandInfo kResult{Role::Result, TypeRule::Own};
constexpr OperandInfo kIntResult{Role::Result, TypeRule::I64};
constexpr OperandInfo kPtrResult{Role::Result, TypeRule::Ptr};
constexpr OperandInfo kValue{Role::Value, TypeRule::Own};
constexpr OperandInfo kSource{Role::Value, TypeRule::Source};
constexpr OperandInfo kInt{Role::Value, TypeRule::I64};
constexpr OperandInfo kByte{Role::Value, TypeRule::U8};
constexpr OperandInfo kPtr{Role::Value, TypeRule::Ptr};
constexpr OperandInfo kImmediate{Role::Immediate};
constexpr OperandInfo kLabel{Role::Label};
constexpr OperandInfo kLevel{Role::Level};
constexpr OperandInfo kOuter{Role::OuterVariable, TypeRule::Own};
constexpr OperandInfo kBase{Role::CallBase};

constexpr uint16_t kAnyEffect = kReadsMemory | kWritesMemory | kMayTrap;

}  // namespace

// clang-format off
const std::array<OpcodeInfo, kOpcodeCount> kOpcodeTable = {{
    // name            types      source    traits                       operands
    {"move",           kAny,      kUntyped, 0,                           {kResult, kValue}},
    {"add",            kNumbers,  kUntyped, kCommutative,                {kResult, kValue, kValue}},
    {"sub",            kNumbers,  kUntyped, 0,                           {kResult, kValue, kValue}},
    {"mul",            kNumbers,  kUntyped, kCommutative,                {kResult, kValue, kValue}},
    {"div",            kNumbers,  kUntyped, kMayTrap,                    {kResult, kValue, kValue}},
    {"rem",            kIntegers, kUntyped, kMayTrap,                    {kResult, kValue, kValue}},
    {"and",            kIntegers, kUntyped, kCommutative,                {kResult, kValue, kValue}},
    {"or",             kIntegers, kUntyped, kCommutative,                {kResult, kValue, kValue}},
    {"xor",            kIntegers, kUntyped, kCommutative,                {kResult, kValue, kValue}},
    {"shl",            kIntegers, kUntyped, 0,                           {kResult, kValue, kValue}},
    {"shr",            kIntegers, kUntyped, 0,                           {kResult, kValue, kValue}},
    {"rotl",           kIntegers, kUntyped, 0,                           {kResult, kValue, kValue}},
    {"rotr",           kIntegers, kUntyped, 0,                           {kResult, kValue, kValue}},
    {"neg",            kNumbers,  kUntyped, 0,                           {kResult, kValue}},
    {"not",            kIntegers, kUntyped, 0,                           {kResult, kValue}},
    {"popcount",       kIntegers, kUntyped, 0,                           {kResult, kValue}},
    {"clz",            kIntegers, kUntyped, 0,                           {kResult, kValue}},
    {"ctz",            kIntegers, kUntyped, 0,                           {kResult, kValue}},
    {"sqrt",           kFloat,    kUntyped, 0,                           {kResult, kValue}},
    {"floor",          kFloat,    kUntyped, 0,                           {kResult, kValue}},
    {"ceil",           kFloat,    kUntyped, 0,                           {kResult, kValue}},
    {"abs",            kFloat,    kUntyped, 0,                           {kResult, kValue}},
    {"compare",        kAny,      kUntyped, kHasCondition,               {kIntResult, kValue, kValue}},
    {"convert",        kAny,      kAny,     0,                           {kResult, kSource}},
    {"bitcast",        kWords | kFloat, kWords | kFloat, 0,              {kResult, kSource}},
    {"load",           kAny,      kUntyped, kReadsMemory | kMayTrap,     {kResult, kPtr, kImmediate}},
    {"store",          kAny,      kUntyped, kWritesMemory | kMayTrap,    {kPtr, kImmediate, kValue}},
    {"element",        kUntyped,  kUntyped, 0,                           {kPtrResult, kPtr, kInt, kImmediate}},
    {"address",        kUntyped,  kUntyped, 0,                           {kPtrResult, {Role::Variable}}},
    {"object_address", kUntyped,  kUntyped, 0,                           {kPtrResult, {Role::Object}}},
    {"copy_memory",    kUntyped,  kUntyped, kAnyEffect,                  {kPtr, kPtr, kInt}},
    {"fill_memory",    kUntyped,  kUntyped, kWritesMemory | kMayTrap,    {kPtr, kByte, kInt}},
    {"load_outer",     kAny,      kUntyped, kReadsMemory,                {kResult, kLevel, kOuter}},
    {"store_outer",    kAny,      kUntyped, kWritesMemory,               {kLevel, kOuter, kValue}},
    {"address_outer",  kUntyped,  kUntyped, 0,                           {kPtrResult, kLevel, {Role::OuterVariable}}},
    {"jump",           kUntyped,  kUntyped, kJumps | kNeverFallsThrough, {kLabel}},
    {"branch",         kAny,      kUntyped, kJumps | kHasCondition,      {kValue, kValue, kLabel}},
    {"jump_table",     kUntyped,  kUntyped, kJumps | kNeverFallsThrough, {kInt, {Role::Table}, kLabel}},
    {"call",           kUntyped,  kUntyped, kAnyEffect,                  {kBase, {Role::Function}}},
    {"call_indirect",  kUntyped,  kUntyped, kAnyEffect,                  {kBase, kPtr, {Role::Signature}}},
    {"syscall",        kUntyped,  kUntyped, kAnyEffect,                  {kBase, kImmediate, kImmediate}},
    {"return",         kAny,      kUntyped, kNeverFallsThrough,          {kValue}},
    {"return_void",    kUntyped,  kUntyped, kNeverFallsThrough,          {}},
    {"check_bounds",   kUntyped,  kUntyped, kMayTrap,                    {kInt, kInt}},
    {"trap",           kUntyped,  kUntyped, kMayTrap | kNeverFallsThrough, {OperandInfo{Role::Trap}}},
    {"breakpoint",     kUntyped,  kUntyped, kAnyEffect,                  {}},
    {"arguments",      kUntyped,  kUntyped, 0,                           {kPtrResult}},
    {"guarded_alloc",  kUntyped,  kUntyped, kAnyEffect,                  {kPtrResult, kInt}},
    {"guarded_free",   kUntyped,  kUntyped, kAnyEffect,                  {kIntResult, kPtr}},
}};
// clang-format on

std::optional<Opcode> opcode_named(std::string_view name) {
    for (unsigned index = 0; index < kOpcodeCount; ++index) {
        if (kOpcodeTable[index].name == name) return static_cast<Opcode>(index);
    }
    return std::nullopt;
}

}  // namespace tenon
