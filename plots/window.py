"""Which part of a plan a chart shows. Times are microseconds, but a `Window` is in seconds."""

from contextlib import suppress
from datetime import datetime, timedelta
from math import isfinite
from typing import Any

from ..shop import InputError, Plan
from ..shop.basics.clock import since_start, warn_of_bare_number
from ..shop.basics.containers import in_order
from ..shop.basics.quantities import SECOND, format_seconds
from ..shop.views.wall import Clock
from .folds import SHORTEST_FOLD

Window = tuple[float | str | timedelta | datetime, float | str | timedelta | datetime]
"""From and to: seconds, times with a unit such as "2 h", or with a start, clock times."""
SHOWN_JOBS = 300
"""Without a window, a chart holds this many jobs. More would be thinner than a pixel."""
_MOST_PAST = 3  # times what is shown from "now" on


def first_start(plan: Plan) -> int:
    """Return when the first operation, action or service starts."""
    maintenance = [start for _, start, _ in (*plan.maintenance[:1], *plan.services)]
    return int(min([plan.starts[:, 0].min(), *maintenance]))


def extent(plan: Plan) -> tuple[int, int]:
    """Return the times between which anything happens: a release, a stop or an operation."""
    release = plan.problem.release
    begin = first_start(plan) if release is None else min(first_start(plan), int(release.min()))
    end = max(plan.makespan, begin + 1)
    # The margin keeps a mark at the first moment in sight.
    return max(0, begin - (end - begin) // 100), end


def opening(plan: Plan, jobs: int) -> tuple[int, int]:
    """Return the times of `jobs` jobs from a plan's "now" on, or of all if twice as many are."""
    begin, end = extent(plan)
    if (plan.starts[:, -1] >= plan.now).sum() > 2 * jobs:
        end = min(end, jobs_from(plan, plan.now, jobs))
    if begin < plan.now < plan.makespan and _is_empty(plan, plan.now):
        return plan.now, end
    # Some of the past shows what the machines were doing, but it must not crowd the rest.
    span = end - plan.now
    fitting = int(plan.starts[-jobs, -1]) if len(plan.problem) > jobs else begin
    past = min(plan.now - span // 10, fitting)
    if span > 0:
        past = max(past, plan.now - _MOST_PAST * span)
        lately = max(past, plan.now - SHORTEST_FOLD)
        if begin < plan.now and not ((plan.starts < plan.now) & (lately < plan.ends)).any():
            past = plan.now  # Jobs that waited through the night have no past to show.
    return max(begin, min(past, end - 1)), end


def _is_empty(plan: Plan, time: int) -> bool:
    return not ((plan.starts[:, 0] < time) & (time < plan.ends[:, -1])).any()


def jobs_from(plan: Plan, time: int, jobs: int) -> int:
    """Return the time by which `jobs` more jobs have ended after `time`, or all that are left."""
    last = min(int(plan.starts[:, -1].searchsorted(time)) + jobs, len(plan.problem)) - 1
    end = plan.starts[last, -1] + plan.problem.shop.processing[plan.problem.jobs[last], -1]
    return max(int(end), time + 1)


def read_window(window: Window, time_0: datetime | None = None) -> tuple[float, float]:
    """Return a window in seconds, or raise an InputError if it is none."""
    if len(ends := in_order(window, "the window")) != 2:
        raise InputError(f"a window is two times, from and to, not {window!r}")
    start = _seconds(ends[0], time_0, 0)
    end = _seconds(ends[1], time_0, int(start * SECOND) + 1 if 0 <= start < 1e12 else 0)
    if not (isfinite(start) and start < end):
        raise InputError(
            f"the window must run from a time to a later one, not {start:.12g} to {end:.12g} s"
        )
    return start, end


def _seconds(time: Any, time_0: datetime | None, after: int) -> float:
    with suppress(TypeError, ValueError):
        number = float(time)  # It may be negative, or "inf".
        if time_0:
            warn_of_bare_number(time)
        return number
    return since_start(time, time_0, after) / SECOND


def clipped(plan: Plan, window: Window, time_0: datetime | None = None) -> tuple[int, int]:
    """Return the part of the plan in a window, or raise an InputError if there is none."""
    (start, end), (begin, last) = read_window(window, time_0), extent(plan)
    if end * SECOND <= begin or start * SECOND >= last:
        words = Clock.at(time_0, plan.makespan).words if time_0 else None
        on_clock = f": {words(first_start(plan))} to {words(plan.makespan)}" if words else ""
        raise InputError(
            f"the window {start:.12g} to {end:.12g} s lies outside the plan, which runs from "
            f"{format_seconds(first_start(plan))} to {format_seconds(plan.makespan)} s{on_clock}"
        )
    first = round(max(start * SECOND, 0))
    return first, max(first + 1, round(min(end * SECOND, last)))
