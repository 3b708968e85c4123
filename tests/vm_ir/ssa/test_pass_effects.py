"""Checks that the passes do their work. The programs in tests/programs/optimiser say what a pass does to their SSA:

    ;? PASS removes TEXT      the text is there only when the pass is switched off
    ;? PASS adds TEXT         only when it is on
    ;? PASS multiplies TEXT   more often when it is on
    ;? PASS reduces TEXT      less often
"""
import re

import pytest

from tenon_command import ROOT

CLAIMS = [
    pytest.param(path, *claim, id=f"{path.stem}-{claim[0]}")
    for path in sorted((ROOT / "tests/programs/optimiser").glob("*.tn"))
    for claim in re.findall(r"^;\? (\S+) (\S+) (.*)$", path.read_text(), re.M)
]


def ssa_of(tenon, path, *flags):
    ran = tenon("emit", "ssa", path, *flags)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.decode()


@pytest.mark.parametrize(("path", "name", "verb", "text"), CLAIMS)
def test_the_pass_has_its_effect(tenon, path, name, verb, text):
    on = ssa_of(tenon, path).count(text)
    off = ssa_of(tenon, path, "--disable-pass", name).count(text)
    outcomes = {"removes": on == 0 < off, "adds": off == 0 < on, "multiplies": on > off, "reduces": on < off}
    assert outcomes[verb], (on, off)


def test_a_global_that_is_set_once_is_a_constant(tenon, tmp_path):
    path = tmp_path / "modulus.tn"
    path.write_text("(var modulus 1000003)\n"
                    "(def (f int) ((n int)) (if n (% (* (call f (- n 1)) n) modulus) 1))\n"
                    "(call f (syscall 39))\n")
    text = ssa_of(tenon, path)
    assert "mul_high" in text and "rem." not in text


def test_the_manual_lists_every_pass(tenon, root):
    shown = ssa_of(tenon, root / "tools/bench/kernels/queens.tn", "--after", "all")
    passes = set(re.findall(r"^; after (\S+)", shown, re.M)) - {"translate"}
    assert passes == set(re.findall(r"^\| `([a-z-]+)` \|", (root / "docs/optimiser.md").read_text(), re.M))


def test_a_large_graph_is_compacted_between_passes(tenon, tmp_path):
    """Rotating a loop leaves several dead nodes for each variable that goes round it."""
    count, rounds = 1500, 3
    values = [(i + 2) * rounds for i in range(count)]
    for _ in range(rounds):
        for i in range(count):
            values[i] ^= values[(i * 7 + 1) % count] + 1
    path = tmp_path / "wide.tn"
    path.write_text("(def (work int) ((n int)) (do\n"
                    + "".join(f"(var v{i} (* n {i + 2}))\n" for i in range(count))
                    + "(loop (ge (set n (- n 1)) 0) (do\n"
                    + "".join(f"(set v{i} (bxor v{i} (+ v{(i * 7 + 1) % count} 1)))\n" for i in range(count))
                    + "))\n(+ " + " ".join(f"v{i}" for i in range(count)) + ")))\n"
                    "(var rounds 0)\n(syscall 0 0 (ref rounds) 1)\n"
                    "(var sum (call work rounds))\n(syscall 1 1 (ref sum) 8)\n0\n")

    def highest_value_after(name):
        return max(map(int, re.findall(r"\bv(\d+)", ssa_of(tenon, path, "--after", name))))

    assert highest_value_after("sink-values") < highest_value_after("rotate-loops") * 2 / 3
    ran = tenon("run", "-O2", "--self-check", path, stdin=bytes([rounds]))
    assert (ran.returncode, ran.stdout) == (0, sum(values).to_bytes(8, "little")), ran.stderr
