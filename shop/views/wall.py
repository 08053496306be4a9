"""What the clock on the wall shows during a plan. Times are microseconds."""

from bisect import bisect_left, bisect_right
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from ..basics.clock import Start, clock_time, format_start, parse_start, same_start
from ..basics.dates import WEEKDAYS
from ..basics.errors import log
from ..basics.limits import NEVER
from ..basics.quantities import DAY, HOUR, MINUTE, SECOND, format_duration
from ..jobs.problem import Problem
from ..plans.timetable import Timetable

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_BETWEEN_CHANGES = 5 * DAY  # No zone changes its clocks twice in less.


class Clock(NamedTuple):
    """A clock that may be put forward or back. It is plain data, so that a page can hold it.

    Attributes:
        changes: When it is reset.
        zeros: Before the first change and after each: what to add to a time, to get the
            microseconds since 1970 on this clock.
        offsets: Likewise, such as "UTC+01:00", or "" if that is not known.
    """

    changes: tuple[int, ...]
    zeros: tuple[int, ...]
    offsets: tuple[str, ...]

    @classmethod
    def at(cls, start: datetime, until: int = 0, since: int = 0) -> "Clock":
        """Return the clock that runs from `start`, with its changes between two times.

        Raises:
            InputError: That lies past the year 9999.
        """

        def zero(time: int) -> int:
            return (clock_time(start, time).replace(tzinfo=None) - _EPOCH) // _MICROSECOND - time

        zero(until)
        changes = []
        if start.tzinfo and not isinstance(start.tzinfo, timezone):
            for first in range(since, until, _BETWEEN_CHANGES):
                times, before = range(first, min(first + _BETWEEN_CHANGES, until) + 1), zero(first)
                if zero(times[-1]) != before:
                    changes.append(times[bisect_left(times, True, key=lambda t: zero(t) != before)])
        offsets = (f"{clock_time(start, time):%z}" for time in (since, *changes))
        names = tuple(offset and f"UTC{offset[:3]}:{offset[3:5]}" for offset in offsets)
        return cls(tuple(changes), tuple(map(zero, (since, *changes))), names)

    def period(self, time: int) -> int:
        """Return how often it has been reset by then."""
        return bisect_right(self.changes, time)

    def shows(self, time: int) -> int:
        """Return the microseconds since 1970 that it shows."""
        return time + self.zeros[bisect_right(self.changes, time)]

    def read(self, time: int, step: int) -> tuple[str, str]:
        """Return the date and the time of day, as finely as times that are `step` apart need."""
        date, hours = _written(self.shows(time))
        return date, hours[: 5 if step >= MINUTE else 8 if step >= SECOND else 16 - len(str(step))]

    def weekday(self, time: int) -> str:
        """Return the day, such as "Mon"."""
        return WEEKDAYS[(self.shows(time) // DAY + _EPOCH.weekday()) % 7][:3].title()

    def words(self, time: int) -> str:
        """Return a time such as "Mon 2027-03-01 08:30", with the seconds if it has any."""
        time -= (self.shows(time) + SECOND // 2) % SECOND - SECOND // 2
        date, hours = self.read(time, SECOND if self.shows(time) % MINUTE else MINUTE)
        return f"{self.weekday(time)} {date} {hours}{self.hint(time)}"

    def ends_day(self, time: int) -> bool:
        """Return whether the date changes then, as it does at a due date that has no time."""
        return self.shows(time) // DAY > self.shows(time - 1) // DAY

    def deadline(self, time: int) -> str:
        """Return `words`, but for a midnight only the day that it ends."""
        if not self.ends_day(time):
            return self.words(time)
        return f"{self.weekday(time - 1)} {self.read(time - 1, DAY)[0]}"

    def hint(self, time: int) -> str:
        """Return the offset after a space, if the clock shows this time twice, and else ""."""
        period = self.period(time)
        for change in range(max(period - 1, 0), min(period + 1, len(self.changes))):
            back = self.zeros[change] - self.zeros[change + 1]
            if -back <= time - self.changes[change] < back:
                return f" {self.offsets[period]}"
        return ""

    def resets(self) -> list[str]:
        """Return each change in words."""
        return [
            f"the clocks go {'forward' if old < new else 'back'} from {_written(time + old)[1][:5]}"
            f" to {_written(time + new)[1][:5]} on {_written(time + old)[0]}"
            for time, old, new in zip(self.changes, self.zeros, self.zeros[1:], strict=False)
        ]


def start_of(problem: Problem, given: Start | None = None) -> datetime | None:
    """Return the start to show a plan by: the one given, or else its own.

    One that names no zone is on the clock of the plan's own.

    Raises:
        InputError: It is no date and time.
    """
    own = problem.start
    if given is None:
        return own
    start = parse_start(given, problem.shop.timezone)
    if own and own.tzinfo and not start.tzinfo:
        start = own if same_start(start, own) else parse_start(start, own.tzinfo)
    if own and problem.shop.has_calendar and not same_start(start, own):
        log.warning(
            f"the plan fits the shop's hours from its own start, {format_start(own)}, and is only "
            f"shown from {format_start(start)}; for that start, plan again"
        )
    return start


def plan_clock(plan: Timetable, start: datetime | None, until: int = 0) -> Clock | None:
    """Return the clock from `start` over all times that a plan mentions, or None without one.

    It runs at least up to `until`.
    """
    problem = plan.problem
    dues = np.zeros(0, np.int64) if problem.due is None else problem.due[problem.due != NEVER]
    times = [until, plan.metrics.makespan, plan.now, *(stop.end for stop in problem.down)]
    times += [int(dues.max(initial=0)), *(reading.time for reading in problem.readings)]
    return Clock.at(start, max(times), int(dues.min(initial=0))) if start else None


def moment(time: int, clock: Clock | None) -> str:
    """Return a time in words: on the clock if there is one, and else from time 0."""
    return clock.words(time) if clock else exactly(time)


def at_moment(time: int, clock: Clock | None) -> str:
    """Return a time as it follows a verb: "Mon 2027-03-01 08:30", or "at 30 min"."""
    return clock.words(time) if clock else f"at {exactly(time)}"


def period(start: int, end: int, clock: Clock | None) -> str:
    """Return two times in words. The second leaves out a date that it shares."""
    first, last = moment(start, clock), moment(end, clock)
    day = " ".join(first.split()[:2]) + " " if clock else ""
    return f"{first} to {last.removeprefix(day)}"


def exactly(length: int) -> str:
    """Return a length in words, without rounding more than a second away."""
    if abs(length) < HOUR:
        return format_duration(length)
    whole, rest = divmod((abs(length) + SECOND // 2) // SECOND * SECOND, HOUR)
    return "-" * (length < 0) + f"{whole:,} h" + f" {format_duration(rest)}" * (rest > 0)


def hours(length: int) -> str:
    """Return a length in words, but not in days, which could be taken for working days."""
    return exactly(length if length < HOUR else (length + MINUTE // 2) // MINUTE * MINUTE)


def _written(shown: int) -> list[str]:
    return (_EPOCH + shown * _MICROSECOND).isoformat(" ", "microseconds").split()
