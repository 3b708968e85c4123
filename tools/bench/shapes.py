#!/usr/bin/env python3
"""Programs that grow along one dimension, to show that compiling them costs time and memory in proportion.

usage: shapes.py SHAPE [FACTOR]     prints the program at FACTOR times its base size

They are in the core language. Each starts from one byte of standard input, so that nothing folds away, and writes the
eight bytes of its result to standard output.
"""
import argparse
from collections.abc import Callable, Iterator

START = "(var seed 0)\n(syscall 0 0 (ref seed) 1)\n"
FINISH = "(var result (call work seed))\n(syscall 1 1 (ref result) 8)\n0\n"
WORK = "(def (work int) ((x int)) (do"


def many_functions(count: int) -> Iterator[str]:
    """A binary tree of calls, so that no one function grows."""
    for i in reversed(range(count)):
        yield f"(def (f{i} int) ((x int)) (do"
        yield f"    (if (lt (% x 7) 3) (set x (+ (* x 3) {i})) (set x (- x {i})))"
        for child in range(2 * i + 1, min(2 * i + 3, count)):
            yield f"    (set x (+ x (call f{child} x)))"
        yield "    x))"
    yield WORK + " (call f0 x)))"


def huge_function(count: int) -> Iterator[str]:
    """Straight-line arithmetic, loads and stores."""
    yield WORK + " (var y 1) (var cells (cast (ptr int) (syscall 9 0 4096 3 0x22 -1 0)))"
    for i in range(count):
        yield f"    (set x (+ (* x {2 * i + 3}) (peek (+ cells {i * 7 % 512}))))"
        yield f"    (poke (+ cells {i * 13 % 512}) (set y (- x y)))"
    yield "    (+ x y)))"


def many_live_variables(count: int) -> Iterator[str]:
    """All of them are live around one loop, and across its branches."""
    yield WORK
    yield from (f"    (var v{i} (* x {i + 2}))" for i in range(count))
    yield "    (var rounds (% x 5))"
    yield "    (loop (ge (set rounds (- rounds 1)) 0) (do"
    for i in range(count):
        update = f"(set v{i} (+ v{i} v{(i * 7 + 1) % count}))"
        yield f"        (if (lt v{i} x) {update})" if i % 16 == 0 else f"        {update}"
    yield "    ))"
    yield from (f"    (set x (+ (* x 3) v{i}))" for i in range(count))
    yield "    x))"


def many_branches(count: int) -> Iterator[str]:
    """One function of diamonds, short circuits and small loops."""
    yield WORK + " (var y 1)"
    for i in range(count):
        if i % 8 == 0:
            yield f"    (loop (gt y {i + 1000}) (set y (/ y 4)))"
        elif i % 2 == 0:
            yield f"    (if (and (gt x y) (ne y {i})) (set y (+ y x)))"
        else:
            yield f"    (if (lt x {i}) (set x (+ (* x 5) y)) (set x (- {i} x)))"
    yield "    (+ x y)))"


def deep_nesting(depth: int) -> Iterator[str]:
    """Else-if chains, expressions, scopes and loops, each `depth` lists deep; several of each, to be long enough."""
    copies = range(4)
    for copy in copies:
        yield f"(def (chain{copy} int) ((x int))"
        yield from (f"(if (eq x {i * 3 + copy}) (* x {i})" for i in range(depth))
        yield "x" + ")" * (depth + 1)
        yield f"(def (expression{copy} int) ((x int))"
        yield from (f"({'+-*'[i % 3]} (+ x {i + copy})" for i in range(depth))
        yield "x" + ")" * (depth + 1)
        yield f"(def (scopes{copy} int) ((x int)) (do"
        yield from (f"(if (ne x {i}) (do (var y (* x 3)) (set x (+ y {copy}))" for i in range(depth // 2))
        yield "))" * (depth // 2) + " x))"
        yield f"(def (loops{copy} int) ((x int)) (do (var y 0)"
        yield from (f"(loop (lt y (+ x {i})) (do (set y (+ y {copy + 1}))" for i in range(depth // 2))
        yield "))" * (depth // 2) + " y))"
    yield WORK + " (var sum 0)"
    for kind in ("chain", "expression", "scopes", "loops"):
        yield from (f"    (set sum (+ sum (call {kind}{copy} x)))" for copy in copies)
    yield "    sum))"


def many_strings(count: int) -> Iterator[str]:
    """Distinct literals that share a long prefix."""
    yield "(def (hash int) ((text ptr byte) (x int)) (do"
    yield "    (loop (peek text) (do (set x (+ (* x 31) (cast (int) (peek text)))) (set text (+ text 1))))"
    yield "    x))"
    yield WORK
    yield from (f'    (set x (call hash "this is message number {i} of the catalogue" x))' for i in range(count))
    yield "    x))"


# Each shape's generator and its size at 1x.
SHAPES: dict[str, tuple[Callable[[int], Iterator[str]], int]] = {
    "functions": (many_functions, 4000),
    "huge-function": (huge_function, 6000),
    "live-variables": (many_live_variables, 4000),
    "branches": (many_branches, 6000),
    "nesting": (deep_nesting, 990),
    "strings": (many_strings, 10000),
}


def generate(shape: str, factor: float) -> str:
    lines, size = SHAPES[shape]
    return START + "".join(line + "\n" for line in lines(max(2, round(size * factor)))) + FINISH


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print a program that is large in one way.")
    parser.add_argument("shape", choices=SHAPES)
    parser.add_argument("factor", type=float, nargs="?", default=1)
    options = parser.parse_args()
    print(generate(options.shape, options.factor), end="")
