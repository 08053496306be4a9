"""When each order of a plan starts and ends, and whether that is late. Times are microseconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.labels import counted, label
from ..basics.limits import NEVER
from ..jobs.orders import order_table
from ..jobs.problem import Problem
from ..plans.timetable import Timetable
from .wall import Clock, at_moment, hours


@dataclass(frozen=True)
class PlannedOrders:
    """A plan's orders, numbered as they first appear in its list. Arrays are [order].

    Attributes:
        problem: The plan's problem.
        of_jobs: Each job's order, as [job].
        names: Each order's name, or "".
        first: Its first job.
        jobs: How many jobs it has.
        release, start: The earliest release time and the earliest start among its jobs.
        finish: The latest end among its jobs.
        due: Its due date, or NEVER.
        now: The plan's "now". An order that ends by then is finished, and any other is open.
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
    def has_due(self) -> Flags:
        """Whether each has a due date."""
        return np.not_equal(self.due, NEVER)

    @cached_property
    def lateness(self) -> Ints:
        """By how much each is late, or 0."""
        return (self.finish - self.due).clip(0)

    @cached_property
    def is_open(self) -> Flags:
        """Whether each has work left at the plan's "now"."""
        return (self.finish > self.now) | (self.start >= self.now)

    @cached_property
    def is_late(self) -> Flags:
        """Whether each is open, and will miss its due date."""
        return self.is_open & (self.lateness > 0)

    @cached_property
    def places(self) -> Ints:
        """Each job's place in its order, from 1, as [job]. Other orders do not change it."""
        jobs_by_order = self.of_jobs.argsort(kind="stable")
        in_earlier_orders = (self.jobs.cumsum() - self.jobs).repeat(self.jobs)
        places = np.empty_like(self.of_jobs)
        places[jobs_by_order] = np.arange(len(places)) - in_earlier_orders + 1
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
        job = self.first[order]
        kind = self._type_name(job)
        return f"job {job} ({kind})" if self.jobs[order] == 1 else f"{self.jobs[order]:,} × {kind}"

    def which(self, job: int, last: int | None = None) -> str:
        """Return a job's place in its order, as "2 of 3", or up to a `last` one, "2 to 5 of 9"."""
        places = f"{self.places[job]:,}"
        if last is not None and last != job:
            places += f" to {self.places[last]:,}"
        return f"{places} of {self.jobs[self.of_jobs[job]]:,}"

    def job_words(self, job: int) -> str:
        """Return a job's order, its place there and its type, or else its number and type."""
        kind = self._type_name(job)
        if name := self.names[self.of_jobs[job]]:
            return f"{label(name, 40)} (job {self.which(job)}, {kind})"
        return f"job {job} ({kind})"

    def verdict(self, order: int, clock: Clock | None) -> str:
        """Return an order's due date and lateness, or "" if it has none."""
        due = int(self.due[order])
        if due == NEVER:
            return ""
        late = int(self.finish[order]) - due
        result = f"{hours(late)} late" if late > 0 else "on time"
        deadline = clock.deadline(due) if clock else at_moment(due, None)
        return f"due {deadline}, {result}"

    def _type_name(self, job: int) -> str:
        return label(self.problem.shop.types[self.problem.jobs[job]].name)


def plan_orders(
    plan: Timetable, like: Problem | None = None, *, as_runs: bool = False
) -> PlannedOrders:
    """Return a plan's orders.

    In a list with neither rows nor due dates, each unnamed job would be an order of its own. That
    is too many to read, so a run of such jobs with one type and release time is taken as one order.

    Args:
        plan: The plan.
        like: The list that is asked whether it has rows, so that two plans are grouped alike.
        as_runs: Whether to join unnamed rows of one job too, in a list without due dates.
    """
    problem, table = plan.problem, plan.operation_table
    has_rows = (like or problem).rows is not None
    if problem.due is None and (as_runs or not has_rows):
        of_jobs = _orders_with_runs_joined(problem, keeps_rows=as_runs)
    else:
        of_jobs = problem.orders
    listed = order_table(of_jobs, problem.due, None)
    count = len(listed.first)
    release = np.full(count, NEVER)
    np.minimum.at(release, of_jobs, 0 if problem.release is None else problem.release)
    start = np.full(count, NEVER)
    np.minimum.at(start, of_jobs, table.job_starts)
    names = [problem.names[job] for job in listed.first.tolist()] if problem.names else [""] * count
    return PlannedOrders(
        problem,
        of_jobs,
        names,
        first=listed.first,
        jobs=np.bincount(of_jobs),
        release=release,
        start=start,
        finish=table.finishes(of_jobs),
        due=listed.due,
        now=plan.now,
    )


def _orders_with_runs_joined(problem: Problem, *, keeps_rows: bool) -> Ints:
    """Return each job's order, where an unnamed job joins a like one before it.

    With `keeps_rows`, a row of several jobs stays an order of its own.
    """
    joins_previous = np.diff(problem.jobs) == 0
    if keeps_rows:
        is_alone = np.bincount(problem.orders)[problem.orders] == 1
        joins_previous &= is_alone[1:] & is_alone[:-1]
    if problem.release is not None:
        joins_previous &= np.diff(problem.release) == 0
    if problem.names:
        is_unnamed = np.array(problem.names, object) == ""
        joins_previous &= is_unnamed[1:] & is_unnamed[:-1]
    begins_run = np.r_[True, ~joins_previous]
    first_of_run = np.maximum.accumulate(np.where(begins_run, np.arange(len(problem)), 0))
    _, renumbered = np.unique(problem.orders[first_of_run], return_inverse=True)
    return renumbered.astype(np.int64)
