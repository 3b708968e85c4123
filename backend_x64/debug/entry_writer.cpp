#include "backend_x64/debug/entry_writer.h"

namespace tenon::x64 {
namespace {

enum Form : uint8_t {
    kAddress = 0x01,
    kString = 0x08,
    kUnsigned = 0x0f,
    kReference4 = 0x13,
    kSectionOffset = 0x17,
    kExpression = 0x18,
    kFlagPresent = 0x19,
};

/// Gives the offset in `to` at which the bytes went.
uint32_t append(Section& to, const Section& from) {
    const uint32_t start = to.size();
    to.bytes.insert(to.bytes.end(), from.bytes.begin(), from.bytes.end());
    for (Fixup fixup : from.fixups) {
        fixup.offset += start;
        to.fixups.push_back(fixup);
    }
    return start;
}

}  // namespace

EntryId EntryWriter::reserve_ids(size_t count) {
    entry_offsets_.resize(entry_offsets_.size() + count);
    return static_cast<EntryId>(entry_offsets_.size() - count);
}

EntryWriter& EntryWriter::open(Tag tag, EntryId id) {
    if (id != kNone) entry_offsets_[id] = info_.size();
    shape_ = {static_cast<uint8_t>(tag), 0};
    values_.bytes.clear();
    values_.fixups.clear();
    first_reference_ = references_.size();
    return *this;
}

void EntryWriter::declare(Attribute attribute, uint8_t form) {
    shape_.push_back(static_cast<uint8_t>(attribute));
    shape_.push_back(form);
}

EntryWriter& EntryWriter::number(Attribute attribute, uint64_t value) {
    declare(attribute, kUnsigned);
    values_.put_unsigned_leb(value);
    return *this;
}

EntryWriter& EntryWriter::flag(Attribute attribute) {
    declare(attribute, kFlagPresent);
    return *this;
}

EntryWriter& EntryWriter::string(Attribute attribute, std::string_view text) {
    declare(attribute, kString);
    values_.put_string(text);
    return *this;
}

EntryWriter& EntryWriter::address(Attribute attribute, Place place) {
    declare(attribute, kAddress);
    values_.put_reference(Relocation::Kind::Pointer, place);
    return *this;
}

EntryWriter& EntryWriter::section_offset(Attribute attribute, Place place) {
    declare(attribute, kSectionOffset);
    values_.put_reference(Relocation::Kind::Absolute, place);
    return *this;
}

EntryWriter& EntryWriter::reference(Attribute attribute, EntryId target) {
    if (target == kNone) return *this;
    declare(attribute, kReference4);
    references_.push_back({values_.size(), target});
    values_.put_integer(0, 4);
    return *this;
}

EntryWriter& EntryWriter::expression(Attribute attribute, const Section& operations) {
    declare(attribute, kExpression);
    values_.put_unsigned_leb(operations.size());
    append(values_, operations);
    return *this;
}

EntryWriter& EntryWriter::code_range(Place start, uint32_t size) {
    return address(Attribute::LowPc, start).number(Attribute::HighPc, size);
}

void EntryWriter::write_entry(bool has_children) {
    shape_[1] = has_children ? 1 : 0;
    const auto [known, is_new] = codes_.try_emplace(shape_, codes_.size() + 1);
    if (is_new) {
        abbreviations_.put_unsigned_leb(known->second);
        abbreviations_.bytes.insert(abbreviations_.bytes.end(), shape_.begin(), shape_.end());
        abbreviations_.put_integer(0, 2);
    }
    info_.put_unsigned_leb(known->second);
    const uint32_t start = append(info_, values_);
    for (size_t i = first_reference_; i < references_.size(); ++i) references_[i].offset += start;
}

void EntryWriter::close_children() { info_.put_byte(0); }

void EntryWriter::finish() {
    abbreviations_.put_byte(0);
    for (const Reference& reference : references_) info_.patch_word(reference.offset, entry_offsets_[reference.target]);
}

}  // namespace tenon::x64
