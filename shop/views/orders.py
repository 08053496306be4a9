"""When each order of a plan starts and ends, and whether that is late. Times are microseconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..labels import counted, label
from ..limits import NEVER
from ..orders import order_table
from ..problem import Problem
from ..timetable import Timetable
from .spans import Ints
from .wall import Clock, hours, moment


@dataclass(frozen=True)
class Orders:
    """A plan's orders, as they first appear in its list.

    Attributes:
        problem: The plan's.
        of_jobs: Each job's order.
        names: Each order's, or "".
        first, jobs: Its first job, and how many it has.
        release, start: The earliest of its jobs'.
        finish: The end of its last job.
        due: Its due date, or NEVER.
    """

    problem: Problem
    of_jobs: Ints
    names: list[str]
    first: Ints
    jobs: Ints
    release: Ints
    start: Ints
    finish: Ints
    due: Ints

    @property
    def has_due(self) -> NDArray[np.bool_]:
        """Whether each has a due date."""
        return np.not_equal(self.due, NEVER)

    @property
    def lateness(self) -> Ints:
        """By how much each is late, or 0."""
        return (self.finish - self.due).clip(0)

    @property
    def headline(self) -> str:
        """How many are late, or "" if none has a due date."""
        if not (late := int(np.count_nonzero(self.lateness))):
            return "no order is late" * bool(self.has_due.any())
        worst = "by " + "up to " * (late > 1) + hours(int(self.lateness.max()))
        return f"{late:,} of {counted(len(self.first), 'order')} late, {worst}"

    def title(self, order: int) -> str:
        """Return an order's name, or else what it holds."""
        if self.names[order]:
            return label(self.names[order], 40)
        job, problem = self.first[order], self.problem
        kind = label(problem.shop.types[problem.jobs[job]].name)
        return f"job {job} ({kind})" if self.jobs[order] == 1 else f"{self.jobs[order]:,} × {kind}"

    def verdict(self, order: int, clock: Clock | None) -> str:
        """Return an order's due date and lateness, or "" if it has none."""
        if (due := int(self.due[order])) == NEVER:
            return ""
        late = int(self.finish[order]) - due
        result = f"{hours(late)} late" if late > 0 else "on time"
        return f"due {clock.deadline(due) if clock else f'at {moment(due, None)}'}, {result}"


def plan_orders(plan: Timetable, like: Problem | None = None) -> Orders:
    """Return a plan's orders.

    If its list, or the list `like`, has neither rows nor due dates, each unnamed job would be an
    order. Those are taken as runs of one type and release time instead.
    """
    problem, like = plan.problem, like or plan.problem
    numbers = _runs(problem) if like.rows is None and problem.due is None else problem.orders
    first, last, due, _ = order_table(numbers, problem.due, None)
    release, start = np.full((2, len(first)), NEVER)
    np.minimum.at(release, numbers, 0 if problem.release is None else problem.release)
    np.minimum.at(start, numbers, plan.starts[:, 0])
    names = [problem.names[job] for job in first.tolist()] if problem.names else [""] * len(first)
    jobs, finish = np.bincount(numbers), plan.ends[last, -1]
    return Orders(problem, numbers, names, first, jobs, release, start, finish, due)


def _runs(problem: Problem) -> Ints:
    is_alike = np.diff(problem.jobs) == 0
    if problem.release is not None:
        is_alike &= np.diff(problem.release) == 0
    if problem.names:
        is_unnamed = np.array(problem.names, object) == ""
        is_alike &= is_unnamed[1:] & is_unnamed[:-1]
    heads = np.maximum.accumulate(np.r_[0, np.where(is_alike, 0, np.arange(1, len(problem)))])
    return np.unique(problem.orders[heads], return_inverse=True)[1].astype(np.int64)
