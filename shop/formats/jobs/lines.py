"""Orders of several lines, in a list that names each order only once."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from ...basics.labels import label
from ..cells import NO_VALUE, folded, is_filler, tidy
from .header import HeaderRow
from .totals import GROUP_HEAD, total_of
from .values import Kept

_DITTO_MARKS = ('"', "”", "〃", "ditto")
_Row = tuple[int, list[str]]


def with_order_heads(header: HeaderRow, rows: Iterable[_Row], notes: list[str]) -> Iterator[_Row]:
    """Yield the rows, with each row that only heads an order moved into that order's first line.

    Such a head has a name, but no type and no count. The line below it has a type and no name.
    """
    at = header.columns
    head: _Row | None = None  # A row that is held back, until the next shows whether it is a head.
    is_noted = False
    if at.name is None:
        yield from rows
        return
    shared = [index for index in (at.name, at.release, at.due, at.penalty) if index is not None]
    for number, cells in rows:
        if head and not tidy(cells[at.name]) and header.context.types.knows(cells[at.type]):
            for index in shared:
                if not tidy(cells[index]):
                    cells[index] = head[1][index]
            if not is_noted:
                notes.append(
                    f"a {header.noun} with a name and no type, as {header.noun} {head[0]} is, is "
                    "read as the head of the order below it"
                )
                is_noted = True
        elif head and not tidy("".join(cells)):
            continue
        elif head:
            yield head
        head = None
        if not cells[at.type].strip() and _may_head_an_order(header, cells, cells[at.name]):
            head = number, cells
        else:
            yield number, cells
    if head:
        yield head


def _may_head_an_order(header: HeaderRow, cells: list[str], name: str) -> bool:
    at = header.columns
    if tidy(name) in NO_VALUE or (at.number is not None and tidy(cells[at.number])):
        return False
    if is_filler(cells, at.type):
        return False
    return total_of(name) is None and not GROUP_HEAD.fullmatch(tidy(name))


def join_lines(header: HeaderRow, kept: Kept, skipped: list[int]) -> list[str]:
    """Give each row that continues the order above it that order's cells, and return notes.

    A row without a name continues an order, unless it has another due date, or a total or a comment
    stands between them. A list that repeats a name or begins without one has orders without names.
    In such a list, in a DataFrame, or with a release of its own, a row continues only an order that
    has a due date.

    Args:
        skipped: The numbers of the rows that are totals or comments, in rising order.
    """
    names = kept.cells.get("name", [])
    blanks = {name for name in set(names) if _is_blank(name)}
    given = [name for name in names if name not in blanks]
    if not blanks or not given:
        return []
    names_each_once = names[0] not in blanks and len(set(given)) == len(given)
    is_export = names_each_once and header.number > 0
    due, release = (kept.cells.get(key, [""] * len(names)) for key in ("due", "release"))
    joined, apart = [], []
    for row in range(1, len(names)):
        if names[row] not in blanks or names[row - 1] in blanks:
            continue
        above, own = kept.numbers[row - 1 : row + 1]
        is_parted = bisect_left(skipped, above) != bisect_left(skipped, own)
        is_likely = (is_export and not _differs(release, row)) or not _is_blank(due[row - 1])
        continues = is_likely and not is_parted and not _differs(due, row)
        if continues or folded(names[row]) in _DITTO_MARKS:
            joined.append(row)
            for column in kept.cells.values():
                if _is_blank(column[row]):
                    column[row] = column[row - 1]
        else:
            apart.append(row)
    notes = []
    if joined:
        order = label(tidy(names[joined[0]]))
        notes.append(_note(header, kept, joined, f"part of the order above it, {order!r}"))
    if apart:
        notes.append(_note(header, kept, apart, "an order of its own"))
    return notes


def _differs(column: list[str], row: int) -> bool:
    """Return whether a row's cell is filled, and with something else than the one above it."""
    return not _is_blank(column[row]) and tidy(column[row]) != tidy(column[row - 1])


def _is_blank(cell: str) -> bool:
    return folded(cell) in (*NO_VALUE, *_DITTO_MARKS)


def _note(header: HeaderRow, kept: Kept, rows: list[int], meaning: str) -> str:
    note = f"{header.noun} {kept.numbers[rows[0]]} has no name, and is read as {meaning}"
    return note if len(rows) == 1 else f"{note} (and {len(rows) - 1:,} more likewise)"
