"""The library's numbers, strings, map, sort and heap, each against what Python does, and its manual."""
import math
import random
import re
import resource
import signal
import struct
from decimal import Decimal, localcontext
from pathlib import Path

import pytest

from built_program import BuiltProgram

NUMBERS, STRINGS, MAP, SORTING, HEAP = (
    BuiltProgram(Path(__file__).with_name(f"{name}.tn")) for name in ("numbers", "strings", "map", "sorting", "heap"))
NOT_FOUND, INVALID, OUT_OF_RANGE = -2, -22, -34
UNTOUCHED = 7


def bits(value):
    return struct.unpack("<Q", struct.pack("<d", value))[0]


def floats(count):
    """The awkward ones first, then every power of two and ten with its neighbours, then random ones."""
    rng = random.Random(1)
    values = [0.0, -0.0, 5e-324, 1e-323, 2.2250738585072014e-308, 1.7976931348623157e308, 0.1, 0.3, 1 / 3, -1.5, 1e23,
              9007199254740993.0, 1e15, 1e16, 1e-4, 1e-5, 0.5, 2.5, 0.125, 2.0 ** -25, math.inf, -math.inf, math.nan]
    for power in [2.0 ** e for e in range(-1074, 1024)] + [float(f"1e{e}") for e in range(-323, 309)]:
        values += [math.nextafter(power, 0), power, math.nextafter(power, math.inf)]
    for _ in range(count):
        values += [struct.unpack("<d", rng.randbytes(8))[0], rng.uniform(-1000, 1000), rng.getrandbits(52) * 5e-324,
                   float(f"{rng.randrange(10 ** rng.randrange(1, 18))}e{rng.randrange(-30, 30)}")]
    return values


def assert_answers(program, cases):
    answers = program.answers([question for question, _ in cases])
    assert len(answers) == len(cases)
    assert [(case, answer) for case, answer in zip(cases, answers) if case[1] != answer][:5] == []


def test_floats_print_as_repr_does():
    assert_answers(NUMBERS, [(f"shortest|{bits(value)}", repr(value)) for value in floats(3000)])


def test_fixed_places_round_exactly():
    rng = random.Random(2)
    values = floats(500)
    pairs = [(value, places) for value in values[:23] for places in (0, 1, 2, 80)]
    pairs += [(value, rng.randrange(30)) for value in values[::5]]
    assert_answers(NUMBERS, [(f"fixed|{bits(value)}|{places}", f"{value:.{places}f}") for value, places in pairs])


def test_floats_parse_to_the_nearest():
    texts = [".5", "5.", "+1E+2", "-0", "0e999999999999999999999", "1e-999999999999999999999", "1e99999999999999999999",
             "1.7976931348623158e308", "1.7976931348623159e308", "2.4703282292062327e-324", "2.4703282292062328e-324",
             "0." + "0" * 2000 + "1e2001", "1" + "0" * 2000 + "e-2000", "9" * 900 + "e-1223", "9" * 900 + "e-590",
             "Inf", "-INFINITY"]
    finite = [value for value in floats(1000) if abs(value) < 1e308]
    texts += map(repr, finite)
    with localcontext() as context:
        context.prec = 1200
        for value in finite[::13]:  # exactly halfway to the next float, and a hair to either side
            half = (Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2
            texts += map(str, (half, half.next_plus(), half.next_minus()))

    def expected(text):
        overflows = math.isinf(float(text)) and "inf" not in text.lower()
        return f"{OUT_OF_RANGE} {UNTOUCHED}" if overflows else f"0 {bits(float(text))}"

    malformed = ["", ".", "-", "e5", ".e5", "1e", "1e+", "1.2.3", " 1", "1 ", "--1", "1_0", "0x1p3", "1e5.0", "infi"]
    assert_answers(NUMBERS, [(f"float|{text}", f"{INVALID} {UNTOUCHED}") for text in malformed] +
                   [(f"float|{text}", expected(text)) for text in texts])


def test_integers_at_their_limits():
    edges = [2 ** 63, 2 ** 64, 2 ** 32] + [10 ** power for power in range(22)]
    cases = [(f"int|{text}", f"{INVALID} {UNTOUCHED}") for text in ("", "-", "1x", " 1", "1.0", "+-1", "9" * 30 + "x")]
    cases += [("int|+007", "0 7"), ("int|-0", "0 0"), ("u64|-1|0", f"{INVALID} 7 7")]
    for n in (edge + step for edge in edges for step in (-1, 0, 1)):
        cases += [(f"int|{m}", f"0 {m}" if -2 ** 63 <= m < 2 ** 63 else f"{OUT_OF_RANGE} {UNTOUCHED}") for m in (n, -n)]
        cases += [(f"u64|{n}|5", f"0 {n} {n:05x}" if n < 2 ** 64 else f"{OUT_OF_RANGE} 7 00007")]
    assert_answers(NUMBERS, cases)


def test_byte_strings():
    rng = random.Random(3)

    def text(alphabet, longest):
        return "".join(rng.choices(alphabet, k=rng.randrange(longest)))

    pairs = [("a" * 500 + "b", "a" * 40 + "b"), ("a" * 500, "a" * 40 + "b"), ("", "a"), (" \t", " ")]
    for _ in range(700):
        same = text("ab", 30) + "a"
        pairs += [(text("ab \t\x7f\x01", 40), text("ab ", 3) + "b"), (same + text("ab", 3), same + text("ab", 3)),
                  (text("a" * 30 + "b", 300), "a" * rng.randrange(40) + "b" + text("ab", 3))]

    def expected(a, b):
        places = [NOT_FOUND if place < 0 else place for place in (a.find(b), a.find(b[0]), a.rfind(b[0]))]
        facts = [(a > b) - (a < b), a == b, a.startswith(b), a.endswith(b), *places, a == b]
        lists = ["".join(f"[{part}]" for part in parts) for parts in (a.split(b), a.split())]
        return " ".join([*(str(int(fact)) for fact in facts), f"<{a.strip()}>", *lists])

    assert_answers(STRINGS, [(f"{a}|{b}", expected(a, b)) for a, b in pairs + [("é", "z"), ("z", "y")]])


def test_map_behaves_like_a_dict():
    rng = random.Random(4)
    model, cases = {}, []
    for key_count in (12, 3000, 40):
        for _ in range(key_count * 8):
            number = rng.randrange(key_count)
            key = str(number) * (number % 7)
            operation = rng.choice("++?-")
            if operation == "+":
                model[key] = model.get(key, 0) + 1
            answer = int(model.pop(key, None) is not None) if operation == "-" else model.get(key, -1)
            cases.append((operation + key, str(answer)))
        cases += [("=", "".join(f"{key}={model[key]}," for key in sorted(model))), ("!", ""), ("?", "-1"), ("-", "0")]
        model.clear()
    assert_answers(MAP, cases)


def test_sort_is_stable_and_never_quadratic():
    rng = random.Random(5)
    up = list(range(2000))
    lists = [[rng.randrange(-9, 9) for _ in range(size)] for size in range(150)]
    lists += [up, up[::-1], up + up[::-1], [1] * 2000, [n % 7 for n in up], rng.sample(up, len(up))]
    answers = SORTING.answers([" ".join(map(str, numbers)) for numbers in lists])
    for numbers, answer in zip(lists, answers, strict=True):
        ordered, places, (comparisons,) = ([int(word) for word in part.split()] for part in answer.split("|"))
        count = len(numbers)
        assert ordered == sorted(numbers)
        assert places == sorted(range(count), key=numbers.__getitem__)
        assert comparisons <= (max(count - 1, 0) if numbers == ordered else count * math.log2(count) + count)


def test_blocks_are_zeroed_aligned_and_apart():
    assert HEAP.output("churn") == b"ok\n"
    HEAP.crosscheck("brief-churn")


@pytest.mark.parametrize("mode", ["self-append", "refused"])
def test_heap_in_every_engine(mode):
    assert HEAP.output(mode) == b"ok\n"
    HEAP.crosscheck(mode)


def test_freed_memory_serves_other_sizes():
    def limit_data():
        resource.setrlimit(resource.RLIMIT_DATA, (128 << 20, 128 << 20))

    assert HEAP.output("reuse", preexec_fn=limit_data) == b"ok\n"


def test_running_out_of_memory_is_a_message():
    result = HEAP("too-much")
    assert (result.returncode, result.stdout, result.stderr) == (1, b"before", b"out of memory\n")


@pytest.mark.parametrize("mode, marks", [("overrun", ["allocated"]), ("use-after-free", ["allocated", "freed"]),
                                         ("double-free", ["allocated", "freed"])])
def test_the_interpreter_says_where_a_misused_block_came_from(tenon, mode, marks):
    result = tenon("interp", HEAP.source, "--", mode)
    assert result.returncode == -signal.SIGSEGV
    source = HEAP.source.read_text()
    for mark in marks:
        line = source[:source.index(f"; {mark} here")].count("\n") + 1
        assert re.search(rf"{mark}.*heap\.tn:{line}:", result.stderr.decode(), re.DOTALL)


def test_the_manual_lists_exactly_the_public_names(root):
    manual = (root / "docs/std.md").read_text()
    sections = dict(re.findall(r"^## std\.(\w+)\n(.*?)(?=^## |\Z)", manual, re.MULTILINE | re.DOTALL))
    modules = {path.stem: path.read_text() for path in (root / "runtime/std").glob("*.tn")}
    assert sections.keys() == modules.keys()
    for name, source in modules.items():
        cells = re.findall(r"^\| (`.*?`) \| \S.* \|$", sections[name], re.MULTILINE)
        listed = {item.replace("NUMBER", number) for cell in cells for item in re.findall(r"`(.*?)`", cell)
                  for number in ("int", "u64", "float", "Hex", "Fixed") if not re.match(r"\([^()]*\) \(\w", item)}
        public = set(re.findall(r"^\((?:const|var|struct|type) (\S+)", source, re.MULTILINE))
        public |= {function_head(source, match.end()) for match in re.finditer(r"^\(def ", source, re.MULTILINE)}
        assert listed == public, name


def function_head(source, start):
    """The two lists from `start` on: a function's name and result, and its parameters."""
    depth = closed = 0
    for end in range(start, len(source)):
        depth += (source[end] == "(") - (source[end] == ")")
        closed += source[end] == ")" and depth == 0
        if closed == 2:
            return " ".join(source[start:end + 1].split())
    raise ValueError("unbalanced parentheses")
