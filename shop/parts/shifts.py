"""When a shop's machines are open: weekly shifts, and the days on which it is closed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from reprlib import repr as short
from typing import Any, TypeAlias

from ..basics.clock import as_written
from ..basics.containers import in_order
from ..basics.dates import WEEKDAYS, parse_time_of_day, parse_weekday
from ..basics.errors import InputError
from ..basics.quantities import DAY, HOUR, MINUTE, SECOND, whole_number

WEEK = 7 * DAY
Week: TypeAlias = tuple[tuple[int, int], ...]
"""Open stretches in microseconds from Monday 00:00, in order. The last may end in the next week."""

_SHORT_HOUR = re.compile(r"[1-9]([:.]\d\d)?")
_RANGE = re.compile(r"\s*(?:[-\u2013\u2014]|\bto\b)\s*")


@dataclass(frozen=True, init=False)
class Shift:
    """Hours in which machines are open, every week.

    Args:
        days: Such as "Mon-Fri" or "Mon, Wed", or a list of those or of numbers, with Monday as 0.
        hours: Such as "08:00-12:00", or a list of those. Each range starts on each of the days,
            and "22:00-06:00" ends on the next.
        machines: Their names. None is all.

    Attributes:
        days: Their numbers.
        hours: Each range as microseconds from its day's midnight.
    """

    days: tuple[int, ...]
    hours: tuple[tuple[int, int], ...]
    machines: tuple[str, ...] | None = None

    def __init__(
        self,
        days: str | Iterable[str | int],
        hours: str | Iterable[str | Sequence[int]],
        machines: Iterable[str] | None = None,
    ) -> None:
        numbers = sorted({day for part in _parts(days, "days") for day in _days(part)})
        parts = _parts(hours, "hours")
        ranges = tuple(map(_hours, parts))
        # After "8:00-12:00", the range "1:00-5:00" may well mean the afternoon.
        for part, (start, end), (_, before) in zip(parts[1:], ranges[1:], ranges, strict=False):
            if _is_short(part) and start < before <= start + DAY // 2 and end < DAY // 2:
                later = f"{clock_text(start + DAY // 2)}-{clock_text(end + DAY // 2)}"
                earlier = f"{clock_text(start)}-{clock_text(end)}"
                raise InputError(
                    f"hours: {part!r} could be {later} or {earlier}; write one of those"
                )
        vars(self).update(days=tuple(numbers), hours=ranges, machines=_covered(machines))

    def written(self) -> tuple[str, list[str]]:
        """Return the days and the hours as a shop's file gives them."""
        days = []
        for first, after in _merged((day, day + 1) for day in self.days):
            last = after - 1
            days.append(day_name(first) if first == last else f"{day_name(first)}-{day_name(last)}")
        hours = []
        for start, end in self.hours:
            shown_end = end - DAY if end > DAY else end
            hours.append(f"{clock_text(start)}-{clock_text(shown_end)}")
        return ", ".join(days), hours


@dataclass(frozen=True, init=False)
class Closed:
    """A time in which machines are shut, whatever the shifts say.

    Args:
        start, end: Whole days or weeks, both included, or dates with times. Without an end it is
            one day or week.
        machines: Their names. None is all.

    Attributes:
        start, end: On the shop's clock, unless they were given with an offset from UTC.
    """

    start: datetime
    end: datetime
    machines: tuple[str, ...] | None = None

    def __init__(
        self,
        start: date | str,
        end: date | str | None = None,
        machines: Iterable[str] | None = None,
    ) -> None:
        first = _moment(start, is_end=False)
        last = _moment(start if end is None else end, is_end=True)
        if bool(first.tzinfo) != bool(last.tzinfo):
            raise InputError("give both ends with an offset from UTC, or neither")
        if last <= first:
            if not end:
                raise InputError(f"it needs an end after {start}")
            raise InputError(f"it ends at {end}, which is not after it begins, at {start}")
        vars(self).update(start=first, end=last, machines=_covered(machines))

    def written(self) -> str:
        """Return it in words: whole days with both ends included, or else with times."""
        if self.start.time() == self.end.time() == time() and not self.start.tzinfo:
            first = self.start.date()
            last = self.end.date() - timedelta(days=1)
            return str(first) if first == last else f"{first} to {last}"
        return " to ".join(moment.isoformat(" ", "minutes") for moment in (self.start, self.end))


def open_week(shifts: Iterable[Shift], machine: str) -> Week | None:
    """Return a machine's open stretches in a week, or None if it is always open."""
    own = {shift for shift in shifts if shift.machines is None or machine in shift.machines}
    worked = _merged(
        (day * DAY + start, day * DAY + end)
        for shift in own
        for day in shift.days
        for start, end in shift.hours
    )
    # A stretch may run over the week's end, so the weeks before and after are joined to this one.
    # Shifts that fill the week then leave no stretch that opens in it.
    three_weeks = _merged(
        (start + monday, end + monday) for start, end in worked for monday in (-WEEK, 0, WEEK)
    )
    return tuple((start, end) for start, end in three_weeks if 0 <= start < WEEK) or None


def machine_names(names: object, what: str) -> tuple[str, ...]:
    """Return a list of machines' names, or one name, as a tuple."""
    listed = [names] if isinstance(names, str) else in_order(names, what)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{what} must be a list of machines' names, not {short(names)}")
    return tuple(dict.fromkeys(listed))


def _covered(machines: object) -> tuple[str, ...] | None:
    """Return the names of the machines that a shift or a closed time is for. None is all."""
    if machines is None:
        return None
    names = machine_names(machines, "machines")
    if not names:
        raise InputError("machines is empty; name some, or leave it out for all")
    return names


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the spans in order, with those that touch or overlap joined."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _parts(given: object, what: str) -> list[Any]:
    """Return the entries of `days` or `hours`, with each text split at its commas."""
    example = '"Mon-Fri"' if what == "days" else '["08:00-16:00"]'
    if not isinstance(given, Iterable):
        raise InputError(f"{what} must be text such as {example}, not {given}")
    entries = [given] if isinstance(given, str) else in_order(given, what)
    parts: list[Any] = []
    for entry in entries:
        parts += entry.split(",") if isinstance(entry, str) else [entry]
    if not parts or parts == [""]:
        raise InputError(f"{what} is empty, so its machines are never open; write {example}")
    return parts


def _days(part: object) -> list[int]:
    """Return the weekdays of a number, a name, or a range such as "Sat-Mon"."""
    if not isinstance(part, str):
        return [whole_number(part, "a day's number", 0, 6)]
    ends = _RANGE.split(part.strip())
    if len(ends) > 2 or any(re.search(r"[\s/;&+]", end) for end in ends):
        raise InputError(f"days: write {short(part)} with dashes and commas, as in 'Mon-Wed, Fri'")
    first, last = parse_weekday(ends[0]), parse_weekday(ends[-1])
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def _hours(part: object) -> tuple[int, int]:
    """Return a range's start and end, in microseconds from the midnight before it starts."""
    if isinstance(part, tuple | list) and len(part) == 2:
        start = whole_number(part[0], "the start of some hours (in µs)", 0, DAY - 1)
        longest = DAY if start == 0 else DAY - 1
        return start, whole_number(part[1], "their end (in µs)", start + 1, start + longest)
    ends = _RANGE.split(part.strip()) if isinstance(part, str) else []
    if len(ends) != 2:
        raise InputError(f"hours: {str(part)[:60]!r} is not a range such as '08:00-12:00'")
    try:
        start, end = map(parse_time_of_day, ends)
    except InputError as error:
        raise InputError(f"hours: in {short(part)}, {error}") from None
    if start in (end, DAY):
        cause = "has no length" if start == end else "starts when its day is over"
        raise InputError(f"hours: {part!r} {cause}; a whole day is '00:00-24:00'")
    if end < start < end + DAY // 2 and _SHORT_HOUR.fullmatch(ends[1]):
        raise InputError(
            f"hours: {part!r} could end at {clock_text(end + DAY // 2)}, or at {clock_text(end)} "
            "on the next day; write one of those"
        )
    if end < start:
        end += DAY
    return start, end


def _is_short(part: object) -> bool:
    """Return whether a range is written as on a clock of twelve hours, as "1:00-5:00" is."""
    return isinstance(part, str) and all(map(_SHORT_HOUR.fullmatch, _RANGE.split(part.strip())))


def _moment(given: object, *, is_end: bool) -> datetime:
    """Return a date and time. A day or a week alone stands for its beginning, or for its end."""
    if (written := as_written(given)) is None or written.day is None:
        raise InputError(f"{str(given)[:60]!r} is not a date such as 2027-04-02")
    zone = written.offset or written.zone
    passed = written.time or timedelta()
    if is_end and written.time is None:
        passed = timedelta(days=written.days)
    try:
        moment = datetime.combine(written.day, time(), zone) + passed
    except OverflowError:  # The end of 9999-12-31, which is how databases say "for good".
        moment = datetime.max.replace(tzinfo=zone)
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset))


def day_name(day: int) -> str:
    """Return "Mon" for 0, and so on."""
    return WEEKDAYS[day][:3].title()


def clock_text(since_midnight: int) -> str:
    """Return a time of day as "08:30", with seconds only if it has any."""
    hours, rest = divmod(since_midnight, HOUR)
    minutes, rest = divmod(rest, MINUTE)
    text = f"{hours:02}:{minutes:02}"
    if rest:
        text += f":{rest // SECOND:02}.{rest % SECOND:06}".removesuffix(".000000")
    return text
