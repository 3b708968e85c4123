"""Building and timing: installs the peers, keeps their executables, and runs commands side by side."""
import hashlib
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
TIME_LIMIT = 900  # Seconds, for any one command.

Command = Sequence[str | Path]


class Failure(Exception):
    """A command failed or results differ, so no time counts."""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float
    user: float  # The part of `cpu` that is spent outside the kernel.


def best(costs: list[Cost]) -> Cost:
    return Cost(min(c.wall for c in costs), min(c.cpu for c in costs), min(c.megabytes for c in costs),
                min(c.user for c in costs))


def install(programs: list[str]) -> None:
    """Each of the peers has the name of its Debian package."""
    missing = [name for name in programs if not shutil.which(name)]
    if missing and subprocess.run([HERE.parent / "install-packages", *missing]).returncode != 0:
        raise Failure(f"could not install {' '.join(missing)}")


def output_of(command: Command, stdin: bytes = b"", keep_output: bool = True) -> bytes:
    """Input comes from a file, which costs the command less to read than a pipe."""
    text = shlex.join(map(str, command))
    with tempfile.TemporaryFile() as file:
        file.write(stdin)
        file.seek(0)
        child = subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE if keep_output else subprocess.DEVNULL,
                                 stderr=subprocess.PIPE, env={**os.environ, "LUA_PATH": f"{HERE}/kernels/?.lua"},
                                 start_new_session=True)
    try:
        output, errors = child.communicate(timeout=TIME_LIMIT)
    except subprocess.TimeoutExpired:
        raise Failure(f"`{text}` took more than {TIME_LIMIT} s") from None
    finally:
        if child.returncode is None:  # The group holds the stopwatch's child too.
            os.killpg(child.pid, signal.SIGKILL)
    if child.returncode != 0:
        raise Failure(f"`{text}` ended with status {child.returncode}\n{errors.decode(errors='replace')[:2000]}")
    return output or b""


def require_agreement(what: str, outputs: dict[str, bytes]) -> None:
    if len(set(outputs.values())) > 1 or not all(outputs.values()):
        shown = "".join(f"\n  {name}: {len(output)} bytes, {output[:80]!r}" for name, output in outputs.items())
        raise Failure(f"{what}: the results differ or are empty{shown}")


class Workbench:
    """A folder of executables, and the means to make and time them."""

    def __init__(self, tenon: Path, folder: Path):
        self.tenon, self.folder = tenon, folder
        folder.mkdir(parents=True, exist_ok=True)
        self.stopwatch = self.build_c(["gcc", "-O2"], HERE / "stopwatch.c")

    def build_c(self, compiler: list[str], source: Path) -> Path:
        """Builds again only when the source, the shared header, the flags or the compiler have changed."""
        installed = os.stat(shutil.which(compiler[0]) or compiler[0]).st_mtime
        recipe = f"{compiler}{installed}".encode() + (HERE / "kernels/modules/harness.h").read_bytes()
        digest = hashlib.sha256(recipe + source.read_bytes()).hexdigest()[:12]
        executable = self.folder / f"{source.stem}-{''.join(compiler)}-{digest}"
        if not executable.exists():
            unfinished = executable.with_suffix(".part")
            output_of([*compiler, source, "-o", unfinished, "-lm"])
            unfinished.rename(executable)
        return executable

    def build_tenon(self, level: str, source: Path) -> Path:
        executable = self.folder / f"{source.stem}-tenon{level}"
        output_of([self.tenon, "build", level, source, "-o", executable])
        return executable

    def time(self, command: Command, stdin: bytes = b"", expected: bytes | None = None) -> Cost:
        """One run. Its output is discarded unless there is something to compare it with."""
        report = self.folder / "stopwatch.txt"
        output = output_of([self.stopwatch, report, *command], stdin, keep_output=expected is not None)
        if expected is not None and output != expected:
            raise Failure(f"`{shlex.join(map(str, command))}` printed {output[:80]!r}, not {expected[:80]!r}")
        wall, user, kernel, kilobytes = map(float, report.read_text().split())
        return Cost(wall, user + kernel, kilobytes * 1024 / 1e6, user)

    def race(self, commands: dict[str, Command], runs: int, stdin: bytes = b"",
             expected: bytes = b"") -> dict[str, Cost]:
        """The best of each command's runs. They take turns, so that a busy spell slows them all.

        The first round checks the output. Later ones discard it, so that writing it is no part of the best time.
        """
        samples: dict[str, list[Cost]] = {name: [] for name in commands}
        for run in range(runs):
            for name, command in commands.items():
                samples[name].append(self.time(command, stdin, expected if run == 0 else None))
        return {name: best(costs) for name, costs in samples.items()}
