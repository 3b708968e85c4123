"""The ELF files themselves, the start-up code, the memory routines and native traps."""
import os
import random
import re
import resource
import signal
import struct
import subprocess

import pytest

from native_tools import PROGRAMS, both_levels, build, build_text, quiet, run

HELLO = '(syscall 1 1 "hello\\n" 6)\n0\n'
ENDLESS = "(def (down int) ((n int)) (do (var below (call down (+ n 1))) (syscall 39) below))\n(call down 0)\n"
DEEP = """(def (down int) ((n int))
  (do (var a (* n 3)) (var b (+ a 1)) (if (eq n 0) (return 0)) (- (+ (call down (- n 1)) b) a)))
(eq (call down 1000000) 1000000)
"""


def tir(body, declarations=""):
    return f"{declarations}\nfunction @main() -> i64 {{\n{body}\nreturn.i64 0\n}}\n"


def address_space_of(megabytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))


@both_levels
def test_stripped_hello_world_is_at_most_1_kb(tmp_path, level):
    program = build_text(tmp_path, HELLO, level, "-s")
    assert quiet(program) == "hello\n"
    assert program.stat().st_size <= 1024


@both_levels
def test_stripped_println_is_at_most_8_kb(tmp_path, level):
    program = build_text(tmp_path, '(import std.io)\n(println "hello")\n', level, "-s")
    assert quiet(program) == "hello\n"
    assert program.stat().st_size <= 8192


def test_only_what_is_reachable_is_kept(tmp_path):
    declarations = """global @spare size 8 {\nbytes "spare!!!"\n}
    global @table size 8 {\npointer 0 = @listed\n}
    function @unused() -> ptr {\nload.ptr %0, @spare, 0\nreturn.ptr "unused text"\n}
    function @listed() {\nreturn_void\n}"""
    program = build_text(tmp_path, tir("load.ptr %0, @table, 0", declarations), "-O0", name="program.tir")
    assert set(quiet("nm", "-j", program).split()) == {"_start", "main", "table", "listed"}
    assert b"unused text" not in program.read_bytes() and b"spare!!!" not in program.read_bytes()


@both_levels
@pytest.mark.parametrize("flags", [[], ["-s"], ["-g"], ["-g", "-s"], ["-c"], ["-c", "-s"], ["-c", "-g"]], ids=str)
def test_binutils_read_the_file_without_a_warning(tmp_path, level, flags):
    program = build(PROGRAMS / "debugged.tn", tmp_path / "program", level, *flags)
    assert "Warning" not in quiet("readelf", "-a", "--debug-dump", program)
    code = quiet("objdump", "-d", program)
    assert "ret" in code and "(bad)" not in code


def test_no_memory_is_both_writable_and_executable(tmp_path):
    headers = quiet("readelf", "-lW", build(PROGRAMS / "debugged.tn", tmp_path / "program", "-g", "-O0"))
    segments = re.findall(r"^ +(\w+) +0x\w+ (0x\w+) 0x\w+ 0x\w+ 0x\w+ (...)", headers, re.MULTILINE)
    assert [(kind, flags) for kind, _, flags in segments] == [
        ("LOAD", "R E"), ("LOAD", "R  "), ("LOAD", "RW "), ("LOAD", "R E"), ("GNU_STACK", "RW ")]
    assert int(segments[0][1], 16) == 0x400000


@both_levels
def test_the_bytes_do_not_depend_on_the_number_of_cores(tenon, tmp_path, level):
    functions = [f"(def (f{n} int) ((x int)) (if (lt x {n}) (/ (call f{n + 1} x) (+ x {n})) (* x (call f{n + 1} {n}))))"
                 for n in range(1200)]
    program = build_text(tmp_path, "\n".join(functions) + "(def (f1200 int) ((x int)) x) (call f0 (syscall 39))", level)
    quiet("taskset", "-c", min(os.sched_getaffinity(0)), tenon.path, "build", "program.tn", level,
          "-o", "alone", cwd=tmp_path)
    assert (tmp_path / "alone").read_bytes() == program.read_bytes()


def test_copy_and_fill_agree_with_python_at_every_size_and_overlap(tmp_path):
    memory = random.Random(1).randbytes(8192)
    sizes = [*range(70), 95, 96, 97, 1023, 1024, 1025, 2500]
    shifts = [-2600, -65, -64, -63, -32, -17, -1, 0, 1, 15, 32, 33, 2600]
    commands, expected = [], []
    for size in sizes:
        for fills, source in [(1, 0xa5), *((0, 2701 + shift) for shift in shifts)]:
            commands.append(struct.pack("4q", fills, 2701, source, size) + memory)
            written = bytes([source]) * size if fills else memory[source:source + size]
            expected.append(memory[:2701] + written + memory[2701 + size:])
    (tmp_path / "input").write_bytes(b"".join(commands))
    with open(tmp_path / "input", "rb") as stdin:
        output = run(build(PROGRAMS / "memory_routines.tir", tmp_path / "program", "-O0"), stdin=stdin).stdout
    wrong = [struct.unpack("4q", command[:32]) for index, command in enumerate(commands)
             if output[index * 8192:][:8192] != expected[index]]
    assert wrong == []


@both_levels
def test_recursion_goes_a_million_deep(tmp_path, level):
    assert run(build_text(tmp_path, DEEP, level)).returncode == 1


@both_levels
def test_endless_recursion_is_reported_under_a_memory_limit(tmp_path, level):
    result = run(build_text(tmp_path, ENDLESS, level), preexec_fn=address_space_of(64))
    assert (result.returncode, result.stderr) == (-signal.SIGSEGV, b"runtime error: stack overflow\n")


@both_levels
def test_a_large_frame_cannot_step_over_the_guard(tmp_path, level):
    huge = """function @huge() {\nobject block size 100000000\nobject_address %1, block\nstore.i64 %1, 0, 1
    move.i64 %0, 1\nmove.i64 %2, 1\nsyscall %0, 1, 3\nreturn_void\n}"""
    program = build_text(tmp_path, tir("call %0, @huge", huge), level, name="program.tir")
    assert quiet(program) == "\1"
    result = run(program, preexec_fn=address_space_of(64))
    assert (result.returncode, result.stderr) == (-signal.SIGSEGV, b"runtime error: stack overflow\n")


# Each runs with 0 in `none`, from a read of no bytes so that the optimiser cannot know it.
UNKNOWN_ZERO = "var none: i64\nmove.i64 %0, 0\nmove.i64 %1, 0\nmove.i64 %2, 0\nsyscall %0, 0, 3\nmove.i64 none, %0\n"
INVALID = ("invalid memory access", signal.SIGSEGV)
FAULTS = {
    "copy": ('add.i64 %1, none, 99\nconvert.ptr.i64 %0, none\ncopy_memory %0, @block, %1 at 90:7', *INVALID),
    "long fill": ('add.i64 %1, none, 5000\nfill_memory "constant", 1, %1 at 90:7', *INVALID),
    "null function": ("convert.ptr.i64 %1, none\ncall_indirect %0, %1, () at 90:7", *INVALID),
    "data as a function": ("element %1, @block, none, 1\ncall_indirect %0, %1, () at 90:7", *INVALID),
    "malformed function": ("add.i64 %1, none, 0x4141414141414141\nconvert.ptr.i64 %1, %1\n"
                           "call_indirect %0, %1, () at 90:7", *INVALID),
    "malformed address": ("add.i64 %1, none, 0x4141414141414141\nconvert.ptr.i64 %1, %1\n"
                          "store.u8 %1, 0, 1 at 90:7", *INVALID),
    "read-only global": ("store.i64 @fixed, 0, none at 90:7", *INVALID),
    "narrow overflow": ("sub.i64 %0, none, 1\nconvert.i8.i64 %0, %0\nrem.i8 %0, -128, %0 at 90:7",
                        "division overflow", signal.SIGFPE),
    "narrow zero": ("convert.u16.i64 %0, none\ndiv.u16 %0, 7, %0 at 90:7", "division by zero", signal.SIGFPE),
    "bounds": ("check_bounds -1, none at 90:7", "index out of bounds", signal.SIGABRT),
    "breakpoint": ("breakpoint at 90:7", "breakpoint", signal.SIGTRAP),
}
FLUSH = """file 0 = "program.tir"\nglobal @block size 100\nglobal @fixed size 8 read_only\nflush_hook @flush
function @flush() {{
move.i64 %0, 2\nmove.ptr %1, "flushed\\n"\nmove.i64 %2, 8\nsyscall %0, 1, 3\n{}\nreturn_void\n}}"""


@both_levels
@pytest.mark.parametrize("fault", FAULTS)
def test_a_trap_flushes_and_then_gives_its_position(tmp_path, level, fault):
    body, message, number = FAULTS[fault]
    result = run(build_text(tmp_path, tir(UNKNOWN_ZERO + body, FLUSH.format("")), level, name="program.tir"))
    assert (result.returncode, result.stderr.decode()) == (
        -number, f"flushed\nprogram.tir:90:7: runtime error: {message}\n")


def test_a_trap_in_the_flush_hook_leaves_the_first_trap_to_be_reported(tmp_path):
    text = tir("check_bounds 1, 1 at 90:7", FLUSH.format("store.u8 0, 0, 0"))
    result = run(build_text(tmp_path, text, "-O0", name="program.tir"))
    assert (result.returncode, result.stderr) == (
        -signal.SIGABRT, b"flushed\nprogram.tir:90:7: runtime error: index out of bounds\n")


def test_a_trap_ends_the_process_even_if_its_signal_was_blocked_and_ignored(tmp_path):
    def shun_the_signal():
        signal.signal(signal.SIGABRT, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGABRT])

    assert run(build_text(tmp_path, "(assert 0)"), preexec_fn=shun_the_signal).returncode == -signal.SIGABRT


def test_a_signal_from_another_process_is_not_called_a_trap(tmp_path):
    program = build_text(tmp_path, '(var key 0) (syscall 1 1 "." 1) (syscall 0 0 (ref key) 1) (/ 1 key)')
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.send_signal(signal.SIGFPE)
        assert (process.wait(60), process.stderr.read()) == (-signal.SIGFPE, b"")


def test_running_off_a_mapping_into_the_guard_is_no_stack_overflow(tmp_path):
    # The kernel puts a new mapping just below the stack's guard.
    program = build_text(tmp_path, """(def (spoil void) ((p ptr byte)) (loop 1 (do (poke p 1u8) (set p (+ p 4096)))))
    (call spoil (cast (ptr byte) (syscall 9 0 4194304 3 34 -1 0)))""", "-O0")
    assert run(program).stderr == b"program.tn:1:46: runtime error: invalid memory access\n"


@both_levels
def test_start_up_prepares_everything_in_a_program_that_also_has_explicit_traps(tmp_path, level):
    body = "arguments %0\nload.i64 %0, %0, 0\ncheck_bounds %0, 3\nstore.i64 0, 0, %0 at 90:7"
    program = build_text(tmp_path, tir(body, FLUSH.format("")), level, name="program.tir")
    assert run(program, "one").stderr == b"flushed\nprogram.tir:90:7: runtime error: invalid memory access\n"
    assert run(program, "one", "two").returncode == -signal.SIGABRT


@both_levels
def test_arguments_that_a_system_call_leaves_out_are_zero(tmp_path, level):
    program = build_text(tmp_path, '(syscall 1 1 "once" 4)\n(syscall 1 1 "again")', level)
    assert quiet(program) == "once"
