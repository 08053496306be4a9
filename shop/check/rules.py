"""Check a plan against every rule of its shop. Nothing here is shared with the engine.

The checker asks whether a plan is valid, not whether it is as early as it could be. Each rule is
one comparison of whole arrays, because every plan that `solve` returns comes through here.
"""

from functools import lru_cache
from reprlib import repr as short
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, InvalidPlanError
from ..limits import MAX_CLOCK, MAX_HORIZON
from ..model import Shop
from ..modes import MODES
from ..plan import Plan
from ..sequence import stated_order, stop_table, timed_order
from ..units import format_seconds
from .figures import check_figures

Ints = NDArray[np.int64]


class _Tables(NamedTuple):
    """A shop as arrays. A pass's *kind* is twice its job's type, plus 1 for a second pass."""

    travel: Ints  # [type, step]
    due: Ints  # [type, step]; MAX_HORIZON stands for infinite
    setup: Ints  # [kind, kind]
    size: Ints  # [kind]
    wear: Ints  # [kind]
    lanes: list[int]  # the sizes that occur, from the smallest
    duration: Ints  # [action]
    top: Ints  # [action]: the top of its band


class _Passes(NamedTuple):
    """The passes in the order in which the re-entrant machine runs them, each field as [pass]."""

    number: Ints  # twice the job, plus 1 for a second pass
    kind: Ints
    start: Ints
    end: Ints


class _Stops(NamedTuple):
    """The plan's maintenance, each field as [stop]."""

    action: Ints
    start: Ints
    end: Ints


def check_plan(plan: Plan) -> None:
    """Return if `plan` keeps every rule of its shop.

    A plan made in mode ``"none"`` has no maintenance, and is not held to the shop's policy.

    Raises:
        InvalidPlanError: The message names the first broken rule, with its job and step.
        InputError: It is no Plan.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, not {short(plan)}; load_plan reads one from a file")
    tables = _tables(plan.problem.shop)
    _check_form(plan)
    _check_clock(plan)
    types = plan.problem.jobs.astype(np.int64)
    ends = plan.starts + plan.problem.shop.processing.take(types, axis=0)
    _check_routes(plan, tables, types, ends)
    _check_queues(plan, types, ends)
    stops = _read_stops(plan, tables)
    _check_reentrant_machine(plan, tables, types, ends, stops)
    check_figures(plan, types, int(ends[-1, -1]), int((stops.end - stops.start).sum()))


@lru_cache(maxsize=4)
def _tables(shop: Shop) -> _Tables:
    first, actions = shop.reentrant, shop.maintenance.actions
    setup = np.empty((2 * len(shop.types),) * 2, np.int64)
    for a, b in np.ndindex(2, 2):
        setup[a::2, b::2] = shop.setup_table(first + a, first + b)
    return _Tables(
        travel=np.array([t.travel for t in shop.types]),
        due=np.array([[MAX_HORIZON if d is None else d for d in t.due] for t in shop.types]),
        setup=setup,
        size=np.repeat([t.size for t in shop.types], 2),
        wear=np.repeat([t.wear for t in shop.types], 2),
        lanes=sorted({t.size for t in shop.types}),
        duration=np.array([action.duration for action in actions], np.int64),
        top=np.array([*(action.threshold for action in actions[1:]), MAX_HORIZON]),
    )


def _check_form(plan: Plan) -> None:
    starts, shape = plan.starts, (len(plan.problem), plan.problem.shop.steps)
    if plan.mode not in MODES:
        raise InvalidPlanError(f"unknown maintenance mode {plan.mode!r}")
    if not isinstance(starts, np.ndarray) or starts.dtype != np.int64 or starts.shape != shape:
        raise InvalidPlanError(f"starts must be an int64 array of shape {shape}")
    if not isinstance(plan.now, int | np.integer) or not 0 <= plan.now <= MAX_CLOCK:
        raise InvalidPlanError(f"now must be from 0 to {MAX_CLOCK:,} µs, not {plan.now!r}")


def _check_clock(plan: Plan) -> None:
    """Check time 0, the release times and the horizon."""
    starts, release, steps = plan.starts, plan.problem.release, plan.problem.shop.steps
    first, first_stop = starts.min(), plan.maintenance[0][1] if plan.maintenance else None
    # Where nothing else says what time 0 is, it is the first start.
    if first < 0 or (first > 0 and release is None and not plan.now and first_stop != 0):
        job, step = divmod(int(starts.argmin()), steps)
        cause = f"the first start must be at 0, not at {_s(starts[job, step])}"
        raise _broken(plan, job, step, "time 0", cause)
    if release is not None and (early := _first(starts[:, 0] < release)) is not None:
        cause = f"it starts at {_s(starts[early, 0])}, but is released at {_s(release[early])}"
        raise _broken(plan, early, 0, "release", cause)
    if starts.max() > MAX_HORIZON:
        job, step = divmod(int(starts.argmax()), steps)
        raise _broken(plan, job, step, "horizon", "it starts later than any plan can end")


def _check_routes(plan: Plan, tables: _Tables, types: Ints, ends: Ints) -> None:
    """Check the travel time and due date between each job's own steps."""
    starts, hops = plan.starts, plan.problem.shop.steps - 1
    arrival = ends[:, :-1] + tables.travel.take(types, axis=0)
    if (at := _first(starts[:, 1:] < arrival)) is not None:
        job, step = divmod(at, hops)
        cause = f"it starts at {_s(starts[job, step + 1])}, but arrives at {_s(arrival[job, step])}"
        raise _broken(plan, job, step + 1, "travel", cause)
    due = starts[:, :-1] + tables.due.take(types, axis=0)
    if (at := _first(starts[:, 1:] > due)) is not None:
        job, step = divmod(at, hops)
        cause = f"it starts at {_s(starts[job, step + 1])}, but is due by {_s(due[job, step])}"
        raise _broken(plan, job, step + 1, "due date", cause)


def _check_queues(plan: Plan, types: Ints, ends: Ints) -> None:
    """Check each job against the one before it, at every step."""
    shop = plan.problem.shop
    pairs = types[:-1] * len(shop.types) + types[1:]
    for step in range(shop.steps):
        free = ends[:-1, step]
        # Two passes of one step need not be neighbours, so their setups are checked later.
        if shop.route[step] != shop.reentrant:
            free = free + shop.setup_table(step, step).take(pairs)
        if (job := _first(plan.starts[1:, step] < free)) is not None:
            if plan.starts[job + 1, step] < plan.starts[job, step]:
                raise _broken(plan, job + 1, step, "overtaking", f"it starts before job {job}")
            raise _too_close(plan, (job, step), (job + 1, step), free[job])


def _read_stops(plan: Plan, tables: _Tables) -> _Stops:
    """Return the stops as arrays, once each is a known action of the right length."""
    if plan.maintenance and plan.mode == "none":
        raise InvalidPlanError("a plan made in mode 'none' cannot hold maintenance")
    durations, previous_end = tables.duration.tolist(), 0
    for index, (action, start, end) in enumerate(plan.maintenance):
        if not 0 <= action < len(durations):
            raise InvalidPlanError(f"stop {index}: the shop has no maintenance action {action}")
        if end - start != durations[action]:
            cause = f"it takes {_s(end - start)}, but its action takes {_s(durations[action])}"
            raise _broken_stop(plan, index, "duration", cause)
        if not previous_end <= start <= MAX_HORIZON:
            cause = "stops must lie inside the plan, each after the one before"
            raise _broken_stop(plan, index, "placement", cause)
        previous_end = end
    return _Stops(*stop_table(plan).T)


def _check_reentrant_machine(
    plan: Plan, tables: _Tables, types: Ints, ends: Ints, stops: _Stops
) -> None:
    both = slice(plan.problem.shop.reentrant, plan.problem.shop.reentrant + 2)
    start, end = plan.starts[:, both].ravel(), ends[:, both].ravel()
    kind = (2 * types[:, None] + (0, 1)).ravel()
    if plan.order is None:
        order, following = timed_order(start + end, stops.start + stops.end)
    else:
        order, following = stated_order(plan)
    passes = _Passes(order, kind[order], start[order], end[order])
    _check_sequence(plan, tables, passes, stops, following)


def _check_sequence(
    plan: Plan, tables: _Tables, passes: _Passes, stops: _Stops, following: Ints
) -> None:
    """Check one order of the passes. `following` holds the place of the pass after each stop."""
    free = passes.end[:-1] + tables.setup[passes.kind[:-1], passes.kind[1:]]
    if (a := _first(passes.start[1:] < free)) is not None:
        raise _too_close(plan, _pass(plan, passes, a), _pass(plan, passes, a + 1), free[a])
    if plan.maintenance:
        _check_placement(plan, tables, passes, stops, following, free)
    if plan.mode != "none" and not plan.own_rules and plan.problem.shop.maintenance.actions:
        _check_deterioration(plan, tables, passes, stops, following)


def _check_placement(
    plan: Plan, tables: _Tables, passes: _Passes, stops: _Stops, following: Ints, free: Ints
) -> None:
    """Check that each stop lies alone between two passes, after the setup and near the second.

    A machine that starts worn may also have one before its first pass.
    """
    shop, too_soon = plan.problem.shop, following[0] == 0 and not plan.problem.wear
    if too_soon or following[-1] == len(passes.start):
        index = 0 if too_soon else len(following) - 1
        raise _broken_stop(plan, index, "placement", "it does not lie between two passes")

    def broken(index: int, rule: str, cause: str) -> InvalidPlanError:
        job, step = _pass(plan, passes, following[index])
        return _broken_stop(plan, index, rule, cause, f" before job {job}, step {step}")

    if (i := _first(following[1:] == following[:-1])) is not None:
        raise broken(i + 1, "one action", f"stop {i} lies between the same two passes")
    before = following - 1
    same_job = passes.number[before] >> 1 == passes.number[following] >> 1
    travel = tables.travel[passes.kind[before] >> 1, shop.reentrant] * same_job
    earliest = np.maximum(free[before], passes.end[before] + travel) * (following > 0)
    if (i := _first(stops.start < earliest)) is not None:
        cause = f"the pass before it, with its setup or travel, ends at {_s(earliest[i])}"
        raise broken(i, "placement", cause)
    gap, max_gap = passes.start[following] - stops.end, shop.maintenance.max_gap
    if (i := _first(gap < 0)) is not None:
        raise broken(i, "overlap", f"it ends {_s(-gap[i])} after that pass starts")
    if (i := _first(gap >= max_gap)) is not None:
        cause = f"it ends {_s(gap[i])} before that pass, which must be less than {_s(max_gap)}"
        raise broken(i, "max_gap", cause)


def _check_deterioration(
    plan: Plan, tables: _Tables, passes: _Passes, stops: _Stops, following: Ints
) -> None:
    """Check that each pass starts below the first band, and that no action is too light."""
    policy = plan.problem.shop.maintenance
    stops_so_far = np.bincount(following, minlength=len(passes.start)).cumsum()
    if policy.deterioration == "wear":
        what, show = "wear", format_seconds
        added = tables.wear[passes.kind]
        total = added.cumsum() - added + plan.problem.wear
        cleared = np.concatenate(([0], total[following]))
        at_pass, at_stop = total - cleared[stops_so_far], np.diff(cleared)
    else:
        what, show = "lane age", _s
        used = _last_use(tables, passes)
        cleared = np.concatenate((passes.start[:1], stops.end))
        at_pass = passes.start - np.maximum(used, cleared[stops_so_far])
        at_stop = stops.start - np.maximum(used[following], cleared[:-1])
    limit = policy.actions[0].threshold
    if (i := _first(at_pass >= limit)) is not None:
        cause = f"it is {show(at_pass[i])} at the start, and must be below {show(limit)}"
        raise _broken(plan, *_pass(plan, passes, i), what, cause)
    top = tables.top[stops.action]
    if (i := _first(at_stop >= top)) is not None:
        job, step = _pass(plan, passes, following[i])
        cause = f"the {what} is {show(at_stop[i])}, and its band ends at {show(top[i])}"
        raise _broken_stop(plan, i, "too light", cause, f" before job {job}, step {step}")


def _last_use(tables: _Tables, passes: _Passes) -> Ints:
    """Return for each pass the end of the last one before it that is as large, or else 0."""
    size, used = tables.size[passes.kind], np.zeros(len(passes.kind), np.int64)
    # Each lane overwrites the smaller ones, so a pass is left with the value of its own.
    for lane in tables.lanes:
        users = (size >= lane).nonzero()[0]
        used[users[:1]] = 0
        used[users[1:]] = passes.end[users[:-1]]
    return used


def _first(faults: NDArray[np.bool_]) -> int | None:
    """Return the flat index of the first fault, or None."""
    return int(faults.argmax()) if np.count_nonzero(faults) else None


def _pass(plan: Plan, passes: _Passes, place: int) -> tuple[int, int]:
    """Return the job and step of the pass at a place in the machine's order."""
    job, second = divmod(int(passes.number[place]), 2)
    return job, plan.problem.shop.reentrant + second


def _s(microseconds: int) -> str:
    return f"{format_seconds(microseconds)} s"


def _broken(plan: Plan, job: int, step: int, rule: str, cause: str) -> InvalidPlanError:
    shop = plan.problem.shop
    machine = shop.machines[shop.route[step]]
    return InvalidPlanError(f"job {job}, step {step} on {machine!r}: {rule}: {cause}")


def _broken_stop(
    plan: Plan, index: int, rule: str, cause: str, place: str = ""
) -> InvalidPlanError:
    action, start, _ = plan.maintenance[index]
    name = plan.problem.shop.maintenance.actions[action].name
    return InvalidPlanError(f"stop {index} ({name!r} at {_s(start)}){place}: {rule}: {cause}")


def _too_close(plan: Plan, a: tuple[int, int], b: tuple[int, int], free: int) -> InvalidPlanError:
    """Return the error for operation b, which starts before its machine is `free` after a."""
    start, end, other = plan.starts[b], plan.ends[a], f"job {a[0]}, step {a[1]}"
    if start < end:
        cause = f"it starts at {_s(start)}, but {other} runs until {_s(end)}"
        return _broken(plan, *b, "overlap", cause)
    cause = f"it starts at {_s(start)}, but the setup after {other} lasts until {_s(free)}"
    return _broken(plan, *b, "setup", cause)
