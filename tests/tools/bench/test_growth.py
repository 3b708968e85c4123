"""The measure of growth, on a simulated machine whose speed changes. Nothing here is timed."""
import importlib
import random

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


def measure_with_cold_memory(growth, monkeypatch, large_work, rest):
    """A unit of work takes a second, and a page. The last run's first page stays warm unless there is a rest, and every
    other page costs a second in the kernel."""
    warm_pages = 1

    def sleep(seconds):
        nonlocal warm_pages
        warm_pages = 0 if seconds else 1

    monkeypatch.setattr(growth.time, "sleep", sleep)

    def run(work):
        seconds = work + work - warm_pages
        return growth.Cost(seconds, seconds, work, work)

    return growth.measure_growth(lambda: run(1), lambda: run(large_work), 2, rest)


@pytest.mark.parametrize("work", [10, 13])
def test_cold_memory_inflates_only_the_unrested_total(growth, monkeypatch, work):
    unrested, rested = (measure_with_cold_memory(growth, monkeypatch, work, rest) for rest in (0, 5))
    assert unrested.time == 2 * work - 1
    assert [unrested.user_time, rested.user_time, rested.time] == [work] * 3
