// Describes the program as JSON and sets it, with page.css and page.js, into page.html. The script does the rest.
//
// Long lists hold arrays instead of objects, to keep the page small. A position is [file, line, column].
#include "tools/html/page.h"

#include <array>
#include <cstdint>
#include <string_view>

#include "backend_x64/baseline/frame.h"
#include "backend_x64/emitter/names.h"
#include "tools/cli/report.h"
#include "vm_ir/slot_operand.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/text_format.h"

namespace tenon::html {
namespace {

#include "page_assets.inc"

using cli::json_string;
using x64::hexadecimal;

class JsonArray {
public:
    template <typename... Pieces>
    void add(const Pieces&... pieces) {
        append_all(items_, items_.empty() ? "" : ",", pieces...);
    }

    std::string text() const { return concat('[', items_, ']'); }

private:
    std::string items_;
};

template <typename... Items>
std::string json_array(const Items&... items) {
    JsonArray array;
    (array.add(items), ...);
    return array.text();
}

std::string position_json(SourcePosition at) { return json_array(at.file, at.line, at.column); }

int64_t index_json(uint32_t index) { return index == kNone ? -1 : int64_t{index}; }

/// The rows of the frame's table that an instruction names: slots come first there, and then frame objects.
std::string frame_rows_json(const Instruction& instruction, uint32_t slot_count) {
    JsonArray rows;
    for (unsigned i = 0; i < kMaxOperands; ++i) {
        const Operand operand = instruction.operands[i];
        const Role role = describe(instruction.opcode).operands[i].role;
        if (is_slot(operand, role)) rows.add(operand.bits);
        if (role == Role::Object) rows.add(slot_count + operand.bits);
    }
    return rows.text();
}

std::string purpose_of(const Function& function, const FunctionFacts& facts, uint32_t slot) {
    if (slot >= function.variables.size()) return "temporary";
    const VariableFacts& variable = facts.variables[slot];
    return concat(slot < function.signature.parameters.size() ? "parameter" : "variable",
                  variable.is_captured() ? ", captured" : "", variable.address_taken ? ", address taken" : "");
}

std::string frame_address(int32_t offset) { return concat("rbp", offset < 0 ? "" : "+", offset); }

/// The first temporaries use their place in the frame only during calls.
std::string place_of(const Function& function, const x64::BaselineFrame& frame, uint32_t slot) {
    constexpr std::array<std::string_view, 16> kRegisters = {"rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi",
                                                             "r8",  "r9",  "r10", "r11", "r12", "r13", "r14", "r15"};
    std::string address = frame_address(frame.slots[slot]);
    const size_t variables = function.variables.size();
    if (slot < variables || slot - variables >= x64::kTemporaryRegisters.size()) return address;
    const size_t temporary = slot - variables;
    return concat(kRegisters[x64::kTemporaryRegisters[temporary]], "/xmm", temporary, ", ", address);
}

/// One row for each slot and frame object: name, type, where it is at -O0, and what it is for.
std::string frame_json(const VerifiedModule& module, FunctionId id) {
    const Function& function = module->functions[id];
    if (function.linkage == Linkage::Extern) return "[]";
    const FunctionFacts& facts = module.facts(id);
    const x64::BaselineFrame frame(module, id);
    JsonArray rows;
    const auto add = [&](std::string_view name, std::string_view type, std::string_view place,
                         std::string_view purpose) {
        rows.add(json_array(json_string(name), json_string(type), json_string(place), json_string(purpose)));
    };
    for (uint32_t slot = 0; slot < facts.slot_count; ++slot) {
        const std::string_view type = slot < function.variables.size() ? name_of(function.variables[slot].type) : "";
        add(print_slot(function, slot), type, place_of(function, frame, slot), purpose_of(function, facts, slot));
    }
    for (size_t i = 0; i < function.objects.size(); ++i) {
        const FrameObject& object = function.objects[i];
        add(object.name.text, concat(object.size, " bytes"), frame_address(frame.objects[i]), concat("object ", i));
    }
    return rows.text();
}

std::string heading_of(const Function& function) {
    std::string parameters;
    for (const Type type : function.signature.parameters) {
        append_all(parameters, parameters.empty() ? "" : ", ", name_of(type));
    }
    return concat(function.symbol, '(', parameters, ") -> ", name_of(function.signature.result));
}

std::string function_json(const VerifiedModule& module, FunctionId id) {
    const Function& function = module->functions[id];
    JsonArray code;
    for (uint32_t offset = 0; offset < function.code.size(); ++offset) {
        code.add(json_array(json_string(print_instruction(module.module(), id, offset)),
                            position_json(function.positions[offset]),
                            frame_rows_json(function.code[offset], module.facts(id).slot_count)));
    }
    return concat(R"({"symbol":)", json_string(function.symbol), R"(,"heading":)", json_string(heading_of(function)),
                  R"(,"position":)", position_json(function.position), R"(,"frame":)", frame_json(module, id),
                  R"(,"code":)", code.text(), "}\n");
}

std::string instruction_json(const x64::ListingLine& line) {
    std::string bytes;
    for (const uint8_t byte : line.bytes) append_all(bytes, bytes.empty() ? "" : " ", hexadecimal(byte, 2));
    return json_array(R"("code")", json_string(line.text), index_json(line.function), index_json(line.ir_instruction),
                      position_json(line.position), json_string(hexadecimal(line.address, 1)), json_string(bytes));
}

/// Comments are left out, as they repeat the other two panes.
Result<std::string> listing_json(const VerifiedModule& module, x64::CompileOptions options, x64::OptLevel level) {
    using Kind = x64::ListingLine::Kind;
    options.level = level;
    const Result<x64::Listing> listing = x64::make_listing(module, options);
    if (!listing) return listing.errors();
    JsonArray lines;
    for (const x64::ListingLine& line : *listing) {
        if (line.kind == Kind::Instruction) {
            lines.add(instruction_json(line));
        } else if (line.kind != Kind::Comment) {
            const std::string_view kind = line.kind == Kind::Label ? R"("label")" : R"("directive")";
            lines.add(json_array(kind, json_string(line.text), index_json(line.function)));
        }
    }
    return lines.text();
}

Result<std::string> program_json(const VerifiedModule& module, const x64::CompileOptions& options) {
    Result<std::string> baseline = listing_json(module, options, x64::OptLevel::O0);
    if (!baseline) return baseline;
    Result<std::string> optimised = listing_json(module, options, x64::OptLevel::O2);
    if (!optimised) return optimised;

    JsonArray files;
    for (const SourceFile& file : module->files) {
        files.add(R"({"path":)", json_string(file.path), R"(,"text":)", json_string(file.text), "}\n");
    }
    JsonArray functions;
    for (FunctionId id = 0; id < module->functions.size(); ++id) functions.add(function_json(module, id));
    return concat(R"({"level":)", options.level == x64::OptLevel::O0 ? R"("O0")" : R"("O2")", R"(,"entry":)",
                  module->entry, R"(,"files":)", files.text(), R"(,"functions":)", functions.text(), R"(,"O0":)",
                  *baseline, R"(,"O2":)", *optimised, '}');
}

/// Without a `<`, nothing in the JSON can end its script element or open a comment.
std::string without_markup(std::string_view json) {
    std::string text;
    for (const char c : json) {
        if (c == '<') {
            text += "\\u003c";
        } else {
            text += c;
        }
    }
    return text;
}

}  // namespace

Result<std::string> make_page(const VerifiedModule& module, const x64::CompileOptions& options) {
    Result<std::string> json = program_json(module, options);
    if (!json) return json;
    std::string page(kHtml);
    const auto fill_in = [&](std::string_view marker, std::string_view text) {
        page.replace(page.find(marker), marker.size(), text);
    };
    fill_in("@STYLE@", kCss);
    fill_in("@SCRIPT@", kJs);
    fill_in("@PROGRAM@", without_markup(*json));  // Last, since the program's text may hold a marker.
    return page;
}

}  // namespace tenon::html
