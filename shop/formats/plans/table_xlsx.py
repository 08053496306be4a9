"""Write sheets of many rows to an .xlsx file, ready to print.

openpyxl makes the workbook, with its styles, headers and page settings. The rows are written
here, since either it or XlsxWriter would take several times as long as all the rest.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from io import BytesIO
from itertools import chain, count, islice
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
from ...views.tables import Cells

MAX_TEXT = 32_767
"""What a cell can hold, in UTF-16 code units."""
_MAX_TITLE = 31
_WIDEST_COLUMN = 50
_ROWS_THAT_SET_WIDTHS = 5_000
_ROWS_AT_ONCE = 2_000
_HEAD_FILL, _MARKED_FILL = "D5D9DE", "F0F1F3"
_MAX_SHEET_BYTES = 2**30  # Past twice this, the archive needs a form that spreadsheets may refuse.
_NUL = "\0"
_LETTERS_ACROSS_UPRIGHT_PAGE = 110
# XML cannot hold these characters, so they are written as "_x0000_". An underscore that looks like
# such an escape is itself escaped.
_ESCAPED = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_TITLE = re.compile(r"[\[\]:*?/\\]")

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


class SheetToWrite(NamedTuple):
    """A table, with what stands above and below it on each page, and which rows stand out."""

    title: str
    columns: Sequence[Column]
    rows: Iterator[Cells]
    top: str = ""
    bottom: str = ""
    stands_out: Callable[[Cells], object] = lambda _: False


def write_sheets(path: Path, sheets: Iterable[SheetToWrite]) -> None:
    """Write the sheets. Rows that one cannot hold go on in another after it, with a warning."""
    book = Workbook(write_only=True)
    cut: set[str] = set()
    bodies: dict[str, Iterator[str]] = {}
    parts = [(sheet, rows) for sheet in sheets for rows in _rows_by_sheetful(sheet)]
    for number, (sheet, rows) in enumerate(parts, 1):
        page = book.create_sheet(_title(sheet.title, book.sheetnames))
        _set_up_page(page, sheet, rows)
        # Making a writer enters its style in the workbook, which must happen before that is saved.
        plain, marked = (
            [_writer(page, at, column, fill, cut) for at, column in enumerate(sheet.columns)]
            for fill in ("", _MARKED_FILL)
        )
        bodies[f"xl/worksheets/sheet{number}.xml"] = _body(sheet, rows, plain, marked)
    _save_with_bodies(book, bodies, path)
    for text in sorted(cut)[:5]:
        log.warning(
            f"the name {label(text)!r} has {len(text):,} characters, and is cut to the "
            f"{MAX_TEXT:,} that a workbook's cell holds"
        )


def _save_with_bodies(book: Workbook, bodies: dict[str, Iterator[str]], path: Path) -> None:
    """Save a workbook that has only heads, with the XML of each sheet's rows spliced in.

    An .xlsx file is a zip archive, and `bodies` goes by the names of the sheets' files in it.
    """
    without_rows = BytesIO()
    book.save(without_rows)
    with ZipFile(without_rows) as empty, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as full:
        for name in empty.namelist():
            before, end_tag, after = empty.read(name).partition(b"</sheetData>")
            with full.open(name, "w") as file:
                size = file.write(before)
                for xml in bodies.get(name, ()):
                    size += file.write(xml.encode())
                    if size > _MAX_SHEET_BYTES:
                        raise OSError("its names are too long for a workbook; write it as .csv")
                file.write(end_tag + after)


def _rows_by_sheetful(sheet: SheetToWrite) -> Iterator[list[Cells]]:
    """Yield as many rows at a time as fit under a sheet's heads. The first lot may be empty."""
    yield list(islice(sheet.rows, MAX_SHEET_ROWS - 1))
    while rows := list(islice(sheet.rows, MAX_SHEET_ROWS - 1)):
        log.warning(f"the sheet {label(sheet.title)!r} is full, and its rows go on in the next")
        yield rows


def _title(name: str, taken: Sequence[str]) -> str:
    """Return a name that a sheet may have, with a number after it if it is taken."""
    name = _NOT_IN_TITLE.sub("-", label(name, _MAX_TITLE))
    used = {"history", *map(str.lower, taken)}  # Excel keeps "History" for itself.
    suffixes = chain([""], (f" ({number})" for number in count(2)))
    titles = (_fitted(name, _MAX_TITLE - len(suffix)).strip("' ") + suffix for suffix in suffixes)
    return next(title for title in titles if title and title.lower() not in used)


def _fitted(text: str, length: int) -> str:
    """Return the text cut to a length in UTF-16 code units, which is how a workbook counts."""
    return text.encode("utf-16-le", "replace")[: 2 * length].decode("utf-16-le", "ignore")


def _set_up_page(page: Any, sheet: SheetToWrite, rows: list[Cells]) -> None:
    """Set a sheet's column widths, its filter and how it prints, and write its heads."""
    widths = []
    for index, column in enumerate(sheet.columns):
        values = [] if column.width else [row[index] for row in rows[:_ROWS_THAT_SET_WIDTHS]]
        letters = max(column.width, len(column.head) + 1, *(len(str(v or "")) for v in values))
        # A width counts digits. Capitals are wider, and a head needs room for its filter's button.
        is_wide = column.width > 2 * len(column.head) + 4
        size = page.column_dimensions[get_column_letter(index + 1)]
        size.width = letters + 3 if is_wide else min(1.1 * letters + 4, _WIDEST_COLUMN)
        size.hidden = column.is_hidden
        widths.append(0 if column.is_hidden else size.width)
    page.freeze_panes = "A2"
    page.print_title_rows = "1:1"
    page.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(rows) + 1}"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.print_options.gridLines = True
    fits_upright = sum(widths) <= _LETTERS_ACROSS_UPRIGHT_PAGE
    page.page_setup.orientation = "portrait" if fits_upright else "landscape"
    page.page_setup.fitToHeight = 0
    page.page_margins.left = page.page_margins.right = 0.5
    # A header and a footer hold 255 characters each, and "&" begins a code.
    top, bottom = (label(text, 110).replace("&", "&&") for text in (sheet.top, sheet.bottom))
    page.oddHeader.center.text = top
    page.oddHeader.center.font = "Calibri,Bold"
    page.oddFooter.left.text = bottom
    page.oddFooter.right.text = "page &P of &N"
    page.append([_styled(page, column, column.head, _HEAD_FILL) for column in sheet.columns])


def _styled(page: Any, column: Column, value: str | None, fill: str) -> Any:
    """Return a cell in a column's style. One with a `fill` is also bold.

    Numbers and their heads are centred, since on the right the filter's button would hide a head.
    """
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
    write_special = _writer(page, index, special.column, fill, cut) if special else None

    @lru_cache(1024)
    def write(value: Any) -> str:
        if value is None:
            return f"{head}/>" if fill else ""
        if special and write_special and special.holds_for(value):
            return write_special(value)
        if column.format:
            return f"{head}><v>{column.number(value)}</v></c>"
        # Text stays text: "=1+1" is no formula, and "#N/A" no error.
        fitted = _fitted(value, MAX_TEXT)
        if len(fitted) < len(value):
            cut.add(value)
        safe = escape(_ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", fitted))
        return f'{head} t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'

    return write


def _body(
    sheet: SheetToWrite, rows: list[Cells], plain: list[_Writer], marked: list[_Writer]
) -> Iterator[str]:
    """Yield the XML of the rows. Those that stand out are written by `marked`."""
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        block = rows[first : first + _ROWS_AT_ONCE]
        # Going by columns is the quicker way, since each column has one writer.
        columns = zip(*block, strict=True)
        written = [map(write, values) for write, values in zip(plain, columns, strict=True)]
        xml = []
        for at, (row, cells) in enumerate(zip(block, zip(*written, strict=True), strict=True)):
            line = "".join(map(call, marked, row) if sheet.stands_out(row) else cells)
            number = str(first + at + 2)  # Rows count from 1, and the heads come first.
            xml.append(f'<row r="{number}">{line.replace(_NUL, number)}</row>')
        yield "".join(xml)
