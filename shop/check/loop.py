"""Check the re-entrant machine: its passes, and the actions of the maintenance policy.

A *stop* is one action in a plan. A pass's *number* is twice its job, plus 1 for a last pass, and
its *kind* is twice its job's type, plus the same. So `>> 1` gives the job or the type back, and
`& 1` tells a last pass from a first.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Ints
from ..basics.errors import InvalidPlanError
from ..basics.limits import MAX_HORIZON
from ..basics.quantities import format_seconds
from ..parts.model import Shop
from ..plans.plan import Plan
from ..plans.sequence import stated_order, stop_table, timed_order
from .counters import MachineQueue, Resets, check_services, counts
from .faults import broken, broken_stop, first, operation, seconds, too_close
from .hours import MachineHours
from .life_limits import limits_at_risk
from .spoilage import check_history


class _Tables(NamedTuple):
    """A shop as arrays."""

    size: Ints  # [kind]
    wear: Ints  # [kind]
    lanes: list[int]  # the sizes that occur, from the smallest
    duration: Ints  # [action]
    top: Ints  # [action]: the top of its band


class PassOrder(NamedTuple):
    """The passes in the order in which the re-entrant machine runs them, each field as [pass]."""

    number: Ints  # twice the job, plus 1 for a last pass
    kind: Ints
    start: Ints
    end: Ints


class Stops(NamedTuple):
    """The plan's maintenance, each field as [stop]."""

    action: Ints
    start: Ints
    end: Ints


@lru_cache(maxsize=4)
def _tables(shop: Shop) -> _Tables:
    actions = shop.maintenance.actions
    return _Tables(
        size=np.repeat([t.size for t in shop.types], 2),
        wear=np.repeat([t.wear for t in shop.types], 2),
        lanes=sorted({t.size for t in shop.types}),
        duration=np.array([action.duration for action in actions], np.int64),
        top=np.array([*(action.threshold for action in actions[1:]), MAX_HORIZON]),
    )


def _setups(shop: Shop, kinds: Ints, following: Ints) -> Ints:
    """Return the setup from each kind of pass to the kind that follows it."""
    setups = np.zeros(len(kinds), np.int64)
    links = 2 * (kinds & 1) + (following & 1)  # which of the four tables holds the setup
    for a, b in np.ndindex(2, 2):
        at = np.flatnonzero(links == 2 * a + b)
        table = shop.setup_table(shop.reentrant + a, shop.reentrant + b)
        setups[at] = table[kinds[at] >> 1, following[at] >> 1]
    return setups


def read_stops(plan: Plan) -> Stops:
    """Return the stops as arrays, once each is a known action of the right length."""
    if plan.maintenance and plan.mode == "none":
        raise InvalidPlanError("a plan made in mode 'none' cannot hold maintenance")
    durations = _tables(plan.problem.shop).duration.tolist()
    previous_end = 0
    for index, (action, start, end) in enumerate(plan.maintenance):
        if not 0 <= action < len(durations):
            raise InvalidPlanError(f"stop {index}: the shop has no maintenance action {action}")
        if end - start != durations[action]:
            cause = f"it takes {seconds(end - start)}, but must take {seconds(durations[action])}"
            raise broken_stop(plan, index, "duration", cause)
        if not previous_end <= start <= MAX_HORIZON:
            cause = "stops must lie inside the plan, each after the one before"
            raise broken_stop(plan, index, "placement", cause)
        previous_end = end
    return Stops(*stop_table(plan).T)


def read_passes(plan: Plan, types: Ints, ends: Ints, stops: Stops) -> tuple[PassOrder, Ints]:
    """Return the passes in order, and for each stop the place of the pass after it."""
    shop = plan.problem.shop
    both = slice(shop.reentrant, shop.reentrant + 2)
    start, end = plan.starts[:, both].ravel(), ends[:, both].ravel()
    if plan.order is not None:
        order, following = stated_order(plan)
    elif shop.takes.all():
        order, following = timed_order(start + end, stops.start + stops.end)
    else:
        taken = shop.takes[types, both].ravel().nonzero()[0]
        order, following = timed_order((start + end)[taken], stops.start + stops.end)
        order = taken[order]
    return PassOrder(
        order, 2 * types[order >> 1] + (order & 1), start[order], end[order]
    ), following


def check_loop(
    plan: Plan, hours: MachineHours, passes: PassOrder, stops: Stops, following: Ints
) -> None:
    """Check the re-entrant machine. `following` holds the place of the pass after each stop."""
    shop = plan.problem.shop
    tables = _tables(shop)
    free = hours.done(passes.end[:-1], _setups(shop, passes.kind[:-1], passes.kind[1:]))
    if (a := first(passes.start[1:] < free)) is not None:
        raise too_close(plan, _pass(plan, passes, a), _pass(plan, passes, a + 1), free[a])
    if plan.maintenance:
        _check_placement(plan, passes, stops, following, free)
        if (i := first(hours.interrupts(stops.start, stops.end))) is not None:
            raise broken_stop(plan, i, *hours.cause(stops.start[i], stops.end[i]))
    if shop.services:
        job, last = np.divmod(passes.number, 2)
        until = passes.start.copy()
        until[following] = stops.start
        check_services(plan, hours, MachineQueue(job, shop.reentrant + last, free, until))
    if plan.mode != "none" and not plan.own_rules and shop.maintenance.actions:
        _check_deterioration(plan, tables, passes, stops, following)


def _check_placement(
    plan: Plan, passes: PassOrder, stops: Stops, following: Ints, free: Ints
) -> None:
    """Check that each stop lies alone between two passes, after the setup and near the second.

    A machine that starts worn, or whose wear is read, may also have one before its first pass.
    """
    shop = plan.problem.shop
    is_read = any(reading.service is None for reading in plan.problem.readings)
    too_soon = following[0] == 0 and not plan.problem.wear and not is_read
    if too_soon or following[-1] == len(passes.start):
        index = 0 if too_soon else len(following) - 1
        raise broken_stop(plan, index, "placement", "it does not lie between two passes")

    def misplaced(index: int, rule: str, cause: str) -> InvalidPlanError:
        return broken_stop(plan, index, rule, cause, _before(plan, passes, following[index]))

    if (i := first(following[1:] == following[:-1])) is not None:
        raise misplaced(i + 1, "one action", f"stop {i} lies between the same two passes")
    before = following - 1
    same_job = passes.number[before] >> 1 == passes.number[following] >> 1
    travel = np.where(same_job, shop.travel[passes.kind[before] >> 1, shop.reentrant], 0)
    earliest = np.maximum(np.append(0, free)[following], passes.end[before] + travel)
    earliest[following == 0] = 0
    if (i := first(stops.start < earliest)) is not None:
        cause = f"the pass before it, with its setup or travel, ends at {seconds(earliest[i])}"
        raise misplaced(i, "placement", cause)
    gap = passes.start[following] - stops.end
    max_gap = shop.maintenance.max_gap
    if (i := first(gap < 0)) is not None:
        raise misplaced(i, "overlap", f"it ends {seconds(-gap[i])} after that pass starts")
    if (i := first(gap >= max_gap)) is not None:
        cause = (
            f"it ends {seconds(gap[i])} before that pass, "
            f"which must be less than {seconds(max_gap)}"
        )
        raise misplaced(i, "max_gap", cause)


def _check_deterioration(
    plan: Plan, tables: _Tables, passes: PassOrder, stops: Stops, following: Ints
) -> None:
    """Check that each pass starts below the first band, and that no action is too light."""
    policy = plan.problem.shop.maintenance
    if policy.deterioration == "wear":
        what, show = "wear", format_seconds
        resets = Resets(following, stops.start, stops.end)
        at_pass, at_stop = counts(plan, None, passes.start, tables.wear[passes.kind], resets)
    else:
        what, show = "lane age", seconds
        used = _last_use(tables, passes)
        stops_so_far = np.bincount(following, minlength=len(passes.start)).cumsum()
        cleared = np.concatenate((passes.start[:1], stops.end))
        at_pass = passes.start - np.maximum(used, cleared[stops_so_far])
        at_stop = stops.start - np.maximum(used[following], cleared[:-1])
    if plan.history is not None:
        lives = np.bincount(following, minlength=len(passes.start)).cumsum()
        check_history(plan, passes.number, at_pass, lives)
        return
    limits = np.full(len(at_pass), policy.actions[0].threshold)
    if plan.risk is not None:
        what = f"wear at a risk of {plan.risk:g}"
        limits = limits_at_risk(plan, passes.start, following, stops.end)
    if (i := first(at_pass >= limits)) is not None:
        cause = f"it is {show(at_pass[i])} at the start, and must be below {show(limits[i])}"
        raise broken(plan, *_pass(plan, passes, i), what, cause)
    top = tables.top[stops.action]
    if (i := first(at_stop >= top)) is not None:
        cause = f"the {what} is {show(at_stop[i])}, and its band ends at {show(top[i])}"
        raise broken_stop(plan, i, "too light", cause, _before(plan, passes, following[i]))


def _last_use(tables: _Tables, passes: PassOrder) -> Ints:
    """Return for each pass the end of the last one before it that is as large, or else 0."""
    size = tables.size[passes.kind]
    used = np.zeros(len(passes.kind), np.int64)
    # Each lane overwrites the smaller ones, so a pass is left with the value of its own.
    for lane in tables.lanes:
        users = (size >= lane).nonzero()[0]
        used[users[:1]] = 0
        used[users[1:]] = passes.end[users[:-1]]
    return used


def _pass(plan: Plan, passes: PassOrder, place: int) -> tuple[int, int]:
    """Return the job and step of the pass at a place in the machine's order."""
    job, second = divmod(int(passes.number[place]), 2)
    return job, plan.problem.shop.reentrant + second


def _before(plan: Plan, passes: PassOrder, place: int) -> str:
    return f" before {operation(plan, *_pass(plan, passes, place))}"
