"""When each machine is open, worked out apart from the planners' calendar.

Each shift of each day, each closed time and each stop is laid on the plan's time by itself. The
rules then ask one thing: for how long has the machine been open since time 0?
"""

from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.clock import elapsed, format_start
from ..basics.errors import InputError, InvalidPlanError
from ..basics.limits import CLOSED_REACH, MAX_HORIZON
from ..basics.quantities import DAY
from ..jobs.events import Down
from ..jobs.problem import Problem
from ..parts.model import Shop
from ..parts.shifts import Shift
from .faults import seconds

_END = 2 * MAX_HORIZON
_NONE = np.zeros((0, 2), np.int64)


class MachineHours:
    """One machine: open in any of `shifts`, unless `closed` or `down`. Each is [span, 2]."""

    def __init__(self, shifts: Ints | None, closed: Ints, down: Ints) -> None:
        self.is_always_open = shifts is None and not len(closed) and not len(down)
        spans = np.array([[0, _END]]) if shifts is None else shifts
        shut = np.vstack((closed, down))
        # Time is cut at every edge. For each cut: whether the machine is open from there to the
        # next, and for how long it has been open so far.
        self._edges = np.unique(np.append(np.vstack((spans, shut)).clip(0), (0, _END)))
        self._is_open = _covered(spans, self._edges) & ~_covered(shut, self._edges)
        self._so_far = np.append(0, (np.diff(self._edges) * self._is_open[:-1]).cumsum())
        self._down = down

    def since_time_0(self, times: Ints | np.int64) -> Ints:
        """Return the open time before each of `times`."""
        if self.is_always_open:
            return np.asarray(times)
        at = self._edges.searchsorted(times, "right") - 1
        total: Ints = self._so_far[at] + np.where(self._is_open[at], times - self._edges[at], 0)
        return total

    def done(self, times: Ints, work: Ints) -> Ints:
        """Return when work that may span breaks is done. It is exact up to the plan's end."""
        if self.is_always_open:
            return times + work
        goal = self.since_time_0(times) + work
        at = self._so_far[:-1].searchsorted(goal) - 1
        return np.where(work > 0, self._edges[at] + goal - self._so_far[at], times)

    def interrupts(self, start: Ints, end: Ints, *, may_run_on: bool = False) -> Flags:
        """Return whether the machine is closed or down at each start, or before its end.

        Work that `may_run_on` past closing needs an open start, and still meets no stop.
        """
        if self.is_always_open:
            return np.zeros(len(start), np.bool_)
        until = start + 1 if may_run_on else np.maximum(end, start + 1)
        faults: Flags = self.since_time_0(until) - self.since_time_0(start) < until - start
        if may_run_on:
            for begin, over in self._down:
                faults |= (start < over) & (end > begin)
        return faults

    def cause(self, start: int, end: int) -> tuple[str, str]:
        """Return the rule that interrupted work breaks, and how."""
        runs = f"it runs from {seconds(start)} to {seconds(end)}"
        for begin, over in self._down:
            if start < over and max(end, start + 1) > begin:
                return (
                    "down",
                    f"{runs}, but the machine is down from {seconds(begin)} to {seconds(over)}",
                )
        at = int(self._edges.searchsorted(start, "right")) - 1
        if not self._is_open[at]:
            return "closed", f"it starts at {seconds(start)}, when the machine is closed"
        closing = self._edges[at + self._is_open[at:].argmin()]
        return "closed", f"{runs}, but the machine closes at {seconds(closing)}"


def machine_hours(problem: Problem, until: int, *, with_stops: bool = True) -> list[MachineHours]:
    """Return each machine's hours, to two weeks past `until` at least."""
    shop = problem.shop
    down = problem.down if with_stops else ()
    if not shop.has_calendar:
        return _hours(shop, None, "", 0, down)
    start = problem.calendar.start  # It raises if there is none.
    assert start is not None
    for closed in shop.closed:
        if until < CLOSED_REACH:
            break
        if elapsed(start, closed.start) < CLOSED_REACH and until < elapsed(start, closed.end):
            raise InputError(
                f"the jobs cannot all be finished before the shop is closed {closed.written()}; "
                "plan fewer, or end that closed time sooner"
            )
    days = until // DAY + 16
    most = (datetime.max - start.replace(tzinfo=None)).days - 3
    if days > most:
        raise InvalidPlanError("horizon: the plan runs past the year 9999")
    rounded_up = 1 << days.bit_length()  # Plans of a like length then share their hours.
    return _hours(shop, start, format_start(start), min(rounded_up, most), down)


@lru_cache(maxsize=8)
def _hours(
    shop: Shop, start: datetime | None, text: str, days: int, down: tuple[Down, ...]
) -> list[MachineHours]:
    """`text` is in the key because one moment in two zones is equal, and has other shifts."""
    shifts, closed = [], []
    if start is not None:
        shifts = [(shift.machines, _worked(shift, start, days)) for shift in set(shop.shifts)]
        closed = [
            (c.machines, [elapsed(start, c.start), elapsed(start, c.end)]) for c in shop.closed
        ]
    hours = []
    for machine, name in enumerate(shop.machines):
        own = [spans for names, spans in shifts if names is None or name in names]
        shut = [span for names, span in closed if names is None or name in names]
        stops = [(stop.start, stop.end) for stop in down if stop.machine == machine]
        worked = np.vstack(own) if own else None
        hours.append(MachineHours(worked, np.vstack((_NONE, *shut)), np.vstack((_NONE, *stops))))
    return hours


def _worked(shift: Shift, start: datetime, days: int) -> Ints:
    """Return each time that a shift is worked in so many days, as [span, (start, end)]."""
    midnight = datetime.combine(start.date(), datetime.min.time())
    edges = [
        elapsed(start, midnight + timedelta(day, microseconds=edge))
        for day in range(-1, days)
        if (start.weekday() + day) % 7 in shift.days
        for span in shift.hours
        for edge in span
    ]
    return np.array(edges, np.int64).reshape(-1, 2)


def _covered(spans: Ints, times: Ints) -> Flags:
    """Return whether each time lies in some span: more of them have begun by then than are over."""
    begun, over = (np.sort(edges).searchsorted(times, "right") for edges in spans.T)
    return np.greater(begun, over)
