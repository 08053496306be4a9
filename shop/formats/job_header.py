"""What the header of a job list says: which column holds what, and which ones hold nothing."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..errors import InputError
from ..labels import WORK_HEADS, label
from ..units import UNITS
from .cells import TypeNames, folded, tidy

TYPE_HEADS = ("type", "types", "job type", "job_type", "jobtype")
ROWS_ABOVE_HEADER = 100

_UNIT = "|".join(UNITS)
_RELEASE = re.compile(
    rf"release(?:[ _-]?times?)?(?:[ _,/\[(-]+(?:in )?({_UNIT})\.?[\])]?)?"
)  # "release", "Release time (min)", "release_s"
_LIKE_COUNT = ("counts", "cnt", "cont", "cout", "quantity", "qty", "copies", "amount")


class Columns(NamedTuple):
    """The index of each column that is read. `number` is the one headed "count"."""

    type: int
    number: int | None
    name: int | None
    release: int | None


class Header:
    """A header.

    Args:
        cells: As they are written.
        number: Its line or row, or None if it has none.
        noun: What messages call a row: "line" or "row".
        separator: What splits the cells of a text, which tells how it writes numbers.
    """

    def __init__(
        self, cells: Sequence[str], number: int | None, noun: str = "row", separator: str = ""
    ) -> None:
        self.cells, self.number, self.noun, self.separator = cells, number, noun, separator
        self.heads = list(map(folded, cells))

    @cached_property
    def known(self) -> int:
        """How many of its cells head a column that is read, or 0 if none heads the types."""
        names = (*TYPE_HEADS, "count", "name")
        count = sum(head in names or bool(_RELEASE.fullmatch(head)) for head in set(self.heads))
        return count if set(self.heads) & set(TYPE_HEADS) else 0

    def columns(self) -> Columns:
        """Return where each column is, or raise an InputError if jobs could be lost by that."""
        if (types := self._find(*TYPE_HEADS)) is None:
            have = ", ".join(map(_quoted, self.cells[:12])) or "none"
            raise self._fault(f"no column is headed 'type'; it has {have}")
        if self.heads == list(WORK_HEADS):
            raise self._fault("it is a plan's table, whose rows are operations and not jobs")
        release = self._find("release", *filter(_RELEASE.fullmatch, self.heads))
        found = Columns(types, self._find("count"), self._find("name"), release)
        for head in self.heads if found.number is None else ():
            words = re.findall(r"[a-z]+", head)
            if any(word in _LIKE_COUNT or sorted(word) == sorted("count") for word in words):
                raise self._fault(
                    f"is the column {head!r} the number of jobs? Then head it 'count'; if not, "
                    "give it another name"
                )
        return found

    def release_unit(self) -> int | None:
        """Return the microseconds in the unit that the release column's head names, if any."""
        units = (found[1] for head in self.heads if (found := _RELEASE.fullmatch(head)))
        return next((UNITS[unit] for unit in units if unit), None)

    def check_above(self, rows: Iterable[tuple[int, Sequence[str]]], types: TypeNames) -> None:
        """Raise an InputError if one of the numbered rows above the header looks like a job."""
        shape, column = [bool(head) for head in self.heads], self.columns().type
        for number, cells in rows:
            filled = [bool(tidy(cell)) for cell in cells]
            is_full = len(cells) == len(shape) and all(map(bool.__ge__, filled, shape))
            if is_full and tidy(cells[column]) in types.exact:
                raise InputError(
                    f"{self.noun} {number}: it looks like a job, but stands above the header"
                )

    def unused(self, filled: Collection[int]) -> list[str]:
        """Return a note on the columns that are not read, if there are any.

        One without a head counts only if it is among those that are `filled`.
        """
        used = self.columns()
        names = [
            _quoted(cell) if head else f"number {index + 1} (it has no head)"
            for index, (cell, head) in enumerate(zip(self.cells, self.heads, strict=True))
            if index not in used and (head or index in filled)
        ]
        if not names:
            return []
        which = f"column {names[0]} is" if len(names) == 1 else f"columns {', '.join(names)} are"
        if used.number is None:
            return [f"the {which} not used, and without a column 'count' each row is one job"]
        return [f"the {which} not used (only type, count, name and release are)"]

    def _find(self, *names: str) -> int | None:
        found = [index for index, head in enumerate(self.heads) if head in names]
        if len(found) > 1:
            raise self._fault(f"{len(found)} columns are headed {names[0]!r}")
        return found[0] if found else None

    def _fault(self, cause: str) -> InputError:
        return InputError(cause if self.number is None else f"{self.noun} {self.number}: {cause}")


def _quoted(cell: str) -> str:
    return repr(label(tidy(cell), 60))
