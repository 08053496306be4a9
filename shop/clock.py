"""Clock times: what a plan's microseconds come to, given the date and time of its time 0."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeAlias

from .errors import InputError
from .units import DAY, seconds

Start: TypeAlias = datetime | date | str
"""The date and time of a plan's time 0."""

# ISO 8601 as people type it: with other marks in the date, and without leading zeros.
_TYPED = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:(?:,? +|[Tt_])(\d\d?)(:.*))?", re.ASCII)
_FIRST_YEAR = 1901  # Spreadsheets count days wrongly before March 1900.


def parse_start(start: Start) -> datetime:
    """Return the date and time of text such as "2026-03-02 08:00". A date alone is midnight.

    Raises:
        InputError: It is no date, or does not have its year first, which could be misread.
    """
    if isinstance(start, date):
        moment = start if isinstance(start, datetime) else datetime.combine(start, time())
    else:
        text = str(start).strip()
        if typed := _TYPED.fullmatch(text):
            text = "{}-{:0>2}-{:0>2} {:0>2}{}".format(*typed.groups("")).strip()
        try:
            moment = datetime.fromisoformat(text)
        except ValueError as error:
            cause = "" if "isoformat" in str(error) else f" ({error})"
            raise InputError(
                f"the start {start!r} is not a date and time{cause}; write it as 2026-03-02T08:00"
            ) from None
    if not moment.year >= _FIRST_YEAR:
        raise InputError(f"the start must be a date from {_FIRST_YEAR} on, not {start}")
    return moment


def clock_time(start: datetime, microseconds: int) -> datetime:
    """Return the time that much after `start`. With a time zone, it follows summer time.

    Raises:
        InputError: It lies past the year 9999.
    """
    try:
        passed = timedelta(microseconds=int(microseconds))
        if start.tzinfo is None:
            return start + passed
        return (start.astimezone(UTC) + passed).astimezone(start.tzinfo)
    except (OverflowError, ValueError):
        raise InputError(f"from the start {start}, the plan runs past the year 9999") from None


def since_start(moment: str | datetime | timedelta, start: datetime | None, after: int = 0) -> int:
    """Return the microseconds from time 0 to a time such as "90", "30 min" or "2026-03-02 14:00".

    A time of day alone, such as "14:00", is the first such from `after` microseconds on.

    Raises:
        InputError: It is no time, or a clock time without a `start` or before it.
    """
    text = str(moment)
    if isinstance(moment, timedelta):
        return seconds(moment)
    if ":" not in text and sum(map(text.count, "-/")) < 2:
        return seconds(text)
    if start is None:
        raise InputError(f"{text!r} is a clock time, which needs --start; or write '1h 30min'")
    try:
        passed = _since(start, _on_the_clock(text, start + timedelta(microseconds=after)))
    except OverflowError as error:
        raise InputError(str(error)) from None
    if passed < 0:
        raise InputError(f"{text} is before the start, {start}")
    return passed


def _on_the_clock(text: str, earliest: datetime) -> datetime:
    with suppress(ValueError):
        hour, rest = text.strip().split(":", 1)
        of_day = time.fromisoformat(f"{hour:0>2}:{rest}")
        found = datetime.combine(earliest, of_day, of_day.tzinfo or earliest.tzinfo)
        return found + timedelta(days=-(_since(earliest, found) // DAY))
    try:
        return parse_start(text)
    except InputError:
        raise InputError(f"{text!r} is not a time such as 14:00 or 2026-03-02T14:00") from None


def _since(start: datetime, then: datetime) -> int:
    """Return the microseconds between them. A time without an offset is on the start's clock."""
    if then.tzinfo and not start.tzinfo:
        raise InputError(f"{then} has an offset from UTC, but the start has none")
    zone = start.tzinfo or UTC
    passed = then.replace(tzinfo=then.tzinfo or zone) - start.replace(tzinfo=zone)
    return passed // timedelta(microseconds=1)
