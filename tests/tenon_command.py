"""Runs the command under test: $TENON, or else build/tenon."""
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


class Tenon:
    def __init__(self):
        self.path = Path(os.environ.get("TENON", ROOT / "build" / "tenon")).resolve()

    def __call__(self, *arguments, stdin=b"", timeout=120, **options):
        """Gives a CompletedProcess that holds bytes. `options` are those of subprocess.run, such as cwd and env."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        words = [word if isinstance(word, bytes) else str(word) for word in arguments]
        return subprocess.run([self.path, *words], input=stdin, timeout=timeout, **options)
