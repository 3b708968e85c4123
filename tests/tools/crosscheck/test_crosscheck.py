"""The crosscheck command. Finding the pass behind a real miscompile is tested with the faults of tests/faults."""
import json
import os
import pty
import signal
import subprocess

import pytest

# Only the interpreter gives a block for guarded_alloc, so this truly behaves differently in native code.
DISAGREES = """function @main() -> i64 {
    var text: ptr
    move.ptr text, "first\\nvalue: native\\n"
    guarded_alloc %0, 1
    branch.eq.ptr %0, 0, show
    move.ptr text, "first\\nvalue: interp\\n"
show:
    move.i64 %0, 1
    move.ptr %1, text
    move.i64 %2, 20
    syscall %0, 1, 3
    return.i64 0
}
"""
COUNTS_INPUT = "(var b 0u8) (var n 0) (loop (gt (syscall 0 0 (ref b) 1) 0) (set n (+ n 1))) n"
APPENDS = '(syscall 1 (syscall 2 "log" 0x441 420) "x" 1)'


@pytest.fixture
def crosscheck(tenon, tmp_path):
    def run(source, *flags, name="p.tn", stdin=b""):
        (tmp_path / name).write_text(source)
        ran = tenon("crosscheck", name, *flags, cwd=tmp_path, stdin=stdin)
        return ran.returncode, ran.stdout.decode()
    return run


@pytest.mark.parametrize("source, ending", [
    ('(syscall 1 1 "out" 3) (syscall 1 2 "err" 3) 70', "3 bytes of output and exited with status 70"),
    ('(import std.io) (print "a") (def (f int) ((n int)) (/ 1 n)) (f 0)', "1 byte of output and ended by SIGFPE"),
    ("(peek (ptr int))", "SIGSEGV"),
    ("(debug)", "SIGTRAP"),
    ("(def (f int) ((n int)) (var x (f n)) (syscall 1 1 (ref x) 1)) (f 0)", "SIGSEGV"),
    ("(syscall 39) 0", "status 0"),
    ("(var p (syscall 9 0 4096 3 0x22 -1 0)) (syscall 149 p 1) (syscall 150 p 1) (syscall 27 p 1 p) (syscall 26 p 1 4)",
     "status 0"),
    ('(syscall 2 "p.tn" 0 0)', "status 3"),
    ('(syscall 87 "missing") (syscall 2 "no/such" 0x41 420) (syscall 2 "/dev/null" 1 0)', "status 3"),
    ("(import std.env) (argument-count)", "status 1"),
])
def test_agreement(crosscheck, source, ending):
    status, output = crosscheck(source)
    assert status == 0 and "the engines agree" in output and ending in output
    assert output.endswith("1 file: 1 agreed, 0 disagreed, 0 undecided\n")


def test_disagreement_shows_the_byte_and_its_source(crosscheck):
    status, output = crosscheck(DISAGREES, name="p.tir")
    assert status == 3
    assert ("  standard output first differs at byte 13, in its line 2:\n"
            '    interpreter  "first\\nvalue: interp\\n"\n'
            '    -O0          "first\\nvalue: native\\n"\n'
            "                                ^\n"
            "  the interpreter wrote that byte at p.tir:11:5\n"
            "    syscall %0, 1, 3\n"
            "  -O0 and -O2 agree with each other") in output


@pytest.mark.parametrize("source, reason", [
    ("(var t (array 2 int)) (syscall 228 1 (ref t)) (syscall 1 1 (ref t) 16)", "read the clock (`clock_gettime`)"),
    ("(var p (syscall 39)) (syscall 1 1 (ref p) 8)", "process id"),
    ("(var r 0) (syscall 318 (ref r) 8 0) (syscall 1 1 (ref r) 8)", "random bytes"),
    ('(var r 0) (syscall 0 (syscall 2 "/dev/urandom" 0 0) (ref r) 8) (syscall 1 1 (ref r) 8)', "random bytes"),
    ('(var p "x") (syscall 1 1 (ref p) 8)', "depends on addresses"),
    ('(peek (+ "ab" 3)) 0', 'past the end of the string literal "ab"'),
    ("(if (syscall 57) (syscall 61 -1 0 0 0)) 0", "started a process (`fork`)"),
    ("(syscall 435 0 0)", "refuses the system call `clone3`"),
    ("(def (f int) ((n int)) (if n (+ 1 (f (- n 1))) 0)) (f 3500000)", "the stack ran out in the interpreter"),
])
def test_could_not_decide(crosscheck, source, reason):
    status, output = crosscheck(source)
    assert status == 4 and "could not decide" in output and reason in output


def test_time_limit(crosscheck):
    status, output = crosscheck("(syscall 34)", "--timeout", "0.2")
    assert status == 4 and "ran out of time" in output


def test_changes_to_files_are_repeated_only_on_request(crosscheck, tmp_path):
    status, output = crosscheck(APPENDS)
    assert status == 4 and "changed files" in output and "--repeat-effects" in output
    assert (tmp_path / "log").read_text() == "x"
    assert crosscheck(APPENDS, "--repeat-effects")[0] == 0
    assert (tmp_path / "log").read_text() == "xxxx"


def test_processes_are_compared_on_request(crosscheck):
    source = '(var child (syscall 57)) (if child (syscall 61 child 0 0 0)) (syscall 1 1 "x" 1)'
    status, output = crosscheck(source, "--repeat-effects")
    assert status == 0 and "2 bytes" in output


@pytest.mark.parametrize("before, flags", [('(peek (+ "ab" 3))', []), ("", ["--sandbox"])])
def test_native_code_does_nothing_that_the_interpreter_did_not_reach(crosscheck, tmp_path, before, flags):
    assert crosscheck(before + APPENDS, *flags)[0] == 4
    assert not (tmp_path / "log").exists()


@pytest.mark.parametrize("flags, code", [([], signal.SIGSYS), (["--repeat-effects"], 7)])
def test_native_code_is_killed_at_a_call_that_the_interpreter_did_not_make(crosscheck, flags, code):
    _, output = crosscheck('(peek (+ "ab" 3)) (syscall 110) 7', "--json", *flags)  # getppid
    runs = json.loads(output)["files"][0]["runs"]
    assert [runs[engine]["code"] for engine in ("-O0", "-O2")] == [code, code]


def test_every_file_and_engine_gets_the_whole_input(tenon, tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.tn").write_text(COUNTS_INPUT)
    ran = tenon("crosscheck", "--json", tmp_path, stdin=b"x" * 200)
    codes = [run["code"] for file in json.loads(ran.stdout)["files"] for run in file["runs"].values()]
    assert (ran.returncode, codes) == (0, [200] * 9)


@pytest.mark.parametrize("source, status", [("5", 5), ("(var b (array 99 byte)) (syscall 0 0 (ref b) 99)", 3)])
def test_does_not_wait_for_input_that_is_not_read(tenon, tmp_path, source, status):
    (tmp_path / "p.tn").write_text(source)
    reader, writer = os.pipe()
    with open(reader, "rb") as stdin, open(writer, "wb", buffering=0) as still_open:
        still_open.write(b"abc")
        ran = subprocess.run([tenon.path, "crosscheck", tmp_path / "p.tn"], stdin=stdin, capture_output=True,
                             timeout=30)
    assert ran.returncode == 0 and f"status {status}" in ran.stdout.decode()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inner").mkdir()
    files = {"a.tn": "0", "b.tn": "(oops)", "inner/c.tir": DISAGREES, "inner/d.tn": "(syscall 435 0 0)", "e.txt": "("}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_folder_is_counted(tenon, folder):
    ran = tenon("crosscheck", ".", "missing.tn", cwd=folder)
    assert ran.returncode == 3
    assert ran.stdout.endswith(b"5 files: 1 agreed, 1 disagreed, 1 undecided, 2 with errors\n")
    assert b"b.tn:1:" in ran.stderr and b"missing.tn" in ran.stderr and b"\x1b" not in ran.stderr


def test_json(tenon, folder):
    report = json.loads(tenon("crosscheck", "--json", ".", cwd=folder).stdout)
    assert [(file["path"], file["verdict"]) for file in report["files"]] == [
        ("./a.tn", "agree"), ("./b.tn", "error"), ("./inner/c.tir", "disagree"), ("./inner/d.tn", "undecided")]
    assert report["files"][2]["difference"] == {
        "stream": "stdout", "offset": 13, "written_at": {"path": "./inner/c.tir", "line": 11, "column": 5}}
    assert report["summary"] == {"files": 4, "agree": 1, "undecided": 1, "error": 1, "disagree": 1, "bug": 0}


def test_empty_folder_is_an_error(tenon, tmp_path):
    ran = tenon("crosscheck", tmp_path)
    assert ran.returncode == 1 and b"holds no" in ran.stderr


def test_progress_shows_on_a_terminal(tenon, folder):
    controller, terminal = pty.openpty()
    with open(controller, "rb", buffering=0) as screen, open(terminal, "wb") as stderr:
        subprocess.run([tenon.path, "crosscheck", "inner"], cwd=folder, stdin=subprocess.DEVNULL,
                       stdout=subprocess.DEVNULL, stderr=stderr, timeout=30)
        assert b"[0/2] inner/c.tir" in screen.read(4096)
