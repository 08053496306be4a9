"""Late orders that wait behind another order's release while the line stands.

Jobs run in the order of the list, so reordering the list would mend that. Times are microseconds.
"""

from collections.abc import Iterator

import numpy as np

from ..basics.arrays import Ints
from ..plans.timetable import Timetable
from .orders import PlannedOrders

_MOST_TRIED = 100
"""How many late orders are looked at, beginning with the one whose lateness costs the most."""


def held_up(plan: Timetable, orders: PlannedOrders) -> Iterator[tuple[int, int]]:
    """Yield each such order that would gain by going first, with the job whose release it awaits.

    The order must be released while the line is empty and every machine has open time. Going first
    must make no order that it passes late, or later than it is.
    """
    problem, release = plan.problem, plan.problem.release
    if release is None or problem.due is None or plan.history is not None:
        return
    # For each job, the time from which all jobs before it in the list are done.
    done_so_far = np.maximum.accumulate(plan.operation_table.job_ends)
    empty_from = np.maximum(np.r_[0, done_so_far[:-1]], plan.now)
    awaited = np.flatnonzero(release > empty_from)
    awaited = awaited[awaited >= _fixed_jobs(plan, orders)]
    fully_released = np.zeros_like(orders.first)
    np.maximum.at(fully_released, orders.of_jobs, release)

    for order in _costliest_late_orders(orders):
        ready = fully_released[order]
        jobs = awaited[(awaited < orders.first[order]) & (release[awaited] > ready)]
        if not len(jobs):
            continue
        # How long each machine stands before each of these jobs, though the order could run.
        standing = _open_times(plan, np.maximum(empty_from[jobs], ready), release[jobs])
        longest = int(standing.min(axis=0).argmax())
        job = int(jobs[longest])
        if standing[:, longest].all() and _can_pass(plan, orders, order, job, standing[:, longest]):
            yield order, job


def _costliest_late_orders(orders: PlannedOrders) -> list[int]:
    penalty = orders.problem.penalty
    costs = orders.lateness if penalty is None else orders.lateness * penalty[orders.first]
    late = np.flatnonzero(orders.is_late & (costs > 0))
    costliest: list[int] = late[np.argsort(-costs[late], kind="stable")[:_MOST_TRIED]].tolist()
    return costliest


def _fixed_jobs(plan: Timetable, orders: PlannedOrders) -> int:
    """Return how many leading jobs keep their places, since they or their orders have started."""
    jobs = np.flatnonzero(orders.start[orders.of_jobs] < plan.now)
    return int(jobs.max(initial=-1)) + 1


def _open_times(plan: Timetable, starts: Ints, ends: Ints) -> Ints:
    """Return the open time within some spans, as [machine, span]."""
    calendar = plan.problem.calendar
    machines = range(len(plan.problem.shop.machines))
    return np.array([calendar.open_time(machine, starts, ends) for machine in machines])


def _can_pass(plan: Timetable, orders: PlannedOrders, order: int, job: int, standing: Ints) -> bool:
    """Return whether an order can go ahead of `job` without harm to the orders that it passes.

    `standing` is how long each machine stands before that job, as [machine]. The order is taken to
    need the open time that it takes in this plan. What it needs beyond the standing time delays
    the orders that it passes.
    """
    needed = _open_times(plan, orders.start[[order]], orders.finish[[order]])[:, 0]
    passed = np.unique(orders.of_jobs[job : orders.first[order]])
    for machine, delay in enumerate((needed - standing).tolist()):
        if delay > 0:
            finishes = plan.problem.calendar.after(machine, orders.finish[passed], delay)
            if (finishes > orders.due[passed]).any():
                return False
    return True
