"""The columns `release` and `due`. Each is read whole: one date can show how to read another."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from shlex import quote

from ..clock import clock_time, elapsed, like_a_clock, on_the_wall, since_start
from ..dates import DayOrMonthError, Written, day_comes_first, read_moment
from ..errors import InputError
from ..limits import MAX_CLOCK
from ..units import DAY, HOUR, SECOND, UNITS, format_seconds, rounded_seconds
from .cells import NO_VALUE, NOT_GIVEN, PLAIN_NUMBER, Number, Unsaved, tidy, with_decimal_point
from .job_header import DATE_ORDER, Header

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
_SERIAL_DAY_0 = date(1899, 12, 30)


def unit_of(text: str) -> int:
    """Return the microseconds in the unit that a head or a format names, or raise an InputError."""
    if (size := _size(text)) is None:
        raise InputError(f"{text[:60]!r} is no unit of time; choose from ms, s, min, h, d")
    return size


def _size(text: str) -> int | None:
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

    Attributes:
        notes: What the user should know of how the cells were read.
    """

    def __init__(self, column: str, header: Header, hint: str | None, habit: set[bool]) -> None:
        self.column, self.header, self.hint = column, header, hint
        self.start, self.is_due = header.context.start, column == "due"
        self.head = tidy(header.cells[getattr(header.columns, column)])
        self.day_first = next(iter(habit)) if len(habit) == 1 else None
        self.is_mixed = len(habit) > 1
        if order := DATE_ORDER.fullmatch(hint or ""):
            self.day_first, self.is_mixed, self.hint = order[1] == "d", False, None
        self.has_only_days = False
        self.notes: dict[str, str] = {}  # One of each kind is enough.

    def read(self, numbers: Sequence[int], cells: Sequence[str]) -> list[int | None]:
        """Return the time of each numbered row's cell, or None for an empty one.

        Raises:
            InputError: A cell is no time, or could be two. The message names its row.
        """
        if self.is_due:
            timed = {cell for cell in cells if ":" in cell}
            self.has_only_days = all(map(_PRINTED_MIDNIGHT.search, timed))
        known: dict[object, int | None] = {}
        times = []
        for number, cell in zip(numbers, cells, strict=True):
            # Equal numbers may be shown in different units.
            key = (cell, cell.unit, cell.is_rounded) if isinstance(cell, Number) else cell
            if key not in known:
                try:
                    known[key] = self._time(cell)
                except InputError as error:
                    raise InputError(
                        f"{self.header.noun} {number}: {self.column}: {error}"
                    ) from None
            times.append(known[key])
        return times

    def _time(self, cell: str) -> int | None:
        if isinstance(cell, Unsaved):
            raise InputError(UNSAVED)
        if (text := tidy(cell)) in NO_VALUE or (self.is_due and self._is_no_date(text)):
            return None
        if isinstance(cell, Number) and cell.unit:
            return self._length(text, cell.unit)
        if isinstance(cell, Number) or PLAIN_NUMBER.fullmatch(text):
            return self._bare_number(cell, text)
        if (hours := _HOURS.fullmatch(text)) and _size(self.hint or "") == HOUR:
            return rounded_seconds("{} h {} min {} s".format(*hours.groups("0")))
        if written := self._written(text):
            return self._on_the_clock(text, written)
        is_word = self.start is not None and text[0].isalpha()
        if is_word or (_LIKE_A_DATE.search(text) and " day" not in text):
            raise InputError(f"{text[:60]!r} is no date or time such as 2027-03-01 14:00")
        text = with_decimal_point(text, self.header.separator)
        return self._length(text, self.hint if PLAIN_NUMBER.fullmatch(text) else None)

    @staticmethod
    def _is_no_date(text: str) -> bool:
        return text.lower() in NOT_GIVEN or bool(_NO_DATE.fullmatch(text))

    def _length(self, text: str, unit: str | None) -> int:
        size = unit_of(unit) if unit else SECOND
        if text.isdecimal() and len(text) < 20 and (time := int(text) * size) <= MAX_CLOCK:
            return time
        name = f" {_UNIT_NAMES[size]}" if unit else ""
        if self.is_due and text.startswith("-") and ":" not in text:
            return -rounded_seconds(text[1:] + name)
        return rounded_seconds(text + name)

    def _bare_number(self, cell: str, text: str) -> int:
        if not isinstance(cell, Number) and not text.isdecimal():
            text = with_decimal_point(text, self.header.separator)
        if self.hint:
            return self._length(text, self.hint)
        if _COMPACT_DATE.fullmatch(text):
            if self.start and (written := read_moment(text)):
                return self._on_the_clock(text, written)
            self._note("compact", f"{text} is read as seconds; if it is a date, give --start")
        time = self._length(text, None)
        if isinstance(cell, Number) and cell.is_rounded:
            # pandas saves a duration as days, in a format that shows neither decimals nor a unit.
            self._note(
                "rounded",
                "its numbers have decimals that the sheet hides, and are read as seconds; if they "
                f"are days, as pandas saves durations, head the column '{self.column} (d)'",
            )
        elif self.start and abs(time / 1e6 - (self.start.date() - _SERIAL_DAY_0).days) < 366:
            day, of_day = _SERIAL_DAY_0 + timedelta(time // SECOND), time % SECOND
            if "date" in self.head.lower():
                self._note("serial", f"{text} is read as a spreadsheet's number for {day}")
                clock = timedelta(seconds=round(of_day * 86_400 / SECOND)) if of_day else None
                return self._placed(text, Written(day, time=clock), day, self.start)
            self._note("serial", f"{text} is read as seconds; if it is {day}, format it as a date")
        elif self.start and ("." in text or text[0] == "0") and (meant := like_a_clock(text)):
            self._note("clock", f"{text} is read as seconds; for the time of day, write {meant}")
        return time

    def _written(self, text: str) -> Written | None:
        if (hours := _HOURS.fullmatch(text)) and int(hours[1]) > 24:
            raise InputError(f"{text} is no time of day; {self._advice_on_hours()}")
        try:
            # Where both orders occur, only a date that can be read in one way is read.
            return read_moment(text, self.day_first)
        except DayOrMonthError as error:
            flags = (quote(f"{self.column} ({order})={self.head}") for order in ("dd/mm", "mm/dd"))
            raise InputError(f"{error}; give --columns {' or '.join(flags)}") from None

    def _on_the_clock(self, text: str, written: Written) -> int:
        if self.start is None:
            advice = self._advice_on_hours() if written.day is None else "or write '2 h 30 min'"
            raise InputError(
                f"{text[:60]!r} reads as a date or a time of day, which needs --start (start= in "
                f"Python); {advice}"
            )
        if self.is_mixed and day_comes_first(text) is not None:
            self._note("mixed", "some dates have the day first, and some the month")
        if written.doubt:
            self._note("doubt", written.doubt)
        if self.hint and self.hint not in UNITS and not self.hint.startswith(("date", "y")):
            self._note("hint", f"the {self.hint!r} in its head is not used")
        if (day := written.day) is None:
            time = since_start(text, self.start, day_end=self.is_due)
            moment = clock_time(self.start, time)
            if written.weekday is None and moment.date() > self.start.date():
                raise InputError(
                    f"{text} is before the start's time of day, so give it a date; "
                    f"{self._advice_on_hours()}"
                )
            self._note("undated", f"{text} has no date, and is read as {moment:%Y-%m-%d %H:%M}")
            return time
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
        if self.is_due and written.time is None:
            written = written._replace(time=timedelta(days=1))
        try:
            moments = on_the_wall(written, day, start.tzinfo)
            if len(moments) != 1 and (written.time or timedelta()) % timedelta(days=1):
                # The safe side: work is due by the first, and its material there by the second.
                taken = "the first" if self.is_due else "the second"
                cause = (
                    f"twice, and {taken} is taken" if moments else "not at all, and move past it"
                )
                self._note("change", f"the clocks show {text} {cause}")
            if not moments:
                shown = datetime.combine(day, datetime.min.time())
                moments = [shown + (written.time or timedelta())]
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
