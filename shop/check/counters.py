"""Check a machine's services, and follow a count or the wear through resets and readings."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.errors import InvalidPlanError
from ..basics.limits import MAX_HORIZON
from ..basics.quantities import format_seconds
from ..plans.plan import Plan
from .faults import broken, broken_service, first, operation, seconds
from .hours import MachineHours


class MachineQueue(NamedTuple):
    """A machine's operations, in the order in which they run."""

    job: Ints
    step: Ints
    free: Ints  # when the setup after each but the last is done
    until: Ints  # when each starts, or the action before it


class Resets(NamedTuple):
    """The actions or services that set one counter to 0, each field as [reset]."""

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


def check_services(plan: Plan, hours: MachineHours, queue: MachineQueue) -> None:
    """Check that each service lies between a setup and what follows, and that none is missed."""
    shop = plan.problem.shop
    starts = plan.starts[queue.job, queue.step]
    machine = shop.route[queue.step[0]]
    own = np.flatnonzero(np.equal(shop.service_machines, machine))
    rows = np.array(plan.services, np.int64).reshape(-1, 3)
    indices = np.flatnonzero(np.isin(rows[:, 0], own))
    number, start, end = rows[indices].T
    following = starts.searchsorted(start, "right")

    def refuse(faults: Flags, rule: str, cause: str, times: Ints) -> None:
        """Raise for the first fault. `cause` has room for its time and the next operation."""
        if (i := first(faults)) is not None:
            place = min(following[i], len(starts) - 1)
            after = operation(plan, queue.job[place], queue.step[place])
            raise broken_service(plan, indices[i], rule, cause.format(seconds(times[i]), after))

    refuse(following == len(starts), "placement", "no operation follows it on its machine", end)
    free = np.append(0, queue.free)[following]
    refuse(start < free, "placement", "the operation before it, with its setup, ends at {}", free)
    until = queue.until[following]
    refuse(end > until, "overlap", "it must end by {}, for {} or the action before that", until)
    busy = np.append(0, end)[:-1]
    refuse(start < busy, "overlap", "the service before it runs until {}", busy)
    if (at := first(hours.interrupts(start, end))) is not None:
        raise broken_service(plan, indices[at], *hours.cause(start[at], end[at]))
    if plan.mode == "none":
        return
    for index in own.tolist():
        is_own = number == index
        _check_count(plan, index, queue, Resets(following[is_own], start[is_own], end[is_own]))


def _check_count(plan: Plan, index: int, queue: MachineQueue, resets: Resets) -> None:
    """Check that no operation starts once the shop's service `index` has fallen due."""
    shop = plan.problem.shop
    service = shop.services[index]
    added = shop.service_loads[index, plan.problem.jobs[queue.job], queue.step]
    count, _ = counts(plan, index, plan.starts[queue.job, queue.step], added, resets)
    if (at := first(count >= service.every)) is not None:
        show = seconds if service.counts == "time" else format_seconds
        cause = f"its count is {show(count[at])}, and must be below {show(service.every)}"
        raise broken(plan, queue.job[at], queue.step[at], f"service {service.name!r}", cause)


def counts(
    plan: Plan, service: int | None, starts: Ints, added: Ints, resets: Resets
) -> tuple[Ints, Ints]:
    """Return a service's count, or with None the wear, before each operation and each reset.

    An *event* sets the counter: the plan's beginning, a reading or a reset. After it, the count is
    its value plus what the operations since have added.

    Args:
        starts, added: For each of the machine's operations in turn, its start and what it adds.
    """
    # An event is (the place of the next operation, time, value). Times are doubled to order ties:
    # a reading at the end of a reset comes after it, unless the reset takes no time.
    given = [(0, -1, plan.problem.wear if service is None else 0)]
    for time, counter, value in plan.problem.readings:
        if counter != service:
            continue
        is_during_reset = ((resets.start < time) & (time < resets.end)).any()
        if not is_during_reset:
            given.append((int(starts.searchsorted(time)), 2 * time, value))
    cleared = 2 * resets.end + np.where(resets.start < resets.end, -1, 1)
    events = np.hstack((np.array(given).T, (resets.following, cleared, np.zeros_like(cleared))))
    order = np.lexsort((events[1], events[0]))
    place, _, values = events[:, order]

    added_before = np.append(0, added.cumsum())
    offset = values - added_before[place]
    latest_event = np.bincount(place, minlength=len(added_before)).cumsum()[:-1] - 1
    before_operation = added_before[:-1] + offset[latest_event]
    before_event = added_before[place[1:]] + offset[:-1]
    is_reset = order[1:] >= len(given)
    return before_operation, before_event[is_reset]
