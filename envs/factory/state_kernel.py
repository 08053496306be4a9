"""The compiled code that writes a `State`: exactly for `state()`, or scaled for "raw".

Both come from the same lines. Each number passes through `_amount` or `_moment`, which either leave
it as it is or scale it. `kind` is the index of a job's type.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any, NamedTuple

from ...engine.dispatch.fitting import setup_between
from ...engine.dispatch.open_time import stretch_at
from ...engine.dispatch.shops import fetch_shop, shop_at
from ...engine.dispatch.state import (
    KEPT,
    KIND,
    NEXT,
    PASS,
    RELEASE,
    START,
    TRIAL,
    TYPE,
    at,
    column,
    fetch_rows,
    lane_end,
    pass_end,
)
from ...engine.dispatch.state import State as PartialPlan
from ...engine.jit import Entry, inline, prefetch, wide
from ...engine.tables import Tables
from ...engine.wear.belief import forecast
from ...engine.wear.hidden import CURRENT, PRIOR, RECENT, Hidden
from ...shop.basics.arrays import Ints
from ...shop.basics.limits import NEVER
from ...shop.basics.quantities import SECOND
from ..dispatch.copies import Copies
from ..dispatch.costs import LAST, RUNNING
from ..dispatch.scales import FAR_OFF
from ..exchange import ALL_WELL
from .state import NONE, State

# Clearing a long piece of memory spares the processor from reading it first, which halves the time
# of the whole. This many rows still stay in the cache until they are written.
_CLEARED_AT_ONCE = 16


class StateRequest(NamedTuple):
    """What is to be written.

    Attributes:
        indices: [row]: the copy whose state goes into each row.
        believes: Whether to write the filter's belief.
        is_scaled: True for "raw", and else None. Numba decides a test for None while it compiles.
    """

    indices: Ints
    believes: bool
    is_scaled: bool | None


class _Frame(NamedTuple):
    """Where one copy's state goes, and how it is scaled.

    Attributes:
        row: Its place on the first axis of the arrays.
        now: The end of its last pass, from which scaled times count.
        last_finished: The job from which scaled jobs' numbers count.
        per_time, per_wear, per_lane: The factors for times, for wear or lane ages, and for sizes.
        is_scaled: See `StateRequest`.
    """

    row: int
    now: int
    last_finished: int
    per_time: float
    per_wear: float
    per_lane: float
    is_scaled: bool | None


@Entry
def write_states(request: StateRequest, copies: Copies, out: State, low: int, high: int) -> int:
    """Fill in rows `low` to `high` − 1 of uninitialised arrays. Return ALL_WELL."""
    states = copies.states
    for row in range(low, high):
        if (row - low) % _CLEARED_AT_ONCE == 0:
            _clear_jobs(request, out, row, min(row + _CLEARED_AT_ONCE, high))
        index = request.indices[row]
        if row + 2 < high:
            _fetch(
                copies, request.indices[row + 1], request.indices[row + 2], out.job.shape[1] // 2
            )
        plan = PartialPlan(
            states.headers[index],
            states.lanes[index],
            states.passes[index],
            states.jobs[index],
            states.backup[index],
        )
        episode, scales = copies.episodes[index], copies.scales[index]
        tables = shop_at(copies.shops, episode.shop, episode.origin)
        header = plan.headers[KEPT]
        now = 0
        if header.count > 0:
            now = pass_end(tables, plan.passes, at(plan.passes, header.count - 1))
        last_finished = max(header.placed - 1, 0)
        frame = _Frame(
            row, now, last_finished, scales.pace, scales.state, scales.lane, request.is_scaled
        )
        costs = copies.costs[index, RUNNING]
        in_sight = min(header.jobs, header.waiting + episode.sight)
        sees_end = header.jobs < header.waiting + episode.sight

        dues = copies.dues[index][: header.jobs if costs.has_due else 0]
        _write_jobs(tables, plan, dues, in_sight, frame, out)
        _write_machines(tables, plan, frame, out)
        _write_services(tables, plan, frame, out)
        _write_last_pass(tables, plan, frame, out)
        _write_maintenance(tables, plan, frame, out)
        _write_hidden(plan, copies.hidden, index, request.believes, row, out)
        _write_costs(costs, sees_end, frame, out)
    return ALL_WELL


@inline
def _fetch(copies: Copies, index: int, following: int, window: int) -> None:
    """Start loading what a copy's state is read from, and the records of the `following` one."""
    states = copies.states
    prefetch(states.headers[following, :TRIAL])
    prefetch(copies.episodes[following : following + 1])
    header = states.headers[index, KEPT]
    prefetch(states.lanes[index])
    prefetch(copies.costs[index, :LAST])
    fetch_rows(states.jobs[index], header.placed - 1, header.waiting + window)
    fetch_rows(states.passes[index], max(header.frozen, header.count - window), header.count)
    if len(copies.shops.sizes) > 1:
        fetch_shop(copies.shops, copies.episodes[index].shop)


@inline
def _amount(frame: _Frame, value: int, factor: float) -> Any:
    """Return a value as it is, up to NEVER, or else times `factor`, up to FAR_OFF."""
    if frame.is_scaled is None:
        return min(value, NEVER)
    return min(value * factor, FAR_OFF)


@inline
def _moment(frame: _Frame, time: int) -> Any:
    """Return a time as it is, or else in paces from now."""
    if frame.is_scaled is None:
        return min(time, NEVER)
    return max(_amount(frame, time - frame.now, frame.per_time), -FAR_OFF)


@inline
def _no_start(frame: _Frame) -> int:
    """Return what stands for a time that is not there. Scaled times may be negative."""
    if frame.is_scaled is None:
        return NONE
    return 0


@inline
def _job_number(frame: _Frame, job: int) -> int:
    """Return a job's number as it is, or else counted from the last finished job."""
    if frame.is_scaled is None:
        return job
    return job - frame.last_finished


def _filler(value: int) -> Callable[[Any], None]:
    """Return a function that sets all numbers of a contiguous array.

    Each value gets a function of its own, since a loop with a constant compiles to a ``memset``.
    """

    @wide
    def fill(array: Any) -> None:
        cells = array.reshape(array.size)
        for cell in range(len(cells)):
            cells[cell] = value

    return fill


_fill_with_zeros = _filler(0)
_fill_with_none = _filler(NONE)


@inline
def _write_jobs(
    tables: Tables, plan: PartialPlan, dues: Any, in_sight: int, frame: _Frame, out: State
) -> None:
    """Fill the empty slots. `dues` has a record of DUE for each job, or none at all."""
    header, passes, row = plan.headers[KEPT], plan.passes, frame.row
    window = out.job.shape[1] // 2

    # The jobs in the loop. Each first pass names the place of the next.
    if header.placed < header.released:
        newest = header.last_first if tables.factory is None else header.newest
        place = header.oldest
        for slot in range(window):
            _write_job(tables, plan, dues, passes[at(passes, place), PASS] >> 1, slot, frame, out)
            _write_starts(tables, plan, place, slot, frame, out)
            out.passes_placed[row, slot] = 1
            if place == newest:
                break
            place = passes[at(passes, place), NEXT]

    # The jobs without a pass. Those before `released` are one-pass jobs that were overtaken.
    slot = window
    for job in range(header.waiting, in_sight):
        if slot == 2 * window:
            break
        if job >= header.released or tables.types[plan.jobs[at(plan.jobs, job), TYPE]].once:
            _write_job(tables, plan, dues, job, slot, frame, out)
            slot += 1


@inline
def _clear_jobs(request: StateRequest, out: State, low: int, high: int) -> None:
    """Make all slots of rows `low` to `high` − 1 empty."""
    _fill_with_none(out.job[low:high])
    _fill_with_none(out.type[low:high])
    if request.is_scaled is None:
        _fill_with_none(out.start[low:high])
    else:
        _fill_with_zeros(out.start[low:high])
    _fill_with_zeros(out.passes[low:high])
    _fill_with_zeros(out.passes_placed[low:high])
    _fill_with_zeros(out.wear[low:high])
    _fill_with_zeros(out.size[low:high])
    _fill_with_zeros(out.lane[low:high])
    _fill_with_zeros(out.release[low:high])
    _fill_with_zeros(out.due[low:high])
    _fill_with_zeros(out.penalty[low:high])
    _fill_with_zeros(out.can_move[low:high])
    _fill_with_zeros(out.processing[low:high])
    _fill_with_zeros(out.travel[low:high])
    _fill_with_zeros(out.slack[low:high])
    _fill_with_zeros(out.setup[low:high])


@inline
def _write_job(
    tables: Tables, plan: PartialPlan, dues: Any, job: int, slot: int, frame: _Frame, out: State
) -> None:
    """Write what a job brings from the list, and from its type."""
    jobs, row = plan.jobs, frame.row
    kind = jobs[at(jobs, job), TYPE]
    own = tables.types[kind]
    out.job[row, slot] = _job_number(frame, job)
    out.type[row, slot] = kind
    out.passes[row, slot] = 2 - own.once
    out.wear[row, slot] = _amount(frame, own.wear, frame.per_wear if tables.wears else 0.0)
    out.lane[row, slot] = own.lane
    out.size[row, slot] = _amount(frame, own.lane, frame.per_lane)  # `state()` puts the shop's.
    out.release[row, slot] = _moment(frame, jobs[at(jobs, job), RELEASE])
    out.due[row, slot] = _moment(frame, dues[job].due if len(dues) else NEVER)
    out.penalty[row, slot] = dues[job].penalty if len(dues) else 1.0

    previous = jobs[at(jobs, max(job - 1, 0)), TYPE]
    for step in range(tables.steps):
        if own.once and step == tables.first:
            continue
        route = tables.route[kind, step]
        slack = route.due - route.reach
        setup = setup_between(tables, step, previous, kind) if job > 0 else 0
        out.processing[row, slot, step] = _amount(frame, route.processing, frame.per_time)
        out.travel[row, slot, step] = _amount(frame, route.reach - route.processing, frame.per_time)
        out.slack[row, slot, step] = _amount(frame, slack, frame.per_time)
        out.setup[row, slot, step] = _amount(frame, setup, frame.per_time)


@inline
def _write_starts(
    tables: Tables, plan: PartialPlan, place: int, slot: int, frame: _Frame, out: State
) -> None:
    """Write the starts of the first pass at a place, and of its way in.

    A pass moves only if a later one pulls: by a limit on the slack in the loop, or to keep a lane
    fresh. A step of the way in moves with the step after it, and also if the job would wait between
    the two, since a finished plan starts each way in as late as it can.
    """
    own = plan.passes[at(plan.passes, place)]
    has_lanes = tables.lanes > 0 and not tables.wears
    can_move = plan.headers[KEPT].timed > 0 or has_lanes
    for step in range(tables.first, -1, -1):
        start = own[column(tables, step)]
        if step < tables.first:
            arrives = start + tables.route[own[KIND], step].reach
            can_move |= arrives < own[column(tables, step + 1)]
        out.start[frame.row, slot, step] = _moment(frame, start)
        out.can_move[frame.row, slot, step] = can_move


@inline
def _write_machines(tables: Tables, plan: PartialPlan, frame: _Frame, out: State) -> None:
    """Write when each machine is free, and when it next closes and opens."""
    header, passes, row = plan.headers[KEPT], plan.passes, frame.row
    for machine in range(tables.steps - 1, out.free.shape[1]):
        out.free[row, machine] = _no_start(frame)
        out.closes[row, machine] = out.opens[row, machine] = 0
    for machine in range(tables.steps - 1):
        step = machine if machine <= tables.first else machine + 1
        place = header.last_first if machine < tables.first else header.last_second
        free = 0
        if machine == tables.first:
            free = frame.now
        elif place >= 0:
            last = passes[at(passes, place)]
            free = last[column(tables, step)] + tables.route[last[KIND], step].processing
        closes = opens = NEVER
        if tables.factory is not None and tables.factory.closes:
            opened, closes = stretch_at(tables, step, free)
            if opened > free:
                opens = opened
            elif closes < NEVER:
                opens = stretch_at(tables, step, closes)[0]
        out.free[row, machine] = _moment(frame, free)
        out.closes[row, machine] = _moment(frame, closes)
        out.opens[row, machine] = _moment(frame, opens)


@inline
def _write_services(tables: Tables, plan: PartialPlan, frame: _Frame, out: State) -> None:
    """Write the services in the shop's order. Scaled counts are in operations of the mean type."""
    row = frame.row
    for own in range(out.service_machine.shape[1]):
        out.service_machine[row, own] = NONE
        out.service_count[row, own] = out.service_every[row, own] = out.service_length[row, own] = 0
    if tables.factory is not None:
        for machine in range(tables.steps - 1):
            station = tables.factory.stations[machine if machine <= tables.first else machine + 1]
            for index in range(station.first_service, station.end_service):
                service = tables.factory.services[index]
                use = 0
                for kind in range(len(tables.types)):
                    use += max(
                        tables.factory.use[index, kind, 0], tables.factory.use[index, kind, 1]
                    )
                per_count = len(tables.types) / max(use, 1)
                count = plan.lanes[KEPT, tables.lanes + index]
                own = service.index
                out.service_machine[row, own] = machine
                out.service_count[row, own] = _amount(frame, count, per_count)
                out.service_every[row, own] = _amount(frame, service.every, per_count)
                out.service_length[row, own] = _amount(frame, service.duration, frame.per_time)


@inline
def _write_last_pass(tables: Tables, plan: PartialPlan, frame: _Frame, out: State) -> None:
    """Write where the re-entrant machine lies in the line, and its last pass."""
    count, row = plan.headers[KEPT].count, frame.row
    out.steps[row] = tables.steps
    out.reentrant[row] = tables.first
    out.pace[row] = 1 / frame.per_time
    out.now[row] = frame.now
    out.last_job[row] = out.last_type[row] = out.last_step[row] = NONE
    out.last_start[row] = _no_start(frame)
    if count > 0:
        last = plan.passes[at(plan.passes, count - 1)]
        out.last_job[row] = _job_number(frame, last[PASS] >> 1)
        out.last_type[row] = last[KIND]
        out.last_step[row] = tables.first + (last[PASS] & 1)
        out.last_start[row] = _moment(frame, last[START])


@inline
def _write_maintenance(tables: Tables, plan: PartialPlan, frame: _Frame, out: State) -> None:
    """Write the re-entrant machine's wear or lane ages, and its actions."""
    header, row = plan.headers[KEPT], frame.row
    out.machine_wear[row] = _amount(frame, header.wear, frame.per_wear)
    aged_lanes = tables.lanes if header.count > 0 and not tables.wears else 0
    for lane in range(out.lane_ages.shape[1]):
        age = frame.now - lane_end(tables, plan, lane) if lane < aged_lanes else 0
        out.lane_ages[row, lane] = _amount(frame, age, frame.per_time)
    for action in range(out.action_length.shape[1]):
        threshold = length = 0
        if action < len(tables.bands):
            threshold, length = tables.bands[action].threshold, tables.bands[action].duration
        out.action_threshold[row, action] = _amount(frame, threshold, frame.per_wear)
        out.action_length[row, action] = _amount(frame, length, frame.per_time)


@inline
def _write_hidden(
    plan: PartialPlan, hidden: Hidden | None, index: int, believes: bool, row: int, out: State
) -> None:
    """Write what the readings and the spoiled jobs have told of hidden wear."""
    out.is_hidden[row] = out.has_spoiled[row] = False
    for age in range(RECENT):
        out.readings[row, age] = 0
    for part in range(out.belief.shape[1]):
        out.belief[row, part] = 0
    if hidden is not None and hidden.laws[index].threshold:
        law, progress, header = hidden.laws[index], hidden.progress[index], plan.headers[KEPT]
        out.is_hidden[row] = True
        # Readings come late, so they may still be of an earlier life.
        is_read = progress.life == header.maintenance_count
        if is_read:
            out.has_spoiled[row] = progress.has_failed != 0
            for age in range(RECENT):
                out.readings[row, age] = progress.readings[age]
        if believes:
            belief = hidden.beliefs[index, CURRENT if is_read else PRIOR]
            wear, variance = forecast(law, belief, header.wear / law.threshold)
            out.belief[row, 0] = wear
            out.belief[row, 1] = sqrt(variance)
            out.belief[row, 2] = belief.rate
            out.belief[row, 3] = sqrt(belief.rate_variance)


@inline
def _write_costs(costs: Any, sees_end: bool, frame: _Frame, out: State) -> None:
    """Write a record of COSTS in the order of TERMS: in seconds, or else in paces."""
    totals = out.costs[frame.row]
    divisor = SECOND if frame.is_scaled is None else 1 / frame.per_time
    totals[0] = costs.working_time / divisor if sees_end else 0.0
    totals[1] = costs.scrap / divisor
    totals[2] = costs.maintenance / divisor
    totals[3] = costs.setup / divisor
    totals[4] = costs.lateness / divisor if sees_end else 0.0
