"""-MD and -MF, as make and ninja read them."""
import os
import subprocess

import pytest

IMPORT = "a part #1 $é.tn"
BUILD_FILES = {
    "make": ("Makefile", "prog: main.tn\n\t@'{tenon}' build $< -o $@ -MD\n-include prog.d\n"),
    "ninja": ("build.ninja", "rule tenon\n  command = '{tenon}' build $in -o $out -MD -MF $out.dep\n"
                             "  depfile = $out.dep\n  deps = gcc\nbuild prog: tenon main.tn\n"),
}


def edit(path, text):
    """Also makes sure that the file is newer than the program, however coarse the clock."""
    path.write_text(text)
    program = path.with_name("prog")
    while program.exists() and path.stat().st_mtime_ns <= program.stat().st_mtime_ns:
        os.utime(path)


@pytest.mark.parametrize("tool", BUILD_FILES)
def test_rebuilds_exactly_when_an_input_changes(tenon, tmp_path, tool):
    def build_and_run():
        subprocess.run([tool], cwd=tmp_path, check=True, capture_output=True)
        return subprocess.run([tmp_path / "prog"]).returncode, (tmp_path / "prog").stat().st_mtime_ns

    name, rules = BUILD_FILES[tool]
    edit(tmp_path / name, rules.format(tenon=tenon.path))
    edit(tmp_path / "main.tn", '(import std.io)\n(import "middle.tn")\n(middle)\n')
    edit(tmp_path / "middle.tn", f'(import "{IMPORT}" as part)\n(def (middle int) () (value))\n')
    edit(tmp_path / IMPORT, "(def (value int) () 1)\n")
    first = build_and_run()
    assert first[0] == 1
    assert build_and_run() == first

    edit(tmp_path / IMPORT, "(def (value int) () 2)\n")
    assert build_and_run()[0] == 2

    (tmp_path / IMPORT).unlink()
    edit(tmp_path / "middle.tn", "(def (middle int) () 3)\n")
    assert build_and_run()[0] == 3


def test_ir_depends_only_on_itself(tenon, tmp_path):
    (tmp_path / "main.tn").write_text("0")
    assert tenon("emit", "ir", "main.tn", "-o", "main.tir", cwd=tmp_path).returncode == 0
    assert tenon("build", "-c", "main.tir", "-MD", cwd=tmp_path).returncode == 0
    assert (tmp_path / "main.d").read_text().replace("\\\n", "").split() == ["main.o:", "main.tir"]
