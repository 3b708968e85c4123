// Stage three of the verifier: on every path, a slot holds a value of the right type when it is read.
//
// One walk over each block settles most reads, because the write is in the same block. It leaves a summary: the reads
// that are still open, the writes that last, and the lowest slot that a call wiped. Only slots with an open read take
// part in the data-flow analysis that follows. Its state maps such a slot to the type that all paths agree on, or to
// void.
#include <algorithm>

#include "vm_ir/text_format.h"
#include "vm_ir/verify/checks.h"
#include "vm_ir/verify/flow_graph.h"
#include "vm_ir/verify/type_maps.h"

namespace tenon::verification {
namespace {

constexpr TypeSet kSyscallArgumentTypes = type_bit(Type::I64) | type_bit(Type::U64) | type_bit(Type::Ptr);

/// The time of a write is one more than its instruction's offset, so 0 can mean never.
constexpr uint32_t kAlways = kNone;

struct Slot {
    uint32_t written_at = 0;
    uint32_t key = kNone;  ///< In the states, if the slot has an open read.
    Type type = Type::Void;
};

struct Read {
    uint32_t slot;
    uint32_t offset;
    TypeSet types;
};

struct Write {
    uint32_t slot;
    Type type;
};

/// A call makes every slot from its base on unwritten.
struct Wipe {
    uint32_t base;
    uint32_t time;
};

struct BlockState {
    uint32_t first_read = 0;
    uint32_t first_write = 0;
    uint32_t wiped_from = kNone;
    uint32_t last_round = 0;  ///< In which it was visited.
    TypeMaps::Map on_entry = TypeMaps::kEmpty;
    bool reached = false;
    bool pending = false;
};

}  // namespace

class FlowChecker::Analysis {
public:
    void run(const Module& module, FunctionId id, const FunctionFacts& facts) {
        module_ = &module;
        id_ = id;
        function_ = &module.functions[id];
        graph_.build(*function_);
        start_slots(facts);
        reads_.clear();
        writes_.clear();
        blocks_.assign(graph_.size() + 1, {});
        for (uint32_t number = 0; number < graph_.size(); ++number) summarise(number);
        if (reads_.empty()) return;

        assign_keys();
        solve();
        for (uint32_t number = 0; number < graph_.size(); ++number) check_open_reads(number);
    }

private:
    // The walk over one block.

    void start_slots(const FunctionFacts& facts) {
        variable_count_ = static_cast<uint32_t>(function_->variables.size());
        slots_.assign(facts.slot_count, {});
        for (uint32_t slot = 0; slot < variable_count_; ++slot) {
            const bool starts_written =
                slot < function_->signature.parameters.size() || facts.variables[slot].is_captured();
            slots_[slot] = {starts_written ? kAlways : 0, kNone, function_->variables[slot].type};
        }
    }

    void summarise(uint32_t number) {
        block_ = graph_.block(number);
        wipes_.clear();
        written_.clear();
        for (offset_ = block_.begin; offset_ < block_.end; ++offset_) walk(function_->code[offset_]);

        for (const uint32_t slot : written_) {
            if (number == 0 && slot < variable_count_) {
                slots_[slot].written_at = kAlways;  // Every path leads through the first block.
            } else if (slots_[slot].written_at >= wiped_at(slot)) {
                writes_.push_back({slot, slots_[slot].type});
            }
        }
        if (!wipes_.empty()) blocks_[number].wiped_from = wipes_.front().base;
        blocks_[number + 1].first_read = static_cast<uint32_t>(reads_.size());
        blocks_[number + 1].first_write = static_cast<uint32_t>(writes_.size());
    }

    void walk(const Instruction& instruction) {
        const auto& operands = describe(instruction.opcode).operands;
        for (unsigned index = 0; index < kMaxOperands; ++index) {
            const Operand operand = instruction.operands[index];
            if (operands[index].role != Role::Value || operand.is_constant()) continue;
            read(operand.bits, type_bit(instruction.type_by(operands[index].type)));
        }
        if (instruction.opcode == Opcode::Address) {
            const uint32_t variable = instruction.operands[1].bits;
            read(variable, type_bit(slots_[variable].type));
        }
        if (operands[0].role == Role::Result) {
            write(instruction.operands[0].bits, instruction.type_by(operands[0].type));
        } else if (operands[0].role == Role::CallBase) {
            walk_call(instruction);
        }
    }

    void walk_call(const Instruction& call) {
        const uint32_t base = call.operands[0].bits;
        Type result = Type::I64;
        if (call.opcode == Opcode::Syscall) {
            for (uint32_t index = 0; index < call.operands[2].bits; ++index) read(base + index, kSyscallArgumentTypes);
        } else {
            const Signature& signature = call.opcode == Opcode::Call
                                             ? module_->functions[call.operands[1].bits].signature
                                             : module_->signatures[call.operands[2].bits];
            uint32_t slot = base;
            for (const Type parameter : signature.parameters) read(slot++, type_bit(parameter));
            result = signature.result;
        }
        while (!wipes_.empty() && wipes_.back().base >= base) wipes_.pop_back();
        wipes_.push_back({base, offset_ + 1});
        if (result != Type::Void) write(base, result);
    }

    /// The time of the block's latest call that wiped `slot`, or 0. `wipes_` rises in both base and time.
    uint32_t wiped_at(uint32_t slot) const {
        const auto above =
            std::partition_point(wipes_.begin(), wipes_.end(), [slot](const Wipe& wipe) { return wipe.base <= slot; });
        return above == wipes_.begin() ? 0 : above[-1].time;
    }

    bool is_written_in_block(const Slot& slot) const {
        return slot.written_at > block_.begin && slot.written_at <= block_.end;
    }

    void read(uint32_t slot, TypeSet types) {
        const Slot& state = slots_[slot];
        if (state.written_at == kAlways) return;
        const Read use{slot, offset_, types};
        const uint32_t written_at = is_written_in_block(state) ? state.written_at : 0;
        if (wiped_at(slot) > written_at) {
            reject_at(id_, offset_, Rule::WrittenBeforeRead, print_slot(*function_, slot),
                      " is read, but the call at instruction ", wiped_at(slot) - 1, " left it unwritten");
        }
        if (written_at == 0) {
            reads_.push_back(use);
        } else if ((types & type_bit(state.type)) == 0) {
            reject_read(use, state.type);
        }
    }

    void write(uint32_t slot, Type type) {
        Slot& state = slots_[slot];
        if (state.written_at == kAlways) return;
        if (!is_written_in_block(state)) written_.push_back(slot);
        state.written_at = offset_ + 1;
        state.type = type;
    }

    [[noreturn]] void reject_read(const Read& read, Type found) const {
        const std::string slot = print_slot(*function_, read.slot);
        if (found != Type::Void) {
            reject_at(id_, read.offset, Rule::TemporaryType, "expected ", list_types(read.types), ", but ", slot,
                      " holds ", name_of(found));
        }
        reject_at(id_, read.offset, Rule::WrittenBeforeRead, slot, " is read, but not every path to here writes it",
                  read.slot < variable_count_ ? "" : " with one type and keeps it from calls");
    }

    // The analysis across blocks.

    /// Keys rise with slots, so that a call wipes a range of keys.
    void assign_keys() {
        for (const Read& read : reads_) slots_[read.slot].key = 0;
        keyed_slots_.clear();
        for (uint32_t slot = 0; slot < slots_.size(); ++slot) {
            if (slots_[slot].key == kNone) continue;
            slots_[slot].key = static_cast<uint32_t>(keyed_slots_.size());
            keyed_slots_.push_back(slot);
        }
        maps_.reset(keyed_slots_.size());
    }

    TypeMaps::Map state_on_exit(uint32_t number) {
        const BlockState& block = blocks_[number];
        TypeMaps::Map state = block.on_entry;
        if (block.wiped_from <= keyed_slots_.back()) {
            const auto first = std::lower_bound(keyed_slots_.begin(), keyed_slots_.end(), block.wiped_from);
            state = maps_.cut(state, static_cast<uint32_t>(first - keyed_slots_.begin()));
        }
        for (uint32_t index = block.first_write; index < blocks_[number + 1].first_write; ++index) {
            const uint32_t key = slots_[writes_[index].slot].key;
            if (key != kNone) state = maps_.with(state, key, writes_[index].type);
        }
        return state;
    }

    /// Passes a block's state on, and calls `schedule` for each successor that now needs a visit.
    template <typename Schedule>
    void visit(uint32_t number, Schedule schedule) {
        blocks_[number].pending = false;
        const TypeMaps::Map state = state_on_exit(number);
        for (const uint32_t successor : graph_.successors(number)) {
            BlockState& next = blocks_[successor];
            const TypeMaps::Map merged = next.reached ? maps_.meet(next.on_entry, state) : state;
            if (next.reached && merged == next.on_entry) continue;
            next.on_entry = merged;
            next.reached = true;
            if (!next.pending) schedule(successor);
            next.pending = true;
        }
    }

    /// One pass in order is nearly always enough. After it, a round visits a block at most once, and the rounds take
    /// turns: highest number first carries a change out of a whole nest of loops, and lowest first carries it back in.
    void solve() {
        for (BlockState& block : blocks_) block.pending = true;
        blocks_[0].reached = true;
        next_round_.clear();
        for (uint32_t number = 0; number < graph_.size(); ++number) {
            visit(number, [&](uint32_t successor) { next_round_.push_back(successor); });
        }
        for (uint32_t round = 1; !next_round_.empty(); ++round) {
            const auto is_later = [round](uint32_t left, uint32_t right) {
                return round % 2 == 1 ? left < right : left > right;
            };
            queue_.swap(next_round_);
            std::make_heap(queue_.begin(), queue_.end(), is_later);
            while (!queue_.empty()) {
                std::pop_heap(queue_.begin(), queue_.end(), is_later);
                const uint32_t number = queue_.back();
                queue_.pop_back();
                blocks_[number].last_round = round;
                visit(number, [&](uint32_t successor) {
                    if (blocks_[successor].last_round == round) return next_round_.push_back(successor);
                    queue_.push_back(successor);
                    std::push_heap(queue_.begin(), queue_.end(), is_later);
                });
            }
        }
    }

    void check_open_reads(uint32_t number) const {
        for (uint32_t index = blocks_[number].first_read; index < blocks_[number + 1].first_read; ++index) {
            const Read& read = reads_[index];
            const Type found = maps_.get(blocks_[number].on_entry, slots_[read.slot].key);
            if ((read.types & type_bit(found)) == 0) reject_read(read, found);
        }
    }

    const Module* module_ = nullptr;
    const Function* function_ = nullptr;
    FunctionId id_ = kNone;
    uint32_t variable_count_ = 0;
    FlowGraph graph_;
    std::vector<Slot> slots_;
    std::vector<BlockState> blocks_;  // One more than there are blocks, to end the last one's reads and writes.
    std::vector<Read> reads_;
    std::vector<Write> writes_;

    FlowGraph::Block block_;
    uint32_t offset_ = 0;
    std::vector<Wipe> wipes_;
    std::vector<uint32_t> written_;

    TypeMaps maps_;
    std::vector<uint32_t> keyed_slots_;
    std::vector<uint32_t> queue_;
    std::vector<uint32_t> next_round_;
};

FlowChecker::FlowChecker() : analysis_(std::make_unique<Analysis>()) {}
FlowChecker::~FlowChecker() = default;

void FlowChecker::check(const Module& module, FunctionId function, const FunctionFacts& facts) {
    if (module.functions[function].linkage != Linkage::Extern) analysis_->run(module, function, facts);
}

}  // namespace tenon::verification
