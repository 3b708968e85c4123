"""Each fault of faults.cmake must be caught by `fuzz`, placed by `crosscheck` and shrunk by `reduce`."""
import json
import os
import re
from pathlib import Path

import pytest

from tenon_command import Tenon

# The engine to blame, and the passes that may be, None standing for code generation. A fault in code that passes share
# shows in whichever of them first relies on it.
PLACES = {
    "wrong-fold": ("-O2", {"simplify", "forward-loads", "thread-jumps", "unroll-fully"}),
    "missed-overlap": ("-O2", {"forward-loads", "hoist-invariants", "promote-loop-memory", "remove-dead-stores"}),
    "wrong-rounding": ("-O2", {"expand-division"}),
    "wrong-accumulator": ("-O2", {"eliminate-tail-recursion"}),
    "lost-iteration": ("-O2", {"unroll-fully"}),
    "lost-bounds-check": ("-O2", {"propagate-ranges"}),
    "wrong-condition-code": ("-O2", {None}),
    "clobbered-register": ("-O2", {None}),
    "wrong-scan-direction": ("-O0", {None}),
}
SELF_CHECK_FAULT = "broken-move-cycle"
# For each fault that stops the compiler: an operation that sets it off, and what `fuzz` and `reduce` call it.
FAILURES = {"crash": ("(rotl x 3)", "Tenon crashes"), "hang": ("(popcount x)", "the compiler hangs")}


class Faulty(Tenon):
    """tenon-faulty, which is built next to the command under test, with one fault switched on."""

    def __init__(self, fault):
        super().__init__()
        self.path = self.path.with_name("tenon-faulty")
        self.environment = {**os.environ, "TENON_FAULT": fault}

    def __call__(self, *arguments, stdin=b""):
        return super().__call__(*arguments, stdin=stdin, env=self.environment, timeout=600)


@pytest.fixture(scope="session")
def seeds(tenon):
    """For each generator, those of the shortest programs first, which are the quickest to run and to shrink."""
    def ordered(generator):
        text = tenon("fuzz", "--only", generator, "--count", 600, "--print").stdout
        programs = re.split(rb"^; seed-.*\n", text, flags=re.M)
        return sorted(range(1, len(programs)), key=lambda seed: len(programs[seed]))

    return {generator: ordered(generator) for generator in ("source", "ir")}


def catch(faulty, generator, seeds, finding, folder):
    """Gives the first program that `fuzz` saves with this finding."""
    for seed in seeds[generator]:
        done = faulty("fuzz", "--only", generator, "--seed", seed, "--count", 1, "--save", folder)
        if done.stdout.startswith(f"seed {seed}: {finding}".encode()):
            assert done.returncode == 3
            assert done.stdout.endswith(b"1 program, 1 failed\n")
            return next(folder.glob(f"seed-{seed}.*"))
    pytest.fail("no program shows the fault")


def shrink(tenon, faulty, program):
    """Gives a test file that is short, and that the sound compiler passes."""
    test = program.with_stem("reduced")
    assert faulty("reduce", program, "-o", test).returncode == 0
    text = test.read_text()
    assert len(text.splitlines()) <= 40 and len(text) < len(program.read_text()) / 2, text

    done = tenon("run", "-O2", "--self-check", test)
    kind, expected = re.match(r";! (exit|trap) (.*)", text).groups()
    if kind == "exit":
        assert done.returncode == int(expected), text
    else:
        assert done.returncode < 0 and f"runtime error: {expected}".encode() in done.stderr, text
    output = re.search(r"^;! stdout (.*)", text, flags=re.M)
    assert done.stdout == (json.loads(output[1]).encode(errors="surrogateescape") if output else b""), text
    assert tenon("crosscheck", test).returncode == 0, text
    return test


def test_every_fault_is_tested():
    planted = re.findall(r"^plant\((\S+)", Path(__file__).with_name("faults.cmake").read_text(), flags=re.M)
    assert sorted(planted) == sorted([*PLACES, SELF_CHECK_FAULT, *FAILURES])


def test_nothing_is_wrong_until_a_fault_is_switched_on():
    assert Faulty("none")("fuzz", "--count", 10).stdout == b"10 programs, 0 failed\n"


# Shrinking forks thousands of times, which is slow under the sanitizers, so there one source program stands for all.
@pytest.mark.parametrize("fault", [
    pytest.param(fault, marks=[] if fault == "lost-iteration" else pytest.mark.outside_tool) for fault in PLACES])
def test_wrong_code_is_caught_placed_and_shrunk(tenon, seeds, tmp_path, fault):
    faulty = Faulty(fault)
    engine, passes = PLACES[fault]
    generator = "ir" if fault in ("wrong-fold", "clobbered-register", "wrong-scan-direction") else "source"
    program = catch(faulty, generator, seeds, f"{engine} disagrees", tmp_path)

    done = faulty("crosscheck", "--json", program)
    assert done.returncode == 3
    report = json.loads(done.stdout)["files"][0]
    assert report["culprit"] == engine and report["function"]
    # Wrong code generation may show only in code that some pass has shaped, and then that pass is named.
    assert report["pass"] in passes or (engine == "-O2" and None in passes)

    assert faulty("crosscheck", "--timeout", 5, shrink(tenon, faulty, program)).returncode == 3


def test_a_failed_self_check_is_caught_placed_and_shrunk(tenon, seeds, tmp_path):
    faulty = Faulty(SELF_CHECK_FAULT)
    program = catch(faulty, "ir", seeds, "the compiler reports a bug", tmp_path)
    for path in program, shrink(tenon, faulty, program):
        done = faulty("crosscheck", "--self-check", path)
        assert done.returncode == 70
        assert re.search(rb"allocation.*\bf\d+|\bf\d+.*allocation", done.stdout + done.stderr)


def failing_program(folder, fault):
    (folder / "p.tn").write_text(f"(var unused 1) (var x 5) {FAILURES[fault][0]}")
    return folder / "p.tn"


@pytest.mark.parametrize("fault, status, message", [
    ("crash", 70, b"p.tn: internal error: Tenon crashed while compiling at -O2"),
    ("hang", 4, b"p.tn: could not decide: Tenon ran out of time while compiling at -O2"),
])
def test_crosscheck_outlives_the_compiler(tmp_path, fault, status, message):
    failing_program(tmp_path, fault)
    (tmp_path / "q.tn").write_text("0")
    done = Faulty(fault)("crosscheck", "--timeout", 1 if fault == "hang" else 60, tmp_path)
    assert done.returncode == status and message in done.stdout + done.stderr
    assert b"2 files: " in done.stdout


@pytest.mark.parametrize("fault", ["crash", pytest.param("hang", marks=pytest.mark.outside_tool)])
def test_fuzz_outlives_the_compiler(seeds, tmp_path, fault):
    catch(Faulty(fault), "ir", seeds, FAILURES[fault][1], tmp_path)


@pytest.mark.parametrize("fault", ["crash", pytest.param("hang", marks=pytest.mark.outside_tool)])
def test_a_compiler_failure_is_shrunk(tmp_path, fault):
    operation, finding = FAILURES[fault]
    text = Faulty(fault)("reduce", failing_program(tmp_path, fault)).stdout.decode()
    assert finding in text and operation.split()[0] in text and "unused" not in text


def test_reduce_keeps_the_input_and_takes_in_imported_files(tenon, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/next.tn").write_text("(def (next int) () (var b 0u8) (syscall 0 0 (ref b) 1) (cast (int) b))")
    (tmp_path / "parts/seventh.tn").write_text(
        '(import "next.tn") (private (const SEVEN 7)) (def (seventh int) () (/ (- 0 (next.next)) SEVEN))')
    (tmp_path / "p.tn").write_text('(import "parts/seventh.tn" as q) (import "parts/next.tn") (q.seventh)')
    faulty, test = Faulty("wrong-rounding"), tmp_path / "small.tn"
    assert faulty("reduce", tmp_path / "p.tn", "-o", test, stdin=b"e").returncode == 0
    assert ';! stdin "e"\n' in test.read_text() and "import" not in test.read_text()
    assert [command("crosscheck", test, stdin=b"e").returncode for command in (faulty, tenon)] == [3, 0]


@pytest.mark.outside_tool
def test_stack_assembly_is_shrunk_as_ir(tenon, tmp_path):
    lines = ["again: load n", "push 7", "div", "out", "load n", "push 1", "sub", "dup", "store n", "push 99", "add",
             "ifgt again", "fin"]
    (tmp_path / "p.lva").write_text("\n".join(lines))
    faulty, test = Faulty("wrong-rounding"), tmp_path / "small.tir"
    assert faulty("reduce", tmp_path / "p.lva", "-o", test).returncode == 0
    assert len(test.read_text().splitlines()) <= 40
    assert [command("crosscheck", test).returncode for command in (faulty, tenon)] == [3, 0]
