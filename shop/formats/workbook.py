"""Read the sheets of an .xlsx workbook as the cells that a person sees in them.

openpyxl's reader refuses a whole workbook for one font that it does not expect, fills in every cell
up to a row's last style, and leaves out hidden rows and unsaved formulas. So the XML is read here.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from defusedxml import ElementTree as Defused
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601

from ..basics.errors import InputError
from ..basics.limits import MAX_CELLS, MAX_SHEET_ROWS, MAX_UNPACKED_BYTES
from .cells import Unsaved, as_cell
from .number_formats import BUILT_IN, NumberFormat, NumberKind, parse_format

_OTHER_KINDS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary workbook",
    "index/document.iwa": "a Numbers file",
}
_TRUE = ("1", "true")
_ROW = re.compile(rb"<(?:\w{1,20}:)?row[\s>]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([^"']{1,40})""")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_TOO_LONG = f"it has more rows than a sheet can hold, which is {MAX_SHEET_ROWS:,}; save it as CSV"


class SheetRow(NamedTuple):
    """A row that holds anything. Rows count from 1, and columns from 0.

    Attributes:
        cells: Up to the last one that is not empty.
        formulas: The columns that hold one.
        struck: The columns whose text is struck through.
        zero_dates: The columns that hold 0 in a date's format. Their cells are empty.
    """

    number: int
    cells: list[str]
    is_hidden: bool
    formulas: list[int]
    struck: list[int]
    zero_dates: list[int]


class _Style(NamedTuple):
    number_format: NumberFormat = NumberFormat()
    is_struck: bool = False


class Sheet:
    """One sheet of cells. Whatever reads it raises an InputError if the file is damaged."""

    def __init__(self, book: "_Book", entry: Element, part: str) -> None:
        self._book = book
        self._part = part
        self.name = _unescaped(entry.get("name", ""))
        self.is_visible = entry.get("state", "visible") == "visible"
        self.day_0 = book.epoch.date()

    @cached_property
    def merged(self) -> list[tuple[int, int, int]]:
        """The first row, last row and first column of each merged block, from the top.

        They follow the rows in the file. Finding them counts the rows, far sooner than parsing.
        """
        blocks = []
        rows = 0
        rest = b""  # the tag that the last chunk's end has cut
        with _damage(), self._book.open(self._part) as source:
            while chunk := source.read(2**20):
                whole, _, rest = (rest[-200:] + chunk).rpartition(b">")
                rows += len(_ROW.findall(whole + b">"))
                if rows > MAX_SHEET_ROWS:
                    raise InputError(_TOO_LONG)
                blocks += [range_boundaries(ref.decode()) for ref in _MERGED.findall(whole)]
        return sorted((top, end, left - 1) for left, top, _, end in blocks if left and top and end)

    def rows(self) -> Iterator[SheetRow]:
        """Yield the rows that hold anything."""
        _ = self.merged  # It refuses a sheet that is too long, before any row is parsed.
        number = size = 0
        for element in self._book.elements(self._part, "row"):
            with _damage():
                number = int(float(element.get("r") or number + 1))
                row = self._row(element, number)
            if row.cells and number > MAX_SHEET_ROWS:
                raise InputError(_TOO_LONG)
            size += len(row.cells)
            if size > MAX_CELLS:
                raise InputError(f"row {number}: it has too many cells; delete the far columns")
            if row.cells:
                yield row

    def _row(self, element: Element, number: int) -> SheetRow:
        is_hidden = element.get("hidden") in _TRUE or element.get("ht") == "0"
        row = SheetRow(number, cells=[], is_hidden=is_hidden, formulas=[], struck=[], zero_dates=[])
        space = element.tag.removesuffix("row")  # the XML namespace
        column = -1
        for cell in element.iterfind(f"{space}c"):
            letters = cell.get("r", "").rstrip("0123456789").strip("$")
            column = column_index_from_string(letters) - 1 if letters else column + 1
            style = self._book.styles.get(cell.get("s") or "0", _Style())
            has_formula = cell.find(f"{space}f") is not None
            text = self._book.value(cell, space, style.number_format, has_formula=has_formula)
            if text.strip():
                row.cells.extend([""] * (column + 1 - len(row.cells)))
                row.cells[column] = text
                if has_formula:
                    row.formulas.append(column)
                if style.is_struck:
                    row.struck.append(column)
            elif style.number_format.kind is NumberKind.DATE and cell.findtext(f"{space}v") == "0":
                row.zero_dates.append(column)
        return row


class _Book:
    """The parts of a workbook, and what its sheets share."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}
        for name, kind in _OTHER_KINDS.items():
            if name in self.parts:
                raise InputError(f"it is {kind}; save it as .xlsx or CSV")
        if "[content_types].xml" not in self.parts:
            raise InputError("it is a zip archive, but no workbook; unpack it first")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        main = self._linked(self._links(""), "officeDocument", "xl/workbook.xml")
        self.root = self._tree(main)
        self.links = self._links(main)
        if not self.root.tag.endswith("workbook"):
            raise InputError("it is an Office file, but no workbook")
        is_mac = any(e.get("date1904") in _TRUE for e in self.root.iterfind("{*}workbookPr"))
        self.epoch: datetime = MAC_EPOCH if is_mac else WINDOWS_EPOCH
        asks = (e.get("fullCalcOnLoad") in _TRUE for e in self.root.iterfind("{*}calcPr"))
        self.is_calculated = not any(asks)

    def sheets(self) -> Iterator[Sheet]:
        for entry in self.root.iterfind("{*}sheets/{*}sheet"):
            key = next((key for name, key in entry.items() if name.endswith("}id")), "")
            kind, part = self.links.get(key, ("", ""))
            if kind == "worksheet":
                yield Sheet(self, entry, part)

    def open(self, name: str) -> io.BufferedIOBase:
        part = self.parts.get(name.lower())
        if not part:
            raise ValueError(f"its part {name} is missing")
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # Others unpack without a bound.
            raise ValueError(f"its part {name} is packed in an unusual way")
        source = self.archive.open(part)
        assert isinstance(source, io.BufferedIOBase)
        return source

    def elements(self, part: str, tag: str) -> Iterator[Element]:
        """Yield the elements of one kind, and forget each afterwards."""
        with _damage(), self.open(part) as source:
            # The safe parser is slow, and entities can be declared only before the first element.
            next(Defused.iterparse(source, ("start",), forbid_dtd=True))
            source.seek(0)
            for _, element in iterparse(source):
                if element.tag.endswith(f"}}{tag}"):
                    yield element
                    element.clear()

    @cached_property
    def strings(self) -> list[str]:
        """The texts that cells refer to by their index."""
        part = self._linked(self.links, "sharedStrings", "xl/sharedStrings.xml")
        return [_text(item, item.tag.removesuffix("si")) for item in self.elements(part, "si")]

    @cached_property
    def styles(self) -> dict[str, _Style]:
        """The styles, by the number that a cell gives."""
        part = self._linked(self.links, "styles", "xl/styles.xml")
        if part.lower() not in self.parts and "styles" not in dict(self.links.values()):
            return {}
        root = self._tree(part)
        codes = {str(key): code for key, code in BUILT_IN.items()}
        for own in root.iterfind("{*}numFmts/{*}numFmt"):
            codes[own.get("numFmtId", "")] = own.get("formatCode", "")
        formats = {key: parse_format(code) for key, code in codes.items()}
        struck = {
            str(index)
            for index, font in enumerate(root.iterfind("{*}fonts/{*}font"))
            if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
        }
        return {
            str(index): _Style(
                formats.get(style.get("numFmtId", "0"), NumberFormat()),
                style.get("fontId") in struck,
            )
            for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        }

    def value(self, cell: Element, space: str, shown: NumberFormat, *, has_formula: bool) -> str:
        """Return a cell's text.

        Its kind is "inlineStr" or "str" for a text of its own, "s" for a shared one, "e" for an
        error, "b" for true or false, and "d" for a date. Any other holds a number.
        """
        kind = cell.get("t")
        text = cell.findtext(f"{space}v") or ""
        if kind == "inlineStr":
            return "".join(_text(item, space) for item in cell.iterfind(f"{space}is")) or text
        if kind == "str":
            return _unescaped(text)
        # A program that cannot calculate saves no value, or saves 0 and asks Excel to do it.
        if has_formula and (not text or (text == "0" and not self.is_calculated)):
            return Unsaved("=?")
        if not text.strip() or kind == "e":
            return text
        if kind == "s":
            if not 0 <= int(text) < len(self.strings):
                raise ValueError(f"the text of cell {cell.get('r', '')} is missing")
            return self.strings[int(text)]
        if kind == "b":
            return str(text in _TRUE)
        if kind == "d":
            return as_cell(from_ISO8601(text))
        return shown.cell(int(text) if text.isdecimal() else float(text), self.epoch)

    def _tree(self, part: str) -> Element:
        with self.open(part) as source:
            root: Element | None = Defused.parse(source, forbid_dtd=True).getroot()
        assert root is not None
        return root

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing.lower() not in self.parts:
            return {}
        links = {}
        for link in self._tree(listing):
            target = posixpath.join("/", folder, unquote(link.get("Target", "")).replace("\\", "/"))
            kind = link.get("Type", "").rpartition("/")[2]
            links[link.get("Id", "")] = kind, posixpath.normpath(target).lstrip("/")
        return links

    def _linked(self, links: dict[str, tuple[str, str]], kind: str, usual: str) -> str:
        """Return the name of the linked part of one kind or, if that is missing, its usual name."""
        part = dict(links.values()).get(kind, usual)
        return part if part.lower() in self.parts else usual


def read_sheets(data: bytes | bytearray) -> list[Sheet]:
    """Return a workbook's sheets.

    Raises:
        InputError: It is no .xlsx workbook, is damaged, or unpacks to more than the limit.
    """
    with _damage():
        sheets = list(_Book(ZipFile(io.BytesIO(data))).sheets())
        if not sheets:
            raise ValueError("it has no sheet of cells")
        return sheets


def _text(item: Element, space: str) -> str:
    """Return a text with all its runs, but without the reading aids of Japanese."""
    runs = (run.findtext(f"{space}t") or "" for run in (item, *item.iterfind(f"{space}r")))
    return _unescaped("".join(runs))


def _unescaped(text: str) -> str:
    """Return a text with the letters that XML cannot hold, and with line ends as a CSV's are."""
    if "_x" in text:
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def _damage() -> Iterator[None]:
    """Turn whatever the block raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The zip and XML readers raise a dozen kinds.
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"the workbook is damaged, or is not .xlsx: {cause}. If a spreadsheet opens it, save "
            "it again from there"
        ) from None
