"""The rows of a job list, whether text, a workbook or a DataFrame held them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_JOBS
from .cells import Number, TypeNames, folded, is_filler, parse_count, parse_release, tidy, unit_of
from .job_header import Header

_TOTAL = re.compile(
    r"(grand |sub-? ?|zwischen)?(totals?|totaal|totale|sum|summe|somme|suma|gesamt\w*|σ|∑)\b\W*"
)
_NO_VALUE = re.compile(r"[-–—/]*|\[.*\]|\(.*\)")
_remembered = lru_cache(maxsize=2**16, typed=True)
_release_of_text = lru_cache(maxsize=2**10)(parse_release)


class Jobs(NamedTuple):
    """A job list that has been read. The first three are as `Problem` takes them.

    Attributes:
        notes: What was passed over, for the user.
    """

    types: NDArray[np.int64]
    names: list[str] | None
    release: NDArray[np.int64] | None
    notes: list[str]


def read_rows(header: Header, rows: Iterable[tuple[int, list[str]]], types: TypeNames) -> Jobs:
    """Return the jobs of numbered rows that are as wide as their header.

    Raises:
        InputError: The message names the row and the cause.
    """
    reader = _Reader(header, types)
    for number, cells in rows:
        try:
            reader.add(number, cells)
        except InputError as error:
            raise type(error)(f"{header.noun} {number}: {error}") from None
    return reader.jobs()


def is_called_total(cells: Iterable[str]) -> bool:
    """Return whether a cell says that its row is a total."""
    return any(_TOTAL.fullmatch(folded(cell)) for cell in cells)


class _Reader:
    """Gathers the rows that are jobs, and notes on those that are not."""

    def __init__(self, header: Header, types: TypeNames) -> None:
        self.header, self.at = header, header.columns()
        self.find = _remembered(types.find)
        self.count = _remembered(partial(parse_count, separator=header.separator))
        self.unit = header.release_unit()
        self.unheaded = [index for index, head in enumerate(header.heads) if not head]
        self.filled: set[int] = set()
        self.kinds: list[int] = []
        self.counts: list[int] = []
        self.names: list[str] = []
        self.times: list[int] = []
        self.skipped: list[str] = []
        self.total, self.bare_total, self.has_rounded_time = 0, "", False

    def add(self, number: int, cells: list[str]) -> None:
        at = self.at
        try:
            kind = self.find(cells[at.type])
            count = 1 if at.number is None else self.count(cells[at.number])
            time = 0 if at.release is None else self._time(cells[at.release])
        except InputError as error:
            if not self._passes_over(number, cells):
                raise type(error)(f"{error}{self._guess(cells)}") from None
            return
        # A spreadsheet's row of totals may count the types, and that can read as a type's index.
        if count == self.total > 1 and len(self.kinds) > 1 and self._is_total_of_types(cells):
            self.skipped.append(f"{self.header.noun} {number} is skipped as a total")
            return
        if self.bare_total:
            raise InputError(f"it follows {self.bare_total}, whose type is empty")
        self.total += count
        if self.total > MAX_JOBS:
            raise InputError(f"the list is past the limit of {MAX_JOBS:,} jobs")
        self.kinds.append(kind)
        self.counts.append(count)
        if at.release is not None:
            self.times.append(time)
        if at.name is not None:
            self.names.append(cells[at.name].replace("\xa0", " ").strip())
        if self.unheaded:
            self.filled.update(index for index in self.unheaded if cells[index].strip())

    def jobs(self) -> Jobs:
        if not self.total:
            raise InputError("it lists no jobs")
        names = None
        if self.at.name is not None:
            names = np.array(self.names, object).repeat(self.counts).tolist()
        release = None if self.at.release is None else np.repeat(self.times, self.counts)
        more = [f"{len(self.skipped) - 3:,} more are skipped"] * (len(self.skipped) > 3)
        notes = [*self.header.unused(self.filled), *self.skipped[:3], *more]
        if self.has_rounded_time and self.unit is None:
            # pandas saves a duration as days, in a format that shows neither decimals nor a unit.
            notes.append(
                "the release times have decimals that the sheet hides, and are read as seconds; "
                "if they are days, as pandas saves durations, head the column 'release (d)'"
            )
        return Jobs(np.repeat(self.kinds, self.counts), names, release, notes)

    def _time(self, cell: str) -> int:
        # Equal numbers may be shown in different units, so only text is remembered.
        if not isinstance(cell, Number):
            return _release_of_text(cell, self.unit, self.header.separator)
        self.has_rounded_time |= cell.is_rounded
        return parse_release(cell, self.unit, self.header.separator)

    def _passes_over(self, number: int, cells: list[str]) -> bool:
        """Return whether a row that is no job can be skipped, and note it unless it is blank."""
        at, place = self.at, f"{self.header.noun} {number}"
        if is_filler(cells, at.type) or list(map(folded, cells)) == self.header.heads:
            return True
        has_type, stated = bool(tidy(cells[at.type])), self._stated_count(cells)
        is_uncounted = at.number is not None and not any(self._used(cells))
        if not has_type and (stated == 0 or is_uncounted):
            self.filled.update(index for index in self.unheaded if cells[index].strip())
            return True
        if self._says_total(cells, *([at.type] if has_type else range(len(cells)))):
            differs = f", though the rows above it hold {self.total:,} jobs, not {stated or 0:,}"
            self.skipped.append(
                f"{place} is skipped as a total{differs * (stated not in (None, self.total))}"
            )
        elif not has_type and self._adds_up(cells) and sum(map(bool, self._used(cells))) == 1:
            self.skipped.append(f"{place} is skipped as a total")
            self.bare_total = place
        elif not self.kinds and self._holds_units(cells):
            self._take_unit(cells)
            self.skipped.append(f"{place} is read as a row of units")
        else:
            return False
        return True

    def _guess(self, cells: list[str]) -> str:
        """Return what a row that was refused may be instead of a job."""
        if self._adds_up(cells):
            return " (if this row is a total, delete it or call it Total)"
        is_first = not self.kinds and any(self._measures(cells)) and not _has_digit(cells)
        with suppress(InputError):
            self.find(cells[self.at.type])
            return ""
        return " (if this is a row of units, delete it)" * is_first

    def _used(self, cells: list[str]) -> list[str]:
        return [tidy(cells[index]) for index in self.at if index is not None]

    def _measures(self, cells: list[str]) -> list[str]:
        return [tidy(cells[i]) for i in (self.at.number, self.at.release) if i is not None]

    def _stated_count(self, cells: list[str]) -> int | None:
        try:
            return None if self.at.number is None else self.count(cells[self.at.number])
        except InputError:
            return None

    def _adds_up(self, cells: list[str]) -> bool:
        return len(self.kinds) > 1 and self._stated_count(cells) == self.total

    def _says_total(self, cells: list[str], *columns: int | None) -> bool:
        """Return whether one of these cells is "Total", or begins so in a row that adds up."""
        reads = _TOTAL.match if self._adds_up(cells) else _TOTAL.fullmatch
        return any(reads(folded(cells[index])) for index in columns if index is not None)

    def _is_total_of_types(self, cells: list[str]) -> bool:
        """A name such as "Total Energies" is an order's, unless its type counts the rows."""
        kind, name = tidy(cells[self.at.type]), self.at.name
        if kind == str(len(self.kinds)):
            return self._says_total(cells, name)
        return kind.isdecimal() and name is not None and is_called_total([cells[name]])

    def _holds_units(self, cells: list[str]) -> bool:
        kind = tidy(cells[self.at.type])
        name = "" if self.at.name is None else tidy(cells[self.at.name])
        is_no_job = any(self._measures(cells)) or _NO_VALUE.fullmatch(name)
        return bool(_NO_VALUE.fullmatch(kind) and is_no_job) and not _has_digit(cells)

    def _take_unit(self, cells: list[str]) -> None:
        text = "" if self.at.release is None else folded(cells[self.at.release]).strip("[]()-–— ")
        if text and (unit := unit_of(text)) != self.unit:
            if self.unit is not None:
                raise InputError("the release times have another unit here than in the header")
            self.unit = unit


def _has_digit(cells: Sequence[str]) -> bool:
    return any(letter.isdigit() for cell in cells for letter in cell)
