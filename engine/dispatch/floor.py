"""Follow a given order, and hold a partial plan to given times: what replanning needs."""

import numpy as np
from numpy.typing import NDArray

from ..jit import Entry, inline
from ..tables import Tables
from .state import (
    ACTION,
    BEGIN,
    DIRTY,
    KEPT,
    NOWHERE,
    PASS,
    SECOND,
    START,
    TRIAL,
    Rows,
    State,
    add_job,
    at,
    keep,
    side_steps,
    undo,
)
from .step import INFEASIBLE, MAINTAINED, extend, try_move
from .timing import settle


@Entry
def add_jobs(tables: Tables, jobs: Rows, low: int, high: int) -> None:
    """Call `add_job` for jobs `low` to `high` − 1."""
    for job in range(low, high):
        add_job(tables, jobs, job)


@inline
def follow(tables: Tables, state: State, order: NDArray[np.int64]) -> bool:
    """Append passes, given as [pass, 0 or 1 and its action]. Return whether all could be timed.

    A pull may reach back to where the state was frozen, so its ring must hold all from there.
    """
    header, frozen = state.headers[TRIAL], state.headers[KEPT].frozen
    for index in range(len(order)):
        if not extend(tables, state, order[index, 0], order[index, 1], 0):
            return False
        header.frozen = frozen
        keep(tables, state)
    return True


@inline
def drained_rows(tables: Tables, state: State, low: int, out: Rows) -> int:
    """Copy the rows from place `low` on, as a drain would leave them. Return their number."""
    if try_move(tables, state, SECOND) == INFEASIBLE:
        try_move(tables, state, SECOND | MAINTAINED)
    count = state.headers[TRIAL].count - low
    for index in range(count):
        row = at(state.passes, low + index)
        for column in range(out.shape[1]):
            out[index, column] = state.passes[row, column]
    undo(tables, state)
    return int(count)


@inline
def hold(tables: Tables, state: State, given: Rows, low: int, whole: int, now: int) -> bool:
    """Fix some times as they are in `given`, and start nothing else before `now`.

    `given` has the rows from place `low` on, before which nothing may move. Its first `whole` rows
    are fixed, and in the others the times below `now`. Returns False, and leaves the state of no
    use, if it has another order or cannot have those times.
    """
    kept, header, passes = state.headers[KEPT], state.headers[TRIAL], state.passes
    frozen, count = max(kept.frozen, low + whole), kept.count - low
    if count < len(given):
        return False
    kept.frozen = header.frozen = header.touched = header.saved = header.low = low
    header.high = kept.count - 1
    for index in range(count):
        row = at(passes, low + index)
        is_given = index < len(given)
        if is_given and (passes[row, PASS], passes[row, ACTION]) != (
            given[index, PASS],
            given[index, ACTION],
        ):
            return False
        for column in range(BEGIN, START + 1 + side_steps(tables, passes[row, PASS] & 1)):
            time = now
            if is_given and (index < whole or given[index, column] < now):
                time = given[index, column]
            if time > passes[row, column]:
                passes[row, column], passes[row, DIRTY] = time, True
    if not settle(tables, state, NOWHERE):
        return False
    for index in range(len(given)):
        row = at(passes, low + index)
        for column in range(BEGIN, START + 1 + side_steps(tables, passes[row, PASS] & 1)):
            is_fixed = index < whole or given[index, column] < now
            if is_fixed and passes[row, column] != given[index, column]:
                return False
    header.frozen, header.now = frozen, now
    keep(tables, state)
    return True
