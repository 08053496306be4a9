"""A partial plan in flat arrays: one *header* record, and one *row* of int64 for each job.

The re-entrant machine's order is a series of *segments*. Segment s holds the first passes that
follow second pass s − 1, and then second pass s. So step j of MALS decides how long segment j is.

There are two copies. Options are tried on TRIAL, and KEPT holds the plan as the last step left it.
Only the rows that an option touched are copied, so a step's cost does not grow with the job count.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...shop.basics.errors import InputError
from ...shop.basics.limits import MAX_CELLS
from ...shop.jobs.problem import Problem
from ...shop.parts.model import Shop
from ..jit import inline, inner, move
from ..tables import NEVER, NO_ACTION, Tables

KEPT, TRIAL = 0, 1
PREDICTIVE, REACTIVE, NO_MAINTENANCE = range(3)  # in the order of `MODES`
NO_LANE = -1

# The columns of a job's row.
TYPE = 0
RELEASE_TIME = 1
LARGEST = 2  # the lane that look-ahead watches: the highest of this job and all that may follow
FIRSTS = 3  # the first passes before its second pass: the paper's c
SEGMENT = 4  # the segment of its first pass
ACTION = 5  # and 6: the action before its first pass, and before its second
SAVED = 7  # FIRSTS before a repair that may fail; before that, reactive mode's planned FIRSTS
START = 8  # and on: the start of each step
# The row ends with the deterioration just after its second pass: when each lane was last
# refreshed, or the wear. The trigger resumes its walk from there.

HEADER = np.dtype(
    [
        ("jobs", "i8"),
        ("wear", "i8"),  # at time 0
        ("preview", "i8"),  # NEVER if there is none
        ("mode", "i8"),
        ("known", "i8"),  # the jobs that may be looked at
        ("committed", "i8"),  # the first passes that are final, with all that comes before them
        ("placed", "i8"),  # second passes placed, so also the job of the current step
        ("released", "i8"),  # first passes placed
        ("frozen", "i8"),  # jobs below this may not move
        ("moved", "i8"),  # the first segment that the trigger has yet to walk
        ("touched", "i8"),  # the first row in which TRIAL may differ from KEPT
        ("oldest", "i8"),  # the first row that is present: search keeps only the latest
        ("spent", "i8"),  # whether TRIAL must be undone before the next option
        ("extended", "i8"),  # the jobs that have times in the base schedule: see `extend_base`
        ("maintenance_count", "i8"),
        ("maintenance_time", "i8"),
        ("repairs", "i8"),
        ("planned_makespan", "i8"),  # before reactive mode inserted its actions
        ("unfit_action", "i8"),  # the first action of this step that no repair could fit,
        ("unfit_job", "i8"),  # and the pass that needed it
        ("unfit_pass", "i8"),
    ],
    align=True,
)

Header: TypeAlias = Any
"""One record of HEADER, whose fields compiled code reads as attributes."""
Rows: TypeAlias = NDArray[np.int64]
"""[job, column]."""


class MalsState(NamedTuple):
    """Both copies: `headers` as [copy] and `rows` as [copy, job, column]."""

    headers: NDArray[Any]
    rows: NDArray[np.int64]


def allocate(tables: Tables, jobs: int, *batch: int, preview: int | None = None) -> MalsState:
    """Return room for up to `jobs` jobs. `batch` adds leading axes.

    Raises:
        InputError: One copy would pass the limit.
    """
    columns = START + tables.steps + tables.lanes
    if jobs * columns > MAX_CELLS:
        raise InputError(f"this shop takes at most {MAX_CELLS // columns:,} jobs, not {jobs:,}")
    headers = np.zeros((*batch, 2), HEADER)
    headers["preview"] = NEVER if preview is None else preview
    return MalsState(headers, np.zeros((*batch, 2, jobs, columns), np.int64))


def load(state: MalsState, problem: Problem) -> None:
    """Put a problem into a state that has room for it, for `begin`."""
    header, rows = state.headers[KEPT], state.rows[KEPT, : len(problem)]
    header["jobs"], header["wear"] = len(problem), problem.wear
    rows[:, TYPE] = problem.jobs
    rows[:, RELEASE_TIME] = 0 if problem.release is None else problem.release


def loaded(state: MalsState, shop: Shop, jobs: int) -> Problem:
    """Return the problem of a state's first `jobs` jobs."""
    rows, wear = state.rows[KEPT, :jobs], int(state.headers[KEPT]["wear"])
    return Problem(shop, rows[:, TYPE], release=rows[:, RELEASE_TIME], wear=wear)


@inner
def begin(tables: Tables, state: MalsState, mode: int) -> None:
    """Start an empty plan for the problem in KEPT."""
    header = state.headers[KEPT]
    header.mode, header.unfit_action = mode, NO_ACTION
    header.known = header.committed = header.placed = header.released = header.extended = 0
    header.frozen = header.moved = header.touched = header.oldest = header.spent = 0
    header.maintenance_count = header.maintenance_time = header.repairs = 0
    header.planned_makespan = 0
    reveal(tables, state)


@inline
def sees_end(header: Header) -> bool:
    """Return whether the preview reaches past the last job. Without a preview it always does."""
    return bool(header.committed + header.preview > header.jobs)


@inline
def reveal(tables: Tables, state: MalsState) -> None:
    """Let both copies know of the jobs in the preview. Call it between steps.

    While the list goes on beyond it, any type may still come, so look-ahead watches the shop's
    highest lane. Placed jobs keep theirs, so that a second walk over them asks for nothing new.
    """
    kept, trial, header = state.rows[KEPT], state.rows[TRIAL], state.headers[KEPT]
    known, since, largest = header.jobs, header.placed, 0
    if not sees_end(header):
        known, since = header.committed + header.preview, header.known
        largest = max(tables.lanes - 1, 0)
    for job in range(known - 1, since - 1, -1):
        largest = max(largest, tables.types[kept[job, TYPE]].lane)
        trial[job, TYPE], trial[job, RELEASE_TIME] = kept[job, TYPE], kept[job, RELEASE_TIME]
        trial[job, LARGEST] = kept[job, LARGEST] = largest
    header.known = known
    state.headers[TRIAL] = header


@inline
def undo(state: MalsState) -> None:
    """Make TRIAL the same as KEPT."""
    first, end = state.headers[TRIAL].touched, state.headers[KEPT].released
    move(state.rows[KEPT][first:end], state.rows[TRIAL][first:end])
    state.headers[TRIAL] = state.headers[KEPT]


@inline
def keep(state: MalsState) -> None:
    """Make KEPT the same as TRIAL, ready for the next step."""
    header = state.headers[TRIAL]
    first, end = header.touched, header.released
    move(state.rows[TRIAL][first:end], state.rows[KEPT][first:end])
    header.frozen = header.moved = header.touched = header.placed
    header.spent, header.extended = False, header.released
    state.headers[KEPT] = header


@inline
def mark_moved(header: Header, segment: int) -> None:
    """Note that times from `segment` on may have changed."""
    header.moved = min(header.moved, segment)
    header.touched = min(header.touched, segment)


@inline
def forget_times(tables: Tables, rows: Rows, job: int) -> None:
    """Put a job's times as low as its release time allows, for timing to raise."""
    rows[job, START] = rows[job, RELEASE_TIME]
    for step in range(1, tables.steps):
        rows[job, START + step] = 0


@inline
def first_in_segment(rows: Rows, segment: int) -> int:
    """Return the job whose first pass opens a segment, or would if the segment had any."""
    return int(rows[segment - 1, FIRSTS]) if segment > 0 else 0


@inline
def set_action(
    tables: Tables, header: Header, rows: Rows, job: int, second: int, action: int
) -> None:
    """Put an action, or NO_ACTION, before a pass. `second` is 0 for a first pass, or else 1."""
    old = rows[job, ACTION + second]
    rows[job, ACTION + second] = action
    if old != NO_ACTION:
        header.maintenance_count -= 1
    if action != NO_ACTION:
        header.maintenance_count += 1
    header.maintenance_time += duration(tables, action) - duration(tables, old)


@inline
def duration(tables: Tables, action: int) -> int:
    """Return how long an action takes. NO_ACTION takes no time."""
    return 0 if action == NO_ACTION else int(tables.bands[action].duration)


@inline
def end_of(tables: Tables, rows: Rows, job: int, step: int) -> int:
    """Return when an operation ends."""
    return int(rows[job, START + step] + tables.route[rows[job, TYPE], step].processing)
