"""Which part of a plan a chart shows. Times are microseconds, but a `Window` is in seconds."""

from datetime import timedelta
from math import isfinite
from numbers import Real

from ..shop import InputError, Plan
from ..shop.containers import in_order
from ..shop.units import SECOND, format_seconds, seconds

Window = tuple[float | str | timedelta, float | str | timedelta]
"""From and to: seconds, or times with a unit such as "2 h"."""
SHOWN_JOBS = 300
"""Without a window, a chart holds this many jobs. More would be thinner than a pixel."""


def first_start(plan: Plan) -> int:
    """Return when the first operation or action starts."""
    return int(min([plan.starts[0, 0], *(stop.start for stop in plan.maintenance[:1])]))


def extent(plan: Plan) -> tuple[int, int]:
    """Return the times between which anything happens: a release, a stop or an operation."""
    release = plan.problem.release
    begin = first_start(plan) if release is None else min(first_start(plan), int(release.min()))
    end = max(plan.makespan, begin + 1)
    # The margin keeps a mark at the first moment in sight.
    return max(0, begin - (end - begin) // 100), end


def opening(plan: Plan, jobs: int) -> tuple[int, int]:
    """Return the whole of a short plan, or else the times of `jobs` jobs from its "now" on."""
    begin, end = extent(plan)
    if len(plan.problem) <= jobs:
        return begin, end
    end = min(end, jobs_from(plan, plan.now, jobs))
    # A little of the past shows what the machines were doing. If few jobs are left, more does.
    past = min(plan.now - (end - plan.now) // 10, int(plan.starts[-jobs, -1]))
    return max(begin, min(past, end - 1)), end


def jobs_from(plan: Plan, time: int, jobs: int) -> int:
    """Return the time by which `jobs` more jobs have ended after `time`, or all that are left."""
    last = min(int(plan.starts[:, -1].searchsorted(time)) + jobs, len(plan.problem)) - 1
    end = plan.starts[last, -1] + plan.problem.shop.processing[plan.problem.jobs[last], -1]
    return max(int(end), time + 1)


def read_window(window: Window) -> tuple[float, float]:
    """Return a window in seconds, or raise an InputError if it is none."""
    if len(ends := in_order(window, "the window")) != 2:
        raise InputError(f"a window is two times, from and to, not {window!r}")
    start, end = (float(t) if isinstance(t, Real) else seconds(t) / SECOND for t in ends)
    if not (isfinite(start) and start < end):
        raise InputError(
            f"the window must run from a time to a later one, not {start:.12g} to {end:.12g} s"
        )
    return start, end


def clipped(plan: Plan, window: Window) -> tuple[int, int]:
    """Return the part of the plan in a window, or raise an InputError if there is none."""
    (start, end), (begin, last) = read_window(window), extent(plan)
    if end * SECOND <= begin or start * SECOND >= last:
        raise InputError(
            f"the window {start:.12g} to {end:.12g} s lies outside the plan, which runs from "
            f"{format_seconds(first_start(plan))} to {format_seconds(plan.makespan)} s"
        )
    first = round(max(start * SECOND, 0))
    return first, max(first + 1, round(min(end * SECOND, last)))
