"""Benchmarks Tenon against gcc, tcc and Lua, and prints Markdown tables of ratios.

sections:
  run       the kernels at -O2 and -O0, against gcc -O2, gcc -O0 and tcc
  compile   time and memory to compile 100,000 lines, against the C twin
  hello     time to compile hello world, with and without std.io
  interp    the interpreter, against gcc -O2 and Lua
  scaling   time and memory to compile ten times the input, for six shapes
  check     no timing: every program gives the same result as its twins

With no section it runs all but `check`. The status is 1 if a command fails or results differ, and otherwise 0, whether
or not the targets are met.
"""
import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import shapes
from catalogue import GCC_O0, GCC_O2, INTERPRETER, KERNELS, LUA, TCC, TENON_O0, TENON_O2
from measure import HERE, Failure, Workbench, install, output_of
from sections import SECTIONS, TIMED, Plan

ROOT = HERE.parents[1]
SKIPPABLE = {"O0": TENON_O0, "O2": TENON_O2, "interp": INTERPRETER, "gcc-O0": GCC_O0, "gcc-O2": GCC_O2, "tcc": TCC,
             "lua": LUA}


def names_from(known: Iterable[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        for name in text.split(","):
            if name not in known:
                raise argparse.ArgumentTypeError(f"`{name}` is not one of {', '.join(known)}")
        return text.split(",")
    return parse


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"`{text}` is not a whole number above 0")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    kernels = [kernel.name for kernel in KERNELS]
    parser = argparse.ArgumentParser("tools/bench/run", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("sections", nargs="*", type=names_from(SECTIONS), metavar="SECTION")
    add("-k", "--kernels", type=names_from(kernels), default=kernels, metavar="A,B", help=", ".join(kernels))
    add("--shapes", type=names_from(shapes.SHAPES), default=list(shapes.SHAPES), metavar="A,B",
        help=", ".join(shapes.SHAPES))
    add("--skip", type=names_from(SKIPPABLE), default=[], metavar="A,B",
        help=f"engines to leave out, unless a table's ratios need them: {', '.join(SKIPPABLE)}")
    add("-n", "--runs", type=positive, default=3, metavar="N",
        help="take the best of N runs, or for scaling the mean of N rounds (default 3)")
    add("--base", type=positive, default=1, metavar="N", help="for scaling, start from N times each size (default 1)")
    add("--warm", action="store_true",
        help="for scaling, touch and free memory before each run, so that none waits for a virtual machine's host")
    add("--quick", action="store_true", help="about a tenth of every size")
    add("--tenon", type=Path, default=ROOT / "build/tenon", metavar="PATH", help="default: build/tenon")
    add("--folder", type=Path, default=ROOT / "build/bench", metavar="PATH",
        help="where executables are kept (default: build/bench)")
    return parser.parse_args()


def describe_machine(tenon: Path) -> None:
    model = re.search(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.M)
    commands = [[str(tenon), "--version"], ["gcc", "--version"], [TCC, "-v"], [LUA, "-v"]]
    versions = [re.split(r"\n|  ", output_of(command).decode())[0] for command in commands]
    print(f"# Benchmark\n\n{model[1] if model else 'Unknown processor'}, {len(os.sched_getaffinity(0))} cores.")
    print("; ".join(versions) + ".")


def main() -> None:
    options = parse_arguments()
    if not options.tenon.is_file():
        raise Failure(f"{options.tenon} does not exist; tools/quickstart builds it")
    install(["gcc", TCC, LUA])
    bench = Workbench(options.tenon.resolve(), options.folder.resolve())
    plan = Plan(bench, [kernel for kernel in KERNELS if kernel.name in options.kernels], options.shapes,
                [SKIPPABLE[name] for name in options.skip], options.runs, options.base, options.warm, options.quick)
    describe_machine(bench.tenon)
    for section in sum(options.sections, []) or TIMED:
        SECTIONS[section](plan)
    partial = options.quick or len(plan.kernels) < len(KERNELS) or len(plan.shapes) < len(shapes.SHAPES)
    plan.targets.show("These are for the full benchmark, and this run was smaller." if partial else
                      "Compile times are judged by the wall clock.")


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"tools/bench/run: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
