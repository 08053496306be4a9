"""Start each job's way in as late as it can without moving a pass.

The engine times everything as early as it can, which would leave jobs queueing before the loop.
This goes through a finished plan's rows from the last, and through each way in from its end.
"""

from ...shop.basics.errors import EngineError
from ..jit import Entry, inline
from ..tables import NEVER, Tables
from .fitting import setup_between
from .open_time import after_open, before_open, fit_before
from .rounds import most_rounds
from .services import before_services
from .state import KIND, PASS, Rows, column, free_column, served_column


@Entry
def delay_ways_in(tables: Tables, passes: Rows, now: int) -> None:
    """Delay the ways in of rows that are in order. Times below `now` stay."""
    following = -1  # The next row that brings a way in, which is delayed already.
    for row in range(len(passes) - 1, -1, -1):
        kind = passes[row, KIND]
        if passes[row, PASS] & 1 and not tables.types[kind].once:
            continue
        for step in range(tables.first - 1, -1, -1):
            own, latest = column(tables, step), NEVER
            if following >= 0:
                latest = _latest_before(tables, passes, step, kind, following)
            if passes[row, own] >= now:
                arrives = passes[row, column(tables, step + 1)] - tables.route[kind, step].reach
                passes[row, own] = _fitted(tables, step, kind, min(latest, arrives))
        for _ in range(most_rounds(tables, passes)):
            if not _keep_due_dates(tables, passes, row):
                break
        else:
            raise EngineError("a job's way in moved back over closings without end")
        if tables.factory is not None and following >= 0:
            _delay_setups(tables, passes, row, following)
        following = row


@inline
def _latest_before(tables: Tables, passes: Rows, step: int, kind: int, following: int) -> int:
    """Return the latest start that leaves time for the setup and services before a later row."""
    time, other = passes[following, column(tables, step)], passes[following, KIND]
    if tables.factory is None:
        return int(time - tables.lag[step, kind, other])
    time = before_services(tables, step, passes[following, served_column(tables, step)], time)
    time = before_open(tables, step, time, setup_between(tables, step, kind, other))
    return int(time - tables.route[kind, step].processing)


@inline
def _fitted(tables: Tables, step: int, kind: int, time: int) -> int:
    """Return the last start up to `time` at which an operation fits its machine's open time."""
    if tables.factory is None:
        return time
    return fit_before(tables, step, time, tables.route[kind, step].processing, True)


@inline
def _keep_due_dates(tables: Tables, passes: Rows, row: int) -> bool:
    """Bring forward what is too long after the step before. Return whether that needs a repeat."""
    kind, is_changed = passes[row, KIND], False
    for step in range(1, tables.first):
        due = passes[row, column(tables, step - 1)] + tables.route[kind, step - 1].due
        if passes[row, column(tables, step)] > due:
            passes[row, column(tables, step)] = _fitted(tables, step, kind, due)
    if tables.factory is not None:
        # A step that went back over a closing takes those before it along.
        for step in range(tables.first - 2, -1, -1):
            leaves = passes[row, column(tables, step + 1)] - tables.route[kind, step].reach
            if passes[row, column(tables, step)] > leaves:
                passes[row, column(tables, step)] = _fitted(tables, step, kind, leaves)
                is_changed = True
    return is_changed


@inline
def _delay_setups(tables: Tables, passes: Rows, row: int, following: int) -> None:
    """Move the end of the setups before the following row, as this row's operations have moved."""
    kind = passes[row, KIND]
    for step in range(tables.first):
        end = passes[row, column(tables, step)] + tables.route[kind, step].processing
        setup = setup_between(tables, step, kind, passes[following, KIND])
        free = after_open(tables, step, end, setup)
        own = free_column(tables, step)
        passes[following, own] = max(passes[following, own], free)
