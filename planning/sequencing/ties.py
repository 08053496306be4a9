"""Among orderings that are equally late and long, find one with the earlier due dates first."""

from collections import deque
from itertools import combinations

from ...shop.basics.arrays import Ints
from .greedy import IteratedGreedy

_EFFORT = 20_000_000  # operations that the estimate times
_MOST_TRIES = 3_000


def by_due_date(search: IteratedGreedy, ordering: Ints) -> Ints:
    """Return an ordering that is nearer to that of the due dates, and by the estimate no worse.

    It tries to sort the whole, then each half and so on, and then to exchange any two.
    """
    due = search.line.due
    best = ordering
    score = search.score(ordering)[:2]  # the lateness and the makespan
    tries = min(_EFFORT // search.line.busy[search.line.types].size + 1, _MOST_TRIES)

    def sort(places: list[int]) -> bool:
        """Sort the orders at some places if that costs nothing. Return whether they are sorted."""
        nonlocal best, score, tries
        new = best.copy()
        new[places] = best[places][due[best[places]].argsort(kind="stable")]
        if (new == best).all():
            return True
        tries -= 1
        found = search.score(new)[:2]
        if found > score:
            return False
        best, score = new, found
        return True

    parts = deque([list(range(len(ordering)))])
    while parts and tries > 0:
        part = parts.popleft()
        if not sort(part):
            middle = len(part) // 2
            parts.extend([part[:middle], part[middle:]])
    before = None
    while before is not best and tries > 0:
        before = best
        for low, high in combinations(range(len(ordering)), 2):
            if due[best[low]] > due[best[high]]:
                sort([low, high])
            if tries <= 0:
                break
    return best
