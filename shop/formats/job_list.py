"""Job lists: a table with a column `type`, and optionally `count` and `name`, or a bare list."""

import csv
import io
import re
from collections.abc import Iterator
from functools import cache
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..limits import MAX_JOBS
from ..model import Shop
from ..problem import Problem
from .cells import TypeNames, folded, parse_count, tidy

_SEPARATORS = ",;\t|"
_SPACES, _NONE = " ", "\x1e"  # No line holds _NONE, so it leaves a single column whole.
_LINES_ABOVE_HEADER = 100
_TYPE_HEADS = ("type", "types", "job type", "job_type", "jobtype")
_SPACED_HEADS = frozenset(("type", "count", "name", ""))
_LIKE_COUNT = ("counts", "cnt", "cont", "cout", "quantity", "qty", "copies", "amount")
_RULE = re.compile(r"[-=:+| ]{3,}|```\w*")
_COMMENT = re.compile(r"#($|[ #a-z])")  # Neither "#3" nor a spreadsheet's "#N/A".
_END = "\0end"


class _Header(NamedTuple):
    """The header's line, counted from 1, its separator, and its folded cells."""

    line: int
    separator: str
    heads: list[str]

    def column(self, *names: str) -> int | None:
        found = [index for index, head in enumerate(self.heads) if head in names]
        if len(found) > 1:
            raise InputError(f"line {self.line}: {len(found)} columns are headed {names[0]!r}")
        return found[0] if found else None


def parse_job_list(text: str, shop: Shop) -> Problem:
    """Return the problem of a job list, or raise an InputError that names the line and cause."""
    header, types = _find_header(text), TypeNames(shop)
    if header is None:
        return _problem(shop, _bare_list(text, types), None, None)
    with_type, with_count = header.column(*_TYPE_HEADS), header.column("count")
    with_name, width = header.column("name"), len(header.heads)
    assert with_type is not None
    _check_header(header, text, types)
    find, count_of = cache(types.find), cache(lambda cell: parse_count(cell, header.separator))
    kinds, counts, names, total = [], [], [], 0
    for line, cells in _rows(text, header.line, header.separator):
        try:
            if header.separator == _NONE:
                cells = [cells[0].rstrip(_SEPARATORS)]
            elif len(cells) != width:
                cells = _fitted(cells, width, header.separator)
            kind = find(cells[with_type])
            count = 1 if with_count is None else count_of(cells[with_count])
        except InputError as error:
            if _is_filler(cells, with_type) or list(map(folded, cells)) == header.heads:
                continue
            raise InputError(f"line {line}: {error}") from None
        if (total := total + count) > MAX_JOBS:
            raise InputError(f"line {line}: the list is past the limit of {MAX_JOBS:,} jobs")
        kinds.append(kind)
        counts.append(count)
        if with_name is not None:
            names.append(cells[with_name].replace("\xa0", " ").strip())
    return _problem(shop, kinds, counts, None if with_name is None else names)


def _check_header(header: _Header, text: str, types: TypeNames) -> None:
    """Refuse what would lose jobs in silence: a misnamed count, and rows above the header."""
    for head in header.heads if header.column("count") is None else ():
        words = re.findall(r"[a-z]+", head)
        if any(word in _LIKE_COUNT or sorted(word) == sorted("count") for word in words):
            raise InputError(
                f"line {header.line}: is the column {head!r} the number of jobs? Then head it "
                "'count'; if not, give it another name"
            )
    column = header.column(*_TYPE_HEADS)
    for line, row in enumerate(text[: 2**20].split("\n")[: header.line - 1], 1):
        cells = row.split(header.separator)
        is_full = len(cells) == len(header.heads) and all(map(tidy, cells))
        if is_full and column is not None and tidy(cells[column]) in types.exact:
            raise InputError(f"line {line}: it looks like a job, but stands above the header")


def _problem(
    shop: Shop, kinds: list[int], counts: list[int] | None, names: list[str] | None
) -> Problem:
    if not kinds or (counts is not None and not any(counts)):
        raise InputError("it lists no jobs")
    repeats = 1 if counts is None else counts
    labels = None if names is None else np.array(names, object).repeat(repeats).tolist()
    return Problem(shop, np.repeat(kinds, repeats), labels)


def _find_header(text: str) -> _Header | None:
    """Return the first line with a cell that reads "type". A title may stand above it."""
    lines = list(islice(io.StringIO(text[: 2**20]), _LINES_ABOVE_HEADER))
    lines = [line.rstrip("\n")[: csv.field_size_limit() // 2] for line in lines]
    # NumPy and others write the header as a comment, but a true comment may mention types too.
    for in_comments, separators in product((False, True), (_SEPARATORS, _SPACES)):
        for number, line in enumerate(lines, 1):
            if bool(_COMMENT.match(line)) != in_comments:
                continue
            bare = [line.lstrip("# ") if in_comments else line]
            for separator in sorted(separators, key=line.count, reverse=True):
                cells = next(csv.reader(bare, delimiter=separator, skipinitialspace=True), [])
                heads = list(map(folded, cells))
                is_title = separator == _SPACES and not _SPACED_HEADS.issuperset(heads[:2])
                if set(heads) & set(_TYPE_HEADS) and not is_title:
                    return _Header(number, separator if len(heads) > 1 else _NONE, heads)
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


def _fitted(cells: list[str], width: int, separator: str) -> list[str]:
    if any(map(tidy, cells[width:])):
        raise InputError(
            f"it has {len(cells)} cells, but the header has {width}; put a cell that holds "
            f"{separator!r} in quotes"
        )
    return (cells + [""] * width)[:width]


def _is_filler(cells: list[str], type_column: int = 0) -> bool:
    """Return whether a row is empty, a ruled line or a comment."""
    text = tidy("".join(cells))
    if not text.strip(_SEPARATORS + " ") or _RULE.fullmatch(text):
        return True
    # With a type beside it, "# 12" in a first column is a job's name.
    has_type = type_column > 0 and any(map(tidy, cells[type_column : type_column + 1]))
    return bool(_COMMENT.match(tidy(cells[0]))) and not has_type


def _bare_list(text: str, types: TypeNames) -> list[int]:
    """Return the types of a file without a header: one on each line, or all on one line."""
    read = cache(lambda row: _bare_line(row, types))
    kinds: list[int] = []
    packed = 0
    for line, row in enumerate(io.StringIO(text), 1):
        try:
            found = read(row)
        except InputError as error:
            start = "" if kinds else "no header has a column 'type', and "
            raise InputError(f"line {line}: {start}{error}") from None
        packed = packed or line * (len(found) > 1)
        if packed and kinds and found:
            raise InputError(
                f"line {packed}: without a header, its cells could be types or a type and a "
                "count; add a header such as type,count, or put one type on each line"
            )
        kinds += found
        if len(kinds) > MAX_JOBS:
            raise InputError(f"line {line}: the list is past the limit of {MAX_JOBS:,} jobs")
    return kinds


def _bare_line(row: str, types: TypeNames) -> list[int]:
    if (row := row.strip().strip(_SEPARATORS + " ")) in types.exact:
        return [types.exact[row]]
    if _is_filler([row]) or row.lower() == "sep=":
        return []
    # In a list "3,0" is two jobs, not 3.0.
    cells = re.split(f"[{_SEPARATORS}]", row.removeprefix("[").removesuffix("]"))
    if len(cells) == 1:
        try:
            return [types.find(cells[0])]
        except InputError:
            cells = cells[0].split()
    return list(map(cache(types.find), filter(str.strip, cells)))
