"""Times in words: what the clock on the wall shows during a plan, and how long things take.

Times are microseconds from the plan's time 0.
"""

from bisect import bisect_left, bisect_right
from datetime import datetime, timedelta, timezone
from itertools import pairwise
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
        changes: The times at which it is reset.
        zeros: What to add to a time, to get the microseconds since 1970 on this clock. There is one
            for before the first change, and one for after each change.
        offsets: The names of the same periods, such as "UTC+01:00", or "" if they are not known.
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

        _zero(start, until)  # This refuses a time past the year 9999.
        has_changes = start.tzinfo is not None and not isinstance(start.tzinfo, timezone)
        changes = _clock_changes(start, since, until) if has_changes else []
        beginnings = [since, *changes]
        return cls(
            tuple(changes),
            zeros=tuple(_zero(start, time) for time in beginnings),
            offsets=tuple(_offset_name(clock_time(start, time)) for time in beginnings),
        )

    def period(self, time: int) -> int:
        """Return how often it has been reset by then."""
        return bisect_right(self.changes, time)

    def shows(self, time: int) -> int:
        """Return the microseconds since 1970 that it shows."""
        return time + self.zeros[bisect_right(self.changes, time)]

    def read(self, time: int, step: int) -> tuple[str, str]:
        """Return the date and the time of day, as finely as times that are `step` apart need."""
        date, time_of_day = _written(self.shows(time))
        if step >= MINUTE:
            return date, time_of_day[: len("hh:mm")]
        if step >= SECOND:
            return date, time_of_day[: len("hh:mm:ss")]
        needless_digits = len(str(step)) - 1
        return date, time_of_day[: len(time_of_day) - needless_digits]

    def weekday(self, time: int) -> str:
        """Return the day, such as "Mon"."""
        return WEEKDAYS[(self.shows(time) // DAY + _EPOCH.weekday()) % 7][:3].title()

    def words(self, time: int) -> str:
        """Return a time such as "Mon 2027-03-01 08:30", with the seconds if it has any."""
        shown = self.shows(time)
        time += _rounded(shown, SECOND) - shown
        has_seconds = self.shows(time) % MINUTE != 0
        date, time_of_day = self.read(time, SECOND if has_seconds else MINUTE)
        return f"{self.weekday(time)} {date} {time_of_day}{self.hint(time)}"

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
        texts = []
        for time, (old, new) in zip(self.changes, pairwise(self.zeros), strict=True):
            direction = "forward" if old < new else "back"
            date, before = _written(time + old)
            _, after = _written(time + new)
            texts.append(f"the clocks go {direction} from {before[:5]} to {after[:5]} on {date}")
        return texts


def _zero(start: datetime, time: int) -> int:
    """Return the entry of `Clock.zeros` that holds at a time."""
    shown = clock_time(start, time).replace(tzinfo=None)
    return (shown - _EPOCH) // _MICROSECOND - time


def _clock_changes(start: datetime, since: int, until: int) -> list[int]:
    """Return the times at which the clock is reset. Each is found by bisecting a few days."""

    def first_change(times: range) -> int:
        before = _zero(start, times[0])
        return times[bisect_left(times, True, key=lambda time: _zero(start, time) != before)]

    changes = []
    for first in range(since, until, _BETWEEN_CHANGES):
        last = min(first + _BETWEEN_CHANGES, until)
        if _zero(start, first) != _zero(start, last):
            changes.append(first_change(range(first, last + 1)))
    return changes


def _offset_name(time: datetime) -> str:
    digits = f"{time:%z}"
    return f"UTC{digits[:3]}:{digits[3:5]}" if digits else ""


def start_of(problem: Problem, given: Start | None = None) -> datetime | None:
    """Return the start to show a plan by: the one given, or else its own.

    A given start that names no time zone takes that of the plan's own start.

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
    if start is None:
        return None
    problem = plan.problem
    dues = np.zeros(0, np.int64) if problem.due is None else problem.due[problem.due != NEVER]
    times = [until, plan.metrics.makespan, plan.now, int(dues.max(initial=0))]
    times += [stop.end for stop in problem.down]
    times += [reading.time for reading in problem.readings]
    return Clock.at(start, until=max(times), since=int(dues.min(initial=0)))


def moment(time: int, clock: Clock | None) -> str:
    """Return a time in words: on the clock if there is one, and else from time 0."""
    return clock.words(time) if clock else exactly(time)


def at_moment(time: int, clock: Clock | None) -> str:
    """Return a time as it follows a verb: "Mon 2027-03-01 08:30", or "at 30 min"."""
    return clock.words(time) if clock else f"at {exactly(time)}"


def period(start: int, end: int, clock: Clock | None) -> str:
    """Return two times in words. The second leaves out a date that it shares."""
    first, last = moment(start, clock), moment(end, clock)
    if clock:
        weekday, date, *_ = first.split()
        last = last.removeprefix(f"{weekday} {date} ")
    return f"{first} to {last}"


def exactly(length: int) -> str:
    """Return a length in words, without rounding more than a second away."""
    if abs(length) < HOUR:
        return format_duration(length)
    whole_hours, rest = divmod(_rounded(abs(length), SECOND), HOUR)
    sign = "-" if length < 0 else ""
    text = f"{sign}{whole_hours:,} h"
    return f"{text} {format_duration(rest)}" if rest else text


def hours(length: int) -> str:
    """Return a length in words, but not in days, which could be taken for working days."""
    return exactly(length if length < HOUR else _rounded(length, MINUTE))


def _rounded(time: int, step: int) -> int:
    return (time + step // 2) // step * step


def _written(shown: int) -> tuple[str, str]:
    """Return microseconds since 1970 as "yyyy-mm-dd" and "hh:mm:ss.ffffff"."""
    date, time_of_day = (_EPOCH + shown * _MICROSECOND).isoformat(" ", "microseconds").split()
    return date, time_of_day
