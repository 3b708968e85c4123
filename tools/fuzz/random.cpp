#include "tools/fuzz/random.h"

#include <limits>

namespace tenon::fuzz {

int64_t wrap(Type type, uint64_t bits) {
    const unsigned unused = 64 - bit_width(type);
    if (is_signed(type)) return static_cast<int64_t>(bits << unused) >> unused;
    return static_cast<int64_t>(bits << unused >> unused);
}

// SplitMix64.
uint64_t Random::next() {
    uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

size_t Random::weighted(std::span<const unsigned> weights) {
    unsigned total = 0;
    for (const unsigned weight : weights) total += weight;
    if (total == 0) return 0;
    size_t index = 0;
    for (unsigned ticket = below(total); ticket >= weights[index]; ++index) ticket -= weights[index];
    return index;
}

std::vector<Type> Random::number_types() {
    std::vector<Type> types(between(1, 2), Type::I64);
    for (int count = one_of({0, 1, 1, 2, 3, 7}); count > 0; --count) {
        types.push_back(one_of({Type::I8, Type::U8, Type::I16, Type::U16, Type::I32, Type::U32, Type::U64}));
    }
    types.insert(types.end(), one_of({0, 0, 0, 1, 1, 4}), Type::F64);
    return types;
}

int64_t Random::integer(Type type) {
    const unsigned width = bit_width(type);
    uint64_t bits = 0;
    switch (below(10)) {
    case 0: return wrap(type, next());
    case 1: bits = next(); return wrap(type, bits >> below(64));
    case 2:
    case 3: bits = uint64_t{1} << below(width); break;
    case 4: bits = uint64_t{1} << one_of({7U, 8U, 15U, 16U, 31U, 32U, width - 1, width - 1}); break;
    case 5: return wrap(type, between(-2, 2));
    default: return between(0, 12);
    }
    bits += one_of({-1, -1, 0, 0, 1});
    return wrap(type, percent(25) ? -bits : bits);
}

int64_t Random::divisor(Type type) {
    while (true) {
        const int64_t value = percent(30) ? wrap(type, between(-30, 1000)) : integer(type);
        if (value != 0 && !(is_signed(type) && value == -1)) return value;
    }
}

double Random::floating() {
    using Limits = std::numeric_limits<double>;
    if (percent(80)) {
        const int numerator = between(-40, 100);
        return numerator / one_of({1.0, 2.0, 8.0, 10.0});
    }
    const double size = one_of({0.0, 0.0, 1.0, 2.0, 0.5, 127.5, 256.0, 0x1p31, 0x1p32, 0x1p53, 0x1p63, 0x1p64, 1e-300,
                                Limits::max(), Limits::denorm_min(), Limits::infinity(), Limits::quiet_NaN()});
    return percent(35) ? -size : size;
}

}  // namespace tenon::fuzz
