"""Iterated greedy search over orderings, after Ruiz and Stützle.

Each round takes a few orders out, puts each back at its best place, and then moves orders until no
move gains. A worse result is kept with a small probability. Effort is counted in operations timed,
so the same effort gives the same answer on any machine.

With `scores_all`, orderings are compared by their whole `Score`. Otherwise only the makespan
counts, which is far cheaper.
"""

from math import log

import numpy as np

from ...engine.jit import Entry, inner
from ...engine.streams import below, new_stream, uniform
from ...engine.tables import NEVER
from ...shop.basics.arrays import Floats, Ints
from .estimate import Line
from .insertion import REACH, Score, Table, is_better, new_table, put_back, take_out, time_heads

_TAKEN_OUT = 4  # orders in a round, on average
_LONGEST_PIECE = 8  # neighbouring orders that move together
_TEMPERATURE = 0.04
"""The loss that is kept with probability 1/e, as a share of an order's mean time on a machine."""
_CURRENT, _BEST, _ASIDE = range(3)
"""The rows of `kept`: the ordering that the search is at, its best, and scratch space."""


class IteratedGreedy:
    """A search that can be run a little at a time. It starts from the best of `starts`."""

    def __init__(self, line: Line, starts: list[Ints], seed: int = 0) -> None:
        self.line = line
        self.table = new_table(line, new_stream(seed))
        self.has_due = bool((line.due != NEVER).any())
        self.kept = np.tile(min(starts, key=self.score), (3, 1))
        work = line.busy[line.types].mean() * len(line.types) / len(line.due)
        self.temperature = _TEMPERATURE * float(work + max(line.setup.mean(), 0))

    @property
    def best(self) -> Ints:
        """The best ordering that it has met."""
        return np.array(self.kept[_BEST])

    def score(self, orders: Ints) -> Score:
        """Return the estimate of an ordering."""
        self.table.orders[: len(orders)] = orders
        score: Score = _score(self.line, self.table, len(orders))
        return score

    def run(self, effort: int) -> None:
        """Go on for about so many timed operations."""
        limit = int(self.table.work[0]) + effort
        _search(self.line, self.table, self.kept, limit, self.has_due, self.temperature)

    def polish(self, effort: int) -> None:
        """Go on from the best and accept no loss. The sum of finishes decides between equals."""
        self.kept[_CURRENT] = self.kept[_BEST]
        limit = int(self.table.work[0]) + effort
        scores_all = True
        temperature = 0.0
        _search(self.line, self.table, self.kept, limit, scores_all, temperature)


def finishes(line: Line, orders: Ints) -> Floats:
    """Return when the estimate has each of the orders end, in the line's open time."""
    table = new_table(line, new_stream(0))
    table.orders[: len(orders)] = orders
    _score(line, table, len(orders))
    return np.diff(table.finishes)


@Entry
def _score(line: Line, table: Table, count: int) -> Score:
    return time_heads(line, table, count)


@Entry
def _search(
    line: Line, table: Table, kept: Ints, limit: int, scores_all: bool, temperature: float
) -> None:
    """Do rounds until the table's count of work reaches `limit`, and update `kept`."""
    count = len(line.due)
    best = _load(line, table, kept, _BEST, scores_all)
    current = found = _load(line, table, kept, _CURRENT, scores_all)
    for _ in range(limit + 1):  # Each descent adds to the work.
        found = _descend(line, table, kept, found, limit, scores_all)
        allowed = -temperature * log(1.0 - uniform(table.stream, 0.0, 1.0))
        # The loss is in makespan if both are equally late, and else in lateness.
        is_as_late = found[0] == current[0]
        loss = found[1] - current[1] if is_as_late else found[0] - current[0]
        if loss < allowed or is_better(found, current):
            current = found
            _store(table, kept, _CURRENT)
        if is_better(found, best):
            best = found
            _store(table, kept, _BEST)
        if table.work[0] >= limit:
            return
        for place in range(count):
            table.orders[place] = kept[_CURRENT, place]
        found = _rebuild(line, table, kept, scores_all)


@inner
def _rebuild(line: Line, table: Table, kept: Ints, scores_all: bool) -> Score:
    """Take some orders out, either neighbours or scattered ones, and put them back one by one."""
    count = len(line.due)
    score = (0.0, 0, 0.0)
    taken = min(count, 2 + below(table.stream, 2 * _TAKEN_OUT - 3))
    place = below(table.stream, count - taken + 1)
    takes_neighbours = below(table.stream, 2) == 0
    for index in range(taken):
        low, high = max(place - REACH, 0), min(place + REACH, count - index)
        source = place if takes_neighbours else low + below(table.stream, high - low)
        take_out(table, count - index, source, 1)
        _shuffle_in(table, kept, index, table.piece[0])
    for index in range(taken):
        table.piece[0] = kept[_ASIDE, index]
        score = put_back(line, table, count - taken + index, 1, place, scores_all)
    return score


@inner
def _descend(
    line: Line, table: Table, kept: Ints, score: Score, limit: int, scores_all: bool
) -> Score:
    """Move each order to its best place, until a round gains nothing or the effort is spent.

    With setups, runs of neighbours move too, since no single order gains by leaving its like.
    """
    count = len(line.due)
    has_runs = len(line.setup) > 1
    for order in range(count):
        _shuffle_in(table, kept, order, order)
    for _ in range(limit + 1):  # Each round adds to the work.
        has_gained = False
        for index in range(count):
            place = 0
            while place + 1 < count and table.orders[place] != kept[_ASIDE, index]:
                place += 1
            size = 1
            if has_runs and below(table.stream, 3) == 0:
                size = min(2 + below(table.stream, _LONGEST_PIECE - 1), count - place)
            take_out(table, count, place, size)
            found = put_back(line, table, count - size, size, place, scores_all)
            has_gained = has_gained or is_better(found, score)
            score = found
            if table.work[0] >= limit:
                return score
        if not has_gained:
            break
    return score


@inner
def _shuffle_in(table: Table, kept: Ints, index: int, order: int) -> None:
    """Add an order at a random place among the `index` that lie aside."""
    other = below(table.stream, index + 1)
    kept[_ASIDE, index] = kept[_ASIDE, other]
    kept[_ASIDE, other] = order


@inner
def _load(line: Line, table: Table, kept: Ints, row: int, scores_all: bool) -> Score:
    """Make a row of `kept` the table's ordering, and return its score."""
    for place in range(len(line.due)):
        table.orders[place] = kept[row, place]
    late, end, finishes = time_heads(line, table, len(line.due))
    return late, end, finishes if scores_all else 0.0


@inner
def _store(table: Table, kept: Ints, row: int) -> None:
    """Copy the table's ordering into a row of `kept`."""
    for place in range(kept.shape[1]):
        kept[row, place] = table.orders[place]
