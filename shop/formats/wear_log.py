"""Read a log of readings, as text or a workbook. `wear_log_layout.py` finds its columns."""

import re
from collections.abc import Mapping
from math import log
from statistics import median
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError
from ..basics.limits import MAX_READING
from ..basics.quantities import HOUR, MINUTE, SECOND, UNITS, seconds
from .cells import Number, folded, tidy
from .log_table import AMBIGUOUS, open_log, read_number, shown_mark
from .text import FilePath, located, warn
from .wear_log_layout import LoggedReading, LogHeads, logged_readings

_CLOCK = re.compile(r"(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?", re.ASCII)
_WITH_TIME_UNIT = re.compile(rf"[\d.,]+ ?(?:{'|'.join(UNITS)})\b.*")


class WearLog(NamedTuple):
    """Readings, by life and then by use.

    Attributes:
        names: What the file calls each life.
        life: For each reading, its index in `names`.
    """

    names: tuple[str, ...]
    life: Ints
    use: Floats
    reading: Floats


def read_wear_log(
    path: FilePath,
    sheet: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    limit: float | None = None,
) -> WearLog:
    """Return a file's readings, or raise an InputError that names the place and the cause.

    `columns` gives the log's own heads. The `limit` tells whether a reading such as 2,308 is about
    two, or two thousand.
    """
    heads = LogHeads(columns)
    place, noun, separator, rows = open_log(
        path, sheet, heads.merit, "say which to fit with --sheet"
    )
    notes: list[str] = []
    with located(place):
        readings, use_head = logged_readings(rows, heads, noun, notes)
        if not readings:
            raise InputError("it has no readings")
        readings = _times_as_numbers(readings, use_head, noun, notes)
        marks = _decimal_marks(readings, separator, limit, notes)
        wear_log = _as_log(readings, marks, noun, notes)
    warn(place, notes)
    return wear_log


def _times_as_numbers(
    readings: list[LoggedReading], use_head: str, noun: str, notes: list[str]
) -> list[LoggedReading]:
    """Return the readings with uses such as 10:30 or "90 min" as numbers of one unit.

    That is the unit which the head names, or the one that a text gives all uses, or else hours.
    """
    texts = [folded(one.use) for one in readings]
    is_time = [bool(_CLOCK.fullmatch(text) or _WITH_TIME_UNIT.fullmatch(text)) for text in texts]
    if not any(is_time):
        return readings
    named = [word for word in re.findall(r"[^\W\d_]+", folded(use_head)) if word in UNITS]
    written = {re.sub(r"^[\d., ]+", "", text) for text in texts} - {""}
    unit = "h"
    if named:
        unit = named[0]
    elif noun == "line" and len(written) == 1 and written <= UNITS.keys():
        unit = written.pop()  # A workbook's times all come as seconds, whatever it shows.
    converted = []
    for one, text, has_unit in zip(readings, texts, is_time, strict=True):
        with located(f"{noun} {one.number}"):
            if has_unit:
                time = _microseconds(text, in_minutes="mm:ss" in use_head and "h:" not in use_head)
                converted.append(one._replace(use=Number(repr(time / UNITS[unit]))))
            elif named or text == "0":
                converted.append(one)
            else:
                raise InputError(
                    f"the use {text[:60]!r} has no unit, but others are times; give all in one way"
                )
    notes.append(
        f"the use is a time, and is counted in {unit}; give each type's wear in {unit} too"
    )
    return converted


def _microseconds(text: str, *, in_minutes: bool) -> int:
    """Return a time such as "1 h 30 min" or 1:30. That is hours and minutes unless `in_minutes`."""
    clock = _CLOCK.fullmatch(text)
    if not clock:
        with located("the use"):
            return seconds(text)
    first, second, third = clock.groups()
    if in_minutes and third is None:
        return int(first) * MINUTE + int(second) * SECOND
    return int(first) * HOUR + int(second) * MINUTE + seconds(third or 0)


def _decimal_marks(
    readings: list[LoggedReading], separator: str, limit: float | None, notes: list[str]
) -> tuple[str | None, str | None]:
    """Return the decimal mark of the uses and that of the readings, or None if nothing tells it.

    A column's own numbers tell it best, and then the other's. Where all could be read in two ways,
    the readings are taken to be of the size of the limit.
    """
    values = [one.reading for one in readings]
    of_uses, of_values = shown_mark([one.use for one in readings]), shown_mark(values)
    of_values = of_values or of_uses
    unsure = [
        tidy(cell)
        for cell in values
        if not isinstance(cell, Number) and AMBIGUOUS.fullmatch(tidy(cell))
    ]
    if of_values is None and unsure and limit:
        mark = unsure[0][-4]
        as_decimals = median(abs(float(text.replace(",", "."))) for text in unsure)
        is_decimal = abs(log(as_decimals / abs(limit))) < abs(log(1000 * as_decimals / abs(limit)))
        of_values = mark if is_decimal else ".,".replace(mark, "")
        if not (mark == "." and is_decimal and separator == ","):
            taken = read_number(unsure[0], "reading", of_values)
            notes.append(f"by the size of the limit, the reading {unsure[0]} is taken as {taken:g}")
    if of_values is None and separator == ",":
        # Such a file has no decimal commas, so it has no points for thousands either.
        has_commas = any("," in one.use or "," in one.reading for one in readings)
        of_values = None if has_commas else "."
    return of_uses or of_values, of_values


def _as_log(
    entries: list[LoggedReading], marks: tuple[str | None, str | None], noun: str, notes: list[str]
) -> WearLog:
    """Return the readings as numbers. `marks` is what `_decimal_marks` gives."""
    lives: dict[str, list[tuple[float, float]]] = {}
    repeated = []
    for number, name, use_cell, reading_cell in entries:
        with located(f"{noun} {number}"):
            use = read_number(use_cell, "use", marks[0])
            value = read_number(reading_cell, "reading", marks[1])
            if abs(value) >= MAX_READING:
                raise InputError(f"the reading must lie within ±{MAX_READING:.0e}, not {value:g}")
            earlier = lives.setdefault(name, [])
            if use < 0:
                raise InputError(f"the use must be 0 or more, not {use:g}")
            if earlier and use < earlier[-1][0]:
                raise InputError(
                    f"the use of life {name[:60]!r} runs backwards, from {earlier[-1][0]:g} to "
                    f"{use:g}; list a life's readings in order, and give each life its own name"
                )
        if earlier and earlier[-1] == (use, value):
            repeated.append(number)
        else:
            earlier.append((use, value))
    if repeated:
        notes.append(f"a reading that is listed twice counts once ({noun} {repeated[0]})")
    life = np.repeat(np.arange(len(lives)), [len(readings) for readings in lives.values()])
    uses, values = np.concatenate(list(lives.values())).T.copy()
    return WearLog(tuple(lives), life, uses, values)
