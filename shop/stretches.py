"""Lay a shop's weeks and closed days out on a plan's time, which the clock changes shift."""

from collections.abc import Iterable
from datetime import datetime, timezone

import numpy as np
from numpy.typing import NDArray

from .clock import clock_time, elapsed
from .limits import NEVER
from .shifts import WEEK, Week
from .units import DAY

Ints = NDArray[np.int64]


def weekly_stretches(week: Week, start: datetime, until: int) -> Ints:
    """Return the whole of each stretch that opens before `until`, as [stretch, (open, close)]."""
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    into_week = start.weekday() * DAY + elapsed(midnight, start.replace(tzinfo=None))
    clock_time(start, until + 4 * WEEK)  # It raises past the year 9999.
    mondays = np.arange(-1, until // WEEK + 4) * WEEK - into_week
    shown = (mondays[:, None, None] + np.array(week)).reshape(-1, 2)
    edges = np.maximum(_passed(shown, start, until + 4 * WEEK), 0)
    # A skipped hour can swallow a stretch, or the break between two.
    edges = edges[edges[:, 0] < edges[:, 1]]
    is_break = edges[1:, 0] > edges[:-1, 1]
    opens, closes = edges[np.append(True, is_break), 0], edges[np.append(is_break, True), 1]
    return np.column_stack((opens, closes))[opens < until]


def without(stretches: Ints, gaps: Iterable[tuple[int, int]]) -> Ints:
    """Return what is left of the stretches outside the gaps, which may overlap."""
    if not (ordered := sorted(gaps)):
        return stretches
    begins, ends = np.array(ordered).T
    free = np.column_stack((np.append(0, np.maximum.accumulate(ends)), np.append(begins, NEVER)))
    free = free[free[:, 0] < free[:, 1]]
    # Each piece opens where one of the two does, and closes with the first that closes after that.
    opens = np.union1d(stretches[:, 0], free[:, 0])
    closes = np.full(len(opens), NEVER)
    for spans in (stretches, free):
        ends = np.append(spans[:, 1], 0)[spans[:, 0].searchsorted(opens, "right") - 1]
        closes = np.minimum(closes, ends)
    return np.column_stack((opens, closes))[opens < closes]


def _passed(shown: Ints, start: datetime, until: int) -> Ints:
    """Return when the clock first shows each time or a later one. Both count from the start."""
    if start.tzinfo is None or isinstance(start.tzinfo, timezone):
        return shown

    def ahead(time: int) -> int:
        return (
            elapsed(start.replace(tzinfo=None), clock_time(start, time).replace(tzinfo=None)) - time
        )

    changes, leads = [-NEVER], [0]
    for day in range(2 * DAY, until, 2 * DAY):
        if (lead := ahead(day)) != leads[-1]:
            before, after = day - 2 * DAY, day
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (before, middle) if ahead(middle) == lead else (middle, after)
            changes.append(after)
            leads.append(lead)
    span = np.add(changes[1:], leads[:-1]).astype(np.int64).searchsorted(shown, "right")
    return np.maximum(shown - np.take(leads, span), np.take(changes, span))
