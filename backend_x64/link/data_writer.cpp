#include "backend_x64/link/data_writer.h"

#include <algorithm>

#include "backend_x64/emitter/names.h"
#include "vm_ir/support/concat.h"

namespace tenon::x64 {
namespace {

constexpr size_t kBytesPerLine = 64;

}  // namespace

Place DataWriter::start(uint32_t alignment, std::string_view label) {
    if (listing_ && alignment > 1) directive(concat(".balign ", alignment));
    if (listing_) section_.lines.push_back({0, ListingLine::Kind::Label, concat(label, ':')});
    section_.pad_to(alignment);
    section_.zero_bytes += -section_.zero_bytes & (alignment - 1);
    return here();
}

void DataWriter::bytes(std::string_view data) {
    section_.bytes.insert(section_.bytes.end(), data.begin(), data.end());
    for (size_t at = 0; listing_ && at < data.size(); at += kBytesPerLine) {
        directive(".ascii " + assembler_string(data.substr(at, kBytesPerLine)));
    }
}

void DataWriter::string(std::string_view data) {
    const size_t last_line = data.size() / kBytesPerLine * kBytesPerLine;
    bytes(data.substr(0, last_line));
    section_.bytes.insert(section_.bytes.end(), data.begin() + last_line, data.end());
    section_.put_byte(0);
    if (listing_) directive(".asciz " + assembler_string(data.substr(last_line)));
}

void DataWriter::zeroes(uint32_t count) {
    if (id_ == SectionId::Bss) {
        section_.zero_bytes += count;
    } else {
        section_.bytes.resize(section_.bytes.size() + count);
    }
    if (listing_ && count > 0) directive(concat(".zero ", count));
}

void DataWriter::word(uint64_t value) {
    section_.put_integer(value, 8);
    if (listing_) directive(".quad 0x" + hexadecimal(value));
}

void DataWriter::pointer(Place target, std::string_view expression) {
    section_.put_reference(Relocation::Kind::Pointer, target);
    if (listing_) directive(concat(".quad ", expression));
}

void DataWriter::numbers(std::span<const uint32_t> values, std::string_view first_expression) {
    for (const uint32_t value : values) section_.put_unsigned_leb(value);
    if (!listing_) return;
    std::string text = concat(".uleb128 ", first_expression);
    for (const uint32_t value : values.subspan(1)) append_all(text, ", ", value);
    directive(std::move(text));
}

void DataWriter::directive(std::string text) {
    section_.lines.push_back({0, ListingLine::Kind::Directive, std::move(text)});
}

}  // namespace tenon::x64
