"""Where a log of readings keeps its lives, uses and readings.

A *long* table has the columns life, use and reading, and a row for each reading. A *wide* table has
only one of those columns, its *key*, and the heads of its other columns stand for a second:

    key      the other heads   the cells under them
    use      lives             readings
    life     uses              readings
    reading  lives             the use at which each life got there
"""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from reprlib import repr as short
from shlex import quote
from typing import NamedTuple

from ..basics.errors import InputError, suggest
from ..basics.labels import and_more
from .cells import Unsaved, folded, tidy
from .jobs.header import ROWS_ABOVE_HEADER
from .jobs.totals import total_of
from .log_table import MISSING, Row, data_rows

COLUMNS = ("life", "use", "reading")
_HEAD = re.compile(r"(?:# ?)?(.*?)(?: ?[\[(].*[\])])?")  # A unit may follow.
_SUMMARY = re.compile(r"mean|average|avg|median|min|max|std|sd|limit")
_LIKE_A_NUMBER = re.compile(r"[+−-]?[.,]?\d[\d.,:'’ e+-]*[a-z]{0,7}")
_LEAST_WIDTH = 3
"""With fewer columns of numbers beside its key, a table is likelier long, with heads of its own."""


class LoggedReading(NamedTuple):
    """One reading as it is written, with the number of its row."""

    number: int
    life: str
    use: str
    reading: str


class LogHeads:
    """Tells which of `COLUMNS` a cell heads.

    Args:
        columns: For any of `COLUMNS`, the log's own head, or None if it has no such column.

    Attributes:
        own: `columns`, tidied. A column that is switched off has "".
    """

    def __init__(self, columns: Mapping[str, str | None] | None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(
                f"columns must be a dict such as {{'life': 'Tool'}}, not {short(columns)}"
            )
        self.own: dict[str, str] = {}
        for key, head in (columns or {}).items():
            column = folded(str(key))
            own = "" if head is None else folded(str(head))
            if column not in COLUMNS:
                hint = suggest(column, COLUMNS)
                if own in COLUMNS:
                    hint = f"ours comes first, as in {quote(f'{head}={key}')}"
                raise InputError(f"columns: {short(key)} is no column of a log; {hint}")
            if column in self.own:
                raise InputError(f"columns: {column} is given twice")
            if own and own in self.own.values():
                raise InputError(f"columns: {short(head)} is given for two columns")
            self.own[column] = own

    def of(self, cells: Sequence[str]) -> list[str]:
        """Return which of `COLUMNS` each cell heads, or "" if it heads none."""
        heads = {own: column for column, own in self.own.items() if own}
        ours = {column: column for column in COLUMNS if column not in self.own}
        found = []
        for cell in cells:
            head = folded(cell[:1000])
            found.append(heads.get(head) or (ours | heads).get(_without_unit(head), ""))
        return found

    def merit(self, cells: Sequence[str]) -> int:
        """Return 2 for the header of a long table, 1 for what may head a wide one, or else 0."""
        found = set(self.of(cells)) - {""}
        if len(found) == len(COLUMNS):
            return 2
        is_wide = len(found) == 1 and sum(1 for cell in cells if tidy(cell)) > _LEAST_WIDTH
        has_own = all(column in found for column, own in self.own.items() if own)
        return 1 if is_wide and has_own else 0


def _without_unit(head: str) -> str:
    found = _HEAD.fullmatch(head)
    return found[1] if found else head


def logged_readings(
    rows: Sequence[Row], heads: LogHeads, noun: str, notes: list[str]
) -> tuple[list[LoggedReading], str]:
    """Return a table's readings, and the head of its uses, which may name their unit.

    `noun` is what messages call a row. What is passed over is added to `notes`.

    Raises:
        InputError: The table is neither long nor wide, or a row does not fit it.
    """
    top = rows[:ROWS_ABOVE_HEADER]
    merits = [heads.merit(cells) for _, cells in top]
    if not any(merits):
        raise _missing_column(top, heads)
    place = merits.index(max(merits))
    number, header = rows[place]
    ours = heads.of(header)
    if twice := [name for name in COLUMNS if ours.count(name) > 1]:
        raise InputError(f"{noun} {number}: it has two columns {twice[0]!r}")
    body = list(data_rows(islice(rows, place + 1, None), header, noun))
    if not body:
        return [], ""
    read = [index for index, column in enumerate(ours) if column]
    if len(read) == 1:
        others = _wide_columns(header, body, read[0], ours[read[0]])
        if len(others) < _LEAST_WIDTH:
            raise _missing_column(top, heads)
        readings = _wide(header, body, read[0], ours[read[0]], others, noun, notes)
        read += others
    else:
        readings = _long(body, ours, noun, notes)
    unused = [repr(tidy(cell)) for at, cell in enumerate(header) if at not in read and tidy(cell)]
    if unused:
        notes.append(f"it makes no use of the columns {', '.join(unused[:12])}")
    for one in readings:
        if isinstance(one.use, Unsaved) or isinstance(one.reading, Unsaved):
            raise _unsaved(one.number)
    return readings, header[ours.index("use")] if "use" in ours else ""


def _unsaved(number: int) -> InputError:
    return InputError(f"row {number}: a formula has no saved value; let a spreadsheet calculate it")


def _missing_column(top: Sequence[Row], heads: LogHeads) -> InputError:
    """Return the error for top rows among which there is no header."""
    rows = [cells for _, cells in top]
    likeliest = max(rows, key=lambda row: (sum(map(bool, heads.of(row))), len(row)), default=[])
    missing = [name for name in COLUMNS if name not in heads.of(likeliest)]
    found = ", ".join(repr(tidy(cell)[:40]) for cell in likeliest[:12])
    for name in missing:
        if own := heads.own.get(name):
            return InputError(
                f"no column is headed {own!r}, which is given for {name}; it has {found}"
            )
    message = f"it needs the columns life, use and reading, but has no {missing[0]!r} among {found}"
    like = suggest(missing[0], map(tidy, likeliest)).replace("did you mean", "is it")
    message += f"; {like}" if like.endswith("?") else "."
    message += f" Say which is which with --columns {' '.join(f'{name}=HEAD' for name in missing)}"
    if len(missing) == len(COLUMNS):
        message += ", or with use=HEAD alone if each other column is a life"
    return InputError(message)


def _long(body: list[Row], ours: list[str], noun: str, notes: list[str]) -> list[LoggedReading]:
    """Return the readings of a long table, whose columns are `ours`."""
    places = [ours.index(column) for column in COLUMNS]
    life = ""
    readings, unread = [], []
    for number, cells in body:
        name, use, value = (cells[place] for place in places)
        if isinstance(name, Unsaved):
            raise _unsaved(number)
        life = tidy(name) or life  # A merged cell, or a name that is written only once.
        if folded(value) in MISSING or total_of(life) is not None:
            unread.append(number)
        elif not life:
            raise InputError(f"{noun} {number}: the life is empty")
        else:
            readings.append(LoggedReading(number, life, use, value))
    _note_unread(unread, noun, notes)
    return readings


def _note_unread(numbers: list[int], noun: str, notes: list[str]) -> None:
    if numbers:
        more = and_more(len(numbers) - 1)
        notes.append(
            f"totals and rows without a reading are passed over ({noun} {numbers[0]}{more})"
        )


def _is_summary(cell: str) -> bool:
    return total_of(cell) is not None or bool(_SUMMARY.fullmatch(_without_unit(folded(cell))))


def _is_number(cell: str) -> bool:
    return isinstance(cell, Unsaved) or bool(_LIKE_A_NUMBER.fullmatch(folded(cell)))


def _wide_columns(header: Sequence[str], body: list[Row], key: int, column: str) -> list[int]:
    """Return the columns of numbers beside the `key`, which is `column`. A long table has none."""
    keys = [tidy(cells[key]) for _, cells in body]
    if len(set(keys)) < 0.8 * len(keys):  # A long table repeats its lives and its uses.
        return []
    found = []
    for index, head in enumerate(header):
        if index == key or not tidy(head) or _is_summary(head):
            continue
        filled = [cells[index] for _, cells in body if folded(cells[index]) not in MISSING]
        holds_numbers = 2 * sum(map(_is_number, filled)) > len(filled)
        if holds_numbers and (column != "life" or _is_number(head)):
            found.append(index)
    return found


def _wide(
    header: Sequence[str],
    body: list[Row],
    key: int,
    column: str,
    others: list[int],
    noun: str,
    notes: list[str],
) -> list[LoggedReading]:
    """Return the readings of a wide table, whose `key` is `column`, from its `others`."""
    names = [tidy(header[index]) for index in others]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"it has two columns {twice!r}; give each a head of its own")
    meaning = "use" if column == "life" else "life"
    notes.append(f"each of the {len(names)} columns from {names[0]!r} on is read as a {meaning}")
    readings, unread = [], []
    for number, cells in body:
        filled = [index for index in others if folded(cells[index]) not in MISSING]
        if not filled or _is_summary(cells[key]):
            unread.append(number)
            continue
        if not tidy(cells[key]):
            raise InputError(f"{noun} {number}: the {column} is empty")
        for index in filled:
            if column == "life":
                life, use, value = cells[key], header[index], cells[index]
            elif column == "use":
                life, use, value = header[index], cells[key], cells[index]
            else:
                life, use, value = header[index], cells[index], cells[key]
            readings.append(LoggedReading(number, tidy(life), use, value))
    _note_unread(unread, noun, notes)
    return readings
