"""Follows docs/tutorial.md as a reader would, and compares each transcript with what really happens.

A `tenon` block is saved under the name in its first line, a `diff` block edits the last file saved, and each `$` line
of a `console` block runs in a shell. Addresses, process ids and positions inside the library may differ.
"""
import os
import re
import subprocess
from pathlib import Path

import pytest

from test_doc_examples import FENCE


def edited(text, diff):
    before, after = ("".join(line[1:] for line in diff.splitlines(True) if line[0] != sign) for sign in "+-")
    assert text.count(before) == 1, diff
    return text.replace(before, after)


def replay(transcript, folder, tenon):
    """The transcript of the same commands, run now."""
    environment = {**os.environ, "PATH": f"{Path(tenon.path).parent}:{os.environ['PATH']}", "DEBUGINFOD_URLS": "",
                   "HOME": str(folder)}
    result = ""
    for command, rest in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", transcript, re.M):
        typed = re.findall(r"^\(gdb\) (.*\n)", rest, re.M)
        output = subprocess.run(["bash", "-c", command], cwd=folder, env=environment, text=True,
                                input="".join(typed), stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
        output = output.rpartition("(gdb) ")[0] if typed else output  # The end of input makes gdb quit.
        echoes = iter(typed)  # A terminal would show what was typed.
        result += f"$ {command}\n" + re.sub(r"\(gdb\) ", lambda prompt: prompt[0] + next(echoes), output)
    return re.sub(r"Starting program: \S*/", "Starting program: .../", result)


def follow(page, folder, tenon):
    """Gives each transcript in the page with its replay."""
    for _, kind, body in FENCE.findall(page):
        if kind == "tenon":
            file = folder / re.match(r"; ([\w-]+\.tn)", body)[1]
            file.write_text(body)
        elif kind == "diff":
            file.write_text(edited(file.read_text(), body))
        elif kind == "console":
            yield body, replay(body, folder, tenon)


def steady(text):
    return re.sub(r"0x[0-9a-f]+|process \d+|(?<=>):\d+:\d+", "", text)


@pytest.mark.outside_tool
def test_the_transcripts_are_true(root, tenon, tmp_path):
    pairs = list(follow((root / "docs/tutorial.md").read_text(), tmp_path, tenon))
    assert any("(gdb)" in shown for shown, _ in pairs)
    for shown, real in pairs:
        assert steady(real) == steady(shown)
