"""Measure the online scheduler on a long stream of sheets: its time, its memory and its plan."""

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np
import psutil
from timing import PRINTERS, Figure, apart, cartpole, effort

from loopshop import Arrivals, OnlineScheduler, Problem, load_shop, seconds, solve
from loopshop.generators.arrivals import KINDS

# The stream comes in parts. Between them the yardsticks run, since machines drift.
_PARTS = 10
# The controller lets this many sheets wait, and moves the clock by one tick at a time.
_WAITING = 32
_TICK = seconds(1)


class _Run(NamedTuple):
    """What is measured on a stream. Each field has a value for each of its parts.

    Attributes:
        over_search: The mean time of a job, over that of offline search.
        steps: Each job's time, in CartPole steps.
        memory: The process's bytes at the part's end.
    """

    over_search: list[float]
    steps: list[np.ndarray]
    memory: list[int]


def figures() -> Iterator[Figure]:
    """Yield each figure for both printers. A job's time is all calls until the next is added."""
    part = effort.size(2_000, 10_000)
    for shop in PRINTERS:
        run = apart(_stream, shop, part)
        name = f"`{shop}`"
        steps = np.concatenate(run.steps)
        yield Figure(f"{name}, mean time per job", run.over_search, "× offline search's", most=2)
        slow = [float(np.percentile(steps, 99))]
        yield Figure(f"{name}, 99th percentile", slow, "CartPole steps", most=1_000)
        growth = [run.memory[-1] / run.memory[0]]
        yield Figure(
            f"{name}, memory at {_PARTS * part:,} jobs", growth, f"× at {part:,}", most=1.1
        )
        excess = [100 * _excess(shop, part)]
        yield Figure(f"{name}, makespan of {part:,} jobs", excess, "% over offline search's")


def _sheets(shop: str, jobs: int) -> Problem:
    """Return lists of 100 from the training pool, random and patterned in turn."""
    line = load_shop(shop)
    lists = (Arrivals(KINDS[seed % 2], 100).draw(line, seed) for seed in range(jobs // 100))
    return Problem(line, np.concatenate([problem.jobs for problem in lists]))


def _feed(scheduler: OnlineScheduler, sheets: Problem) -> Iterator[float]:
    """Add the sheets one at a time, and yield the seconds that each one takes."""
    waiting = 0
    for kind in sheets.jobs:
        start = perf_counter()
        scheduler.add([kind])
        waiting += 1
        while waiting >= _WAITING:
            operations, _ = scheduler.advance(scheduler.now + _TICK)
            waiting -= sum(operation.step == 0 for operation in operations)
        yield perf_counter() - start


def _stream(shop: str, part: int) -> _Run:
    """Feed a scheduler `_PARTS` parts of `part` sheets each, and measure each part."""
    sheets = _sheets(shop, _PARTS * part)
    sample = sheets.first(1_000)
    job_times = _feed(OnlineScheduler(shop), sheets)
    # These two load the compiled code of the scheduler and of offline search.
    solve(sheets.first(1), preview=1)
    solve(sheets.first(100))
    run = _Run([], [], [])
    before = _yardsticks(sample)
    for _ in range(_PARTS):
        times = np.fromiter(job_times, float, count=part)
        run.memory.append(psutil.Process().memory_info().rss)
        after = _yardsticks(sample)
        search, step = (before + after) / 2
        before = after
        run.over_search.append(float(times.mean() / search))
        run.steps.append(times / step)
    return run


def _excess(shop: str, part: int) -> float:
    """Return by what share the plan of the stream's first part is longer than offline search's."""
    sheets = _sheets(shop, part)
    scheduler = OnlineScheduler(shop)
    for _ in _feed(scheduler, sheets):
        pass
    scheduler.finish()
    return scheduler.now / solve(sheets).makespan - 1


def _yardsticks(sample: Problem) -> np.ndarray:
    """Return the seconds of offline search for each job, and of a CartPole step."""
    start = perf_counter()
    solve(sample)
    return np.array([(perf_counter() - start) / len(sample), cartpole()])
