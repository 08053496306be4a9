"""The orders of orders that a quick policy has planned, and their neighbours."""

from collections.abc import Callable, Iterator
from hashlib import sha256
from itertools import islice
from typing import TypeAlias

import numpy as np

from ...shop import InfeasibleError, InputError, Plan, Problem
from ..comparison import Standing, standing
from .blocks import Blocks
from .estimate import Ints, Line
from .greedy import IteratedGreedy
from .line import Losses

Planning: TypeAlias = Callable[[Problem], Plan]

_OBSERVED = 48  # plans that correct the estimate
_NEIGHBOURS = 200


def tried(plan: Planning, problem: Problem, jobs: Ints) -> Plan | None:
    """Return the plan of a problem's jobs in some order, or None if the policy finds none."""
    try:
        return plan(problem.select(jobs))
    except (InfeasibleError, InputError):
        return None


class Trials:
    """Plans orders of the blocks, and remembers how good each was."""

    def __init__(self, blocks: Blocks, line: Line, quick: Planning) -> None:
        self.blocks, self.line, self.quick, self.losses = blocks, line, quick, Losses(blocks, line)
        self._found: dict[bytes, tuple[Standing, Ints] | None] = {}

    def add(self, order: Ints) -> None:
        """Plan an order, unless one just like it has been."""
        if (key := self._key(order)) not in self._found:
            plan = tried(self.quick, self.blocks.problem, self.blocks.listed(order))
            self._found[key] = (standing(plan), order) if plan else None
            if plan and len(self._found) <= _OBSERVED:
                self.losses.observe(order, plan)

    def best(self) -> list[Ints]:
        """Return the orders, from the best."""
        found = filter(None, self._found.values())
        return [order for _, order in sorted(found, key=lambda each: each[0])]

    def near(self, search: IteratedGreedy) -> Iterator[Ints]:
        """Yield new neighbours of the best order that has any left, as the estimate ranks them.

        Where like orders lie side by side, each second neighbour moves such a run as a whole.
        """
        rng, waiting = np.random.default_rng(0), dict[bytes, Iterator[Ints]]()
        kinds = self.line.types[self.line.firsts[:-1]]

        def ranked(order: Ints, cuts: Ints) -> Iterator[Ints]:
            moved = sorted(_neighbours(order, cuts, rng), key=search.score)
            yield from (each for each in moved if self._key(each) not in self._found)

        def both(order: Ints) -> Iterator[Ints]:
            singles = ranked(order, np.arange(len(order)))
            if len(runs := np.diff(kinds[order], prepend=-1).nonzero()[0]) < len(order):
                for each in ranked(order, runs):
                    yield each
                    yield from islice(singles, 1)
            yield from singles

        while True:
            lists = (waiting.setdefault(order.tobytes(), both(order)) for order in self.best())
            if (new := next((each for left in lists for each in left), None)) is None:
                return
            yield new

    def _key(self, order: Ints) -> bytes:
        """Orders of one type, release and due date give the same plan whichever comes first."""
        line, places = self.line, self.blocks.places(order)
        dates = np.column_stack((line.due, line.penalty))[order].repeat(self.blocks.sizes[order], 0)
        columns = line.types[places], line.release[places], dates
        return sha256(b"".join(column.tobytes() for column in columns)).digest()


def _neighbours(order: Ints, cuts: Ints, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield the order with one piece moved, or two exchanged: all ways, or a sample.

    A piece begins at each of `cuts`.
    """
    count, sizes = len(cuts), np.diff(cuts, append=len(order))
    ways, pieces = 2 * count**2, np.arange(count)
    for way in rng.choice(ways, min(ways, _NEIGHBOURS), replace=False).tolist():
        (source, target), ranks = divmod(way // 2, count), 2 * pieces
        if way % 2:
            ranks[[source, target]] = 2 * target, 2 * source
        else:
            ranks[source] = 2 * target + (1 if target > source else -1)
        yield order[ranks.repeat(sizes).argsort(kind="stable")]
