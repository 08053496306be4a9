"""Read a log of readings, as text or a workbook. `wear_log_layout.py` finds its columns."""

import csv
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from math import log
from statistics import median
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError
from ..basics.limits import MAX_READING
from ..basics.quantities import HOUR, MINUTE, SECOND, UNITS, seconds
from .cells import SEPARATORS, Number, folded, tidy
from .jobs.header import ROWS_ABOVE_HEADER
from .jobs.text_list import text_rows
from .text import ZIP_MARK, FilePath, as_text, located, read_bytes, warn
from .wear_log_layout import LoggedReading, LogHeads, Row, logged_readings

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}([ '’{other}]\d{{3}})+|\d*)([{mark}]\d*)?(e[+-]?\d{{1,3}})?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
"""A number, by its decimal mark."""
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
    data = read_bytes(path)
    if data.startswith(ZIP_MARK):
        with located(path):
            name, rows = _sheet_rows(data, sheet, heads)
        place, noun, separator = f"{path}: sheet {name!r}", "row", ""
    elif sheet is not None:
        raise InputError(f"{path}: it is no workbook, so it has no sheet {sheet!r}")
    else:
        text = as_text(data, path)
        skipped, separator = _find_header(text, heads)
        place, noun, rows = str(path), "line", text_rows(text, skipped, separator)
    notes: list[str] = []
    with located(place):
        readings, use_head = logged_readings(list(rows), heads, noun, notes)
        if not readings:
            raise InputError("it has no readings")
        readings = _times_as_numbers(readings, use_head, noun, notes)
        marks = _decimal_marks(readings, separator, limit, notes)
        wear_log = _as_log(readings, marks, noun, notes)
    warn(place, notes)
    return wear_log


def _find_header(text: str, heads: LogHeads) -> tuple[int, str]:
    """Return how many lines stand above a text's header, and the separator that this uses."""
    lines = [line[: 2**16] for line in text[: 2**20].split("\n")[:ROWS_ABOVE_HEADER]]
    # A title such as "Use of four tools" would pass for a wide header that spaces split.
    is_spaced = not any(separator in text[:4096] for separator in SEPARATORS)
    best, found = 0, (0, max(SEPARATORS, key=text[:4096].count))
    for skipped, line in enumerate(lines):
        for separator in SEPARATORS + " ":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            merit = heads.merit(cells)
            if merit > best and (merit > 1 or separator != " " or is_spaced):
                best, found = merit, (skipped, separator)
    return found


def _sheet_rows(data: bytearray, name: str | None, heads: LogHeads) -> tuple[str, Iterator[Row]]:
    """Return the name and the numbered rows of the named sheet, or of the one with readings."""
    from .jobs.sheet import named_sheet  # Its library is slow to import.
    from .workbook import read_sheets

    sheets = read_sheets(data)
    if name is not None:
        sheets = [named_sheet(sheets, name)]
    tops = {one: [row.cells for row in islice(one.rows(), ROWS_ABOVE_HEADER)] for one in sheets}
    merits = {sheet: max(map(heads.merit, top), default=0) for sheet, top in tops.items()}
    best = max(merits.values())
    headed = [sheet for sheet, merit in merits.items() if best and merit == best]
    found = [sheet for sheet in headed if sheet.is_visible] or headed
    if len(found) > 1:
        names = ", ".join(repr(sheet.name) for sheet in found[:12])
        raise InputError(f"the sheets {names} each hold readings; say which to fit with --sheet")
    # With no header anywhere, the first sheet that holds anything shows what is missing.
    found = found or [sheet for sheet, top in tops.items() if top]
    if not found:
        raise InputError("the workbook is empty")
    return found[0].name, iter([(row.number, row.cells) for row in found[0].rows()])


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
    of_uses, of_values = _shown_mark([one.use for one in readings]), _shown_mark(values)
    of_values = of_values or of_uses
    unsure = [
        tidy(cell)
        for cell in values
        if not isinstance(cell, Number) and _AMBIGUOUS.fullmatch(tidy(cell))
    ]
    if of_values is None and unsure and limit:
        mark = unsure[0][-4]
        as_decimals = median(abs(float(text.replace(",", "."))) for text in unsure)
        is_decimal = abs(log(as_decimals / abs(limit))) < abs(log(1000 * as_decimals / abs(limit)))
        of_values = mark if is_decimal else ".,".replace(mark, "")
        if not (mark == "." and is_decimal and separator == ","):
            taken = _number(unsure[0], "reading", of_values)
            notes.append(f"by the size of the limit, the reading {unsure[0]} is taken as {taken:g}")
    if of_values is None and separator == ",":
        # Such a file has no decimal commas, so it has no points for thousands either.
        has_commas = any("," in one.use or "," in one.reading for one in readings)
        of_values = None if has_commas else "."
    return of_uses or of_values, of_values


def _shown_mark(cells: list[str]) -> str | None:
    """Return the mark that the numbers which can be read in only one way show, if they agree."""
    texts = {tidy(cell) for cell in cells if not isinstance(cell, Number)}
    shown = set()
    for text in texts:
        fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
        if len(fitting) == 1:
            shown.add(fitting[0])
    return shown.pop() if len(shown) == 1 else None


def _number(cell: str, what: str, mark: str | None) -> float:
    """Return a number, or raise an InputError. `mark` is the decimal mark that the file shows."""
    text = tidy(cell).replace("−", "-")
    if isinstance(cell, Number):
        mark = "."
    elif mark is None and _AMBIGUOUS.fullmatch(text):
        raise InputError(
            f"the {what} {text} is ambiguous; write thousands without a mark, or add a decimal"
        )
    for decimal in (mark or "") + ".,":
        if _SPELLINGS[decimal].fullmatch(text) and re.match(r"[+-]?[.,]?\d", text):
            plain = "".join(c for c in text if c == decimal or c not in " '’.,")
            number = float(plain.replace(",", "."))
            if abs(number) < 1e100:
                return number
    raise InputError(f"the {what} must be a number, not {text[:60]!r}")


def _as_log(
    entries: list[LoggedReading], marks: tuple[str | None, str | None], noun: str, notes: list[str]
) -> WearLog:
    """Return the readings as numbers. `marks` is what `_decimal_marks` gives."""
    lives: dict[str, list[tuple[float, float]]] = {}
    repeated = []
    for number, name, use_cell, reading_cell in entries:
        with located(f"{noun} {number}"):
            use = _number(use_cell, "use", marks[0])
            value = _number(reading_cell, "reading", marks[1])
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
