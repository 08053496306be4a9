"""Read the sheets of an .xlsx workbook as the cells that a person sees in them."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse
from openpyxl import load_workbook
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from ..errors import InputError
from ..limits import MAX_CELLS, MAX_SHEET_ROWS, MAX_UNPACKED_BYTES
from .cells import Number, as_cell

_OTHER_KINDS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary workbook",
    "Index/Document.iwa": "a Numbers file",
}
# Excel's "strict" form differs in its namespaces, which the library does not know.
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
# The library refuses a whole workbook for one font or fill that it does not expect.
_LOOKS = re.compile(rb"<(fonts|fills|borders|cellStyles|dxfs|colors)\b[^>/]{0,200}>")
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_UNIT_FORMAT = re.compile(r"[#0,.]+ ?([^\W\d]+)\.?|general ?([^\W\d]+)")


class Marks(NamedTuple):
    """What a sheet holds beside its values. Rows count from 1, and columns from 0.

    Attributes:
        hidden: The rows that are hidden or filtered out.
        merged: The first row, last row and first column of each merged block.
        unsaved: The row and column of each formula whose value was never worked out.
    """

    hidden: set[int]
    merged: list[tuple[int, int, int]]
    unsaved: list[tuple[int, int]]


class Sheet:
    """One sheet of cells. Whatever reads it raises an InputError if the file is damaged."""

    def __init__(self, sheet: Any, is_calculated: bool) -> None:
        sheet.reset_dimensions()  # Many programs state a size that is too small.
        self._sheet, self._is_calculated = sheet, is_calculated
        self.name, self.is_visible = str(sheet.title), sheet.sheet_state == "visible"

    def rows(self, most: int = MAX_SHEET_ROWS) -> list[tuple[int, list[str]]]:
        """Return the number and cells of the first `most` rows that hold anything."""
        found: list[tuple[int, list[str]]] = []
        size = 0
        with _library_errors():
            for number, row in enumerate(self._sheet.iter_rows(), 1):
                if number > MAX_SHEET_ROWS or (size := size + len(row)) > MAX_CELLS // 16:
                    raise InputError("it has more rows or cells than a job list may have")
                cells = ["" if cell.value is None else _shown(cell) for cell in row]
                while cells and not cells[-1].strip():
                    cells.pop()
                if cells:
                    found.append((number, cells))
                if len(found) == most:
                    break
        return found

    def marks(self) -> Marks:
        """Return what the library leaves out when it streams a sheet's values."""
        marks, row = Marks(set(), [], []), 0
        with _library_errors(), self._sheet._get_source() as source:
            for _, element in iterparse(source):
                if element.tag.endswith("}row"):
                    row = int(float(element.get("r", row + 1)))
                    if element.get("hidden") in ("1", "true"):
                        marks.hidden.add(row)
                    marks.unsaved.extend((row, column) for column in self._unsaved(element))
                    element.clear()
                elif element.tag.endswith("}mergeCell"):
                    left, top, _, bottom = range_boundaries(element.get("ref"))
                    if left and top and bottom:
                        marks.merged.append((top, bottom, left - 1))
        return marks

    def _unsaved(self, row: Any) -> Iterator[int]:
        space, column = row.tag.removesuffix("row"), -1
        for cell in row:
            column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
            if cell.find(f"{space}f") is None or cell.get("t") in ("str", "inlineStr"):
                continue
            # A program that cannot calculate saves no value, or saves 0 and asks Excel to do it.
            value = cell.findtext(f"{space}v")
            if not value or (value == "0" and not self._is_calculated):
                yield column


def read_sheets(data: bytes | bytearray) -> list[Sheet]:
    """Return a workbook's sheets.

    Raises:
        InputError: It is no .xlsx workbook, is damaged, or unpacks to more than the limit.
    """
    with _library_errors():
        plain, is_calculated = _plain_copy(ZipFile(io.BytesIO(data)))
        book = load_workbook(plain, read_only=True, data_only=True, keep_links=False)
        return [Sheet(sheet, is_calculated) for sheet in book.worksheets]


def _plain_copy(archive: ZipFile) -> tuple[io.BytesIO, bool]:
    """Return the workbook in a form that the library reads, and whether it was calculated."""
    names = archive.namelist()
    for name, kind in _OTHER_KINDS.items():
        if name in names:
            raise InputError(f"it is {kind}; save it as .xlsx or CSV")
    if "[Content_Types].xml" not in names:
        raise InputError("it is a zip archive, but no workbook; unpack it first")
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
    plain, is_calculated = io.BytesIO(), True
    with ZipFile(plain, "w") as copy:
        for name in dict.fromkeys(names):
            # With a size, no more is unpacked than the archive admits to.
            with archive.open(name) as part:
                content = part.read(archive.getinfo(name).file_size)
            content = _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", content)
            if name.endswith("workbook.xml") and _TO_BE_CALCULATED.search(content):
                is_calculated = False
            copy.writestr(name, _without_looks(content) if name == "xl/styles.xml" else content)
    return plain, is_calculated


def _without_looks(styles: bytes) -> bytes:
    """Return the styles with nothing that matters but their number formats."""
    stand_ins = {b"fonts": b"<font/>", b"fills": b"<fill><patternFill/></fill>"}
    stand_ins[b"borders"] = b"<border/>"
    for tag in dict.fromkeys(_LOOKS.findall(styles)):
        before, _, rest = styles.partition(b"<" + tag)
        after = rest.partition(b"</" + tag + b">")[2]
        styles = b"%s<%s>%s</%s>%s" % (before, tag, stand_ins.get(tag, b""), tag, after)
    return styles


def _shown(cell: Any) -> str:
    """Return a cell's value, with the leading zeros or the unit that its format shows."""
    text = as_cell(cell.value)
    if not isinstance(text, Number) or (style := cell.number_format) == "General":
        return text
    if not style.strip("0"):
        padded = Number(text.zfill(len(style)))
        padded.is_rounded = not float(text).is_integer()
        return padded
    suffix = _UNIT_FORMAT.fullmatch(re.sub(r'["\\]|_.', "", style.split(";")[0]).casefold().strip())
    if suffix:
        text.unit = suffix[1] or suffix[2]
    return text


@contextmanager
def _library_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about features that hold no job.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The zip, XML and workbook readers raise a dozen kinds.
        cause = str(error.__cause__ or error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"the workbook is damaged, or is not .xlsx: {cause}") from None
