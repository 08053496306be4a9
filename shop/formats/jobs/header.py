"""What the header of a job list says: which column holds what, and which ones hold nothing."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from reprlib import repr as short
from shlex import quote
from typing import NamedTuple

from ...basics.errors import InputError, suggest
from ...basics.labels import WORK_HEADS, and_more, label
from ...basics.quantities import UNITS
from ...parts.model import Shop
from ..cells import TypeNames, folded, is_filler, tidy
from .dates import DAY_0

COLUMNS = ("type", "count", "name", "release", "due", "penalty")
ROWS_ABOVE_HEADER = 100
DATE_ORDER = re.compile(r"([dm])\1?[-/. ](?!\1)[dm]{1,2}(?:[-/. ]y{1,4})?")
"""How a head says that its dates have the day or the month first: "dd/mm/yyyy"."""

_UNIT = "|".join([*UNITS, "h?h:mm(?::ss)?"])
_HINT = rf"(?:[ _,/\[(-]+(?:in )?(?P<hint>{_UNIT}|[dm]{{1,2}}[-/. ][-/. dmy]+)\.?[\])]?)?"
_HEADS = {
    "type": re.compile("types?|job[ _]?type"),
    "count": re.compile("count"),
    "name": re.compile("name"),
    "release": re.compile(rf"release(?:[ _-]?times?|(?P<loose>[ _-]?date))?{_HINT}"),
    "due": re.compile(rf"due(?P<loose>[ _-]?(?:dates?|times?))?{_HINT}"),
    "penalty": re.compile("penalty"),
}
_OWN_HINT = re.compile(rf"[\[(](?:in )?([^\[(]*?)\.?[\])]$|(?:^|[ _,/-])({_UNIT})$")
_LIKE_COUNT = ("counts", "cnt", "cont", "cout", "quantity", "qty", "copies", "amount")


class Columns(NamedTuple):
    """The index of each column that is read. `number` is the one headed "count"."""

    type: int
    number: int | None
    name: int | None
    release: int | None
    due: int | None
    penalty: int | None


class Context:
    """What a list is read with.

    Args:
        shop: Its types are what the list names.
        start: The date and time of time 0, if there is one.
        columns: For any of `COLUMNS`, the list's own head, or None if it has no such column.

    Attributes:
        heads: `columns`, by our plain names. A column that is switched off has "".
        hints: The unit or order of dates that a key such as "due (dd/mm)" gives.
    """

    def __init__(
        self,
        shop: Shop,
        start: datetime | None = None,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        self.types = TypeNames(shop)
        self.start = start
        self.heads: dict[str, str] = {}
        self.hints: dict[str, str | None] = {}
        if not isinstance(columns, Mapping | None):
            raise InputError(
                f"columns must be a dict such as {{'type': 'Item'}}, not {short(columns)}"
            )
        for key, head in (columns or {}).items():
            found = _ours(folded(str(key)))
            if not found:
                hint = suggest(str(key), COLUMNS)
                if _ours(folded(str(head))):
                    hint = f"ours comes first, as in {quote(f'{head}={key}')}"
                raise InputError(f"columns: {short(key)} is no column of a job list; {hint}")
            column, match = found
            if column in self.heads:
                raise InputError(f"columns: {column} is given twice")
            self.heads[column] = "" if head is None else tidy(str(head))
            self.hints[column] = match.groupdict().get("hint")
        if self.heads.get("type") == "":
            raise InputError("columns: a job list needs a column for the type")

    def matches(self, column: str, head: str) -> bool:
        """Return whether a folded head is that of one of `COLUMNS`."""
        if column in self.heads:
            return bool(head) and head == self._folded[column]
        return bool(_HEADS[column].fullmatch(head)) and head not in self._folded.values()

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {column: folded(head) for column, head in self.heads.items()}


class HeaderRow:
    """A row that may be the header.

    Args:
        cells: As they are written.
        number: Its line or row, or 0 if it has none.
        noun: What messages call a row: "line" or "row".
        separator: What splits the cells of a text, which tells how it writes numbers.
        day_0: The day from which its spreadsheet counts dates.

    Attributes:
        heads: The cells as they are compared: `folded`.
        found: For each of `COLUMNS`, the indices of the cells that could head it.
    """

    def __init__(
        self,
        cells: Sequence[str],
        context: Context,
        number: int,
        noun: str = "row",
        separator: str = "",
        day_0: date = DAY_0,
    ) -> None:
        self.day_0 = day_0
        self.cells = cells
        self.number = number
        self.noun = noun
        self.separator = separator
        self.context = context
        self.heads = [folded(cell[:1000]) if cell else "" for cell in cells]
        filled = [(index, head) for index, head in enumerate(self.heads) if head]
        self.found = {
            column: [index for index, head in filled if context.matches(column, head)]
            for column in COLUMNS
        }

    @property
    def known(self) -> int:
        """How many of our columns it heads, or 0 if it does not head the types."""
        return sum(map(bool, self.found.values())) if self.found["type"] else 0

    def heads_jobs(self, rows: Iterable["HeaderRow"]) -> bool:
        """Return whether a type stands under it in `rows`, down to the next possible header."""
        column = self.found["type"][0]
        for row in (row for row in rows if row.number > self.number):
            if any(map(self.context.types.knows, row.cells[column : column + 1])):
                return True
            if row.known:
                break
        return False

    @cached_property
    def columns(self) -> Columns:
        """Where each column is. It raises an InputError if jobs could be lost by that."""
        for column, head in self.context.heads.items():
            if head and not self.found[column]:
                hint = suggest(head, [label(tidy(cell), 60) for cell in self.cells if tidy(cell)])
                raise self._fault(
                    f"no column is headed {head!r}, which is given for {column}; {hint}"
                )
        if not self.found["type"]:
            raise self._fault(
                f"no column is headed 'type'; it has {self.listing()}{_advice('HEAD')}"
            )
        if self.heads == list(WORK_HEADS):
            raise self._fault("it is a plan's table, whose rows are operations and not jobs")
        found = Columns(self._find("type") or 0, *map(self._find, COLUMNS[1:]))
        if found.number is None and "count" not in self.context.heads:
            self._refuse_likely_count(found)
        return found

    def _refuse_likely_count(self, found: Columns) -> None:
        """Raise an InputError if a column that is not read has a head such as "Qty"."""
        for index, head in enumerate(self.heads):
            words = re.findall(r"[a-z]+", head) if index not in found else []
            if any(word in _LIKE_COUNT or sorted(word) == sorted("count") for word in words):
                raise self._fault(
                    f"is the column {head!r} the number of jobs? Then head it 'count', or give "
                    f"--columns {quote('count=' + tidy(self.cells[index]))}; if each row is one "
                    "job, give --columns count="
                )

    def hint(self, column: str) -> str | None:
        """Return the unit or the order of dates that the head of `release` or `due` names."""
        head = self.heads[getattr(self.columns, column)]
        if column not in self.context.heads:
            found = _HEADS[column].fullmatch(head)
            return found["hint"] if found else None
        if self.context.hints[column]:
            return self.context.hints[column]
        own = _OWN_HINT.search(head)
        return (own[1] or own[2]) if own else None

    def is_loose(self, column: str, index: int) -> bool:
        """Return whether a head is only like ours, as "Release date" is, and was not asked for."""
        if column in self.context.heads:
            return False
        found = _HEADS[column].fullmatch(self.heads[index])
        return bool(found and found.groupdict().get("loose"))

    def listing(self) -> str:
        """Return its first heads, for a message."""
        heads = [_quoted(cell) for cell in self.cells if tidy(cell)]
        if len(heads) > 20:
            heads[20:] = ["..."]
        return ", ".join(heads) or "none"

    def check_above(self, rows: Iterable[tuple[int, Sequence[str]]]) -> None:
        """Raise an InputError if one of the numbered rows above the header looks like a job."""
        heads = [index for index, head in enumerate(self.heads) if head]
        for number, cells in rows:
            is_full = all(index < len(cells) and tidy(cells[index]) for index in heads)
            is_wider = any(map(tidy, cells[len(self.heads) :]))
            if not is_full or is_wider or is_filler(cells, self.columns.type):
                continue
            if tidy(cells[self.columns.type]) in self.context.types.exact:
                raise InputError(
                    f"{self.noun} {number}: it looks like a job, but stands above the header"
                )

    def unused(self, filled: Collection[int]) -> list[str]:
        """Return a note on the columns that are not read, if there are any.

        One without a head counts only if it is among those that are `filled`.
        """
        used = self.columns
        headed = {index for index, head in enumerate(self.heads) if head}
        names = [
            _quoted(self.cells[index])
            if index in headed
            else f"number {index + 1} (it has no head)"
            for index in sorted({*headed, *filled} - {*used})
        ]
        if not names:
            return []
        listed = ", ".join(names[:20]) + and_more(len(names) - 20)
        which = f"column {listed} is" if len(names) == 1 else f"columns {listed} are"
        for column in ("release", "due", "penalty"):
            if len(self.found[column]) > 1 and getattr(used, column) is None:
                return [f"the {which} not used, since more than one could be {column!r}"]
        if used.number is None:
            return [f"the {which} not used, and without a column 'count' each row is one job"]
        return [f"the {which} not used (only type, count, name, release, due and penalty are)"]

    def _find(self, column: str) -> int | None:
        """Return the index of a column, or None. An exact head wins over one that `is_loose`."""
        found = self.found[column]
        strict = [index for index in found if not self.is_loose(column, index)]
        if len(strict) > 1 and (column in self.context.heads or column not in ("due", "penalty")):
            head = self.context.heads.get(column, column)
            raise self._fault(f"{len(strict)} columns are headed {head!r}")
        candidates = strict or found
        return candidates[0] if len(candidates) == 1 else None

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self.noun} {self.number}: {cause}" if self.number else cause)


def best_header(rows: Sequence[HeaderRow]) -> HeaderRow | None:
    """Return the top row that is most like a header, or None if none heads the types."""
    # A title may say "Type" too, but has no types under it.
    found = [row for row in rows if row.known]
    first = next((index for index, row in enumerate(found) if row.heads_jobs(rows)), None)
    best = max(found[first:], key=lambda row: row.known, default=None)
    if best and first is None:
        # If the types stand under a later row, that is the header, though its heads are not ours.
        other = _foreign(rows)
        if other and other.number > best.number and _head_of_types(other, rows):
            return None
    return best


def missing_header(rows: Sequence[HeaderRow]) -> InputError | None:
    """Return the error for top rows that head no types, or None if they are no table at all."""
    if (header := _foreign(rows)) is None:
        return None
    if head := header.context.heads.get("type"):
        cause = f"no column is headed {head!r}, which is given for type; it has {header.listing()}"
        return header._fault(cause)
    advice = _advice(label(_head_of_types(header, rows) or "HEAD", 60))
    return header._fault(f"no column is headed 'type'; it has {header.listing()}{advice}")


def _foreign(rows: Sequence[HeaderRow]) -> HeaderRow | None:
    """Return the row with the most words and no type, which is the header if any is."""

    def words(row: HeaderRow) -> int:
        cells = [cell for cell in row.cells if cell.strip()]
        is_job = any(map(row.context.types.knows, cells))
        return 0 if is_job else sum(any(map(str.isalpha, cell)) for cell in cells)

    header = max(rows, key=words, default=None)
    return header if header and (words(header) > 1 or header.context.heads) else None


def _head_of_types(header: HeaderRow, rows: Sequence[HeaderRow]) -> str | None:
    """Return the head of a column in which types are named, or None."""
    for row in (row for row in rows if row.number > header.number):
        for head, cell in zip(header.cells, row.cells, strict=False):
            if tidy(head) and header.context.types.knows(cell) and not tidy(cell).isdecimal():
                return tidy(head)
    return None


def _advice(head: str) -> str:
    return (
        f". Say which is which with --columns {quote('type=' + head)} count=... name=... "
        "release=... due=... (columns= in load_problem)"
    )


def _ours(head: str) -> tuple[str, re.Match[str]] | None:
    """Return which of `COLUMNS` a folded head names, with the match, or None."""
    for column, pattern in _HEADS.items():
        if match := pattern.fullmatch(head):
            return column, match
    return None


def _quoted(cell: str) -> str:
    return repr(label(tidy(cell[:1000]), 60))
