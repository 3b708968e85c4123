"""System calls in the interpreter. The kernel is the oracle: native code runs each program too, and must pass it."""
import socket

import pytest

PRELUDE = """
(def (map ptr byte) ((size int)) (cast (ptr byte) (syscall 9 0 size 3 0x22 -1 0)))
(def (expect void) ((actual int) (expected int)) (assert (eq actual expected)))
(def (fd int) ((pair ptr array 2 i32) (index int)) (cast (int) (at (peek pair) index)))
(struct Vector (bytes ptr byte) (size int))
(var buffer (array 512 byte))
(var b (ref (at buffer 0)))
(var pair (array 2 i32))
"""

PROGRAMS = {
    "files": """
        (var f (syscall 2 "data" 0x242 420)) (expect f 3)
        (expect (syscall 1 f "hello" 5) 5) (expect (syscall 17 f b 9 1) 4) (assert (eq (peek b) 'e'))
        (expect (syscall 5 f b) 0) (expect (peek (cast (ptr int) (+ b 48))) 5)
        (expect (syscall 72 f 1) 0) (expect (syscall 16 f 0x5401 b) -25) (expect (syscall 3 f) 0)
        (expect (syscall 82 "data" "moved") 0) (expect (syscall 87 "moved") 0) (expect (syscall 2 "moved" 0 0) -2)""",
    "pipes and poll": """
        (expect (syscall 22 (ref pair)) 0)
        (var parts (array 2 Vector)) (set (at parts 0) (Vector "ab" 2)) (set (at parts 1) (Vector (ptr byte) 0))
        (expect (syscall 20 (fd (ref pair) 1) (ref parts) 2) 2)
        (var entry (bor (fd (ref pair) 0) (shl 1 32))) (expect (syscall 7 (ref entry) 1 1000) 1)
        (var bits (shl 1 (fd (ref pair) 0))) (expect (syscall 23 8 (ref bits) 0 0 0) 1)
        (expect (syscall 0 (fd (ref pair) 0) b 512) 2)""",
    "socket pair": """
        (struct Message (name int) (name-size int) (parts ptr Vector) (count int) (control int) (size int) (flags int))
        (expect (syscall 53 1 2 0 (ref pair)) 0)
        (expect (syscall 44 (fd (ref pair) 0) "ping" 4 0 0 0) 4)
        (var part (Vector b 512)) (var message (Message 0 0 (ref part) 1 0 0 0))
        (expect (syscall 47 (fd (ref pair) 1) (ref message) 0) 4) (assert (eq (peek b) 'p'))""",
    "nulls that the manual allows": """
        (assert (gt (syscall 201 0) 0)) (expect (syscall 96 b 0) 0) (expect (syscall 229 0 0) 0)
        (var nap (array 2 int)) (expect (syscall 35 (ref nap) 0) 0)
        (expect (syscall 1 1 0 0) 0) (expect (syscall 61 -1 0 0 0) -10) (expect (syscall 14 0 0 0 8) 0)""",
    "fork and wait": """
        (var shared (cast (ptr int) (syscall 9 0 8 3 0x21 -1 0)))
        (var child (syscall 57))
        (if (eq child 0) (do (poke shared 5) (syscall 60 9)))
        (var status 0i32) (expect (syscall 61 child (ref status) 0 0) child)
        (expect (cast (int) status) 0x900) (expect (peek shared) 5)""",
    "execve": """
        (var arguments (array 4 ptr byte))
        (set (at arguments 0) "sh") (set (at arguments 1) "-c") (set (at arguments 2) "exit 42")
        (expect (syscall 59 "missing" (ref arguments) 0) -2)
        (syscall 59 "/bin/sh" (ref arguments) 0) (assert 0)""",
    "ignoring a signal": """
        (var action (array 4 int)) (set (at action 0) 1) (expect (syscall 13 13 (ref action) 0 8) 0)
        (syscall 22 (ref pair)) (syscall 3 (fd (ref pair) 0)) (expect (syscall 1 (fd (ref pair) 1) "x" 1) -32)""",
    "mremap": """
        (var p (map 4096)) (poke (+ p 4095) 7u8)
        (var q (cast (ptr byte) (syscall 25 p 4096 0x100000 1)))
        (assert (eq (peek (+ q 4095)) 7u8)) (poke (+ q 0xfffff) 1u8)
        (var r (map 8192)) (expect (syscall 25 q 4096 4096 3 r) (cast (int) r)) (assert (eq (peek (+ r 4095)) 7u8))
        (expect (syscall 25 q 4096 8192 1) -14)""",
    "parts of a mapping": """
        (var p (map 16384))
        (expect (syscall 10 (+ p 4096) 1 1) 0) (poke p 1u8) (peek (cast (ptr int) (+ p 4092)))
        (expect (syscall 10 (+ p 4096) 1 3) 0) (poke (cast (ptr int) (+ p 4092)) -1)
        (expect (syscall 11 (+ p 8192) 4096) 0) (poke (+ p 12288) 1u8)
        (expect (syscall 10 (+ p 8192) 4096 1) -12) (expect (syscall 11 (+ p 8192) 4096) 0)
        (expect (syscall 9 (+ p 4096) 8192 3 0x32 -1 0) (cast (int) (+ p 4096)))
        (assert (eq (peek (+ p 4096)) 0u8)) (poke (+ p 8192) 1u8)
        (expect (syscall 28 p 4096 4) 0) (assert (eq (peek p) 0u8))""",
    "errors of the memory calls": """
        (var p (map 4096))
        (expect (syscall 9 0 0 3 0x22 -1 0) -22) (expect (syscall 9 0 -1 3 0x22 -1 0) -12)
        (expect (syscall 9 0 4096 1 2 99 0) -9) (expect (syscall 9 p 4096 3 0x100022 -1 0) -17)
        (expect (syscall 11 (+ p 1) 4096) -22) (expect (syscall 11 p 0) -22) (expect (syscall 10 (+ p 1) 1 1) -22)""",
    "brk": """
        (var start (syscall 12 0)) (expect (syscall 12 (+ start 10000)) (+ start 10000))
        (poke (cast (ptr byte) (+ start 9999)) 1u8) (expect (syscall 12 (+ start 20000)) (+ start 20000))
        (assert (eq (peek (cast (ptr byte) (+ start 9999))) 1u8)) (expect (syscall 12 1) (+ start 20000))""",
    "locking and advising memory that is not a mapping": """
        (import std.memory) (expect (syscall 149 b 8) 0) (expect (syscall 150 b 8) 0)
        (var page (band (+ (cast (int) (allocate 200000)) 4095) -4096)) (poke (cast (ptr int) page) 1)
        (expect (syscall 28 page 8192 4) 0) (expect (peek (cast (ptr int) page)) 0)""",
    "a process's own settings": """
        (expect (syscall 157 15 "named") 0) (expect (syscall 157 16 b) 0) (assert (eq (peek b) 'n'))
        (expect (syscall 117 -1 -1 -1) 0) (expect (syscall 143 0 b) 0)
        (var limit (array 2 int)) (expect (syscall 160 4 (ref limit)) 0)""",
    "futex": """
        (var word 1i32) (var nap (array 2 int)) (expect (syscall 202 (ref word) 0 2 0) -11)
        (expect (syscall 202 (ref word) 128 1 (ref nap)) -110) (expect (syscall 202 (ref word) 1 1 77) 0)""",
    "watching a folder": """
        (var watcher (syscall 294 0)) (expect (syscall 254 watcher "." 0x100) 1)
        (expect (syscall 83 "new" 448) 0) (expect (syscall 0 watcher b 512) 32) (expect (syscall 84 "new") 0)
        (expect (syscall 191 "missing" "user.x" 0 0) -2)""",
    "a sender's address": """
        (expect (syscall 53 1 2 0 (ref pair)) 0) (var family 1u16) (var on 1i32)
        (expect (syscall 49 (fd (ref pair) 0) (ref family) 2) 0)
        (expect (syscall 54 (fd (ref pair) 0) 1 2 (ref on) 4) 0)
        (expect (syscall 1 (fd (ref pair) 0) "ab" 2) 2) (var room 64i32)
        (expect (syscall 45 (fd (ref pair) 1) b 9 0 (+ b 16) (ref room)) 2) (expect (cast (int) room) 8)""",
    "a mapped file that grows": """
        (var f (syscall 319 "m" 0)) (var p (cast (ptr byte) (syscall 9 0 8192 3 1 f 0)))
        (syscall 77 f 8192) (poke (+ p 5000) 'x') (expect (syscall 17 f b 1 5000) 1) (assert (eq (peek b) 'x'))""",
}


def run_source(tenon, folder, engine, source):
    (folder / "p.tn").write_text(PRELUDE + source + " 42")
    return tenon(*engine, "p.tn", cwd=folder)


@pytest.mark.parametrize("name", PROGRAMS)
def test_behaves_as_the_kernel_does(tenon, tmp_path, name):
    for engine in (["run", "-O0"], ["interp"]):
        ran = run_source(tenon, tmp_path, engine, PROGRAMS[name])
        assert (engine, ran.returncode, ran.stderr) == (engine, 42, b"")


def test_received_data_cannot_enlarge_the_room_for_an_address(tenon, tmp_path):
    ran = run_source(tenon, tmp_path, ["interp"], """
        (syscall 53 1 2 0 (ref pair)) (var family 1u16) (syscall 49 (fd (ref pair) 0) (ref family) 2)
        (var room 64i32) (syscall 1 (fd (ref pair) 0) (ref room) 4) (set room 2i32)
        (expect (syscall 45 (fd (ref pair) 1) (ref room) 4 0 b (ref room)) 4)
        (expect (peek (cast (ptr int) b)) 1)""")
    assert ran.returncode == 42, ran.stderr


def test_talks_to_a_loopback_listener(tenon, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = socket.htons(listener.getsockname()[1])
        ran = run_source(tenon, tmp_path, ["interp"], f"""
            (struct Address (family u16) (port u16) (host u32) (padding int))
            (var address (Address 2 {port} {socket.htonl(0x7f000001)} 0))
            (var s (syscall 41 2 1 0)) (expect (syscall 42 s (ref address) 16) 0)
            (var size 16i32) (expect (syscall 52 s b (ref size)) 0) (expect (syscall 1 s "hi" 2) 2)""")
        assert ran.returncode == 42, ran.stderr
        with listener.accept()[0] as connection:
            assert connection.recv(9) == b"hi"


@pytest.mark.parametrize("source, name", [
    ("(syscall 56 0x10f00 (+ (map 8192) 8192) 0 0 0)", "clone"),
    ("(syscall 435 b 64)", "clone3"),
    ("(var action (array 4 int)) (set (at action 0) 4096) (syscall 13 2 (ref action) 0 8)", "rt_sigaction"),
    ("(syscall 158 0x1003 b)", "arch_prctl"),
    ("(syscall 16 0 0x7777 b)", "ioctl"),
    ("(syscall 157 38000 b)", "prctl"),
    ("(syscall 202 b 5 1 1 b 0)", "futex"),
    ("(var room 1i32) (syscall 55 (syscall 41 1 1 0) 1 26 b (ref room))", "getsockopt"),
    ("(var limit (array 2 int)) (syscall 160 9 (ref limit))", "setrlimit"),
    ("(var limit (array 2 int)) (syscall 302 0 2 (ref limit) 0)", "prlimit64"),
    ("(syscall 9999)", "9999"),
    ('(syscall 2 "/proc/self/mem" 0 0)', "open"),
    ('(syscall 11 (band (cast (int) "text") -4096) 4096)', "munmap"),
    ('(syscall 10 (band (cast (int) "text") -4096) 4096 3)', "mprotect"),
    ("(syscall 9 (band (cast (int) b) -4096) 4096 3 0x32 -1 0)", "mmap"),
])
def test_what_cannot_be_honoured_is_refused_by_name(tenon, tmp_path, source, name):
    ran = run_source(tenon, tmp_path, ["interp"], source)
    assert ran.returncode == 1
    assert f"error: the interpreter refuses the system call `{name}`: " in ran.stderr.decode()
