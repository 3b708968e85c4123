"""Usage, statuses, messages, and how words reach the program."""
import json
import os
import pty
import re
import signal
import subprocess

import pytest

COMMANDS = ["build", "run", "interp", "crosscheck", "emit", "check", "fuzz", "reduce"]
ECHO = """(import std.io)
(import std.env)
(for (i 1 (argument-count)) (println (argument i)))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seven.tn").write_text("(+ 3 4)\n")
    (tmp_path / "bad.tn").write_text("(var a 1)\n(+ a missing)\n")
    (tmp_path / "echo.tn").write_text(ECHO)
    return tmp_path


def status_of(path):
    return subprocess.run([path]).returncode


def test_version_and_help(tenon):
    assert re.fullmatch(rb"tenon \d+\.\d+\.\d+\n", tenon("--version").stdout)
    overview = tenon("--help")
    assert overview.returncode == 0
    assert re.findall(r"^  ([a-z]+) ", overview.stdout.decode(), re.M) == COMMANDS
    assert tenon("help", "build").stdout == tenon("build", "--help").stdout != b""


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(tenon, root, command):
    shown = tenon(command, "--help")
    assert shown.returncode == 0
    options = [name for names in re.findall(r"^  (-\S+)", shown.stdout.decode(), re.M) for name in names.split(",")]
    assert len(options) > 2
    for page in "docs/cli.md", "tools/packaging/tenon.1":
        text = (root / page).read_text().replace("\\-", "-").replace("\\fB", " ")
        assert [name for name in options if not re.search(rf"(?<![\w-]){name}(?![a-zA-Z-])", text)] == []


@pytest.mark.parametrize("words, message", [
    ("", "expected a command"),
    ("biuld seven.tn", "'biuld' is neither a command nor a file"),
    ("build", "FILE is required"),
    ("build seven.tn bad.tn", "bad.tn"),
    ("build seven.tn --bogus", "--bogus"),
    ("build seven.tn -o", "--output"),
    ("build seven.tn -O7", "expected 0|1|2|3, found '7'"),
    ("build seven.tn --cpu z80", "expected v2|v3|native"),
    ("build seven.tn --threads -1", "--threads"),
    ("build seven.tn --disable-pass nonesuch", "no pass named 'nonesuch'"),
    ("run seven.tn --bogus", "--bogus"),
    ("interp seven.tn --max-steps 0", "--max-steps: expected a whole number of at least 1, found '0'"),
    ("interp seven.tn --max-steps 99999999999999999999", "--max-steps: too large"),
    ("crosscheck seven.tn --timeout nan", "--timeout"),
    ("emit tokens seven.tn", "expected ir|bytecode|ssa|asm|html"),
    ("emit ir seven.tn --bytes", "emit asm"),
    ("emit asm seven.tn --after all", "emit ssa"),
    ("emit ir seven.tn -MD", "-MD needs an output"),
    ("fuzz --count ten", "--count"),
])
def test_wrong_usage(tenon, words, message):
    ran = tenon(*words.split())
    assert (ran.returncode, ran.stdout) == (2, b"")
    assert message in ran.stderr.decode()


@pytest.mark.parametrize("words, output", [
    ("build seven.tn", "seven"),
    ("seven.tn -o out", "out"),
    ("-O0 -s -oout seven.tn", "out"),
    ("build -", "a.out"),
])
def test_build_names_its_output_and_needs_no_other_program(tenon, folder, words, output):
    before = set(os.listdir())
    assert tenon(*words.split(), stdin=b"(+ 3 4)", env={"PATH": ""}).returncode == 0
    assert set(os.listdir()) - before == {output}
    assert status_of(folder / output) == 7


def test_object_file_is_named_for_its_source(tenon, folder):
    assert tenon("build", "-c", "seven.tn").returncode == 0
    assert (folder / "seven.o").read_bytes()[16] == 1  # ET_REL
    assert not os.access("seven.o", os.X_OK)


def test_levels(tenon):
    def built(*flags):
        return tenon("build", "echo.tn", "-o", "-", *flags).stdout

    assert built() == built("-O1") == built("-O3") == built("-O0", "-O2") == built("--threads", "1") != built("-O0")


def test_every_format_is_read(tenon, folder):
    (folder / "seven.lva").write_text("push 7\nout\nfin\n")
    assert tenon("run", "seven.lva").stdout == b"7\n"
    for stage, name in ("ir", "SEVEN.TIR"), ("bytecode", "seven.tbc"), ("bytecode", "seven.bin"):
        assert tenon("emit", stage, "seven.tn", "-o", name).returncode == 0
        assert tenon("run", name).returncode == tenon("interp", name).returncode == 7
    assert tenon("run", "-", stdin=(folder / "seven.tbc").read_bytes()).returncode == 7


def test_disabling_a_pass_takes_it_out_of_the_pipeline(tenon):
    passes = tenon("emit", "ssa", "echo.tn", "--after", "?").stderr.decode().split("the passes are ")[1].split()
    assert tenon("emit", "ssa", "echo.tn", "--after", "all").stdout != tenon("emit", "ssa", "echo.tn").stdout
    without_any = [f"--disable-pass={name}" for name in passes]
    assert tenon("emit", "ssa", "echo.tn", *without_any).stdout != tenon("emit", "ssa", "echo.tn").stdout
    assert tenon("run", "echo.tn", *without_any, "--", "same").stdout == b"same\n"


def test_check_reports_on_every_file(tenon, folder):
    (folder / "folder.tn").mkdir()
    ran = tenon("check", "bad.tn", "seven.tn", "absent.tn", "folder.tn", "-", stdin=b"(nothing)")
    assert ran.returncode == 1
    places = re.findall(rb"^(\S+): error", ran.stderr, re.M)
    assert places == [b"bad.tn:2:6", b"absent.tn", b"folder.tn", b"<stdin>:1:2"]
    assert tenon("check", "seven.tn", "echo.tn").returncode == 0


def test_json_diagnostics(tenon, folder):
    name = 'é "quoted\\".tn'
    (folder / name).write_bytes(b"(+ 1 missing)\t; \x1b \xff\n")
    ran = tenon("check", name, "absent.tn", "--diagnostics", "json")
    first, *_, last = [json.loads(line) for line in ran.stderr.splitlines()]
    assert ran.returncode == 1
    assert "missing" in first.pop("message")
    assert first == {"severity": "error", "file": name, "line": 1, "column": 6,
                     "source_line": "(+ 1 missing)\t; \x1b \ufffd"}
    assert (last["file"], last["line"]) == ("absent.tn", 0)


def on_terminal(tenon, *words, **variables):
    reader, terminal = pty.openpty()
    with open(reader, "rb", buffering=0) as screen, open(terminal, "wb") as device:
        tenon(*words, stdout=device, stderr=device, env={"TERM": "xterm", **variables})
        return screen.read(4096)


def test_colour_only_on_a_terminal(tenon):
    assert b"\x1b[" in on_terminal(tenon, "check", "bad.tn")
    assert b"\x1b[" not in on_terminal(tenon, "check", "bad.tn", NO_COLOR="1")
    assert b"\x1b[" not in tenon("check", "bad.tn").stderr


def test_no_binary_on_a_terminal(tenon):
    assert b"binary output needs -o" in on_terminal(tenon, "emit", "bytecode", "seven.tn")


def test_verbose_logs_the_phases(tenon):
    logged = tenon("-v", "build", "seven.tn").stderr.decode()
    assert re.findall(r"^tenon: (\w+) +[\d.]+ ms", logged, re.M) == ["read", "translate", "verify", "generate", "write"]


@pytest.mark.parametrize("command", ["run", "interp"])
def test_program_arguments(tenon, command):
    assert tenon(command, "echo.tn", "--", "-v", "", "--", "a b").stdout == b"-v\n\n--\na b\n"
    assert tenon(command, "--threads", "1", "echo.tn", "--threads", "1", "a", "--help").stdout == b"a\n--help\n"


@pytest.mark.parametrize("command", ["run", "interp"])
def test_ends_as_the_program_ends_and_leaves_nothing(tenon, folder, command):
    (folder / "trap.tn").write_text("(var zero 0)\n(/ 1 zero)\n")
    before = sorted(os.listdir())
    ran = tenon(command, "trap.tn", env={"TMPDIR": str(folder)},
                preexec_fn=lambda: signal.signal(signal.SIGFPE, signal.SIG_IGN))
    assert ran.returncode == -signal.SIGFPE
    assert ran.stderr.startswith(b"trap.tn:2:1: runtime error: division by zero\n")
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize("options, words", [
    ("run", ["a", "b c"]),
    ("run", ["--help", "-v", "-O0", "--bogus", "--", "-"]),
    ("run -O0", ["-O2"]),
    ("run --", ["--", "-x"]),
    ("interp", ["--trace"]),
])
def test_script_gets_its_arguments(tenon, folder, options, words):
    script = folder / "script"
    script.write_text(f"#!/usr/bin/env -S tenon {options}\n{ECHO}")
    script.chmod(0o755)
    (folder / "tenon").symlink_to(tenon.path)
    ran = subprocess.run([script, *words], env={"PATH": str(folder)}, capture_output=True)
    assert (ran.returncode, ran.stdout.decode().splitlines(), ran.stderr) == (0, words, b"")
    assert tenon("run", script, "-O0", "--", "a").stdout == b"a\n"


@pytest.mark.parametrize("line, offered", [
    ("tenon cr", ["crosscheck"]),
    ("tenon emit b", ["bytecode"]),
    ("tenon build --cpu v", ["v2", "v3"]),
    ("tenon build -M", ["-MD", "-MF"]),
    ("tenon run -O", ["-O0", "-O2"]),
    ("tenon interp --s", ["--stats", "--sandbox"]),
    ("tenon build se", []),
    ("tenon run seven.tn -- -", []),
])
def test_bash_completion(tenon, root, line, offered):
    script = """source "$1"; read -ra COMP_WORDS <<<"$3"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
                _tenon "$2" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    ran = subprocess.run(["bash", "-c", script, "bash", root / "tools/packaging/tenon.bash", tenon.path, line],
                         capture_output=True, text=True, check=True)
    assert ran.stdout.split() == offered
