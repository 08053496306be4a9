"""The rules that keep a plan *prompt*: work that has begun is not left standing in the line.

A plan could sometimes end sooner if a job stayed in the loop during the wait for another's release,
or overnight. No planner wants that, so such moves are masked. These rules apply where the header
`is_prompt`, which is everywhere but in ``Dispatch-v0``.
"""

from ..jit import inline, inner
from ..tables import NEVER, Tables
from .fitting import arrival
from .open_time import after_open, fit, slot, stretch_at
from .state import (
    KEPT,
    KIND,
    PASS,
    RELEASE,
    SECOND,
    START,
    TRIAL,
    TYPE,
    State,
    at,
    pass_end,
    pass_lag,
)


@inline
def awaits_release(tables: Tables, state: State, row: int) -> bool:
    """Return whether the next row is its job's first pass, and waits for its release.

    It does if the release comes after the pass before has ended, or is all that holds it up. A
    drain's passes never count, so that it chooses the same once its move is kept.
    """
    header, passes = state.headers[TRIAL], state.passes
    job = passes[row, PASS] >> 1
    if passes[row, PASS] & 1 and header.placed < header.released:
        return False
    start = release = state.jobs[at(state.jobs, job), RELEASE]
    if release <= header.now:
        return False
    if header.count > 0 and release > pass_end(tables, passes, at(passes, header.count - 1)):
        return True
    if tables.factory is None:
        for step in range(tables.first):
            start += tables.route[passes[row, KIND], step].reach
    else:
        length = pass_end(tables, passes, row) - passes[row, START]
        start = fit(tables, tables.first, arrival(tables, state, job, queues=False), length, True)
    return bool(passes[row, START] == start)


@inner
def held_from(tables: Tables, state: State, job: int) -> int:
    """Return the start from which a job's first pass would hold back an earlier job's last pass.

    Returns:
        0, which forbids the first pass, if that last pass and its setups fit in the wait for this
        job's release. Otherwise the closing of the stretch in which the last pass could run, or
        NEVER if there is no such pass or closing.
    """
    header, passes, jobs = state.headers[KEPT], state.passes, state.jobs
    step = tables.first + 1
    release = jobs[at(jobs, job), RELEASE]
    closes_ever = False if tables.factory is None else tables.factory.closes
    if header.placed == job or not (closes_ever or release > header.now):
        return NEVER

    # Find when the next last pass could start, if it came first.
    kind = jobs[at(jobs, header.placed), TYPE]
    free = header.now
    setup = 0
    if header.count > 0:
        before = at(passes, header.count - 1)
        end = pass_end(tables, passes, before)
        setup = passes[before, START] + pass_lag(tables, passes, before, SECOND, kind) - end
        free = max(free, end)
    if tables.factory is not None and tables.types[kind].once:
        start = arrival(tables, state, header.placed, queues=True)
    else:
        start = passes[at(passes, header.oldest), START] + tables.route[kind, tables.first].reach
    closes = NEVER
    if tables.factory is None:
        start = max(start, free + setup)
    else:
        start = max(start, after_open(tables, step, free, setup))
        start = slot(tables, step, start, tables.route[kind, step].processing, True)[0]
        closes = stretch_at(tables, step, start)[1]
    done = start + tables.lag[tables.steps + 1, kind, jobs[at(jobs, job), TYPE]]
    return 0 if release >= done and release > header.now else closes
