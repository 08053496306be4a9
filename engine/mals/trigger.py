"""The maintenance trigger, which is the paper's Algorithm 2.

It walks the passes in order, follows the wear or the lanes' ages, and stops at the first pass that
needs an action. In predictive mode it also looks ahead: it asks for an action early when the oldest
lane that a later job will use is close to the next, heavier band.
"""

from ..jit import inline
from ..tables import NO_ACTION, Tables
from .state import (
    ACTION,
    FIRSTS,
    LARGEST,
    NO_LANE,
    PREDICTIVE,
    START,
    TYPE,
    Header,
    Rows,
    duration,
    end_of,
    first_in_segment,
)
from .timing import free_for_first, free_for_second


@inline
def find_demand(tables: Tables, header: Header, rows: Rows, last: int) -> tuple[int, int, int]:
    """Walk from the first moved segment to segment `last`, until a pass lacks an action.

    Returns:
        That action or NO_ACTION, the pass's job, and 1 if it is a second pass or else 0.
    """
    lanes = START + tables.steps
    for segment in range(header.moved, last + 1):
        header.moved = segment
        for lane in range(lanes, lanes + tables.lanes):
            if segment > 0:
                rows[segment, lane] = rows[segment - 1, lane]
            else:
                rows[0, lane] = header.wear if tables.wears else rows[0, START + tables.first]
        end = rows[segment, FIRSTS]
        for place in range(first_in_segment(rows, segment), end + 1):
            job, second = (segment, 1) if place == end else (place, 0)
            action = _demand(tables, header, rows, segment, job, second)
            if action != NO_ACTION:
                return action, job, second
            _run_pass(tables, rows, segment, job, second)
    header.moved = max(header.moved, last + 1)
    return NO_ACTION, 0, 0


@inline
def deterioration(tables: Tables, rows: Rows, segment: int, lane: int, time: int) -> int:
    """Return a lane's age at `time`, or the wear, after what has been walked of `segment`."""
    value = int(rows[segment, START + tables.steps + lane])
    return value if tables.wears else time - value


@inline
def action_start(tables: Tables, rows: Rows, segment: int, job: int, second: int) -> int:
    """Return when the action before a pass starts: early, but less than the gap ahead of it."""
    if second:
        free = free_for_second(tables, rows, job)
    else:
        free = free_for_first(tables, rows, segment, job)
    latest = rows[job, START + tables.first + second] - duration(tables, rows[job, ACTION + second])
    return int(max(free, latest - tables.gap + 1))


@inline
def _demand(tables: Tables, header: Header, rows: Rows, segment: int, job: int, second: int) -> int:
    """Return the action that a pass lacks. If the one it has will do, run that one."""
    kind, present = tables.types[rows[job, TYPE]], rows[job, ACTION + second]
    if present != NO_ACTION:
        time = action_start(tables, rows, segment, job, second)
        needed = _band(tables, deterioration(tables, rows, segment, kind.lane, time))
        if needed > present:
            return needed
        cleared = 0 if tables.wears else time + duration(tables, present)
        for lane in range(tables.lanes):
            rows[segment, START + tables.steps + lane] = cleared
        return NO_ACTION

    time = rows[job, START + tables.first + second]
    needed = _band(tables, deterioration(tables, rows, segment, kind.lane, time))
    if needed != NO_ACTION or header.mode != PREDICTIVE:
        return needed
    if segment > header.placed or rows[segment, LARGEST] == NO_LANE:
        return NO_ACTION  # A drain has only the actions that it must have.
    worst = deterioration(tables, rows, segment, rows[segment, LARGEST], time)
    action = max(_band(tables, worst), 0)
    if worst < tables.bands[action].early:
        return NO_ACTION
    # Acting early is a choice, so skip it where no repair could make room: around a lone job.
    is_alone = second and rows[job, FIRSTS] == job + 1 and first_in_segment(rows, job) <= job
    return NO_ACTION if is_alone and duration(tables, action) > kind.slack else action


@inline
def _run_pass(tables: Tables, rows: Rows, segment: int, job: int, second: int) -> None:
    """Add a pass's wear to its segment's row, or refresh the lanes that it uses."""
    kind, lanes = tables.types[rows[job, TYPE]], START + tables.steps
    if tables.wears:
        rows[segment, lanes] += kind.wear
    else:
        end = end_of(tables, rows, job, tables.first + second)
        # Stopping at the job's own lane would cost a branch that the processor cannot foresee.
        for lane in range(lanes, lanes + tables.lanes):
            rows[segment, lane] = max(rows[segment, lane], end * (lane <= lanes + kind.lane))


@inline
def _band(tables: Tables, value: int) -> int:
    """Return the action that this wear or age needs, or NO_ACTION."""
    action = NO_ACTION
    while action + 1 < len(tables.bands) and value >= tables.bands[action + 1].threshold:
        action += 1
    return action
