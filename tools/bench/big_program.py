#!/usr/bin/env python3
"""Writes a large Tenon program and its line-for-line C twin, for measuring compile time.

usage: big_program.py FOLDER [--lines N] [--seed N]     writes FOLDER/big.tn and FOLDER/big.c

Every piece of text is made as a `Twin`, in both languages at once. The program is a run of units, each like a small
module: a struct, a table, a counter, a dozen functions and an entry point. It reads a seed from standard input, passes
it through every unit and prints a checksum, so a compiler can drop no function and fold no result. Arithmetic wraps,
so the C twin needs -fwrapv.
"""
import argparse
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

VERBS = "scan merge update count pack split score check rank blend fold probe trim shift weigh".split()
NOUNS = "order token block frame entry route packet sample record query batch window cell page edge".split()
LOCALS = "total count width offset limit delta step low high mask weight rest span depth carry".split()
FIELDS = "size flags owner cost level stamp".split()
ARITHMETIC = [("+", "+")] * 4 + [("-", "-")] * 3 + [("*", "*"), ("bxor", "^"), ("bor", "|"), ("band", "&")]
COMPARISONS = [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("ne", "!=")]
TABLE_SIZE = 32
MAX_NESTING = 3
MAX_CALL_DEPTH = 3  # Keeps the run short, as calls sit inside loops.


class Twin(NamedTuple):
    tenon: str
    c: str


PRELUDE = [
    Twin("; Generated. Reads a seed from standard input and prints a checksum.", "#include <stdio.h>"),
    Twin("(def (hash_text int) ((text ptr byte) (hash int))", "static long hash_text(const char *text, long hash) {"),
    Twin("    (while (peek text)", "    while (*text) {"),
    Twin("        (set hash (+ (* hash 31) (cast (int) (peek text))))", "        hash = hash * 31 + *text;"),
    Twin("        (set text (+ text 1)))", "        text++; }"),
    Twin("    hash)", "    return hash; }"),
    Twin("(def (read_seed int) ()", "static long read_seed(void) {"),
    Twin("    (var text (array 32 byte))", "    char text[32] = {0};"),
    Twin("    (syscall 0 0 (ref (at text 0)) 31)", "    fread(text, 1, 31, stdin);"),
    Twin("    (hash_text (ref (at text 0)) 0))", "    return hash_text(text, 0); }"),
    Twin("(def (print_hex void) ((value int))", "static void print_hex(long value) {"),
    Twin("    (for (i 0 16)", "    for (long i = 0; i < 16; i++) {"),
    Twin('        (syscall 1 1 (+ "0123456789abcdef" (band (shr value (* i 4)) 15)) 1))',
         '        putchar("0123456789abcdef"[value >> i * 4 & 15]); }'),
    Twin('    (syscall 1 1 "\\n" 1))', "    putchar('\\n'); }"),
]


def same(text: object) -> Twin:
    return Twin(str(text), str(text))


def binary(operator: tuple[str, str], left: Twin, right: Twin) -> Twin:
    return Twin(f"({operator[0]} {left.tenon} {right.tenon})", f"({left.c} {operator[1]} {right.c})")


def low_bits(value: Twin, mask: int) -> Twin:
    return binary(("band", "&"), value, same(mask))


def call(name: str, arguments: list[Twin]) -> Twin:
    return Twin(f"({name} {' '.join(a.tenon for a in arguments)})", f"{name}({', '.join(a.c for a in arguments)})")


@dataclass
class Function:
    name: str
    integers: int  # How many integer parameters follow the record, if it takes one.
    takes_record: bool
    call_depth: int = 0
    called: bool = False


@dataclass
class Unit:
    name: str
    fields: list[str]
    functions: list[Function] = field(default_factory=list)


class Writer:
    """The lines of both programs. A block closes at the end of its last line, so that line numbers stay equal."""

    def __init__(self) -> None:
        self.lines = list(PRELUDE)
        self.depth = 0

    def line(self, tenon: str, c: str) -> None:
        indent = "    " * self.depth
        self.lines.append(Twin(indent + tenon, indent + c))

    def close(self, tenon: str, c: str) -> None:
        last = self.lines[-1]
        self.lines[-1] = Twin(last.tenon + tenon, last.c + c)

    @contextmanager
    def block(self, tenon: str, c: str) -> Iterator[None]:
        self.line(tenon, c + " {")
        self.depth += 1
        yield
        self.depth -= 1
        self.close(")", " }")

    def declare(self, name: str, value: Twin) -> None:
        self.line(f"(var {name} {value.tenon})", f"long {name} = {value.c};")

    def assign(self, place: Twin, value: Twin) -> None:
        self.line(f"(set {place.tenon} {value.tenon})", f"{place.c} = {value.c};")

    def add_to_result(self, value: Twin) -> None:
        self.assign(same("result"), binary(("+", "+"), same("result"), value))


class FunctionWriter:
    """Makes up one function. Expressions have no side effects, since C leaves their order open."""

    def __init__(self, out: Writer, rng: random.Random, unit: Unit, function: Function, shared: list[Function]):
        self.out, self.rng, self.unit, self.function = out, rng, unit, function
        self.callees = [f for f in unit.functions + shared
                        if f.call_depth < MAX_CALL_DEPTH and (function.takes_record or not f.takes_record)]
        self.variables = rng.sample(LOCALS, function.integers)
        self.counters: list[str] = []
        self.unread = set(self.variables)
        self.names_made = 0

    def write(self) -> None:
        tenon = [f"({name} int)" for name in self.variables]
        c = [f"long {name}" for name in self.variables]
        if self.function.takes_record:
            tenon.insert(0, f"(item ptr {self.unit.name})")
            c.insert(0, f"struct {self.unit.name} *item")
        name = self.function.name
        with self.out.block(f"(def ({name} int) ({' '.join(tenon)})", f"static long {name}({', '.join(c)})"):
            self.out.declare("result", self.expression(1))
            self.statements(self.rng.choice([0, 1, 2, 3, 4, 4, 5, 6, 8, 10, 16]), keep=0)
            self.out.line("result", "return result;")

    def fresh_name(self) -> str:
        self.names_made += 1
        return f"{self.rng.choice(LOCALS)}{self.names_made}"

    def variable(self) -> Twin:
        name = self.rng.choice(self.variables + self.counters)
        self.unread.discard(name)
        return same(name)

    def memory(self) -> Twin:
        kind = self.rng.random()
        if kind < 0.5 and self.function.takes_record:
            name = self.rng.choice(self.unit.fields)
            return Twin(f"item.{name}", f"item->{name}")
        if kind > 0.8:
            return same(f"{self.unit.name}_calls")
        index = same(self.rng.choice(self.counters)) if self.counters else low_bits(self.variable(), TABLE_SIZE - 1)
        return Twin(f"(at {self.unit.name}_table {index.tenon})", f"{self.unit.name}_table[{index.c}]")

    def expression(self, depth: int) -> Twin:
        if depth == 0:
            return self.variable() if self.rng.random() < 0.75 else self.memory()
        left, kind = self.expression(depth - 1), self.rng.random()
        if kind < 0.08:
            return binary(self.rng.choice([("/", "/"), ("%", "%")]), left, same(self.rng.choice([3, 10, 16, 60, 1000])))
        if kind < 0.18:
            return binary(self.rng.choice([("shl", "<<"), ("shr", ">>")]), left, same(self.rng.randint(1, 12)))
        right = self.expression(self.rng.randrange(depth))
        if kind < 0.45 or right == left:
            right = same(self.rng.choice([1, 2, 4, 8, 255, self.rng.randint(3, 5000)]))
        return binary(self.rng.choice(ARITHMETIC), left, right)

    def value(self) -> Twin:
        return self.expression(self.rng.choice([1, 1, 2]))

    def comparison(self) -> Twin:
        left, right = self.expression(self.rng.randrange(2)), self.expression(0)
        if left == right or self.rng.random() < 0.4:
            left, right = low_bits(left, 255), same(self.rng.randint(20, 230))
        return binary(self.rng.choice(COMPARISONS), left, right)

    def condition(self) -> Twin:
        if self.rng.random() < 0.2:
            return binary(self.rng.choice([("and", "&&"), ("or", "||")]), self.comparison(), self.comparison())
        return self.comparison()

    def statements(self, count: int, keep: int) -> None:
        """A scope. Its variables, those after the first `keep`, go into the result if nothing else has read them."""
        simple: list[Callable[[], None]] = [self.declaration] * 4 + [self.update, self.store, self.invocation] * 2
        simple += [self.accumulation] * 3 + [self.rarity]
        nested: list[Callable[[], None]] = [self.branch] * 3 + [self.counted_loop] * 2 + [self.rare_block]
        for _ in range(count):
            self.rng.choice(simple + nested if self.out.depth <= MAX_NESTING else simple)()
        for name in self.variables[keep:]:
            if name in self.unread:
                self.out.add_to_result(same(name))
        del self.variables[keep:]

    def inner_statements(self) -> None:
        self.statements(self.rng.randint(1, 3), keep=len(self.variables))

    def declare(self, value: Twin) -> None:
        name = self.fresh_name()
        self.out.declare(name, value)
        self.variables.append(name)
        self.unread.add(name)

    def declaration(self) -> None:
        self.declare(self.value())

    def update(self) -> None:
        name = self.rng.choice(self.variables)
        self.out.assign(same(name), binary(self.rng.choice(ARITHMETIC[:7]), same(name), self.expression(1)))
        self.unread.add(name)

    def store(self) -> None:
        self.out.assign(self.memory(), self.value())

    def accumulation(self) -> None:
        self.out.add_to_result(self.value())

    def invocation(self) -> None:
        if not self.callees:
            return self.accumulation()
        callee = self.rng.choice(self.callees)
        callee.called = True
        self.function.call_depth = max(self.function.call_depth, callee.call_depth + 1)
        arguments = [self.expression(self.rng.randrange(2)) for _ in range(callee.integers)]
        self.declare(call(callee.name, [same("item")] * callee.takes_record + arguments))

    def rarity(self) -> None:
        kind, test, value = self.rng.randrange(4), self.condition(), self.expression(0)
        if kind == 0:
            text = f'"{self.rng.choice(VERBS)} the {self.rng.choice(NOUNS)} of {self.function.name}"'
            self.declare(call("hash_text", [same(text), value]))
        elif kind == 1:
            self.declare(Twin(f"(? {test.tenon} {value.tenon} result)", f"{test.c} ? {value.c} : result"))
        elif kind == 2:
            small, scale = low_bits(value, 65535), self.rng.randint(1, 999) / 8
            self.declare(Twin(f"(cast (int) (* (cast (float) {small.tenon}) {scale}))", f"(long)({small.c} * {scale})"))
        elif self.counters:
            word = self.rng.choice(["break", "continue"])
            self.out.line(f"(if {test.tenon} ({word}))", f"if {test.c} {word};")
        else:
            self.out.line(f"(if {test.tenon} (return result))", f"if {test.c} return result;")

    def branch(self) -> None:
        test = self.condition()
        with self.out.block(f"(if {test.tenon} (then", f"if {test.c}"):
            self.inner_statements()
        if self.rng.random() < 0.4:
            with self.out.block("(else", "else"):
                self.inner_statements()
        self.out.close(")", "")

    def counted_loop(self) -> None:
        name = "ijk"[len(self.counters)]
        end = low_bits(self.variable(), 7) if self.rng.random() < 0.6 else same(self.rng.choice([4, 10, TABLE_SIZE]))
        head = f"for (long {name} = 0, {name}_end = {end.c}; {name} < {name}_end; {name}++)"
        with self.out.block(f"(for ({name} 0 {end.tenon})", head):
            self.counters.append(name)
            self.inner_statements()
            self.counters.pop()

    def rare_block(self) -> None:
        if self.rng.random() < 0.5:
            return self.switch()
        name = self.fresh_name()
        self.out.declare(name, low_bits(self.value(), 65535))
        with self.out.block(f"(while (gt {name} 0)", f"while ({name} > 0)"):
            self.out.add_to_result(binary(("*", "*"), binary(("%", "%"), same(name), same(10)), self.variable()))
            self.out.assign(same(name), binary(("/", "/"), same(name), same(10)))

    def switch(self) -> None:
        key = low_bits(self.variable(), 7)
        with self.out.block(f"(switch {key.tenon}", f"switch {key.c}"):
            labels = [Twin(str(k), f"case {k}") for k in range(self.rng.randint(3, 7))] + [Twin("else", "default")]
            for label in labels:
                value = self.expression(1)
                self.out.line(f"({label.tenon} (set result (+ result {value.tenon})))",
                              f"{label.c}: result += {value.c}; break;")


def write_entry_point(out: Writer, unit: Unit) -> None:
    """Calls whichever of the unit's functions nothing else calls."""
    with out.block(f"(def (run_{unit.name} int) ((result int))", f"static long run_{unit.name}(long result)"):
        values = [binary(("shr", ">>"), same("result"), same(3 * i + 1)) for i in range(len(unit.fields))]
        out.line(f"(var item {call(unit.name, values).tenon})",
                 f"struct {unit.name} item = {{{', '.join(v.c for v in values)}}};")
        for function in unit.functions:
            if not function.called:
                arguments = [binary(("shr", ">>"), same("result"), same(5 * i + 1)) for i in range(function.integers)]
                record = [Twin("(ref item)", "&item")] * function.takes_record
                mixed = binary(("*", "*"), same("result"), same(31))
                out.assign(same("result"), binary(("+", "+"), mixed, call(function.name, record + arguments)))
        out.line("result", "return result;")


def write_unit(out: Writer, rng: random.Random, number: int, shared: list[Function]) -> Unit:
    unit = Unit(f"{rng.choice(NOUNS)}{number}", rng.sample(FIELDS, rng.randint(2, 5)))
    out.line("", "")
    out.line(f"(struct {unit.name} {' '.join(f'({name} int)' for name in unit.fields)})",
             f"struct {unit.name} {{ long {', '.join(unit.fields)}; }};")
    out.line(f"(var {unit.name}_table (array {TABLE_SIZE} int))", f"static long {unit.name}_table[{TABLE_SIZE}];")
    out.line(f"(var {unit.name}_calls {number})", f"static long {unit.name}_calls = {number};")
    for verb in rng.sample(VERBS, rng.randint(8, len(VERBS))):
        function = Function(f"{verb}_{unit.name}", rng.choice([1, 2, 2, 3, 3, 4, 7]), rng.random() < 0.5)
        out.line("", "")
        FunctionWriter(out, rng, unit, function, shared).write()
        unit.functions.append(function)
    write_entry_point(out, unit)
    return unit


def generate(lines: int, seed: int = 1) -> Twin:
    out, rng = Writer(), random.Random(seed)
    units: list[Unit] = []
    exported: list[Function] = []
    while len(out.lines) + len(units) < lines:
        units.append(write_unit(out, rng, len(units), rng.sample(exported, min(4, len(exported)))))
        exported += [function for function in units[-1].functions if not function.takes_record]
    with out.block("(def (main int) ()", "int main(void)"):
        out.declare("result", Twin("(read_seed)", "read_seed()"))
        for unit in units:
            out.assign(same("result"), call(f"run_{unit.name}", [same("result")]))
        out.line("(print_hex result)", "print_hex(result);")
        out.line("0", "return 0;")
    out.line("(main)", "")
    return Twin("".join(line.tenon + "\n" for line in out.lines), "".join(line.c + "\n" for line in out.lines))


def write_twins(folder: Path, lines: int, seed: int = 1) -> tuple[Path, Path]:
    program = generate(lines, seed)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "big.tn").write_text(program.tenon)
    (folder / "big.c").write_text(program.c)
    return folder / "big.tn", folder / "big.c"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write FOLDER/big.tn and its C twin, FOLDER/big.c.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--lines", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    write_twins(options.folder, options.lines, options.seed)
