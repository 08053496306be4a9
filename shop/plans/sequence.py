"""What follows what on each machine of a plan, and the setups that this takes."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.capacity import setups_between
from ..basics.errors import InvalidPlanError
from .timetable import Timetable

Ints = NDArray[np.int64]


class MachineOrder(NamedTuple):
    """The re-entrant machine's work.

    Attributes:
        passes: In the order in which they run: twice the job, plus 1 for a last pass.
        following: For each stop, the place in `passes` of the pass after it.
    """

    passes: Ints
    following: Ints


def stop_table(plan: Timetable) -> Ints:
    """Return the plan's maintenance as [stop, (action, start, end)]."""
    cells = np.fromiter(chain.from_iterable(plan.maintenance), np.int64, 3 * len(plan.maintenance))
    return cells.reshape(-1, 3)


def machine_order(plan: Timetable) -> MachineOrder:
    """Return the order that the plan states, or else the one that its times give."""
    if plan.order is not None:
        return stated_order(plan)
    both = slice(plan.problem.shop.reentrant, plan.problem.shop.reentrant + 2)
    taken = np.flatnonzero(plan.problem.shop.takes[:, both][plan.problem.jobs])
    middles = (plan.starts + plan.ends)[:, both].ravel()[taken]
    order, following = timed_order(middles, stop_table(plan)[:, 1:].sum(1))
    return MachineOrder(taken[order], following)


def timed_order(passes: Ints, stops: Ints) -> MachineOrder:
    """Return the order, from each pass's and each stop's start plus its end.

    By that midpoint, a pass of no length comes before a longer one with the same start.
    """
    order = passes.argsort(kind="stable")
    return MachineOrder(order, passes[order].searchsorted(stops))


def stated_order(plan: Timetable) -> MachineOrder:
    """Return what ``plan.order`` says, or raise an InvalidPlanError."""
    text, jobs = plan.order, len(plan.problem)
    returning = np.flatnonzero(plan.problem.shop.passes[plan.problem.jobs] == 2)
    counts = [len(returning), jobs, len(plan.maintenance)]
    if not isinstance(text, str) or [len(text), *map(text.count, "12m")] != [sum(counts), *counts]:
        raise InvalidPlanError(
            "order must have a 1 and a 2 for each job, and an m for each stop"
            + "; a one-pass job has no 1" * (len(returning) < jobs)
        )
    marks = np.frombuffer(text.encode(), np.uint8)
    is_stop = marks == ord("m")
    is_second = marks[~is_stop] == ord("2")
    if (np.flatnonzero(is_second)[returning] < np.flatnonzero(~is_second)).any():
        raise InvalidPlanError("order: a second pass comes before its job's first")
    passes = np.empty(len(is_second), np.int64)
    passes[is_second], passes[~is_second] = 2 * np.arange(jobs) + 1, 2 * returning
    return MachineOrder(passes, (~is_stop).cumsum()[is_stop])


def entry_order(plan: Timetable, passes: Ints) -> Ints:
    """Return the jobs as they first reach the re-entrant machine, which runs `passes`."""
    job, is_last = np.divmod(passes, 2)
    entering: Ints = job[(is_last == 0) | (plan.problem.shop.passes[plan.problem.jobs[job]] == 1)]
    return entering


def machine_sequences(plan: Timetable) -> list[tuple[Ints, Ints]]:
    """Return for each machine the jobs and the steps of its operations, in the order they run."""
    shop, passes = plan.problem.shop, machine_order(plan).passes
    first, listed, entering = (
        shop.reentrant,
        np.arange(len(plan.problem)),
        entry_order(plan, passes),
    )
    return [
        *((entering, np.broadcast_to(step, len(listed))) for step in range(first)),
        (passes >> 1, first + (passes & 1)),
        *((listed, np.broadcast_to(step, len(listed))) for step in range(first + 2, shop.steps)),
    ]


def setups_before(plan: Timetable) -> Ints:
    """Return the setup between each operation and the one before on its machine, as [job, step].

    It needs that much open time after that one's end. Services and an action come after it.
    """
    shop, types = plan.problem.shop, plan.problem.jobs
    setups = np.zeros((len(types), shop.steps), np.int64)
    for job, step in machine_sequences(plan):
        setups[job[1:], step[1:]] = setups_between(shop, types[job], step)
    return setups
