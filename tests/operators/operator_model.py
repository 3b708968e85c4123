"""What each operator means on each type, worked out with Python's own integers and floats from the language's rules."""
import math
import operator
import struct
import sys
from dataclasses import dataclass

NAN_RESULT = 0x7ff8 << 48  # What the test programs report for any NaN.

COMPARISONS = {"eq": operator.eq, "ne": operator.ne, "lt": operator.lt, "le": operator.le, "gt": operator.gt,
               "ge": operator.ge}


def quotient(a, b):
    return abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1)


@dataclass(frozen=True)
class Integer:
    name: str
    width: int
    signed: bool

    @property
    def low(self):
        return -(1 << self.width - 1) if self.signed else 0

    @property
    def high(self):
        return self.low + (1 << self.width) - 1

    def wrap(self, value):
        return (value - self.low) % (1 << self.width) + self.low

    def distinct(self, values):
        return sorted({self.wrap(value) for value in values})

    def literal(self, value):
        return f"{value}{'' if self.name == 'int' else self.name}"

    def result(self, value):
        return self.wrap(value) % 2**64

    def convert(self, value):
        if isinstance(value, int):
            return self.wrap(value)
        return 0 if math.isnan(value) else int(min(max(value, self.low), self.high))

    def few_edges(self):
        top = 1 << self.width - 1
        return self.distinct([0, 1, -1, 3, self.width, top - 1, top, -0x6543210fedcba987])

    def edges(self):
        """Also where an immediate operand needs a longer encoding, and where a shift count wraps."""
        powers = [sign * 2**bits + step for bits in (7, 8, 16, 31, 32) for sign in (1, -1) for step in (-1, 0)]
        return self.distinct([*self.few_edges(), *powers, 2, -2, self.width - 1, self.width + 1, self.low + 1])

    def can_divide(self, a, b):
        return b != 0 and not (self.signed and a == self.low and b == -1)

    def binary(self):
        """An operator gives None where it would trap."""
        def bits(a):
            return a % (1 << self.width)

        def rotate(a, count):
            return bits(a) << count % self.width | bits(a) >> self.width - count % self.width

        return {"+": operator.add, "-": operator.sub, "*": operator.mul,
                "/": lambda a, b: quotient(a, b) if self.can_divide(a, b) else None,
                "%": lambda a, b: a - b * quotient(a, b) if self.can_divide(a, b) else None,
                "band": operator.and_, "bor": operator.or_, "bxor": operator.xor,
                "shl": lambda a, b: a << b % self.width, "shr": lambda a, b: a >> b % self.width,
                "rotl": rotate, "rotr": lambda a, b: rotate(a, -b), "min": min, "max": max}

    def unary(self):
        def digits(a):
            return format(a % (1 << self.width), f"0{self.width}b")

        return {"-": operator.neg, "abs": abs, "bnot": operator.invert, "popcount": lambda a: digits(a).count("1"),
                "clz": lambda a: self.width - len(digits(a).lstrip("0")),
                "ctz": lambda a: self.width - len(digits(a).rstrip("0"))}


def float_quotient(a, b):
    if b != 0:
        return a / b
    return math.nan if a == 0 or math.isnan(a) else math.copysign(math.inf, a) * math.copysign(1, b)


def rounded_by(direction):
    return lambda a: math.copysign(direction(a), a) if math.isfinite(a) else a


class Float:
    name = "float"

    def literal(self, value):
        if math.isfinite(value):
            return repr(value)
        return "(/ 0.0 0.0)" if math.isnan(value) else f"(/ {math.copysign(1, value)} 0.0)"

    def result(self, value):
        return NAN_RESULT if math.isnan(value) else struct.unpack("<Q", struct.pack("<d", value))[0]

    def convert(self, value):
        return float(value)

    def few_edges(self):
        return [0.0, -0.0, 1.0, -2.5, 5e-324, sys.float_info.max, math.inf, -math.inf, math.nan]

    def edges(self):
        return [*self.few_edges(), -1.0, 2.0, 0.5, -0.5, 0.1, 3.0, 2.0**52 - 0.5, 2.0**53, 2.0**1023, -2.0**-1023,
                sys.float_info.min]

    def binary(self):
        return {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": float_quotient,
                "min": min, "max": max}  # Like Python's, they keep the first unless the second is beyond it.

    def unary(self):
        return {"-": operator.neg, "abs": abs, "sqrt": lambda a: math.nan if a < 0 else math.sqrt(a),
                "floor": rounded_by(math.floor), "ceil": rounded_by(math.ceil)}


INT = Integer("int", 64, True)
U64 = Integer("u64", 64, False)
FLOAT = Float()
INTEGERS = [Integer("i8", 8, True), Integer("u8", 8, False), Integer("i16", 16, True), Integer("u16", 16, False),
            Integer("i32", 32, True), Integer("u32", 32, False), INT, U64]
NUMBERS = [*INTEGERS, FLOAT]
