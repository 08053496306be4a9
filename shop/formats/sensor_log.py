"""A sensor's readings of the current life, from a file or a list: the columns time and reading."""

import os
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from ..analysis.sensor_range import check_reading
from ..basics.clock import named
from ..basics.containers import in_order, is_frame
from ..basics.dates import DayOrMonthError, read_moment
from ..basics.errors import InputError
from ..basics.labels import and_more
from ..basics.quantities import HOUR, SECOND
from ..jobs.events import day_meant, instant, undated
from ..jobs.problem import Problem
from ..plans.plan import Plan
from ..plans.sensing import SensorReading
from .cells import Number, Unsaved, folded, tidy
from .jobs.dates import DAY_0, are_day_numbers
from .jobs.header import DATE_ORDER, ROWS_ABOVE_HEADER
from .jobs.times import habit_of, unit_of
from .jobs.totals import total_of
from .log_table import MISSING, Row, data_rows, open_log, read_number, shown_mark
from .text import FilePath, located, warn

COLUMNS = ("time", "reading")
Sensor: TypeAlias = FilePath | Iterable[Sequence[Any]]
"""A file or a DataFrame with the columns time and reading, or a list of such pairs."""

_HEAD = re.compile(r"(?:# ?)?(?P<column>time|reading)(?: ?[\[(](?P<unit>.*)[\])])?")
_PLAIN = re.compile(r"[+−-]?[\d.,'’ ]*\d(?:[eE][+-]?\d+)?")
_DOTTED_DATE = re.compile(r"\d+\.\d\d?\.")
_LONGEST_GAP = 18 * HOUR  # between two readings whose times have no date


class SensorLog(NamedTuple):
    """Readings in order of time. `place` is what messages call their source."""

    place: str
    readings: tuple[SensorReading, ...]


class _LogEntry(NamedTuple):
    """One reading as it is given. Its time is anything that `instant` takes."""

    place: str
    time: Any
    reading: Any


def read_sensor(given: Sensor, setting: Problem, now: int | None, old: Plan) -> SensorLog:
    """Return checked readings, or raise an InputError that names the place and the cause.

    Args:
        setting: Any problem with the shop and the start.
        now: The time of the replanning, which no reading may follow. None is the last reading's,
            which must then lie within the `old` plan.
    """
    notes: list[str] = []
    if isinstance(given, str | os.PathLike):
        place, entries = _file_entries(given, setting.start, notes)
    else:
        place, entries = "sensor", _listed_entries(given)
    with located(place):
        if not entries:
            raise InputError("it has no readings")
        times = _times(entries, setting, old.now if now is None else now, runs_on=now is None)
        readings = []
        for entry, time in zip(entries, times, strict=True):
            with located(entry.place):
                _check_not_future(time, now, old, setting.start)
                readings.append(SensorReading(time, check_reading(setting.shop, entry.reading)))
    backwards = [place for place, pair in enumerate(pairwise(times), 1) if pair[1] < pair[0]]
    if backwards:
        notes.append(
            f"the readings are out of order ({entries[backwards[0]].place}), and are taken in "
            "order of time"
        )
    distinct = list(dict.fromkeys(readings))
    if len(distinct) < len(readings):
        notes.append("a reading that is listed twice counts once")
    warn(place, notes)
    return SensorLog(place, tuple(sorted(distinct, key=lambda each: each.time)))


def _check_not_future(time: int, now: int | None, old: Plan, start: datetime | None) -> None:
    end = max(old.makespan, old.now)
    if now is None and time > end:
        raise InputError(
            f"its time, {named(time, start)}, lies after the old plan's end, {named(end, start)}; "
            "if that is right, say when now is"
        )
    if now is not None and time > now:
        raise InputError(
            f"its time, {named(time, start)}, is in the future: now is {named(now, start)}"
        )


def _file_entries(
    path: FilePath, start: datetime | None, notes: list[str]
) -> tuple[str, list[_LogEntry]]:
    """Return what messages call a file, and its entries. What is passed over goes to `notes`."""
    place, noun, separator, rows = open_log(path, None, _merit, "keep only one of them")
    with located(place):
        header_at = _header_place(rows)
        _, header = rows[header_at]
        heads = _heads(header)
        time_at, reading_at = map(heads.index, COLUMNS)
        unused = [tidy(cell) for cell, head in zip(header, heads, strict=True) if not head]
        if any(unused):
            names = [repr(name) for name in unused if name]
            notes.append(f"it makes no use of the columns {', '.join(names[:12])}")

        filled, unread = [], []
        for number, cells in data_rows(iter(rows[header_at + 1 :]), header, noun):
            time, value = cells[time_at], cells[reading_at]
            if isinstance(time, Unsaved) or isinstance(value, Unsaved):
                raise InputError(f"row {number}: a formula has no saved value")
            if folded(value) in MISSING or total_of(tidy(time)) is not None:
                unread.append(f"{noun} {number}")
            else:
                filled.append((f"{noun} {number}", time, value))
        if unread:
            where = unread[0] + and_more(len(unread) - 1)
            notes.append(f"totals and rows without a reading are passed over ({where})")

        times, values = [time for _, time, _ in filled], [value for _, _, value in filled]
        mark = shown_mark(values) or shown_mark(times)
        if mark is None and separator == "," and not any("," in each for each in times + values):
            mark = "."  # Such a file has no decimal commas, so it has no points for thousands.
        unit, habits = _unit(header[time_at]), habit_of(times)
        day_first = habits.pop() if len(habits) == 1 else None
        entries = []
        for row, time, value in filled:
            with located(row):
                moment = _time_in(time, unit, mark, day_first)
                entries.append(_LogEntry(row, moment, read_number(value, "reading", mark)))
        if start is not None and unit is None:
            _refuse_day_numbers([entry.time for entry in entries], start)
    return place, entries


def _refuse_day_numbers(times: list[Any], start: datetime) -> None:
    """Raise an InputError if times that were read as seconds look like a spreadsheet's days."""
    if not all(isinstance(time, int) for time in times):
        return
    if are_day_numbers((time / SECOND for time in times), DAY_0, start.date()):
        raise InputError(
            "its times look like a spreadsheet's numbers for days; format them as dates, or for "
            "seconds, head the column 'time (s)'"
        )


def _heads(cells: Sequence[str]) -> list[str]:
    """Return which of `COLUMNS` each cell heads, or "" if it heads none."""
    matches = (_HEAD.fullmatch(folded(cell[:1000])) for cell in cells)
    return [found["column"] if found else "" for found in matches]


def _merit(cells: Sequence[str]) -> int:
    return 2 if set(COLUMNS) <= set(_heads(cells)) else 0


def _header_place(rows: list[Row]) -> int:
    """Return the index of the header, or raise an InputError."""
    top = [cells for _, cells in rows[:ROWS_ABOVE_HEADER]]
    for place, cells in enumerate(top):
        if _merit(cells):
            for column in COLUMNS:
                if _heads(cells).count(column) > 1:
                    raise InputError(f"it has two columns {column!r}")
            return place
    likeliest = max(top, key=lambda cells: (any(_heads(cells)), len(cells)), default=[])
    found = ", ".join(repr(tidy(cell)[:40]) for cell in likeliest[:12]) or "none"
    raise InputError(f"it needs the columns time and reading, but has {found}")


def _unit(head: str) -> str | None:
    """Return the unit or the format that the head of the times names in brackets, if any."""
    found = _HEAD.fullmatch(folded(head))
    return found["unit"] if found else None


def _time_in(cell: str, unit: str | None, mark: str | None, day_first: bool | None) -> Any:
    """Return a cell's time as `instant` takes it. A number is in the head's unit, or seconds.

    `day_first` is what the file's dates show of their order, if anything.
    """
    text = tidy(cell)
    if not text:
        raise InputError("the time is empty")
    if isinstance(cell, Number) and cell.unit:
        unit = cell.unit
    if isinstance(cell, Number) or (_PLAIN.fullmatch(text) and not _DOTTED_DATE.match(text)):
        return round(read_number(cell, "time", mark) * unit_of(unit or "s"))
    if order := DATE_ORDER.fullmatch(unit or ""):
        day_first = order[1] == "d"
    try:
        written = read_moment(text, day_first)
    except DayOrMonthError as error:
        raise InputError(f"{error}; head the column 'time (dd/mm)' or 'time (mm/dd)'") from None
    if written is None or written.day is None:
        return text
    return written.on(written.day).replace(tzinfo=written.offset or written.zone)


def _listed_entries(given: Any) -> list[_LogEntry]:
    if is_frame(given):
        if not set(COLUMNS) <= set(given.columns):
            raise InputError("sensor: the table needs the columns time and reading")
        given = zip(given["time"], given["reading"], strict=True)
    entries = []
    for number, pair in enumerate(in_order(given, "sensor")):
        cells = in_order(pair, "sensor: each of its entries")
        if len(cells) != len(COLUMNS):
            raise InputError(f"sensor: entry {number} must be a pair (time, reading)")
        entries.append(_LogEntry(f"entry {number}", *cells))
    return entries


def _times(entries: list[_LogEntry], setting: Problem, now: int, *, runs_on: bool) -> list[int]:
    """Return each entry's time. One without a date is on the day that suits the next entry's.

    The last one is on the day of `now`, as a stop would be. If the readings may run on past `now`,
    it is on the next day if it would otherwise lie well before.
    """
    start = setting.start
    times: list[int] = []
    for place, time, _ in reversed(entries):
        if not undated(time):
            after = 0
        elif times:
            after = times[-1] - _LONGEST_GAP
        elif runs_on:
            after = now - (24 * HOUR - _LONGEST_GAP)
        else:
            after = day_meant(time, start, now, time)
        with located(place):
            times.append(instant(time, start, "the time", max(after, 0), signed=True))
    return times[::-1]
