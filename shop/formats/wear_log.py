"""A log of readings, as text or a workbook: the columns life, use and reading."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError, suggest
from ..basics.labels import and_more
from .cells import NO_VALUE, SEPARATORS, Number, Unsaved, folded, is_filler, tidy
from .jobs.header import ROWS_ABOVE_HEADER
from .jobs.text_list import text_rows
from .jobs.totals import total_of
from .text import ZIP_MARK, FilePath, as_text, located, read_bytes, warn

COLUMNS = ("life", "use", "reading")
_HEAD = re.compile(rf"(?:# ?)?({'|'.join(COLUMNS)})(?: ?[\[(].*[\])])?")  # A unit may follow.
_MISSING = (*NO_VALUE, "na", "n/a", "#n/a", "nan", "null", "none", "\\n")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}([ '’{other}]\d{{3}})+|\d*)([{mark}]\d*)?(e[+-]?\d{{1,3}})?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
"""A number, by its decimal mark."""

Rows = Iterable[tuple[int, Sequence[str]]]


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


def read_wear_log(path: FilePath, sheet: str | None = None) -> WearLog:
    """Return a file's readings, or raise an InputError that names the place and the cause."""
    data = read_bytes(path)
    if data.startswith(ZIP_MARK):
        with located(path):
            name, rows = _sheet_rows(data, sheet)
        place, noun = f"{path}: sheet {name!r}", "row"
    elif sheet is not None:
        raise InputError(f"{path}: it is no workbook, so it has no sheet {sheet!r}")
    else:
        place, noun, rows = str(path), "line", _text_rows(as_text(data, path))
    notes: list[str] = []
    with located(place):
        wear_log = _as_log(list(_entries(rows, noun, notes)), noun, notes)
    warn(place, notes)
    return wear_log


def _heads(cells: Sequence[str]) -> list[str]:
    """Return which of `COLUMNS` each cell heads, or "" if it heads none."""
    matches = (_HEAD.fullmatch(folded(cell)) for cell in cells)
    return [found[1] if found else "" for found in matches]


def _is_header(cells: Sequence[str]) -> bool:
    return set(COLUMNS) <= set(_heads(cells))


def _text_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Return a text's numbered rows from its header on, split by the separator that this uses."""
    lines = [line[:4096] for line in text[: 2**20].split("\n")[:ROWS_ABOVE_HEADER]]
    for skipped, line in enumerate(lines):
        for separator in SEPARATORS + " ":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            if _is_header(cells):
                return text_rows(text, skipped, separator)
    return text_rows(text, 0, max(SEPARATORS, key=text[:4096].count))


def _sheet_rows(data: bytearray, name: str | None) -> tuple[str, Rows]:
    """Return the name and the numbered rows of the named sheet, or of the one with readings."""
    from .jobs.sheet import named_sheet  # Its library is slow to import.
    from .workbook import read_sheets

    sheets = read_sheets(data)
    if name is not None:
        sheets = [named_sheet(sheets, name)]
    tops = {one: [row.cells for row in islice(one.rows(), ROWS_ABOVE_HEADER)] for one in sheets}
    headed = [sheet for sheet, top in tops.items() if any(map(_is_header, top))]
    found = [sheet for sheet in headed if sheet.is_visible] or headed
    if len(found) > 1:
        names = ", ".join(repr(sheet.name) for sheet in found[:12])
        raise InputError(f"the sheets {names} each hold readings; say which to fit with --sheet")
    # With no header anywhere, the first sheet that holds anything shows what is missing.
    found = found or [sheet for sheet, top in tops.items() if top]
    if not found:
        raise InputError("the workbook is empty")
    return found[0].name, [(row.number, row.cells) for row in found[0].rows()]


def _entries(rows: Rows, noun: str, notes: list[str]) -> Iterator[tuple[int, str, str, str]]:
    """Yield each reading's row number, life, use and value, as they are written."""
    rows = iter(rows)
    number, header = _take_header(rows)
    heads = _heads(header)
    if twice := [name for name in COLUMNS if heads.count(name) > 1]:
        raise InputError(f"{noun} {number}: it has two columns {twice[0]!r}")
    unknown = [tidy(cell) for cell, head in zip(header, heads, strict=True) if not head]
    others = [repr(cell) for cell in unknown if cell]
    if others:
        notes.append(f"it makes no use of the columns {', '.join(others[:12])}")
    life = ""
    unread = []
    for number, cells in rows:
        if is_filler(cells) or list(cells) == list(header):
            continue
        if noun == "line" and any(map(tidy, cells[len(heads) :])):
            raise InputError(
                f"line {number}: it has {len(cells)} cells, but the header has {len(heads)}; put a "
                "number with a decimal comma in quotes"
            )
        padded = list(cells) + [""] * (len(heads) - len(cells))
        name, use, value = (padded[heads.index(key)] for key in COLUMNS)
        if any(isinstance(cell, Unsaved) for cell in (name, use, value)):
            raise InputError(
                f"row {number}: a formula has no saved value; let a spreadsheet calculate it"
            )
        life = tidy(name) or life  # A merged cell, or a name that is written only once.
        if folded(value) in _MISSING or total_of(life) is not None:
            unread.append(number)
        elif not life:
            raise InputError(f"{noun} {number}: the life is empty")
        else:
            yield number, life, use, value
    if unread:
        more = and_more(len(unread) - 1)
        notes.append(
            f"totals and rows without a reading are passed over ({noun} {unread[0]}{more})"
        )


def _take_header(rows: Iterator[tuple[int, Sequence[str]]]) -> tuple[int, Sequence[str]]:
    """Take the rows up to the header, and return that with its number, or raise an InputError."""
    above = []
    for number, cells in islice(rows, ROWS_ABOVE_HEADER):
        if _is_header(cells):
            return number, cells
        above.append(cells)
    likeliest = max(above, key=lambda row: (sum(map(bool, _heads(row))), len(row)), default=[])
    missing = next(name for name in COLUMNS if name not in _heads(likeliest))
    found = ", ".join(repr(tidy(cell)[:40]) for cell in likeliest[:12])
    message = f"it needs the columns life, use and reading, but has no {missing!r} among {found}"
    like = suggest(missing, map(tidy, likeliest)).replace("did you mean", "is it")
    raise InputError(f"{message}; {like}" if like.endswith("?") else message)


def _decimal_mark(cells: list[str]) -> str | None:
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


def _as_log(entries: list[tuple[int, str, str, str]], noun: str, notes: list[str]) -> WearLog:
    if not entries:
        raise InputError("it has no readings")
    mark = _decimal_mark([cell for entry in entries for cell in entry[2:]])
    lives: dict[str, list[tuple[float, float]]] = {}
    repeated = []
    for number, name, use_cell, reading_cell in entries:
        with located(f"{noun} {number}"):
            use = _number(use_cell, "use", mark)
            value = _number(reading_cell, "reading", mark)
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
