"""`tenon fuzz` and `tenon reduce` on a sound compiler. tests/faults has what they do to an unsound one."""
import re

import pytest

FORMS = """+ - * / % eq ne lt le gt ge and or not do then else var set if ? loop break continue def call return ptr ref
    peek poke cast syscall band bor bxor bnot shl shr rotl rotr popcount clz ctz sqrt floor ceil abs min max const
    struct . array slice len at sizeof for while cond switch defer assert type fn invoke table zero data private import
    print export debug""".split()
OPCODES = """move add sub mul div rem and or xor shl shr rotl rotr neg not popcount clz ctz sqrt floor ceil abs compare
    convert bitcast load store element address object_address copy_memory fill_memory load_outer store_outer
    address_outer jump branch jump_table call call_indirect syscall return return_void check_bounds trap""".split()


def programs(tenon, generator, count, seed=1):
    done = tenon("fuzz", "--only", generator, "--seed", seed, "--count", count, "--print")
    assert done.returncode == 0
    return re.split(r"^; seed-.*\n", done.stdout.decode(), flags=re.M)[1:]


@pytest.mark.parametrize("generator, count", [("source", 100), ("ir", 50)])
def test_engines_agree_on_a_seeded_batch(tenon, generator, count):
    done = tenon("fuzz", "--only", generator, "--seed", 1, "--count", count, timeout=600)
    assert (done.returncode, done.stdout.decode()) == (0, f"{count} programs, 0 failed\n")


@pytest.mark.parametrize("generator", ["source", "ir"])
def test_a_program_depends_on_its_seed_alone(tenon, generator):
    batch = programs(tenon, generator, 5, seed=40)
    assert len(set(batch)) == 5
    assert programs(tenon, generator, 1, seed=43) == [batch[3]]


def test_source_uses_the_whole_language_and_two_system_calls(tenon):
    text = "".join(programs(tenon, "source", 300))
    assert set(FORMS) - set(re.findall(r"\(([^\s()]+)", text)) == set()
    assert set(re.findall(r"\(syscall (\d+ \d+)", text)) == {"1 1", "9 0"}
    assert set(re.findall(r"\(syscall 9 .*?\)", text)) == {"(syscall 9 0 4096 3 34 -1 0)"}


def test_ir_uses_every_opcode_that_has_one_meaning(tenon):
    text = "".join(programs(tenon, "ir", 200))
    assert set(OPCODES) - set(re.findall(r"^ +\d+  (\w+)", text, flags=re.M)) == set()
    assert set(re.findall(r"syscall %\d+, (\d+)", text)) == {"1"}


def successors(function):
    tables = dict(re.findall(r"table (J\d+) = (.*)", function))
    edges = {}
    for offset, opcode, operands in re.findall(r"^ +(\d+)  (\w+)(.*)", function, flags=re.M):
        operands = re.sub(r"J\d+", lambda table: tables[table[0]], operands)
        edges[int(offset)] = {int(target) for target in re.findall(r"\bL(\d+)", operands)}
        if opcode not in ("jump", "jump_table", "return", "return_void", "trap"):
            edges[int(offset)].add(int(offset) + 1)
    return edges


def reachable(edges, without=None):
    seen, work = {without}, [0]
    while work:
        node = work.pop()
        if node not in seen:
            seen.add(node)
            work += edges[node]
    return seen - {without}


def is_irreducible(edges):
    """Whether a cycle is left once the edges to an instruction's dominators are taken out."""
    live = reachable(edges)
    forward = {node: set(edges[node]) for node in live}
    for node in live:
        for target in edges[node]:
            if target <= node and node not in reachable(edges, without=target):
                forward[node].remove(target)
    while sinks := {node for node in forward if not forward[node] & forward.keys()}:
        forward = {node: targets for node, targets in forward.items() if node not in sinks}
    return bool(forward)


def test_ir_has_irreducible_loops(tenon):
    assert not is_irreducible({0: {1}, 1: {2}, 2: {1, 3}, 3: set()})
    assert is_irreducible({0: {1, 2}, 1: {2}, 2: {1, 3}, 3: set()})
    functions = re.split(r"^function ", "".join(programs(tenon, "ir", 10)), flags=re.M)[1:]
    assert any(is_irreducible(successors(function)) for function in functions)


def test_fuzz_says_when_it_cannot_save(tenon, tmp_path):
    done = tenon("fuzz", "--count", 1, "--save", tmp_path / "no" / "folder")
    assert done.returncode == 1
    assert b"cannot create the folder" in done.stderr


@pytest.mark.parametrize("text, reason", [
    ("(+ 1 2)", b"the engines agree"),
    ("(+ 1 nothing)", b"the program is rejected"),
    ("(peek (ptr int))", b"invalid memory access"),
    ('(var x 1) (var p (ref x)) (syscall 1 1 (ref p) 8)', b"depend on an address"),
])
def test_reduce_refuses_a_program_that_shows_no_fault(tenon, tmp_path, text, reason):
    (tmp_path / "input.tn").write_text(text)
    done = tenon("reduce", tmp_path / "input.tn", "-o", tmp_path / "output.tn")
    assert done.returncode == 1
    assert b"nothing to reduce" in done.stderr and reason in done.stderr
    assert not (tmp_path / "output.tn").exists()


def test_reduce_never_runs_what_the_sandbox_stops(tenon, tmp_path):
    (tmp_path / "input.tn").write_text('(syscall 83 "made" 448)')  # mkdir
    done = tenon("reduce", "input.tn", cwd=tmp_path)
    assert done.returncode == 1
    assert b"sandbox" in done.stderr
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("name, text, output, advice", [
    ("input.lva", "fin", "small.lva", b"end in .tir"),
    ("input.tn", "7", "small.tir", b"end in .tn"),
    ("input.lva", "fin", "small.tir", b"input.lva: error: nothing to reduce"),
])
def test_reduce_checks_the_name_of_its_output_first(tenon, tmp_path, name, text, output, advice):
    (tmp_path / name).write_text(text)
    done = tenon("reduce", name, "-o", output, cwd=tmp_path)
    assert done.returncode == 1 and advice in done.stderr


def test_reduce_does_not_overwrite_its_input(tenon, tmp_path):
    (tmp_path / "input.tn").write_text("7")
    done = tenon("reduce", tmp_path / "input.tn", "-o", tmp_path / "input.tn")
    assert done.returncode == 2
    assert b"would overwrite" in done.stderr
    assert (tmp_path / "input.tn").read_text() == "7"
