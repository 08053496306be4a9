"""Tell a job list's rows of totals from its orders: by what they are called, and by their sums."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable

from ..cells import folded

_WORDS = (
    r"(?:grand[ _]?|sub[-_ ]?|sous-|zwischen|teil|end|eind|group )?"
    r"(?:totals?|totaa?le?|sum|summe|summa|somme|suma|gesamt\w*|ergebnis|[σ∑]|[合小总總]计|[合小総]計)"
)
_TOTAL = re.compile(rf"\W*{_WORDS}\W*")
_TOTAL_OF = re.compile(rf"\W*{_WORDS}\b\W*(?:(?:of|for) )?(.+?)\W*|(.+?)\W*\b{_WORDS}\W*")
_ANY_WORD = re.compile("tota|sum|somm|gesamt|ergebnis|σ|∑|计|計")
_OF_ALL = re.compile(r"all|general|général|(all )?(orders?|jobs?|items?|rows?|count|qty|quantity)")
# "Total Oil" may be a firm's name, but "Subtotal A" and "Total week 9" are not.
_NO_FIRM = re.compile(r"^(sub|grand|sous|zwischen)|\d")
GROUP_HEAD = re.compile(r".+ \(\d+\)")
"""How a grouped export heads each group: with its name and the number of its rows."""
LIKE_A_SUM = re.compile(
    rf"|{GROUP_HEAD.pattern}|\(?all\)?|overall|(carried|brought) forward|übertrag", re.IGNORECASE
)
"""A name, or the lack of one, that a row which sums up others may have."""


def mentions_total(cells: Iterable[str]) -> bool:
    """Return False for most rows that `total_of` need not look at. This is far quicker."""
    return bool(_ANY_WORD.search("\t".join(cells).lower()))


def total_of(cell: str) -> str | None:
    """Return "" for "Total", "door" for "Total door" or "door total", and None for other text."""
    text = folded(cell[:200])
    if _TOTAL.fullmatch(text):
        return ""
    found = _TOTAL_OF.fullmatch(text)
    if not found:
        return None
    rest = found[1] or found[2]
    return "" if _OF_ALL.fullmatch(rest) or _NO_FIRM.search(text) else rest


class Sums:
    """The running sums of the rows that were taken as jobs.

    Attributes:
        ends: How many jobs come before each row, and last how many there are in all.
        by_type: How many jobs there are of each type.
    """

    def __init__(self) -> None:
        self.ends = [0]
        self.by_type: Counter[int] = Counter()

    def add(self, kind: int, count: int) -> None:
        """Count a row in."""
        self.ends.append(self.ends[-1] + count)
        self.by_type[kind] += count

    def rows_above(self, count: int | None, row: int | None = None) -> int:
        """Return how many rows just above `row`, or at the end, sum to `count`, or 0."""
        if row is None:
            row = len(self.ends) - 1
        if not count or count > self.ends[row]:
            return 0
        begin = self.ends[row] - count
        first = bisect_left(self.ends, begin)
        return row - first if self.ends[first] == begin else 0

    def rows_from(self, first: int, count: int) -> int:
        """Return how many rows from number `first` on hold `count` jobs together, or 0."""
        end = self.ends[first] + count
        last = bisect_left(self.ends, end, first)
        return last - first if last < len(self.ends) and self.ends[last] == end else 0

    def has(self, count: int | None) -> bool:
        """Return whether `count` is the sum of the last rows, or of one type's."""
        return bool(count) and bool(self.rows_above(count) or count in self.by_type.values())
