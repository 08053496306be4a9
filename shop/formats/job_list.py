"""Job lists as text: a table with a column `type`, or a bare list of types."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice, product

import numpy as np

from ..errors import InputError
from ..limits import MAX_JOBS
from .cells import COMMENT, SEPARATORS, TypeNames, folded, is_filler, tidy
from .job_header import ROWS_ABOVE_HEADER, Header
from .job_rows import Jobs, read_rows

_SPACES, _NONE = " ", "\x1e"  # No line holds _NONE, so it leaves a single column whole.
_SPACED_HEADS = frozenset(("type", "count", "name", "release", ""))
_END = "\0end"


def parse_job_list(text: str, types: TypeNames) -> Jobs:
    """Return the jobs of a text, or raise an InputError that names the line and cause."""
    if (header := _find_header(text)) is None:
        return bare_list(enumerate(io.StringIO(text), 1), types, "line")
    top = header.number or 0
    above = enumerate(text[: 2**20].split("\n")[: top - 1], 1)
    header.check_above(((line, row.split(header.separator)) for line, row in above), types)
    return read_rows(header, _fitted(_rows(text, top, header.separator), header), types)


def _find_header(text: str) -> Header | None:
    """Return the first line with a cell that reads "type". A title may stand above it."""
    lines = list(islice(io.StringIO(text[: 2**20]), ROWS_ABOVE_HEADER))
    lines = [line.rstrip("\n")[: csv.field_size_limit() // 2] for line in lines]
    # NumPy and others write the header as a comment, but a true comment may mention types too.
    for in_comments, separators in product((False, True), (SEPARATORS, _SPACES)):
        for number, line in enumerate(lines, 1):
            if bool(COMMENT.match(line)) != in_comments:
                continue
            bare = [line.lstrip("# ") if in_comments else line]
            for separator in sorted(separators, key=line.count, reverse=True):
                cells = next(csv.reader(bare, delimiter=separator, skipinitialspace=True), [])
                is_spaced = _SPACED_HEADS.issuperset(map(folded, cells[:2]))
                header = Header(cells, number, "line", separator if len(cells) > 1 else _NONE)
                if header.known and (separator != _SPACES or is_spaced):
                    return header
    return None


def _rows(text: str, skipped: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each row's first line, and its cells."""
    lines = chain(islice(io.StringIO(text + "\n"), skipped, None), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                raise csv.Error
            if cells:
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a quote is not closed, or a cell is too long") from None


def _fitted(
    rows: Iterable[tuple[int, list[str]]], header: Header
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows, each as wide as the header."""
    width, separator, types = len(header.heads), header.separator, header.columns().type
    for line, cells in rows:
        if separator == _NONE:
            yield line, [cells[0].rstrip(SEPARATORS)]
        elif len(cells) == width:
            yield line, cells
        elif not any(map(tidy, cells[width:])):
            yield line, (cells + [""] * width)[:width]
        elif not is_filler(cells, types):
            raise InputError(
                f"line {line}: it has {len(cells)} cells, but the header has {width}; put a cell "
                f"that holds {separator!r} in quotes"
            )


def bare_list(rows: Iterable[tuple[int, str]], types: TypeNames, noun: str) -> Jobs:
    """Return the jobs of numbered rows without a header: one on each, or all on one.

    Raises:
        InputError: The message names the row, which it calls by `noun`, and the cause.
    """
    read = cache(lambda row: _bare_line(row, types))
    kinds: list[int] = []
    packed = 0
    for number, row in rows:
        try:
            found = read(row)
        except InputError as error:
            start = "" if kinds else "no header has a column 'type', and "
            raise type(error)(f"{noun} {number}: {start}{error}") from None
        packed = packed or number * (len(found) > 1)
        if packed and kinds and found:
            raise InputError(
                f"{noun} {packed}: without a header, its cells could be types or a type and a "
                f"count; add a header such as type,count, or put one type on each {noun}"
            )
        kinds += found
        if len(kinds) > MAX_JOBS:
            raise InputError(f"{noun} {number}: the list is past the limit of {MAX_JOBS:,} jobs")
    if not kinds:
        raise InputError("it lists no jobs")
    notes = []
    if packed and len(kinds) == 2:
        notes = [f"{noun} {packed} is read as two jobs; for a type and a count, add a header"]
    return Jobs(np.array(kinds), None, None, notes)


def _bare_line(row: str, types: TypeNames) -> list[int]:
    if (row := row.strip().strip(SEPARATORS + " ")) in types.exact:
        return [types.exact[row]]
    if is_filler([row]) or row.lower() == "sep=":
        return []
    # In a list "3,0" is two jobs, not 3.0.
    cells = re.split(f"[{SEPARATORS}]", row.removeprefix("[").removesuffix("]"))
    if len(cells) == 1:
        try:
            return [types.find(cells[0])]
        except InputError:
            cells = cells[0].split()
    return list(map(cache(types.find), filter(str.strip, cells)))
