"""Each sample against an independent tool, on bad input, and through the cross-check."""
import functools
import gzip
import hashlib
import json
import os
import random
import struct
import subprocess
import zlib

import pytest

from built_program import BuiltProgram
from tenon_command import ROOT

SAMPLES = {path.stem: BuiltProgram(path) for path in sorted((ROOT / "samples").glob("*.tn"))}
HELLO, WC, SORT, SHA256SUM, GUNZIP, JSON, WORDFREQ, LISP = (
    SAMPLES[name] for name in ("hello", "wc", "sort", "sha256sum", "gunzip", "json", "wordfreq", "lisp"))


def tool(command, stdin=b"", **options):
    return subprocess.check_output(command, input=stdin, shell=isinstance(command, str),
                                   env={**os.environ, "LC_ALL": "C"}, **options)


@functools.cache
def prose(line_count):
    """About 50 bytes a line, with repeated lines, empty ones, and every kind of white space."""
    rng = random.Random(1)
    words = ["".join(rng.choices("abcdeXYZ'.1", k=rng.randrange(1, 9))) + rng.choice(["", "", "é"])
             for _ in range(3000)]
    phrases = ["".join(word + rng.choice("     \t\r\f\v") for word in rng.choices(words, k=rng.randrange(8)))
               for _ in range(2000)]
    starts, ends = rng.choices(phrases, k=line_count), rng.choices(phrases, k=line_count)
    return "".join(map("{}{}\n".format, starts, ends)).encode()


def assert_refuses(result, message):
    assert result.returncode in (1, 2), "neither success nor a trap"
    assert message in result.stderr.decode()


# ---- Every sample

GOOD_INPUT = {
    "gunzip": lambda: gzip.compress(prose(100)) + gzip.compress(b"fixed") + gzip.compress(b"stored", 0),
    "json": lambda: '{"a": [1, -2.5e3, {}, "é\\n"], "b": null}'.encode(),
    "lisp": lambda: (ROOT / "samples/lisp/lists.lisp").read_bytes(),
}
SMALL_RUN = {"mandelbrot": [24], "nbody": [50]}


def good_input(name):
    return GOOD_INPUT.get(name, lambda: prose(100))()


@pytest.mark.parametrize("name", SAMPLES)
def test_engines_agree(name):
    SAMPLES[name].crosscheck(*SMALL_RUN.get(name, []), stdin=good_input(name))
    SAMPLES[name].crosscheck("nonsense", stdin=b"(\xff")


@pytest.mark.parametrize("name", sorted(set(SAMPLES) - {"hello"}))
def test_a_full_disk_is_reported(name):
    with open("/dev/full", "wb") as full:
        assert_refuses(SAMPLES[name](stdin=good_input(name), stdout=full),
                       "cannot write" if name != "gunzip" else "No space left")


@pytest.mark.parametrize("name", sorted(set(SAMPLES) - {"hello", "mandelbrot", "nbody"}))
def test_unreadable_input_is_reported(name, tmp_path):
    folder = os.open(tmp_path, os.O_RDONLY)
    assert_refuses(SAMPLES[name](stdin=folder), f"{name}: ")
    os.close(folder)


@pytest.mark.parametrize("name", ["mandelbrot", "nbody", "wordfreq"])
@pytest.mark.parametrize("arguments", [["ten"], ["-1"], ["9" * 30], ["1", "2"]])
def test_bad_arguments_are_reported(name, arguments):
    assert_refuses(SAMPLES[name](*arguments), f"usage: {name}")


# ---- The core language


def test_hello():
    assert HELLO.output() == b"Hello, world!\n"


@pytest.mark.parametrize("text", [b"", b"\n", b"no newline", b" b\n\nb\na\tc\na\n\nab"])
def test_wc_and_sort_on_edge_cases(text):
    assert WC.output(stdin=text).split() == tool(["wc"], text).split()
    assert SORT.output(stdin=text) == tool(["sort"], text)


def test_wc_and_sort_on_megabytes():
    text = prose(100_000)
    assert len(text) > 4_000_000
    assert WC.output(stdin=text).split() == tool(["wc"], text).split()
    text += random.Random(2).randbytes(100_000)
    assert SORT.output(stdin=text) == tool(["sort"], text)


# ---- sha256sum and wordfreq


def test_sha256sum(tmp_path):
    rng = random.Random(3)
    files = {f"size{size}": rng.randbytes(size) for size in [*range(130), 65535, 65536, 65537, 1_000_003]}
    files.update({name: b"x" for name in ("back\\slash", "new\nline", "car\rriage", "two words")})
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    arguments = [*files, "-"]
    assert SHA256SUM.output(*arguments, cwd=tmp_path, stdin=b"abc") == tool(["sha256sum", *arguments], b"abc",
                                                                            cwd=tmp_path)
    assert SHA256SUM.output(stdin=prose(10_000)) == tool(["sha256sum"], prose(10_000))


def test_sha256sum_goes_on_after_a_missing_file(tmp_path):
    result = SHA256SUM("absent", "-", cwd=tmp_path)
    assert_refuses(result, "sha256sum: absent: No such file or directory\n")
    assert result.stdout.decode() == hashlib.sha256().hexdigest() + "  -\n"


@pytest.mark.parametrize("arguments, count", [([], 10), ([0], 0), ([100_000], 100_000)])
def test_wordfreq(arguments, count):
    pipeline = f"tr -cs A-Za-z '\\n' | tr A-Z a-z | grep . | sort | uniq -c | sort -k1,1nr -k2 | head -n {count}"
    assert WORDFREQ.output(*arguments, stdin=prose(3000)) == tool(pipeline, prose(3000))


# ---- nbody and mandelbrot


@pytest.mark.parametrize("name, sizes", [("nbody", [0, 1000, 50_000]), ("mandelbrot", [1, 37, 300])])
def test_the_c_twin_agrees(name, sizes, tmp_path):
    tool(["gcc", "-O1", "-ffp-contract=off", ROOT / f"tests/samples/{name}.c", "-o", tmp_path / "twin", "-lm"])
    assert SAMPLES[name].output() == tool([tmp_path / "twin"])
    for size in sizes:
        assert SAMPLES[name].output(size) == tool([tmp_path / "twin", str(size)])


# ---- gunzip


def deflate(content, **options):
    compressor = zlib.compressobj(wbits=31, **options)
    return compressor.compress(content) + compressor.flush()


def test_gunzip_undoes_gzip():
    rng = random.Random(4)
    skewed = bytes(rng.choices(range(256), [0.9 ** n for n in range(256)], k=100_000))  # needs long code words
    runs = b"".join(rng.randbytes(period) * 400 for period in range(1, 20))
    contents = [b"", b"a", prose(10_000), rng.randbytes(300_000), bytes(1_000_000), skewed, runs]
    members = [tool(["gzip", level], content) for content in contents for level in ("-1", "-9")]
    for member, content in zip(members[::2], contents):
        assert GUNZIP.output(stdin=member) == content
    members += [deflate(prose(10_000), strategy=strategy) for strategy in (zlib.Z_FIXED, zlib.Z_HUFFMAN_ONLY)]
    members += [deflate(prose(10_000), level=0), bytes(100)]
    assert GUNZIP.output(stdin=b"".join(members)) == tool(["gzip", "-d"], b"".join(members))


def test_gunzip_reads_every_header_field():
    header = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\x04\x00AB\x00\x00" + b"name\0" + b"comment\0"
    member = header + struct.pack("<H", zlib.crc32(header) & 0xffff) + deflate(b"content")[10:]
    assert GUNZIP.output(stdin=member) == tool(["gzip", "-d"], member) == b"content"
    assert_refuses(GUNZIP(stdin=member.replace(b"name", b"same")), "wrong CRC in the header")


def test_gunzip_names_the_damage():
    good = deflate(b"content")
    for damaged, message in [(b"", "unexpected end"), (b"plain text", "not in gzip format"),
                             (good[:-8] + bytes(4) + good[-4:], "wrong CRC"), (good[:-1] + b"\1", "wrong length"),
                             (good[:10] + b"\7", "invalid block type"), (good + b"\0x", "trailing garbage"),
                             (good + good[:10] + b"\x03\x02\x00", "a match starts before the data")]:
        assert_refuses(GUNZIP(stdin=damaged), message)


def test_gunzip_judges_damaged_input_as_zlib_does():
    rng = random.Random(5)
    for good in (deflate(prose(8)), deflate(prose(3), strategy=zlib.Z_FIXED), deflate(b"stored", level=0)):
        for _ in range(100):
            damaged = bytearray(good)
            damaged[rng.randrange(min(len(good), 80))] ^= 1 << rng.randrange(8)
            try:
                assert zlib.decompress(damaged, 31) == GUNZIP.output(stdin=bytes(damaged))
            except zlib.error:
                assert_refuses(GUNZIP(stdin=bytes(damaged)), "gunzip: ")
        for size in range(0, len(good), 7):
            assert_refuses(GUNZIP(stdin=good[:size]), "unexpected end")


# ---- json


def random_json(rng, depth):
    kind = rng.randrange(6 if depth else 4)
    if kind == 4:
        return [random_json(rng, depth - 1) for _ in range(rng.randrange(4))]
    text = "".join(rng.choices('a "\\/\n\x01\x7fé€😀', k=rng.randrange(5)))
    if kind == 5:
        return {text + str(i): random_json(rng, depth - 1) for i in range(rng.randrange(4))}
    return [text, rng.randrange(-99, 99), rng.gauss(0, 1) ** 21, rng.choice([True, False, None])][kind]


@pytest.mark.parametrize("ascii_only", [True, False])
def test_json_indents_as_python_does(ascii_only):
    rng = random.Random(6)
    value = [random_json(rng, 5) for _ in range(500)]
    text = json.dumps(value, ensure_ascii=ascii_only, separators=(" ,\r\n", "\t: "))
    assert JSON.output(stdin=text.encode()).decode() == json.dumps(value, ensure_ascii=ascii_only, indent=2) + "\n"


def test_json_accepts_what_python_accepts():
    rng = random.Random(7)
    texts = [b"", b" 1 ", b"01", b"-", b"1.", b".1", b"1e", b"-0.0E+1", b"[1,]", b'{"a":1,}', b"{1:2}", b"nul", b"1 2",
             b"1\0", b'"\\u12g4"', b'"\\ud800"', b'"\\', b"\xef\xbb\xbf1", b"[\f]", b'"\t"']
    texts += [b'"' + bytes.fromhex(code) + b'"' for code in
              "80 c080 c280 e09fbf e0a080 ed9fbf eda080 f08fbfbf f48fbfbf f4908080 f888808080 ff e282".split()]
    for _ in range(300):
        text = bytearray('{"a": [1.5e-3, -10, true, null, {}], "é\\n\\u00e9": [false]}'.encode())
        place = rng.randrange(len(text))
        text[place:place + rng.randrange(2)] = rng.choices(b'[]{},:"\\ 0e.-\x80', k=rng.randrange(2))
        texts.append(bytes(text))
    for text in texts:
        result = JSON(stdin=text)
        try:
            assert json.loads(text.decode()) == json.loads(result.stdout or "[0]"), text
        except ValueError:
            assert (result.returncode, result.stdout, result.stderr[:6]) == (1, b"", b"json: "), text


def test_json_places_errors_and_limits_nesting():
    assert_refuses(JSON(stdin='[1,\n "é" 2]'.encode()), "json: 2:6: expected ',' or ']'\n")
    assert_refuses(JSON(stdin=b"NaN"), "expected a value")
    assert JSON.output(stdin=b"[" * 512 + b"]" * 512).count(b"[") == 512
    assert_refuses(JSON(stdin=b"[" * 1_000_000), "1:513: nested too deeply")


# ---- lisp


@pytest.mark.parametrize("script, output", [("queens", b"2 10 4\n"),
                                            ("lists", b"(1 4 9 16)\n(1 1 2 3 4 5 6 9)\nticks 2\n")])
def test_lisp_runs_its_scripts(script, output):
    assert LISP.output(ROOT / f"samples/lisp/{script}.lisp") == output


@pytest.mark.parametrize("script, output", [
    ("(print (- 5) (- 9 2 3) (+) (/ -7 2) (% -7 2) (/ -9223372036854775808 -1))", f"-5 4 0 -3 -1 {-2 ** 63}"),
    ("(print (cons 1 2) '(a (b) ()) ''x car (eq? 'a 'a) (eq? 1 2) (begin))",
     "(1 . 2) (a (b) ()) (quote x) <function> t () ()"),
    # Far more cells than the heap holds, while a list stays alive.
    ("(define (upto n all) (if (= n 0) all (upto (- n 1) (cons n all))))"
     "(define (sum all total) (if all (sum (cdr all) (+ total (car all))) total))"
     "(print (sum (upto 100000 '()) 0))", str(sum(range(100_001)))),
])
def test_lisp_evaluates(script, output):
    assert LISP.output(stdin=script.encode()).decode() == output + "\n"


@pytest.mark.parametrize("script, message", [
    ("\n(print 1", "line 2: the script ends inside a form"), (")", "closes nothing"), ("'", "ends inside"),
    pytest.param("(" * 20_000, "nested too deeply", id="deep"), ("9" * 20, "too large"), ("x", "undefined name: x"),
    ("(1 2)", "not a function: 1"), ("(car 1)", "not a pair: 1"), ("(+ 'a)", "not a number: a"),
    ("(/ 1 0)", "division by zero"), ("(cons 1)", "wrong number of arguments"), ("((lambda (x)))", "wrong number"),
    ("(if)", "malformed form"), ("(let 1)", "malformed form"), ("(cond 1)", "malformed form"),
    ("(define 1 2)", "not a name"), ("(lambda x)", "not a list"), ("(define (f) (+ (f))) (f)", "too many calls"),
    ("(define (f x) (f (cons x x))) (f 0)", "out of memory"),
    ("(define (f n x) (if (= n 0) x (f (- n 1) (list x)))) (print (f 20000 0))", "too deeply to print"),
])
def test_lisp_reports_mistakes(script, message):
    assert_refuses(LISP(stdin=script.encode()), message)
