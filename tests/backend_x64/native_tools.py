"""Builds programs and runs the outside tools that judge them."""
import subprocess
from pathlib import Path

import pytest

from tenon_command import Tenon

PROGRAMS = Path(__file__).parent / "programs"

both_levels = pytest.mark.parametrize("level", ["-O0", "-O2"])


def run(*command, **options):
    options = {"stdin": subprocess.DEVNULL, **options} if "input" not in options else options
    return subprocess.run([str(word) for word in command], capture_output=True, timeout=120, **options)


def quiet(*command, **options):
    """The output of a command that must succeed with nothing on standard error."""
    result = run(*command, **options)
    assert (result.returncode, result.stderr) == (0, b""), result.stderr.decode(errors="replace")
    return result.stdout.decode(errors="replace")


def build(source, output, *flags):
    quiet(Tenon().path, "build", source.name, "-o", output, *flags, cwd=source.parent)
    return output


def build_text(folder, text, *flags, name="program.tn"):
    (folder / name).write_text(text)
    return build(folder / name, folder / "program", *flags)


def line_of(source, marker):
    """The number of the line that ends in the comment `; marker`."""
    lines = source.read_text().split("\n")
    return next(number for number, line in enumerate(lines, 1) if line.endswith(f"; {marker}"))


def section_bytes(path, name):
    quiet("objcopy", "-O", "binary", "--only-section", name, path, f"{path}{name}")
    return Path(f"{path}{name}").read_bytes()


def gdb(program, *commands):
    """What each command printed."""
    script = [word for command in commands for word in ("-ex", "echo \\n@@\\n", "-ex", command)]
    result = subprocess.run(["gdb", "-nx", "-batch", "-iex", "set debuginfod enabled off", *script, program],
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120)
    before, *answers = result.stdout.decode(errors="replace").split("\n@@\n")
    assert before == ""
    return [answer.strip() for answer in answers]
