"""The GNU assembler and disassembler judge the listing."""
import re

import pytest

from native_tools import PROGRAMS, both_levels, build, quiet, run
from tenon_command import ROOT

SAMPLES = sorted((ROOT / "samples").glob("*.tn"))
HOSTILE = r"""(def (rax int) ((n int)) (+ n 1)) ; */ "\
(def (offset int) () 2)
(def (a-b int) () 3)
(def (a_b int) () 4)
(def (_start int) () 5)
(def (é#/*$1 int) () 6)
(var qword 7)
(def (flat int) () qword)
(syscall 1 1 "\"\n.byte 1 # /* \\ \u00e9\x01" 21)
(+ (call rax (call offset)) (call a-b) (call a_b) (call _start) (call é#/*$1) (call flat))
"""


def listing(tenon, source, *flags):
    return quiet(tenon.path, "emit", "asm", source.name, *flags, cwd=source.parent)


def assemble(text, folder):
    quiet("as", "-o", folder / "listed.o", input=text.encode())
    quiet("ld", "-o", folder / "listed", folder / "listed.o")
    return folder / "listed"


def behaviour(program, stdin):
    result = run("bash", "-c", 'exec -a program "$0"', program, input=stdin)
    return result.returncode, result.stdout, result.stderr


def instructions(program):
    """Each one's mnemonic and registers. Addresses and padding differ between the two linkers."""
    text = quiet("objdump", "-d", "-Mintel", "--no-addresses", "--no-show-raw-insn", program)
    lines = [re.sub(r" *[#<].*|0x[0-9a-f]+|\b1$", "", line) for line in text.split("\n") if line.startswith("\t")]
    return [line for line in lines if not re.search(r"nop|int3|xchg +ax,ax", line)]


@both_levels
@pytest.mark.parametrize("source", SAMPLES + [PROGRAMS / "inlined.tn"], ids=lambda path: path.stem)
def test_the_assembled_listing_is_the_same_program(tenon, tmp_path, source, level):
    listed = assemble(listing(tenon, source, level), tmp_path)
    built = build(source, tmp_path / "built", level)
    assert instructions(listed) == instructions(built)
    assert behaviour(listed, b"[1, 2]\n") == behaviour(built, b"[1, 2]\n")


@both_levels
def test_listed_bytes_are_those_in_the_file(tenon, tmp_path, level):
    source = ROOT / "samples" / "sha256sum.tn"
    encodings = re.findall(r"# ([0-9a-f]{6}):((?: [0-9a-f]{2})+)$", listing(tenon, source, level, "--bytes"), re.M)
    dump = quiet("objdump", "-d", "--insn-width=16", build(source, tmp_path / "built", level))
    disassembled = dict(re.findall(r"^ +([0-9a-f]{6}):\t([0-9a-f ]+?) *\t", dump, re.M))
    assert len(encodings) > 500
    assert [(at, code) for at, code in encodings if disassembled.get(at) != code.strip()] == []


def test_names_and_strings_cannot_break_the_listing(tenon, tmp_path):
    source = tmp_path / 'odd "name\n.byte.tn'
    source.write_text(HOSTILE)
    result = run(assemble(listing(tenon, source, "-O0"), tmp_path))
    assert (result.returncode, result.stdout) == (28, '"\n.byte 1 # /* \\ é\x01\0'.encode())


def test_the_listing_shows_source_and_ir(tenon):
    text = listing(tenon, PROGRAMS / "debugged.tn", "-O0")
    assert re.search(r"# debugged.tn:6: \(var product \(\* width height\)\).*\n +# mul.i64 product.*\n.*\n +imul", text)
