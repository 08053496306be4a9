"""The arrays that hold a partial plan: a header of counters, and a row of int64 for each pass.

*Places and rows.* A pass's place is its index in the re-entrant machine's sequence. The rows are a
ring buffer, in which `at` finds the row of a place. So a search or a controller can keep only the
latest passes, while an environment makes the ring long enough for its whole list.

*KEPT and TRIAL.* There are two headers. KEPT describes the plan after the last move that was taken.
A move is tried on TRIAL, and writes its rows after the kept ones. If it has to delay kept rows,
they are first copied to a backup. Then `keep` accepts the trial, or `undo` discards it.

*What a pass brings.* A row also holds the starts of other steps of its job. A first pass brings the
way in, a last pass brings the way out, and the only pass of a one-pass job brings both. That pass
counts as a second pass.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, move, prefetch
from ..tables import NEVER, NO_ACTION, Tables

KEPT, TRIAL, ENDS = range(3)  # The two headers. `State.lanes` has a third row, ENDS.
FIRST, SECOND = range(2)  # The values of `second`.
NOWHERE = -1  # The place of a pass that does not exist.
REACH = 12
"""A pull may move this many passes, or all from the oldest pending job's first if that is more."""

# The columns of a job's row.
TYPE = 0
RELEASE = 1
WORK = 2  # and on: for each step, the least time from job 0's start there to this job's
# A factory's row goes on with the same for the one-pass jobs alone: see `once_column`.

# The columns of a pass's row.
PASS = 0  # 2 × job + second, so `>> 1` gives the job and `& 1` gives `second`
KIND = 1  # its job's type
ACTION = 2  # the maintenance action before it
LAG = 3  # the least time from the start of the pass before to BEGIN
BUSY = 4  # the sum of lags and actions up to its start, which no timing can shorten
NEXT = 5  # the place of the next first pass after a first, or second after a second, once placed
MATE = 6  # the place of its job's other pass, once there is one
DUE_BY = 7  # its latest start, as long as its first pass stays where it is
REFRESHER = 8  # what last refreshed its lane: 2 × place, plus 1 for that pass or 0 for its action
FRESH_UNTIL = 9  # its latest BEGIN, as long as its refresher stays where it is
DIRTY = 10  # whether a time has risen, and those that depend on it have yet to follow
BEGIN = 11  # the start of its action or, without one, its own
START = 12  # and on: its start, then those of its job's way in (backwards) or way out
# A factory's row has the way out and then the way in, as a pass may bring both. After those come
# `free_column` and `served_column` for each machine, and `entry_column`.

# Pickled environments hold these records, so the fields keep their names and their order.
HEADER = np.dtype(
    [
        ("jobs", "i8"),  # how many jobs are known
        ("is_open", "i8"),  # whether more jobs may follow
        ("is_prompt", "i8"),  # whether moves that hold work back are masked: see `prompt`
        ("count", "i8"),  # how many passes are placed
        # The jobs below `placed` have their last pass. `released` is one past the latest job with
        # a first pass, and at least `placed`. So the loop is empty when the two are equal.
        ("released", "i8"),
        ("placed", "i8"),
        ("waiting", "i8"),  # the first job that has no pass
        ("timed", "i8"),  # how many pending jobs have a limit on their slack in the loop
        ("oldest", "i8"),  # the place of the oldest pending job's first pass
        ("last_first", "i8"),  # the place of the latest pass that brings a way in
        ("last_second", "i8"),  # the place of the latest pass that brings a way out
        ("frozen", "i8"),  # passes below this place may not move
        ("now", "i8"),  # times below this may not move, and no new time or setup lies below it
        ("wear", "i8"),  # since the last action
        ("limit", "i8"),  # the wear from which a pass needs an action
        ("next_limit", "i8"),  # the same after the next action
        # Under hidden wear `limit` is only advice. With this set, a pass may ignore it.
        ("is_lenient", "i8"),
        ("maintenance_count", "i8"),
        ("maintenance_time", "i8"),
        ("touched", "i8"),  # backup[KEPT] holds the kept rows from this place on, for `undo`
        ("saved", "i8"),  # backup[TRIAL] holds the rows from here to `high`, to undo one pass
        ("low", "i8"),  # every DIRTY row lies between `low` and `high`
        ("high", "i8"),
        # Only a factory uses the rest.
        ("newest", "i8"),  # the place of the newest pending job's first pass
        ("passed_over", "i8"),  # the jobs from `released` up to this one pass once
        ("sight", "i8"),  # a move gives a first pass only to one of this many jobs from `waiting`
        ("pinned", "i8"),  # the operations of rows below this place stay in their open stretch
        ("service_count", "i8"),
        ("service_time", "i8"),
        # These two remember what trying a move showed, with a bit for each of the moves 0 to 3.
        # `unripe`: no service is ripe for it, so the same move with services need not be tried.
        ("unripe", "i2"),
        # `bare`: its drain neither added a service to its row nor moved it over a closing, so
        # `take` can append it without draining again.
        ("bare", "i2"),
        ("has_jumped", "i2"),  # whether the drain has moved a placed operation over a closing
        # These four detect times that would rise for ever: see `rounds`.
        ("spans", "i1"),  # whether a rising setup has spanned a break since the last jump
        ("leaps", "i1"),  # whether the next pull goes `room` further than it must
        ("jumps", "i8"),  # how often a time has risen over a closing
        ("room", "i8"),  # the least distance from a rising time to its closing
    ],
    align=True,
)

Header: TypeAlias = Any
"""One record of HEADER, whose fields compiled code reads as attributes."""
Rows: TypeAlias = NDArray[np.int64]
"""[row, column]: a ring buffer, whose length is a power of two."""


class State(NamedTuple):
    """One partial plan.

    Attributes:
        headers: [KEPT or TRIAL].
        lanes: [KEPT or TRIAL, lane]: each lane's refresher. [ENDS, lane]: when KEPT's ended.
            After the lanes, KEPT and TRIAL hold each service's count.
        passes: A row for each pass.
        jobs: A row for each job. States that plan the same list share it.
        backup: [KEPT or TRIAL, row, column]: room to undo a trial, and one pass of it. It means
            nothing between steps, so states that take turns share it.
    """

    headers: NDArray[Any]
    lanes: NDArray[np.int64]
    passes: Rows
    jobs: Rows
    backup: NDArray[np.int64]


def ring_length(rows: int) -> int:
    """Return the length of the shortest ring that holds this many rows."""
    return 1 << (max(rows, 1) - 1).bit_length()


def pass_columns(steps: int, first: int, is_factory: bool = False) -> int:
    """Return the length of a pass's row."""
    if is_factory:  # A start, a free time and a set of services for each machine.
        return START + 3 * (steps - 1) + 1
    way_in, way_out = first, steps - first - 2
    return START + 1 + max(way_in, way_out)


def job_columns(steps: int, is_factory: bool = False) -> int:
    """Return the length of a job's row."""
    return WORK + (2 * steps if is_factory else steps)


@inline
def column(tables: Tables, step: int) -> int:
    """Return where a row holds the start of a step that it brings."""
    if step >= tables.first:
        return START + max(step - tables.first - 1, 0)
    return START + (tables.first if tables.factory is None else tables.steps - 2) - step


@inline
def free_column(tables: Tables, step: int) -> int:
    """Return where a factory's row holds the time from which a step's services may run.

    The setup is over by then. They run in the shop's order, each as soon as it fits.
    """
    return column(tables, step) + tables.steps - 1


@inline
def served_column(tables: Tables, step: int) -> int:
    """Return where a factory's row has a bit for each of the machine's services before a step."""
    return column(tables, step) + 2 * (tables.steps - 1)


@inline
def entry_column(tables: Tables) -> int:
    """Return where a factory's row with a way in holds the place of the next such row."""
    return START + 3 * (tables.steps - 1)


@inline
def once_column(tables: Tables, step: int) -> int:
    """Return where a factory's job has the processing of the one-pass jobs before it at a step."""
    return WORK + tables.steps + step


@inline
def brings(tables: Tables, passes: Rows, row: int) -> tuple[int, int]:
    """Return the first step that a row's pass brings, and one past the last.

    For a one-pass job the range includes the step of the first pass, which `is_skipped`.
    """
    if not passes[row, PASS] & 1:
        return 0, tables.first + 1
    low = 0 if tables.types[passes[row, KIND]].once else tables.first + 1
    return low, tables.steps


@inline
def is_skipped(tables: Tables, passes: Rows, row: int, step: int) -> bool:
    """Return whether a step in the range that a pass `brings` has no operation."""
    return bool((step == tables.first) & passes[row, PASS] & 1)


@inline
def at(rows: Rows, index: int) -> int:
    """Return the row of a ring that holds a place or a job."""
    return index & (len(rows) - 1)


@inline
def copy_rows(source: Rows, target: Rows, low: int, high: int) -> None:
    """Copy places `low` to `high` − 1 to another ring of the same length."""
    while low < high:
        row = at(source, low)
        count = min(high - low, len(source) - row)
        move(source[row : row + count], target[row:])
        low += count


@inline
def add_job(tables: Tables, jobs: Rows, job: int) -> None:
    """Fill in a job's WORK columns. Its type and the row of the job before must be written."""
    row, before = at(jobs, job), at(jobs, job - 1)
    for step in range(tables.steps):
        work = 0
        if job > 0:
            work = least_lag(tables, step, jobs[before, TYPE], jobs[row, TYPE])
            work += jobs[before, WORK + step]
        jobs[row, WORK + step] = work
    if tables.factory is not None:
        for step in range(tables.first):
            work, place = 0, once_column(tables, step)
            if job > 0:
                kind = jobs[before, TYPE]
                work = tables.types[kind].once * tables.route[kind, step].processing
                work += jobs[before, place]
            jobs[row, place] = work


@inline
def least_lag(tables: Tables, step: int, kind: int, following: int) -> int:
    """Return the least time that a job takes of a step's machine before the next job's start."""
    if tables.factory is not None:
        is_absent = step == tables.first and tables.types[kind].once
        # Where jobs can overtake on the way in, the list does not say which setups there are.
        if is_absent or (step < tables.first and tables.factory.is_mixed):
            return int(tables.route[kind, step].processing)
    if tables.first <= step <= tables.first + 1:
        return int(tables.route[kind, step].processing + tables.least_setup)
    return int(tables.lag[step, kind, following])


@inline
def begin(tables: Tables, state: State, jobs: int, wear: int) -> None:
    """Start an empty plan for `jobs` known jobs."""
    header = state.headers[KEPT]
    header.jobs = jobs
    header.is_open = False
    header.wear = wear if tables.wears else 0
    header.count = header.released = header.placed = header.timed = header.frozen = header.now = 0
    header.oldest = header.last_first = header.last_second = NOWHERE
    header.maintenance_count = header.maintenance_time = header.touched = header.is_prompt = 0
    header.waiting = header.is_lenient = 0
    header.next_limit = band_top(tables, NO_ACTION)
    header.limit = life_limit(tables, header)
    for lane in range(tables.lanes):
        state.lanes[KEPT, lane] = state.lanes[ENDS, lane] = 0
    if tables.factory is not None:
        header.newest, header.sight = NOWHERE, NEVER
        header.pinned = header.passed_over = header.service_count = header.service_time = 0
        header.unripe = header.bare = header.jumps = 0
        for service in range(len(tables.factory.services)):
            state.lanes[KEPT, tables.lanes + service] = tables.factory.services[service].initial
    _reset_trial(tables, state)


@inline
def life_limit(tables: Tables, header: Header) -> int:
    """Return the wear from which a pass needs an action, in a life that begins now."""
    if tables.factory is not None and header.maintenance_count < len(tables.factory.lives):
        return int(tables.factory.lives[header.maintenance_count])
    return int(header.next_limit)


@inline
def next_first(tables: Tables, state: State, known: int) -> int:
    """Return the job that gets TRIAL's next first pass, or `known` if none before that does."""
    job = state.headers[TRIAL].released
    if tables.factory is not None:
        if not tables.factory.is_mixed and tables.types[0].once:
            return known
        job = max(job, state.headers[TRIAL].passed_over)
        while job < known and tables.types[state.jobs[at(state.jobs, job), TYPE]].once:
            job += 1
    return int(min(job, known))


@inline
def undo(tables: Tables, state: State) -> None:
    """Discard the trial: restore the kept rows that it delayed, and make TRIAL the same as KEPT."""
    end = state.headers[KEPT].count
    copy_rows(state.backup[KEPT], state.passes, state.headers[TRIAL].touched, end)
    _reset_trial(tables, state)


@inline
def _reset_trial(tables: Tables, state: State) -> None:
    state.headers[TRIAL] = state.headers[KEPT]
    count = tables.lanes if tables.factory is None else tables.lanes + len(tables.factory.services)
    for lane in range(count):
        state.lanes[TRIAL, lane] = state.lanes[KEPT, lane]


@inline
def keep(tables: Tables, state: State) -> None:
    """Accept the trial: make KEPT the same as TRIAL.

    Rows may now fall below `frozen` and leave the ring. So each deadline that depends on an earlier
    row (DUE_BY, FRESH_UNTIL and the lanes' ENDS) is brought up to date while that row can be read.
    """
    header, passes, frozen = state.headers[TRIAL], state.passes, state.headers[KEPT].frozen
    if header.touched < state.headers[KEPT].count:
        for place in range(header.touched, header.count):
            row = at(passes, place)
            if passes[row, PASS] & 1 and passes[row, MATE] >= frozen:
                passes[row, DUE_BY] = due_by(tables, passes, passes[row, MATE])
            if passes[row, REFRESHER] >> 1 >= frozen:
                end = refresher_end(tables, passes, passes[row, REFRESHER])
                passes[row, FRESH_UNTIL] = end + band_top(tables, passes[row, ACTION]) - 1
    if not tables.wears:
        for lane in range(tables.lanes):
            state.lanes[ENDS, lane] = lane_end(tables, state, lane)
            state.lanes[KEPT, lane] = state.lanes[TRIAL, lane]
    if tables.factory is not None:
        header.unripe = header.bare = 0
        header.passed_over = next_first(tables, state, header.jobs)
        for counter in range(tables.lanes, tables.lanes + len(tables.factory.services)):
            state.lanes[KEPT, counter] = state.lanes[TRIAL, counter]
    header.touched = header.count
    state.headers[KEPT] = header


@inline
def window_start(header: Header) -> int:
    """Return the first place that a step may read."""
    oldest = header.oldest if header.placed < header.released else header.count
    return int(max(min(header.frozen - 1, oldest, header.last_first, header.last_second), 0))


@inline
def fetch_rows(rows: Rows, low: int, high: int) -> None:
    """Start loading rows `low` to `high` − 1 into the cache, as far as the ring's end."""
    row = at(rows, max(low, 0))
    prefetch(rows[row : row + high - max(low, 0)])


@inline
def due_by(tables: Tables, passes: Rows, place: int) -> int:
    """Return the latest start of the second pass whose first is at a place."""
    row = at(passes, place)
    return int(passes[row, START] + tables.route[passes[row, KIND], tables.first].due)


@inline
def refresher_end(tables: Tables, passes: Rows, refresher: int) -> int:
    """Return when the pass or action that a value of REFRESHER names ends.

    All lanes count as fresh at the very first pass, as if an action of no length came before it.
    """
    row = at(passes, refresher >> 1)
    if refresher & 1:
        return pass_end(tables, passes, row)
    return int(passes[row, BEGIN] + duration(tables, passes[row, ACTION]))


@inline
def lane_end(tables: Tables, state: State, lane: int) -> int:
    """Return when a lane was last refreshed in TRIAL, which must hold at least one pass."""
    refresher = state.lanes[TRIAL, lane]
    if refresher >> 1 < state.headers[KEPT].frozen:
        return int(state.lanes[ENDS, lane])
    return refresher_end(tables, state.passes, refresher)


@inline
def pass_end(tables: Tables, passes: Rows, row: int) -> int:
    """Return when the pass in a row ends."""
    step = tables.first + (passes[row, PASS] & 1)
    return int(passes[row, START] + tables.route[passes[row, KIND], step].processing)


@inline
def pass_lag(tables: Tables, passes: Rows, row: int, second: int, kind: int) -> int:
    """Return the processing of the pass in a row, with the setup from it to another."""
    was_second = passes[row, PASS] & 1
    link = tables.first + second if was_second == second else tables.steps + was_second
    return int(tables.lag[link, passes[row, KIND], kind])


@inline
def side_steps(tables: Tables, second: int) -> int:
    """Return how many steps lie before a first pass, or after a second."""
    return tables.steps - tables.first - 2 if second else tables.first


@inline
def duration(tables: Tables, action: int) -> int:
    """Return how long an action takes. NO_ACTION takes no time."""
    return 0 if action == NO_ACTION else int(tables.bands[action].duration)


@inline
def band_top(tables: Tables, action: int) -> int:
    """Return the wear or age from which an action, or NO_ACTION, is no longer enough."""
    return int(tables.bands[action + 1].threshold) if action + 1 < len(tables.bands) else NEVER
