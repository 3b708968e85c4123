"""Compiles a Tenon program once, so that tests can run it many times, natively or through the cross-check."""
import functools
import subprocess
import tempfile
from pathlib import Path

from tenon_command import Tenon


class BuiltProgram:
    def __init__(self, source):
        self.source = source

    @functools.cached_property
    def path(self):
        self.folder = tempfile.TemporaryDirectory()
        path = Path(self.folder.name) / self.source.stem
        built = Tenon()("build", self.source, "-o", path)
        assert built.returncode == 0, built.stderr.decode()
        return path

    def __call__(self, *arguments, stdin=b"", **options):
        """Gives a CompletedProcess. `stdin` is bytes or an open file."""
        source = {"input": stdin} if isinstance(stdin, bytes) else {"stdin": stdin}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **source, **options}
        return subprocess.run([self.path, *map(str, arguments)], **options)

    def output(self, *arguments, **options):
        """Standard output of a run that must succeed in silence."""
        result = self(*arguments, **options)
        assert (result.returncode, result.stderr) == (0, b"")
        return result.stdout

    def answers(self, questions, *arguments):
        """For a program that answers each line with a line. The first few also go through every engine."""
        lines = [f"{question}\n".encode() for question in questions]
        self.crosscheck(*arguments, stdin=b"".join(lines[:150]))
        return self.output(*arguments, stdin=b"".join(lines)).decode().split("\n")[:-1]

    def crosscheck(self, *arguments, **options):
        result = Tenon()("crosscheck", self.source, "--", *arguments, **options)
        assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")
