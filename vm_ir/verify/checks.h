// The verifier's three stages. Each throws a `Violation`, and relies on the stages before it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/nesting.h"
#include "vm_ir/verifier.h"
#include "vm_ir/verify/rules.h"

namespace tenon::verification {

/// Stage one: everything outside the bodies of functions.
void check_tables(const Module& module);

/// A use of a variable by a nested function.
struct Capture {
    FunctionId owner;
    uint32_t variable;
    bool takes_address;
};

/// What stage two needs to know of the module, worked out once.
struct ModuleIndex {
    explicit ModuleIndex(const Module& module);

    Nesting nesting;
    std::vector<TypeSet> constant_types;  ///< The types that each constant is a value of, and then all types.
};

/// Stage two: a function's locals, and each instruction by itself, whether it can be reached or not.
FunctionFacts check_body(const Module& module, const ModuleIndex& index, FunctionId function,
                         std::vector<Capture>& captures);

/// Stage three: on every path, a slot holds a value of the right type when it is read. One checker serves many
/// functions in turn, so that it seldom allocates.
class FlowChecker {
public:
    FlowChecker();
    ~FlowChecker();

    void check(const Module& module, FunctionId function, const FunctionFacts& facts);

private:
    class Analysis;
    std::unique_ptr<Analysis> analysis_;
};

inline constexpr TypeSet kAllTypes = 0xffff;

constexpr bool is_valid(Type type) { return static_cast<unsigned>(type) < kTypeCount; }
constexpr bool is_value_type(Type type) { return type != Type::Void && is_valid(type); }
constexpr bool is_valid_alignment(uint32_t bytes) { return bytes <= 16 && bytes != 0 && (bytes & (bytes - 1)) == 0; }
constexpr uint64_t aligned(uint64_t bytes, uint64_t alignment) { return (bytes + alignment - 1) & ~(alignment - 1); }

/// ELF and DWARF end a name at its first NUL.
inline bool has_nul(std::string_view name) { return name.find('\0') != std::string_view::npos; }

inline bool is_debug_type_or_none(const Module& module, DebugTypeId type) {
    return type == kNone || type < module.debug_types.size();
}

inline bool is_valid(const Module& module, SourcePosition position) {
    if (position.line == 0) return position == SourcePosition{};
    return position.file < module.files.size() && position.line <= INT32_MAX && position.column <= INT32_MAX;
}

/// As in "i64, u64 or ptr".
std::string list_types(TypeSet types);

}  // namespace tenon::verification
