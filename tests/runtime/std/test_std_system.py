"""The library where it meets the kernel: buffering, failed writes, files, arguments and time."""
import fcntl
import os
import pty
import random
import select
import signal
import subprocess
import time
import tty
from pathlib import Path

import pytest

from built_program import BuiltProgram

SYSTEM = BuiltProgram(Path(__file__).with_name("system.tn"))


@pytest.fixture(params=["native", "interpreted"])
def command(request, tenon):
    return [SYSTEM.path] if request.param == "native" else [tenon.path, "interp", SYSTEM.source, "--"]


@pytest.fixture
def run(command, tmp_path):
    """Gives (status, output, errors) of a run in an empty folder."""
    def run(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "latin-1", **options}
        result = subprocess.run([*command, *arguments], cwd=tmp_path, timeout=120, **options)
        return result.returncode, result.stdout, result.stderr
    return run


def succeeds(output=""):
    return 0, output, ""


def fails(reason):
    return 9, "", reason + "\n"


@pytest.mark.parametrize("level, number", [("-O0", "42"), ("-O2", "42"), ("-O2", "0.1")])
def test_one_line_takes_at_most_8_kb(tenon, tmp_path, level, number):
    source = f'(import std.io) (println "It is " {number})'.encode()
    assert tenon("build", "-", level, "-s", "-o", tmp_path / "line", stdin=source).returncode == 0
    assert subprocess.check_output(tmp_path / "line", text=True) == f"It is {number}\n"
    assert (tmp_path / "line").stat().st_size <= 8192


def test_a_line_of_text_and_numbers_unknown_when_compiling_takes_at_most_8_kb(tenon, tmp_path):
    source = b"""(import std.io) (import std.env)
                 (var n (argument-count))
                 (println "It is " n " or " (/ (cast (float) n) 10.0))"""
    assert tenon("build", "-", "-s", "-o", tmp_path / "line", stdin=source).returncode == 0
    assert subprocess.check_output(tmp_path / "line", text=True) == "It is 1 or 0.1\n"
    assert (tmp_path / "line").stat().st_size <= 8192


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_trap_in_the_library_leads_to_the_call(tenon, tmp_path, level):
    (tmp_path / "a.tn").write_text("(import std.env)\n(len (argument 1))\n")
    message, advice = tenon("run", level, "a.tn", cwd=tmp_path).stderr.decode().splitlines()
    assert message.startswith("<std.env>:") and message.endswith("runtime error: index out of bounds")
    assert "add -g" in advice
    followed = tenon("run", level, "-g", "a.tn", cwd=tmp_path).stderr.decode()
    assert followed.endswith("in main at a.tn:2:6\n") and advice not in followed
    assert tenon("crosscheck", "a.tn", cwd=tmp_path).returncode == 0


def test_a_trap_in_the_program_needs_no_advice(tenon):
    ran = tenon("run", "-", stdin=b"(import std.io) (println 1) (assert 0)")
    assert ran.stderr == b"<stdin>:1:29: runtime error: assertion failed\n"


def test_output_is_flushed_however_the_program_ends(run):
    assert run("exit", "3") == (3, "bye", "")
    assert run("raw-exit", "4") == (4, "bye", "")
    status, both, _ = run("trap", "0", stderr=subprocess.STDOUT)
    assert status == -signal.SIGFPE and both.startswith("before") and "division by zero" in both


def test_the_two_streams_keep_their_order(run):
    assert run("mixed") == (0, "ac\nd", "b12.5\n")
    assert run("mixed", stderr=subprocess.STDOUT) == (0, "ab12.5c\n\nd", None)


@pytest.mark.parametrize("arguments, status", [(["count", "1"], 1), (["count", "9000"], 1), (["exit", "0"], 1),
                                               (["exit", "256"], 1), (["exit", "3"], 3), (["raw-exit", "0"], 1)])
def test_a_full_disk_is_reported(run, arguments, status):
    with open("/dev/full", "w") as full:
        assert run(*arguments, stdout=full) == (
            status, None, "cannot write to standard output: No space left on device\n")


def test_lines_are_flushed_only_on_a_terminal(run):
    assert run("unflushed") == succeeds("|raw|line\nrest")
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    assert run("unflushed", stdout=theirs)[0] == 0
    assert os.read(ours, 100).startswith(b"line\n")
    os.close(ours)
    os.close(theirs)


def test_a_prompt_shows_before_the_program_waits(command):
    def do_not_block():
        os.set_blocking(0, False)

    pipe = subprocess.PIPE
    with subprocess.Popen([*command, "prompt"], stdin=pipe, stdout=pipe, preexec_fn=do_not_block) as process:
        assert select.select([process.stdout], [], [], 60)[0]
        assert os.read(process.stdout.fileno(), 100) == b"name? "
        assert process.communicate(b"Ada") == (b"hello Ada\n", None)


def test_short_writes_are_completed(command):
    read_end, write_end = os.pipe()
    fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, 4096)
    os.set_blocking(write_end, False)
    with subprocess.Popen([*command, "count", "9000"], stdout=write_end) as process, open(read_end) as output:
        os.close(write_end)
        assert output.read() == "".join(f"{n} bottles\n" for n in range(9000))
    assert process.returncode == 0


@pytest.mark.outside_tool
@pytest.mark.parametrize("call", ["read", "write", "open"])
def test_interrupted_calls_are_retried(tmp_path, call):
    (tmp_path / "file").write_text("contents")
    log = tmp_path / "log"
    strace = ["strace", "-o", log, "-e", f"inject={call}:error=EINTR:when=1+2"]
    assert subprocess.check_output([*strace, SYSTEM.path, "read", tmp_path / "file"]) == b"contents"
    assert "INJECTED" in log.read_text()


def test_arguments_and_environment(run):
    assert run("arguments", "", "two words", "-x") == succeeds("[]\n[two words]\n[-x]\n")
    environment = {**os.environ, "TREES": "no", "TREE": "oak=ash", "EMPTY": ""}
    assert run("environment", "TREE", env=environment) == succeeds("oak=ash\n")
    assert run("environment", "EMPTY", env=environment) == succeeds("\n")
    for absent in ("TRE", "TREE=oak"):
        assert run("environment", absent, env=environment) == fails(os.strerror(2))


def test_error_texts_are_the_c_librarys():
    texts = dict(enumerate(SYSTEM.output("errors").decode().splitlines(), 1))
    known = {number: text for number, text in texts.items() if text != "Unknown error"}
    assert len(known) > 25
    assert known == {number: os.strerror(number) for number in known}


def test_files(run, tmp_path):
    assert run("write", "a", "a longer text") == run("write", "a", "one") == run("append", "a", " two") == succeeds()
    assert run("rename", "a", "b") == succeeds()
    assert (tmp_path / "b").read_text() == "one two"
    assert run("read", "b") == succeeds("one two")
    assert run("tail", "b", "4") == succeeds("two")
    stat = (tmp_path / "b").stat()
    assert run("info", "b") == succeeds(f"7 {stat.st_mtime_ns} {stat.st_mode & 0o7777} 1 0\n")
    assert run("remove", "b") == succeeds()
    assert list(tmp_path.iterdir()) == []


def test_file_failures_reach_the_caller(run):
    assert run("read", "absent") == run("info", "absent") == run("list", "absent") == fails(os.strerror(2))
    assert run("read", ".") == fails("Is a directory")
    assert run("read", "x" * 5000) == run("rename", "a", "x" * 5000) == fails("File name too long")
    assert run("nul-in-path") == fails("Invalid argument")
    assert run("write", "/dev/full", "x") == run("copy", "/dev/full", input="x\n") == fails("No space left on device")


def test_directories(run, tmp_path):
    assert run("mkdir", "d") == run("list", "d") == run("rmdir", "d") == run("mkdir", "d") == succeeds()
    assert run("mkdir", "d") == fails("File exists")
    assert run("info", "d")[1].endswith(" 0 1\n")
    names = sorted(f".{n}" + "x" * n for n in range(200))
    for name in names:
        (tmp_path / "d" / name).touch()
    assert sorted(run("list", "d")[1].splitlines()) == names
    assert run("rmdir", "d") == fails("Directory not empty")


def test_readers_and_writers_copy_lines_of_any_length(run, tmp_path):
    rng = random.Random(1)
    content = rng.randbytes(150_000) + b"x" * 200_000 + b"\n\n" + rng.randbytes(20_000) + b"\n"
    assert run("copy", "out", input=content.decode("latin-1")) == succeeds()
    assert (tmp_path / "out").read_bytes() == content


def test_clocks(run):
    before = time.time_ns()
    now, slept = map(int, run("time")[1].split())
    assert before <= now <= time.time_ns()
    assert slept >= 20_000_000
