"""When each order of a plan starts and ends, and whether that is late. Times are microseconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Ints
from ..basics.labels import counted, label
from ..basics.limits import NEVER
from ..jobs.orders import order_table
from ..jobs.problem import Problem
from ..plans.timetable import Timetable
from .wall import Clock, at_moment, hours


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
        now: The plan's. An order that ends by then is finished, and any other is open.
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
    now: int = 0

    @property
    def has_due(self) -> NDArray[np.bool_]:
        """Whether each has a due date."""
        return np.not_equal(self.due, NEVER)

    @cached_property
    def lateness(self) -> Ints:
        """By how much each is late, or 0."""
        return (self.finish - self.due).clip(0)

    @cached_property
    def is_open(self) -> NDArray[np.bool_]:
        """Whether each has work left at the plan's "now"."""
        return (self.finish > self.now) | (self.start >= self.now)

    @cached_property
    def is_late(self) -> NDArray[np.bool_]:
        """Whether each is open, and will miss its due date."""
        return self.is_open & (self.lateness > 0)

    @cached_property
    def places(self) -> Ints:
        """Each job's place in its order, from 1. Other orders do not change it."""
        places = np.empty_like(self.of_jobs)
        before = (self.jobs.cumsum() - self.jobs).repeat(self.jobs)
        places[self.of_jobs.argsort(kind="stable")] = np.arange(len(places)) - before + 1
        return places

    @property
    def headline(self) -> str:
        """How many of the open ones are late, or "" if no order has a due date."""
        if not self.has_due.any():
            return ""
        if not self.is_open.any():
            return "all orders are finished"
        noun = "order" if self.is_open.all() else "open order"
        lateness = self.lateness[self.is_late]
        if not len(lateness):
            return f"no {noun} is late"
        by = "by up to" if len(lateness) > 1 else "by"
        count = counted(int(self.is_open.sum()), noun)
        return f"{len(lateness):,} of {count} late, {by} {hours(int(lateness.max()))}"

    def title(self, order: int) -> str:
        """Return an order's name, or else what it holds."""
        if self.names[order]:
            return label(self.names[order], 40)
        job, problem = self.first[order], self.problem
        kind = label(problem.shop.types[problem.jobs[job]].name)
        return f"job {job} ({kind})" if self.jobs[order] == 1 else f"{self.jobs[order]:,} × {kind}"

    def which(self, job: int, last: int | None = None) -> str:
        """Return a job's place in its order, as "2 of 3", or up to a `last` one, "2 to 5 of 9"."""
        places = f"{self.places[job]:,}"
        if last is not None and last != job:
            places += f" to {self.places[last]:,}"
        return f"{places} of {self.jobs[self.of_jobs[job]]:,}"

    def job_words(self, job: int) -> str:
        """Return a job's order, its place there and its type. Without a name, its number."""
        kind = label(self.problem.shop.types[self.problem.jobs[job]].name)
        if name := self.names[self.of_jobs[job]]:
            return f"{label(name, 40)} (job {self.which(job)}, {kind})"
        return f"job {job} ({kind})"

    def verdict(self, order: int, clock: Clock | None) -> str:
        """Return an order's due date and lateness, or "" if it has none."""
        if (due := int(self.due[order])) == NEVER:
            return ""
        late = int(self.finish[order]) - due
        result = f"{hours(late)} late" if late > 0 else "on time"
        return f"due {clock.deadline(due) if clock else at_moment(due, None)}, {result}"


def plan_orders(plan: Timetable, like: Problem | None = None, *, as_runs: bool = False) -> Orders:
    """Return a plan's orders.

    If its list, or the list `like`, has neither rows nor due dates, each unnamed job would be an
    order. Those are taken as runs of one type and release time instead. With `as_runs`, so are
    the unnamed rows of one job, in a list without due dates.
    """
    problem, like = plan.problem, like or plan.problem
    has_runs = problem.due is None and (as_runs or like.rows is None)
    numbers = _runs(problem, keeps_rows=as_runs) if has_runs else problem.orders
    first, last, due, _ = order_table(numbers, problem.due, None)
    release, start = np.full((2, len(first)), NEVER)
    np.minimum.at(release, numbers, 0 if problem.release is None else problem.release)
    np.minimum.at(start, numbers, plan.starts[:, 0])
    names = [problem.names[job] for job in first.tolist()] if problem.names else [""] * len(first)
    jobs, finish = np.bincount(numbers), plan.ends[last, -1]
    return Orders(problem, numbers, names, first, jobs, release, start, finish, due, plan.now)


def _runs(problem: Problem, *, keeps_rows: bool) -> Ints:
    is_alike = np.diff(problem.jobs) == 0
    if keeps_rows:
        is_alone = np.bincount(problem.orders)[problem.orders] == 1
        is_alike &= is_alone[1:] & is_alone[:-1]
    if problem.release is not None:
        is_alike &= np.diff(problem.release) == 0
    if problem.names:
        is_unnamed = np.array(problem.names, object) == ""
        is_alike &= is_unnamed[1:] & is_unnamed[:-1]
    heads = np.maximum.accumulate(np.r_[0, np.where(is_alike, 0, np.arange(1, len(problem)))])
    return np.unique(problem.orders[heads], return_inverse=True)[1].astype(np.int64)
