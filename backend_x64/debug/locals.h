// The named variables of a function at -O0, as a debugger wants them: where each is, and in which code it is in scope.
#pragma once

#include <cstdint>
#include <vector>

#include "backend_x64/emitter/function_code.h"
#include "vm_ir/nesting.h"
#include "vm_ir/verifier.h"

namespace tenon::x64 {

struct CodeRange {
    uint32_t begin = 0;
    uint32_t end = 0;
};

struct DebugLocal {
    const LocalName* name = nullptr;
    Type type = Type::Void;      ///< For one that has no debug type. Void for a frame object.
    uint32_t parameter = kNone;  ///< Of a parameter: the first slot in which it arrived.

    /// It is at `frame_offset` from the CFA. If it belongs to an outer function, the address there is followed `level`
    /// times, and then `environment_offset` is added.
    int32_t frame_offset = 0;
    uint32_t level = 0;
    uint32_t environment_offset = 0;

    // In IR instructions.
    uint32_t scope_begin = 0;
    uint32_t scope_end = 0;
};

class DebugLocals {
public:
    DebugLocals(const VerifiedModule& module, const Nesting& nesting, FunctionId function, const FunctionCode& code);

    /// Parameters, then the rest in the order in which they come into scope.
    const std::vector<DebugLocal>& all() const { return locals_; }
    uint32_t instruction_count() const { return static_cast<uint32_t>(function_.code.size()); }
    /// The code of some IR instructions: a part of the body, and perhaps a part of the trap calls after it.
    std::vector<CodeRange> code_of(uint32_t first_instruction, uint32_t end_instruction) const;

private:
    void find_offsets(const FunctionCode& code);
    DebugLocal& add(const LocalName& name, Type type, uint32_t parameter, int32_t from_rbp);

    const Function& function_;
    std::vector<DebugLocal> locals_;
    // By IR instruction, with one more for the end.
    std::vector<uint32_t> body_offsets_;
    std::vector<uint32_t> trap_offsets_;
};

}  // namespace tenon::x64
