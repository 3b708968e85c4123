"""The benchmark's sections. Each compares results, then measures, prints its table and judges its targets."""
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import big_program
import shapes
from catalogue import GCC_O0, GCC_O2, INTERPRETER, LUA, TCC, TENON_O0, TENON_O2, Kernel
from growth import FACTOR, Growth, measure_growth
from measure import HERE, Command, Cost, Workbench, output_of, require_agreement
from report import Targets, duration, row, table, times

SEED_INPUT = b"5\n"
LEVELS = [TENON_O0, TENON_O2]
CONTROL_MEBIBYTES = 10  # At 1×; about what a shape takes at -O0.


@dataclass
class Plan:
    bench: Workbench
    kernels: list[Kernel]
    shapes: list[str]
    skipped: list[str]  # Engines.
    runs: int
    base: int  # The smaller factor of the shapes.
    warm: bool  # Whether memory is warmed before each timed run of a shape.
    quick: bool
    targets: Targets = field(default_factory=Targets)

    def engines(self, *wanted: str) -> list[str]:
        return [engine for engine in wanted if engine not in self.skipped]

    def build_command(self, engine: str, tenon_source: Path, c_source: Path | None = None) -> Command:
        """The executable is its last word."""
        output = self.bench.folder / f"{tenon_source.stem}-{engine.replace(' ', '')}"
        if engine in LEVELS:
            return [self.bench.tenon, "build", engine.split()[1], tenon_source, "-o", output]
        flags = [] if engine == TCC else ["-fwrapv", "-w"]
        return [*engine.split(), *flags, c_source or tenon_source.with_suffix(".c"), "-o", output]


def agreed_output(what: str, commands: dict[str, Command], stdin: bytes) -> bytes:
    outputs = {engine: output_of(command, stdin) for engine, command in commands.items()}
    require_agreement(what, outputs)
    return next(iter(outputs.values()))


def compare_executables(what: str, builds: dict[str, Command]) -> None:
    agreed_output(what, {engine: command[-1:] for engine, command in builds.items()}, SEED_INPUT)


def time_kernels(plan: Plan, title: str, wanted: list[str], small: bool) -> dict[str, dict[str, float]]:
    """Prints a table of run times, and gives for each engine and kernel the ratio to gcc -O2."""
    engines = plan.engines(*wanted)
    ratios: dict[str, dict[str, float]] = {engine: {} for engine in wanted}
    table(title, f"CPU time as a multiple of gcc -O2's, best of {plan.runs}.", "Kernel", "Size", GCC_O2, *engines)
    for kernel in plan.kernels:
        size = kernel.small if small else kernel.full
        commands, stdin = kernel.commands([GCC_O2, *engines], plan.bench), kernel.make_input(size)
        costs = plan.bench.race(commands, plan.runs, stdin, expected=output_of(commands[GCC_O2], stdin))
        base = costs.pop(GCC_O2).cpu
        for engine, cost in costs.items():
            ratios[engine][kernel.name] = cost.cpu / base
        cells = [times(costs[engine].cpu / base) if engine in costs else "" for engine in engines]
        row(kernel.name, str(size), duration(base), *cells)
    means = [times(geometric_mean(ratios[engine].values())) if ratios[engine] else "" for engine in engines]
    row("**geometric mean**", "", "", *means)
    return ratios


def mean_ratio(ours: dict[str, float], theirs: dict[str, float]) -> float:
    """Over the kernels that the peer has."""
    return geometric_mean(ours[name] / theirs[name] for name in theirs)


def run_time(plan: Plan) -> None:
    ratios = time_kernels(plan, "Run time", [TENON_O2, TENON_O0, GCC_O0, TCC], plan.quick)
    if optimised := ratios[TENON_O2]:
        slowest = max(optimised, key=optimised.__getitem__)
        plan.targets.ratio("Run time at -O2 against gcc -O2, geometric mean", geometric_mean(optimised.values()), 1)
        plan.targets.ratio(f"Run time at -O2 against gcc -O2, worst kernel ({slowest})", optimised[slowest], 1.4)
    if ratios[TENON_O0] and ratios[TCC]:
        plan.targets.ratio("Run time at -O0 against tcc, geometric mean", mean_ratio(ratios[TENON_O0], ratios[TCC]), 1)


def interpreter(plan: Plan) -> None:
    ratios = time_kernels(plan, "Interpreter", [INTERPRETER, LUA], small=True)
    if ours := ratios[INTERPRETER]:
        plan.targets.ratio("Interpreter against gcc -O2, geometric mean", geometric_mean(ours.values()), 18)
        if lua := ratios[LUA]:
            plan.targets.ratio("Interpreter against Lua 5.4, on the kernels that have a Lua twin",
                               mean_ratio(ours, lua), 1)


def compare_times(plan: Plan, what: str, ours: Cost, theirs: Cost, limit: float) -> None:
    measured = f"{times(ours.wall / theirs.wall)} (CPU {times(ours.cpu / theirs.cpu)})"
    plan.targets.add(what, f"at most {limit:g}×", measured, ours.wall / theirs.wall <= limit)


def compile_time(plan: Plan) -> None:
    lines = 10_000 if plan.quick else 100_000
    source, _ = big_program.write_twins(plan.bench.folder, lines)
    quick = {engine: plan.build_command(engine, source) for engine in plan.engines(*LEVELS, TCC)}
    slow = {engine: plan.build_command(engine, source) for engine in plan.engines(GCC_O0, GCC_O2)}
    costs = plan.bench.race(quick, 2 * plan.runs) | plan.bench.race(slow, 1)
    compare_executables("the large program", quick | slow)

    table("Compile time", f"{lines:,} lines, source to executable. Best of {2 * plan.runs}; gcc runs once.",
          "Compiler", "Wall", "CPU", "Peak memory")
    for engine, cost in costs.items():
        row(engine, duration(cost.wall), duration(cost.cpu), f"{cost.megabytes:.0f} MB")
    for ours, peer, limit in ((TENON_O0, TCC, 1), (TENON_O2, GCC_O2, 1 / 50)):
        if ours in costs and peer in costs:
            compare_times(plan, f"Compile time of {ours} against {peer}", costs[ours], costs[peer], limit)
    for ours in plan.engines(*LEVELS):
        megabytes = costs[ours].megabytes
        plan.targets.add(f"Peak memory of {ours}", "at most 150 MB", f"{megabytes:.0f} MB", megabytes <= 150)


def latency(plan: Plan) -> None:
    folder, runs = HERE / "hello", 20 * plan.runs
    builds = {f"{name}, {engine}": plan.build_command(engine, folder / name)
              for name in ("hello.tn", "hello_std_io.tn") for engine in plan.engines(*LEVELS)}
    peer = f"hello.c, {TCC}"
    builds[peer] = plan.build_command(TCC, folder / "hello.c")
    costs = plan.bench.race(builds, runs)
    compare_executables("hello world", builds)

    table("Compiling hello world", f"Source to executable, best of {runs}.", "Program", "Wall", "CPU", "Against tcc")
    for name, cost in costs.items():
        row(name, duration(cost.wall), duration(cost.cpu), times(cost.wall / costs[peer].wall))
        if name != peer:
            compare_times(plan, f"Compiling {name} against tcc", cost, costs[peer], 1)


def write_shape(plan: Plan, shape: str, factor: float) -> Path:
    source = plan.bench.folder / f"{shape}-{factor:g}x.tn"
    source.write_text(shapes.generate(shape, factor))
    return source


def growth_between(plan: Plan, small: Command, large: Command) -> Growth:
    return measure_growth(partial(plan.bench.time, small), partial(plan.bench.time, large), plan.runs, plan.warm)


def shape_growth(plan: Plan, shape: str) -> dict[str, Growth]:
    """By level."""
    sources = [write_shape(plan, shape, plan.base * factor / (10 if plan.quick else 1)) for factor in (1, FACTOR)]
    builds = [{level: plan.build_command(level, source) for level in plan.engines(*LEVELS)} for source in sources]
    for source, commands in zip(sources, builds):
        for command in commands.values():
            output_of(command)
        executables = {level: command[-1:] for level, command in commands.items()}
        agreed_output(source.name, executables | {INTERPRETER: [plan.bench.tenon, "interp", source]}, SEED_INPUT)
    small, large = builds
    return {level: growth_between(plan, small[level], large[level]) for level in small}


def control_growth(plan: Plan) -> Growth:
    """What this method reads on this machine for exactly tenfold work."""
    linear = plan.bench.build_c(["gcc", "-O2"], HERE / "linear.c")
    mebibytes = plan.base * CONTROL_MEBIBYTES // (10 if plan.quick else 1)
    return growth_between(plan, [linear, str(mebibytes)], [linear, str(mebibytes * FACTOR)])


def growth_row(name: str, found: Growth) -> None:
    row(name, duration(found.small.cpu), duration(found.large.cpu), times(found.time),
        "" if found.user_time is None else times(found.user_time),
        f"{found.small.megabytes:.0f} MB", f"{found.large.megabytes:.0f} MB", times(found.memory),
        f"{found.of_best_runs:.1f}× ({found.of_best_runs_if_linear:.1f}×)")


def scaling(plan: Plan) -> None:
    small, large = f"at {plan.base}×", f"at {plan.base * FACTOR}×"
    table("Scaling, with warmed memory" if plan.warm else "Scaling",
          f"Compiling ten times the input: mean CPU time of {plan.runs} rounds, and peak memory. The last "
          "column is the growth from best run to best run, and in brackets what that gives for exactly tenfold work. "
          "The control does exactly tenfold work; if it reads well over 10×, try --warm.",
          "Shape", f"Time {small}", f"Time {large}", "Growth", "Outside the kernel", f"Memory {small}",
          f"Memory {large}", "Growth", "By best runs")
    time_growth, memory_growth = {}, {}
    for shape in plan.shapes:
        for level, found in shape_growth(plan, shape).items():
            name = f"{shape}, {level.split()[1]}"
            time_growth[name], memory_growth[name] = found.time, found.memory
            growth_row(name, found)
    growth_row("linear control", control_growth(plan))
    for what, growth in (("Time", time_growth), ("Memory", memory_growth)):
        if growth:
            worst = max(growth, key=growth.__getitem__)
            plan.targets.ratio(f"{what} for ten times the input, worst shape ({worst})", growth[worst], 12)


def check(plan: Plan) -> None:
    """Times nothing: runs every program at a tiny size, and compares the results."""
    engines = plan.engines(*LEVELS, INTERPRETER, TCC, LUA)
    table("Agreement", "Results at tiny sizes.", "Program", "Engines that agree", figures=False)

    def compare(name: str, commands: dict[str, Command], stdin: bytes) -> None:
        agreed_output(name, commands, stdin)
        row(name, ", ".join(commands))

    for kernel in plan.kernels:
        compare(kernel.name, kernel.commands(engines, plan.bench), kernel.make_input(kernel.tiny))
    generated = [big_program.write_twins(plan.bench.folder, 2000)[0]]
    for source in generated + [write_shape(plan, shape, 0.02) for shape in plan.shapes]:
        compilers = plan.engines(*LEVELS, *([TCC] if source.with_suffix(".c").exists() else []))
        commands: dict[str, Command] = {e: [plan.bench.tenon, "interp", source] for e in plan.engines(INTERPRETER)}
        for engine in compilers:
            build = plan.build_command(engine, source)
            output_of(build)
            commands[engine] = build[-1:]
        compare(source.stem, commands, SEED_INPUT)


TIMED = {"run": run_time, "compile": compile_time, "hello": latency, "interp": interpreter, "scaling": scaling}
SECTIONS = {**TIMED, "check": check}
