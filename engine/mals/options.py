"""The options of one step: the paper's Algorithm 1, up to the ranking.

To visit them, call `next_option` with 0 and then with the last k plus 1, until it gives NO_OPTION.
Each call leaves that option's schedule in TRIAL, where the caller reads what it needs.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...shop.plans.option import Option
from ..jit import inline, inner, spliced
from ..tables import NO_ACTION, Tables
from .repair import maintain
from .state import (
    ACTION,
    FIRSTS,
    KEPT,
    LARGEST,
    NO_LANE,
    PREDICTIVE,
    SEGMENT,
    START,
    TRIAL,
    TYPE,
    Header,
    MalsState,
    Rows,
    forget_times,
    set_action,
    undo,
)
from .timing import extend_base, settle_entries, time_afresh
from .trigger import find_demand

NO_OPTION = -1
# What trying an option gives: it works, it has no timing, or an action that it needs does not fit.
FEASIBLE, UNTIMED, UNMAINTAINED = range(3)
OPTION = np.dtype([(name, "i8") for name in Option._fields], align=True)


@spliced
def next_option(tables: Tables, state: MalsState, k: int) -> int:
    """Return the first feasible option from `k` up. After NO_OPTION, TRIAL equals KEPT again."""
    kept, header = state.headers[KEPT], state.headers[TRIAL]
    pending = kept.released - kept.placed
    most = min(tables.max_release, tables.max_loop - pending, kept.known - kept.released)
    least = 0 if pending else 1  # An empty loop has no second pass to place.
    for option in range(max(k, least), most + 1):
        outcome = try_option(tables, state, option)
        if outcome == FEASIBLE:
            return option
        if outcome == UNMAINTAINED and kept.unfit_action == NO_ACTION:
            kept.unfit_action, kept.unfit_job = header.unfit_action, header.unfit_job
            kept.unfit_pass = header.unfit_pass
        # Under the triangle inequality a further first pass only adds constraints.
        if outcome == UNTIMED and tables.triangle:
            break
    undo(state)
    return NO_OPTION


@inner
def try_option(tables: Tables, state: MalsState, k: int) -> int:
    """Build option `k` in TRIAL. Where that holds a smaller one, just add the further jobs."""
    if state.headers[TRIAL].spent:
        undo(state)
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    job = header.placed
    if header.preview <= header.jobs and header.mode == PREDICTIVE and tables.lanes:
        return _try_with_drain(tables, state, k)
    is_timed = k == 0 or release(tables, header, rows, job, state.headers[KEPT].released + k)
    header.spent = not (is_timed and tables.triangle)
    if not is_timed:
        return UNTIMED
    if header.mode != PREDICTIVE or not tables.lanes:
        return FEASIBLE
    # Most options need no action, and finding that out here saves a call with many arguments.
    if find_demand(tables, header, rows, job)[0] == NO_ACTION:
        return FEASIBLE
    return FEASIBLE if maintain(tables, header, rows, job, job) else UNMAINTAINED


@spliced
def _try_with_drain(tables: Tables, state: MalsState, k: int) -> int:
    """Build option `k` with the maintenance of all its pending second passes: its *drain*.

    A later repair cannot move what a preview has committed. So each option shows that the loop can
    be emptied as things stand, and option 0 can always go on with that.
    """
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    job, header.spent = header.placed, True
    if k > 0:
        for pending in range(job, header.released):
            set_action(tables, header, rows, pending, 1, NO_ACTION)
        _add_first_passes(tables, header, rows, job, header.released + k)
        if not time_afresh(tables, header, rows, job):
            return UNTIMED
    if maintain(tables, header, rows, header.released - 1, job):
        return FEASIBLE
    if k > 0:
        return UNMAINTAINED
    # Only look-ahead can have asked for more than the drain has, so this step does without it.
    undo(state)
    rows[job, LARGEST], header.spent = NO_LANE, True
    return FEASIBLE


@spliced
def release(tables: Tables, header: Header, rows: Rows, job: int, released: int) -> bool:
    """Put first passes before `job`'s second until `released` are out, and time the order."""
    entering = header.released
    _add_first_passes(tables, header, rows, job, released)
    if tables.triangle:
        return settle_entries(tables, header, rows, job, entering)
    return time_afresh(tables, header, rows, job)


@inline
def _add_first_passes(tables: Tables, header: Header, rows: Rows, job: int, released: int) -> None:
    """Add untimed first passes to `job`'s segment, until `released` jobs have one."""
    for new in range(header.released, released):
        rows[new, SEGMENT] = job
        rows[new, ACTION] = rows[new, ACTION + 1] = NO_ACTION
        forget_times(tables, rows, new)
    for pending in range(job, released):
        rows[pending, FIRSTS] = released
    header.released = released


@inline
def added_idle(tables: Tables, state: MalsState) -> int:
    """Return the idle time that the option in TRIAL adds on the last machine."""
    old, new = state.rows[KEPT], state.rows[TRIAL]
    job, last = state.headers[KEPT].placed, tables.steps - 1
    idle = new[job, START + last]
    if job > 0:
        idle -= old[job - 1, START + last] + tables.lag[last, old[job - 1, TYPE], old[job, TYPE]]
    if last == tables.first + 1:
        idle -= tables.route[old[job, TYPE], tables.first].processing
    return int(idle)


@spliced
def list_options(tables: Tables, state: MalsState, options: NDArray[Any]) -> int:
    """Write the feasible options into `options`, an array of OPTION, and return how many."""
    kept, header, rows = state.headers[KEPT], state.headers[TRIAL], state.rows[TRIAL]
    count, k = 0, NO_OPTION
    while k <= tables.max_release:
        k = next_option(tables, state, k + 1)
        if k == NO_OPTION:
            break
        option = options[count]
        option.k, option.released = k, header.released
        option.start = rows[kept.placed, START + tables.first + 1]
        option.delay = _delay(tables, state)
        option.operations = _operations_in_loop(rows, kept.placed)
        option.idle = added_idle(tables, state)
        option.maintenance_time = header.maintenance_time - kept.maintenance_time
        option.repairs = header.repairs - kept.repairs
        count += 1
    return count


@inline
def _delay(tables: Tables, state: MalsState) -> int:
    """Return how much later the next operation starts in TRIAL's base schedule than in KEPT's."""
    kept, old, new = state.headers[KEPT], state.rows[KEPT], state.rows[TRIAL]
    job, step = state.headers[TRIAL].released, tables.first
    if job < kept.known:
        extend_base(tables, new, job, kept.placed + 1)
    else:
        job, step = job - 1, step + 1
    while kept.extended <= job:
        placed = kept.placed if kept.extended == kept.released else 0
        extend_base(tables, old, kept.extended, placed)
        kept.extended += 1
    return int(new[job, START + step] - old[job, START + step])


@inline
def _operations_in_loop(rows: Rows, job: int) -> int:
    """Return how many passes and actions lie between a job's two passes."""
    count = int(rows[job, ACTION + 1] != NO_ACTION)
    for later in range(job + 1, rows[job, FIRSTS]):
        count += 1 + (rows[later, ACTION] != NO_ACTION)
    for earlier in range(rows[job, SEGMENT], job):
        count += 1 + (rows[earlier, ACTION + 1] != NO_ACTION)
    return count
