"""A plant's work: a week with shifts and services, a year online, replanning, and reordering."""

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
_WEEK, _LONG = 2_000, 20_000
_ORDERS = 40
_DAYS, _JOBS_A_DAY, _QUARTERS = 364, 12, 4


def figures() -> Iterator[Figure]:
    """Yield each figure beside the one that it must stay level with."""
    yield from _replanning()
    week = _jobs(_WEEK)
    plain = Problem(replace(_SHOP, shifts=(), services=()), week.jobs)
    for problem in (week, plain):
        solve(problem.first(20))
    times = ratios(partial(_per_job, week), partial(_per_job, plain), rounds=3)
    yield Figure("a week with shifts and three services", times, "× without", most=2)

    (short, small), (long, large) = (apart(_time_and_memory, jobs) for jobs in (_WEEK, _LONG))
    name, unit = f"the same shop, {_LONG:,} jobs", f"× {_WEEK:,} jobs"
    yield Figure(f"{name}, time per job", [long / short], unit, most=1.5)
    yield Figure(f"{name}, peak memory", [large / small], unit, most=1.5)

    time, memory = apart(_year)
    yield Figure("a year online, last quarter's time per job", [time], "× the first's", most=1.5)
    yield Figure("a year online, memory at its end", [memory], "× a quarter's", most=1.1)
    yield from _reordering(week)


def _jobs(count: int) -> Problem:
    return Arrivals("patterned", count).draw(_SHOP, 0).replace(start=_MONDAY)


def _per_job(problem: Problem, *arguments: Any, **settings: Any) -> float:
    start = perf_counter()
    solve(problem, *arguments, **settings)
    return (perf_counter() - start) / len(problem)


def _replanning() -> Iterator[Figure]:
    """Any policy reads the old plan and checks the new one, so `earliest` gives that share."""
    printer = load_shop("printer")
    new, past = Arrivals("random", 50).draw(printer, 1), Arrivals("random", _LONG).draw(printer, 0)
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
    solve((problem := _jobs(jobs)).first(20))
    (steps,) = ratios(partial(_per_job, problem), rounds=1)
    return steps, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _year() -> tuple[float, float]:
    """Add each day's jobs in the morning. Return the last quarter's figures over the first's."""
    scheduler, rng = OnlineScheduler(_SHOP, start=_MONDAY), np.random.default_rng(0)
    days, times, memory = iter(range(_DAYS + 1)), [], []

    def work(day: int) -> None:
        if day % 7 < 5:
            scheduler.add(rng.integers(len(_SHOP.types), size=_JOBS_A_DAY))
        scheduler.advance((day + 1) * seconds("24 h"))

    work(next(days))
    for _ in range(_QUARTERS):
        step, start = cartpole(), perf_counter()
        for _ in range(_DAYS // _QUARTERS):
            work(next(days))
        times.append((perf_counter() - start) / mean([step, cartpole()]))
        memory.append(psutil.Process().memory_info().rss)
    return times[-1] / times[0], memory[-1] / memory[0]


def _reordering(week: Problem) -> Iterator[Figure]:
    """Each order has one type, and is due at the end of a day, too early for all to keep."""
    rng, orders = np.random.default_rng(0), np.arange(_WEEK) * _ORDERS // _WEEK
    types, days = rng.integers(len(_SHOP.types), size=_ORDERS), rng.integers(3, size=_ORDERS)
    due = days * seconds("24 h") + seconds("9.5 h")
    problem = week.replace(jobs=types[orders], rows=orders, due=due[orders])
    given, start = solve(problem), perf_counter()
    plan = solve(problem, reorder=True)
    name = f"reordering {_ORDERS} orders of {_WEEK:,} jobs"
    yield Figure(name, [perf_counter() - start], "s", most=60)
    lateness = plan.weighted_lateness / given.weighted_lateness
    yield Figure(f"{name}, lateness", [lateness], "× as given", most=0.99)
