"""Measures how much longer a command takes on ten times the input.

A shared machine has quiet spells that a short run fits into and a long one does not, so the best of several runs
favours the short one. Here the two get the same share of every spell: each long run has five short ones on either side,
and their mean times are compared.

Some virtual machines hand memory back to their host once it has been free for a few seconds, and are slow to get it
again. There each short run reuses the pages of the run before it, while the long one must wait for most of its own.
Warming the memory before every run spares both that wait.
"""
import contextlib
import mmap
import os
from collections.abc import Callable
from dataclasses import dataclass
from statistics import mean

from measure import Cost

FACTOR = 10
WARM_MARGIN = 4  # Times a run's peak memory. The host takes pages back during the run too.


@dataclass(frozen=True)
class Growth:
    small: Cost  # Mean times, and the least peak memory.
    large: Cost
    of_best_runs: float  # In CPU time, from the best of one short and one long run a round.
    of_best_runs_if_linear: float  # The same, had each long run been the ten short ones of its round.

    @property
    def time(self) -> float:
        return self.large.cpu / self.small.cpu

    @property
    def user_time(self) -> float | None:
        """None if the short runs were too short for the kernel's clock to catch them outside it."""
        return self.large.user / self.small.user if self.small.user else None

    @property
    def memory(self) -> float:
        return self.large.megabytes / self.small.megabytes


def typical(costs: list[Cost]) -> Cost:
    return Cost(mean(c.wall for c in costs), mean(c.cpu for c in costs), min(c.megabytes for c in costs),
                mean(c.user for c in costs))


def warm_memory(megabytes: float) -> None:
    """Touches and frees that much memory, but never more than half of what is free."""
    pages = min(int(megabytes * 1e6) // mmap.PAGESIZE, os.sysconf("SC_AVPHYS_PAGES") // 2)
    with mmap.mmap(-1, max(pages, 1) * mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as memory:
        with contextlib.suppress(OSError):  # A kernel without huge pages refuses the advice.
            memory.madvise(mmap.MADV_HUGEPAGE)
        for offset in range(0, len(memory), mmap.PAGESIZE):
            memory[offset] = 1


def warmed(run: Callable[[], Cost]) -> Callable[[], Cost]:
    """Runs it once now, to learn how much memory it needs."""
    peak = run().megabytes

    def run_warm() -> Cost:
        warm_memory(WARM_MARGIN * peak)
        return run()

    return run_warm


def measure_growth(run_small: Callable[[], Cost], run_large: Callable[[], Cost], rounds: int,
                   warm: bool = False) -> Growth:
    if warm:
        run_small, run_large = warmed(run_small), warmed(run_large)
    batches, large = [], []
    for _ in range(rounds):
        before = [run_small() for _ in range(FACTOR // 2)]
        large.append(run_large())
        batches.append(before + [run_small() for _ in range(FACTOR // 2)])
    best_small = min(batch[0].cpu for batch in batches)
    best_batch = min(sum(cost.cpu for cost in batch) for batch in batches)
    return Growth(typical(sum(batches, [])), typical(large), min(cost.cpu for cost in large) / best_small,
                  best_batch / best_small)
