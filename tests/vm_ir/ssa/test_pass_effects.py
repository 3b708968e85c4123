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
