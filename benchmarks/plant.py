"""Measure a planner's daily work: a week with shifts, a year online, replanning and reordering."""

import resource
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from time import perf_counter
from typing import Any

import numpy as np
import psutil
from timing import Figure, apart, cartpole, ratios

from loopshop import Arrivals, OnlineScheduler, Plan, Problem, load_shop, seconds, solve

_SHOP = load_shop(Path(__file__).with_name("week.toml"))
_MONDAY = "2027-03-01 07:00"
_WEEK = 2_000  # jobs
_LONG = 20_000
_ORDERS = 40
_JOBS_A_DAY = 12
_QUARTERS = 4
_QUARTER_DAYS = 91


def figures() -> Iterator[Figure]:
    """Yield each figure beside the one that it must stay level with."""
    yield from _replanning()
    week = _jobs(_WEEK)
    plain = Problem(replace(_SHOP, shifts=(), services=()), week.jobs)
    for problem in (week, plain):
        solve(problem.first(20))
    times = ratios(partial(_per_job, week), partial(_per_job, plain), rounds=3)
    yield Figure("a week with shifts and three services", times, "× without", most=2)

    short_time, short_memory = apart(_time_and_memory, _WEEK)
    long_time, long_memory = apart(_time_and_memory, _LONG)
    name = f"the same shop, {_LONG:,} jobs"
    unit = f"× {_WEEK:,} jobs"
    yield Figure(f"{name}, time per job", [long_time / short_time], unit, most=1.5)
    yield Figure(f"{name}, peak memory", [long_memory / short_memory], unit, most=1.5)

    time, memory = apart(_year)
    yield Figure("a year online, last quarter's time per job", [time], "× the first's", most=1.5)
    yield Figure("a year online, memory at its end", [memory], "× a quarter's", most=1.1)
    yield from _reordering(week)


def _jobs(count: int) -> Problem:
    return Arrivals("patterned", count).draw(_SHOP, 0).replace(start=_MONDAY)


def _per_job(problem: Problem, *arguments: Any, **settings: Any) -> float:
    """Return the seconds that `solve` takes for each job."""
    start = perf_counter()
    solve(problem, *arguments, **settings)
    return (perf_counter() - start) / len(problem)


def _replanning() -> Iterator[Figure]:
    """Yield the time to add 50 jobs to a long plan, over that for a short plan.

    Every policy must read the old plan and check the new one. `earliest` does little else, so its
    time is taken off to get that of the search alone.
    """
    printer = load_shop("printer")
    new = Arrivals("random", 50).draw(printer, 1)
    past = Arrivals("random", _LONG).draw(printer, 0)
    long, short = (solve(past.select(slice(-jobs, None)), "generalist") for jobs in (_LONG, 200))

    def whole(old: Plan) -> float:
        return _per_job(new, after=old)

    def searching(old: Plan) -> float:
        return whole(old) - _per_job(new, "earliest", after=old)

    searching(short)
    name = f"replanning 50 jobs after {_LONG:,}"
    times = ratios(partial(searching, long), partial(searching, short))
    yield Figure(f"{name}, time in search", times, "× after 200", most=1.2)
    times = ratios(partial(whole, long), partial(whole, short))
    yield Figure(f"{name}, with the check", times, "× after 200")


def _time_and_memory(jobs: int) -> tuple[float, int]:
    """Return the time per job in CartPole steps, and this process's peak memory."""
    problem = _jobs(jobs)
    solve(problem.first(20))  # This loads the compiled code.
    (steps,) = ratios(partial(_per_job, problem), rounds=1)
    return steps, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _year() -> tuple[float, float]:
    """Add each day's jobs in the morning. Return the last quarter's figures over the first's."""
    scheduler = OnlineScheduler(_SHOP, start=_MONDAY)
    rng = np.random.default_rng(0)

    def work(day: int) -> None:
        if day % 7 < 5:  # Monday to Friday
            scheduler.add(rng.integers(len(_SHOP.types), size=_JOBS_A_DAY))
        scheduler.advance((day + 1) * seconds("24 h"))

    work(0)  # This loads the compiled code.
    times, memory = [], []
    for quarter in range(_QUARTERS):
        step_before = cartpole()
        start = perf_counter()
        for day in range(1, _QUARTER_DAYS + 1):
            work(quarter * _QUARTER_DAYS + day)
        times.append((perf_counter() - start) / mean([step_before, cartpole()]))
        memory.append(psutil.Process().memory_info().rss)
    return times[-1] / times[0], memory[-1] / memory[0]


def _reordering(week: Problem) -> Iterator[Figure]:
    """Yield how long reordering takes, and how much of the lateness it leaves.

    Each order has one type, and is due at the end of a day. Not all of those dates can be kept.
    """
    rng = np.random.default_rng(0)
    orders = np.arange(_WEEK) * _ORDERS // _WEEK  # each job's order
    types = rng.integers(len(_SHOP.types), size=_ORDERS)
    days = rng.integers(3, size=_ORDERS)
    due = days * seconds("24 h") + seconds("9.5 h")
    problem = week.replace(jobs=types[orders], rows=orders, due=due[orders])
    given = solve(problem)
    start = perf_counter()
    plan = solve(problem, reorder=True)
    name = f"reordering {_ORDERS} orders of {_WEEK:,} jobs"
    yield Figure(name, [perf_counter() - start], "s", most=60)
    lateness = plan.weighted_lateness / given.weighted_lateness
    yield Figure(f"{name}, lateness", [lateness], "× as given", most=0.99)
