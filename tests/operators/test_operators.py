"""Every operator on every type at its edge values, in every engine, against operator_model.py.

Each operand is given in three ways, which take three paths through the compiler: as a literal, which the front end may
fold and the code generators make an immediate; as a variable with a known value, which the optimiser folds; and read
from a table at an index that no optimiser can know. A program writes each result as eight raw bytes.
"""
import itertools
import math
import random
import signal
import struct
import subprocess
from pathlib import Path

import pytest

from operator_model import COMPARISONS, FLOAT, INT, INTEGERS, NAN_RESULT, NUMBERS, U64, quotient

HOST_HAS_V3 = {"avx2", "bmi1", "bmi2", "abm", "fma", "movbe"} <= set(Path("/proc/cpuinfo").read_text().split())
NATIVE = [["-O0"], ["-O2", "--self-check"]]
ENGINES = [["interp"], *(["run", *level] for level in NATIVE)]
if HOST_HAS_V3:
    ENGINES += [["run", level, "--cpu", "v3"] for level in ("-O0", "-O2")]

# `out` is called through a variable, since thousands of inlined copies would only slow the test down.
PRELUDE = f"""
(var nought (syscall 1 1 "" 0))
(var results (array 200000 int))
(var count 0)
(def (record void) ((v int)) (set (at results count) v) (set count (+ count 1)))
(var out (at (table (fn (void) ((int))) (fn record) (fn record)) nought))
(def (bits int) ((v float)) (if (eq v v) (peek (cast (ptr int) (ref v))) {NAN_RESULT}))
"""


def by_name(types):
    return pytest.mark.parametrize("kind", types, ids=lambda kind: kind.name)


def report(kind, expression):
    return f"(out (bits {expression}))" if kind is FLOAT else f"(out (cast (int) {expression}))"


class Case:
    """Code in which {0} and {1} stand for the operands, and the one result that it reports for their values."""

    def __init__(self, code, model):
        self.code, self.model = code, model


def value_case(kind, expression, model):
    def result(*operands):
        value = model(*operands)
        return None if value is None else kind.result(value)

    return Case(report(kind, expression), result)


def truth_cases(test, model):
    """As a value, as the condition of a branch either way round, and as that of a choice between two values."""
    return [value_case(INT, test, model),
            value_case(INT, f"(if {test} 7 (- nought 2))", lambda *operands: 7 if model(*operands) else -2),
            Case(f"(if {test} (out 1) (record 0))", lambda *operands: int(model(*operands))),
            Case(f"(if (not {test}) (out 0) (record 1))", lambda *operands: int(model(*operands)))]


class Program:
    def __init__(self):
        self.text = [PRELUDE]
        self.tables = {}
        self.expected = []  # (result, case, operands, how they were given)

    def add_function(self, forms):
        name = f"part{len(self.text)}"
        self.text.append(f"(def ({name} void) ()\n" + "\n".join(forms) + f")\n({name})")

    def expect(self, case, operands, how):
        result = case.model(*operands)
        if result is not None:
            self.expected.append((result, case, operands, how))
        return result is not None

    def add_constant(self, kind, case, rows):
        literals = {kind.literal(value) for row in rows for value in row}
        names = {literal: f"k{index}" for index, literal in enumerate(sorted(literals))}
        forms = [f"(var {name} {literal})" for literal, name in names.items()]
        for row in rows:
            if self.expect(case, row, "literals") and self.expect(case, row, "known variables"):
                forms.append(case.code.format(*map(kind.literal, row)))
                forms.append(case.code.format(*(names[kind.literal(value)] for value in row)))
        self.add_function(forms)

    def hidden_loop(self, kind, case, rows, literals):
        """Runs the case on each row. `literals` gives the operands, by position, that all the rows share."""
        rows = [row for row in rows if self.expect(case, row, f"hidden, but for operands {list(literals)}")]
        if not rows:
            return ""
        operands = [kind.literal(literals[at]) if at in literals else f"x{at}" for at in range(len(rows[0]))]
        loads = [f"(var x{at} (at {self.table(kind, [row[at] for row in rows])} i))"
                 for at in range(len(operands)) if at not in literals]
        return f"(for (i nought {len(rows)}) {' '.join(loads)} {case.code.format(*operands)})"

    def table(self, kind, values):
        definition = f"(table {kind.name} {' '.join(map(kind.literal, values))})"
        if definition not in self.tables:
            self.tables[definition] = f"T{len(self.tables)}"
            self.text.append(f"(const {self.tables[definition]} {definition})")
        return self.tables[definition]

    def add_unary(self, kind, case, values):
        rows = [(value,) for value in values]
        self.add_constant(kind, case, rows)
        self.add_function([self.hidden_loop(kind, case, rows, {})])

    def add_binary(self, kind, case, constants):
        """`constants` are tried as the one literal operand, on each side."""
        edges = kind.edges()
        self.add_function([self.hidden_loop(kind, case, itertools.product(edges, edges), {}),
                           self.hidden_loop(kind, Case(case.code.replace("{1}", "{0}"), lambda a: case.model(a, a)),
                                            [(a,) for a in edges], {}),
                           *(self.hidden_loop(kind, case, [(a, b) for a in edges], {1: b}) for b in constants),
                           *(self.hidden_loop(kind, case, [(a, b) for b in edges], {0: a}) for a in kind.few_edges())])

    def check(self, tenon, folder):
        path = folder / "operators.tn"
        path.write_text("\n".join([*self.text, "(syscall 1 1 (ref (at results 0)) (* count 8))", "0"]))
        expected = struct.pack(f"<{len(self.expected)}Q", *(entry[0] for entry in self.expected))
        assert expected
        for engine in ENGINES:
            done = tenon(*engine, path)
            assert (done.returncode, done.stderr) == (0, b""), engine
            if done.stdout != expected:
                wrong = [f"{case.code.format(*operands)} with {how}: {found:#x}, not {result:#x}"
                         for (found,), (result, case, operands, how)
                         in zip(struct.iter_unpack("<Q", done.stdout), self.expected) if found != result]
                pytest.fail("\n".join([f"{engine}: {len(wrong)} wrong of {len(self.expected)}", *wrong[:20]]))


def pairs(kind):
    return list(itertools.product(kind.few_edges(), repeat=2))


@by_name(NUMBERS)
def test_arithmetic(tenon, tmp_path, kind):
    program = Program()
    for name, model in kind.binary().items():
        case = value_case(kind, f"({name} {{0}} {{1}})", model)
        program.add_constant(kind, case, pairs(kind))
        program.add_binary(kind, case, kind.edges())
    for name, model in kind.unary().items():
        program.add_unary(kind, value_case(kind, f"({name} {{0}})", model), kind.edges())
    program.check(tenon, tmp_path)


@by_name(NUMBERS)
def test_comparisons_and_logic(tenon, tmp_path, kind):
    tests = {f"({name} {{0}} {{1}})": model for name, model in COMPARISONS.items()}
    if kind is not FLOAT:
        tests["(and {0} {1})"] = lambda a, b: a != 0 and b != 0
        tests["(or {0} {1})"] = lambda a, b: a != 0 or b != 0
    program = Program()
    for test, model in tests.items():
        as_value, as_choice, as_branch, as_negated_branch = truth_cases(test, model)
        for case in as_value, as_branch:
            program.add_constant(kind, case, pairs(kind))
        program.add_binary(kind, as_value, kind.edges())
        for case in as_choice, as_branch, as_negated_branch:
            program.add_binary(kind, case, kind.few_edges())
    if kind is not FLOAT:
        for case in truth_cases("(not {0})", lambda a: a == 0):
            program.add_unary(kind, case, kind.edges())
    program.check(tenon, tmp_path)


def test_pointers_compare_unsigned_and_move_by_elements(tenon, tmp_path):
    program = Program()
    for name, model in COMPARISONS.items():
        test = f"({name} (cast (ptr u16) {{0}}) (cast (ptr u16) {{1}}))"
        for case in truth_cases(test, lambda a, b, model=model: model(U64.wrap(a), U64.wrap(b)))[::2]:
            program.add_constant(INT, case, pairs(INT))
            program.add_binary(INT, case, INT.few_edges())
    for element, size in ("byte", 1), ("int", 8), ("array 3 i32", 12):
        start = f"(cast (ptr {element}) {{0}})"
        for case in (value_case(INT, f"(+ {start} {{1}})", lambda a, b, size=size: a + b * size),
                     value_case(INT, f"(- {start} {{1}})", lambda a, b, size=size: a - b * size),
                     value_case(INT, f"(- (+ {start} {{1}}) {start})", lambda a, b: b if abs(b) < 2**40 else None)):
            program.add_constant(INT, case, pairs(INT))
            program.add_binary(INT, case, INT.few_edges())
    program.check(tenon, tmp_path)


def values_to_convert(kind):
    if kind is FLOAT:
        limits = {float(end) + step for target in INTEGERS for end in (target.low, target.high) for step in (-1, 0, 1)}
        return [*kind.edges(), *(math.nextafter(limit, towards) for limit in sorted(limits)
                                 for towards in (-math.inf, limit, math.inf))]
    # Beyond 2**53 a conversion to float rounds, to even when it is half way.
    ties = [base + step for base, half in ((2**53, 1), (2**62, 512), (2**63, 1024))
            for step in (half - 1, half, half + 1, 3 * half)]
    return kind.distinct([*kind.edges(), 2**15 - 1, 2**15, -2**15 - 1, *ties, *(-tie for tie in ties)])


@by_name(NUMBERS)
def test_conversions(tenon, tmp_path, kind):
    program = Program()
    for target in NUMBERS:
        once = f"(cast ({target.name}) {{0}})"
        program.add_unary(kind, value_case(target, once, target.convert), values_to_convert(kind))
        # The optimiser merges two conversions into one where it thinks that it can.
        rows = [(value,) for value in kind.edges()]
        program.add_function([
            program.hidden_loop(kind, value_case(last, f"(cast ({last.name}) {once})",
                                                 lambda a: last.convert(target.convert(a))), rows, {})
            for last in NUMBERS])
    program.check(tenon, tmp_path)


@by_name(INTEGERS)
def test_division_and_multiplication_by_constants(tenon, tmp_path, kind):
    chance = random.Random(kind.name)
    constants = kind.distinct([*range(-20, 42), 100, 641, 1000, 6700417, 10**9 + 7, 10**18, *kind.edges(),
                               *(sign * 2**bits + step for bits in range(5, 64, 3) for sign, step
                                 in ((1, -1), (1, 0), (1, 1), (-1, 0))),
                               *(chance.getrandbits(bits) for bits in range(8, 65, 2))])
    cases = [value_case(kind, f"({name} {{0}} {{1}})", kind.binary()[name]) for name in "/%*"]
    cases.append(value_case(INT, "(eq (% {0} {1}) 0)", lambda a, b: a % b == 0 if kind.can_divide(a, b) else None))
    program = Program()
    for constant in filter(None, constants):
        # A multiplier that is slightly off first shows at the multiples furthest from zero.
        multiples = [0, constant, -constant, *(quotient(end, constant) * constant for end in (kind.low, kind.high))]
        values = kind.distinct([kind.low, kind.high, chance.getrandbits(64),
                                *(multiple + step for multiple in multiples for step in (-1, 0, 1))])
        rows = [(value, constant) for value in values]
        program.add_function([program.hidden_loop(kind, case, rows, {1: constant}) for case in cases])
    program.check(tenon, tmp_path)


@by_name(INTEGERS)
def test_division_traps_even_if_its_result_is_unused(tenon, tmp_path, kind):
    faults = [(1, 0, "division by zero")] + [(kind.low, -1, "division overflow")] * kind.signed
    cases = []
    for (a, b, message), name, hidden in itertools.product(faults, "/%", ((), (0,), (0, 1))):
        operands = [f"(+ {kind.literal(value)} (cast ({kind.name}) nought))" if at in hidden else kind.literal(value)
                    for at, value in enumerate((a, b))]
        cases.append((f"({name} {' '.join(operands)})", message))
    source = tmp_path / "traps.tn"
    source.write_text("(var choice 0u8) (var nought (- (syscall 0 0 (ref choice) 1) 1))\n"
                      + "".join(f"(if (eq choice {index:3}) {code})\n" for index, (code, _) in enumerate(cases)))
    commands = [[tenon.path, "interp", source]]
    for level in NATIVE:
        commands.append([tmp_path / f"traps{level[0]}"])
        assert tenon("build", *level, source, "-o", commands[-1][0]).returncode == 0
    for command, (index, (code, message)) in itertools.product(commands, enumerate(cases)):
        done = subprocess.run(command, input=bytes([index]), capture_output=True, timeout=60)
        assert done.returncode == -signal.SIGFPE, (command, code)
        assert done.stderr.decode().splitlines()[0] == f"{source}:{index + 2}:21: runtime error: {message}"
