"""What follows what on each machine of a plan, and the setups that this takes."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .capacity import pass_setups
from .errors import InvalidPlanError
from .timetable import Timetable

Ints = NDArray[np.int64]


class MachineOrder(NamedTuple):
    """The re-entrant machine's work.

    Attributes:
        passes: In the order in which they run: twice the job, plus 1 for a second pass.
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
    return timed_order((plan.starts + plan.ends)[:, both].ravel(), stop_table(plan)[:, 1:].sum(1))


def timed_order(passes: Ints, stops: Ints) -> MachineOrder:
    """Return the order, from each pass's and each stop's start plus its end.

    By that midpoint, a pass of no length comes before a longer one with the same start.
    """
    order = passes.argsort(kind="stable")
    return MachineOrder(order, passes[order].searchsorted(stops))


def stated_order(plan: Timetable) -> MachineOrder:
    """Return what ``plan.order`` says, or raise an InvalidPlanError."""
    text, jobs = plan.order, len(plan.problem)
    counts = [jobs, jobs, len(plan.maintenance)]
    if not isinstance(text, str) or [len(text), *map(text.count, "12m")] != [sum(counts), *counts]:
        raise InvalidPlanError("order must have a 1 and a 2 for each job, and an m for each stop")
    marks = np.frombuffer(text.encode(), np.uint8)
    is_stop = marks == ord("m")
    is_second = marks[~is_stop] == ord("2")
    firsts, seconds = (~is_second).cumsum(), is_second.cumsum()
    if (seconds > firsts).any():
        raise InvalidPlanError("order: a second pass comes before its job's first")
    passes = np.where(is_second, 2 * seconds - 1, 2 * firsts - 2)
    return MachineOrder(passes, (~is_stop).cumsum()[is_stop])


def setups_before(plan: Timetable) -> Ints:
    """Return the setup between each operation and the one before on its machine, as [job, step].

    It runs from that one's end. A maintenance action between the two comes after it.
    """
    shop, jobs = plan.problem.shop, plan.problem.jobs
    setups = np.zeros((len(jobs), shop.steps), np.int64)
    for step in range(shop.steps):
        if shop.route[step] != shop.reentrant:
            setups[1:, step] = shop.setup_table(step, step)[jobs[:-1], jobs[1:]]
    job, second = np.divmod(machine_order(plan).passes, 2)
    kind = jobs[job] + len(shop.types) * second
    setups[job[1:], shop.reentrant + second[1:]] = pass_setups(shop)[kind[:-1], kind[1:]]
    return setups
