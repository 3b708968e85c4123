// Stage three of the verifier: on every path, a slot holds a value of the right type when it is read.
//
// One walk over each block settles most reads, because the write is in the same block. It leaves a summary: the reads
// that are still open, the writes that last, and the lowest slot that a call wiped. Only slots with an open read take
// part in the data-flow analysis that follows. Its state maps such a slot to the type that all paths agree on, or to
// void.
#include <algorithm>
#include <array>
#include <bit>

#include "vm_ir/text_format.h"
#include "vm_ir/verify/checks.h"
#include "vm_ir/verify/flow_graph.h"
#include "vm_ir/verify/type_maps.h"

namespace tenon::verification {
namespace {

constexpr TypeSet kSyscallArgumentTypes = type_bit(Type::I64) | type_bit(Type::U64) | type_bit(Type::Ptr);

/// Time counts the instructions walked. A write at time 0 never happened, and one at this time holds everywhere.
constexpr uint32_t kAlways = kNone;

struct Slot {
    uint32_t written_at = 0;
    TypeSet type = 0;  ///< As a set of one.
};

Type only_member(TypeSet types) { return static_cast<Type>(std::countr_zero(types)); }

/// How an opcode uses one operand, as masks, since a branch on the role would often be mispredicted.
struct Access {
    uint32_t ignore = kNone;  ///< Or-ed into the operand: all ones unless it is accessed.
    TypeSet own_type = 0;     ///< All ones if it has the instruction's type.
    TypeSet fixed_types = kAllTypes;

    TypeSet types(TypeSet own) const { return (own & own_type) | fixed_types; }
};

struct Accesses {
    std::array<Access, kMaxOperands - 1> reads;  ///< The last operand is never a slot.
    Access write;
    bool has_other_reads = false;
};

Access access_of(OperandInfo operand, Role wanted) {
    if (operand.role != wanted || operand.type == TypeRule::Source) return {};
    return operand.type == TypeRule::Own ? Access{0, kAllTypes, 0}
                                         : Access{0, 0, type_bit(Instruction{}.type_by(operand.type))};
}

std::array<Accesses, kOpcodeCount> tabulate_accesses() {
    std::array<Accesses, kOpcodeCount> table;
    for (unsigned opcode = 0; opcode < kOpcodeCount; ++opcode) {
        const auto& operands = kOpcodeTable[opcode].operands;
        Accesses& accesses = table[opcode];
        for (unsigned index = 0; index < accesses.reads.size(); ++index) {
            accesses.reads[index] = access_of(operands[index], Role::Value);
        }
        accesses.write = access_of(operands[0], Role::Result);
        accesses.has_other_reads = operands[0].role == Role::CallBase || operands[1].role == Role::Variable ||
                                   operands[1].type == TypeRule::Source;
    }
    return table;
}

struct Read {
    uint32_t slot;
    uint32_t offset;
    TypeSet types;
};

struct Write {
    uint32_t slot;
    TypeSet type;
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

    /// Two more slots stand in for operands that are not slots: one to read, and one to write.
    void start_slots(const FunctionFacts& facts) {
        variable_count_ = static_cast<uint32_t>(function_->variables.size());
        slot_count_ = facts.slot_count;
        time_ = 0;
        slots_.assign(slot_count_ + 2, {});
        slots_[slot_count_] = slots_[slot_count_ + 1] = {kAlways, kAllTypes};
        written_.resize(slot_count_ + 1);
        for (uint32_t slot = 0; slot < variable_count_; ++slot) {
            const bool starts_written =
                slot < function_->signature.parameters.size() || facts.variables[slot].is_captured();
            slots_[slot] = {starts_written ? kAlways : 0, type_bit(function_->variables[slot].type)};
        }
    }

    void summarise(uint32_t number) {
        const FlowGraph::Block block = graph_.block(number);
        block_start_ = settled_after_ = time_;
        wipes_.clear();
        written_count_ = 0;
        for (offset_ = block.begin; offset_ < block.end; ++offset_) walk(function_->code[offset_]);

        for (const uint32_t slot : std::span(written_.data(), written_count_)) {
            if (number == 0 && slot < variable_count_) {
                slots_[slot].written_at = kAlways;  // Every path leads through the first block.
            } else if (slots_[slot].written_at > settled_after_ || slots_[slot].written_at >= wiped_at(slot)) {
                writes_.push_back({slot, slots_[slot].type});
            }
        }
        if (!wipes_.empty()) blocks_[number].wiped_from = wipes_.front().base;
        blocks_[number + 1].first_read = static_cast<uint32_t>(reads_.size());
        blocks_[number + 1].first_write = static_cast<uint32_t>(writes_.size());
    }

    void walk(const Instruction& instruction) {
        const Accesses& accesses = accesses_[static_cast<unsigned>(instruction.opcode)];
        const TypeSet own = type_bit(instruction.type);
        ++time_;
#pragma GCC unroll 3
        for (unsigned index = 0; index < accesses.reads.size(); ++index) {
            const Access& access = accesses.reads[index];
            read(std::min(instruction.operands[index].bits | access.ignore, slot_count_), access.types(own));
        }
        if (accesses.has_other_reads) walk_other_reads(instruction);
        write(std::min(instruction.operands[0].bits | accesses.write.ignore, slot_count_ + 1),
              accesses.write.types(own));
    }

    void walk_other_reads(const Instruction& instruction) {
        const uint32_t second = instruction.operands[1].bits;
        if (instruction.source_type != Type::Void)
            return read(std::min(second, slot_count_), type_bit(instruction.source_type));
        if (instruction.opcode == Opcode::Address) return read(second, slots_[second].type);
        walk_call(instruction);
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
        wipes_.push_back({base, time_});
        settled_after_ = time_;
        if (result != Type::Void) write(base, type_bit(result));
    }

    /// The time of the block's latest call that wiped `slot`, or 0. `wipes_` rises in both base and time.
    uint32_t wiped_at(uint32_t slot) const {
        const auto above =
            std::partition_point(wipes_.begin(), wipes_.end(), [slot](const Wipe& wipe) { return wipe.base <= slot; });
        return above == wipes_.begin() ? 0 : above[-1].time;
    }

    void read(uint32_t slot, TypeSet types) {
        if (slots_[slot].written_at <= settled_after_ || (slots_[slot].type & types) == 0) read_unsettled(slot, types);
    }

    [[gnu::noinline]] void read_unsettled(uint32_t slot, TypeSet types) {
        const Read use{slot, offset_, types};
        const uint32_t written_at = slots_[slot].written_at > block_start_ ? slots_[slot].written_at : 0;
        if (const uint32_t wipe = wiped_at(slot); wipe > written_at) {
            reject_at(id_, offset_, Rule::WrittenBeforeRead, print_slot(*function_, slot),
                      " is read, but the call at instruction ", offset_ - (time_ - wipe), " left it unwritten");
        }
        if (written_at == 0) {
            reads_.push_back(use);
        } else if ((types & slots_[slot].type) == 0) {
            reject_read(use, only_member(slots_[slot].type));
        }
    }

    void write(uint32_t slot, TypeSet type) {
        Slot& state = slots_[slot];
        written_[written_count_] = slot;  // It stays there only if this is the block's first write of the slot.
        written_count_ += state.written_at <= block_start_ ? 1 : 0;
        state = {std::max(state.written_at, time_), type};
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
        keys_.assign(slot_count_, kNone);
        for (const Read& read : reads_) keys_[read.slot] = 0;
        keyed_slots_.clear();
        for (uint32_t slot = 0; slot < slot_count_; ++slot) {
            if (keys_[slot] == kNone) continue;
            keys_[slot] = static_cast<uint32_t>(keyed_slots_.size());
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
            const uint32_t key = keys_[writes_[index].slot];
            if (key != kNone) state = maps_.with(state, key, only_member(writes_[index].type));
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
            const Type found = maps_.get(blocks_[number].on_entry, keys_[read.slot]);
            if ((read.types & type_bit(found)) == 0) reject_read(read, found);
        }
    }

    const Module* module_ = nullptr;
    const Function* function_ = nullptr;
    FunctionId id_ = kNone;
    uint32_t variable_count_ = 0;
    uint32_t slot_count_ = 0;
    FlowGraph graph_;
    std::vector<Slot> slots_;
    std::vector<BlockState> blocks_;  // One more than there are blocks, to end the last one's reads and writes.
    std::vector<Read> reads_;
    std::vector<Write> writes_;

    const std::array<Accesses, kOpcodeCount> accesses_ = tabulate_accesses();
    uint32_t offset_ = 0;
    uint32_t time_ = 0;
    uint32_t block_start_ = 0;
    uint32_t settled_after_ = 0;  // The block's start or its latest call: a later write still stands.
    uint32_t written_count_ = 0;
    std::vector<Wipe> wipes_;
    std::vector<uint32_t> written_;

    TypeMaps maps_;
    std::vector<uint32_t> keys_;  // For each slot; none unless it has an open read.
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
