// A module of frame IR, as plain data. A front end fills it through builder.h, verifier.h checks it, and the
// interpreter and the code generators read it. Everything refers to everything else by index.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "vm_ir/instruction.h"
#include "vm_ir/source.h"
#include "vm_ir/type.h"

namespace tenon {

using FunctionId = uint32_t;
using GlobalId = uint32_t;
using DebugTypeId = uint32_t;

/// An index that refers to nothing.
constexpr uint32_t kNone = ~uint32_t{0};

struct Constant {
    enum class Kind : uint8_t {
        Integer,   ///< Fits an operand of type ptr, or of any integer type for which it is canonical.
        Float,     ///< `bits` are those of an f64.
        String,    ///< The address of `Module::strings[bits]`, which is read-only and followed by a NUL.
        Global,    ///< The address of global number `bits`.
        Function,  ///< The address of function number `bits`, which has no parent.
    };

    Kind kind = Kind::Integer;
    uint64_t bits = 0;

    /// For hashing.
    uint64_t key() const { return bits ^ static_cast<uint64_t>(kind) << 29; }
    friend bool operator==(const Constant&, const Constant&) = default;
};

/// A type as the source language sees it. It has no bearing on what a program does; debuggers show values with it.
struct DebugType {
    enum class Kind : uint8_t { Scalar, Pointer, Array, Struct };
    struct Field {
        std::string name;
        DebugTypeId type = kNone;
        uint32_t offset = 0;
    };

    Kind kind = Kind::Scalar;
    std::string name;             ///< Of a scalar or a struct.
    Type scalar = Type::Void;     ///< Of a scalar.
    DebugTypeId element = kNone;  ///< Of an array or a pointer; none for a pointer to nothing in particular.
    uint64_t size = 0;            ///< The bytes of a struct, or the elements of an array.
    std::vector<Field> fields;
};

/// What the source calls a variable or a frame object, and the instructions in which that name is in scope.
struct LocalName {
    std::string text;  ///< Empty for one that the front end made up.
    DebugTypeId debug_type = kNone;
    uint32_t scope_begin = 0;
    uint32_t scope_end = kNone;  ///< One past the last instruction; none for the end of the function.
    bool by_reference = false;   ///< The variable holds the address of what the name stands for.
    bool is_parameter = false;   ///< The frame object is a parameter that arrived in pieces.
};

/// A slot that keeps one type for the whole call. One that a nested function reaches starts at zero.
struct Variable {
    Type type = Type::I64;
    LocalName name;
};

/// Memory that lasts as long as the call. Its bytes are unspecified until they are written.
struct FrameObject {
    uint32_t size = 0;
    uint32_t alignment = 8;  ///< 1, 2, 4, 8 or 16.
    LocalName name;
};

struct Signature {
    std::vector<Type> parameters;
    Type result = Type::Void;

    friend bool operator==(const Signature&, const Signature&) = default;
};

enum class Linkage : uint8_t {
    Internal,
    Export,  ///< C can call it by its `name`.
    Extern,  ///< C defines it under its `name`, so it has no code. Several may share one variadic C function.
};

/// Slots count from 0: the parameters, then the other variables, then temporaries, whose type changes as they are
/// written.
struct Function {
    std::string symbol;  ///< Unique among the module's functions and globals.
    std::string name;    ///< As the source spells it.
    Signature signature;
    Linkage linkage = Linkage::Internal;
    /// The function whose variables are at level 1. It has a lower index, and only it and the functions inside it may
    /// call this one.
    FunctionId parent = kNone;
    SourcePosition position;
    DebugTypeId result_debug_type = kNone;

    std::vector<Variable> variables;  ///< Parameters included.
    std::vector<FrameObject> objects;
    std::vector<Instruction> code;
    std::vector<SourcePosition> positions;  ///< One for each instruction.
    std::vector<std::vector<uint32_t>> jump_tables;
};

struct Global {
    /// Eight bytes of the initial value that hold an address.
    struct Pointer {
        uint32_t offset = 0;
        uint32_t constant = 0;  ///< A string, global or function in the pool.
    };

    std::string symbol;
    std::string name;
    uint32_t size = 0;
    uint32_t alignment = 8;  ///< 1, 2, 4, 8 or 16.
    bool read_only = false;
    std::string initial_bytes;      ///< Zeroes follow, up to `size`.
    std::vector<Pointer> pointers;  ///< In order of offset, and not overlapping.
    DebugTypeId debug_type = kNone;
};

struct Module {
    std::vector<SourceFile> files;
    std::vector<Constant> constants;
    std::vector<std::string> strings;
    std::vector<Signature> signatures;  ///< Of indirect calls.
    std::vector<DebugType> debug_types;
    std::vector<Global> globals;
    std::vector<Function> functions;

    /// Takes nothing, has no parent and gives the exit status as an i64.
    FunctionId entry = kNone;
    /// Optional; takes and gives nothing, and has no parent. It writes out buffered output: once before a trap's
    /// message, and, in an object file, when the C program exits.
    FunctionId flush_hook = kNone;
};

}  // namespace tenon
