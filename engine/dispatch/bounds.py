"""A lower bound on the makespan of a partial plan: the reward is minus its growth.

Each step of the route gives one: the earliest start of the next job there, the work from that job
to the last, and the last one's way out. The re-entrant machine gives another, for both passes.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..jit import inline
from ..tables import Tables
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
    least_lag,
    pass_end,
)

Times: TypeAlias = NDArray[np.int64]

# The rows of a goal, which is [row, step].
FINISH = 0  # the WORK of the last job, and the time from its start there to its end
LOAD = 1  # the mean time that one of the latest jobs takes
GOAL_ROWS = 2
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

    row, previous = at(jobs, min(header.released, known - 1)), at(passes, header.last_first)
    kind, time = jobs[row, TYPE], max(header.now, jobs[row, RELEASE])
    for step in range(first):
        if header.released > 0:
            lag = tables.lag[step, passes[previous, KIND], kind]
            time = max(time, passes[previous, START + first - step] + lag)
        ready[step], time = time, time + tables.route[kind, step].reach
    ready[first] = time = max(time, free)
    for step in range(first - 1, -1, -1):
        ready[step] = max(ready[step], ready[step + 1] - tables.route[kind, step].due)

    if header.placed < header.released:
        kind, time = (
            passes[at(passes, header.oldest), KIND],
            passes[at(passes, header.oldest), START],
        )
    previous = at(passes, header.last_second)
    ready[first + 1] = time = max(time + tables.route[kind, first].reach, free)
    for step in range(first + 2, tables.steps):
        time += tables.route[kind, step - 1].reach
        if header.placed > 0:
            lag = tables.lag[step, passes[previous, KIND], kind]
            time = max(time, passes[previous, START + step - first - 1] + lag)
        ready[step] = time
    for step in range(tables.steps - 2, first, -1):
        ready[step] = max(ready[step], ready[step + 1] - tables.route[kind, step].due)
    return int(clock)


@inline
def bounds(
    tables: Tables, state: State, known: int, goes_on: bool, goal: Times, ready: Times
) -> tuple[int, int, int]:
    """Return TRIAL's bounds from the way in, the re-entrant machine and the way out.

    The largest holds. One that has nothing to say is 0.
    """
    header, jobs, first = state.headers[TRIAL], state.jobs, tables.first
    if header.placed == known and not goes_on:
        end = makespan(tables, state)
        return 0, end, end
    way_in = way_out = 0
    for step in range(first + 2, tables.steps):
        way_out = max(way_out, ready[step] + _left(jobs, known, goal, header.placed, step))
    machine = ready[first + 1] + _left(jobs, known, goal, header.placed, first + 1)
    if header.placed < header.released:
        newest = at(state.passes, header.last_first)
        returns = (
            state.passes[newest, START] + tables.route[state.passes[newest, KIND], first].reach
        )
        machine = max(machine, returns + _left(jobs, known, goal, header.released - 1, first + 1))
    if header.released < known or goes_on:
        for step in range(first):
            way_in = max(way_in, ready[step] + _left(jobs, known, goal, header.released, step))
        work = _work_left(tables, jobs, known, goes_on, goal, header.released, header.placed)
        machine = max(machine, min(ready[first], ready[first + 1]) + work)
        machine = max(machine, ready[first] + _left(jobs, known, goal, header.released, first))
    return int(way_in), int(machine), int(way_out)


@inline
def pending_bound(tables: Tables, state: State, known: int, goal: Times) -> int:
    """Return the bound from TRIAL's last second pass and its way out, as they are timed."""
    header, second, bound = state.headers[TRIAL], tables.first + 1, 0
    row = at(state.passes, header.last_second)
    for step in range(second, tables.steps):
        left = _left(state.jobs, known, goal, header.placed - 1, step)
        bound = max(bound, state.passes[row, START + step - second] + left)
    return bound


@inline
def release_bound(tables: Tables, state: State, known: int, goal: Times, start: int) -> int:
    """Return the bound from the steps after the loop, if the next first pass has this start.

    `bounds` sees that they run dry only when they do, a whole loop after the choice that caused it.
    """
    jobs, job, bound = state.jobs, state.headers[TRIAL].released, 0
    kind = jobs[at(jobs, min(job, known - 1)), TYPE]
    for step in range(tables.first + 1, tables.steps):
        start += tables.route[kind, step - 1].reach
        bound = max(bound, start + _left(jobs, known, goal, job, step))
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
    return int(jobs[at(jobs, min(job, known - 1)), WORK + step] + (job >= known) * goal[LOAD, step])


@inline
def _left(jobs: Rows, known: int, goal: Times, job: int, step: int) -> int:
    """Return the least time from a job's start at a step to the end of the list."""
    return int(goal[FINISH, step] - _done(jobs, known, goal, job, step))


@inline
def lower_bound(tables: Tables, state: State, goal: Times, ready: Times) -> int:
    """Return the bound on TRIAL for all known jobs. `goal` is theirs, and `ready` is room."""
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
