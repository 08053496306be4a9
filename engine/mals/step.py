"""Take an option. In reactive mode, the last step also maintains the finished plan."""

from ..jit import inline, spliced
from ..tables import NO_ACTION, Tables
from .options import added_idle, release, try_option
from .repair import HORIZON, maintain
from .state import (
    FIRSTS,
    KEPT,
    REACTIVE,
    SAVED,
    TRIAL,
    Header,
    MalsState,
    Rows,
    end_of,
    keep,
    reveal,
    sees_end,
)
from .timing import time_afresh


@spliced
def take(tables: Tables, state: MalsState, k: int) -> int:
    """Take option `k`, which must be feasible, and return the idle time that it adds.

    If reactive maintenance then does not fit, KEPT's `unfit_action` says so.
    """
    try_option(tables, state, k)
    idle = added_idle(tables, state)
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    header.placed += 1
    header.unfit_action = NO_ACTION
    if header.placed == header.jobs:
        header.planned_makespan = end_of(tables, rows, header.jobs - 1, tables.steps - 1)
        if header.mode == REACTIVE and tables.lanes:
            _react(tables, header, rows)
            makespan = end_of(tables, rows, header.jobs - 1, tables.steps - 1)
            idle += makespan - header.planned_makespan
    keep(state)
    if not sees_end(header):
        _commit(tables, state)
    return idle


@inline
def _commit(tables: Tables, state: MalsState) -> None:
    """Make released first passes final, to see further down the list.

    Half of the preview stays released but open, so that due dates can pull it and repair can take
    it back. The other half is the view ahead.
    """
    header = state.headers[KEPT]
    header.committed = max(header.committed, header.released - header.preview // 2)
    reveal(tables, state)


@inline
def is_finished(state: MalsState) -> bool:
    """Return whether every second pass is placed."""
    return bool(state.headers[KEPT].placed == state.headers[KEPT].jobs)


@spliced
def _react(tables: Tables, header: Header, rows: Rows) -> None:
    """Walk the finished plan, insert what it needs, and repair it.

    Each action delays all that follows, so timing the whole plan after each would take quadratic
    time. The plan is rebuilt step by step instead, HORIZON steps ahead of the walk.
    """
    header.committed = 0  # A stop that nobody planned does not wait for what was promised.
    for job in range(header.jobs):
        rows[job, SAVED] = rows[job, FIRSTS]
    placing = min(header.jobs, HORIZON) - 1
    header.released, header.frozen = rows[placing, FIRSTS], 0
    for job in range(placing, header.released):
        rows[job, FIRSTS] = header.released
    time_afresh(tables, header, rows, header.frozen)
    for job in range(header.jobs):
        header.frozen = max(0, job - tables.repair_reach)
        if not maintain(tables, header, rows, job, placing):
            return
        if placing + 1 < header.jobs:
            placing += 1
            _replay(tables, header, rows, placing)


@spliced
def _replay(tables: Tables, header: Header, rows: Rows, job: int) -> None:
    """Place `job`'s second pass as planned or, if maintenance now forbids that, at once."""
    least = max(header.released, job + 1)
    if not release(tables, header, rows, job, max(least, rows[job, SAVED])):
        for pending in range(job, least):
            rows[pending, FIRSTS] = header.released = least
        time_afresh(tables, header, rows, max(header.frozen, min(job, header.moved)))
