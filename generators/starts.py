"""Draw the date and time of time 0, for a problem whose shop has shifts but that names no start."""

from datetime import datetime
from random import Random
from zlib import crc32

from ..engine.jit import inline
from ..engine.streams import Stream, below
from ..shop.basics.clock import clock_time, parse_start
from ..shop.basics.quantities import MINUTE
from ..shop.hours.open_time import calendar_of
from ..shop.jobs.problem import Problem
from ..shop.parts.model import Shop
from ..shop.parts.shifts import WEEK

MONDAY = datetime(2027, 1, 11)
"""The week in which drawn starts lie. Few clocks change within two months of it."""


def draw_start(shop: Shop, seed: int) -> datetime:
    """Return a minute of MONDAY's week, uniform over those that count as working time."""
    monday = parse_start(MONDAY, shop.timezone)
    calendar = calendar_of(shop, monday)
    minutes = max(int(calendar.open_time(shop.reentrant, 0, WEEK)) // MINUTE, 1)
    drawn = int(Random(f"start {seed}").random() * minutes)
    time = int(calendar.after(shop.reentrant, 0, drawn * MINUTE + 1))
    return clock_time(monday, time - time % MINUTE)


def with_start(problem: Problem) -> Problem:
    """Give a problem a start if it needs one. The same list always draws the same."""
    if problem.start is not None or not problem.shop.has_calendar:
        return problem
    return problem.replace(start=draw_start(problem.shop, crc32(problem.jobs.tobytes())))


@inline
def draw_origin(stream: Stream) -> int:
    """Return the time from MONDAY to any minute of its week, as the start of a drawn list.

    Most such minutes are closed, so that work then begins with the next shift.
    """
    return below(stream, WEEK // MINUTE) * MINUTE


def started(problem: Problem, origin: int) -> Problem:
    """Return a problem that starts so long after MONDAY begins, if its shop needs a start."""
    if not problem.shop.has_calendar:
        return problem
    return problem.replace(start=clock_time(parse_start(MONDAY, problem.shop.timezone), origin))
