"""Clock times: what a plan's microseconds come to, given the date and time of its time 0."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeAlias

from .errors import InputError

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
