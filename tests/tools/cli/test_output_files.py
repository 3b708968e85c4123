"""An output is written whole or not at all, and never over an input."""
import os
import resource
import signal
import stat
import subprocess

import pytest

OLD = b"the previous output"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "main.tn").write_text('(import "part.tn")\n(seven)\n')
    (tmp_path / "part.tn").write_text("(def (seven int) () 7)\n")
    (tmp_path / "bad.tn").write_text("(+ 1\n")
    (tmp_path / "out").write_bytes(OLD)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def build_under(wrapper, tenon):
    return subprocess.run([*wrapper, tenon.path, "build", "main.tn", "-o", "out"], capture_output=True)


def injecting(fault):
    return ["strace", "-qq", "-o", os.devnull, "-e", f"inject={fault}:when=1"]


def test_failed_build_keeps_the_old_output(tenon, folder):
    before = contents(folder)
    assert tenon("build", "bad.tn", "-o", "out", "-MD").returncode == 1
    assert tenon("build", "main.tn", "-o", "out", "-MF", "absent/out.d").returncode == 1
    assert contents(folder) == before


@pytest.mark.parametrize("words", [
    "build main.tn -o main.tn",
    "build main.tn -o ./part.tn",
    "build main.tn -o soft",
    "build main.tn -o hard",
    "build main.tn -o out -MF part.tn",
    "emit ir main.tn -o main.tn",
    "reduce main.tn -o main.tn",
])
def test_an_input_is_not_overwritten(tenon, folder, words):
    os.symlink("main.tn", "soft")
    os.link("main.tn", "hard")
    before = contents(folder)
    ran = tenon(*words.split())
    assert ran.returncode == 2
    assert b"would overwrite the input" in ran.stderr
    assert contents(folder) == before


def test_redirected_input_is_not_overwritten(tenon, folder):
    before = contents(folder)
    with open("main.tn") as source:
        ran = subprocess.run([tenon.path, "build", "-", "-o", "main.tn"], stdin=source, capture_output=True)
    assert (ran.returncode, contents(folder)) == (2, before)


@pytest.mark.parametrize("output, reason", [
    ("absent/out", b"No such file or directory"),
    (".", b"Is a directory"),
    ("out/below", b"Not a directory"),
    ("/dev/full", b"No space left on device"),
])
def test_unwritable_output_names_the_cause(tenon, folder, output, reason):
    before = contents(folder)
    ran = tenon("build", "main.tn", "-o", output)
    assert (ran.returncode, ran.stderr) == (1, output.encode() + b": error: cannot write the output: " + reason + b"\n")
    assert contents(folder) == before


def test_write_that_stops_halfway_leaves_nothing(tenon, folder):
    before = contents(folder)
    ran = tenon("build", "main.tn", "-o", "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)))
    assert (ran.returncode, contents(folder)) == (1, before)
    assert b"File too large" in ran.stderr


@pytest.mark.no_sanitizer
def test_full_disk_leaves_nothing(tenon, folder):
    before = contents(folder)
    ran = build_under(injecting("write:error=ENOSPC"), tenon)
    assert (ran.returncode, contents(folder)) == (1, before)
    assert b"No space left on device" in ran.stderr


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_interrupt_while_writing_leaves_a_whole_file(tenon, folder, name):
    whole = tenon("build", "main.tn", "-o", "-").stdout
    before = contents(folder)
    ran = build_under(["env", "--default-signal", *injecting(f"write:signal={name}")], tenon)
    assert ran.returncode == -signal.Signals[name]
    assert contents(folder) in (before, {**before, "out": whole})


def test_read_only_folder(tenon, folder):
    before = contents(folder)
    folder.chmod(0o555)
    # Root may write anywhere until it gives up that capability.
    without_override = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"]
    ran = build_under(without_override if os.geteuid() == 0 else [], tenon)
    folder.chmod(0o755)
    assert (ran.returncode, contents(folder)) == (1, before)
    assert b"Permission denied" in ran.stderr


def test_closed_pipe(tenon):
    reader, writer = os.pipe()
    os.close(reader)
    quiet = tenon("emit", "ir", "main.tn", stdout=writer)
    told = tenon("emit", "ir", "main.tn", stdout=writer, restore_signals=False)  # Python ignores SIGPIPE.
    os.close(writer)
    assert (quiet.returncode, quiet.stderr) == (-signal.SIGPIPE, b"")
    assert (told.returncode, told.stderr) == (1, b"tenon: error: cannot write to standard output: Broken pipe\n")


def test_special_files_are_written_in_place(tenon):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert tenon("build", "main.tn", "-o", "pipe").returncode == 0
        assert reader.read(4) == b"\x7fELF"
    assert tenon("build", "main.tn", "-o", os.devnull).returncode == 0
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


def test_link_to_an_open_file_writes_to_that_file(tenon):
    os.symlink("/proc/self/fd/1", "stdout")  # As /dev/stdout is.
    with open("out", "r+b") as output:
        assert tenon("build", "main.tn", "-o", "stdout", stdout=output).returncode == 0
        assert output.read(4) == b"\x7fELF"
    assert os.path.islink("stdout")


@pytest.mark.parametrize("target", [None, b"", OLD], ids=["dangling", "empty", "full"])
@pytest.mark.parametrize("ours, theirs", [("build", []), ("build -c", ["-c"]), ("emit asm", ["-S"])])
def test_symbolic_link_goes_as_with_cc(tenon, folder, target, ours, theirs):
    def effect(name, command):
        link, linked = folder / name / "link", folder / name / "target"
        link.parent.mkdir()
        link.symlink_to("target")
        if target is not None:
            linked.write_bytes(target)
        subprocess.run([*command, "-o", link], check=True)
        return link.is_symlink(), linked.read_bytes() == target, os.access(link, os.X_OK), len(os.listdir(link.parent))

    (folder / "main.c").write_text("void _start(void) {}")
    assert (effect("tenon", [tenon.path, *ours.split(), "main.tn"])
            == effect("cc", ["cc", "-nostdlib", *theirs, "main.c"]))


def test_mode_follows_the_umask(tenon):
    assert tenon("build", "main.tn", "-o", "out", umask=0o027).returncode == 0
    assert stat.S_IMODE(os.stat("out").st_mode) == 0o750


def test_running_program_can_be_rebuilt(tenon, folder):
    (folder / "wait.tn").write_text("(var byte 0) (syscall 0 0 (ref byte) 1) 3")
    assert tenon("build", "wait.tn", "-o", "out").returncode == 0
    with subprocess.Popen(["./out"], stdin=subprocess.PIPE) as running:
        assert tenon("build", "main.tn", "-o", "out").returncode == 0
    assert (running.returncode, subprocess.run(["./out"]).returncode) == (3, 7)
