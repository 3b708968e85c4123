// Appends data to a section and, for a listing, the directive that makes the same bytes.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "backend_x64/link/image.h"

namespace tenon::x64 {

class DataWriter {
public:
    DataWriter(Image& image, SectionId section, bool listing)
        : section_(image[section]), id_(section), listing_(listing) {}

    /// Labels and expressions need be made only if this is true.
    bool wants_listing() const { return listing_; }
    Place here() const { return {id_, section_.size()}; }

    /// Begins an object, and gives its place.
    Place start(uint32_t alignment, std::string_view label);
    void bytes(std::string_view data);
    /// With a NUL after it.
    void string(std::string_view data);
    void zeroes(uint32_t count);
    void word(uint64_t value);
    void pointer(Place target, std::string_view expression);
    /// As LEB128. The assembler works the first out from `first_expression`, in case it encodes the code differently.
    void numbers(std::span<const uint32_t> values, std::string_view first_expression);

private:
    void directive(std::string text);

    Section& section_;
    SectionId id_;
    bool listing_;
};

}  // namespace tenon::x64
