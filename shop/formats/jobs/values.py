"""Turn the rows that are jobs into a value for each job."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Ints
from ...basics.errors import InputError
from ...basics.labels import and_more, counted, label
from ...basics.limits import NEVER
from ..cells import Number, Unsaved, parse_penalty, tidy
from .header import Columns, HeaderRow
from .times import UNSAVED, NoStartError, TimeColumn, habit_of

_MOST_NAMED = 50
_MOST_CAUSES = 5


class ParsedList(NamedTuple):
    """A job list that has been read.

    Attributes:
        types: Each job's type.
        given: The other arguments of `Problem` that the list has a column for.
        notes: What was passed over, for the user.
    """

    types: Ints
    given: dict[str, Any]
    notes: list[str]


class Kept:
    """The rows that are jobs: each one's number, type and count, and its other cells by column."""

    def __init__(self, at: Columns) -> None:
        self.numbers: list[int] = []
        self.kinds: list[int] = []
        self.counts: list[int] = []
        columns = {"name": at.name, "release": at.release, "due": at.due, "penalty": at.penalty}
        indices = {column: index for column, index in columns.items() if index is not None}
        self.cells: dict[str, list[str]] = {column: [] for column in indices}
        self._read = [(indices[column], cells) for column, cells in self.cells.items()]

    def add(self, number: int, kind: int, count: int, cells: list[str]) -> None:
        """Keep a row."""
        self.numbers.append(number)
        self.kinds.append(kind)
        self.counts.append(count)
        for index, column in self._read:
            column.append(cells[index])

    def drop(self, rows: Collection[int]) -> None:
        """Forget the rows at these places."""
        if not rows:
            return
        columns: list[list[Any]] = [self.numbers, self.kinds, self.counts, *self.cells.values()]
        for column in columns:
            column[:] = [value for row, value in enumerate(column) if row not in rows]


def read_columns(
    header: HeaderRow, kept: Kept, hints: Mapping[str, str | None], notes: list[str]
) -> ParsedList:
    """Return the jobs. `hints` holds the unit or order of dates of each column of times.

    Raises:
        InputError: There are none, or a release time cannot be read.
    """
    if not kept.counts:
        raise InputError("it lists no jobs")
    if not any(kept.counts):
        raise InputError("it lists no jobs: every count is 0")
    names = list(map(_name, kept.cells.get("name", ())))
    if zeros := [row for row, count in enumerate(kept.counts) if not count]:
        places = _places(header, kept, names, zeros)
        empty = set(zeros)
        notes.append(f"the count is 0, so nothing is planned for {places}")
        names = [name for row, name in enumerate(names) if row not in empty]
        kept.drop(empty)
    values: dict[str, list[Any]] = {"names": names} if names else {}
    habit = habit_of(cell for column in hints for cell in kept.cells[column])
    for column in ("release", "due", "penalty"):
        if column not in kept.cells:
            continue
        cells = kept.cells[column]
        reader = None
        if column == "penalty":
            read, faults = _read_cells(cells, partial(_penalty, separator=header.separator))
        else:
            reader = TimeColumn(column, header, hints[column], habit, cells)
            read, faults = _read_cells(cells, reader.read)
        if faults and (column == "release" or all(value is None for value in read)):
            cause, rows = next(iter(faults.items()))
            fault = f"{header.noun} {kept.numbers[rows[0]]}: {column}: {cause}"
            index = getattr(header.columns, column)
            # A list without due dates can still be planned. One without its releases cannot.
            if column == "release" and not header.is_loose(column, index):
                raise InputError(fault)
            notes.append(f"the column {label(header.cells[index].strip())!r} is not used ({fault})")
            continue
        values[column] = read
        if reader:
            notes += reader.notes.values()
        notes += _notes_on_faults(header, kept, names, column, faults)
    if "penalty" in values:
        values["penalty"] = [1.0 if penalty is None else penalty for penalty in values["penalty"]]
    if "release" in values:
        values["release"] = [max(time or 0, 0) for time in values["release"]]
    notes += _notes_on_due_dates(header, kept, names, values)
    if "due" in values:
        values["due"] = [NEVER if time is None else time for time in values["due"]]
    given = {key: _each_job(column, kept.counts) for key, column in values.items()}
    if not (names and all(names)) and max(kept.counts) > 1:
        given["rows"] = np.repeat(np.arange(len(kept.counts)), kept.counts)
    return ParsedList(np.repeat(kept.kinds, kept.counts), given, notes)


def _each_job(column: list[Any], counts: list[int]) -> Any:
    """Repeat each row's value for each of its jobs."""
    if isinstance(column[0], str):
        return np.array(column, object).repeat(counts).tolist()
    return np.repeat(column, counts)


def _name(cell: str) -> str:
    """Return a name as its sheet shows it, such as "WO-0017" for the number 17."""
    if isinstance(cell, Number) and cell.shown:
        cell = cell.shown
    return cell.replace("\xa0", " ").strip()


def _read_cells(
    cells: list[str], read: Callable[[str], Any]
) -> tuple[list[Any], dict[str, list[int]]]:
    """Return each cell's value or None, and the rows that could not be read, by the cause."""
    known: dict[object, tuple[Any, str]] = {}
    values = []
    faults: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        # Equal numbers may be shown in different units.
        key = (cell, cell.unit, cell.is_rounded) if isinstance(cell, Number) else cell
        if key not in known:
            try:
                known[key] = (None, UNSAVED) if isinstance(cell, Unsaved) else (read(cell), "")
            except NoStartError as error:
                return [None] * len(cells), {str(error): [row]}
            except InputError as error:
                known[key] = None, str(error)
        value, cause = known[key]
        values.append(value)
        if cause:
            faults.setdefault(cause, []).append(row)
    return values, faults


def _penalty(cell: str, separator: str) -> float | None:
    return parse_penalty(cell, separator) if tidy(cell) else None


def _notes_on_faults(
    header: HeaderRow, kept: Kept, names: list[str], column: str, faults: dict[str, list[int]]
) -> list[str]:
    causes = list(faults.items())
    if rest := sorted(row for _, rows in causes[_MOST_CAUSES:] for row in rows):
        causes[_MOST_CAUSES:] = [("their cells cannot be read either", rest)]
    outcome = "there is no due date" if column == "due" else "the penalty is 1"
    return [f"{outcome} in {_places(header, kept, names, rows)}: {why}" for why, rows in causes]


def _places(header: HeaderRow, kept: Kept, names: list[str], rows: list[int]) -> str:
    """Return some kept rows as a message lists them: "line 3 (WO-17), line 4"."""
    places = []
    for row in rows[:_MOST_NAMED]:
        place = f"{header.noun} {kept.numbers[row]}"
        places.append(f"{place} ({label(names[row])})" if names and names[row] else place)
    return ", ".join(places) + and_more(len(rows) - _MOST_NAMED)


def _notes_on_due_dates(
    header: HeaderRow, kept: Kept, names: list[str], values: dict[str, list[Any]]
) -> list[str]:
    """Return notes on the due dates, and take their column out of `values` if it is empty."""
    due = values.get("due", [])
    notes = []
    if all(time is None for time in due):
        values.pop("due", None)
        if "penalty" in values:
            notes.append("the penalties have no effect while no order has a due date")
    elif rows := [row for row, time in enumerate(due) if time is not None and time < 0]:
        orders = len({(names and names[row]) or row for row in rows})
        notes.append(
            f"{counted(orders, 'order')} fell due before the start, from "
            f"{_places(header, kept, names, rows[:1])}"
        )
    return notes
