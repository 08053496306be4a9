"""The orders of a list that may move, each as one block of jobs."""

import numpy as np

from ...shop import Problem
from .estimate import Ints


class Blocks:
    """A list's leading jobs, which stay, and the orders after them.

    An order on rows that are not neighbours becomes one block. If the last job that stays has
    more of its order straight after it, those stay too.

    Attributes:
        kept: How many jobs stay.
        jobs: The others, block by block.
        firsts: Where each block begins in `jobs`, and where the last one ends.
    """

    def __init__(self, problem: Problem, kept: int) -> None:
        orders = problem.orders
        if kept:
            kept += int(np.append(orders[kept:] != orders[kept - 1], True).argmax())
        _, seen, block = np.unique(orders[kept:], return_index=True, return_inverse=True)
        self.problem, self.kept = problem, kept
        self.jobs = kept + seen[block].argsort(kind="stable")
        self.firsts = np.append(0, np.bincount(block)[seen.argsort()].cumsum()).astype(np.int64)

    def __len__(self) -> int:
        return len(self.firsts) - 1

    @property
    def sizes(self) -> Ints:
        """How many jobs each block has."""
        return np.diff(self.firsts)

    def places(self, order: Ints) -> Ints:
        """Return where in `jobs` the jobs of some blocks are."""
        sizes = self.sizes[order]
        shifts = np.repeat(self.firsts[order] - sizes.cumsum() + sizes, sizes)
        places: Ints = np.arange(len(shifts)) + shifts
        return places

    def listed(self, order: Ints) -> Ints:
        """Return all jobs, with the blocks in an order."""
        return np.concatenate((np.arange(self.kept), self.jobs[self.places(order)]))
