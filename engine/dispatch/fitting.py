"""Fit the operations of one row of a factory into open time, after their setups and services.

`fit_row` is to a factory what `pulls.tighten` is to an ordinary shop. It sweeps forwards along the
job's route, where travel pushes each step, and backwards, where slack pulls the step before. A time
that jumps over a closing calls for another pair of sweeps. Each rise is reported to `note_rise`.
"""

from ...shop.basics.errors import EngineError
from ..jit import inline, inner
from ..tables import NEVER, NO_ACTION, Tables
from .open_time import after_open, fit, slot, stretch_at
from .rounds import most_rounds, next_round, no_rounds, note_rise
from .services import after_services, due_services
from .state import (
    ACTION,
    BEGIN,
    KIND,
    PASS,
    RELEASE,
    START,
    TRIAL,
    TYPE,
    State,
    at,
    brings,
    column,
    duration,
    entry_column,
    free_column,
    is_skipped,
    served_column,
)


@inline
def blank_row(tables: Tables, state: State) -> int:
    """Clear the next row of services and times, and return it.

    `append` keeps the services that it finds there, and takes the times as lower bounds.
    """
    row = at(state.passes, state.headers[TRIAL].count)
    if tables.factory is not None:
        for place in range(BEGIN, entry_column(tables)):
            state.passes[row, place] = 0
    return row


@inline
def blank_times(tables: Tables, state: State) -> None:
    """Clear the next row of times, and leave it its services."""
    row = at(state.passes, state.headers[TRIAL].count)
    for place in range(BEGIN, START + 2 * (tables.steps - 1)):
        state.passes[row, place] = 0


@inline
def setup_between(tables: Tables, step: int, kind: int, following: int) -> int:
    """Return the setup between two operations of one step."""
    return int(tables.lag[step, kind, following] - tables.route[kind, step].processing)


@inline
def free_after(tables: Tables, state: State, step: int, kind: int) -> int:
    """Return when the machine of a step outside the loop is set up for TRIAL's next job there."""
    header, passes = state.headers[TRIAL], state.passes
    place = header.last_first if step < tables.first else header.last_second
    if place < 0:
        return int(header.now)
    row = at(passes, place)
    end = passes[row, column(tables, step)] + tables.route[passes[row, KIND], step].processing
    setup = setup_between(tables, step, passes[row, KIND], kind)
    return after_open(tables, step, max(end, header.now), setup)


@inner
def arrival(tables: Tables, state: State, job: int, queues: bool) -> int:
    """Return when a job could reach the re-entrant machine, behind TRIAL's jobs if it `queues`."""
    kind, release = state.jobs[at(state.jobs, job), TYPE], state.jobs[at(state.jobs, job), RELEASE]
    time = max(release, state.headers[TRIAL].now)
    for step in range(tables.first):
        if queues:
            time = max(time, free_after(tables, state, step, kind))
        time = fit(tables, step, time, tables.route[kind, step].processing, True)
        time = min(time + tables.route[kind, step].reach, NEVER)
    return int(time)


@inline
def write_ways(tables: Tables, state: State, row: int, earliest: int) -> None:
    """Bound the next row's ways in and out by the jobs before, and add the due services."""
    header, passes = state.headers[TRIAL], state.passes
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        own, free = column(tables, step), free_column(tables, step)
        if own != START:
            time = free_after(tables, state, step, passes[row, KIND])
            passes[row, free] = max(passes[row, free], time)
            passes[row, own] = max(passes[row, own], earliest)
            passes[row, served_column(tables, step)] |= due_services(tables, state, step)
    if low == 0 and header.last_first >= 0:
        passes[at(passes, header.last_first), entry_column(tables)] = header.count


@inline
def after_setup(tables: Tables, state: State, step: int, end: int, setup: int, old: int) -> int:
    """Return when the setup after an operation's end is over, and note it if that passes `old`."""
    time = after_open(tables, step, end, setup)
    if time > old and setup > 0:
        header = state.headers[TRIAL]
        opens, closes = stretch_at(tables, step, end)
        header.spans |= time > end + setup
        note_rise(header, closes - end if end >= opens else 0)
    return time


@inline
def lift_start(tables: Tables, state: State, place: int, step: int, time: int, now: int) -> bool:
    """Raise an operation to the first start from `time` on that fits. Return whether it may.

    It may not if it has begun, if it fits nowhere, or if it is pinned and would leave its stretch.
    """
    header, passes = state.headers[TRIAL], state.passes
    row, own = at(passes, place), column(tables, step)
    old, length = passes[row, own], tables.route[passes[row, KIND], step].processing
    if time <= old and place < header.count:  # A row that is counted fits where it is.
        return True
    start, opens, latest = slot(tables, step, max(time, old), length, True)
    if start == old:
        return True
    note_rise(header, latest - start + 1 if start == time else 0)
    passes[row, own] = start
    header.has_jumped |= opens > old and place < header.count
    return bool(old >= now and start < NEVER and (opens <= old or place >= header.pinned))


@inline
def lift_begin(tables: Tables, state: State, row: int, time: int, now: int) -> bool:
    """Raise a row's BEGIN as `lift_start` does. Only an action's has to fit a stretch."""
    passes, action = state.passes, state.passes[row, ACTION]
    old = passes[row, BEGIN]
    start, latest = max(time, old), NEVER
    if action != NO_ACTION:
        start, _, latest = slot(tables, tables.first, start, duration(tables, action), False)
    if start == old:
        return True
    note_rise(state.headers[TRIAL], latest - start + 1 if start == time else 0)
    passes[row, BEGIN] = start
    return bool(old >= now and start < NEVER)


@inner
def fit_row(tables: Tables, state: State, place: int, now: int) -> bool:
    """Raise a row's times until they suit each other and open time. Return whether they can."""
    header, passes = state.headers[TRIAL], state.passes
    row = at(passes, place)
    rounds = no_rounds()
    for _ in range(most_rounds(tables, passes)):
        if not _fit_forward(tables, state, place, now):
            return False
        jumps = header.jumps
        if not _fit_backward(tables, state, place, now):
            return False
        if header.jumps == jumps:
            return True
        rounds = next_round(tables, header, rounds, passes[row, START], NEVER)
        if rounds.is_stuck:
            return False
    raise EngineError("the operations of one pass moved over closings without end")


@inline
def _fit_forward(tables: Tables, state: State, place: int, now: int) -> bool:
    """Push each operation after its services, its action and the job's step before."""
    passes = state.passes
    row, time = at(passes, place), 0
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        if is_skipped(tables, passes, row, step):
            continue
        own, bits = column(tables, step), passes[row, served_column(tables, step)]
        free, room = after_services(tables, step, bits, passes[row, free_column(tables, step)])
        if bits and free > passes[row, BEGIN if own == START else own]:
            note_rise(state.headers[TRIAL], room)
        if own == START:
            if not lift_begin(tables, state, row, free, now):
                return False
            free = passes[row, BEGIN] + duration(tables, passes[row, ACTION])
        if not lift_start(tables, state, place, step, max(time, free), now):
            return False
        time = passes[row, own] + tables.route[passes[row, KIND], step].reach
    return True


@inline
def _fit_backward(tables: Tables, state: State, place: int, now: int) -> bool:
    """Pull each operation to within its slack of the next, and the action close to its pass."""
    passes = state.passes
    row = at(passes, place)
    low, high = brings(tables, passes, row)
    for step in range(high - 2, low - 1, -1):
        time = passes[row, column(tables, step + 1)] - tables.route[passes[row, KIND], step].due
        is_early = passes[row, column(tables, step)] < time
        if is_early and not lift_start(tables, state, place, step, time, now):
            return False
    action = passes[row, ACTION]
    time = passes[row, START]
    if action != NO_ACTION:
        time -= duration(tables, action) + tables.gap - 1
    return time <= passes[row, BEGIN] or lift_begin(tables, state, row, time, now)


@inline
def pass_step(tables: Tables, state: State, row: int) -> int:
    """Return the step of the pass in a row."""
    return int(tables.first + (state.passes[row, PASS] & 1))
