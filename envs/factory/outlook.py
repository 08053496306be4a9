"""What lies beyond a move's drain: how the jobs in sight fill this life, and short runs of rules.

A short run is a sketch, many times cheaper than the engine. It follows the re-entrant machine and
the busiest step on each side of it, in working time. It knows setups, wear and the loop's due
dates, but no pull, idle lane, service or closing.
"""

import numpy as np

from ...engine.dispatch.bounds import Times
from ...engine.dispatch.open_time import working_time
from ...engine.dispatch.state import (
    KIND,
    NEXT,
    PASS,
    RELEASE,
    START,
    TRIAL,
    TYPE,
    State,
    at,
    next_first,
)
from ...engine.jit import inline, inner
from ...engine.tables import NEVER, Tables
from ..dispatch.scales import RUN_ROOM, Scales, squash_runs
from ..layout import FEASIBLE, Floats
from . import columns

FLOWING, BATCHING = range(2)
"""One takes the pass that can start first. The other fills the loop, and then empties it."""
MOST_PENDING = 48
"""With more jobs in the loop than this, the jobs in sight are too far off to be worth a run."""


@inner
def describe_life(
    tables: Tables, scales: Scales, state: State, known: int, goes_on: bool, row: Floats
) -> None:
    """Describe how whole jobs would fill TRIAL's life, and the lives after it."""
    header, jobs = state.headers[TRIAL], state.jobs
    wear, limit, fitting, lives, rest = header.wear, header.limit, 0.0, 0, 0
    for job in range(max(header.placed, header.released - MOST_PENDING), known):
        kind = tables.types[jobs[at(jobs, job), TYPE]]
        is_new = job >= header.released
        has_first = is_new & (kind.once == 0)
        if wear + kind.wear * has_first >= limit:
            rest = rest if lives else limit - wear
            wear, lives = 0, lives + 1
        wear += kind.wear * (1 + has_first)
        fitting += is_new & (lives == 0)
    if lives == 0:
        rest = limit - wear
        fitting += goes_on * max(rest, 0) * scales.state
    loops = (fitting + header.released - header.placed) * scales.loop / scales.pace
    row[columns.LIFE_JOBS], row[columns.LIFE_REST] = fitting, rest * scales.state
    row[columns.LIFE_TURN] = loops - np.floor(loops)
    row[columns.LIVES], row[columns.LIVES_SPARE] = lives, (limit - wear) * scales.state


@inner
def describe_runs(
    tables: Tables,
    scales: Scales,
    state: State,
    known: int,
    goes_on: bool,
    ready: Times,
    origin: int,
    row: Floats,
) -> None:
    """Note how long after `origin` each rule would finish the known jobs, from TRIAL on."""
    header, passes, jobs = state.headers[TRIAL], state.passes, state.jobs
    place, work, load = header.oldest, 0, 0
    for job in range(header.placed, header.released):
        kind = jobs[at(jobs, job), TYPE]
        work += tables.lag[tables.first + 1, kind, kind]
        load += tables.types[kind].wear
        if not tables.types[kind].once:
            back = passes[at(passes, place), START] + tables.route[kind, tables.first].reach
            scales.returns[job % RUN_ROOM] = working_time(tables, back)
            place = passes[at(passes, place), NEXT]
    end = 0
    for rule in range(BATCHING + 1):
        if rule == FLOWING or scales.may_batch:
            end = _short_run(tables, scales, state, known, goes_on, ready, work, load, rule)
        row[columns.RUN_LOSSES + rule] = (end - origin) * scales.pace


@inline
def _short_run(
    tables: Tables,
    scales: Scales,
    state: State,
    known: int,
    goes_on: bool,
    ready: Times,
    work: int,
    load: int,
    rule: int,
) -> int:
    """Return when the last job leaves. `work` and `load` are the pending passes' time and wear."""
    header, jobs, returns = state.headers[TRIAL], state.jobs, scales.returns
    first, route, lag, types = tables.first, tables.route, tables.lag, tables.types
    last = state.passes[at(state.passes, header.count - 1)]
    was_last, previous, start = last[PASS] & 1, last[KIND], working_time(tables, last[START])
    wear, limit, action = header.wear, NEVER, 0
    if tables.wears:
        limit, action = header.limit, tables.bands[0].duration
    placed, released, job = header.placed, header.released, next_first(tables, state, known)
    # When the way in could deliver a job that took no time there, and the way out take one.
    soonest, fed, leaves = working_time(tables, ready[first]), 0, 0
    if scales.way_in >= 0:
        fed = working_time(tables, ready[scales.way_in]) + scales.in_time
    if scales.way_out >= 0:
        leaves = working_time(tables, ready[scales.way_out]) - scales.out_time

    while placed < known:
        old, new = jobs[at(jobs, placed), TYPE], jobs[at(jobs, min(job, known - 1)), TYPE]
        free, is_once = start + action * (wear >= limit), types[old].once != 0
        back, loop = returns[placed & (RUN_ROOM - 1)], route[new, first]
        if is_once:
            back = max(_arrival(tables, scales, state, placed, fed), soonest)
        two = max(free + lag[first + 1 if was_last else tables.steps, previous, old], back)
        two = max(two, leaves - scales.out_slack - route[old, first + 1].processing)
        one = NEVER
        if job < known:
            one = free + lag[tables.steps + 1 if was_last else first, previous, new]
            one = max(one, _arrival(tables, scales, state, job, fed), soonest)
        is_first, wears_out = placed == job, wear + types[new].wear >= limit
        if not is_first and job < known:
            turn = lag[tables.steps, new, old]
            stop = action * (wear + types[new].wear + load >= limit)
            ahead = work + (job - released) * lag[first + 1, old, old]
            slack = back + route[old, first].due - route[old, first].reach - one - turn
            is_first = (turn + ahead + stop <= loop.due) & (stop <= loop.due - loop.reach + turn)
            if is_once:
                is_first &= (ahead < loop.reach) & (one <= two + turn)
            elif rule == FLOWING:
                is_first &= (slack >= action * wears_out) & (one < two)
            else:
                is_alike = (one < two) | (new == previous)
                is_first &= (slack >= 0) & (was_last == 0) & is_alike & (stop == 0)
        if wear >= limit:
            wear = 0
        elif placed == job and wears_out and wear > 0:
            is_due = rule == BATCHING or lag[tables.steps, new, new] + action > loop.due
            one = max(one, start + lag[tables.steps + 1, previous, new] + action * is_due)
            wear *= not is_due

        if is_first:
            fed = max(_arrival(tables, scales, state, job, fed), one - scales.in_slack)
            start, was_last, previous = one, 0, new
            returns[job & (RUN_ROOM - 1)] = one + loop.reach
            for passed in range(released, job + 1):
                kind = jobs[at(jobs, passed), TYPE]
                work, load = work + lag[first + 1, kind, kind], load + types[kind].wear
            released = job = job + 1
            while job < known and types[jobs[at(jobs, job), TYPE]].once:
                job += 1
        else:
            if is_once:
                fed = max(back, two - scales.in_slack)
            if placed < released:
                work, load = work - lag[first + 1, old, old], load - types[old].wear
            start, was_last, previous, placed = two, 1, old, placed + 1
            released = max(released, placed)
            leaves = max(leaves, two + route[old, first + 1].processing)
            if scales.way_out >= 0:
                leaves += lag[scales.way_out, old, jobs[at(jobs, min(placed, known - 1)), TYPE]]
        wear += types[previous].wear
    # Where the list goes on, the wear that is left over will have to be paid for.
    return int(leaves + scales.out_time + goes_on * action * (wear / max(limit, 1)))


@inline
def _arrival(tables: Tables, scales: Scales, state: State, job: int, fed: int) -> int:
    """Return when a job would reach the re-entrant machine, if it came in next."""
    kind, release = state.jobs[at(state.jobs, job), TYPE], state.jobs[at(state.jobs, job), RELEASE]
    if scales.way_in >= 0:
        fed += tables.lag[scales.way_in, kind, kind]
    return int(max(fed, working_time(tables, release) + scales.lead_time) if release else fed)


@inner
def compare_runs(rows: Floats) -> None:
    """Finish the columns on short runs in one state's rows, as [move, column]."""
    flowing = batching = np.float32(np.inf)
    overruns = np.float32(1)  # A move past the limit sets no standard, unless all are.
    for row in rows:
        if row[FEASIBLE]:
            overruns = min(overruns, row[columns.OVERRUNS])
    for row in rows:
        if row[FEASIBLE] and row[columns.OVERRUNS] == overruns:
            flowing = min(flowing, row[columns.RUN_LOSSES + FLOWING])
            batching = min(batching, row[columns.RUN_LOSSES + BATCHING])
    for row in rows:
        if row[FEASIBLE]:
            one, other = row[columns.RUN_LOSSES + FLOWING], row[columns.RUN_LOSSES + BATCHING]
            row[columns.RUN_LAGS + FLOWING] = one - flowing
            row[columns.RUN_LAGS + BATCHING] = other - batching
            row[columns.RUN_LAG] = min(one, other) - min(flowing, batching)
            squash_runs(row)
