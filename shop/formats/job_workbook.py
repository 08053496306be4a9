"""Job lists in .xlsx workbooks."""

from bisect import bisect_left, bisect_right

from openpyxl.utils import get_column_letter

from ..errors import InputError, suggest
from ..labels import WORK_HEADS
from .cells import TypeNames, folded
from .job_header import ROWS_ABOVE_HEADER, Header
from .job_list import bare_list
from .job_rows import Jobs, is_called_total, read_rows
from .text import located
from .workbook import Marks, Sheet, read_sheets

Rows = list[tuple[int, list[str]]]


def read_workbook(data: bytes | bytearray, types: TypeNames, name: str | None) -> Jobs:
    """Return the jobs on the sheet of that name or, without one, on the sheet that lists jobs.

    Raises:
        InputError: The message names the sheet, the row and the cause.
    """
    sheets = read_sheets(data)
    sheet = _only_list(sheets) if name is None else _named(sheets, name)
    with located(f"sheet {sheet.name!r}"):
        rows, marks = sheet.rows(), sheet.marks()
        if header := _find_header(rows[:ROWS_ABOVE_HEADER], max(map(_width, rows), default=0)):
            jobs = _table(header, rows, marks, types)
        else:
            _check_saved(marks.unsaved)
            jobs = bare_list(((number, "\t".join(row)) for number, row in rows), types, "row")
    top = header.number or 0 if header else 0
    if hidden := [number for number, _ in rows if number in marks.hidden and number > top]:
        which = f"row {hidden[0]}" + f" and {len(hidden) - 1:,} more" * (len(hidden) > 1)
        jobs.notes.append(f"rows that are hidden or filtered out are planned too ({which})")
    return jobs


def _named(sheets: list[Sheet], name: str) -> Sheet:
    for same in (str, folded):
        if found := [sheet for sheet in sheets if same(sheet.name) == same(str(name))]:
            return found[0]
    hint = suggest(str(name), (sheet.name for sheet in sheets))
    raise InputError(f"it has no sheet {name!r}; {hint}")


def _only_list(sheets: list[Sheet]) -> Sheet:
    """Return the sheet with a column `type`, or else the only one that is not empty."""
    tops = {sheet: sheet.rows(ROWS_ABOVE_HEADER) for sheet in sheets}
    headed = [sheet for sheet, rows in tops.items() if _find_header(rows)]
    filled = [sheet for sheet, rows in tops.items() if rows]
    # What the user cannot see does not compete with what they can.
    found = [sheet for sheet in headed or filled if sheet.is_visible] or headed or filled
    if len(found) == 1:
        return found[0]
    if any(cells == list(WORK_HEADS) for sheet in found for _, cells in tops[sheet]):
        raise InputError("it is a plan's table, whose rows are operations and not jobs")
    if not found:
        for sheet in sheets:
            _check_saved(sheet.marks().unsaved)
        raise InputError("the workbook is empty")
    names = ", ".join(repr(sheet.name) for sheet in found[:12])
    state = f"the sheets {names} each have" if headed else f"none of the sheets {names} has"
    raise InputError(
        f"{state} a column 'type'; say which to plan with --sheet (sheet= in load_problem), or "
        "hide the others"
    )


def _width(row: tuple[int, list[str]]) -> int:
    return len(row[1])


def _find_header(rows: Rows, width: int = 0) -> Header | None:
    """Return the first of the rows that head the most known columns. A title may say "Type" too."""
    headers = [Header(_padded(cells, width), number) for number, cells in rows]
    return max((h for h in headers if h.known), key=lambda header: header.known, default=None)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _table(header: Header, rows: Rows, marks: Marks, types: TypeNames) -> Jobs:
    top, width, used = header.number or 0, len(header.heads), header.columns()
    header.check_above(((n, _padded(cells, width)) for n, cells in rows if n < top), types)
    rows = [row for row in rows if row[0] > top]
    if unsaved := [(row, column) for row, column in marks.unsaved if row > top and column in used]:
        totals = {number for number, cells in rows if is_called_total(cells)}
        _check_saved([cell for cell in unsaved if cell[0] not in totals])
    for block in marks.merged:
        # A count that spans rows could be for each or for all, so it is left to be refused.
        if block[2] in (used.type, used.name, used.release):
            _fill_down(rows, *block)
    return read_rows(header, ((number, _padded(cells, width)) for number, cells in rows), types)


def _fill_down(rows: Rows, top: int, bottom: int, column: int) -> None:
    """Give each row of a merged block the value that only its first row holds."""
    first = bisect_left(rows, top, key=lambda row: row[0])
    if first < len(rows) and rows[first][0] == top and column < _width(rows[first]):
        for _, cells in rows[first + 1 : bisect_right(rows, bottom, key=lambda row: row[0])]:
            cells[:] = _padded(cells, column + 1)
            cells[column] = rows[first][1][column]


def _check_saved(unsaved: list[tuple[int, int]]) -> None:
    for row, column in unsaved:
        raise InputError(
            f"cell {get_column_letter(min(column + 1, 2**14))}{row}: its formula has no saved "
            "value; open the workbook in a spreadsheet, let it calculate, and save it"
        )
