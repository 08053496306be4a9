"""Which part of a plan a chart shows. Times are microseconds, but a `Window` is in seconds."""

from contextlib import suppress
from datetime import datetime, timedelta
from math import isfinite
from typing import Any

import numpy as np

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
_MOST_PAST = 3
"""The past that a chart opens on is at most this many times as long as what follows "now"."""


def first_start(plan: Plan) -> int:
    """Return when the first operation, action or service starts."""
    maintenance = [start for _, start, _ in (*plan.maintenance[:1], *plan.services)]
    return min([int(plan.operation_table.job_starts.min()), *maintenance])


def extent(plan: Plan) -> tuple[int, int]:
    """Return the times between which anything happens: a release, a stop or an operation."""
    release = plan.problem.release
    begin = first_start(plan) if release is None else min(first_start(plan), int(release.min()))
    end = max(plan.makespan, begin + 1)
    # The margin keeps a mark at the first moment in sight.
    return max(0, begin - (end - begin) // 100), end


def opening(plan: Plan, jobs: int) -> tuple[int, int]:
    """Return the times that a chart shows if it is given no window.

    It shows `jobs` jobs from the plan's "now" on, or all that are left if those are at most twice
    as many. Some of the past shows what the machines were doing, but it must not crowd the rest.
    """
    table, now = plan.operation_table, plan.now
    begin, end = extent(plan)
    last_starts = np.sort(table.last_operations().start)
    if np.count_nonzero(last_starts >= now) > 2 * jobs:
        end = min(end, jobs_from(plan, now, jobs))
    if plan.sensing is not None and plan.sensing.readings:
        # The readings are why the action is where it is, so their whole life is shown.
        life_begins = max((stop.end for stop in plan.maintenance if stop.end <= now), default=0)
        return max(begin, min(life_begins, end - 1)), end
    if begin < now < plan.makespan:
        is_in_line = (table.job_starts < now) & (now < table.job_ends)
        if not is_in_line.any():
            return now, end
    ahead = end - now
    start_of_last_jobs = int(last_starts[-jobs]) if len(plan.problem) > jobs else begin
    past = min(now - ahead // 10, start_of_last_jobs)
    if ahead > 0:
        past = max(past, now - _MOST_PAST * ahead)
        lately = max(past, now - SHORTEST_FOLD)
        if begin < now and not (table.exists & (table.starts < now) & (lately < table.ends)).any():
            past = now  # Jobs that waited through the night have no past to show.
    return max(begin, min(past, end - 1)), end


def jobs_from(plan: Plan, time: int, jobs: int) -> int:
    """Return the time by which `jobs` more jobs have ended after `time`, or all that are left."""
    last = plan.operation_table.last_operations()
    ends = np.sort(last.end[last.start >= time])
    end = int(ends[jobs - 1]) if len(ends) >= jobs else plan.makespan
    return max(end, time + 1)


def read_window(window: Window, time_0: datetime | None = None) -> tuple[float, float]:
    """Return a window in seconds, or raise an InputError if it is none."""
    ends = in_order(window, "the window")
    if len(ends) != 2:
        raise InputError(f"a window is two times, from and to, not {window!r}")
    start = _seconds(ends[0], time_0, after=0)
    is_plausible = 0 <= start < 1e12
    end = _seconds(ends[1], time_0, after=int(start * SECOND) + 1 if is_plausible else 0)
    if not (isfinite(start) and start < end):
        raise InputError(
            f"the window must run from a time to a later one, not {start:.12g} to {end:.12g} s"
        )
    return start, end


def _seconds(time: Any, time_0: datetime | None, after: int) -> float:
    """Return one end of a window. A time of day is the first such from the time `after` on."""
    with suppress(TypeError, ValueError):
        number = float(time)  # It may be negative, or "inf".
        if time_0:
            warn_of_bare_number(time)
        return number
    return since_start(time, time_0, after) / SECOND


def clipped(plan: Plan, window: Window, time_0: datetime | None = None) -> tuple[int, int]:
    """Return the part of the plan in a window, or raise an InputError if there is none."""
    start, end = read_window(window, time_0)
    begin, last = extent(plan)
    if end * SECOND <= begin or start * SECOND >= last:
        on_clock = ""
        if time_0:
            clock = Clock.at(time_0, until=plan.makespan)
            on_clock = f": {clock.words(first_start(plan))} to {clock.words(plan.makespan)}"
        raise InputError(
            f"the window {start:.12g} to {end:.12g} s lies outside the plan, which runs from "
            f"{format_seconds(first_start(plan))} to {format_seconds(plan.makespan)} s{on_clock}"
        )
    first = round(max(start * SECOND, 0))
    return first, max(first + 1, round(min(end * SECOND, last)))
