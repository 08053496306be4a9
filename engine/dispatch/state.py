"""A partial plan: a header, and a row of int64 for each pass, in the re-entrant machine's order.

A pass's *place* is its index in that order. Rows lie in a ring, so a search or a controller keeps
only the latest ones, while an environment makes the ring long enough for its whole list.

Actions are tried on the TRIAL header, and write their rows past the KEPT ones. Where a due date
pulls kept rows later, they are first copied to a backup.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, move, prefetch
from ..tables import NEVER, Tables

KEPT, TRIAL, ENDS = range(3)
FIRST, SECOND = range(2)
NO_ACTION = NOWHERE = -1
REACH = 12
"""A pull may move this many passes, or all from the oldest pending job's first if that is more."""

# The columns of a job's row.
TYPE = 0
RELEASE = 1
WORK = 2  # and on: for each step, the least time from job 0's start there to this job's

# The columns of a pass's row.
PASS = 0  # twice its job, plus 1 for a second pass
KIND = 1  # its job's type
ACTION = 2  # the maintenance action before it
LAG = 3  # the least time from the start of the pass before to BEGIN
BUSY = 4  # the sum of lags and actions up to its start, which no timing can shorten
NEXT = 5  # the place of the next job's like pass, once there is one
MATE = 6  # the place of its job's other pass, once there is one
DUE_BY = 7  # its latest start, as long as its first pass stays where it is
REFRESHER = 8  # what last refreshed its lane: twice a place, plus 1 for its pass or 0 its action
FRESH_UNTIL = 9  # its latest BEGIN, as long as its refresher stays where it is
DIRTY = 10  # whether a time has risen, and those that depend on it have yet to follow
BEGIN = 11  # the start of its action or, without one, its own
START = 12  # and on: its start, then those of its job's way in (backwards) or way out

HEADER = np.dtype(
    [
        ("jobs", "i8"),  # those that are known
        ("is_open", "i8"),  # whether more may follow
        ("is_prompt", "i8"),  # whether no pass is held for a job that waits for its release
        ("count", "i8"),  # passes
        ("released", "i8"),  # first passes
        ("placed", "i8"),  # second passes
        ("timed", "i8"),  # pending jobs that have a due date in the loop
        ("oldest", "i8"),  # the place of the oldest pending job's first pass
        ("last_first", "i8"),  # the places of the latest pass of each sort
        ("last_second", "i8"),
        ("frozen", "i8"),  # passes below this place may not move
        ("now", "i8"),  # times below this may not move, and no new time or setup lies below it
        ("wear", "i8"),
        ("maintenance_count", "i8"),
        ("maintenance_time", "i8"),
        ("touched", "i8"),  # the first kept row in the backup of this trial
        ("saved", "i8"),  # the first row in the backup of the pass that is being timed
        ("low", "i8"),  # no dirty row lies below this,
        ("high", "i8"),  # or above this, where that backup ends
    ],
    align=True,
)

Header: TypeAlias = Any
"""One record of HEADER, whose fields compiled code reads as attributes."""
Rows: TypeAlias = NDArray[np.int64]
"""[row, column]: a ring, whose length is a power of two."""


class State(NamedTuple):
    """One partial plan.

    Attributes:
        headers: [KEPT or TRIAL].
        lanes: [KEPT or TRIAL, lane]: each lane's refresher. [ENDS, lane]: when KEPT's ended.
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


def pass_columns(steps: int, first: int) -> int:
    """Return the length of a pass's row."""
    return START + 1 + max(first, steps - first - 2)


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
    """Fill in the WORK of a job whose type is set, as is all of the job before it."""
    row, before = at(jobs, job), at(jobs, job - 1)
    for step in range(tables.steps):
        work = 0
        if job > 0:
            work = least_lag(tables, step, jobs[before, TYPE], jobs[row, TYPE])
            work += jobs[before, WORK + step]
        jobs[row, WORK + step] = work


@inline
def least_lag(tables: Tables, step: int, kind: int, following: int) -> int:
    """Return the least time that a job takes of a step's machine before the next job's start."""
    if tables.first <= step <= tables.first + 1:
        return int(tables.route[kind, step].processing + tables.least_setup)
    return int(tables.lag[step, kind, following])


@inline
def begin(tables: Tables, state: State, jobs: int, wear: int) -> None:
    """Start an empty plan for `jobs` known jobs."""
    header = state.headers[KEPT]
    header.jobs, header.is_open, header.wear = jobs, False, wear if tables.wears else 0
    header.count = header.released = header.placed = header.timed = header.frozen = header.now = 0
    header.oldest = header.last_first = header.last_second = NOWHERE
    header.maintenance_count = header.maintenance_time = header.touched = header.is_prompt = 0
    for lane in range(tables.lanes):
        state.lanes[KEPT, lane] = state.lanes[ENDS, lane] = 0
    _reset_trial(tables, state)


@inline
def undo(tables: Tables, state: State) -> None:
    """Make TRIAL the same as KEPT."""
    end = state.headers[KEPT].count
    copy_rows(state.backup[KEPT], state.passes, state.headers[TRIAL].touched, end)
    _reset_trial(tables, state)


@inline
def _reset_trial(tables: Tables, state: State) -> None:
    state.headers[TRIAL] = state.headers[KEPT]
    for lane in range(tables.lanes):
        state.lanes[TRIAL, lane] = state.lanes[KEPT, lane]


@inline
def keep(tables: Tables, state: State) -> None:
    """Make KEPT the same as TRIAL.

    Rows may now sink below `frozen` and leave the ring, so each time that others refer to is
    noted with them.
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
    """Return when a refresher ends. The very first pass has one of no length, if no other."""
    row = at(passes, refresher >> 1)
    if refresher & 1:
        return pass_end(tables, passes, row)
    return int(passes[row, BEGIN] + duration(tables, passes[row, ACTION]))


@inline
def lane_end(tables: Tables, state: State, lane: int) -> int:
    """Return when a lane was last refreshed in TRIAL, which holds a pass."""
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
    """Return the state from which an action is too light, or NO_ACTION is not enough."""
    return int(tables.bands[action + 1].threshold) if action + 1 < len(tables.bands) else NEVER
