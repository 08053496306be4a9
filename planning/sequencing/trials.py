"""The orderings that a quick policy has planned, and their neighbours."""

from collections.abc import Callable, Iterator
from hashlib import sha256
from itertools import islice
from typing import TypeAlias

import numpy as np

from ...shop import InfeasibleError, InputError, Plan, Problem
from ...shop.basics.arrays import Ints
from ..comparison import Standing, standing
from .blocks import Blocks
from .estimate import Line
from .greedy import IteratedGreedy
from .line import Losses

Planning: TypeAlias = Callable[[Problem], Plan]

_OBSERVED = 48  # plans that correct the estimate
_NEIGHBOURS = 200  # of one ordering, at most, for each way to cut it into pieces


def tried(plan: Planning, problem: Problem, jobs: Ints) -> Plan | None:
    """Return the plan of a problem's jobs in some sequence, or None if the policy finds none."""
    try:
        return plan(problem.select(jobs))
    except (InfeasibleError, InputError):
        return None


class Trials:
    """Plans orderings of the blocks, and remembers how good each was."""

    def __init__(self, blocks: Blocks, line: Line, quick: Planning) -> None:
        self.blocks = blocks
        self.line = line
        self.quick = quick
        self.losses = Losses(blocks, line)
        self._found: dict[bytes, tuple[Standing, Ints] | None] = {}

    def add(self, ordering: Ints) -> None:
        """Plan an ordering, unless one that must give the same plan has been tried."""
        key = self._key(ordering)
        if key in self._found:
            return
        plan = tried(self.quick, self.blocks.problem, self.blocks.listed(ordering))
        self._found[key] = (standing(plan), ordering) if plan else None
        if plan and len(self._found) <= _OBSERVED:
            self.losses.observe(ordering, plan)

    def best(self) -> list[Ints]:
        """Return the orderings that have a plan, from the best."""
        found = filter(None, self._found.values())
        return [ordering for _, ordering in sorted(found, key=lambda each: each[0])]

    def near(self, search: IteratedGreedy) -> Iterator[Ints]:
        """Yield new neighbours of the best ordering that has any left, as the estimate ranks them.

        Where like orders lie side by side, each second neighbour moves such a run as a whole.
        """
        rng = np.random.default_rng(0)
        kinds = self.line.types[self.line.firsts[:-1]]

        def ranked(ordering: Ints, cuts: Ints) -> Iterator[Ints]:
            moved = sorted(_neighbours(ordering, cuts, rng), key=search.score)
            yield from (each for each in moved if self._key(each) not in self._found)

        def runs_and_singles(ordering: Ints) -> Iterator[Ints]:
            singles = ranked(ordering, np.arange(len(ordering)))
            run_starts = np.diff(kinds[ordering], prepend=-1).nonzero()[0]
            if len(run_starts) < len(ordering):
                for each in ranked(ordering, run_starts):
                    yield each
                    yield from islice(singles, 1)
            yield from singles

        left: dict[bytes, Iterator[Ints]] = {}  # By ordering: its neighbours not yet yielded.
        while True:
            # The caller plans each neighbour, so the best may have changed since the last one.
            for ordering in self.best():
                neighbours = left.setdefault(ordering.tobytes(), runs_and_singles(ordering))
                neighbour = next(neighbours, None)
                if neighbour is not None:
                    yield neighbour
                    break
            else:
                return

    def _key(self, ordering: Ints) -> bytes:
        """Return a hash that stays the same if orders with like jobs and dates change places."""
        line = self.line
        places = self.blocks.places(ordering)
        dates = np.column_stack((line.due, line.penalty))[ordering]
        dates_by_job = dates.repeat(self.blocks.sizes[ordering], axis=0)
        columns = line.types[places], line.release[places], dates_by_job
        return sha256(b"".join(column.tobytes() for column in columns)).digest()


def _neighbours(ordering: Ints, cuts: Ints, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield the ordering with one piece moved, or two exchanged: all ways, or a sample.

    A piece begins at each of `cuts`.
    """
    count = len(cuts)
    sizes = np.diff(cuts, append=len(ordering))
    ways = 2 * count**2  # A source, a target, and whether to exchange or to move.
    for way in rng.choice(ways, min(ways, _NEIGHBOURS), replace=False).tolist():
        pair, exchanges = divmod(way, 2)
        source, target = divmod(pair, count)
        ranks = 2 * np.arange(count)  # The odd ranks lie between the pieces.
        if exchanges:
            ranks[[source, target]] = 2 * target, 2 * source
        else:
            ranks[source] = 2 * target + (1 if target > source else -1)
        yield ordering[ranks.repeat(sizes).argsort(kind="stable")]
