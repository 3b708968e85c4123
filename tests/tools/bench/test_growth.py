"""The measure of growth, on a simulated machine whose speed changes. Nothing here is timed."""
import importlib
import random
import subprocess
import sys

import pytest


@pytest.fixture
def growth(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "tools/bench")
    return importlib.import_module("growth")


def measure(growth, large_work, seed, rounds=30):
    """A unit of work takes one second in a quiet spell and 1.5 in a busy one. A spell lasts a few units."""
    chance = random.Random(seed)
    quiet = False

    def run(work):
        nonlocal quiet
        seconds = 0
        for _ in range(work):
            quiet = chance.random() < (0.5 if quiet else 0.15)
            seconds += 1 if quiet else 1.5
        return growth.Cost(seconds, seconds, 3 + work, seconds)

    return growth.measure_growth(lambda: run(1), lambda: run(large_work), rounds)


@pytest.mark.parametrize("work", [10, 13, 100])
def test_it_finds_the_true_growth(growth, work):
    for seed in range(10):
        found = measure(growth, work, seed)
        assert found.time == pytest.approx(work, rel=0.05)
        assert found.memory == (3 + work) / 4


def test_best_runs_overstate_linear_work_and_the_control_shows_it(growth):
    results = [measure(growth, 10, seed) for seed in range(10)]
    assert sum(found.of_best_runs for found in results) / 10 > 11
    assert sum(found.of_best_runs_if_linear for found in results) / 10 > 11


def measure_with_cold_memory(growth, monkeypatch, large_work, warm):
    """A unit of work takes a second and a megabyte. One megabyte stays warm after a run, and every cold one costs a
    second in the kernel."""
    warm_megabytes = 1

    def warm_memory(megabytes):
        nonlocal warm_megabytes
        warm_megabytes = megabytes

    monkeypatch.setattr(growth, "warm_memory", warm_memory)

    def run(work):
        nonlocal warm_megabytes
        seconds = work + max(0, work - warm_megabytes)
        warm_megabytes = 1
        return growth.Cost(seconds, seconds, work, work)

    return growth.measure_growth(lambda: run(1), lambda: run(large_work), 2, warm)


@pytest.mark.parametrize("work", [10, 13, 100])
def test_warming_removes_the_wait_for_memory_and_hides_no_work(growth, monkeypatch, work):
    cold, warm = (measure_with_cold_memory(growth, monkeypatch, work, warm) for warm in (False, True))
    assert cold.time == 2 * work - 1
    assert [cold.user_time, warm.user_time, warm.time] == [work] * 3


@pytest.mark.parametrize("asked, free, touched", [(200, 1000, 200), (1000, 200, 100)])
def test_warming_touches_what_is_asked_up_to_half_of_what_is_free(root, asked, free, touched):
    script = f"""
import growth, mmap, os, re
def megabytes(name): return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
os.sysconf = lambda name: {free} * 10**6 // mmap.PAGESIZE
before = megabytes("VmRSS")
growth.warm_memory({asked})
print(megabytes("VmHWM") - before, megabytes("VmRSS") - before)
"""
    printed = subprocess.check_output([sys.executable, "-B", "-c", script], cwd=root / "tools/bench")
    assert [float(word) for word in printed.split()] == pytest.approx([touched, 0], abs=10)
