"""Object files, with C calling Tenon and Tenon calling C."""
import signal

import pytest

from native_tools import PROGRAMS, both_levels, build, gdb, line_of, quiet, run

pytestmark = pytest.mark.outside_tool

LIBRARY = PROGRAMS / "library.tn"
EXPECTED = """1 1
1 2.5 -3 4 5 6 7 65000 -9 10 11 12 13 14 15 16 17.25
20.25
65532
9 4 2 -5
ratio 1 0.25 2 3 4
one six
8 1 1
buffered until exit
"""


def link(folder, library, compiler="gcc"):
    quiet(compiler, "-O1", "-fno-omit-frame-pointer", PROGRAMS / "library_user.c", library, "-o", folder / "user")
    return folder / "user"


@both_levels
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_calls_in_both_directions(tmp_path, compiler, level):
    assert quiet(link(tmp_path, build(LIBRARY, tmp_path / "library.o", "-c", level), compiler)) == EXPECTED


@both_levels
def test_a_shared_library(tmp_path, level):
    library = build(LIBRARY, tmp_path / "library.o", "-c", "-s", level)
    quiet("cc", "-shared", "-Wl,-z,text", library, "-o", tmp_path / "library.so")
    assert quiet(link(tmp_path, tmp_path / "library.so")) == EXPECTED


def test_the_listing_of_an_object(tenon, tmp_path):
    quiet("as", "-o", tmp_path / "listed.o", input=quiet(tenon.path, "emit", "asm", "-c", LIBRARY).encode())
    without_unwinding = quiet(link(tmp_path, tmp_path / "listed.o")).split("\n")
    assert without_unwinding[:7] == EXPECTED.split("\n")[:7]


@both_levels
def test_division_traps_without_a_signal_handler(tmp_path, level):
    user = link(tmp_path, build(LIBRARY, tmp_path / "library.o", "-c", level))
    assert run(user, 42, -1).returncode == 256 - 42
    for operands, kind in [((1, 0), "by zero"), ((-2**63, -1), "overflow")]:
        result = run(user, *operands)
        assert (result.returncode, result.stdout, result.stderr.decode()) == (
            -signal.SIGFPE, b"buffered until exit\n",
            f"library.tn:{line_of(LIBRARY, 'divides')}:45: runtime error: division {kind}\n")


def test_debug_information_survives_the_c_linker(tmp_path):
    user = link(tmp_path, build(LIBRARY, tmp_path / "library.o", "-c", "-g", "-O0"))
    _, stop, backtrace, starts = gdb(user, "break divide", "run 6 3", "backtrace", "print starts")
    assert f"divide (a=6, b=3) at library.tn:{line_of(LIBRARY, 'divides')}" in stop
    assert "in main ()" in backtrace and starts == "$1 = 1"
    assert "    in divide at library.tn:" in run(user, 1, 0).stderr.decode()


def test_an_extern_in_an_executable_is_an_error_that_says_what_to_do(tenon, tmp_path):
    result = tenon("build", "-", "-o", tmp_path / "program", stdin=b"\n(extern (getpid i32) ())\n(getpid)\n0")
    assert result.returncode == 1
    assert b"<stdin>:2:" in result.stderr and b"'getpid'" in result.stderr and b"tenon build -c" in result.stderr


@both_levels
@pytest.mark.parametrize("use, status", [("", 7), ("(outer)", 1), ("(var f (fn wrapper)) (f)", 1),
                                         ("(invoke (fn getpid))", 1)])
def test_only_an_extern_that_can_be_called_stops_an_executable(tenon, level, use, status):
    source = f"(extern (getpid i32) ()) (def (wrapper i32) () (getpid)) (def (outer i32) () (wrapper)) {use} 7"
    result = tenon("run", level, "-g", "-", stdin=source.encode())
    assert result.returncode == status
    assert (b"needs a C linker" in result.stderr) == (status == 1)
