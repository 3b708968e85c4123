// Bytecode is a header and then the module. The `transfer` functions list each structure's fields once, and serve both
// directions: given a `Writer` they write the fields, and given a `Reader` they fill them in. Whoever changes what they
// list must raise `kBytecodeVersion` and keep reading the older versions.
#include "vm_ir/bytecode.h"

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <type_traits>
#include <utility>

#include "vm_ir/quoted_lines.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon {
namespace {

constexpr size_t kVersionOffset = kBytecodeMagic.size();
constexpr size_t kChecksumOffset = kVersionOffset + 4;
constexpr size_t kSizeOffset = kChecksumOffset + 4;
static_assert(kSizeOffset + 8 == kBytecodeHeaderBytes);

/// The CRC-32 of zlib and PNG.
uint32_t checksum(std::string_view bytes) {
    static constexpr std::array<uint32_t, 256> kTable = [] {
        std::array<uint32_t, 256> table{};
        for (uint32_t byte = 0; byte < table.size(); ++byte) {
            table[byte] = byte;
            for (int bit = 0; bit < 8; ++bit) table[byte] = table[byte] >> 1 ^ (table[byte] % 2 == 1 ? 0xedb88320 : 0);
        }
        return table;
    }();
    uint32_t sum = ~uint32_t{0};
    for (const char byte : bytes) sum = sum >> 8 ^ kTable[(sum ^ static_cast<uint8_t>(byte)) & 0xff];
    return ~sum;
}

void append_little_endian(std::string& bytes, uint64_t value, unsigned size) {
    for (unsigned index = 0; index < size; ++index) bytes += static_cast<char>(value >> (index * 8));
}

uint64_t little_endian(std::string_view bytes) {
    uint64_t value = 0;
    for (size_t index = bytes.size(); index-- > 0;) value = value << 8 | static_cast<uint8_t>(bytes[index]);
    return value;
}

/// A way to store 32 bits so that the common values are small numbers.
struct Coding {
    uint32_t (*encode)(uint32_t);
    uint32_t (*decode)(uint32_t);
};
constexpr Coding kPlain = {[](uint32_t bits) { return bits; }, [](uint32_t bits) { return bits; }};
constexpr Coding kOptional = {[](uint32_t index) { return index + 1; }, [](uint32_t bits) { return bits - 1; }};
constexpr Coding kSigned = {[](uint32_t bits) { return bits << 1 ^ (0 - (bits >> 31)); },
                            [](uint32_t bits) { return bits >> 1 ^ (0 - (bits & 1)); }};
constexpr Coding kValue = {[](uint32_t bits) { return std::rotl(bits, 1); },
                           [](uint32_t bits) { return std::rotr(bits, 1); }};

template <typename T>
concept Number = std::integral<T> || std::is_enum_v<T>;

class Writer {
public:
    template <typename T>
    using Field = const T&;

    template <Number T>
    void field(T value) {
        auto bits = static_cast<uint64_t>(value);
        for (; bits >= 0x80; bits >>= 7) bytes_ += static_cast<char>(bits | 0x80);
        bytes_ += static_cast<char>(bits);
    }
    void field(std::string_view text) {
        field(text.size());
        bytes_ += text;
    }
    void coded(uint32_t value, Coding coding, uint32_t base = 0) { field(coding.encode(value - base)); }

    template <typename T, typename Each>
    void list(const std::vector<T>& entries, Each each) {
        field(entries.size());
        for (const T& entry : entries) each(entry);
    }
    static bool is_known(Opcode opcode) { return static_cast<unsigned>(opcode) < kOpcodeCount; }

    const std::string& bytes() const { return bytes_; }

private:
    std::string bytes_;
};

struct Malformed {
    size_t offset;
    const char* reason;
};

class Reader {
public:
    template <typename T>
    using Field = T&;

    explicit Reader(std::string_view bytes) : bytes_(bytes) {}

    template <Number T>
    void field(T& value) {
        const uint64_t bits = number();
        value = static_cast<T>(bits);
        require(static_cast<uint64_t>(value) == bits, "a number is too large for its field");
    }
    void field(std::string& text) {
        const size_t size = count();
        text = bytes_.substr(offset_, size);
        offset_ += size;
    }
    void coded(uint32_t& value, Coding coding, uint32_t base = 0) {
        field(value);
        value = coding.decode(value) + base;
    }

    /// Grows entry by entry, so that a false count cannot ask for much memory.
    template <typename T, typename Each>
    void list(std::vector<T>& entries, Each each) {
        for (size_t left = count(); left > 0; --left) each(entries.emplace_back());
    }
    bool is_known(Opcode opcode) const {
        require(Writer::is_known(opcode), "an opcode is unknown");
        return true;
    }

    bool at_end() const { return offset_ == bytes_.size(); }
    void require(bool holds, const char* otherwise) const {
        if (!holds) throw Malformed{offset_, otherwise};
    }

private:
    uint64_t number() {
        uint64_t value = 0;
        for (unsigned shift = 0;; shift += 7) {
            require(!at_end(), "the module ends too soon");
            const auto byte = static_cast<uint8_t>(bytes_[offset_++]);
            require(shift < 63 || byte <= 1, "a number is too large for its field");
            value |= uint64_t{byte & 0x7fU} << shift;
            if (byte < 0x80) return value;
        }
    }
    size_t count() {
        const uint64_t value = number();
        require(value <= bytes_.size() - offset_, "a list or string is longer than the rest of the module");
        return value;
    }

    std::string_view bytes_;
    size_t offset_ = 0;
};

/// Const for a writer, and not for a reader.
template <typename Archive, typename T>
using Field = typename Archive::template Field<T>;

template <typename Archive, typename... Values>
void fields(Archive& archive, Values&... values) {
    (archive.field(values), ...);
}

template <typename Archive, typename List>
void plain_list(Archive& archive, List& entries) {
    archive.list(entries, [&](auto& entry) { archive.field(entry); });
}

template <typename Archive>
void transfer_signature(Archive& archive, Field<Archive, Signature> signature) {
    plain_list(archive, signature.parameters);
    archive.field(signature.result);
}

template <typename Archive>
void transfer_debug_type(Archive& archive, Field<Archive, DebugType> type) {
    fields(archive, type.kind, type.name, type.scalar, type.size);
    archive.coded(type.element, kOptional);
    archive.list(type.fields, [&](auto& field) { fields(archive, field.name, field.type, field.offset); });
}

template <typename Archive>
void transfer_global(Archive& archive, Field<Archive, Global> global) {
    fields(archive, global.symbol, global.name, global.size, global.alignment, global.read_only, global.initial_bytes);
    archive.list(global.pointers, [&](auto& pointer) { fields(archive, pointer.offset, pointer.constant); });
    archive.coded(global.debug_type, kOptional);
}

template <typename Archive>
void transfer_name(Archive& archive, Field<Archive, LocalName> name) {
    fields(archive, name.text, name.by_reference, name.is_parameter, name.scope_begin);
    archive.coded(name.scope_end, kOptional);
    archive.coded(name.debug_type, kOptional);
}

template <typename Archive>
void transfer_instruction(Archive& archive, Field<Archive, Instruction> instruction) {
    archive.field(instruction.opcode);
    if (!archive.is_known(instruction.opcode)) return;
    const OpcodeInfo& info = describe(instruction.opcode);
    if (info.types != type_bit(Type::Void)) archive.field(instruction.type);
    if (info.source_types != type_bit(Type::Void)) archive.field(instruction.source_type);
    if (info.has(kHasCondition)) archive.field(instruction.condition);
    for (unsigned index = 0; index < kMaxOperands && info.operands[index].role != Role::None; ++index) {
        const Role role = info.operands[index].role;
        const Coding coding = role == Role::Value ? kValue : role == Role::Immediate ? kSigned : kPlain;
        archive.coded(instruction.operands[index].bits, coding);
    }
}

template <typename Archive>
void transfer_position(Archive& archive, Field<Archive, SourcePosition> position, uint32_t& previous_line) {
    archive.field(position.file);
    archive.coded(position.line, kSigned, previous_line);
    archive.field(position.column);
    previous_line = position.line;
}

template <typename Archive>
void transfer_function(Archive& archive, Field<Archive, Function> function) {
    uint32_t previous_line = 0;
    fields(archive, function.symbol, function.name, function.linkage);
    transfer_signature(archive, function.signature);
    archive.coded(function.parent, kOptional);
    archive.coded(function.result_debug_type, kOptional);
    transfer_position(archive, function.position, previous_line);
    archive.list(function.variables, [&](auto& variable) {
        archive.field(variable.type);
        transfer_name(archive, variable.name);
    });
    archive.list(function.objects, [&](auto& object) {
        fields(archive, object.size, object.alignment);
        transfer_name(archive, object.name);
    });
    archive.list(function.jump_tables, [&](auto& table) { plain_list(archive, table); });
    archive.list(function.code, [&](auto& instruction) { transfer_instruction(archive, instruction); });
    archive.list(function.positions, [&](auto& position) { transfer_position(archive, position, previous_line); });
}

template <typename Archive>
void transfer_module(Archive& archive, Field<Archive, Module> module, Field<Archive, std::vector<QuotedLine>> lines) {
    archive.list(module.files, [&](auto& file) { archive.field(file.path); });
    archive.list(module.constants, [&](auto& constant) { fields(archive, constant.kind, constant.bits); });
    plain_list(archive, module.strings);
    archive.list(module.signatures, [&](auto& signature) { transfer_signature(archive, signature); });
    archive.list(module.debug_types, [&](auto& type) { transfer_debug_type(archive, type); });
    archive.list(module.globals, [&](auto& global) { transfer_global(archive, global); });
    archive.list(module.functions, [&](auto& function) { transfer_function(archive, function); });
    archive.coded(module.entry, kOptional);
    archive.coded(module.flush_hook, kOptional);
    archive.list(lines, [&](auto& line) { fields(archive, line.file, line.line, line.text); });
}

std::vector<QuotedLine> lines_in_use(const Module& module) {
    std::vector<std::pair<uint32_t, uint32_t>> places;
    for (const Function& function : module.functions) {
        for (const SourcePosition position : function.positions) {
            const std::pair place(position.file, position.line);
            if (places.empty() || places.back() != place) places.push_back(place);
        }
    }
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());

    const LineQuoter quoter(module.files);
    std::vector<QuotedLine> lines;
    for (const auto& [file, line] : places) {
        if (std::string text = quoter.line_at({file, line}); !text.empty())
            lines.push_back({file, line, std::move(text)});
    }
    return lines;
}

/// Empty if nothing is wrong.
std::string fault_in_header(std::string_view bytes) {
    if (bytes.empty()) return "the file is empty, so it is not Tenon bytecode";
    if (!kBytecodeMagic.starts_with(bytes.substr(0, kBytecodeMagic.size()))) {
        return bytes.starts_with(kBytecodeMagic.substr(0, 4))
                   ? "the bytecode's magic number is damaged, as it is when a file is copied as text"
                   : "this is not Tenon bytecode: it does not start with the magic number";
    }
    if (bytes.size() < kBytecodeHeaderBytes) return "the bytecode is truncated: it ends inside its header";
    const uint64_t version = little_endian(bytes.substr(kVersionOffset, 4));
    if (version == 0) return "the bytecode is damaged: there is no format version 0";
    if (version > kBytecodeVersion) {
        return concat("the bytecode has format version ", version, ", which is newer than version ", kBytecodeVersion,
                      " that this Tenon reads; upgrade Tenon, or make the file again from its source");
    }
    const uint64_t expected = little_endian(bytes.substr(kSizeOffset, 8));
    const std::string_view body = bytes.substr(kBytecodeHeaderBytes);
    if (body.size() != expected) {
        return concat("the bytecode is ", body.size() < expected ? "truncated" : "damaged", ": ", expected,
                      " bytes should follow its header, but ", body.size(), " do");
    }
    if (checksum(body) != little_endian(bytes.substr(kChecksumOffset, 4))) {
        return "the bytecode is damaged: its checksum does not match";
    }
    return {};
}

}  // namespace

std::string add_bytecode_header(std::string_view body) {
    std::string bytes(kBytecodeMagic);
    append_little_endian(bytes, kBytecodeVersion, 4);
    append_little_endian(bytes, checksum(body), 4);
    append_little_endian(bytes, body.size(), 8);
    bytes += body;
    return bytes;
}

std::string encode_bytecode(const Module& module) {
    Writer writer;
    transfer_module(writer, module, lines_in_use(module));
    return add_bytecode_header(writer.bytes());
}

Result<Module> decode_bytecode(const std::string& path, std::string_view bytes) {
    if (std::string fault = fault_in_header(bytes); !fault.empty()) return file_error(path, std::move(fault));
    Module module;
    std::vector<QuotedLine> lines;
    try {
        Reader reader(bytes.substr(kBytecodeHeaderBytes));
        transfer_module(reader, module, lines);
        reader.require(reader.at_end(), "bytes are left over after the module");
        for (const QuotedLine& line : lines) {
            reader.require(line.file < module.files.size() && line.text.find('\n') == std::string::npos,
                           "a source line is in no file, or holds a line end");
        }
    } catch (const Malformed& fault) {
        const size_t offset = kBytecodeHeaderBytes + fault.offset;
        return file_error(path, concat("the bytecode is malformed before byte ", offset, ": ", fault.reason));
    }
    restore_lines(std::move(lines), module.files);
    return module;
}

}  // namespace tenon
