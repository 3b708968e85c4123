"""What -g gives to gdb, to other readers of DWARF, and to a trap's message."""
import re

import pytest

from native_tools import PROGRAMS, both_levels, build, build_text, gdb, line_of, quiet, run, section_bytes
from tenon_command import ROOT

DEBUGGED = PROGRAMS / "debugged.tn"
INLINED = PROGRAMS / "inlined.tn"
CALLS_AT_THE_FAULT = [(function, line_of(INLINED, marker)) for function, marker in [
    ("fetch", "in fetch"), ("twice", "in twice"), ("descend", "at the bottom"), ("descend", "on the way down"),
    ("descend", "on the way down"), ("main", "at the top")]]


def frames(backtrace):
    return [(name, int(line)) for name, line in re.findall(r"(\S+) \(.*\) at \S+:(\d+)$", backtrace, re.MULTILINE)]


def values(answers):
    return [re.sub(r"^\$\d+ = |0x[0-9a-f]+ ", "", answer) for answer in answers]


@pytest.mark.outside_tool
def test_gdb_breaks_steps_and_prints(tmp_path):
    first, second = line_of(DEBUGGED, "first line of area"), line_of(DEBUGGED, "second line of area")
    _, _, stop, step, backtrace, _, *printed, _, product, _, status = gdb(
        build(DEBUGGED, tmp_path / "program", "-g", "-O0"), "break area", f"directory {PROGRAMS}", "run", "next",
        "backtrace", "up", "print corner", "print scale", "print sides", "print label", "print link->y", "print calls",
        "print total", "down", "print product", "set var product = 20", "continue")
    assert f"area (width=3, height=4) at debugged.tn:{first}" in stop
    assert step.startswith(f"{second}\t  (set calls")
    assert frames(backtrace) == [
        ("area", second), ("survey", line_of(DEBUGGED, "calls area")), ("main", line_of(DEBUGGED, "calls survey"))]
    assert values([*printed, product]) == ["{x = 3, y = 4}", "1.5", "{0, -7, 0}", '(byte *) "north"',
                                           "4", "45", "100", "12"]
    assert f"exited with code {120:04o}" in status


@pytest.mark.outside_tool
def test_gdb_sees_shadowed_and_captured_variables(tmp_path):
    _, _, _, inner, _, captured, argument, _, changed = gdb(
        build(DEBUGGED, tmp_path / "program", "-g", "-O0"), f"break debugged.tn:{line_of(DEBUGGED, 'inner scope')}",
        f"break debugged.tn:{line_of(DEBUGGED, 'inside add')}", "run", "print total", "continue", "print total",
        "print amount", "finish", "print total")
    assert values([inner, captured, argument, changed]) == ["5", "100", "12", "112"]


@pytest.mark.outside_tool
def test_gdb_shows_aggregate_parameters_and_the_loop_variable_of_a_failed_bounds_check(tmp_path):
    program = build_text(tmp_path, """(def (sum int) ((text slice byte) (extra int))
      (var counts (array 2 int))
      (def (clear void) () (set (at counts 0) (len text)))
      (for (i 0 extra) (clear) (at text i))
      0)
    (sum "abc" 9)""", "-g", "-O0")
    _, stop, length, _, _, shown = gdb(program, "break sum", "run", "print text.len", "continue", "up", "info locals")
    assert "sum (text=..., extra=9) at program.tn:2" in stop and length == "$1 = 3"
    assert shown == "i = 3\ncounts = {3, 0}"


@pytest.mark.outside_tool
@both_levels
def test_gdb_and_addr2line_show_inlined_calls(tmp_path, level):
    program = build(INLINED, tmp_path / "program", "-g", level)
    _, backtrace, address = gdb(program, "run", "backtrace", "output/x $pc")
    assert frames(backtrace) == CALLS_AT_THE_FAULT
    words = quiet("addr2line", "-fis", "-e", program, address).split()
    found = [(name, int(place.split(":")[1])) for name, place in zip(words[::2], words[1::2])]
    assert found == CALLS_AT_THE_FAULT[:len(found)] and (len(found) == 1 if level == "-O0" else len(found) >= 3)


@pytest.mark.outside_tool
@both_levels
def test_gdb_stops_at_a_breakpoint_form_and_unwinds_from_a_failed_assertion(tmp_path, level):
    program = build_text(tmp_path, "(def (f int) ((n int))\n(debug)\n(assert n)\n1)\n(+ 1 (f 0))\n", "-g", level)
    _, at_breakpoint, stop, at_assertion = gdb(program, "run", "backtrace", "continue", "backtrace")
    assert frames(at_breakpoint) == [("f", 2), ("main", 5)]
    assert "SIGABRT" in stop and frames(at_assertion) == [("f", 3), ("main", 5)]


@both_levels
def test_a_trap_prints_a_backtrace(tmp_path, level):
    message, *calls = run(build(INLINED, tmp_path / "program", "-g", level)).stderr.decode().splitlines()
    assert message == "inlined.tn:2:3: runtime error: invalid memory access"
    assert [call.rsplit(":", 1)[0] for call in calls] == [
        f"    in {function} at inlined.tn:{line}" for function, line in CALLS_AT_THE_FAULT]


def test_a_long_backtrace_is_cut_short(tmp_path):
    program = build_text(tmp_path, "(def (f int) ((n int)) (+ (/ 1 n) (f (- n 1))))\n(f 99)", "-g", "-O0")
    assert run(program).stderr.decode().splitlines()[1:] == [
        "    in f at program.tn:1:27", *["    in f at program.tn:1:35"] * 31, "    ... more calls"]


@both_levels
def test_debug_information_changes_no_code(tmp_path, level):
    source = ROOT / "samples" / "lisp.tn"
    plain, debugged = build(source, tmp_path / "plain", level), build(source, tmp_path / "debugged", level, "-g")
    assert len(section_bytes(plain, ".text")) > 5000
    assert section_bytes(plain, ".text") == section_bytes(debugged, ".text")


@pytest.mark.outside_tool
@both_levels
@pytest.mark.parametrize("flags", [[], ["-c"]], ids=str)
def test_llvm_verifies_the_dwarf(tmp_path, level, flags):
    program = build(ROOT / "samples" / "lisp.tn", tmp_path / "program", "-g", level, *flags)
    report = quiet("llvm-dwarfdump", "--verify", program)
    assert report.endswith("No errors.\n") and "warning" not in report


@pytest.mark.outside_tool
def test_valgrind_names_functions_and_lines(tmp_path):
    report = run("valgrind", "-q", build(INLINED, tmp_path / "program", "-g", "-O0")).stderr.decode()
    assert "fetch (inlined.tn:2)" in report and "twice (inlined.tn:5)" in report


@pytest.mark.outside_tool
def test_perf_names_functions(tmp_path):
    if run("perf", "record", "-N", "-e", "cpu-clock:u", "-o", tmp_path / "probe", "true").returncode != 0:
        pytest.skip("this kernel does not let perf record")
    program = build_text(tmp_path, "(def (spin int) ((n int)) (loop n (set n (- n 1))) n)\n(spin 30000000)", "-O0")
    run("perf", "record", "-N", "-e", "cpu-clock:u", "-o", tmp_path / "samples", program)
    assert "[.] spin" in run("perf", "report", "--stdio", "-i", tmp_path / "samples").stdout.decode()
