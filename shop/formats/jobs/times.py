"""The columns `release` and `due`. Each is read whole: one date can show how to read another."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from shlex import quote

from ...basics.clock import clock_time, elapsed, like_a_clock, on_the_wall, since_start
from ...basics.dates import DayOrMonthError, Written, day_comes_first, read_moment
from ...basics.errors import InputError
from ...basics.limits import MAX_CLOCK
from ...basics.quantities import DAY, HOUR, SECOND, UNITS, format_seconds, rounded_seconds
from ..cells import NO_VALUE, NOT_GIVEN, PLAIN_NUMBER, Number, tidy, with_decimal_point
from .dates import (
    EMPTY_FIELD,
    are_day_numbers,
    day_0_of_dates,
    is_near,
    is_real_date,
    is_stand_in,
    numbered_day,
)
from .header import DATE_ORDER, HeaderRow

CALCULATE = (
    "open the workbook, have it recalculate everything (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice), and save it"
)
UNSAVED = f"its formula has no saved value; {CALCULATE}"
_HOURS = re.compile(r"(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_LIKE_A_DATE = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\d-[A-Za-z]{3}|^\d\d?/\d")
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_PRINTED_MIDNIGHT = re.compile(r"[ T](00:00:00|0:00:00|12:00:00 ?AM)", re.IGNORECASE)
_NO_DATE = re.compile(r"(0000-00-00|9999-12-31|31\.12\.9999|00\.00\.0000)( .*)?")
_UNIT_NAMES = {size: name for name, size in UNITS.items()}
_DAY_NUMBERS_OF_OUR_TIME = range(44_000, 55_000)


class NoStartError(InputError):
    """A column holds dates, and the list has no start. So the fault is not one cell's."""


def unit_of(text: str) -> int:
    """Return the microseconds in the unit that a head or a format names, or raise an InputError."""
    if (size := _size(text)) is None:
        raise InputError(f"{text[:60]!r} is no unit of time; choose from ms, s, min, h, d")
    return size


def _size(text: str) -> int | None:
    """Return what `unit_of` does, or None."""
    unit = text.removeprefix("in ").rstrip(".")
    return HOUR if unit.startswith(("h:mm", "hh:mm")) else UNITS.get(unit)


def habit_of(cells: Iterable[str]) -> set[bool]:
    """Return True if a date shows that the day comes first, and False if one shows the month."""
    dates = {cell for cell in cells if len(cell) > 5}
    return {habit for habit in map(day_comes_first, dates) if habit is not None}


class TimeColumn:
    """Reads `release` or `due` as microseconds from time 0, which may be negative.

    Args:
        hint: The unit or the order of dates that the header names.
        habit: What `habit_of` says of the list's dates.
        cells: All of the column's, which show whether it holds dates.

    Attributes:
        day_0: The day from which its numbers count, if it is a column of dates, or else None.
        says_date: Whether its head speaks of dates.
        only_dates: Whether its head gives "date" or a date's format as its unit.
        is_mixed: Whether some dates have the day first, and some the month.
        has_only_days: Whether no date in it has a time of day, other than a printed midnight.
        notes: What the user should know of how the cells were read.
    """

    def __init__(
        self,
        column: str,
        header: HeaderRow,
        hint: str | None,
        habit: set[bool],
        cells: Sequence[str],
    ) -> None:
        self.column = column
        self.header = header
        self.hint = hint
        self.start = header.context.start
        self.is_due = column == "due"
        self.head = tidy(header.cells[getattr(header.columns, column)])
        self.day_first = next(iter(habit)) if len(habit) == 1 else None
        self.is_mixed = len(habit) > 1
        self.says_date = "date" in self.head.lower()
        if order := DATE_ORDER.fullmatch(hint or ""):
            self.day_first = order[1] == "d"
            self.is_mixed = False
        self.only_dates = (hint or "").startswith(("date", "y"))
        if order or self.only_dates:
            self.says_date = True
            self.hint = None
        self.notes: dict[str, str] = {}  # One of each kind is enough.
        self.day_0: date | None = None
        self.has_only_days = False
        if self.start:
            self._survey(set(cells), self.start.date())

    def _survey(self, cells: set[str], today: date) -> None:
        """Find out whether the column holds dates, and whether any has a time of day."""
        timed = (tidy(cell) for cell in cells if ":" in cell and not _PRINTED_MIDNIGHT.search(cell))
        self.has_only_days = not any(is_real_date(text, today) for text in timed)
        if _size(self.hint or ""):
            return
        own = self.header.day_0
        has_dates = any(is_real_date(tidy(cell), today) for cell in cells)
        is_frame = self.header.number == 0  # Programs fill those, and their numbers are seconds.
        if has_dates or self.says_date:
            numbers = list(self._numbers(cells))
            self.day_0 = day_0_of_dates(numbers, own, today)
            if self.day_0 is None and (has_dates or not numbers):
                self.day_0 = own
        elif not is_frame and are_day_numbers(self._numbers(cells), own, today):
            self.day_0 = own

    def _numbers(self, cells: Iterable[str]) -> Iterator[float]:
        """Yield the value of each cell that is a number without a unit."""
        for cell in cells:
            with suppress(InputError):
                text = cell
                if not isinstance(cell, Number):
                    text = with_decimal_point(tidy(cell), self.header.separator)
                has_unit = isinstance(cell, Number) and cell.unit
                if PLAIN_NUMBER.fullmatch(text) and not (has_unit or EMPTY_FIELD.fullmatch(text)):
                    yield float(text)

    def read(self, cell: str) -> int | None:
        """Return a cell's time, or None if it has none.

        Raises:
            InputError: It is no time, or could be two.
        """
        text = tidy(cell)
        if text in NO_VALUE or (self.is_due and self._is_no_date(text)):
            return None
        if isinstance(cell, Number) and cell.unit:
            return self._length(text, cell.unit)
        if self.day_0 and (EMPTY_FIELD.fullmatch(text) or text.lower() in NOT_GIVEN):
            return self._stand_in(text, is_future=text.startswith("9"))
        if isinstance(cell, Number) or PLAIN_NUMBER.fullmatch(text):
            return self._plain_number(cell, text)
        if (hours := _HOURS.fullmatch(text)) and _size(self.hint or "") == HOUR:
            return rounded_seconds("{} h {} min {} s".format(*hours.groups("0")))
        if written := self._written(text):
            return self._on_the_clock(text, written)
        is_word = self.start is not None and (text[0].isalpha() or text[0] in "#?")
        if is_word or (_LIKE_A_DATE.search(text) and " day" not in text):
            raise InputError(f"{text[:60]!r} is no date or time such as 2027-03-01 14:00")
        text = with_decimal_point(text, self.header.separator)
        if PLAIN_NUMBER.fullmatch(text):
            return self._plain_number(Number(text), text)
        return self._length(text, None)

    def _stand_in(self, text: str, *, is_future: bool) -> int | None:
        """Read what stands for no date. As a release in the far future, it holds the work back."""
        if self.is_due:
            raise InputError(f"{text[:60]} is what exports write for no date")
        if is_future:
            raise InputError(f"{text[:60]} stands for no date yet; give one, or leave the row out")
        self._note("none", f"{text[:60]} is read as no date, so those jobs may start at once")
        return None

    @staticmethod
    def _is_no_date(text: str) -> bool:
        return text.lower() in NOT_GIVEN or bool(_NO_DATE.fullmatch(text))

    def _length(self, text: str, unit: str | None) -> int:
        """Return the microseconds in a length of time. With no `unit`, a number is seconds."""
        size = unit_of(unit) if unit else SECOND
        if text.isdecimal() and len(text) < 20 and int(text) * size <= MAX_CLOCK:
            return int(text) * size  # Most cells take this short way.
        name = f" {_UNIT_NAMES[size]}" if unit else ""
        if self.is_due and text.startswith("-") and ":" not in text:
            return -rounded_seconds(text[1:] + name)
        return rounded_seconds(text + name)

    def _plain_number(self, cell: str, text: str) -> int | None:
        """Read a number in the head's unit, as a date such as 20270301 or 46447, or as seconds."""
        if not isinstance(cell, Number) and not text.isdecimal():
            text = with_decimal_point(text, self.header.separator)
        if self.hint:
            return self._length(text, self.hint)
        if _COMPACT_DATE.fullmatch(text) or (self.day_0 and len(text) == 8 and text.isdecimal()):
            if self.start and (written := read_moment(text)):
                return self._on_the_clock(text, written)
            self._note("compact", f"{text} is read as seconds; if it is a date, give --start")
        number = float(text)
        if self.start and self.day_0 and (day := numbered_day(number, self.day_0)):
            if is_stand_in(day, self.start.date()):
                return self._stand_in(text, is_future=day > self.start.date())
            if is_near(number, self.day_0, self.start.date(), years=10):
                return self._day_number(text, day, self.start)
        if self.only_dates:
            cause = "is no date near the start" if self.start else "as a date needs --start"
            raise InputError(f"'date' is no unit, and {text} {cause}")
        time = self._length(text, None)
        if isinstance(cell, Number) and cell.is_rounded:
            # pandas saves a duration as days, in a format that shows neither decimals nor a unit.
            self._note(
                "rounded",
                "its numbers have decimals that the sheet hides, and are read as seconds; if they "
                f"are days, as pandas saves durations, head the column '{self.column} (d)'",
            )
        elif self.start:
            self._doubt_seconds(text, self.start)
        elif self.says_date and int(number) in _DAY_NUMBERS_OF_OUR_TIME:
            self._note("seconds", f"{text} is read as seconds; if it is a date, give --start")
        return time

    def _day_number(self, text: str, day: date, start: datetime) -> int:
        """Read a spreadsheet's number for `day`. Its decimals are the time of day."""
        self._note(
            "serial",
            f"{text} is read as a spreadsheet's number for {day}; for seconds, head the column "
            f"'{self.column} (s)'",
        )
        of_day = float(text) % 1
        clock = timedelta(seconds=round(of_day * 86_400)) if of_day else None
        return self._placed(text, Written(day, time=clock), day, start)

    def _doubt_seconds(self, text: str, start: datetime) -> None:
        """Note what else a number could mean that is read as seconds."""
        number = float(text)
        unix_time = start.replace(tzinfo=UTC).timestamp()
        if number > 10**9 and abs(number - unix_time) * SECOND < 366 * DAY:
            raise InputError(
                f"{text} looks like Unix time; write it as a date, or for seconds from the start, "
                f"head the column '{self.column} (s)'"
            )
        if day_0 := day_0_of_dates([number], self.header.day_0, start.date()):
            day = numbered_day(number, day_0)
            self._note("seconds", f"{text} is read as seconds; if it is {day}, format it as a date")
        elif ("." in text or text[0] == "0") and (meant := like_a_clock(text)):
            self._note("clock", f"{text} is read as seconds; for the time of day, write {meant}")
        elif self.day_0:
            self._note("seconds", f"{text} stands among dates, and is read as seconds")

    def _written(self, text: str) -> Written | None:
        if (hours := _HOURS.fullmatch(text)) and int(hours[1]) > 24:
            raise InputError(f"{text} is no time of day; {self._advice_on_hours()}")
        try:
            # Where both orders occur, only a date that can be read in one way is read.
            return read_moment(text, self.day_first)
        except DayOrMonthError as error:
            flags = (quote(f"{self.column} ({order})={self.head}") for order in ("dd/mm", "mm/dd"))
            raise InputError(f"{error}; give --columns {' or '.join(flags)}") from None

    def _on_the_clock(self, text: str, written: Written) -> int | None:
        """Return the time of a date, a weekday or a time of day, or None if it stands for none."""
        if self.start is None:
            advice = self._advice_on_hours() if written.day is None else "or write '2 h 30 min'"
            raise NoStartError(
                f"{text[:60]!r} reads as a date or a time of day, which needs --start (start= in "
                f"Python); {advice}"
            )
        if self.is_mixed and day_comes_first(text) is not None:
            self._note("mixed", "some dates have the day first, and some the month")
        if written.doubt:
            self._note("doubt", written.doubt)
        if self.hint and self.hint not in UNITS:
            self._note("hint", f"the {self.hint!r} in its head is not used")
        day = written.day
        if day is None:
            time = since_start(text, self.start, day_end=self.is_due)
            moment = clock_time(self.start, time)
            if written.weekday is None and moment.date() > self.start.date():
                raise InputError(
                    f"{text} is before the start's time of day, so give it a date; "
                    f"{self._advice_on_hours()}"
                )
            self._note("undated", f"{text} has no date, and is read as {moment:%Y-%m-%d %H:%M}")
            return time
        # In a date's format, a spreadsheet shows a length of time as a day in 1900 or 1904.
        is_duration = day.year <= 1904 and written.time and not self.day_0
        if is_stand_in(day, self.start.date()) and (self.is_due or self.day_0) and not is_duration:
            return self._stand_in(text, is_future=day > self.start.date())
        if day.year <= 1904:
            raise InputError(f"{text} is too long ago; for a length of time, use the format [h]:mm")
        if self.is_due and written.time == timedelta():
            if self.has_only_days:
                self._note("days", "every time is 00:00:00, so each date means that day's end")
                written = written._replace(time=None)
            else:
                self._note("midnight", f"{text} is that day's beginning; a date alone is its end")
        return self._placed(text, written, day, self.start)

    def _placed(self, text: str, written: Written, day: date, start: datetime) -> int:
        """Return the microseconds from the start to a time on `day`, also if the clocks change."""
        if self.is_due:
            written = written.at_end()
            day = written.day or day
        try:
            moments = on_the_wall(written, day, start.tzinfo)
            is_midnight = not (written.time or timedelta()) % timedelta(days=1)
            if len(moments) != 1 and not is_midnight:
                # The safe side: work is due by the first, and its material there by the second.
                taken = "the first" if self.is_due else "the second"
                cause = (
                    f"twice, and {taken} is taken" if moments else "not at all, and move past it"
                )
                self._note("change", f"the clocks show {text} {cause}")
            if not moments:
                moments = [written.on(day)]
            time = elapsed(start, moments[0 if self.is_due else -1])
        except OverflowError:
            time = MAX_CLOCK + 1
        if abs(time) > MAX_CLOCK:
            raise InputError(f"{text} is over {format_seconds(MAX_CLOCK)} s from the start")
        if time > 366 * DAY and not self.is_due:
            self._note("far", f"{text} is more than a year after the start")
        return time

    def _advice_on_hours(self) -> str:
        return f"for hours and minutes from time 0, head the column '{self.column} (h:mm)'"

    def _note(self, kind: str, text: str) -> None:
        self.notes.setdefault(kind, f"{self.column}: {text}")
