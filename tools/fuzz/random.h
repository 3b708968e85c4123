// The generators' only source of chance, and the numbers that they favour: those at which arithmetic wraps or an
// instruction needs a longer encoding. C++ leaves the order of a call's arguments open, so no two of them may draw
// numbers; the elements of a braced list may.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <span>
#include <vector>

#include "vm_ir/type.h"

namespace tenon::fuzz {

/// The low bits of `bits`, extended as `type` holds them.
int64_t wrap(Type type, uint64_t bits);

class Random {
public:
    explicit Random(uint64_t seed) : state_(seed) { state_ = next(); }

    uint64_t next();
    uint32_t below(size_t limit) { return static_cast<uint32_t>(next() % limit); }
    /// Both ends included.
    int between(int low, int high) { return low + static_cast<int>(below(high - low + 1)); }
    bool percent(unsigned chance) { return below(100) < chance; }

    template <typename Items>
    const auto& pick(const Items& items) {
        return items[below(std::size(items))];
    }
    template <typename T>
    T one_of(std::initializer_list<T> items) {
        return items.begin()[below(items.size())];
    }
    /// An index, in proportion to its weight.
    size_t weighted(std::span<const unsigned> weights);
    /// Switches a feature off, or plays it up. Programs that each use a few features densely find more than programs
    /// that all use every one.
    unsigned vary(unsigned weight) { return weight * one_of({0U, 1U, 1U, 2U, 5U}); }

    /// The types that one program computes in: i64 and a few others, some of them twice.
    std::vector<Type> number_types();
    int64_t integer(Type type);
    /// Neither 0 nor, if `type` is signed, -1.
    int64_t divisor(Type type);
    /// Now and then infinite, or a NaN.
    double floating();

private:
    uint64_t state_;
};

}  // namespace tenon::fuzz
