"""A lower bound on the makespan of a partial plan: the reward is minus its growth.

Each step of the route gives one: the earliest start of the next job there, the work from that job
to the last, and the last one's way out. The re-entrant machine gives another, for both passes.

Bounds are working times, since on the clock a night would swamp all else. They read two arrays:

- A *goal* [row, step] sums up the job list, and is written by `set_goal`.
- `ready` [step] has the earliest start of the next job at each step, from `next_starts`.

`known` is the number of jobs in sight, and `goes_on` says whether unseen jobs follow them.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..jit import inline, inner
from ..tables import Tables
from .earliest_end import earliest_end
from .fitting import free_after
from .open_time import after_open, closings_between, fit, working_time
from .state import (
    KIND,
    RELEASE,
    START,
    TRIAL,
    TYPE,
    WORK,
    Rows,
    State,
    at,
    column,
    least_lag,
    next_first,
    once_column,
    pass_end,
)

Times: TypeAlias = NDArray[np.int64]

# The rows of a goal, which is [row, step].
FINISH = 0  # the WORK of the last job, and the time from its start there to its end
LOAD = 1  # the mean time that one of the latest jobs takes
# Only a factory's goal has the other two.
TAIL = 2  # the part of FINISH after the machine's own work, or _ENDLESS if the list goes on
WORKING_TAIL = 3  # as much of TAIL as must be working time
GOAL_ROWS = 4
_ENDLESS = -1
RECENT = 16
"""Where a list goes on unseen, _UNSEEN jobs like this many latest ones stand in for the rest."""
_UNSEEN = 48


@inline
def set_goal(tables: Tables, jobs: Rows, known: int, goes_on: bool, goal: Times) -> None:
    """Describe what is to be finished: `known` jobs, and unseen ones if the list `goes_on`."""
    since = max(known - 1 - RECENT, 0)
    last, earlier, way_out = at(jobs, known - 1), at(jobs, since), 0
    kind, share = jobs[last, TYPE], 1 / (known - since)
    for step in range(tables.steps - 1, -1, -1):
        way_out += tables.route[kind, step].reach
        work = jobs[last, WORK + step]
        load = work - jobs[earlier, WORK + step] + least_lag(tables, step, kind, kind)
        goal[LOAD, step] = int(load * share)
        goal[FINISH, step] = work + way_out + goes_on * _UNSEEN * goal[LOAD, step]
    if tables.factory is not None:
        _set_tails(tables, jobs, known, goes_on, goal)


@inline
def _set_tails(tables: Tables, jobs: Rows, known: int, goes_on: bool, goal: Times) -> None:
    """Write the rows TAIL and WORKING_TAIL of a factory's goal."""
    kind, way_out, working = jobs[at(jobs, known - 1), TYPE], 0, 0
    for step in range(tables.steps - 1, -1, -1):
        route = tables.route[kind, step]
        goal[TAIL, step] = way_out + route.reach - route.processing
        goal[WORKING_TAIL, step] = working
        way_out += route.reach
        working += route.processing * _works_in_working_time(tables, step)
    if goes_on:
        for step in range(tables.steps):
            goal[TAIL, step] = _ENDLESS
    elif tables.factory.is_mixed:
        # Another job may be the last on the way in, so only the last job's last pass must follow.
        second = tables.first + 1
        tail = goal[TAIL, second] + tables.route[kind, second].processing
        for step in range(tables.first):
            goal[FINISH, step] += tail - goal[TAIL, step]
            goal[TAIL, step] = tail
            goal[WORKING_TAIL, step] = goal[WORKING_TAIL, tables.first]


@inline
def _works_in_working_time(tables: Tables, step: int) -> bool:
    """Return whether a step's machine runs only while the re-entrant machine is open."""
    stations = tables.factory.stations
    low = stations[step].low
    is_alike = (low == stations[tables.first].low) | (low == stations[tables.factory.clock].low)
    return bool(is_alike & (stations[step].unattended == 0))


@inline
def _end(tables: Tables, goal: Times, step: int, start: int, left: int) -> int:
    """Return the bound if a step's machine has what is `left` of the list to do from `start` on."""
    if tables.factory is not None and tables.factory.closes:
        if goal[TAIL, step] != _ENDLESS:
            return _end_in_shifts(tables, goal, step, start, left)
        # The end is made up, so it must not matter in which break it would fall.
        stations, clock = tables.factory.stations, tables.factory.clock
        if stations[step].low != stations[clock].low:
            left = int(left * (stations[clock].share / stations[step].share))
        return working_time(tables, start) + left
    return start + left


@inner
def _end_in_shifts(tables: Tables, goal: Times, step: int, start: int, left: int) -> int:
    """Do the work of `_end` for a list whose end is known, by laying the work into open time."""
    station, work = tables.factory.stations[step], left - goal[TAIL, step]
    done = after_open(tables, step, start, work)
    if station.unattended:
        # One operation may run on at each closing.
        saved = (closings_between(tables, step, start, done) + 1) * station.longest
        done = max(start + work, after_open(tables, step, start, work - saved))
    end = working_time(tables, done + goal[TAIL, step])
    if _works_in_working_time(tables, step):
        # A tail that falls into a night would hide how late the machine is.
        end = max(end, working_time(tables, done) + goal[WORKING_TAIL, step])
    return end


@inline
def next_starts(tables: Tables, state: State, known: int, ready: Times) -> int:
    """Write the earliest start of the next job at each step, and return TRIAL's last pass's end.

    A job past the `known` ones is taken to be like the last of those.
    """
    header, passes, jobs = state.headers[TRIAL], state.passes, state.jobs
    first, clock, free = tables.first, header.now, header.now
    if header.count > 0:
        clock = pass_end(tables, passes, at(passes, header.count - 1))
        free = max(free, clock + tables.least_setup)

    waiting = header.released if tables.factory is None else header.waiting
    row = at(jobs, min(waiting, known - 1))
    kind, time = jobs[row, TYPE], max(header.now, jobs[row, RELEASE])
    for step in range(first):
        ready[step] = time = _next_start(tables, state, step, kind, time)
        time += tables.route[kind, step].reach
    ready[first] = time = _fitted(tables, first, kind, max(time, free))
    for step in range(first - 1, -1, -1):
        ready[step] = max(ready[step], ready[step + 1] - tables.route[kind, step].due)
    if tables.factory is not None and tables.factory.is_mixed and tables.types[kind].once:
        _let_overtake(tables, state, min(known, waiting + header.sight), free, ready)

    if header.placed < waiting:
        oldest = at(passes, header.oldest)
        kind, time = passes[oldest, KIND], passes[oldest, START]
    time = max(time + tables.route[kind, first].reach, free)
    ready[first + 1] = time = _fitted(tables, first + 1, kind, time)
    for step in range(first + 2, tables.steps):
        time += tables.route[kind, step - 1].reach
        ready[step] = time = _next_start(tables, state, step, kind, time)
    for step in range(tables.steps - 2, first, -1):
        ready[step] = max(ready[step], ready[step + 1] - tables.route[kind, step].due)
    return int(clock)


@inline
def _let_overtake(tables: Tables, state: State, known: int, free: int, ready: Times) -> None:
    """Lower the way in's starts to those of the next two-pass job, where it could be sooner."""
    job = next_first(tables, state, known)
    if job < known:
        row = at(state.jobs, job)
        kind, time = state.jobs[row, TYPE], max(state.headers[TRIAL].now, state.jobs[row, RELEASE])
        for step in range(tables.first):
            time = _next_start(tables, state, step, kind, time)
            ready[step], time = min(ready[step], time), time + tables.route[kind, step].reach
        time = _fitted(tables, tables.first, kind, max(time, free))
        ready[tables.first] = min(ready[tables.first], time)


@inline
def _next_start(tables: Tables, state: State, step: int, kind: int, time: int) -> int:
    """Return when a job that comes at a time could start a step outside the loop."""
    if tables.factory is not None:
        return _fitted(tables, step, kind, max(time, free_after(tables, state, step, kind)))
    header, passes = state.headers[TRIAL], state.passes
    place = header.last_first if step < tables.first else header.last_second
    if place < 0:
        return time
    row = at(passes, place)
    lag = tables.lag[step, passes[row, KIND], kind]
    return int(max(time, passes[row, column(tables, step)] + lag))


@inline
def _fitted(tables: Tables, step: int, kind: int, time: int) -> int:
    """Return the first start from `time` on at which an operation fits its machine's open time."""
    if tables.factory is not None and tables.factory.closes:
        own = step + (step == tables.first) * tables.types[kind].once
        return fit(tables, step, time, tables.route[kind, own].processing, True)
    return time


@inline
def bounds(
    tables: Tables, state: State, known: int, goes_on: bool, goal: Times, ready: Times
) -> tuple[int, int, int]:
    """Return TRIAL's bounds from the way in, the re-entrant machine and the way out.

    The largest holds. One that has nothing to say is 0.
    """
    header, jobs, first = state.headers[TRIAL], state.jobs, tables.first
    if header.placed == known and not goes_on:
        end = working_time(tables, makespan(tables, state))
        return 0, end, end
    way_in = way_out = 0
    for step in range(first + 2, tables.steps):
        left = _left(jobs, known, goal, header.placed, step)
        way_out = max(way_out, _end(tables, goal, step, ready[step], left))
    left = _left(jobs, known, goal, header.placed, first + 1)
    machine = _end(tables, goal, first + 1, ready[first + 1], left)
    if header.placed < header.released:
        newest = at(state.passes, header.last_first if tables.factory is None else header.newest)
        loop = tables.route[state.passes[newest, KIND], first]
        returns = state.passes[newest, START] + loop.reach
        left = _left(jobs, known, goal, header.released - 1, first + 1)
        machine = max(machine, _end(tables, goal, first + 1, returns, left))
    if header.released < known or goes_on:
        for step in range(first):
            left = _left(jobs, known, goal, header.released, step)
            way_in = max(way_in, _end(tables, goal, step, ready[step], left))
        work = _work_left(tables, jobs, known, goes_on, goal, header.released, header.placed)
        start = min(ready[first], ready[first + 1])
        machine = max(machine, _end(tables, goal, first + 1, start, work))
        left = _left(jobs, known, goal, header.released, first)
        machine = max(machine, _end(tables, goal, first, ready[first], left))
    if tables.factory is not None and header.waiting < header.released:
        # The one-pass jobs that were overtaken have yet to come in.
        row = at(jobs, header.released - 1)
        for step in range(first):
            left = _left(jobs, known, goal, header.released - 1, step)
            left -= tables.route[jobs[row, TYPE], step].processing
            once = once_column(tables, step)
            left += jobs[row, once] - jobs[at(jobs, header.waiting), once]
            way_in = max(way_in, _end(tables, goal, step, ready[step], left))
    return int(way_in), int(machine), int(way_out)


@inline
def pending_bound(tables: Tables, state: State, known: int, goal: Times) -> int:
    """Return the bound from TRIAL's last second pass and its way out, as they are timed."""
    header, second, bound = state.headers[TRIAL], tables.first + 1, 0
    row = at(state.passes, header.last_second)
    for step in range(second, tables.steps):
        left = _left(state.jobs, known, goal, header.placed - 1, step)
        bound = max(bound, _end(tables, goal, step, state.passes[row, START + step - second], left))
    return bound


@inline
def release_bound(tables: Tables, state: State, known: int, goal: Times, start: int) -> int:
    """Return the bound from the steps after the loop, if the next first pass has this start.

    `bounds` sees that they run dry only when they do, a whole loop after the choice that caused it.
    """
    jobs, job, bound = state.jobs, state.headers[TRIAL].released, 0
    if tables.factory is not None:
        # One-pass jobs keep those steps busy until the next two-pass job is back.
        end = min(known, state.headers[TRIAL].waiting + state.headers[TRIAL].sight)
        job = max(job, next_first(tables, state, end))
    kind = jobs[at(jobs, min(job, known - 1)), TYPE]
    for step in range(tables.first + 1, tables.steps):
        start += tables.route[kind, step - 1].reach
        bound = max(bound, _end(tables, goal, step, start, _left(jobs, known, goal, job, step)))
    return bound


@inline
def _work_left(
    tables: Tables, jobs: Rows, known: int, goes_on: bool, goal: Times, released: int, placed: int
) -> int:
    """Return the re-entrant machine's work on both passes, and the last job's way out."""
    first, last = tables.first, at(jobs, known - 1)
    firsts = jobs[last, WORK + first] + least_lag(tables, first, jobs[last, TYPE], 0)
    firsts += goes_on * _UNSEEN * goal[LOAD, first] - _done(jobs, known, goal, released, first)
    return int(firsts + _left(jobs, known, goal, placed, first + 1))


@inline
def _done(jobs: Rows, known: int, goal: Times, job: int, step: int) -> int:
    """Return a job's WORK at a step. The first unseen job comes one mean LOAD after the last."""
    return int(jobs[at(jobs, min(job, known - 1)), WORK + step] + (job >= known) * goal[LOAD, step])


@inline
def _left(jobs: Rows, known: int, goal: Times, job: int, step: int) -> int:
    """Return the least time from a job's start at a step to the end of the list."""
    return int(goal[FINISH, step] - _done(jobs, known, goal, job, step))


@inline
def lower_bound(tables: Tables, state: State, goal: Times, ready: Times) -> int:
    """Return the bound on TRIAL for all known jobs. `goal` is theirs, and `ready` is scratch."""
    header = state.headers[TRIAL]
    next_starts(tables, state, header.jobs, ready)
    way_in, machine, way_out = bounds(tables, state, header.jobs, header.is_open != 0, goal, ready)
    return max(way_in, machine, way_out)


@inline
def makespan(tables: Tables, state: State) -> int:
    """Return when the last placed job of TRIAL ends."""
    row, last = at(state.passes, state.headers[TRIAL].last_second), tables.steps - 1
    start = state.passes[row, START + last - tables.first - 1]
    return int(start + tables.route[state.passes[row, KIND], last].processing)


@inline
def machine_bound(tables: Tables, jobs: Rows, count: int, goal: Times) -> int:
    """Return the metrics' lower bound for a whole list of `count` jobs, whose goal is `goal`."""
    if tables.factory is not None:
        return working_time(tables, earliest_end(tables, jobs, count))
    bound, first = 0, tables.first
    for job in range(count):
        if job > 0 and jobs[job, RELEASE] == 0:
            continue
        time = jobs[job, RELEASE]
        for step in range(tables.steps):
            left = _left(jobs, count, goal, job, step)
            if step == first:
                left = _work_left(tables, jobs, count, False, goal, job, job)
            if step != first + 1:
                bound = max(bound, time + left)
            time += tables.route[jobs[job, TYPE], step].reach
    return bound
