"""Time an order: the longest paths in its constraint graph, without building the graph.

All edges run along the re-entrant machine's order, except due dates. Those inside a job's way to
or from the loop are settled on the spot. The one across the loop pulls a first pass later, and
then the segments from that pass on are timed again. Times only rise, so timing can resume from
the times of an order with fewer constraints.
"""

from loopshop.shop.engine.jit import inline, inner
from loopshop.shop.engine.state import (
    ACTION,
    FIRSTS,
    SEGMENT,
    START,
    TYPE,
    Head,
    Rows,
    duration,
    first_in_segment,
    mark_moved,
)
from loopshop.shop.engine.tables import NEVER, Tables

# What timing a segment gives, if not the segment to go back to. The least of several is the worst.
_FROZEN_MOVED, _SETTLED = -1, NEVER


@inner
def settle(tables: Tables, head: Head, rows: Rows, segment: int) -> bool:
    """Raise times until every constraint holds. Those before `segment` hold already.

    Returns False, and leaves the times half done, on a positive cycle or if a frozen job moves.
    """
    mark_moved(head, segment)
    newest, back, pulled_by = segment, _SETTLED, NEVER
    while newest < head.released:
        back = min(back, _time_segment(tables, head, rows, segment))
        if back == _FROZEN_MOVED:
            return False
        if segment < newest:
            segment += 1
        elif back == _SETTLED:
            newest = segment = newest + 1
            pulled_by = NEVER
        else:
            # All was settled before the newest second pass pulled its first. If that pull has
            # come round to move the second pass itself, it went along a positive cycle.
            start = rows[newest, START + tables.first + 1]
            if start > pulled_by:
                return False
            mark_moved(head, back)
            segment, back, pulled_by = back, _SETTLED, start
    return True


@inner
def time_afresh(tables: Tables, head: Head, rows: Rows, since: int) -> bool:
    """Like `settle`, but first forget the times of the jobs from `since` on, so they can fall."""
    for job in range(since, head.released):
        for step in range(tables.steps):
            rows[job, START + step] = 0
    return settle(tables, head, rows, rows[since, SEGMENT])


@inline
def free_for_first(tables: Tables, rows: Rows, segment: int, job: int) -> int:
    """Return when the pass before `job`'s first, which lies in `segment`, and its setup end."""
    if job > first_in_segment(rows, segment):
        before, step, link = job - 1, tables.first, tables.first
    elif segment > 0:
        before, step, link = segment - 1, tables.first + 1, tables.steps + 1
    else:
        return 0
    return int(rows[before, START + step] + tables.lead[link, rows[before, TYPE], rows[job, TYPE]])


@inline
def free_for_second(tables: Tables, rows: Rows, job: int) -> int:
    """Return when the pass before `job`'s second ends, with its setup or its own travel."""
    kind, last_first = rows[job, TYPE], rows[job, FIRSTS] - 1
    if last_first < first_in_segment(rows, job):
        step = tables.first + 1
        return int(rows[job - 1, START + step] + tables.lead[step, rows[job - 1, TYPE], kind])
    lead = tables.lead[tables.steps, rows[last_first, TYPE], kind]
    if last_first == job:
        lead = max(lead, tables.route[kind, tables.first].reach)
    return int(rows[last_first, START + tables.first] + lead)


@inline
def _time_segment(tables: Tables, head: Head, rows: Rows, segment: int) -> int:
    first = tables.first
    for job in range(first_in_segment(rows, segment), rows[segment, FIRSTS]):
        ready = free_for_first(tables, rows, segment, job) + duration(tables, rows[job, ACTION])
        if job >= head.frozen:
            _time_way_in(tables, rows, job, ready)
        elif ready > rows[job, START + first]:
            return _FROZEN_MOVED

    job = segment
    ready = free_for_second(tables, rows, job) + duration(tables, rows[job, ACTION + 1])
    if job < head.frozen:
        return _FROZEN_MOVED if ready > rows[job, START + first + 1] else _SETTLED
    loop = tables.route[rows[job, TYPE], first]
    start = _time_way_out(tables, rows, job, max(ready, rows[job, START + first] + loop.reach))
    if start - loop.due <= rows[job, START + first]:
        return _SETTLED
    rows[job, START + first] = start - loop.due
    return int(rows[job, SEGMENT])


@inline
def _time_way_in(tables: Tables, rows: Rows, job: int, ready: int) -> None:
    """Time a job's steps up to its first pass, for which the machine is free from `ready`."""
    kind, time = rows[job, TYPE], 0
    for step in range(tables.first):
        time = max(time, rows[job, START + step], _free_after_previous(tables, rows, job, step))
        rows[job, START + step] = time
        time += tables.route[kind, step].reach
    rows[job, START + tables.first] = max(time, ready, rows[job, START + tables.first])
    _pull(tables, rows, job, tables.first, 0)


@inline
def _time_way_out(tables: Tables, rows: Rows, job: int, ready: int) -> int:
    """Time a job's steps from its second pass on, and return that pass's start."""
    kind, second = rows[job, TYPE], tables.first + 1
    time = rows[job, START + second] = max(ready, rows[job, START + second])
    for step in range(second + 1, tables.steps):
        time += tables.route[kind, step - 1].reach
        time = max(time, rows[job, START + step], _free_after_previous(tables, rows, job, step))
        rows[job, START + step] = time
    return _pull(tables, rows, job, tables.steps - 1, second)


@inline
def _pull(tables: Tables, rows: Rows, job: int, last: int, first: int) -> int:
    """Let due dates pull a job's steps from `last` back to `first`, and return that one's start."""
    time = rows[job, START + last]
    for step in range(last - 1, first - 1, -1):
        time = max(rows[job, START + step], time - tables.route[rows[job, TYPE], step].due)
        rows[job, START + step] = time
    return int(time)


@inline
def _free_after_previous(tables: Tables, rows: Rows, job: int, step: int) -> int:
    if job == 0:
        return 0
    return int(
        rows[job - 1, START + step] + tables.lead[step, rows[job - 1, TYPE], rows[job, TYPE]]
    )


@inner
def extend_base(tables: Tables, rows: Rows, job: int, placed: int) -> None:
    """Write an unreleased job's times in the base schedule into its row, which is not yet in use.

    Its first pass follows the last of `placed` second passes. Give 0 for no such rule.
    """
    kind, time = rows[job, TYPE], 0
    for step in range(tables.steps):
        time = max(time, _free_after_previous(tables, rows, job, step))
        if step == tables.first and placed > 0:
            lead = tables.lead[tables.steps + 1, rows[placed - 1, TYPE], kind]
            time = max(time, rows[placed - 1, START + step + 1] + lead)
        rows[job, START + step] = time
        time += tables.route[kind, step].reach
    _pull(tables, rows, job, tables.steps - 1, 0)
