"""Makes a test of each program under tests/programs/, and runs it in the interpreter, at -O0 and at -O2.

A program states what it expects in comments (`#! ` instead of `;! ` in a .lva file), with exactly one of the first
three:

    ;! exit N
    ;! trap [LINE:COL] KIND
    ;! error LINE[:COL]     may be repeated
    ;! stdout "JSON"        may be repeated, and the pieces are joined; without it, nothing may be printed
    ;! stdin "JSON"         likewise
    ;! message "JSON"       text that standard error holds; may be repeated

Files in a folder named `modules` are only there to be imported.
"""
import json
import re
import signal
from dataclasses import dataclass, field

import pytest

from tenon_command import ROOT, Tenon

ENGINES = (["interp"], ["run", "-O0"], ["run", "-O2", "--self-check"])
TRAP_SIGNALS = {
    "division by zero": signal.SIGFPE,
    "division overflow": signal.SIGFPE,
    "invalid memory access": signal.SIGSEGV,
    "stack overflow": signal.SIGSEGV,
    "index out of bounds": signal.SIGABRT,
    "assertion failed": signal.SIGABRT,
    "breakpoint": signal.SIGTRAP,
}


class Mismatch(Exception):
    """The program did not do what its comments say, or they make no sense."""


@dataclass
class Expectation:
    status: int = 0
    stdin: bytes = b""
    stdout: bytes = b""
    stderr_patterns: list = field(default_factory=list)


def is_program_file(path):
    programs = ROOT / "tests" / "programs"
    return (path.suffix in (".tn", ".tir", ".lva") and path.resolve().is_relative_to(programs)
            and "modules" not in path.resolve().relative_to(programs).parts)


def json_bytes(text):
    return json.loads(text).encode(errors="surrogateescape")


def read_expectation(path):
    expected, endings = Expectation(), set()
    name = re.escape(path.name)
    for key, value in re.findall(r"^[;#]! (\w+) (.*)$", path.read_text("utf-8-sig", "replace"), re.M):
        if key == "exit":
            expected.status = int(value)
        elif key == "trap":
            position, kind = re.fullmatch(r"(?:(\d+:\d+) )?(.*)", value).groups()
            expected.status = -TRAP_SIGNALS[kind]
            expected.stderr_patterns.append((f"{name}:{position}: " if position else "") + f"runtime error: {kind}")
        elif key == "error":
            expected.status = 1
            expected.stderr_patterns.append(rf"{name}:{value}(:\d+)?: error: ")
        elif key == "message":
            expected.stderr_patterns.append(re.escape(json.loads(value)))
        elif key == "stdin":
            expected.stdin += json_bytes(value)
        elif key == "stdout":
            expected.stdout += json_bytes(value)
        else:
            raise Mismatch(f"unknown expectation '{key}'")
        endings |= {key} & {"exit", "trap", "error"}
    if len(endings) != 1:
        raise Mismatch("a program must expect exactly one of exit, trap and error")
    return expected


def first_difference(found, wanted):
    offset = next((i for i, pair in enumerate(zip(found, wanted)) if pair[0] != pair[1]), min(len(found), len(wanted)))
    around = slice(max(0, offset - 60), offset + 100)
    return f"differs at byte {offset}\n    found    {found[around]!r}\n    expected {wanted[around]!r}"


def find_fault(ran, expected):
    stderr = ran.stderr.decode(errors="replace")
    if ran.returncode != expected.status:
        return f"status {ran.returncode}, expected {expected.status}\n{stderr[:2000]}"
    for pattern in expected.stderr_patterns:
        if not re.search(pattern, stderr):
            return f"standard error lacks /{pattern}/\n{stderr[:2000]}"
    if ran.stdout != expected.stdout:
        return "standard output " + first_difference(ran.stdout, expected.stdout)
    return None


def check_program(tenon, path):
    expected = read_expectation(path)
    faults = []
    for engine in ENGINES:
        if fault := find_fault(tenon(*engine, path, stdin=expected.stdin), expected):
            faults.append(f"tenon {' '.join(engine)} {path}: {fault}")
    if faults:
        raise Mismatch("\n".join(faults))


class ProgramFile(pytest.File):
    def collect(self):
        yield ProgramTest.from_parent(self, name="engines")


class ProgramTest(pytest.Item):
    def runtest(self):
        check_program(Tenon(), self.path)

    def repr_failure(self, excinfo, style=None):
        return str(excinfo.value) if isinstance(excinfo.value, Mismatch) else super().repr_failure(excinfo, style)

    def reportinfo(self):
        return self.path, 0, self.path.name
