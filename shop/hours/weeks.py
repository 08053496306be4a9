"""Lay a shop's weeks and closed days out on a plan's time, which the clock changes shift."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..basics.clock import clock_time, elapsed
from ..basics.limits import NEVER
from ..basics.quantities import DAY
from ..parts.shifts import WEEK, Week

Ints = NDArray[np.int64]

_EPOCH, _MICROSECOND, _BLOCK = (
    datetime(1970, 1, 1, tzinfo=UTC),
    timedelta(microseconds=1),
    366 * DAY,
)
_FIRST, _LAST = (
    (datetime(*day, tzinfo=UTC) - _EPOCH) // _MICROSECOND for day in ((1, 1, 2), (9999, 12, 30))
)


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
    spans: Ints = np.column_stack((opens, closes))[opens < until]
    return spans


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
    origin, offset = (start - _EPOCH) // _MICROSECOND, _offset(start)
    changes, leads = [-NEVER], [0]
    for block in range(origin // _BLOCK, (origin + until) // _BLOCK + 1):
        for time, later in _clock_changes(start.tzinfo, block):
            if time > origin:
                changes.append(time - origin)
                leads.append(later - offset)
    span = np.add(changes[1:], leads[:-1]).astype(np.int64).searchsorted(shown, "right")
    passed: Ints = np.maximum(shown - np.take(leads, span), np.take(changes, span))
    return passed


@lru_cache(maxsize=4_096)
def _clock_changes(zone: tzinfo, block: int) -> list[tuple[int, int]]:
    """Return when a zone's offset changes in one block of time from 1970 on, and to what.

    The engine lays out 28 years for each start, so they are searched only once.
    """

    def offset(time: int) -> int:
        return _offset((_EPOCH + min(max(time, _FIRST), _LAST) * _MICROSECOND).astimezone(zone))

    changes, old = [], offset(block * _BLOCK)
    for day in range(block * _BLOCK, (block + 1) * _BLOCK, 2 * DAY):
        if (new := offset(day + 2 * DAY)) != old:
            days = range(day, day + 2 * DAY + 1)
            changes.append((day + bisect_left(days, True, key=lambda at: offset(at) == new), new))
            old = new
    return changes


def _offset(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // _MICROSECOND
