"""A partial plan in flat arrays: one *header* record, and one *row* of int64 for each job.

The re-entrant machine's order is a series of *segments*. Segment s holds the first passes that
follow second pass s − 1, and then second pass s. So step j of MALS decides how long segment j is.

There are two copies. Options are tried on TRIAL, and KEPT holds the plan as the last step left it.
Only the rows that an option touched are copied, so a step's cost does not grow with the job count.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...shop.errors import InputError
from ...shop.limits import MAX_CELLS
from ..jit import inline, inner
from ..pipeline import move
from ..tables import Tables

KEPT, TRIAL = 0, 1
PREDICTIVE, REACTIVE, NO_MAINTENANCE = range(3)  # in the order of `MODES`
NO_ACTION = -1

# The columns of a job's row.
TYPE = 0
LARGEST = 1  # the highest lane of this job and all later ones
FIRSTS = 2  # the first passes before its second pass: the paper's c
SEGMENT = 3  # the segment of its first pass
ACTION = 4  # and 5: the action before its first pass, and before its second
SAVED = 6  # FIRSTS before a repair that may fail; before that, reactive mode's planned FIRSTS
START = 7  # and on: the start of each step
# The row ends with the deterioration just after its second pass: when each lane was last
# refreshed, or the wear. The trigger resumes its walk from there.

HEADER = np.dtype(
    [
        ("jobs", "i8"),
        ("mode", "i8"),
        ("placed", "i8"),  # second passes placed, so also the job of the current step
        ("released", "i8"),
        ("frozen", "i8"),  # jobs below this may not move
        ("moved", "i8"),  # the first segment that the trigger has yet to walk
        ("touched", "i8"),  # the first row in which TRIAL may differ from KEPT
        ("oldest", "i8"),  # the first row that is present: search keeps only the latest
        ("spent", "i8"),  # whether TRIAL must be undone before the next option
        ("extended", "i8"),  # the jobs that have times in the base schedule
        ("maintenance_count", "i8"),
        ("maintenance_time", "i8"),
        ("repairs", "i8"),
        ("planned_makespan", "i8"),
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


class State(NamedTuple):
    """Both copies: `headers` as [copy] and `rows` as [copy, job, column]."""

    headers: NDArray[Any]
    rows: NDArray[np.int64]


def allocate(tables: Tables, jobs: int, *batch: int) -> State:
    """Return room for up to `jobs` jobs. `batch` adds leading axes.

    Raises:
        InputError: One copy would pass the limit.
    """
    columns = START + tables.steps + tables.lanes
    if jobs * columns > MAX_CELLS:
        raise InputError(f"this shop takes at most {MAX_CELLS // columns:,} jobs, not {jobs:,}")
    return State(np.zeros((*batch, 2), HEADER), np.zeros((*batch, 2, jobs, columns), np.int64))


@inner
def begin(tables: Tables, state: State, jobs: int, mode: int) -> None:
    """Start an empty plan for the first `jobs` types in KEPT's rows."""
    kept, trial, header = state.rows[KEPT], state.rows[TRIAL], state.headers[KEPT]
    largest = 0
    for job in range(jobs - 1, -1, -1):
        largest = max(largest, tables.types[kept[job, TYPE]].lane)
        trial[job, TYPE] = kept[job, TYPE]
        trial[job, LARGEST] = kept[job, LARGEST] = largest
    header.jobs, header.mode, header.unfit_action = jobs, mode, NO_ACTION
    header.placed = header.released = header.frozen = header.moved = header.touched = (
        header.oldest
    ) = 0
    header.spent = header.extended = header.planned_makespan = 0
    header.maintenance_count = header.maintenance_time = header.repairs = 0
    state.headers[TRIAL] = header


@inline
def undo(state: State) -> None:
    """Make TRIAL the same as KEPT."""
    first, end = state.headers[TRIAL].touched, state.headers[KEPT].released
    move(state.rows[KEPT][first:end], state.rows[TRIAL][first:end])
    state.headers[TRIAL] = state.headers[KEPT]


@inline
def keep(state: State) -> None:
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
def first_in_segment(rows: Rows, segment: int) -> int:
    """Return the job of the segment's first first pass, were it to have one."""
    return int(rows[segment - 1, FIRSTS]) if segment > 0 else 0


@inline
def set_action(
    tables: Tables, header: Header, rows: Rows, job: int, second: int, action: int
) -> None:
    """Put an action, or NO_ACTION, before a pass. `second` is 0 for a first pass, or else 1."""
    old = rows[job, ACTION + second]
    rows[job, ACTION + second] = action
    header.maintenance_count += (action != NO_ACTION) - (old != NO_ACTION)
    header.maintenance_time += duration(tables, action) - duration(tables, old)


@inline
def duration(tables: Tables, action: int) -> int:
    """Return how long an action takes. NO_ACTION takes no time."""
    return 0 if action == NO_ACTION else int(tables.bands[action].duration)


@inline
def end_of(tables: Tables, rows: Rows, job: int, step: int) -> int:
    """Return when an operation ends."""
    return int(rows[job, START + step] + tables.route[rows[job, TYPE], step].processing)
