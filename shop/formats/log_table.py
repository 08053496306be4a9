"""The rows and numbers of a log, as text or a workbook. `wear_log` and `sensor_log` both use it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from ..basics.errors import InputError
from .cells import NO_VALUE, NOT_GIVEN, SEPARATORS, Number, is_filler, tidy
from .jobs.header import ROWS_ABOVE_HEADER
from .jobs.text_list import text_rows
from .text import ZIP_MARK, FilePath, as_text, located, read_bytes

MISSING = (*NO_VALUE, *NOT_GIVEN, "#n/a", "\\n")
"""What stands in the cell of a reading that was not taken."""
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}([ '’{other}]\d{{3}})+|\d*)([{mark}]\d*)?(e[+-]?\d{{1,3}})?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
"""A number, by its decimal mark."""

Row = tuple[int, Sequence[str]]
"""A row's number, and its cells."""

Merit: TypeAlias = Callable[[Sequence[str]], int]
"""Says of a row's cells: 2 for the log's header, 1 for what may be one, or else 0."""


class LogTable(NamedTuple):
    """A log's rows.

    Attributes:
        place, noun: What messages call the file or its sheet, and a row.
        separator: That of a text, or "" for a workbook.
    """

    place: str
    noun: str
    separator: str
    rows: list[Row]


def open_log(path: FilePath, sheet: str | None, merit_of: Merit, choose: str) -> LogTable:
    """Return the rows of a text, or of a workbook's sheet: the named one, or the one with a header.

    `choose` is the advice if several sheets have one.
    """
    data = read_bytes(path)
    if data.startswith(ZIP_MARK):
        with located(path):
            name, rows = _sheet_rows(data, sheet, merit_of, choose)
        place, noun, separator = f"{path}: sheet {name!r}", "row", ""
    elif sheet is not None:
        raise InputError(f"{path}: it is no workbook, so it has no sheet {sheet!r}")
    else:
        text = as_text(data, path)
        skipped, separator = _find_header(text, merit_of)
        place, noun, rows = str(path), "line", text_rows(text, skipped, separator)
    return LogTable(place, noun, separator, list(rows))


def _find_header(text: str, merit_of: Merit) -> tuple[int, str]:
    """Return how many lines stand above a text's header, and the separator that this uses."""
    lines = [line[: 2**16] for line in text[: 2**20].split("\n")[:ROWS_ABOVE_HEADER]]
    # A title such as "Use of four tools" would pass for a wide header that spaces split.
    is_spaced = not any(separator in text[:4096] for separator in SEPARATORS)
    best, found = 0, (0, max(SEPARATORS, key=text[:4096].count))
    for skipped, line in enumerate(lines):
        for separator in SEPARATORS + " ":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            merit = merit_of(cells)
            if merit > best and (merit > 1 or separator != " " or is_spaced):
                best, found = merit, (skipped, separator)
    return found


def _sheet_rows(
    data: bytearray, name: str | None, merit_of: Merit, choose: str
) -> tuple[str, Iterator[Row]]:
    """Return the name and the numbered rows of the named sheet, or of the one with readings."""
    from .jobs.sheet import named_sheet  # Its library is slow to import.
    from .workbook import read_sheets

    sheets = read_sheets(data)
    if name is not None:
        sheets = [named_sheet(sheets, name)]
    tops = {one: [row.cells for row in islice(one.rows(), ROWS_ABOVE_HEADER)] for one in sheets}
    merits = {sheet: max(map(merit_of, top), default=0) for sheet, top in tops.items()}
    best = max(merits.values())
    headed = [sheet for sheet, merit in merits.items() if best and merit == best]
    found = [sheet for sheet in headed if sheet.is_visible] or headed
    if len(found) > 1:
        names = ", ".join(repr(sheet.name) for sheet in found[:12])
        raise InputError(f"the sheets {names} each hold readings; {choose}")
    # With no header anywhere, the first sheet that holds anything shows what is missing.
    found = found or [sheet for sheet, top in tops.items() if top]
    if not found:
        raise InputError("the workbook is empty")
    return found[0].name, iter([(row.number, row.cells) for row in found[0].rows()])


def data_rows(rows: Iterator[Row], header: Sequence[str], noun: str) -> Iterator[Row]:
    """Yield the rows that hold data, each at least as wide as the header."""
    for number, cells in rows:
        if is_filler(cells) or list(cells) == list(header):
            continue
        if noun == "line" and any(map(tidy, cells[len(header) :])):
            raise InputError(
                f"line {number}: it has {len(cells)} cells, but the header has {len(header)}; put "
                "a number with a decimal comma in quotes"
            )
        yield number, [*cells, *[""] * (len(header) - len(cells))]


def shown_mark(cells: list[str]) -> str | None:
    """Return the mark that the numbers which can be read in only one way show, if they agree."""
    texts = {tidy(cell) for cell in cells if not isinstance(cell, Number)}
    shown = set()
    for text in texts:
        fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
        if len(fitting) == 1:
            shown.add(fitting[0])
    return shown.pop() if len(shown) == 1 else None


def read_number(cell: str, what: str, mark: str | None) -> float:
    """Return a number, or raise an InputError. `mark` is the decimal mark that the file shows."""
    text = tidy(cell).replace("−", "-")
    if isinstance(cell, Number):
        mark = "."
    elif mark is None and AMBIGUOUS.fullmatch(text):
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
