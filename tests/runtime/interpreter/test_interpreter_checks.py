"""What the interpreter reports about memory, and its options. Native code need not notice any of these faults."""
import re
import resource
import signal
import subprocess

import pytest

PAGE = "(cast (ptr byte) (syscall 9 0 4096 3 0x22 -1 0))"
HEAP = "(import std.memory) "


@pytest.fixture
def interpret(tenon, tmp_path):
    def run(source, *flags, name="p.tn", stdin=b""):
        (tmp_path / name).write_text(source)
        return tenon("interp", name, *flags, cwd=tmp_path, stdin=stdin)
    return run


# The faulty form starts the last line of each program.
INVALID_ACCESSES = {
    "null": ("(peek (ptr int))", ["reading 8 bytes at 0x0: a null pointer"]),
    "wild": ("(poke (cast (ptr byte) 0x12345678) 1u8)", ["writing 1 byte at 0x12345678: memory that is not mapped"]),
    "top of the address space": ("(peek (cast (ptr int) -4))", ["reading 8 bytes at 0xfffffffffffffffc"]),
    "end of a literal": ('(var s "abc") (peek (+ s 3))\n(peek (+ s 4))', ['past the end of the string literal "abc"']),
    "write to a literal": ('(poke "abc" 1u8)', ["read-only"]),
    "end of a variable": ("(var x 1) (var y 2) (ref y)\n(peek (+ (ref x) 1))", ["past the end of the variable `x`"]),
    "start of a variable": ("(var x 1)\n(peek (- (ref x) 1))", ["8 bytes before the start of the variable `x`"]),
    "far past a variable": ("(var x 1) (var y 2) (ref y)\n(peek (+ (ref x) 6))",
                            ["40 bytes past the end of the variable `x`"]),
    "far before a variable": ("(var x 1) (var y 2) (ref x)\n(peek (- (ref y) 6))",
                              ["48 bytes before the start of the variable `y`"]),
    "far past a literal": (f'(var s "abc") (var t "{"x" * 600}")\n(peek (+ s 304))',
                           ['300 bytes past the end of the string literal "abc"']),
    "far past a heap block": (HEAP + "(var p (allocate 16)) (allocate 999)\n(peek (+ p 316))",
                              ["300 bytes past the end of a heap block (16 bytes)"]),
    "far before a heap block": (HEAP + "(allocate 999) (var p (allocate 16))\n(peek (- p 300))",
                                ["300 bytes before the start of a heap block (16 bytes)"]),
    "copy of a struct": (HEAP + "(struct S (a array 12 int)) (var p (cast (ptr S) (allocate 95))) (var s (zero S))\n"
                         "(poke p s)", ["past the end of a heap block (95 bytes)"]),
    "wide read of a byte": ("(var b 1u8)\n(peek (cast (ptr int) (ref b)))", ["the variable `b` (1 byte)"]),
    "end of a global": ("(var g 1) (def (f int) () g) (f)\n(poke (+ (ref g) 1) 0)", ["the variable `g`"]),
    "end of a large global": ("(var g (array 100000 byte)) (def (f byte) () (at g 0)) (f)\n"
                              "(peek (+ (ref (at g 99999)) 1))", ["past the end of the variable `g` (100000 bytes)"]),
    "end of a mapping": (f"(var a {PAGE}) (var p {PAGE})\n(peek (cast (ptr int) (+ p 4090)))", ["end of a mapping"]),
    "unmapped again": (f"(var p {PAGE}) (def (get byte) () (peek p)) (get)\n(syscall 11 p 4096)\n(peek p)",
                       ["no longer mapped", "p.tn:2:1"]),
    "made read-only": (f"(var p {PAGE}) (syscall 10 p 4096 1) (peek p)\n(poke p 1u8)", ["mapped read-only"]),
    "shrunk by mremap": ("(var p (cast (ptr byte) (syscall 9 0 8192 3 0x22 -1 0))) (syscall 25 p 8192 4096 0)\n"
                         "(peek (+ p 4096))", ["no longer mapped"]),
    "above a lowered break": ("(var p (syscall 12 0)) (syscall 12 (+ p 8192)) (syscall 12 p)\n"
                              "(peek (cast (ptr int) p))", ["no longer mapped"]),
    "beyond a mapped file": ('(var fd (syscall 319 "m" 0)) (syscall 77 fd 8192)\n'
                             "(var p (cast (ptr byte) (syscall 9 0 8192 3 1 fd 0))) (poke (+ p 5000) 1u8)\n"
                             "(syscall 77 fd 10) (peek p)\n(peek (+ p 5000))", ["beyond the end of its file"]),
    "file shortened by a child": (
        '(var fd (syscall 319 "m" 0)) (syscall 77 fd 4096) (var done (syscall 284 0)) (var n 1)\n'
        "(var p (cast (ptr byte) (syscall 9 0 4096 3 1 fd 0))) (peek p)\n"
        "(if (eq (syscall 57) 0) (do (syscall 77 fd 0) (syscall 1 done (ref n) 8) (syscall 60 0)))\n"
        "(syscall 0 done (ref n) 8)\n(peek p)", ["beyond the end of its file"]),
    "heap overrun": (HEAP + "(var p (allocate 10))\n(poke (+ p 10) 1u8)",
                     ["past the end of a heap block (10 bytes)", "allocated in main at p.tn:1:28"]),
    "large heap overrun": (HEAP + "(var p (allocate 100001))\n(peek (+ p 100001))", ["past the end of a heap block"]),
    "use after free": (HEAP + "(var p (allocate 10))\n(free p) (for (i 0 100) (allocate 10))\n(peek p)",
                       ["use after free", "allocated in main at p.tn:1:28", "freed in main at p.tn:2:1"]),
    "large use after free": (HEAP + "(var p (allocate 1000000)) (peek p) (free p)\n(peek p)", ["use after free"]),
    "write of too much": ('(syscall 1 1 "abc" 10)', ["`write` would read 10 bytes", "the string literal"]),
    "read into a literal": ('(syscall 0 0 "abc" 2)', ["`read` would write 2 bytes", "read-only"]),
    "path with no end": ("(var b 65u8)\n(syscall 2 (ref b) 0 0)", ["`open` would read", "the variable `b`"]),
    "small stat buffer": ("(var x 0)\n(syscall 5 0 (ref x))", ["`fstat` would write 144 bytes"]),
    "buffer in a vector": ('(struct V (p ptr byte) (n int)) (var v (V "ab" 9))\n(syscall 20 1 (ref v) 1)',
                           ["`writev` would read 9 bytes"]),
    "null that the manual forbids": ("(syscall 228 0 0)", ["`clock_gettime` would write 16 bytes at 0x0"]),
}


@pytest.mark.parametrize("case", INVALID_ACCESSES)
def test_invalid_access_is_reported(interpret, case):
    source, details = INVALID_ACCESSES[case]
    ran = interpret(source)
    report = ran.stderr.decode()
    line = source.count("\n") + 1
    assert (ran.returncode, ran.stdout) == (-signal.SIGSEGV, b"")
    assert report.startswith(f"p.tn:{line}:1: runtime error: invalid memory access\n")
    for detail in details:
        assert detail in report


def test_a_remembered_region_does_not_outlive_its_mapping(interpret):
    ran = interpret(f"(var p {PAGE}) (for (i 0 9) (if (eq i 5) (syscall 11 p 4096)) (poke p 1u8))")
    assert b"no longer mapped" in ran.stderr


def test_a_mapping_that_a_failed_mmap_destroyed_is_not_touched(interpret):
    """A socket cannot be mapped, which some kernels find out only after removing what was there."""
    ran = interpret(f"(var p {PAGE}) (assert (lt (syscall 9 p 4096 1 0x11 (syscall 41 1 1 0) 0) 0)) (peek p) 0")
    assert ran.returncode == 0 or b"no longer mapped" in ran.stderr


def test_dead_variable_stays_dead_while_other_calls_use_the_stack(interpret):
    ran = interpret("(def (leak ptr int) () (var gone 1) (ref gone))\n"
                    "(def (use int) ((p ptr int)) (var mine 2) (+ (peek (ref mine)) (peek p)))\n"
                    "(def (outer int) () (use (leak)))\n(outer)")
    lines = ran.stderr.decode().splitlines()
    assert "the variable `gone` (8 bytes) of `leak`, which has returned" in lines[1]
    assert lines[2:] == ["    in use at p.tn:2:64", "    in outer at p.tn:3:21", "    in main at p.tn:4:1"]


def test_dead_variable_stays_dead_in_the_next_call_of_its_function(interpret):
    ran = interpret("(def (f ptr int) ((old ptr int)) (var x 1) (if old (peek old)) (ref x)) (f (f (ptr int))) 0")
    assert b"which has returned" in ran.stderr


@pytest.mark.parametrize("source, details", [
    ("(var p (allocate 8))\n(free p)\n(free p)", ["double free", "p.tn:1:28", "freed in main at p.tn:2:1"]),
    ("(var p (allocate 32)) (free (+ p 16))", ["not a block", "inside a heap block (32 bytes)"]),
    ('(free "text")', ["not a block", "string literal"]),
])
def test_bad_free_is_reported(interpret, source, details):
    ran = interpret(HEAP + source)
    assert ran.returncode == -signal.SIGSEGV
    for detail in details:
        assert detail in ran.stderr.decode()


def test_freed_memory_is_reused_and_zeroed(interpret):
    ran = interpret(HEAP + "(var first (allocate 1000)) (poke first 9u8) (free first)\n"
                    "(for (i 0 100000) (var p (allocate 1000)) (if (eq p first) (return (cast (int) (peek p))))"
                    " (free p)) 1")
    assert ran.returncode == 0


def test_impossible_allocation_gives_null(interpret):
    assert interpret(HEAP + "(if (try-allocate (shl 1 60)) 1 7)").returncode == 7


def test_buffered_output_comes_out_before_a_trap(interpret):
    ran = interpret('(import std.io) (def (f int) ((n int)) (+ 1 (f n))) (print "kept") (f 0)')
    assert (ran.returncode, ran.stdout) == (-signal.SIGSEGV, b"kept")
    assert re.search(rb"runtime error: stack overflow\n(.*\n){12}    \.\.\. \d+ more calls\n", ran.stderr)


DEEP = ("(def (f int) ((n int)) (var x n) (if n (+ (f (- n 1)) (- (peek (ref x)) x) 1) 0))"
        " (if (eq (f 1000000) 1000000) 7 1)")


@pytest.mark.no_sanitizer
def test_a_million_calls_fit_in_two_gigabytes_of_address_space(tenon, tmp_path):
    (tmp_path / "p.tn").write_text(DEEP)
    ran = subprocess.run([tenon.path, "interp", tmp_path / "p.tn"], timeout=60,
                         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)))
    assert ran.returncode == 7


def test_endless_recursion_with_large_frames_is_a_stack_overflow(interpret):
    ran = interpret("function @main() -> i64 {\n object big size 50000000\n call %0, @main\n return.i64 %0\n}",
                    name="p.tir")
    assert ran.returncode == -signal.SIGSEGV and b"stack overflow" in ran.stderr


def test_extern_says_what_to_do_instead(interpret):
    ran = interpret("(extern (getchar i32) ())\n(getchar) 0")
    assert ran.returncode == 1
    assert re.match(rb"p.tn:2:1: error: .*`getchar`.*tenon build -c", ran.stderr)


# Seven instructions run: five in main and two in double.
COUNTED = """function @double(n: i64) -> i64 {
    add.i64 %0, n, n
    return.i64 %0
}
function @main() -> i64 {
    move.i64 %0, 21
    call %0, @double
    element %1, "abc", %0, 0
    load.u8 %1, %1, 0
    return.i64 %0
}
"""


def test_trace_shows_values_read_and_written(interpret):
    ran = interpret(COUNTED, "--trace", name="p.tir")
    lines = [line.split(": ", 1)[1] for line in ran.stderr.decode().splitlines()]
    assert (ran.returncode, ran.stdout, len(lines)) == (42, b"", 7)
    assert lines[:4] == ["main+0: move.i64 21 -> %0=21", "main+1: call double(21)",
                         "double+0: add.i64 n.0=21, n.0=21 -> %0=42", "double+1: return.i64 %0=42"]
    assert lines[5].endswith("-> %1=97")


def test_trace_ends_with_the_instruction_that_trapped(interpret):
    lines = interpret("(var z 0) (/ 7 z)", "--trace").stderr.decode().splitlines()
    trap = lines.index("p.tn:1:11: runtime error: division by zero")
    assert "div.i64 7, z.0=0" in lines[trap - 1]


def test_statistics(interpret):
    report = interpret(COUNTED, "--stats", name="p.tir").stderr.decode()
    assert report.startswith("instructions executed: 7\ndeepest frame: 2\nstack use: 16 bytes\n")
    assert [line.split() for line in report.splitlines()[-2:]] == [["5", "1", "main"], ["2", "1", "double"]]


def test_step_limit_is_exact(interpret):
    assert interpret(COUNTED, "--max-steps", "7", name="p.tir").returncode == 42
    ran = interpret(COUNTED, "--max-steps", "6", name="p.tir")
    assert ran.returncode == 1 and b"limit of 6 steps" in ran.stderr


def test_step_limit_keeps_the_output(interpret):
    ran = interpret('(import std.io) (print "kept") (loop 1 0)', "--max-steps", "10000")
    assert (ran.returncode, ran.stdout) == (1, b"kept")


def test_sandbox_allows_streams_memory_and_the_library(interpret):
    ran = interpret(f"(import std.io) (var p {PAGE}) (println (syscall 0 0 p 9)) (syscall 11 p 4096)", "--sandbox",
                    stdin=b"abc")
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, b"3\n", b"")


@pytest.mark.parametrize("source, name", [
    ('(syscall 2 "made" 0x41 420)', "open"),
    ('(syscall 1 3 "x" 1)', "write"),
    ("(syscall 57)", "fork"),
    ("(syscall 9 0 4096 1 2 0 0)", "mmap"),
    ("(loop 1 (syscall 9 0 0x1000000 3 0x22 -1 0))", "mmap"),
    (f"(syscall 25 {PAGE} 4096 0x40000000 1)", "mremap"),
    ("(syscall 12 (+ (syscall 12 0) 0x40000000))", "brk"),
    ("(syscall 12 0x200040001000) (syscall 12 0x200040001000)", "brk"),
    (HEAP + "(loop 1 (allocate 0x1000000))", "mmap"),
])
def test_sandbox_forbids_the_rest(interpret, tmp_path, source, name):
    ran = interpret(source, "--sandbox")
    assert ran.returncode == 1 and f"the sandbox forbids the system call `{name}`" in ran.stderr.decode()
    assert not (tmp_path / "made").exists()
