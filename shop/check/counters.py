"""Check a machine's services, and follow a count or the wear through resets and readings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.errors import InvalidPlanError
from ..basics.limits import MAX_HORIZON
from ..basics.quantities import format_seconds
from ..plans.plan import Plan
from .faults import broken, broken_service, first, operation, seconds
from .hours import Hours

Ints = NDArray[np.int64]


class Queue(NamedTuple):
    """A machine's operations, in the order in which they run."""

    job: Ints
    step: Ints
    free: Ints  # when the setup after each but the last is done
    until: Ints  # when each starts, or the action before it


class Resets(NamedTuple):
    """The stops that set one counter to 0."""

    following: Ints  # the place of the next operation
    start: Ints
    end: Ints


def check_service_form(plan: Plan) -> None:
    """Check that each service is known and of the right length, and that they are in order."""
    if plan.services and plan.mode == "none":
        raise InvalidPlanError("a plan made in mode 'none' cannot hold services")
    known, previous = plan.problem.shop.services, 0
    for index, (number, start, end) in enumerate(plan.services):
        if not 0 <= number < len(known):
            raise InvalidPlanError(f"service {index}: the shop has no service {number}")
        if end - start != (duration := known[number].duration):
            cause = f"it takes {seconds(end - start)}, but must take {seconds(duration)}"
            raise broken_service(plan, index, "duration", cause)
        if not previous <= start <= MAX_HORIZON:
            cause = "services must lie inside the plan, in the order of their starts"
            raise broken_service(plan, index, "placement", cause)
        previous = start


def check_services(plan: Plan, hours: Hours, queue: Queue) -> None:
    """Check that each service lies between a setup and what follows, and that none is missed."""
    shop, starts = plan.problem.shop, plan.starts[queue.job, queue.step]
    machine = shop.route[queue.step[0]]
    own = np.flatnonzero(np.equal(shop.service_machines, machine))
    rows = np.array(plan.services, np.int64).reshape(-1, 3)
    indices = np.flatnonzero(np.isin(rows[:, 0], own))
    number, start, end = rows[indices].T
    following = starts.searchsorted(start, "right")

    def refuse(faults: NDArray[np.bool_], rule: str, cause: str, times: Ints) -> None:
        if (i := first(faults)) is not None:
            place = min(following[i], len(starts) - 1)
            after = operation(plan, queue.job[place], queue.step[place])
            raise broken_service(plan, indices[i], rule, cause.format(seconds(times[i]), after))

    refuse(following == len(starts), "placement", "no operation follows it on its machine", end)
    free, until = np.append(0, queue.free)[following], queue.until[following]
    refuse(start < free, "placement", "the operation before it, with its setup, ends at {}", free)
    refuse(end > until, "overlap", "it must end by {}, for {} or the action before that", until)
    busy = np.append(0, end)[:-1]
    refuse(start < busy, "overlap", "the service before it runs until {}", busy)
    if (at := first(hours.interrupts(start, end))) is not None:
        raise broken_service(plan, indices[at], *hours.cause(start[at], end[at]))
    for index in own.tolist() if plan.mode != "none" else ():
        service, is_own = shop.services[index], number == index
        added = shop.service_loads[index, plan.problem.jobs[queue.job], queue.step]
        resets = Resets(following[is_own], start[is_own], end[is_own])
        count, _ = counts(plan, index, starts, added, resets)
        if (at := first(count >= service.every)) is not None:
            show = seconds if service.counts == "time" else format_seconds
            cause = f"its count is {show(count[at])}, and must be below {show(service.every)}"
            raise broken(plan, queue.job[at], queue.step[at], f"service {service.name!r}", cause)


def counts(
    plan: Plan, service: int | None, starts: Ints, added: Ints, resets: Resets
) -> tuple[Ints, Ints]:
    """Return a service's count, or with None the wear, before each operation and each reset."""
    # What sets the counter, as (place, time, value). Times are doubled, to order ties.
    given = [(0, -1, plan.problem.wear if service is None else 0)]
    for time, counter, value in plan.problem.readings:
        if counter == service and not ((resets.start < time) & (time < resets.end)).any():
            given.append((int(starts.searchsorted(time)), 2 * time, value))
    cleared = 2 * resets.end + np.where(resets.start < resets.end, -1, 1)
    events = np.hstack((np.array(given).T, (resets.following, cleared, np.zeros_like(cleared))))
    order = np.lexsort((events[1], events[0]))
    place, _, values = events[:, order]
    total = np.append(0, added.cumsum())
    offset = values - total[place]
    latest = np.bincount(place, minlength=len(total)).cumsum()[:-1] - 1
    before_event = total[place[1:]] + offset[:-1]
    return total[:-1] + offset[latest], before_event[order[1:] >= len(given)]
