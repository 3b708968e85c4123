// Tracing, statistics and the origins of output. When one of them is asked for, the decoder puts an op before each
// instruction that calls the observer; otherwise no op ever does.
#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "runtime/interpreter/code.h"
#include "runtime/interpreter/interpreter.h"

namespace tenon::interpreter {

class Observer {
public:
    explicit Observer(Machine& machine);

    bool is_active() const;
    void entered(const Activation* top);
    void before(const Activation* top, uint32_t index);
    /// Called only when tracing, and only for an instruction that has a result.
    void after(const Activation* top, uint32_t index);
    /// Hands over the line of an instruction that will not reach `after`.
    void flush_trace();

    const Statistics& statistics() const { return statistics_; }
    /// See `SystemCall::origin_of`.
    Site origin_of(const Activation* top, Address address) const;

private:
    Word read(const Activation* top, Operand value) const;
    std::string value_text(const Activation* top, Operand value, Type type) const;
    std::string operand_text(const Activation* top, const Instruction& instruction, unsigned index) const;
    std::string call_text(const Activation* top, const Instruction& instruction) const;
    void start_trace_line(const Activation* top, const Instruction& instruction, uint32_t index);
    void note_origin(const Activation* top, const Instruction& instruction);

    Machine& machine_;
    Statistics statistics_;
    std::vector<uint64_t> object_bytes_;  // For each depth, of the calls up to it.
    std::string trace_line_;
    std::unordered_map<Address, std::vector<Site>> origins_;  // By page, then by byte.
};

}  // namespace tenon::interpreter
