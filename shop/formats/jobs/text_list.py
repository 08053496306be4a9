"""Job lists as text: a table with a column `type`, or a *bare* list, which has only types."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, islice, product

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import MAX_JOBS
from ..cells import COMMENT, SEPARATORS, TypeNames, is_filler, tidy
from .header import ROWS_ABOVE_HEADER, Context, HeaderRow, best_header, missing_header
from .rows import TOO_MANY, read_rows
from .values import ParsedList

_SPACES = " "
_NONE = "\x1e"
"""The separator of a single column. No line holds it, so each stays whole."""
_END = "\0end"
"""A line that is put after the last. If it turns up inside a cell, a quote was left open."""
_PIECE = 2**20
"""How many letters of a long text are handled at once."""
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_WRAPPED = re.compile(rf'(?<![^\n{SEPARATORS}])"[^"]{{1,200}}"(?![^\n{SEPARATORS}])')
_FILLED_LINE = re.compile(r"^[^\w#\n]*\w", re.MULTILINE)
_BARE_CELL = re.compile(rf"[^\s{SEPARATORS}][^{SEPARATORS}]*")


def parse_job_list(text: str, context: Context) -> ParsedList:
    """Return the jobs of a text, or raise an InputError that names the line and cause."""
    lines = _top_lines(text)
    header = _find_header(lines, context)
    top = header.number if header else 0
    _check_length(text, top)
    if header is None:
        separator = max(SEPARATORS, key="".join(lines).count)
        top_rows = _split(enumerate(lines, 1), separator, context)
        return bare_list(enumerate(_lines(text), 1), top_rows, context, "line")
    above = _split(enumerate(lines[: top - 1], 1), header.separator, context)
    header.check_above((row.number, row.cells) for row in above)
    return read_rows(header, _fitted(text_rows(text, top, header.separator), header))


def _top_lines(text: str) -> list[str]:
    """Return the lines that may be the header. One with wrapped heads stands whole at its end."""
    top = "\n".join(text[:_PIECE].split("\n")[:ROWS_ABOVE_HEADER])
    longest = csv.field_size_limit() // 2
    lines: list[str] = []
    # A line end within quotes becomes \0. Empty lines then keep the numbers of all lines right.
    for line in _WRAPPED.sub(lambda cell: cell[0].replace("\n", "\0"), top).split("\n"):
        lines += [""] * line.count("\0")
        lines.append(line.replace("\0", " ")[:longest])
    return lines


def _pieces(text: str) -> Iterator[str]:
    """Yield a text in pieces of whole lines. A StringIO of it all takes four bytes a letter."""
    begin = 0
    while begin < len(text):
        end = text.find("\n", begin + _PIECE) + 1 or len(text)
        yield text[begin:end]
        begin = end


def _lines(text: str) -> Iterator[str]:
    for piece in _pieces(text):
        yield from io.StringIO(piece) if len(piece) < 2 * _PIECE else _LINE.findall(piece)


def _check_length(text: str, top: int) -> None:
    """Refuse too many rows at once. Reading up to the limit would take a while."""
    if text.count("\n") < MAX_JOBS:
        return
    rows = -top
    for piece in _pieces(text):
        rows += len(_FILLED_LINE.findall(piece))
        if rows > MAX_JOBS:
            raise InputError(f"it has more than {MAX_JOBS:,} rows, so {TOO_MANY}")


def _split(lines: Iterable[tuple[int, str]], separator: str, context: Context) -> list[HeaderRow]:
    """Return each line as the header that it could be."""
    rows = []
    for number, line in lines:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        rows.append(
            HeaderRow(cells, context, number, "line", separator if len(cells) > 1 else _NONE)
        )
    return rows


def _find_header(lines: list[str], context: Context) -> HeaderRow | None:
    """Return the line that heads the types and the most other columns. A title may stand above."""
    # NumPy and others write the header as a comment, but a true comment may mention types too.
    for in_comments, separators in product((False, True), (SEPARATORS, _SPACES)):
        tried = [
            (number, line.lstrip("# ") if in_comments else line)
            for number, line in enumerate(lines, 1)
            if in_comments or not COMMENT.match(line) or line[1:2] in [*SEPARATORS]
        ]
        found = []
        for separator in separators:
            rows = _split(tried, separator, context)
            if separator == _SPACES:
                rows = [row for row in rows if not row.known or _begins_with_ours(row)]
            if header := best_header(rows):
                merit = header.heads_jobs(rows), header.known, -header.number, len(header.cells)
                found.append((merit, header))
        if found:
            return max(found, key=lambda entry: entry[0])[1]
    return None


def _begins_with_ours(header: HeaderRow) -> bool:
    """Return whether its first two words are our heads, as those of a sentence would not be."""
    ours = {index for indices in header.found.values() for index in indices}
    return all(index in ours or not head for index, head in enumerate(header.heads[:2]))


def text_rows(text: str, skipped: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each row's first line, and its cells."""
    lines = chain(map(_short, islice(_lines(text), skipped, None)), [_END])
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
        raise InputError(f"line {line}: a quote is not closed, or it is too long") from None


def _short(line: str) -> str:
    if len(line) > 4 * _PIECE:  # Split into cells, it would take ten times its room.
        raise csv.Error
    return line


def _fitted(
    rows: Iterable[tuple[int, list[str]]], header: HeaderRow
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows, each as wide as the header."""
    width = len(header.heads)
    separator = header.separator
    type_column = header.columns.type
    for line, cells in rows:
        if separator == _NONE:
            yield line, [cells[0].rstrip(SEPARATORS)]
        elif len(cells) == width:
            yield line, cells
        elif not any(map(tidy, filter(None, cells[width:]))):
            yield line, (cells[:width] + [""] * width)[:width]
        elif not is_filler(cells, type_column):
            raise InputError(
                f"line {line}: it has {len(cells):,} cells, but the header has {width}; put a cell "
                f"that holds {separator!r} in quotes"
            )


def bare_list(
    rows: Iterable[tuple[int, str]], top: list[HeaderRow], context: Context, noun: str
) -> ParsedList:
    """Return the jobs of numbered rows without a header: one on each, or all on one.

    `top` holds the first rows, in case they are a table with a header that is not ours.

    Raises:
        InputError: The message names the row, which it calls by `noun`, and the cause.
    """
    if any(context.heads.values()):
        raise missing_header(top) or InputError("it has no header, so it takes no --columns")
    read = cache(lambda row: _bare_line(row, context.types))
    kinds: list[int] = []
    packed = 0  # the number of the first row that holds several types, or 0
    for number, row in rows:
        try:
            found = read(row)
        except InputError as error:
            if not kinds and (table := missing_header(top)):
                raise table from None
            start = "" if kinds or TOO_MANY in str(error) else "no header has a column 'type', and "
            raise type(error)(f"{noun} {number}: {start}{error}") from None
        if not packed and len(found) > 1:
            packed = number
        if packed and kinds and found:
            raise InputError(
                f"{noun} {packed}: without a header, its cells could be types or a type and a "
                f"count; add a header such as type,count, or put one type on each {noun}"
            )
        kinds += found
        if len(kinds) > MAX_JOBS:
            raise InputError(f"{noun} {number}: {TOO_MANY}")
    if not kinds:
        raise InputError("it lists no jobs")
    notes = []
    if packed and len(kinds) == 2:
        notes = [f"{noun} {packed} is read as two jobs; for a type and a count, add a header"]
    return ParsedList(np.array(kinds), {}, notes)


def _bare_line(row: str, types: TypeNames) -> list[int]:
    """Return the types on one line of a bare list."""
    row = row.strip().strip(SEPARATORS + " ")
    if row in types.exact:
        return [types.exact[row]]
    if is_filler([row[:_PIECE]]) or (len(row) == 4 and row.lower() == "sep="):
        return []
    # In a list "3,0" is two jobs, not 3.0.
    row = row.removeprefix("[").removesuffix("]")
    pattern = _BARE_CELL
    if not any(separator in row for separator in SEPARATORS):
        with suppress(InputError):
            return [types.find(row[:_PIECE])]
        pattern = re.compile(r"\S+")
    cells = (found[0][:_PIECE] for found in islice(pattern.finditer(row), MAX_JOBS + 1))
    kinds = list(map(cache(types.find), cells))
    if len(kinds) > MAX_JOBS:
        raise InputError(TOO_MANY)
    return kinds
