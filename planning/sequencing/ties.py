"""Of orders of orders that are equally late and long, find one with the earlier due dates first."""

from collections import deque
from itertools import combinations

from .estimate import Ints
from .greedy import IteratedGreedy

_EFFORT = 20_000_000  # operations that the estimate times
_MOST_TRIES = 3_000


def by_due_date(search: IteratedGreedy, order: Ints) -> Ints:
    """Return an order that is nearer to that of the due dates, and by the estimate no worse.

    It tries to sort the whole, then each half and so on, and then to exchange any two.
    """
    due, best, score = search.line.due, order, search.score(order)[:2]
    tries = min(_EFFORT // search.line.busy[search.line.types].size + 1, _MOST_TRIES)

    def sort(places: list[int]) -> bool:
        """Sort the orders at some places if that costs nothing. Return whether they are sorted."""
        nonlocal best, score, tries
        new = best.copy()
        new[places] = best[places][due[best[places]].argsort(kind="stable")]
        if (new == best).all():
            return True
        tries -= 1
        if (found := search.score(new)[:2]) > score:
            return False
        best, score = new, found
        return True

    parts = deque([list(range(len(order)))])
    while parts and tries > 0:
        if not sort(part := parts.popleft()):
            parts += part[: len(part) // 2], part[len(part) // 2 :]
    before = None
    while before is not best and tries > 0:
        before = best
        for low, high in combinations(range(len(order)), 2):
            if due[best[low]] > due[best[high]]:
                sort([low, high])
            if tries <= 0:
                break
    return best
