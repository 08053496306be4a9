"""Write sheets of many rows to an .xlsx file, ready to print.

openpyxl makes the workbook, with its styles, headers and page settings. The rows are written
here, since either it or XlsxWriter would take several times as long as all the rest.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from io import BytesIO
from itertools import chain, compress, count, islice
from operator import call
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from ...basics.errors import log
from ...basics.labels import label
from ...basics.limits import MAX_SHEET_ROWS

MAX_TEXT = 32_767
"""What a cell can hold, in UTF-16 units."""
_MAX_TITLE, _WIDEST, _ROWS_THAT_SET_WIDTHS, _ROWS_AT_ONCE = 31, 50, 5_000, 2_000
_MAX_SHEET_BYTES = 2**30  # Past twice this, the archive needs a form that spreadsheets may refuse.
_NUL = "\0"
_UPRIGHT = 110  # letters across a page
# An underscore that looks like an escape is itself escaped.
_ESCAPED = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_TITLE = re.compile(r"[\[\]:*?/\\]")

Row = tuple[Any, ...]
_Writer = Callable[[Any], str]


class Column(NamedTuple):
    """A column of text or, if it has a number format, of numbers.

    Attributes:
        head: Its header.
        format: Such as "#,##0".
        number: What turns a value into the cell's number.
        width: The letters that its values need, if those of the first rows do not tell.
        special: The values that are shown in another way, if any are.
        is_hidden: Whether it is only for programs, and is neither shown nor printed.
    """

    head: str
    format: str | None = None
    number: Callable[[Any], float] = int
    width: int = 0
    special: "Special | None" = None
    is_hidden: bool = False


class Special(NamedTuple):
    """Which values of a column take the format and the number of another."""

    holds_for: Callable[[Any], bool]
    column: Column


class Sheet(NamedTuple):
    """A table, with what stands above and below it on each page, and which rows stand out."""

    title: str
    columns: Sequence[Column]
    rows: Iterator[Row]
    top: str = ""
    bottom: str = ""
    stands_out: Callable[[Row], object] = lambda _: False


def write_sheets(path: Path, sheets: Iterable[Sheet]) -> None:
    """Write the sheets. Rows that one cannot hold go on in another after it, with a warning."""
    book, frame, cut = Workbook(write_only=True), BytesIO(), set[str]()
    bodies: dict[str, Iterator[str]] = {}
    parts = [part for sheet in sheets for part in _parts(sheet)]
    for number, (sheet, rows) in enumerate(parts, 1):
        page = book.create_sheet(_title(sheet.title, book.sheetnames))
        _frame(page, sheet, rows)
        # The styles must be in the workbook before it is saved.
        writers = [
            [_writer(page, at, column, fill, cut) for at, column in enumerate(sheet.columns)]
            for fill in ("", "F0F1F3")
        ]
        bodies[f"xl/worksheets/sheet{number}.xml"] = _body(sheet, rows, *writers)
    book.save(frame)
    with ZipFile(frame) as empty, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as full:
        for name in empty.namelist():
            before, end, after = empty.read(name).partition(b"</sheetData>")
            with full.open(name, "w") as file:
                size = file.write(before)
                for xml in bodies.get(name, ()):
                    if (size := size + file.write(xml.encode())) > _MAX_SHEET_BYTES:
                        raise OSError("its names are too long for a workbook; write it as .csv")
                file.write(end + after)
    for text in sorted(cut)[:5]:
        log.warning(
            f"the name {label(text)!r} has {len(text):,} characters, and is cut to the "
            f"{MAX_TEXT:,} that a workbook's cell holds"
        )


def _parts(sheet: Sheet) -> Iterator[tuple[Sheet, list[Row]]]:
    yield sheet, list(islice(sheet.rows, MAX_SHEET_ROWS - 1))
    while rows := list(islice(sheet.rows, MAX_SHEET_ROWS - 1)):
        log.warning(f"the sheet {label(sheet.title)!r} is full, and its rows go on in the next")
        yield sheet, rows


def _title(name: str, taken: Sequence[str]) -> str:
    """Return a name that a sheet may have. Excel keeps "History" for itself."""
    name, used = (
        _NOT_IN_TITLE.sub("-", label(name, _MAX_TITLE)),
        {"history", *map(str.lower, taken)},
    )
    ends = chain([""], (f" ({number})" for number in count(2)))
    titles = (_fitted(name, _MAX_TITLE - len(end)).strip("' ") + end for end in ends)
    return next(title for title in titles if title and title.lower() not in used)


def _fitted(text: str, units: int) -> str:
    return text.encode("utf-16-le", "replace")[: 2 * units].decode("utf-16-le", "ignore")


def _frame(page: Any, sheet: Sheet, rows: list[Row]) -> None:
    """Set up a sheet and its headers."""
    widths = []
    for index, column in enumerate(sheet.columns):
        values = [] if column.width else [row[index] for row in rows[:_ROWS_THAT_SET_WIDTHS]]
        letters = max(column.width, len(column.head) + 1, *(len(str(v or "")) for v in values))
        # A width counts digits. Capitals are wider, and a head needs room for its filter's button.
        is_wide = column.width > 2 * len(column.head) + 4
        size = page.column_dimensions[get_column_letter(index + 1)]
        size.width = letters + 3 if is_wide else min(1.1 * letters + 4, _WIDEST)
        size.hidden = column.is_hidden
        widths.append(0 if column.is_hidden else size.width)
    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    page.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(rows) + 1}"
    page.sheet_properties.pageSetUpPr.fitToPage = page.print_options.gridLines = True
    page.page_setup.orientation = "landscape" if sum(widths) > _UPRIGHT else "portrait"
    page.page_setup.fitToHeight = 0
    page.page_margins.left = page.page_margins.right = 0.5
    # A header and a footer hold 255 characters each, and "&" begins a code.
    top, bottom = (label(text, 110).replace("&", "&&") for text in (sheet.top, sheet.bottom))
    page.oddHeader.center.text, page.oddHeader.center.font = top, "Calibri,Bold"
    page.oddFooter.left.text, page.oddFooter.right.text = bottom, "page &P of &N"
    page.append([_styled(page, column, column.head, "D5D9DE") for column in sheet.columns])


def _styled(page: Any, column: Column, value: str | None, fill: str) -> Any:
    """A header is aligned as its values are. On the right, its filter's button would hide it."""
    cell = WriteOnlyCell(page, value)
    cell.font = Font(name="Calibri", size=11, bold=bool(fill))
    side, indent = ("center", 0) if column.format else ("left", 1)
    cell.alignment = Alignment(horizontal=side, indent=indent)
    if fill:
        cell.fill = PatternFill("solid", fgColor=fill)
    if column.format and value is None:
        cell.number_format = column.format
    return cell


def _writer(page: Any, index: int, column: Column, fill: str, cut: set[str]) -> _Writer:
    """Return what turns a column's value into a cell's XML. Texts that are too long join `cut`.

    The XML has a NUL, which no text can hold, for the row's number.
    """
    style = _styled(page, column, None, fill).style_id
    head = f'<c r="{get_column_letter(index + 1)}{_NUL}" s="{style}"'
    special = column.special
    write_special = special and _writer(page, index, special.column, fill, cut)

    @lru_cache(1024)
    def write(value: Any) -> str:
        if value is None:
            return f"{head}/>" if fill else ""
        if special and write_special and special.holds_for(value):
            return write_special(value)
        if column.format:
            return f"{head}><v>{column.number(value)}</v></c>"
        # Text stays text: "=1+1" is no formula, and "#N/A" no error.
        if len(fitted := _fitted(value, MAX_TEXT)) < len(value):
            cut.add(value)
        safe = escape(_ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", fitted))
        return f'{head} t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'

    return write


def _body(
    sheet: Sheet, rows: list[Row], plain: list[_Writer], marked: list[_Writer]
) -> Iterator[str]:
    """Yield the XML of the rows. Those that stand out are written by `marked`."""
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        block = rows[first : first + _ROWS_AT_ONCE]
        lines = list(map("".join, zip(*map(map, plain, zip(*block, strict=True)), strict=True)))
        for at in compress(count(), map(sheet.stands_out, block)):
            lines[at] = "".join(map(call, marked, block[at]))
        numbered = zip(map(str, count(first + 2)), lines, strict=False)
        yield "".join([f'<row r="{n}">{line.replace(_NUL, n)}</row>' for n, line in numbered])
