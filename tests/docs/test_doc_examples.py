"""Runs every example in README.md and docs/ in all three engines.

A fenced block marked `tenon`, `tir` or `lva` is a whole program, which must end without a trap or an error. If the
next block is marked `output`, the program must print exactly that, and if one marked `input` comes between the two, it
is the program's standard input. Fragments are marked `text`.

A program whose first line is a comment such as `; shapes.tn` is saved under that name, so that later examples on the
page can import it. One that declares an `extern` needs C, so it is only compiled to an object file.
"""
import re
import textwrap
from dataclasses import dataclass

import pytest

from tenon_command import ROOT

SUFFIXES = {"tenon": ".tn", "tir": ".tir", "lva": ".lva"}
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)
ENGINES = (["interp"], ["run", "-O0"], ["run", "-O2"])


@dataclass
class Example:
    place: str
    name: str
    files: dict  # This program, and the named ones before it.
    input: str = ""
    output: str | None = None


def examples_in(page, text):
    examples, files, previous = [], {}, ""
    for block in FENCE.finditer(text):
        kind, body = block[2], textwrap.dedent(block[3]) if block[1] else block[3]
        if kind in SUFFIXES:
            named = re.match(r"; ([\w-]+\.tn)\b", body)
            name = named[1] if named else "example" + SUFFIXES[kind]
            files = {**files, name: body}
            examples.append(Example(f"{page}:{text.count(chr(10), 0, block.start()) + 1}", name, files))
        elif kind in ("input", "output"):
            assert previous in (*SUFFIXES, "input"), f"{page}: a block marked `{kind}` follows no program:\n{body}"
            setattr(examples[-1], kind, body)
        previous = kind
    return examples


PAGES = [path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if path.exists()]
EXAMPLES = [example for path in PAGES for example in examples_in(path.relative_to(ROOT), path.read_text())]


def check(tenon, example, folder):
    for name, text in example.files.items():
        (folder / name).write_text(text)
    if re.search(r"^\(?extern\b", example.files[example.name], re.M):
        ran = tenon("build", "-c", example.name, "-o", "example.o", cwd=folder)
        assert (ran.returncode, ran.stderr) == (0, b"")
        return
    results = []
    for engine in ENGINES:
        ran = tenon(*engine, example.name, stdin=example.input.encode(), cwd=folder)
        assert ran.returncode >= 0 and not re.search(rb"error: ", ran.stderr), ran.stderr.decode()
        assert example.output is None or ran.stdout.decode() == example.output, engine
        results.append((ran.returncode, ran.stderr))
    assert results == results[:1] * len(ENGINES)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.place)
def test_example(tenon, example, tmp_path):
    check(tenon, example, tmp_path)


def test_the_tutorial_has_examples_with_output():
    assert sum(example.place.startswith("docs/tutorial.md") and bool(example.output) for example in EXAMPLES) >= 3


@pytest.mark.parametrize("page", [
    '```tenon\n(syscall 1 1 "a\\n" 2)\n```\nprints\n```output\nb\n```\n',
    "```tenon\n(unknown)\n```\n",
    "- In a list:\n  ```tenon\n  (assert 0)\n  ```\n",
])
def test_a_wrong_example_fails(tenon, page, tmp_path):
    [example] = examples_in("page.md", page)
    with pytest.raises(AssertionError):
        check(tenon, example, tmp_path)
