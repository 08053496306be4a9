"""The orders of a list that may move, each as one block of jobs."""

import numpy as np

from ...shop import Problem
from ...shop.basics.arrays import Ints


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
            is_other_order = np.append(orders[kept:] != orders[kept - 1], True)
            kept += int(is_other_order.argmax())
        self.problem = problem
        self.kept = kept
        # The blocks come in the sequence of their orders' first jobs.
        _, first_job, order_of = np.unique(orders[kept:], return_index=True, return_inverse=True)
        self.jobs = kept + first_job[order_of].argsort(kind="stable")
        sizes = np.bincount(order_of)[first_job.argsort()]
        self.firsts = np.append(0, sizes.cumsum()).astype(np.int64)

    def __len__(self) -> int:
        return len(self.firsts) - 1

    @property
    def sizes(self) -> Ints:
        """How many jobs each block has."""
        return np.diff(self.firsts)

    def places(self, ordering: Ints) -> Ints:
        """Return the places in `jobs` of the blocks' jobs, with the blocks in an ordering."""
        sizes = self.sizes[ordering]
        new_firsts = sizes.cumsum() - sizes
        shifts = np.repeat(self.firsts[ordering] - new_firsts, sizes)
        places: Ints = np.arange(len(shifts)) + shifts
        return places

    def listed(self, ordering: Ints) -> Ints:
        """Return the numbers of all jobs: those that stay, and then the blocks in an ordering."""
        return np.concatenate((np.arange(self.kept), self.jobs[self.places(ordering)]))
