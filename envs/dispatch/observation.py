"""What an agent sees: a row for each move, of the same length for every shop.

`describe_state` writes the columns that all rows share. `describe_move` then tries one move, and
describes its *drain* (the last passes of all jobs that it leaves in the loop) and its own pass.

Times are in paces, under the signed logarithm of `scales.py`. A *pace* is a job's mean time on the
busiest machine. Waits count open time, while slack and ages count the clock's. Nothing here reads a
job beyond those in sight. `kind` is the index of a job's type.

A row that is long enough gets the further columns of ``Factory-v0`` too. docs/dispatch.md and
docs/factory.md have the tables.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...engine.dispatch.bounds import (
    FINISH,
    GOAL_ROWS,
    LOAD,
    Times,
    bounds,
    next_starts,
    pending_bound,
    release_bound,
    set_goal,
)
from ...engine.dispatch.open_time import working_time
from ...engine.dispatch.state import (
    ACTION,
    BUSY,
    DUE_BY,
    FIRST,
    KEPT,
    KIND,
    NEXT,
    RELEASE,
    SECOND,
    START,
    TRIAL,
    TYPE,
    WORK,
    State,
    at,
    band_top,
    duration,
    lane_end,
    next_first,
    pass_end,
    pass_lag,
)
from ...engine.dispatch.step import INFEASIBLE, SERVED, cut_drain, try_move
from ...engine.jit import inline, inner, move
from ...engine.tables import NEVER, NO_ACTION, Tables
from ...shop.basics.arrays import Floats32, Ints
from ..factory import columns as further
from ..factory import observation as factory
from ..factory.outlook import (
    MOST_PENDING,
    compare_runs,
    describe_life,
    describe_runs,
)
from ..layout import FEASIBLE
from . import columns
from .scales import Scales, squash_factory_move, squash_move, squash_state

SIGHT = 16
"""The most unreleased jobs that an observation depends on."""
READY = GOAL_ROWS
"""The row of `times` that holds each step's next possible start. Those before it hold the goal."""
VIEW_ROWS = READY + 1
"""The number of rows of `times`."""


class View(NamedTuple):
    """What all rows of one observation share.

    Attributes:
        known: The number of jobs from the list's start to the last one in sight.
        goes_on: Whether more jobs may follow those.
        largest: The highest lane of the next pending jobs and of those in sight.
        clock: The end of the last pass.
        way_in, machine, way_out: Lower bounds on the end of the known jobs, by the steps before the
            loop, by the re-entrant machine, and by the steps after the loop.
        may_be_long: True if rows may have the columns of ``Factory-v0``, and else None. Numba
            decides a test for None while it compiles, so their code is then left out.
    """

    known: int
    goes_on: bool
    largest: int
    clock: int
    way_in: int
    machine: int
    way_out: int
    may_be_long: bool | None


@inline
def horizon_of(tables: Tables, state: State, sight: int) -> int:
    """Return one past the last job that would be in sight if the list were long enough."""
    header = state.headers[KEPT]
    horizon = header.released + sight
    if tables.factory is not None:
        horizon = min(horizon, header.waiting + header.sight)
    return int(horizon)


@inline
def blank_view(tables: Tables, state: State, sight: int, may_be_long: bool | None) -> View:
    """Return a view for moves that are tried and not described. It has only `known`."""
    known = min(state.headers[KEPT].jobs, horizon_of(tables, state, sight))
    return View(known, False, 0, 0, 0, 0, 0, may_be_long)


@inline
def describe_state(
    tables: Tables,
    scales: Scales,
    state: State,
    sight: int,
    times: Times,
    shared: Floats32,
    may_be_long: bool | None,
) -> View:
    """Write the columns that are the same for every move into `shared`, which has the shop's.

    `times` is scratch space of [VIEW_ROWS, step], which `describe_move` goes on to use.
    """
    header = state.headers[KEPT]
    horizon = horizon_of(tables, state, sight)
    known = min(header.jobs, horizon)
    goes_on = header.is_open != 0 or known == horizon
    set_goal(tables, state.jobs, known, goes_on, times)
    clock = next_starts(tables, state, known, times[READY])
    way_in, machine, way_out = bounds(tables, state, known, goes_on, times, times[READY])

    for column in range(columns.SHARED, columns.SHOP):
        shared[column] = 0
    shared[columns.PENDING] = header.released - header.placed
    shared[columns.VISIBLE] = known - header.released
    shared[columns.ENDS] = not goes_on
    load = times[LOAD]
    shared[columns.LOADS + 1] = (load[tables.first] + load[tables.first + 1]) * scales.pace
    if scales.way_in >= 0:
        shared[columns.LOADS] = load[scales.way_in] * scales.pace
    if scales.way_out >= 0:
        shared[columns.LOADS + 2] = load[scales.way_out] * scales.pace
    _describe_pending(tables, scales, state, clock, shared)
    _describe_unreleased(tables, scales, state, known, times[READY, 0], shared)
    largest = _find_largest(tables, state, known, shared)
    if tables.lanes:
        worn = _deterioration(tables, state, largest, clock)
        shared[columns.DETERIORATION] = worn / max(header.limit, 1)
    squash_state(shared)
    if tables.factory is not None and len(shared) > columns.FEATURES:
        factory.describe_one_pass_jobs(tables, scales, state, known, shared)
    return View(known, goes_on, largest, clock, way_in, machine, way_out, may_be_long)


@inline
def _describe_pending(
    tables: Tables, scales: Scales, state: State, clock: int, row: Floats32
) -> None:
    """Describe the oldest jobs in the loop. Each one's return counts from the one before it."""
    header, passes, jobs = state.headers[KEPT], state.passes, state.jobs
    place = header.oldest  # of the first pass of the next two-pass job
    returned = working_time(tables, clock)
    for index in range(min(columns.LISTED, header.released - header.placed)):
        job = header.placed + index
        entry = at(passes, place)
        kind = jobs[at(jobs, job), TYPE]
        returns = returned
        if not _is_once(tables, kind):
            reach = tables.route[kind, tables.first].reach
            returns = working_time(tables, passes[entry, START] + reach)
            place = passes[entry, NEXT]
        row[columns.PENDING_PASSES + index] = (
            _load(tables, jobs, job, tables.first + 1) * scales.pace
        )
        row[columns.PENDING_RETURNS + index] = (returns - returned) * scales.pace
        if scales.way_out >= 0:
            load = _load(tables, jobs, job, scales.way_out)
            row[columns.PENDING_WAYS_OUT + index] = load * scales.pace
        row[columns.PENDING_LANES + index] = _lane_or_wear(tables, kind) * scales.lane
        returned = returns
    row[columns.PENDING_RUN] = _run_length(
        jobs, header.placed, min(header.released, header.placed + SIGHT)
    )


@inline
def _describe_unreleased(
    tables: Tables, scales: Scales, state: State, known: int, ready: int, row: Floats32
) -> None:
    """Describe the next jobs to enter the loop. `ready` is when the line's first step is free."""
    released, jobs = state.headers[KEPT].released, state.jobs
    if released == known:
        return
    entry = working_time(tables, ready) - jobs[at(jobs, released), WORK]
    for index in range(min(columns.LISTED, known - released)):
        job = released + index
        own = at(jobs, job)
        step = tables.first + 1 if _is_once(tables, jobs[own, TYPE]) else tables.first
        row[columns.UNRELEASED_PASSES + index] = _load(tables, jobs, job, step) * scales.pace
        if scales.way_in >= 0:
            load = _load(tables, jobs, job, scales.way_in)
            row[columns.UNRELEASED_WAYS_IN + index] = load * scales.pace
        row[columns.UNRELEASED_LANES + index] = _lane_or_wear(tables, jobs[own, TYPE]) * scales.lane
        row[columns.RELEASE_WAITS + index] = _wait(tables, jobs, job, entry) * scales.pace
    row[columns.LAST_RELEASE_WAIT] = _wait(tables, jobs, known - 1, entry) * scales.pace
    row[columns.UNRELEASED_RUN] = _run_length(jobs, released, known)


@inline
def _wait(tables: Tables, jobs: NDArray[Any], job: int, entry: int) -> int:
    """Return how long the line would wait for a job's release, if jobs entered without a gap.

    At that rate the job would enter at `entry` plus the first step's work on the jobs before it.
    """
    release = jobs[at(jobs, job), RELEASE]
    release = working_time(tables, release) if release else 0
    return int(max(release - entry - jobs[at(jobs, job), WORK], 0))


@inline
def _is_once(tables: Tables, kind: int) -> bool:
    """Return whether a type has only one pass."""
    if tables.factory is None:
        return False
    return bool(tables.types[kind].once)


@inline
def _between(tables: Tables, start: int, end: int) -> int:
    """Return the working time from one time to another."""
    return 0 if start == end else working_time(tables, end) - working_time(tables, start)


@inline
def _find_largest(tables: Tables, state: State, known: int, row: Floats32) -> int:
    """Return the highest lane of the next pending and unreleased jobs. Write how soon it comes."""
    if tables.lanes <= 1:
        return 0
    header, jobs = state.headers[KEPT], state.jobs
    largest = ahead = 0
    pending = min(header.released - header.placed, SIGHT)
    for index in range(max(pending, known - header.released)):
        lane = tables.types[jobs[at(jobs, min(header.released + index, known - 1)), TYPE]].lane
        if index < pending:
            lane = max(lane, tables.types[jobs[at(jobs, header.placed + index), TYPE]].lane)
        ahead = index if lane > largest else ahead
        largest = max(lane, largest)
    row[columns.LARGEST_AHEAD] = ahead
    return largest


@inline
def _load(tables: Tables, jobs: NDArray[Any], job: int, step: int) -> int:
    """Return a step's processing time with the setup after the job before."""
    kind, previous = jobs[at(jobs, job), TYPE], jobs[at(jobs, max(job - 1, 0)), TYPE]
    setup = tables.lag[step, previous, kind] - tables.route[previous, step].processing
    return int(setup + tables.route[kind, step].processing)


@inline
def _lane_or_wear(tables: Tables, kind: int) -> int:
    """Return a type's wear if the shop wears, its lane from 1 if it has lanes, and else 0."""
    if tables.wears:
        return int(tables.types[kind].wear)
    return int(tables.types[kind].lane + 1) if tables.lanes > 0 else 0


@inline
def _run_length(jobs: NDArray[Any], low: int, high: int) -> int:
    """Return how many jobs from `low` on are of one type."""
    job = low
    while job < high and jobs[at(jobs, job), TYPE] == jobs[at(jobs, low), TYPE]:
        job += 1
    return job - low


@inline
def _deterioration(tables: Tables, state: State, lane: int, time: int) -> int:
    """Return TRIAL's wear or, in a shop with lanes, a lane's age at a time."""
    header = state.headers[TRIAL]
    if tables.wears or header.count == 0:
        return int(header.wear)
    return time - lane_end(tables, state, lane)


@inline
def _headroom(tables: Tables, scales: Scales, state: State, kind: int, time: int) -> float:
    """Return how far below the first band a pass of a type would be at a time."""
    worn = _deterioration(tables, state, tables.types[kind].lane, time)
    return float((state.headers[TRIAL].limit - worn) * scales.state)


@inline
def describe_move(
    tables: Tables,
    scales: Scales,
    state: State,
    view: View,
    which: int,
    times: Times,
    shared: Floats32,
    row: Floats32,
) -> int:
    """Try the move `which`, and describe it in `row` if it is feasible.

    Return its maintenance action, NO_ACTION or INFEASIBLE. After a feasible move, TRIAL holds it
    without its drain, and ``times[READY]`` holds the next starts. The caller must undo it.
    With an empty `row` the move is only tried, and keeps its drain.
    """
    before = state.passes[at(state.passes, state.headers[KEPT].count - 1), START]
    is_first_pass = not which & 1
    if is_first_pass and next_first(tables, state, view.known) == view.known:
        return INFEASIBLE
    action = try_move(tables, state, which)
    if action != INFEASIBLE and len(row) > 0:
        _fill_row(tables, scales, state, view, which, action, before, times, shared, row)
    return action


@inline
def compare_moves(rows: Floats32) -> None:
    """Finish one state's rows, as [move, column], once all its moves are described."""
    if rows.shape[1] > columns.FEATURES:
        compare_runs(rows)


@inline
def _fill_row(
    tables: Tables,
    scales: Scales,
    state: State,
    view: View,
    which: int,
    action: int,
    before: int,
    times: Times,
    shared: Floats32,
    row: Floats32,
) -> None:
    """Describe the feasible move in TRIAL: first with its drain, and then with that cut off."""
    move(shared, row)  # This copies the shared columns.
    drained_start = _describe_drain(tables, scales, state, view, times, row)
    if tables.factory is not None and len(row) > columns.FEATURES:
        factory.describe_drain(tables, scales, state, row)
    covered = pending_bound(tables, state, view.known, times)
    cut_drain(tables, state, which, action)
    start = _describe_pass(tables, scales, state, view, before, covered, times, row)
    row[columns.DRAIN_PULL] = _between(tables, start, drained_start) * scales.pace
    squash_move(row)
    if view.may_be_long is not None and len(row) > columns.FEATURES:
        _describe_further(tables, scales, state, view, times, row)
        row[further.SERVES] = which >= SERVED
    row[FEASIBLE] = 1
    row[columns.SECOND_PASS] = which & 1
    row[columns.MAINTAINS] = action != NO_ACTION


@inner
def _describe_further(
    tables: Tables, scales: Scales, state: State, view: View, times: Times, row: Floats32
) -> None:
    """Write the columns that ``Factory-v0`` adds for the move in TRIAL."""
    kept = state.headers[KEPT]
    known = view.known
    ready, load = times[READY], times[LOAD]
    if tables.factory is not None:
        factory.describe_pass(tables, scales, state, known, view.clock, times, ready, row)
    if tables.wears:
        describe_life(tables, scales, state, known, view.goes_on, row)
    if kept.released - kept.placed <= MOST_PENDING and state.headers[TRIAL].placed < known:
        origin = max(view.way_in, view.machine, view.way_out)
        if view.goes_on:  # The bounds then hold jobs that the runs do not.
            busiest = load[tables.first] + load[tables.first + 1]
            for step in range(tables.steps):
                busiest = max(busiest, load[step])
            origin = working_time(tables, view.clock) + (known - kept.placed) * busiest
        describe_runs(tables, scales, state, known, view.goes_on, ready, origin, row)
    squash_factory_move(row)


@inline
def _describe_drain(
    tables: Tables, scales: Scales, state: State, view: View, times: Times, row: Floats32
) -> int:
    """Describe TRIAL's drain. Return when the move's own pass starts once that has pulled it."""
    kept, header = state.headers[KEPT], state.headers[TRIAL]
    passes, jobs = state.passes, state.jobs
    own = at(passes, kept.count)  # the row of the move's pass
    last = at(passes, header.count - 1)  # the row of the drain's last pass
    second = tables.first + 1
    clock = next_starts(tables, state, view.known, times[READY])
    way_in, machine, way_out = bounds(tables, state, view.known, view.goes_on, times, times[READY])
    slack = scales.far
    work = 0
    for place in range(kept.count + 1, header.count):
        entry = at(passes, place)
        slack = min(slack, max(passes[entry, DUE_BY] - passes[entry, START], 0))
        work += tables.route[passes[entry, KIND], second].processing
    # A drain that cannot fail stops early. `rest` is the work of the passes that it left out.
    rest = jobs[at(jobs, header.released - 1), WORK + second]
    rest -= jobs[at(jobs, header.placed - 1), WORK + second]
    length = _between(tables, pass_end(tables, passes, own), clock)
    idle = _between(tables, passes[own, START], passes[last, START])
    idle = max(idle - (passes[last, BUSY] - passes[own, BUSY]), 0)
    maintenance = (
        header.maintenance_time - kept.maintenance_time - duration(tables, passes[own, ACTION])
    )
    row[columns.DRAIN_LENGTH] = (length + rest) * scales.pace
    row[columns.DRAIN_IDLE] = idle * scales.pace
    row[columns.DRAIN_SETUP] = (length - idle - work - maintenance) * scales.pace
    row[columns.DRAIN_MAINTENANCE] = maintenance * scales.pace
    row[columns.DRAIN_SLACK] = slack * scales.pace
    if scales.way_out >= 0:
        free = working_time(tables, passes[last, START + scales.way_out - second])
        done = jobs[at(jobs, header.placed - 1), WORK + scales.way_out]
        # How much later the way out is than the jobs before the move had left it.
        late = free - done - (view.way_out - times[FINISH, scales.way_out])
        row[columns.DRAIN_WAY_OUT] = max(late, 0) * scales.pace
    old_bound = max(view.way_in, view.machine, view.way_out)
    row[columns.DRAIN_GROWTH] = (max(way_in, machine, way_out) - old_bound) * scales.pace
    if tables.lanes:
        worn = _deterioration(tables, state, view.largest, clock)
        row[columns.DRAIN_HEADROOM] = (header.limit - worn) * scales.state
    return int(passes[own, START])


@inline
def _describe_pass(
    tables: Tables,
    scales: Scales,
    state: State,
    view: View,
    before: int,
    covered: int,
    times: Times,
    row: Floats32,
) -> int:
    """Describe TRIAL's newest pass, and the two that could follow it. Return its start.

    `before` is when the pass before it started, until this one pulled it later. `covered` is the
    bound that the drain gave for the jobs in the loop.
    """
    header, passes = state.headers[TRIAL], state.passes
    pace = scales.pace
    own = at(passes, header.count - 1)
    ready = times[READY]

    # What the pass does to the bounds.
    clock = next_starts(tables, state, view.known, ready)
    way_in, machine, way_out = bounds(tables, state, view.known, view.goes_on, times, ready)
    bound = max(way_in, machine, way_out)
    old_bound = max(view.way_in, view.machine, view.way_out)
    maintenance = duration(tables, passes[own, ACTION])
    covered = max(covered, bound)
    starved = 0  # the bound that follows from when the next job can enter the loop
    if header.released < view.known or view.goes_on:
        starved = release_bound(tables, state, view.known, times, ready[tables.first])
        row[columns.COVER] = (covered - starved) * pace
    row[columns.GROWTH] = (bound - old_bound) * pace
    row[columns.OUTLOOK] = (max(covered, starved) - old_bound) * pace
    row[columns.MAINTENANCE] = maintenance * pace
    for part, (old, new) in enumerate(
        ((view.way_in, way_in), (view.machine, machine), (view.way_out, way_out))
    ):
        row[columns.DELAYS + part] = max(new - old, 0) * pace
        row[columns.MARGINS + part] = min((bound - new) * pace, 100.0)

    # How the time since the pass before it is spent.
    if header.count > 1:
        previous = at(passes, header.count - 2)
        is_second = header.last_second == header.count - 1
        setup = _setup(tables, passes, previous, is_second, passes[own, KIND])
        row[columns.SETUP] = setup * pace
        idle = _between(tables, view.clock, passes[own, START]) - setup - maintenance
        row[columns.IDLE] = idle * pace
        row[columns.PULL] = _between(tables, before, passes[previous, START]) * pace

    # The next first pass.
    job = next_first(tables, state, view.known)
    if job < view.known:
        kind = state.jobs[at(state.jobs, job), TYPE]
        start = ready[tables.first]
        setup = _setup(tables, passes, own, FIRST, kind)
        row[columns.FIRST_WAIT] = _between(tables, clock, start) * pace
        row[columns.FIRST_SETUP] = setup * pace
        if tables.lanes:
            start = max(start, clock + setup)
            row[columns.FIRST_HEADROOM] = _headroom(tables, scales, state, kind, start)

    # The next last pass.
    kind = state.jobs[at(state.jobs, min(header.placed, view.known - 1)), TYPE]
    is_once = header.placed < view.known and _is_once(tables, kind)
    if header.placed < header.released or is_once:
        start = ready[tables.first + 1]
        setup = _setup(tables, passes, own, SECOND, kind)
        row[columns.SECOND_WAIT] = _between(tables, clock, start) * pace
        row[columns.SECOND_SETUP] = setup * pace
        start = max(start, clock + setup)
        entered = passes[at(passes, header.oldest), START]
        slack = NEVER if is_once else entered + tables.route[kind, tables.first].due - start
        row[columns.SECOND_SLACK] = min(slack, scales.far) * pace
        row[columns.FULLNESS] = (header.released - header.placed) * scales.loop / pace
        if tables.lanes:
            row[columns.SECOND_HEADROOM] = _headroom(tables, scales, state, kind, start)

    # How near the machine is to needing maintenance.
    if tables.lanes:
        worn = _deterioration(tables, state, view.largest, clock)
        band = 0
        while band + 1 < len(tables.bands) and worn >= band_top(tables, band):
            band += 1
        row[columns.HEADROOM] = (header.limit - worn) * scales.state
        if band_top(tables, band) < NEVER:
            row[columns.BAND_ROOM] = (band_top(tables, band) - worn) * scales.state
    return int(passes[own, START])


@inline
def _setup(tables: Tables, passes: Ints, row: int, second: int, kind: int) -> int:
    """Return the setup from the pass in a row to a FIRST or SECOND pass of a type."""
    processing = pass_end(tables, passes, row) - passes[row, START]
    return int(pass_lag(tables, passes, row, second, kind) - processing)
