"""Take an option. In reactive mode, the last step also maintains the finished plan."""

from loopshop.shop.engine.jit import inline, spliced
from loopshop.shop.engine.options import added_idle, release, try_option
from loopshop.shop.engine.repair import HORIZON, maintain
from loopshop.shop.engine.state import (
    FIRSTS,
    KEPT,
    NO_ACTION,
    REACTIVE,
    SAVED,
    TRIAL,
    Head,
    Rows,
    State,
    end_of,
    keep,
)
from loopshop.shop.engine.tables import Tables
from loopshop.shop.engine.timing import time_afresh


@spliced
def take(tables: Tables, state: State, k: int) -> int:
    """Take option `k`, which must be feasible, and return the idle time that it adds.

    If reactive maintenance then does not fit, KEPT's `unfit_action` says so.
    """
    try_option(tables, state, k)
    idle = added_idle(tables, state)
    head, rows = state.heads[TRIAL], state.rows[TRIAL]
    head.placed += 1
    head.unfit_action = NO_ACTION
    if head.placed == head.jobs:
        head.planned_makespan = end_of(tables, rows, head.jobs - 1, tables.steps - 1)
        if head.mode == REACTIVE and tables.lanes:
            _react(tables, head, rows)
            idle += end_of(tables, rows, head.jobs - 1, tables.steps - 1) - head.planned_makespan
    keep(state)
    return idle


@inline
def is_finished(state: State) -> bool:
    """Return whether every second pass is placed."""
    return bool(state.heads[KEPT].placed == state.heads[KEPT].jobs)


@spliced
def _react(tables: Tables, head: Head, rows: Rows) -> None:
    """Walk the finished plan, insert what it needs, and repair it.

    Each action delays all that follows, so timing the whole plan after each would take quadratic
    time. The plan is rebuilt step by step instead, HORIZON steps ahead of the walk.
    """
    for job in range(head.jobs):
        rows[job, SAVED] = rows[job, FIRSTS]
    placing = min(head.jobs, HORIZON) - 1
    head.released, head.frozen = rows[placing, FIRSTS], 0
    for job in range(placing, head.released):
        rows[job, FIRSTS] = head.released
    time_afresh(tables, head, rows, head.frozen)
    for job in range(head.jobs):
        head.frozen = max(0, job - tables.repair_reach)
        if not maintain(tables, head, rows, job, placing):
            return
        if placing + 1 < head.jobs:
            placing += 1
            _replay(tables, head, rows, placing)


@spliced
def _replay(tables: Tables, head: Head, rows: Rows, job: int) -> None:
    """Place `job`'s second pass as planned or, if maintenance now forbids that, at once."""
    least = max(head.released, job + 1)
    if not release(tables, head, rows, job, max(least, rows[job, SAVED])):
        for pending in range(job, least):
            rows[pending, FIRSTS] = head.released = least
        time_afresh(tables, head, rows, max(head.frozen, min(job, head.moved)))
