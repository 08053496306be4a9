"""What exports write in place of a date: a spreadsheet's day number, or a stand-in for none."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from ...basics.dates import read_moment
from ...basics.errors import InputError
from ..cells import PLAIN_NUMBER

DAY_0 = date(1899, 12, 30)
"""Spreadsheets count their days from here, unless a workbook says that it counts from 1904."""
_DAY_0_OF_1904 = date(1904, 1, 1)
_YEAR = 366
_ROUND_SECONDS = 600
_TURN_OF_THE_YEAR = ((12, 30), (12, 31), (1, 1))
_LAST_SMALL_DATE = date(2079, 6, 6)  # Where SQL Server's smalldatetime ends.
EMPTY_FIELD = re.compile(
    r"-?0+([.,]0+)?|-1([.,]0+)?|9{4,}|false|0?0:00:00"
    r"|(0+[-/.]0+[-/.]0+|1900-01-00|0?0[-/.]0?1[-/.]1900|0?1/0?0/1900)( .*)?",
    re.IGNORECASE,
)
"""How programs print a date field that was never filled in."""


def is_stand_in(day: date, today: date) -> bool:
    """Return whether a day is one that databases use for no date, such as 1753-01-01."""
    is_far = not today.year - 10 <= day.year <= today.year + 20
    return is_far and ((day.month, day.day) in _TURN_OF_THE_YEAR or day == _LAST_SMALL_DATE)


def is_real_date(text: str, today: date) -> bool:
    """Return whether text is written as a date, and is no stand-in."""
    if PLAIN_NUMBER.fullmatch(text) and not (len(text) == 8 and text.startswith("20")):
        return False
    with suppress(InputError):
        # Either order of day and month will do here.
        written = read_moment(text, day_first=not re.match(r"\d\d?\D+(1[3-9]|[23]\d)\D", text))
        return bool(written and written.day and not is_stand_in(written.day, today))
    return False


def numbered_day(number: float, day_0: date) -> date | None:
    """Return the day that a spreadsheet means by a number, or None if there is no such day."""
    with suppress(OverflowError):
        return day_0 + timedelta(days=int(number))
    return None


def is_near(number: float, day_0: date, today: date, years: int = 1) -> bool:
    """Return whether a spreadsheet's day number lies within so many years of `today`."""
    return abs(number - (today - day_0).days) < years * _YEAR


def day_0_of_dates(numbers: list[float], own_day_0: date, today: date) -> date | None:
    """Return the day from which the numbers in a column of dates count, or None if none fits.

    Numbers that were copied or exported may count in the other system than their file's own.
    """
    for day_0 in (own_day_0, DAY_0, _DAY_0_OF_1904):
        if any(is_near(number, day_0, today) for number in numbers):
            return day_0
    return None


def are_day_numbers(numbers: Iterable[float], day_0: date, today: date) -> bool:
    """Return whether a column's numbers show by themselves that they are days and not seconds.

    They do if all lie close to `today`, unless all are round as seconds, as 46,800 is for 13 h.
    """
    days = []
    for number in numbers:
        day = numbered_day(number, day_0)
        if is_near(number, day_0, today, years=3):
            days.append(number)
        elif not (day and is_stand_in(day, today)):
            return False
    is_round = all(number % _ROUND_SECONDS == 0 for number in days)
    return not is_round and any(is_near(number, day_0, today) for number in days)
