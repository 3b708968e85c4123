"""Random programs as object files, which `tenon fuzz` cannot try, since they need a C linker.

Their code differs from an executable's in addressing, jump tables, division checks and stack probes.
$TENON_OBJECT_PROGRAMS says how many programs to try.
"""
import os
import signal
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.outside_tool

SEEDS = range(1, 1 + int(os.environ.get("TENON_OBJECT_PROGRAMS", 30)))


@pytest.fixture(scope="module")
def run_as_object(tenon, tmp_path_factory):
    main = tmp_path_factory.mktemp("confined") / "main.o"
    subprocess.run(["gcc", "-c", Path(__file__).with_name("confined_main.c"), "-o", main], check=True)

    def run(source, *flags):
        folder = source.parent
        built = tenon("build", "-c", *flags, source.name, "-o", "program.o", cwd=folder)
        assert built.returncode == 0, built.stderr
        subprocess.run(["gcc", main, "program.o", "-o", "program"], cwd=folder, check=True)
        return subprocess.run(["./program"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)

    return run


def behaviour(done):
    """An object's top level has no exit status, and native code prints only the first line of a trap's report."""
    if done.returncode == -signal.SIGTRAP:  # In an object it is a plain signal, and leaves std.io's buffer unwritten.
        return done.returncode
    return min(done.returncode, 0), done.stdout, done.stderr.split(b"\n")[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_an_object_behaves_as_the_interpreter_does(tenon, run_as_object, tmp_path, seed):
    generator, name = ("ir", "program.tir") if seed % 2 else ("source", "program.tn")
    source = tmp_path / name
    source.write_bytes(tenon("fuzz", "--only", generator, "--seed", seed, "--count", 1, "--print").stdout)
    expected = tenon("interp", "--sandbox", name, cwd=tmp_path)
    assert expected.stdout or expected.returncode < 0
    # Inlining leaves few calls, and so few frames.
    for flags in (["-O0"], ["--self-check"], ["--self-check", "--disable-pass", "inline-calls"]):
        assert behaviour(run_as_object(source, *flags)) == behaviour(expected), flags


def test_any_other_system_call_ends_the_program(run_as_object, tmp_path):
    (tmp_path / "program.tn").write_text('(syscall 83 "made" 448)')  # mkdir
    assert run_as_object(tmp_path / "program.tn").returncode == -signal.SIGSYS
    assert not (tmp_path / "made").exists()
