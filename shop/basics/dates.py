"""Dates, weekdays, times of day and time zones as people write them. `clock.py` places them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from .errors import InputError, suggest

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_LONGEST_TEXT = 200
_LAST_DAY = date.max.toordinal()
_ORDINAL = "(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_WEEK = r"(?:w|wk|cw|kw|week)[-. ]{0,2}(?P<week>\d\d?)"
_DAY_AND_MONTH = re.compile(
    rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)(?P=mark) ?{_YEAR}", re.ASCII
)
_DATES = [
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        # 2027-03-01, 2027/Mar/1
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[a-z]{3,9})[-/.] ?(?P<day>\d\d?)(?!\d)\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",  # 20270301
        r"(?P<year>\d{4})-?W(?P<week>\d\d)-?(?P<weekday>\d)",  # 2027-W09-1
        rf"(?P<year>\d{{4}})[-/ ]?{_WEEK}(?!\d)",  # 2027-W09
        rf"{_WEEK}[-/., ]+(?P<year>\d{{4}})(?!\d)",  # week 9, 2027
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        _DAY_AND_MONTH.pattern,  # 01/03/2027, with its day or its month first
        # 1st March 2027
        rf"(?P<day>\d\d?){_ORDINAL}[-/. ]*(?P<month>[a-z]{{3,9}})[-/., ]*{_YEAR}",
        # March 1, 2027
        rf"(?P<month>[a-z]{{3,9}})[-/. ]+(?P<day>\d\d?){_ORDINAL}[-/, ]+{_YEAR}",
    )
]
# 8, 08:30, 8.30, 8h30, 08:30:15.5, 4 pm
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.h]?)(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?(?![\d:]|[.,]\d)"
    r"(?: ?(?P<half>[ap])\.?m\b\.?| ?uhr\b)?",
    re.ASCII | re.IGNORECASE,
)
# Any of: Z or UTC, an offset such as +01:00, and a name such as Europe/Berlin
_ZONE = re.compile(
    r" ?(?:(?P<utc>z|utc|gmt)(?![\w/]))?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?)?)?"
    r"(?: ?[\[(]?(?P<name>[a-z][\w/+-]{2,})[\])]?)?",
    re.ASCII | re.IGNORECASE,
)
_WEEKDAY = re.compile(r"([a-z]{3,9})\b[., ]*", re.IGNORECASE)
_BEFORE_TIME = re.compile(r",? (?:at )?|[Tt_]|")


class DayOrMonthError(InputError):
    """A date such as 01/03/2027 is in March or in January."""


class Written(NamedTuple):
    """What a text says of a moment. Each part that it leaves out is None.

    Attributes:
        weekday: 0 is Monday.
        time: What the clock shows, from midnight. 24:00 is a whole day.
        offset: From UTC.
        doubt: How the text was read, if its writer may have meant something else.
        days: How many days it names from `day` on, which is 7 for a week such as 2027-W09.
    """

    day: date | None = None
    weekday: int | None = None
    time: timedelta | None = None
    offset: timezone | None = None
    zone: tzinfo | None = None
    doubt: str | None = None
    days: int = 1

    def on(self, day: date) -> datetime:
        """Return what the clock shows at this time on `day`, with no zone. No time is midnight."""
        return datetime(day.year, day.month, day.day) + (self.time or timedelta())

    def at_end(self) -> "Written":
        """Return 24:00 of the last day that it names, or itself if it names a time of day."""
        if self.time is not None:
            return self
        last = self.day and date.fromordinal(min(self.day.toordinal() + self.days - 1, _LAST_DAY))
        return self._replace(day=last, time=timedelta(days=1), days=1)


def read_moment(text: str, day_first: bool | None = None) -> Written | None:
    """Return the parts of "Mon 2027-03-01 08:30 Europe/Berlin", or None if it is no such text.

    `day_first` settles a date such as 01/03/2027. A number or a duration is no moment.

    Raises:
        InputError: There is no such date, time or zone, or the text could mean two things.
    """
    rest = " ".join(text.split())
    if len(rest) > _LONGEST_TEXT:
        return None

    # Each part is taken off the front of `rest`: the weekday, the date, the time and the zone.
    word = _WEEKDAY.match(rest)
    weekday = _named(word[1], WEEKDAYS) if word else None
    if word and weekday is not None:
        rest = rest[word.end() :]
    day = None
    doubt = None
    is_iso = False
    days = 1
    if found := _find_date(rest):
        day, doubt = _date(found, day_first)
        if found.groupdict().keys() == {"year", "week"} and weekday is None:
            days = len(WEEKDAYS)
        if weekday not in (None, day.weekday()):
            raise InputError(f"{day} is a {WEEKDAYS[day.weekday()].title()}")
        rest = rest[found.end() :]
        is_iso = rest[:1] in ("T", "t") and rest[1:2].isdigit()
        rest = _BEFORE_TIME.sub("", rest, count=1)
    is_dated = day is not None or weekday is not None
    clock = _TIME.match(rest)
    if not is_dated and not (clock and (clock["mark"] == ":" or clock["half"])):
        return None
    where = _ZONE.fullmatch(rest, clock.end() if clock else 0)
    if not where or (where["sign"] and not clock):
        return None
    time = _time(clock) if clock else None
    offset = _offset(where)
    if clock and where["sign"] == "-" and not where["utc"]:
        doubt = _range_doubt(clock, where, is_iso=is_iso) or doubt
    zone = parse_zone(where["name"]) if where["name"] else None
    return Written(day, weekday, time, offset, zone, doubt, days)


def day_comes_first(text: str) -> bool | None:
    """Return what a date such as 13/03/2027 or 03/13/2027 shows of its writer's habit, or None."""
    found = _DAY_AND_MONTH.search(text[:_LONGEST_TEXT])
    if not found or text[: found.start()][-1:].isdigit():
        return None
    one, other = int(found["one"]), int(found["other"])
    return one > 12 if min(one, other) <= 12 < max(one, other) else None


def parse_weekday(text: str) -> int:
    """Return 0 for "Mon" or "Monday", and so on, or raise an InputError."""
    if (day := _named(str(text).strip().rstrip("."), WEEKDAYS)) is None:
        hint = suggest(str(text)[:60], (name[:3].title() for name in WEEKDAYS))
        raise InputError(f"{str(text)[:60]!r} is no day of the week; {hint}")
    return day


def parse_time_of_day(text: str) -> int:
    """Return the microseconds from midnight to "8:30", "08.30", "4 pm" or "24:00".

    Raises:
        InputError: It is no time of day.
    """
    if not (clock := _TIME.fullmatch(str(text).strip()[:_LONGEST_TEXT])):
        raise InputError(f"{str(text)[:60]!r} is not a time of day such as 08:30")
    return _time(clock) // timedelta(microseconds=1)


def parse_zone(name: str) -> ZoneInfo:
    """Return the time zone of a name such as "Europe/Berlin", or raise an InputError."""
    zones, text = _zones(), str(name).strip()[:60]
    if key := zones.get(text.casefold()):
        return ZoneInfo(key)
    cities = [key for folded, key in zones.items() if folded.endswith(f"/{text.casefold()}")]
    hint = suggest(cities[0] if cities else text, zones.values())
    if not hint.startswith("did") or ("/" not in text and not cities):
        hint = "write one such as Europe/Berlin"
    raise InputError(f"{text!r} is no time zone; {hint}")


@cache
def _zones() -> dict[str, str]:
    # "localtime" would mean another zone on each computer that opens the plan.
    return {key.casefold(): key for key in sorted(available_timezones() - {"localtime"})}


def _named(word: str, names: tuple[str, ...]) -> int | None:
    """Return the index of the name that begins with a word of three letters or more, or None."""
    if len(word) >= 3:
        for index, name in enumerate(names):
            if name.startswith(word.casefold()):
                return index
    return None


def _find_date(text: str) -> re.Match[str] | None:
    for pattern in _DATES:
        if found := pattern.match(text):
            month = found.groupdict().get("month", "1")
            if month.isdigit() or _named(month, _MONTHS) is not None:
                return found
    return None


def _date(found: re.Match[str], day_first: bool | None) -> tuple[date, str | None]:
    """Return the date that one of `_DATES` has found, and any doubt about how it was read."""
    parts = found.groupdict()
    doubt = None
    try:
        year = int(parts["year"])
        if "week" in parts:
            weekday = int(parts.get("weekday", 1))
            return date.fromisocalendar(year, int(parts["week"]), weekday), None
        has_short_year = len(parts["year"]) == 2
        if has_short_year:
            year += 2000
        if "month" in parts:
            month = parts["month"]
            number = int(month) if month.isdigit() else (_named(month, _MONTHS) or 0) + 1
            return date(year, number, int(parts["day"])), None
        one, other = int(parts["one"]), int(parts["other"])
        if day_first is None:
            has_one_reading = one == other or max(one, other) > 12
            may_begin_with_year = has_short_year and parts["mark"] == "-"  # as 27-03-01 may
            if has_one_reading and not may_begin_with_year:
                day_first = one >= other
            elif parts["mark"] == ".":
                day_first = True
                doubt = f"{found[0]} is read with its day first"
        if day_first is not None:
            return (date(year, other, one) if day_first else date(year, one, other)), doubt
    except ValueError as error:
        raise InputError(f"there is no date {found[0]} ({error})") from None
    raise DayOrMonthError(f"{found[0]} could have its day or its month first")


def _time(clock: re.Match[str]) -> timedelta:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    is_valid = minute < 60 and second < 60 and (not clock["half"] or 1 <= hour <= 12)
    if clock["half"]:
        hour %= 12
        if clock["half"].lower() == "p":
            hour += 12
    fraction = int((clock["fraction"] or "").ljust(6, "0")[:6])
    time = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=fraction)
    # In "830" the hours and the minutes cannot be told apart.
    is_run_together = clock["minute"] and not clock["mark"] and len(clock["hour"]) == 1
    if not is_valid or is_run_together or time > timedelta(days=1):
        raise InputError(f"{clock[0]!r} is not a time of day")
    return time


def _size(where: re.Match[str]) -> timedelta:
    """Return how far an offset that `_ZONE` has found is from UTC, without its sign."""
    hours, minutes, seconds = (int(where[part] or 0) for part in ("hours", "minutes", "seconds"))
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _offset(where: re.Match[str]) -> timezone | None:
    if not where["sign"]:
        return UTC if where["utc"] else None
    with suppress(ValueError):
        if where["sign"] == "-":
            return timezone(-_size(where))
        if _size(where) <= timedelta(hours=14):
            return timezone(_size(where))
    raise InputError(f"no place has the offset {where[0].strip()} from UTC")


def _range_doubt(clock: re.Match[str], where: re.Match[str], *, is_iso: bool) -> str | None:
    """Return a doubt if a time with a negative offset could be a range of hours.

    08:00-16:00 is a shift, but 08:00-05:00 is a time in New York.

    Raises:
        InputError: It is far likelier to be a range.
    """
    size = _size(where)
    hour = timedelta(hours=1)
    is_typed = not (is_iso or clock["second"] or where["name"])
    could_be_range = is_typed and timedelta(0) < (size - _time(clock)) % (24 * hour) <= 12 * hour
    text = clock[0] + where[0]
    if size >= 12 * hour or (could_be_range and size >= 9 * hour):
        raise InputError(f"{text} reads as a range of hours; give one time, such as {clock[0]}")
    return f"{text} is read as a time with an offset from UTC" if could_be_range else None
