"""The one place where files become text, however an editor or spreadsheet saved them."""

import codecs
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from reprlib import repr as short
from typing import TypeAlias

from ..basics.errors import InputError, InvalidPlanError, log
from ..basics.limits import MAX_FILE_BYTES, MAX_LINE_BYTES

FilePath: TypeAlias = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    ZIP_MARK: "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an old Office file, or has a password; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text; save it as plain text",
}
_KINDS = {
    ".toml": "a shop",
    ".json": "a plan in JSON",
    ".csv": "a job list or a table",
    ".xlsx": "a job list or a table",
    ".xml": "an XML instance or policy",
}
# XML, JSON and archives may be one line.
_ANY_LINES = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[<{]|PK\x03\x04")
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*\sencoding\s*=\s*[\"']([\w.-]+)")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an input or plan error that the block raises."""
    try:
        yield
    except (InputError, InvalidPlanError) as error:
        raise type(error)(f"{place}: {error}") from None


@contextmanager
def mistaken(path: object, wanted: str) -> Iterator[None]:
    """If the block cannot read a file whose name says that it is something else, say that too."""
    try:
        yield
    except InputError as error:
        kind = _KINDS.get(os.path.splitext(str(path))[1].lower(), wanted)
        if kind.startswith(wanted) or not os.path.isfile(str(path)):
            raise
        raise InputError(f"{error} (by its name it is {kind}, but {wanted} is wanted)") from None


def warn(place: object, notes: Sequence[str]) -> None:
    """Log the notes on one input as one line, if there are any."""
    if notes:
        log.warning("%s: %s", place, "; ".join(notes))


def read_text(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Return a file's text, with plain line ends and without a byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised, as is an encoding that an XML file declares. Any other
    file is read as Windows-1252, with a warning.

    Raises:
        InputError: The file cannot be read, is too large, is empty or is not text.
    """
    return as_text(read_bytes(path, max_bytes), path)


def read_bytes(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> bytearray:
    """Return a file's content, or raise an InputError if it cannot be read or is too large."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {short(path)}")
    with located(path):
        return _read_bytes(path, max_bytes)


def as_text(data: bytearray, path: FilePath) -> str:
    """Return what `read_text` does, from the content of the file at `path`. It empties `data`."""
    with located(path):
        text = _decode(data, path)
        data.clear()  # A large file would be in memory once more.
        if "\0" in text:
            raise InputError("it is not a text file")
        # Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
        text = text.replace("\ufeff", "").removesuffix("\x1a")
        if not text or text.isspace():
            raise InputError("the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: FilePath, max_bytes: int) -> bytearray:
    data = bytearray()
    line = 0  # about how many bytes have come since the last line end
    try:
        with open(path, "rb") as file:
            # A pipe has no size to ask for, so the bytes are counted too.
            size = os.fstat(file.fileno()).st_size
            while max(size, len(data)) <= max_bytes:
                chunk = file.read(2**20)
                if not chunk:
                    return data
                data += chunk
                line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
                if line > MAX_LINE_BYTES and not _ANY_LINES.match(data):
                    raise InputError(f"a line is past the limit of {MAX_LINE_BYTES >> 20} MiB")
    except InputError:
        raise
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
    # In UTF-32, two bytes of nearly every character are 0. In UTF-16, one of each Latin letter is.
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
    except (UnicodeError, TypeError) as error:
        raise InputError(f"it is damaged, or not {encoding} text: {error}") from None
