"""A program is the same as source, as IR text and as bytecode, however it was saved."""
import re
import struct
import subprocess
import zlib

import pytest

PROGRAMS = [
    "samples/gunzip.tn",
    "samples/nbody.tn",
    "samples/lisp.tn",
    "tests/programs/ir/data.tir",
    "tests/programs/ir/jump_table.tir",
    "tests/programs/ir/nested.tir",
    "tests/programs/lva/factorials.lva",
]


def output_of(result):
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_form_gives_the_same_text_bytecode_and_executables(tenon, root, tmp_path, program):
    def products(path):
        commands = [["emit", "ir"], ["emit", "bytecode"], ["build", "-O0", "-g"], ["build", "-O2", "-g"], ["build"]]
        made = []
        for command in commands:
            output_of(tenon(*command, path, "-o", tmp_path / "out", cwd=root))
            made.append((tmp_path / "out").read_bytes())
        return made

    expected = products(program)
    text, bytecode = expected[:2]
    assert len(bytecode) < len(text) / 2
    for name, content in [("copy.tir", text), ("copy.tbc", bytecode)]:
        (tmp_path / name).write_bytes(content)
        assert products(tmp_path / name) == expected, name


@pytest.mark.parametrize("name", ["version_1.tir", "version_1.tbc"])
@pytest.mark.parametrize("engine", [["interp"], ["run", "-O0"], ["run", "-O2"]], ids=" ".join)
def test_stored_files_still_run(tenon, root, name, engine):
    result = tenon(*engine, root / "tests/vm_ir/stored" / name)
    assert result.stdout.startswith(b"Version 1 of the formats is still read")
    assert result.returncode == (20 + 1) * 2


def test_the_header_is_as_the_manual_says(tenon, root, tmp_path):
    output_of(tenon("emit", "bytecode", root / "tests/programs/ir/hello.tir", "-o", tmp_path / "hello.tbc"))
    bytecode = (tmp_path / "hello.tbc").read_bytes()
    body = bytecode[24:]
    assert struct.unpack("<8sIIQ", bytecode[:24]) == (bytes.fromhex("895442430d0a1a0a"), 1, zlib.crc32(body), len(body))


def test_a_trap_in_converted_code_names_the_source(tenon, root, tmp_path):
    source = root / "tests/programs/lva/division_by_zero.lva"
    for stage, name in [("ir", "copy.tir"), ("bytecode", "copy.tbc")]:
        output_of(tenon("emit", stage, source, "-o", tmp_path / name))
        assert b"division_by_zero.lva:7:3: runtime error: division by zero" in tenon("run", tmp_path / name).stderr


WAYS_TO_SAVE = {
    "utf8-mark": lambda text: text.encode("utf-8-sig"),
    "utf16-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break-spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "latin1-comment": lambda text: text.replace("!", "!é").encode("latin-1"),
    "shebang": lambda text: ("#!/usr/bin/env -S tenon run\n" + text.split("\n", 1)[1]).encode(),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("program, place", [("ir/trap_own_position.tir", "5:5"), ("lva/division_by_zero.lva", "7:3")])
def test_positions_hold_however_the_file_was_saved(tenon, root, tmp_path, way, program, place):
    source = root / "tests/programs" / program
    copy = tmp_path / f"é copy{source.suffix}"
    copy.write_bytes(WAYS_TO_SAVE[way](source.read_text()))
    assert f"{copy.name}:{place}: runtime error: division by zero" in tenon("interp", copy).stderr.decode()


@pytest.mark.parametrize("engine", [["interp"], ["run"]], ids=" ".join)
def test_out_reports_a_failed_write(tenon, root, engine):
    with open("/dev/full", "wb") as full:
        result = tenon(*engine, root / "tests/programs/lva/factorials.lva", stdout=full)
    assert (result.returncode, result.stderr) == (1, b"error: cannot write to standard output\n")


@pytest.mark.outside_tool
def test_the_embedding_example(tenon, root, tmp_path):
    manual = (root / "docs/embedding.md").read_text()
    source, printed = re.search(r"```cpp\n(.*?)```.*?```text\n(.*?)```", manual, re.DOTALL).groups()
    (tmp_path / "example.cpp").write_text(source)
    libraries = [tenon.path.parent / name / f"libtenon_{name}.a" for name in ("backend_x64", "runtime", "vm_ir")]
    subprocess.run(["c++", "-std=c++20", "-Wall", "-Werror", "-I", root, "example.cpp", *libraries, "-lasmjit",
                    "-pthread", "-o", "example"], cwd=tmp_path, check=True)

    def run(name):
        result = subprocess.run([tmp_path / name], cwd=tmp_path, capture_output=True, text=True, timeout=60)
        return result.returncode, result.stdout, result.stderr

    assert run("example") == (0, printed, "")
    assert run("sum-O0") == run("sum-O2") == (sum(range(10)), "hello\n", "")
