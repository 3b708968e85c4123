"""The limits of docs/limits.md: at one, a program works; past it comes a clear error, in 2 GB of address space too."""
import resource

import pytest

MEGABYTE = 1 << 20

pytestmark = pytest.mark.no_sanitizer


@pytest.fixture
def limited(tenon, tmp_path):
    def run(*words, megabytes=2048):
        size = megabytes * MEGABYTE
        return tenon(*words, cwd=tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (size, size)))

    return run


def assert_refused(ran, message):
    assert ran.returncode == 1, ran.stderr[:500]
    assert message in ran.stderr.decode()
    assert len(ran.stderr) < 2000


def test_source_of_256_megabytes(limited, tmp_path):
    path = tmp_path / "main.tn"
    with open(path, "wb") as source:
        source.writelines([b";" * (MEGABYTE - 1) + b"\n"] * 256 + [b"7"])
    ran = limited("run", path)
    path.unlink()
    assert (ran.returncode, ran.stderr) == (7, b"")


def test_source_that_is_too_large(limited, tmp_path):
    with open(tmp_path / "main.tn", "wb") as source:
        source.truncate(512 * MEGABYTE + 1)
    assert_refused(limited("check", "main.tn"), "512 MiB")


def test_endless_input(limited):
    assert_refused(limited("check", "/dev/zero"), "512 MiB")


@pytest.mark.parametrize("engine", ["interp", "run -O0", "run -O2"])
def test_else_if_chain_of_ten_thousand(limited, tmp_path, engine):
    arms = "".join(f"(if (eq key {key}) {key % 100}\n" for key in range(10_000))
    (tmp_path / "main.tn").write_text(f"(var key (+ 9942 (syscall 0 0 (ptr byte) 0)))\n{arms} 0{')' * 10_000}")
    assert limited(*engine.split(), "main.tn").returncode == 42


@pytest.mark.parametrize("engine", ["interp", "run -O0", "run -O2"])
def test_call_with_a_thousand_arguments(limited, tmp_path, engine):
    numbers = range(1000)
    parameters = " ".join(f"(p{n} int)" for n in numbers)
    terms = " ".join(f"(* p{n} {n + 2})" for n in numbers)
    arguments = " ".join(f"(+ zero {n})" for n in numbers)
    (tmp_path / "main.tn").write_text(f"(def (weigh int) ({parameters}) (+ {terms}))\n"
                                      f"(var zero (syscall 0 0 (ptr byte) 0))\n(% (weigh {arguments}) 251)")
    assert limited(*engine.split(), "main.tn").returncode == sum(n * (n + 2) for n in numbers) % 251


@pytest.mark.parametrize("levels", [250_000, 250_001])
def test_nesting(limited, tmp_path, levels):
    (tmp_path / "main.tn").write_text("(- " * levels + "7" + ")" * levels)
    ran = limited("run", "-O0", "main.tn")
    if levels == 250_000:
        assert (ran.returncode, ran.stderr) == (7, b"")
    else:
        assert_refused(ran, "nested more than 250000 levels")


def test_import_depth(limited, tmp_path):
    for depth in range(1001):
        (tmp_path / f"{depth}.tn").write_text(f'(import "{depth + 1}.tn")')
    (tmp_path / "1001.tn").write_text("")
    assert limited("check", "1.tn").returncode == 0
    assert_refused(limited("check", "0.tn"), "imports are nested more than 1000 deep")


@pytest.mark.parametrize("program, message", [
    (f"(def (f int) () (var a (array {256 * MEGABYTE + 1} byte)) (len a)) (f)", "256 MiB"),
    (f"(var a (array {600 * MEGABYTE} byte)) (var b (array {600 * MEGABYTE} byte))"
     "(def (f byte) () (+ (at a 0) (at b 0))) (f)", "1024 MiB"),
    (f"(sizeof array {1024 * MEGABYTE + 1} byte)", "1024 MiB"),
    ("(sizeof " + "array 1 " * 257 + "byte)", "256"),
], ids=["frame", "globals", "type size", "type depth"])
def test_sizes(limited, tmp_path, program, message):
    (tmp_path / "main.tn").write_text(program)
    assert_refused(limited("build", "main.tn"), message)


def test_out_of_memory(limited, tmp_path):
    (tmp_path / "main.tn").write_text("(var a 0)\n" + "(set a (+ a 1))\n" * 1_000_000)
    assert_refused(limited("build", "main.tn", megabytes=64), "out of memory")
    assert [path.name for path in tmp_path.iterdir()] == ["main.tn"]
