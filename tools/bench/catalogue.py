"""The kernels, their sizes, and the engines that run them. A new kernel is its files in kernels/ and a row here."""
import gzip
import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measure import HERE, Command, Workbench

TENON_O2, TENON_O0, INTERPRETER = "tenon -O2", "tenon -O0", "tenon interp"
GCC_O2, GCC_O0, TCC, LUA = "gcc -O2", "gcc -O0", "tcc", "lua5.4"


def size_as_text(size: int) -> bytes:
    return f"{size}\n".encode()


def made_up_text(kilobytes: int) -> bytes:
    """Words whose frequencies fall off as in prose, so that it compresses about as well."""
    rng = random.Random(1)
    words = [bytes(rng.choices(b"eeeettaaooiinnsshrdlcumwfgypbvk", k=rng.randint(2, 9))) for _ in range(5000)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    return b" ".join(rng.choices(words, weights, k=kilobytes * 400))[:kilobytes * 1024]


def text_of(kilobytes: int) -> bytes:
    piece = min(kilobytes, 500)
    return made_up_text(piece) * (kilobytes // piece)


def gzip_of(kilobytes: int) -> bytes:
    piece = min(kilobytes, 500)
    return gzip.compress(made_up_text(piece), 6, mtime=0) * (kilobytes // piece)


@dataclass(frozen=True)
class Kernel:
    name: str
    full: int  # A few tenths of a second at gcc -O2.
    small: int  # About a tenth of the work, for interpreters.
    tiny: int  # Just enough to compare results.
    sample: str = ""  # The program in samples/ that stands in for kernels/NAME.tn.
    make_input: Callable[[int], bytes] = size_as_text

    def source(self, suffix: str) -> Path:
        if self.sample and suffix == ".tn":
            return HERE.parents[1] / "samples" / self.sample
        return HERE / "kernels" / (self.name + suffix)

    def commands(self, engines: list[str], bench: Workbench) -> dict[str, Command]:
        """How each of the engines that has a version of this kernel runs it."""
        commands: dict[str, Command] = {}
        for engine in engines:
            if engine == INTERPRETER:
                commands[engine] = [bench.tenon, "interp", self.source(".tn")]
            elif engine in (TENON_O0, TENON_O2):
                commands[engine] = [bench.build_tenon(engine.split()[1], self.source(".tn"))]
            elif engine != LUA:
                commands[engine] = [bench.build_c(engine.split(), self.source(".c"))]
            elif self.source(".lua").exists():
                commands[engine] = [LUA, self.source(".lua")]
        return commands


KERNELS = [
    Kernel("fib", 40, 35, 15),
    Kernel("sieve", 400, 40, 1),
    Kernel("matmul", 240, 24, 1),
    Kernel("quicksort", 2_000_000, 200_000, 500),
    Kernel("fannkuch", 10, 9, 6),
    Kernel("binary_trees", 17, 14, 6),
    Kernel("collatz", 700_000, 80_000, 500),
    Kernel("substring", 1100, 110, 2),
    Kernel("edit_distance", 9000, 3000, 50),
    Kernel("hash_table", 17_000_000, 1_700_000, 2000),
    Kernel("search_tree", 2_000_000, 200_000, 1000),
    Kernel("stack_machine", 4_000_000, 400_000, 200),
    Kernel("queens", 960, 96, 2),
    Kernel("lexer", 1100, 110, 2),
    Kernel("mandelbrot", 1400, 440, 20),
    Kernel("nbody", 600_000, 60_000, 50),
    Kernel("ray_tracer", 1200, 380, 20),
    Kernel("shortest_paths", 160, 16, 1),
    Kernel("merge_sort", 700_000, 80_000, 500),
    Kernel("life", 9000, 900, 3),
    Kernel("sha256", 40_000, 4000, 3, "sha256sum.tn", text_of),
    Kernel("inflate", 40_000, 4000, 300, "gunzip.tn", gzip_of),
]
