// All of this runs once, after the program has gone wrong, so it can afford to search.
#include "runtime/interpreter/report.h"

#include <algorithm>
#include <charconv>

#include "runtime/interpreter/machine.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::interpreter {
namespace {

std::string quoted(std::string_view name) { return concat('`', escape_controls(name), '`'); }

std::string function_name(const Module& module, FunctionId id) {
    const Function& function = module.functions[id];
    return escape_controls(function.name.empty() ? function.symbol : function.name);
}

/// As in "in main at file.tn:3:1".
std::string site_text(const Machine& machine, Site site) {
    const std::string place = position_text(machine.module, machine.position_of(site));
    return concat("in ", function_name(machine.module, site.function), " at ",
                  place.empty() ? concat("instruction ", site.instruction) : place);
}

/// Places `address` against a thing that lies at `begin`.
std::string relation(Address address, Address begin, uint64_t size, const std::string& thing) {
    const std::string sized = concat(thing, " (", count_of(size, "byte"), ')');
    if (address < begin) return concat(count_of(begin - address, "byte"), " before the start of ", sized);
    if (address == begin + size) return concat("past the end of ", sized);
    if (address > begin + size) return concat(count_of(address - begin - size, "byte"), " past the end of ", sized);
    return concat("inside ", sized);
}

std::string describe_in_frame(Machine& machine, const Activation* top, Address address, Address block) {
    const Code& code = machine.code_of(Memory::header_of(block).id);
    const FrameLayout::Piece* nearest = &code.layout.pieces.front();
    for (const FrameLayout::Piece& piece : code.layout.pieces) {
        const uint64_t middle_of_gap = (nearest->offset + nearest->size + piece.offset) / 2;
        if (address < block + middle_of_gap && &piece != nearest) break;
        nearest = &piece;
    }
    bool is_running = false;
    for (; top != machine.bottom(); --top) is_running |= top->code == &code && top->memory == block;
    const std::string variable =
        nearest->name->text.empty() ? "an unnamed value" : concat("the variable ", quoted(nearest->name->text));
    const std::string owner = concat('`', function_name(machine.module, code.function), '`');
    const std::string where = relation(address, block + nearest->offset, nearest->size, variable);
    return concat(where, " of ", owner, is_running ? "" : ", which has returned");
}

std::string heap_history(const Machine& machine, const Block& header) {
    std::string text = concat("\nthe block was allocated ", site_text(machine, header.allocated));
    if (header.kind == Block::Kind::FreedHeap) append_all(text, "\nand freed ", site_text(machine, header.freed));
    return text;
}

std::string describe_near_block(Machine& machine, const Activation* top, Address address, Address block) {
    constexpr size_t kShownCharacters = 24;
    const Block& header = Memory::header_of(block);
    const auto against = [&](const std::string& thing) { return relation(address, block, header.size, thing); };
    const bool is_inside = address - block < header.size;
    switch (header.kind) {
    case Block::Kind::String: {
        const std::string_view text(pointer_to<char>(block), header.size - 1);
        return concat(against("the string literal " + quote(abbreviate(text, kShownCharacters))),
                      is_inside ? ", which is read-only" : "");
    }
    case Block::Kind::Global: {
        const Global& global = machine.module.globals[header.id];
        return concat(against(concat(global.read_only ? "the constant " : "the variable ",
                                     quoted(global.name.empty() ? global.symbol : global.name))),
                      is_inside && global.read_only ? ", which is read-only" : "");
    }
    case Block::Kind::Arguments: return against("the program's arguments and environment");
    case Block::Kind::Functions: return is_inside ? "the address of a function" : "memory that is not mapped";
    case Block::Kind::Frame: return describe_in_frame(machine, top, address, block);
    case Block::Kind::Heap: return against("a heap block") + heap_history(machine, header);
    default: return concat("use after free, ", against("a freed heap block"), heap_history(machine, header));
    }
}

}  // namespace

std::string hexadecimal(uint64_t value) {
    std::array<char, 16> digits{};
    return concat("0x", std::string_view(digits.data(), std::to_chars(digits.begin(), digits.end(), value, 16).ptr));
}

std::string count_of(uint64_t count, std::string_view noun) { return concat(count, ' ', noun, count == 1 ? "" : "s"); }

std::string indented(std::string_view lines) {
    std::string text;
    while (!lines.empty()) {
        const size_t end = std::min(lines.find('\n'), lines.size());
        append_all(text, "  ", lines.substr(0, end), '\n');
        lines.remove_prefix(std::min(end + 1, lines.size()));
    }
    return text;
}

std::string position_text(const Module& module, SourcePosition position) {
    if (position.line == 0) return {};
    return concat(escape_controls(module.files[position.file].path), ':', position.line, ':', position.column);
}

std::string describe_bad_address(Machine& machine, const Activation* top, Address address) {
    const Region* region = machine.memory.region_at(address);
    if (region != nullptr && region->kind != Region::Kind::LargeBlock) {
        if (region->access == kNoAccess) return "memory that is mapped without permission to read or write";
        return machine.memory.allows(address, 1, kRead) ? "memory that is mapped read-only"
                                                        : "a mapping, beyond the end of its file";
    }
    if (const Address block = machine.memory.block_near(address)) {
        return describe_near_block(machine, top, address, block);
    }
    if (address + kPageSize < 16 * kPageSize) return address == 0 ? "a null pointer" : "an offset from a null pointer";
    if (const Site* site = machine.mappings.unmapped_at(address)) {
        return concat("memory that is no longer mapped\nit was unmapped ", site_text(machine, *site));
    }
    if (const Region* below = machine.memory.region_at((address & ~(kPageSize - 1)) - 1)) {
        return concat("memory that is not mapped, ",
                      relation(address, below->begin, below->end - below->begin, "a mapping"));
    }
    return "memory that is not mapped";
}

std::string describe_bad_free(Machine& machine, const Activation* top, Address address) {
    const std::string action = concat("freeing ", hexadecimal(address), ": ");
    if (machine.memory.is_block_start(address) && Memory::header_of(address).kind == Block::Kind::FreedHeap) {
        const Block& header = Memory::header_of(address);
        return concat(action, "double free of a heap block (", count_of(header.size, "byte"), ')',
                      heap_history(machine, header));
    }
    const Address block = machine.memory.block_near(address);
    return concat(action, "not a block that the allocator gave out",
                  block == 0 ? "" : "; it is " + describe_near_block(machine, top, address, block));
}

std::string backtrace(const Machine& machine, const Activation* top) {
    constexpr int64_t kInnermost = 12;
    constexpr int64_t kOutermost = 4;
    const int64_t depth = top - machine.bottom();
    std::string text;
    for (int64_t level = 0; level < depth; ++level) {
        if (level == kInnermost && depth > kInnermost + kOutermost + 1) {
            append_all(text, "    ... ", depth - kInnermost - kOutermost, " more calls\n");
            level = depth - kOutermost;
        }
        append_all(text, "    ", site_text(machine, Machine::site_of(top - level)), '\n');
    }
    return text;
}

}  // namespace tenon::interpreter
