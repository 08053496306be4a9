"""Job lists in .xlsx workbooks."""

from collections.abc import Iterable, Iterator
from itertools import islice

from openpyxl.utils import get_column_letter

from ...basics.errors import InputError, suggest
from ...basics.labels import WORK_HEADS, and_more
from ..cells import Unsaved, folded
from ..text import located
from ..workbook import Sheet, SheetRow, read_sheets
from .header import ROWS_ABOVE_HEADER, Context, HeaderRow, best_header, missing_header
from .rows import read_rows
from .text_list import bare_list
from .times import CALCULATE, UNSAVED
from .totals import total_of
from .values import ParsedList


def read_workbook(data: bytes | bytearray, context: Context, name: str | None) -> ParsedList:
    """Return the jobs on the sheet of that name or, without one, on the sheet that lists jobs.

    Raises:
        InputError: The message names the sheet, the row and the cause.
    """
    sheets = read_sheets(data)
    sheet = _only_list(sheets, context) if name is None else named_sheet(sheets, name)
    top = _top(sheet, context)
    with located(f"sheet {sheet.name!r}"):
        if header := best_header(top):
            first = header.number
            header.check_above((row.number, row.cells) for row in top[: top.index(header)])
            seen = _Seen(header)
            rows = seen.watch(row for row in sheet.rows() if row.number > first)
            jobs = read_rows(header, _filled_down(rows, sheet.merged, header))
        else:
            seen = _Seen(None)
            lines = ((row.number, "\t".join(row.cells)) for row in seen.watch(sheet.rows()))
            jobs = bare_list(lines, top, context, "row")
    jobs.notes.extend(seen.notes())
    return jobs


def named_sheet(sheets: list[Sheet], name: str) -> Sheet:
    """Return the sheet of that name, in any case, or raise an InputError."""
    for same in (str, folded):
        if found := [sheet for sheet in sheets if same(sheet.name) == same(str(name))]:
            return found[0]
    hint = suggest(str(name), (sheet.name for sheet in sheets))
    raise InputError(f"it has no sheet {name!r}; {hint}")


def _top(sheet: Sheet, context: Context) -> list[HeaderRow]:
    """Return a sheet's first rows, each as the header that it could be."""
    with located(f"sheet {sheet.name!r}"):
        rows = islice(sheet.rows(), ROWS_ABOVE_HEADER)
        return [HeaderRow(row.cells, context, row.number, day_0=sheet.day_0) for row in rows]


def _only_list(sheets: list[Sheet], context: Context) -> Sheet:
    """Return the sheet with a column `type`, or else the only one that is not empty."""
    tops = {sheet: _top(sheet, context) for sheet in sheets}
    headed = [sheet for sheet, rows in tops.items() if best_header(rows)]
    filled = [sheet for sheet, rows in tops.items() if rows]
    # What the user cannot see does not compete with what they can.
    found = [sheet for sheet in headed or filled if sheet.is_visible] or headed or filled
    if len(found) == 1:
        return found[0]
    if any(row.heads == list(WORK_HEADS) for sheet in found for row in tops[sheet]):
        raise InputError("it is a plan's table, whose rows are operations and not jobs")
    if not found:
        raise InputError("the workbook is empty")
    names = ", ".join(repr(sheet.name) for sheet in found[:12])
    head = context.heads.get("type") or "type"
    if not headed and (error := missing_header(tops[found[0]])):
        raise InputError(
            f"none of the sheets {names} has a column {head!r}; in sheet {found[0].name!r}, {error}"
        )
    state = f"the sheets {names} each have" if headed else f"none of the sheets {names} has"
    raise InputError(
        f"{state} a column {head!r}; say which to plan with --sheet (sheet= in "
        "load_problem), or hide the others"
    )


class _Seen:
    """What a sheet's rows show beside their values."""

    def __init__(self, header: HeaderRow | None) -> None:
        self.at = header.columns if header else None
        self.hidden: list[int] = []
        self.struck: list[int] = []
        self.zeros: list[str] = []  # the cells that are read, and whose formula gives 0
        self.undated: list[int] = []  # the rows whose due date is 0
        self.has_other_values = False  # whether any formula gives something else than 0

    def watch(self, rows: Iterable[SheetRow]) -> Iterator[SheetRow]:
        """Yield the rows, or raise an InputError for a formula that is needed and has no value."""
        at = self.at
        for row in rows:
            if row.is_hidden:
                self.hidden.append(row.number)
            if row.struck and (at is None or {*row.struck} & {at.type, at.number, at.name}):
                self.struck.append(row.number)
            if at and at.due in row.zero_dates:
                self.undated.append(row.number)
            for column in row.formulas:
                cell = row.cells[column]
                place = f"{get_column_letter(column + 1)}{row.number}"
                if isinstance(cell, Unsaved):
                    is_needed = at is None or column in (at.type, at.number, at.name)
                    if is_needed and all(total_of(other) is None for other in row.cells):
                        raise InputError(f"cell {place}: {UNSAVED}")
                elif cell != "0":
                    self.has_other_values = True
                elif at is None or column in at:
                    self.zeros.append(place)
            yield row

    def notes(self) -> Iterator[str]:
        """Yield what the user should know of them."""
        for rows, what in (
            (self.hidden, "hidden or filtered out"),
            (self.struck, "struck through"),
        ):
            if rows:
                yield f"rows that are {what} are planned too (row {_first_of(rows)})"
        if self.undated:
            yield f"a due date of 0 is read as none (row {_first_of(self.undated)})"
        if self.zeros and not self.has_other_values:
            yield (
                f"every formula gives 0 (cell {_first_of(self.zeros)}), as one does that was never "
                f"calculated; if that is wrong, {CALCULATE}"
            )


def _first_of(places: list[int] | list[str]) -> str:
    return f"{places[0]}{and_more(len(places) - 1)}"


def _filled_down(
    rows: Iterable[SheetRow], merged: list[tuple[int, int, int]], header: HeaderRow
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows, each with the values that only the first row of a merged block holds."""
    # A count that spans rows could be for each or for all, so it is left to be refused.
    shared = {*header.columns} - {header.columns.number}
    ends = {(top, column): end for top, end, column in merged if column in shared}
    columns = {column for _, column in ends}
    held: dict[int, tuple[int, str]] = {}  # By column, its latest block's last row and value.
    for number, cells, *_ in rows:
        cells += [""] * (len(header.heads) - len(cells))
        for column in columns:
            if end := ends.get((number, column)):
                held[column] = end, cells[column]
            elif number <= held.get(column, (0, ""))[0]:
                cells[column] = held[column][1]
        yield number, cells
