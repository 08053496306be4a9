"""The rows of a job list, whether text, a workbook or a DataFrame held them: which are jobs?"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import compress, count

from ...basics.errors import InputError
from ...basics.labels import counted, label
from ...basics.limits import MAX_JOBS
from ..cells import COMMENT, NUMBERED, Number, folded, is_filler, parse_count, tidy
from .header import HeaderRow
from .lines import join_lines, with_order_heads
from .times import unit_of
from .totals import GROUP_HEAD, LIKE_A_SUM, Sums, mentions_total, total_of
from .values import Kept, ParsedList, read_columns

TOO_MANY = f"the list is past the limit of {MAX_JOBS:,} jobs"
_NO_VALUE = re.compile(r"[-–—/]*|\[.*\]|\(.*\)")
_remembered = lru_cache(maxsize=2**16, typed=True)
_MOST_NOTES = 3


def read_rows(header: HeaderRow, rows: Iterable[tuple[int, list[str]]]) -> ParsedList:
    """Return the jobs of numbered rows that are at least as wide as their header.

    Raises:
        InputError: The message names the row and the cause.
    """
    reader = _Reader(header)
    for number, cells in with_order_heads(header, rows, reader.notes):
        try:
            reader.add(number, cells)
        except InputError as error:
            raise type(error)(f"{header.noun} {number}: {error}") from None
    return reader.jobs()


class _Reader:
    """Gathers the rows that are jobs, and notes on those that are not."""

    def __init__(self, header: HeaderRow) -> None:
        self.header = header
        self.at = header.columns
        self.types = header.context.types
        self.find = _remembered(self.types.find)
        self.count = _remembered(partial(parse_count, separator=header.separator))
        timed = [column for column in ("release", "due") if getattr(self.at, column) is not None]
        self.hints = {column: header.hint(column) for column in timed}
        self.first = next(index for index, head in enumerate(header.heads) if head)
        self.is_all_headed = all(header.heads)
        self.filled: set[int] = set()  # The columns in which some row holds anything.
        self.kept = Kept(self.at)
        self.sums = Sums()
        self.firsts: list[str] = []  # Each kept row's first cell, or "" if that is its type.
        self.called_totals: list[int] = []  # Kept rows, which those below them may yet sum to.
        self.skipped: list[str] = []
        self.doubts: list[str] = []
        self.notes: list[str] = []
        self.partings: list[int] = []  # The numbers of the totals and comments, which end an order.
        self.footer = ""  # A row without a type, which is skipped only if no job follows it.

    def add(self, number: int, cells: list[str]) -> None:
        """Keep a row as jobs, skip it, or raise an InputError."""
        at = self.at
        try:
            cell = cells[at.type]
            kind = self.types.find(cell) if type(cell) is Number and cell.shown else self.find(cell)
            jobs = 1 if at.number is None else self.count(cells[at.number])
        except InputError as error:
            if not self._passes_over(number, cells):
                raise self._explained(error, cells) from None
            return
        first = cells[0] or cells[self.first]
        if ("#" in first or "//" in first) and first is not cell and _is_comment(tidy(first)):
            self._skip(number, "a comment")
            return
        subject = self._subject(cells) if mentions_total(cells) else None
        if subject is not None and self._is_total(subject, cells, jobs):
            self._skip(number, "a total")
            return
        if self.footer:
            raise InputError(f"it follows {self.footer}, whose type is empty")
        if subject is not None and at.number is not None and self._is_own(subject, cells):
            self.called_totals.append(len(self.firsts))
        elif subject is not None and (not subject or self.sums.rows_above(jobs) > 1):
            self._doubt(number, "it may be a total")
        self.sums.add(kind, jobs)
        # Rows that are dropped later, as totals, may have doubled the sum.
        if self.sums.ends[-1] > MAX_JOBS * (2 if self.called_totals else 1):
            raise InputError(TOO_MANY)
        self.kept.add(number, kind, jobs, cells)
        self.firsts.append(first if first is not cell else "")
        if not self.is_all_headed or len(cells) > len(self.header.heads):
            self._note_filled(cells)

    def jobs(self) -> ParsedList:
        """Return the list, without the kept rows that only the whole shows to be no jobs."""
        dropped = {*self._totals_above_their_rows(), *self._commented_out()}
        self._doubt_other_sums()
        self.kept.drop(dropped)
        if sum(self.kept.counts) > MAX_JOBS:
            raise InputError(TOO_MANY)
        notes = self.header.unused(self.filled) + self.notes
        notes += join_lines(self.header, self.kept, sorted(self.partings))
        for found, what in ((self.skipped, "skipped"), (self.doubts, "in doubt")):
            notes += found[:_MOST_NOTES]
            if len(found) > _MOST_NOTES:
                notes.append(f"{len(found) - _MOST_NOTES:,} more are {what}")
        return read_columns(self.header, self.kept, self.hints, notes)

    def _skip(self, number: int, what: str) -> None:
        self.partings.append(number)
        self.skipped.append(f"{self.header.noun} {number} is skipped as {what}")

    def _doubt(self, number: int, cause: str) -> None:
        self.doubts.append(f"{self.header.noun} {number} is planned, though {cause}")

    def _note_filled(self, cells: list[str]) -> None:
        self.filled.update(index for index in compress(count(), cells) if cells[index].strip())

    def _subject(self, cells: list[str]) -> str | None:
        """Return what `total_of` says of the row's name or, without one, of another cell."""
        if name := self._name(cells):
            return total_of(name)
        others = (cell for index, cell in enumerate(cells) if cell and index != self.at.type)
        return next((found for found in map(total_of, others) if found is not None), None)

    def _is_own(self, subject: str, cells: list[str]) -> bool:
        """Return whether it is a total of all, of a type or of an order: "Total Oil" is a firm."""
        if not subject or self.types.knows(subject):
            return True
        recent = self.kept.cells.get("name", [])[-1:] + self.firsts[-1:]
        return subject in map(folded, recent) or subject in map(folded, cells)

    def _is_total(self, subject: str, cells: list[str], jobs: int) -> bool:
        """A row that names a type is an order, unless its numbers sum up the rows above."""
        rows = len(self.firsts)
        # A spreadsheet's row of totals may count the types, and that can read as a type's index.
        if tidy(cells[self.at.type]) == str(rows) and self.sums.rows_above(jobs) == rows > 1:
            return True
        return self.at.number is not None and self._is_own(subject, cells) and self.sums.has(jobs)

    def _totals_above_their_rows(self) -> Iterable[int]:
        """Yield each kept row that is called a total, and sums up those below it or all others."""
        numbers, counts = self.kept.numbers, self.kept.counts
        rest = sum(counts) - sum(counts[row] for row in self.called_totals)
        for row in self.called_totals:
            if counts[row] == rest or self.sums.rows_from(row + 1, counts[row]):
                self._skip(numbers[row], "a total")
                yield row
            else:
                self._doubt(
                    numbers[row], "it is called a total: the rows beside it have other sums"
                )

    def _commented_out(self) -> Iterable[int]:
        """Yield each row such as "#WO-17" among others such as "WO-16". "#1001" is a name."""
        marked = [row for row, first in enumerate(self.firsts) if first.startswith("#")]
        if not marked:
            return
        shapes = {_shape(first) for first in set(self.firsts) if first and first[0] != "#"}
        if not shapes:
            return
        for row in marked:
            first, number = self.firsts[row], self.kept.numbers[row]
            is_alike = _shape(first[1:].strip()) in shapes
            if is_alike and not NUMBERED.match(first):
                self._skip(number, "a comment")
                yield row
            elif is_alike or not first[1:2].isdigit():
                self._doubt(
                    number, f"it begins {label(first)!r}; a comment begins '# ' and a letter"
                )

    def _doubt_other_sums(self) -> None:
        """A pivot table gives each group's sum in a row that has the type and no name."""
        kept = self.kept
        names = kept.cells.get("name", [])
        rows = {row for row, name in enumerate(names) if LIKE_A_SUM.fullmatch(name.strip())}
        if len(rows) == len(names):
            return
        for row in sorted(rows):
            below = self.sums.rows_from(row + 1, kept.counts[row])
            above = self.sums.rows_above(kept.counts[row], row)
            groups = range(row + 1, row + 1 + below), range(row - above, row)
            if any(len(group) > 1 and rows.isdisjoint(group) for group in groups):
                self._doubt(kept.numbers[row], "it sums up the rows beside it")

    def _passes_over(self, number: int, cells: list[str]) -> bool:
        """Return whether a row that is no job can be skipped, and note it unless it is blank."""
        at = self.at
        place = f"{self.header.noun} {number}"
        if is_filler(cells, at.type) or list(map(folded, cells)) == self.header.heads:
            return True
        first = tidy(cells[0] or cells[self.first])
        if first.startswith("#") and self._is_commented_value(first[1:].strip()):
            return True
        kind = tidy(cells[at.type])
        count_cell = self._cell(cells, at.number)
        name = self._name(cells)
        stated = self._stated_count(cells)
        is_uncounted = at.number is not None and not (
            count_cell or name or self._cell(cells, at.release)
        )
        if not kind and (stated == 0 or is_uncounted):
            self._note_filled(cells)
            return True
        if self._says_total([kind] if kind else cells, cells, stated):
            what = "a total"
            if stated is not None and not self.sums.has(stated):
                above = counted(self.sums.ends[-1], "job")
                what += f", though the rows above it hold {above}, not {stated:,}"
            self._skip(number, what)
        elif not kind and not name and self._adds_up(stated):
            self._skip(number, "a total")
            self.footer = place
        elif not self.firsts and self._holds_units(cells):
            self._take_units(cells)
            self.skipped.append(f"{place} is read as a row of units")
        elif self.firsts and at.number is not None and not kind and not count_cell:
            self._skip(number, "a footer: it has no type and no count")
            self.footer = self.footer or place
        else:
            return False
        return True

    def _is_commented_value(self, text: str) -> bool:
        """Return whether the text after a row's "#" is what its first column holds in a job."""
        if self.first == self.at.type:
            return self.types.knows(text) and not text.isdecimal()
        return self.first == self.at.number and text.isdecimal()

    def _explained(self, error: InputError, cells: list[str]) -> InputError:
        """Return the error with what the row may be instead of a job."""
        kind = tidy(cells[self.at.type])
        heads = [kind] if kind else map(tidy, cells)
        group = next(filter(GROUP_HEAD.fullmatch, heads), None)
        if group and not self.types.knows(kind):
            return InputError(
                f"{group[:60]!r} looks like a group's total, whose jobs are in the rows beside it; "
                "delete such rows, or export the list without groups"
            )
        hint = ""
        stated = self._stated_count(cells)
        may_hold_units = not (self.firsts or self.types.knows(kind) or _has_digit(cells))
        if self._adds_up(stated) or (not kind and self.sums.rows_above(stated) > 1):
            hint = " (if this row is a total, delete it or call it Total)"
        elif may_hold_units and any(self._measures(cells)):
            hint = " (if this is a row of units, delete it)"
        return type(error)(f"{error}{hint}")

    def _name(self, cells: list[str]) -> str:
        return self._cell(cells, self.at.name)

    @staticmethod
    def _cell(cells: list[str], column: int | None) -> str:
        return "" if column is None else tidy(cells[column])

    def _measures(self, cells: list[str]) -> list[str]:
        """Return the row's count, release and due date: the cells that can have a unit."""
        columns = self.at.number, self.at.release, self.at.due
        return [self._cell(cells, column) for column in columns]

    def _stated_count(self, cells: list[str]) -> int | None:
        with suppress(InputError):
            return None if self.at.number is None else self.count(cells[self.at.number])
        return None

    def _adds_up(self, stated: int | None) -> bool:
        """Return whether a count is the sum of all rows so far, of which there are several."""
        return len(self.firsts) > 1 and stated == self.sums.ends[-1]

    def _says_total(self, labels: list[str], cells: list[str], stated: int | None) -> bool:
        """Return whether a label is "Total" or "door total", or like that in a row that adds up."""
        if len(labels) == 1 and self.types.knows(labels[0]):
            labels = [] if self._cell(cells, self.at.number) else [self._name(cells)]
        elif self._adds_up(stated) and total_of(self._name(cells)) == "":
            return True
        subjects = [subject for subject in map(total_of, labels) if subject is not None]
        if subjects and (self._adds_up(stated) or self.sums.rows_above(stated) > 1):
            return True
        return any(self._is_own(subject, []) for subject in subjects)

    def _holds_units(self, cells: list[str]) -> bool:
        """Return whether a row is like "-, pcs, min": it has units, but no type and no digit."""
        is_no_job = any(self._measures(cells)) or _NO_VALUE.fullmatch(self._name(cells))
        is_untyped = _NO_VALUE.fullmatch(tidy(cells[self.at.type]))
        return bool(is_untyped and is_no_job) and not _has_digit(cells)

    def _take_units(self, cells: list[str]) -> None:
        for column, hint in self.hints.items():
            text = folded(cells[getattr(self.at, column)]).strip("[]()-–— ")
            if not text:
                continue
            if hint and column == "release" and unit_of(hint) != unit_of(text):
                raise InputError("the release times have another unit here than in the header")
            self.hints[column] = text


def _is_comment(first: str) -> bool:
    """Return whether a job's first cell says beyond doubt that the row is commented out."""
    return bool(COMMENT.match(first)) and not first[1:2].isalpha() and not NUMBERED.match(first)


def _shape(name: str) -> str:
    """Return a name with "a" for each run of letters and "0" for each number: "WO-17" is "a-0"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))


def _has_digit(cells: Sequence[str]) -> bool:
    return any(letter.isdigit() for cell in cells for letter in cell)
