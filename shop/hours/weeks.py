"""Lay a machine's weekly shifts out on a plan's time.

Shifts follow the clock on the wall, and a plan counts the time that really passes. The two part
wherever the clocks change for the summer.
"""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np

from ..basics.arrays import Ints
from ..basics.clock import clock_time, elapsed
from ..basics.limits import NEVER
from ..basics.quantities import DAY
from ..parts.shifts import WEEK, Week
from .spans import Spans, covered

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# The first and the last time that a `datetime` can show in every zone, from the epoch.
_FIRST = (datetime(1, 1, 2, tzinfo=UTC) - _EPOCH) // _MICROSECOND
_LAST = (datetime(9999, 12, 30, tzinfo=UTC) - _EPOCH) // _MICROSECOND
_BLOCK = 366 * DAY
"""A zone's clock changes are searched, and then remembered, for this much time at once."""


def weekly_stretches(week: Week, start: datetime, until: int) -> Spans:
    """Return the whole of each stretch that opens before `until`.

    Raises:
        InputError: They reach past the year 9999.
    """
    reach = until + 4 * WEEK
    clock_time(start, reach)  # It raises past the year 9999.
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    since_monday = start.weekday() * DAY + elapsed(midnight, start.replace(tzinfo=None))
    mondays = np.arange(-1, reach // WEEK) * WEEK - since_monday
    on_the_wall = (mondays[:, None, None] + np.array(week)).reshape(-1, 2)
    edges = np.maximum(_plan_times(on_the_wall, start, reach), 0)
    # A skipped hour can swallow a stretch, or the break between two.
    stretches = covered(edges[:, 0], edges[:, 1])
    return stretches[: stretches[:, 0].searchsorted(until)]


def _plan_times(on_the_wall: Ints, start: datetime, until: int) -> Ints:
    """Return when the clock first shows each time or a later one. Both count from the start."""
    if start.tzinfo is None or isinstance(start.tzinfo, timezone):
        return on_the_wall
    origin = (start - _EPOCH) // _MICROSECOND
    # From changes[i] on, the clock on the wall is ahead[i] ahead of the plan's time.
    changes = [-NEVER]
    ahead = [0]
    for block in range(origin // _BLOCK, (origin + until) // _BLOCK + 1):
        for time, offset in _clock_changes(start.tzinfo, block):
            if time > origin:
                changes.append(time - origin)
                ahead.append(offset - _offset(start))
    shown_before_change = np.add(changes[1:], ahead[:-1]).astype(np.int64)
    last_change = shown_before_change.searchsorted(on_the_wall, "right")
    # A time that a change skips is reached with that change.
    times: Ints = np.maximum(
        on_the_wall - np.take(ahead, last_change), np.take(changes, last_change)
    )
    return times


@lru_cache(maxsize=4_096)
def _clock_changes(zone: tzinfo, block: int) -> list[tuple[int, int]]:
    """Return when a zone's offset changes in one block of time from 1970 on, and to what.

    The engine lays out 28 years for each start, so they are searched only once.
    """

    def offset_at(time: int) -> int:
        moment = _EPOCH + min(max(time, _FIRST), _LAST) * _MICROSECOND
        return _offset(moment.astimezone(zone))

    changes = []
    old = offset_at(block * _BLOCK)
    for day in range(block * _BLOCK, (block + 1) * _BLOCK, 2 * DAY):
        new = offset_at(day + 2 * DAY)
        if new != old:
            times = range(day, day + 2 * DAY + 1)
            change = times[bisect_left(times, True, key=lambda time: offset_at(time) == new)]
            changes.append((change, new))
            old = new
    return changes


def _offset(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // _MICROSECOND
