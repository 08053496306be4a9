"""Time an order: the longest paths in its constraint graph, without building the graph.

All edges run along the re-entrant machine's order, except due dates. Those inside a job's way to
or from the loop are settled on the spot. The one across the loop pulls a first pass later, and
then the segments from that pass on are timed again. Times only rise, so timing can resume from
the times of an order with fewer constraints.
"""

from ...shop.basics.errors import EngineError
from ..jit import inline, inner
from ..tables import NEVER, Tables
from .state import (
    ACTION,
    FIRSTS,
    SEGMENT,
    START,
    TYPE,
    Header,
    Rows,
    duration,
    first_in_segment,
    forget_times,
    mark_moved,
)

_MOST_PULLS = 1_000_000  # for one second pass, beyond two for each job
# Timing a pass returns the job whose first pass it pulled, or one of these two. They are chosen so
# that the least of several results is the one to act on.
_FROZEN_MOVED, _SETTLED = -1, NEVER


@inner
def settle(tables: Tables, header: Header, rows: Rows, segment: int) -> bool:
    """Raise times until every constraint holds. Those before `segment` hold already.

    Returns False, and leaves the times half done, on a positive cycle, or if a frozen job or a
    committed first pass moves.
    """
    mark_moved(header, segment)
    newest = segment  # The latest segment that has been reached.
    back = _SETTLED  # The earliest job that was pulled, from which timing must resume.
    pulled_by = NEVER  # The start of the newest second pass when it last pulled.
    job, pulls = first_in_segment(rows, segment), 0
    while newest < header.released:
        back = min(back, _time_first_passes(tables, header, rows, segment, job))
        back = min(back, _time_second_pass(tables, header, rows, segment))
        if back == _FROZEN_MOVED:
            return False
        job = rows[segment, FIRSTS]
        if segment < newest:
            segment += 1
        elif back == _SETTLED:
            newest = segment = newest + 1
            pulled_by, pulls = NEVER, 0
        else:
            # All was settled before the newest second pass pulled its first. If that pull has
            # come round to move the second pass itself, it went along a positive cycle.
            start = rows[newest, START + tables.first + 1]
            if start > pulled_by:
                return False
            pulls += 1
            if pulls > _MOST_PULLS + 2 * header.released:
                raise EngineError("a second pass pulled earlier passes without end")
            job, segment = back, rows[back, SEGMENT]
            back = _SETTLED
            pulled_by = start
            mark_moved(header, segment)
    return True


@inline
def settle_entries(tables: Tables, header: Header, rows: Rows, segment: int, job: int) -> bool:
    """Like `settle`, after the first passes from `job` on have joined `segment`, the last with any.

    `settle` goes back after each pull. This makes all pulls at once, and then mostly finds that
    they move no second pass.
    """
    mark_moved(header, segment)
    back = _time_first_passes(tables, header, rows, segment, job)
    for pending in range(segment, header.released):
        back = min(back, _time_second_pass(tables, header, rows, pending))
    if back in (_SETTLED, _FROZEN_MOVED):
        return back == _SETTLED
    first = tables.first
    job, since = back, rows[back, SEGMENT]
    holds = True  # Whether every second pass can stay where it is.
    mark_moved(header, since)
    for each in range(since, segment + 1):
        if _time_first_passes(tables, header, rows, each, job) == _FROZEN_MOVED:
            return False
        job = rows[each, FIRSTS]
        if _ready_for_second(tables, rows, each) > rows[each, START + first + 1]:
            if each < header.frozen:
                return False
            holds = False
    for pending in range(back, header.released):
        arrival = rows[pending, START + first] + tables.route[rows[pending, TYPE], first].reach
        holds &= arrival <= rows[pending, START + first + 1]
    return holds or settle(tables, header, rows, since)


@inner
def time_afresh(tables: Tables, header: Header, rows: Rows, since: int) -> bool:
    """Like `settle`, but first forget the times of the jobs from `since` on, so they can fall."""
    for job in range(since, header.released):
        if job >= header.committed:
            forget_times(tables, rows, job)
            continue
        for step in range(tables.first + 1, tables.steps):
            rows[job, START + step] = 0
    return settle(tables, header, rows, rows[since, SEGMENT])


@inline
def free_for_first(tables: Tables, rows: Rows, segment: int, job: int) -> int:
    """Return when the pass before `job`'s first, which lies in `segment`, and its setup end."""
    if job > first_in_segment(rows, segment):
        before, step, link = job - 1, tables.first, tables.first
    elif segment > 0:
        before, step, link = segment - 1, tables.first + 1, tables.steps + 1
    else:
        return 0
    return int(rows[before, START + step] + tables.lag[link, rows[before, TYPE], rows[job, TYPE]])


@inline
def free_for_second(tables: Tables, rows: Rows, job: int) -> int:
    """Return when the pass before `job`'s second ends, with its setup or its own travel."""
    kind, last_first = rows[job, TYPE], rows[job, FIRSTS] - 1
    if last_first < first_in_segment(rows, job):
        step = tables.first + 1
        return int(rows[job - 1, START + step] + tables.lag[step, rows[job - 1, TYPE], kind])
    lag = tables.lag[tables.steps, rows[last_first, TYPE], kind]
    if last_first == job:
        lag = max(lag, tables.route[kind, tables.first].reach)
    return int(rows[last_first, START + tables.first] + lag)


@inline
def _time_first_passes(tables: Tables, header: Header, rows: Rows, segment: int, since: int) -> int:
    """Time a segment's first passes from job `since` on. Return _SETTLED or _FROZEN_MOVED."""
    for job in range(since, rows[segment, FIRSTS]):
        ready = free_for_first(tables, rows, segment, job) + duration(tables, rows[job, ACTION])
        if job >= max(header.frozen, header.committed):
            _time_way_in(tables, rows, job, ready)
        elif ready > rows[job, START + tables.first]:
            return _FROZEN_MOVED
    return _SETTLED


@inline
def _ready_for_second(tables: Tables, rows: Rows, job: int) -> int:
    return free_for_second(tables, rows, job) + duration(tables, rows[job, ACTION + 1])


@inline
def _time_second_pass(tables: Tables, header: Header, rows: Rows, job: int) -> int:
    """Time a job's second pass. Return the job if that pulled its first pass."""
    first, ready = tables.first, _ready_for_second(tables, rows, job)
    if job < header.frozen:
        return _FROZEN_MOVED if ready > rows[job, START + first + 1] else _SETTLED
    loop = tables.route[rows[job, TYPE], first]
    start = _time_way_out(tables, rows, job, max(ready, rows[job, START + first] + loop.reach))
    if start - loop.due <= rows[job, START + first]:
        return _SETTLED
    if job < header.committed:
        return _FROZEN_MOVED
    rows[job, START + first] = start - loop.due
    return job


@inline
def _time_way_in(tables: Tables, rows: Rows, job: int, ready: int) -> None:
    """Time a job's steps up to its first pass, for which the machine is free from `ready`."""
    arrival = _push(tables, rows, job, 0, tables.first, 0)
    start = max(arrival, ready, rows[job, START + tables.first])
    rows[job, START + tables.first] = start
    _pull(tables, rows, job, 0, tables.first, start)


@inline
def _time_way_out(tables: Tables, rows: Rows, job: int, ready: int) -> int:
    """Time a job's steps from its second pass on, and return that pass's start."""
    route, second, last = tables.route[rows[job, TYPE]], tables.first + 1, tables.steps - 1
    start = rows[job, START + second] = max(ready, rows[job, START + second])
    end = _push(tables, rows, job, second + 1, tables.steps, start + route[second].reach)
    return _pull(tables, rows, job, second, last, end - route[last].reach)


@inline
def _push(tables: Tables, rows: Rows, job: int, low: int, high: int, arrival: int) -> int:
    """Time steps `low` to `high` − 1 after the job before, and return the arrival at `high`."""
    # Job 0 is given itself as the job before, with its setups masked out. That saves a branch.
    before, mask = max(job - 1, 0), -(job > 0)
    kind, previous = rows[job, TYPE], rows[before, TYPE]
    for step in range(low, high):
        free = rows[before, START + step] + (tables.lag[step, previous, kind] & mask)
        start = rows[job, START + step] = max(arrival, max(rows[job, START + step], free))
        arrival = start + tables.route[kind, step].reach
    return arrival


@inline
def _pull(tables: Tables, rows: Rows, job: int, low: int, high: int, start: int) -> int:
    """Let due dates pull steps `low` to `high` − 1 after step `high`. Return the start of `low`."""
    kind = rows[job, TYPE]
    for step in range(high - 1, low - 1, -1):
        start = max(rows[job, START + step], start - tables.route[kind, step].due)
        rows[job, START + step] = start
    return start


@inline
def extend_base(tables: Tables, rows: Rows, job: int, placed: int) -> None:
    """Write an unreleased job's times in the base schedule into its row, which is not yet in use.

    The *base schedule* continues the plan with each job after the one before it at every step, as
    if the two passes were on different machines. An option's delay is measured in it.

    The job's first pass also follows the last of `placed` second passes, unless `placed` is 0.
    """
    kind, first, last = rows[job, TYPE], tables.first, tables.steps - 1
    forget_times(tables, rows, job)
    if placed > 0:
        lag = tables.lag[tables.steps + 1, rows[placed - 1, TYPE], kind]
        free = rows[placed - 1, START + first + 1] + lag
        rows[job, START + first] = max(free, rows[job, START + first])
    _push(tables, rows, job, 0, tables.steps, 0)
    _pull(tables, rows, job, 0, last, rows[job, START + last])
