// Setting a run up, the services that handlers call, and the ways in which a run ends.
#include "runtime/interpreter/machine.h"

#include <algorithm>
#include <new>
#include <utility>

#include "runtime/interpreter/handlers.h"
#include "runtime/interpreter/report.h"
#include "vm_ir/library_path.h"
#include "vm_ir/support/concat.h"

namespace tenon::interpreter {
namespace {

[[gnu::always_inline]] inline void set_frame_access(const Memory& memory, const FrameLayout& layout, Address block,
                                                    Access access) {
    const Address shadow = memory.shadow_of(block);
    for (const FrameLayout::ShadowWord& word : layout.shadow_words) {
        write_at(shadow + word.offset, access == kNoAccess ? 0 : word.bits);
    }
    for (const FrameLayout::Piece& piece : layout.large_pieces)
        memory.set_shadow(block + piece.offset, piece.size, access);
}

}  // namespace

Machine::Machine(const VerifiedModule& verified_module, const Options& run_options)
    : verified(verified_module),
      module(verified_module.module()),
      options(run_options),
      heap(memory),
      mappings(memory),
      observer(*this),
      slot_stack(kMaxSlotBytes, 1 << 20),
      call_stack((kMaxCallDepth + 1) * sizeof(Activation), 1 << 20),
      slot_limit(pointer_to<Word>(slot_stack.begin() + slot_stack.size())),
      call_limit(bottom() + call_stack.size() / sizeof(Activation) - 1),
      steps_left(options.max_steps),
      codes_(module.functions.size()),
      decode_op_{handlers::decode_callee} {
    load_data();
    load_arguments();
}

Address Machine::add_static_block(Block::Kind kind, uint32_t id, uint64_t size, std::string_view bytes, Access access) {
    const Block header{.kind = kind, .id = id, .size = size};
    const Address block =
        size < Memory::kLargeBlock ? memory.add_small_block(header, size) : memory.add_large_block(header, access);
    if (block == 0) throw std::bad_alloc();
    memory.set_block_access(block, size, access);
    bytes.copy(pointer_to<char>(block), size);
    return block;
}

void Machine::load_data() {
    functions = add_static_block(Block::Kind::Functions, 0, module.functions.size(), {}, kNoAccess);
    strings.reserve(module.strings.size());
    for (const std::string& text : module.strings) {
        strings.push_back(add_static_block(Block::Kind::String, 0, text.size() + 1, text, kRead));
    }
    for (const Global& global : module.globals) {
        globals.push_back(add_static_block(Block::Kind::Global, globals.size(), global.size, global.initial_bytes,
                                           global.read_only ? kRead : kReadWrite));
    }
    for (GlobalId id = 0; id < globals.size(); ++id) {
        for (const Global::Pointer& pointer : module.globals[id].pointers) {
            write_at(globals[id] + pointer.offset, value_of(module.constants[pointer.constant]));
        }
    }
}

/// Lays out what the kernel gives a new process, with an empty auxiliary vector.
void Machine::load_arguments() {
    const uint64_t table_size = (options.arguments.size() + options.environment.size() + 5) * sizeof(Word);
    uint64_t size = table_size;
    for (const auto* list : {&options.arguments, &options.environment}) {
        for (const std::string& text : *list) size += text.size() + 1;
    }
    arguments = add_static_block(Block::Kind::Arguments, 0, size, {}, kReadWrite);
    Word* entry = pointer_to<Word>(arguments);
    Address next_text = arguments + table_size;
    *entry++ = options.arguments.size();
    for (const auto* list : {&options.arguments, &options.environment}) {
        for (const std::string& text : *list) {
            *entry++ = next_text;
            next_text += text.copy(pointer_to<char>(next_text), text.size()) + 1;
        }
        *entry++ = 0;
    }
}

void Machine::execute(FunctionId function) {
    std::array<Op, 2> start{Op{handlers::call}, Op{handlers::finish}};
    start[0].callee = &code_of(function);
    bottom()->frame = pointer_to<Word>(slot_stack.begin());
    frame_memory_in_use = 0;
    resume = {start.data(), bottom()->frame, bottom()};
    while (Op* op = std::exchange(resume.op, nullptr)) op->handler(op, resume.frame, resume.top, *this);
}

Code& Machine::code_of(FunctionId function) {
    std::unique_ptr<Code>& code = codes_[function];
    if (!code) {
        code = std::make_unique<Code>();
        code->entry = &decode_op_;
        code->frame_words = verified.facts(function).slot_count + kScratchSlots;
        code->function = function;
        const uint32_t file = module.functions[function].position.file;
        code->is_in_library = file < module.files.size() && is_library_path(module.files[file].path);
    }
    return *code;
}

Word Machine::value_of(const Constant& constant) const {
    switch (constant.kind) {
    case Constant::Kind::String: return strings[constant.bits];
    case Constant::Kind::Global: return globals[constant.bits];
    case Constant::Kind::Function: return functions + constant.bits;
    default: return constant.bits;
    }
}

FunctionId Machine::function_at(Address address) const {
    const uint64_t index = address - functions;
    return index < module.functions.size() && verified.facts(index).address_taken ? index : kNone;
}

bool Machine::open_frame_memory(Activation& activation) {
    const FrameLayout& layout = activation.code->layout;
    FrameQueue& queue = activation.code->finished_frames;
    if (frame_memory_in_use + layout.size > kMaxFrameMemory) return false;
    Address block = queue.oldest;
    if (queue.length > queue.delay) {
        queue.oldest = read_at<Address>(block);
        --queue.length;
    } else {
        block = memory.add_small_block({Block::Kind::Frame, activation.code->function, layout.size}, layout.size);
        if (block == 0) return false;
    }
    frame_memory_in_use += layout.size;
    set_frame_access(memory, layout, block, kReadWrite);
    activation.memory = block;
    return true;
}

void Machine::close_frame_memory(const Activation& activation) {
    const uint64_t size = activation.code->layout.size;
    FrameQueue& queue = activation.code->finished_frames;
    set_frame_access(memory, activation.code->layout, activation.memory, kNoAccess);
    frame_memory_in_use -= size;
    if (queue.length++ == 0) {
        queue.oldest = activation.memory;
    } else {
        write_at(queue.newest, activation.memory);
    }
    queue.newest = activation.memory;
}

bool Machine::fits_in_sandbox(uint64_t more_bytes) const {
    const uint64_t used = heap.live_bytes() + mappings.mapped_bytes();
    return !options.sandbox || more_bytes <= options.sandbox_memory - std::min(used, options.sandbox_memory);
}

Word Machine::guarded_alloc(const Activation* top, uint64_t size) {
    const Address block = fits_in_sandbox(size) ? heap.allocate(size, site_of(user_activation(top))) : 0;
    heap_ran_out_ |= block == 0;
    return block;
}

bool Machine::guarded_free(const Activation* top, Address block, Word& result) {
    if (heap.is_live_block(block)) {
        heap.free(block, site_of(user_activation(top)));
        result = 1;
        return true;
    }
    // An allocator that was refused a block carves its own out of a mapping, as it does in native code.
    const Region* region = memory.region_at(block);
    result = 0;
    if (block == 0 || (heap_ran_out_ && region != nullptr && region->kind == Region::Kind::Anonymous)) return true;
    trap(top, TrapKind::InvalidMemoryAccess, describe_bad_free(*this, top, block));
    return false;
}

bool Machine::check(const Activation* top, Address address, uint64_t size, Access access, std::string_view action) {
    const uint64_t usable = memory.usable_bytes(address, size, access);
    if (usable == size) return true;
    trap(top, TrapKind::InvalidMemoryAccess,
         concat(action, ' ', count_of(size, "byte"), " at ", hexadecimal(address), ": ",
                describe_bad_address(*this, top, address + usable)));
    return false;
}

void Machine::trap(const Activation* top, TrapKind kind, std::string_view details) {
    if (has_ended) return;
    outcome.trap = kind;
    end(top, Outcome::Kind::Trapped, concat("runtime error: ", describe(kind).message, '\n', indented(details)));
}

void Machine::stop(const Activation* top, StopReason reason, std::string_view message) {
    if (has_ended) return;
    outcome.stop = reason;
    end(top, Outcome::Kind::Stopped, concat("error: ", message, '\n'));
}

void Machine::end(const Activation* top, Outcome::Kind kind, const std::string& report) {
    has_ended = true;
    outcome.kind = kind;
    outcome.position = position_of(site_of(top));
    const std::string place = position_text(module, outcome.position);
    outcome.report = concat(place, place.empty() ? "" : ": ", report, backtrace(*this, top));
}

void Machine::exit(Word status) {
    if (has_ended) return;
    has_ended = true;
    outcome.exit_status = static_cast<int>(status & 0xff);
}

Site Machine::site_of(const Activation* activation) {
    const Code* code = activation->code;
    if (code == nullptr) return {};
    return {code->function, code->instruction_of_op[activation->op - code->ops.data()]};
}

SourcePosition Machine::position_of(Site site) const {
    return site.function == kNone ? SourcePosition{} : module.functions[site.function].positions[site.instruction];
}

const Activation* Machine::user_activation(const Activation* top) const {
    for (const Activation* activation = top; activation != bottom(); --activation) {
        if (!activation->code->is_in_library) return activation;
    }
    return top;
}

}  // namespace tenon::interpreter
