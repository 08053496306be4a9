"""What an agent sees of a factory's one-pass jobs, services and closing times.

On an ordinary shop these columns keep the values that `measure_shop` gave them. A *side* is the
way in, the re-entrant machine or the way out.
"""

from ...engine.dispatch.bounds import LOAD, Times
from ...engine.dispatch.open_time import stretch_at, working_time
from ...engine.dispatch.state import (
    KEPT,
    KIND,
    START,
    TRIAL,
    TYPE,
    WORK,
    State,
    at,
    brings,
    next_first,
    pass_end,
    served_column,
)
from ...engine.jit import inline, inner
from ...engine.tables import NEVER, Tables
from ...shop.basics.arrays import Floats32
from ..dispatch.scales import FAR_OFF, Scales
from . import columns

_WAY_IN, _REENTRANT, _WAY_OUT = range(3)  # The sides, as offsets in a group of three columns.
_SAMPLE = 6  # How fast a service's count rises is read off this many jobs to come.


@inner
def describe_one_pass_jobs(
    tables: Tables, scales: Scales, state: State, known: int, shared: Floats32
) -> None:
    """Describe which jobs pass once, and how soon the next that does not must enter the loop."""
    header, jobs = state.headers[KEPT], state.jobs
    count = 0
    for column in range(columns.SHARED, columns.SHOP):
        shared[column] = 0
    for index in range(min(columns.LISTED, header.released - header.placed)):
        kind = jobs[at(jobs, header.placed + index), TYPE]
        shared[columns.PENDING_ONCE + index] = tables.types[kind].once
    for index in range(known - header.released):
        is_once = tables.types[jobs[at(jobs, header.released + index), TYPE]].once
        count += is_once
        if index < columns.LISTED:
            shared[columns.UNRELEASED_ONCE + index] = is_once
    shared[columns.ONCE_SHARE] = count / max(known - header.released, 1)
    job = next_first(tables, state, known)
    if tables.factory.is_mixed and job < known:
        row = at(jobs, job)
        work = WORK + tables.first + 1  # the column that sums the last passes' time
        before = jobs[row, work] - jobs[at(jobs, header.placed), work]
        reach = tables.route[jobs[row, TYPE], tables.first].reach
        shared[columns.FIRST_DUE] = (before - reach) * scales.pace


@inner
def describe_drain(tables: Tables, scales: Scales, state: State, row: Floats32) -> None:
    """Describe the services and the closing in TRIAL's drain.

    DRAIN_SERVICES still includes the move's own services, which `describe_pass` takes off.
    """
    kept, header, passes = state.headers[KEPT], state.headers[TRIAL], state.passes
    row[columns.DRAIN_SERVICES] = (header.service_time - kept.service_time) * scales.pace
    if not tables.factory.closes:
        return
    closes = stretch_at(tables, tables.first, passes[at(passes, kept.count), START])[1]
    if closes < NEVER:
        end = pass_end(tables, passes, at(passes, header.count - 1))
        left = working_time(tables, closes) - working_time(tables, end)
        row[columns.DRAIN_OPEN_LEFT] = min(left * scales.pace, FAR_OFF)
        for place in range(kept.count + 1, header.count):
            # Adding the condition avoids a branch.
            row[columns.CUT_OFF] += passes[at(passes, place), START] >= closes


@inner
def describe_pass(
    tables: Tables,
    scales: Scales,
    state: State,
    known: int,
    clock: int,
    goal: Times,
    ready: Times,
    row: Floats32,
) -> None:
    """Describe the move in TRIAL. `clock` is when the pass before it ended."""
    own = at(state.passes, state.headers[KEPT].count)
    row[columns.ONE_PASS] = tables.types[state.passes[own, KIND]].once
    if len(tables.factory.services):
        _describe_services(tables, scales, state, known, goal, row)
    if tables.factory.closes:
        _describe_closing(tables, scales, state, clock, ready, row)


@inline
def _describe_services(
    tables: Tables, scales: Scales, state: State, known: int, goal: Times, row: Floats32
) -> None:
    """Describe the services that the move takes, and each side's most pressing one after it."""
    kept, header, factory = state.headers[KEPT], state.headers[TRIAL], tables.factory
    own = at(state.passes, kept.count)
    first = tables.first
    pace = scales.pace
    row[columns.SERVICE_TIME] = (header.service_time - kept.service_time) * pace
    row[columns.DRAIN_SERVICES] -= row[columns.SERVICE_TIME]
    low, high = brings(tables, state.passes, own)
    for step in range(tables.steps):
        if step == first:
            continue  # The re-entrant machine is counted once, at its second step.
        station = factory.stations[step]
        side = _side(tables, step)
        is_brought = side == _REENTRANT or low <= step < high
        # A bit for each of the machine's services that the move takes.
        served = state.passes[own, served_column(tables, step)] if is_brought else 0
        for index in range(station.first_service, station.end_service):
            service = factory.services[index]
            counter = tables.lanes + index
            length = service.duration * pace
            if served >> (index - station.first_service) & 1:
                unused = max(1 - state.lanes[KEPT, counter] / service.every, 0.0)
                row[columns.SERVICE_WASTE] += unused * length
            count = state.lanes[TRIAL, counter]
            row[columns.SERVICE_DEBTS + side] += min(count / service.every, 1.0) * length
            next_job = header.waiting if side == _WAY_IN else header.placed
            use = _use(tables, state, index, next_job, known, side)
            left = min(max(service.every - count, 0) / max(use, 1e-3), FAR_OFF)
            jobs, longest = row[columns.SERVICE_JOBS + side], row[columns.SERVICE_LENGTHS + side]
            # The most pressing service has the highest length ÷ (jobs until it is due + 2).
            if length * (jobs + 2) > longest * (left + 2):
                load = goal[LOAD, step]
                if side == _REENTRANT:
                    load += goal[LOAD, first]
                row[columns.SERVICE_JOBS + side] = left
                row[columns.SERVICE_LENGTHS + side] = length
                row[columns.SERVICE_LOADS + side] = load * pace


@inline
def _side(tables: Tables, step: int) -> int:
    """Return the side of a step other than the first pass."""
    if step <= tables.first:
        return _WAY_IN
    return _REENTRANT if step == tables.first + 1 else _WAY_OUT


@inline
def _use(tables: Tables, state: State, service: int, job: int, known: int, side: int) -> float:
    """Return what a job adds to a count, in the mean over some from `job` on."""
    use = tables.factory.use[service]
    total = 0.0
    for index in range(_SAMPLE):
        kind = state.jobs[at(state.jobs, min(job + index, known - 1)), TYPE]
        # Only the re-entrant machine has a second visit. Multiplying avoids a branch.
        total += use[kind, 0] + use[kind, 1] * (side == _REENTRANT)
    return total / _SAMPLE


@inline
def _describe_closing(
    tables: Tables, scales: Scales, state: State, clock: int, ready: Times, row: Floats32
) -> None:
    """Describe the closed time that the move's pass waited for, and each side's next closing."""
    passes, first, pace = state.passes, tables.first, scales.pace
    own = at(passes, state.headers[KEPT].count)
    opens, closes = stretch_at(tables, first, passes[own, START])
    if opens > clock:
        closed = opens - clock - (working_time(tables, opens) - working_time(tables, clock))
        row[columns.SKIPPED] = min(closed * pace, FAR_OFF)
    if closes < NEVER:
        row[columns.OPEN_LEFT + 1] = min((closes - pass_end(tables, passes, own)) * pace, FAR_OFF)
        reopens = stretch_at(tables, first, closes)[0]
        row[columns.CLOSED_FOR] = min((reopens - closes) * pace, FAR_OFF)
        for last in range(2):
            row[columns.NEXT_SKIPPED + last] = ready[first + last] >= closes
    for side, step in ((_WAY_IN, scales.way_in), (_WAY_OUT, scales.way_out)):
        if step >= 0:
            opens, closes = stretch_at(tables, step, ready[step])
            row[columns.OPEN_LEFT + side] = min((closes - max(opens, ready[step])) * pace, FAR_OFF)
