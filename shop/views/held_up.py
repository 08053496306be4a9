"""Late orders that wait behind another order's release while the line stands.

Jobs run in the order of the list, so another order would mend that. Times are microseconds.
"""

from collections.abc import Iterator

import numpy as np

from ..basics.arrays import Ints
from ..plans.timetable import Timetable
from .orders import Orders

_MOST_TRIED = 100  # of the late orders, from the latest


def held_up(plan: Timetable, orders: Orders) -> Iterator[tuple[int, int]]:
    """Yield each such order that would gain by going first, with the job whose release it awaits.

    It must be released while the line is empty and every machine has open time. Going first must
    make no order that it passes late, or later than it is.
    """
    problem, release = plan.problem, plan.problem.release
    if release is None or problem.due is None or plan.history is not None:
        return
    empty_from = np.maximum(np.r_[0, plan.ends[:-1, -1]], plan.now)
    awaited = np.flatnonzero(release > empty_from)
    awaited = awaited[awaited >= _fixed_jobs(plan, orders)]
    ready = np.zeros_like(orders.first)
    np.maximum.at(ready, orders.of_jobs, release)
    costs = orders.lateness * (1 if problem.penalty is None else problem.penalty[orders.first])
    late = np.flatnonzero(orders.is_late & (costs > 0))
    for order in late[np.argsort(-costs[late], kind="stable")[:_MOST_TRIED]].tolist():
        jobs = awaited[(awaited < orders.first[order]) & (release[awaited] > ready[order])]
        if not len(jobs):
            continue
        standing = _open_times(plan, np.maximum(empty_from[jobs], ready[order]), release[jobs])
        longest = int(standing.min(axis=0).argmax())
        job = int(jobs[longest])
        if standing[:, longest].all() and _can_pass(plan, orders, order, job, standing[:, longest]):
            yield order, job


def _fixed_jobs(plan: Timetable, orders: Orders) -> int:
    """Return how many leading jobs keep their places, since they or their orders have started."""
    jobs = np.flatnonzero(orders.start[orders.of_jobs] < plan.now)
    return int(jobs.max(initial=-1)) + 1


def _open_times(plan: Timetable, starts: Ints, ends: Ints) -> Ints:
    """Return the open time within some spans, as [machine, span]."""
    calendar, machines = plan.problem.calendar, range(len(plan.problem.shop.machines))
    return np.array([calendar.open_time(machine, starts, ends) for machine in machines])


def _can_pass(plan: Timetable, orders: Orders, order: int, job: int, standing: Ints) -> bool:
    """Return whether an order can go ahead of `job`, before which each machine stands that long.

    It is taken to need the open time that it takes in this plan. What it needs beyond the standing
    time delays the orders that it passes.
    """
    needed = _open_times(plan, orders.start[[order]], orders.finish[[order]])[:, 0]
    passed = np.unique(orders.of_jobs[job : orders.first[order]])
    for machine, delay in enumerate((needed - standing).tolist()):
        if delay > 0:
            finishes = plan.problem.calendar.after(machine, orders.finish[passed], delay)
            if (finishes > orders.due[passed]).any():
                return False
    return True
