"""The one place where files become text, however an editor or spreadsheet saved them."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from ..errors import InputError, InvalidPlanError
from ..limits import MAX_FILE_BYTES

FilePath: TypeAlias = str | os.PathLike[str]

log = logging.getLogger("loopshop")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old Office file; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text; save it as plain text",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*\sencoding\s*=\s*[\"']([\w.-]+)")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an input or plan error that the block raises."""
    try:
        yield
    except (InputError, InvalidPlanError) as error:
        raise type(error)(f"{place}: {error}") from None


def read_text(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Return a file's text, with plain line ends and without a byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised, as is an encoding that an XML file declares. Any other
    file is read as Windows-1252, with a warning.

    Raises:
        InputError: The file cannot be read, is too large, is empty or is not text.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {path!r}")
    with located(path):
        text = _decode(_read_bytes(path, max_bytes), path)
        if "\0" in text:
            raise InputError("it is not a text file")
        # Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
        text = text.replace("\ufeff", "").removesuffix("\x1a")
        if not text or text.isspace():
            raise InputError("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: FilePath, max_bytes: int) -> bytearray:
    data = bytearray()
    try:
        with open(path, "rb") as file:
            # A pipe has no size to ask for, so the bytes are counted too.
            size = os.fstat(file.fileno()).st_size
            while max(size, len(data)) <= max_bytes:
                if not (chunk := file.read(2**20)):
                    return data
                data += chunk
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    raise InputError(f"the file is past the limit of {max_bytes // 2**20:,} MiB")


def _decode(data: bytearray, path: FilePath) -> str:
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"it is not a text file, but {what}")
    if encoding := _wide_or_marked(data):
        return _decode_as(data, encoding)
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if declared := _XML_ENCODING.match(data):
        return _decode_as(data, declared[1].decode())
    log.warning("%s: line %d is not UTF-8, so the file is read as Windows-1252", path, line)
    return data.decode("cp1252", errors="replace")


def _wide_or_marked(data: bytearray) -> str | None:
    """Return the encoding that a mark shows, or that the zero bytes of wide characters do."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if 0 not in head:
        return None
    zeros = [head[offset::4].count(0) for offset in range(4)]
    if len(head) // 4 in (min(zeros[:2]), min(zeros[2:])):
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    if sum(zeros) * 8 < len(head):
        raise InputError("it is not a text file")
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def _decode_as(data: bytearray, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; save it as UTF-8") from None
    except UnicodeError as error:
        raise InputError(f"it is damaged, or not {encoding} text: {error}") from None
