"""What lies beyond a move's drain: how the jobs in sight fill this life, and short runs of rules.

A short run is a sketch, many times cheaper than the engine. It follows the re-entrant machine and
the busiest step on each side of it, in working time. It knows setups, wear and the loop's due
dates, but no pull, idle lane, service or closing.
"""

from typing import NamedTuple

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


class _Job(NamedTuple):
    """What a short run reads of a job, once for all the passes that it waits through.

    Attributes:
        release: When that lets it reach the re-entrant machine.
        way_in: Its time on the busiest step before the loop.
        reach, due: The least and the most time between its passes.
        processing, lag: Those of its last pass.
    """

    kind: int
    is_once: bool
    wear: int
    release: int
    way_in: int
    reach: int
    due: int
    processing: int
    lag: int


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
    first, lag, types = tables.first, tables.lag, tables.types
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

    old, new = _job(tables, scales, state, placed, known), _job(tables, scales, state, job, known)
    while placed < known:
        free, is_first = start + action * (wear >= limit), placed == job
        wears_out, one, two, back, arrives = wear + new.wear >= limit, 0, 0, 0, 0
        if not is_first:
            back = returns[placed & (RUN_ROOM - 1)]
            if old.is_once:
                back = max(fed + old.way_in, old.release, soonest)
            two = free + lag[first + 1 if was_last else tables.steps, previous, old.kind]
            two = max(two, back, leaves - scales.out_slack - old.processing)
        if is_first or (job < known and (rule == FLOWING or old.is_once or not was_last)):
            arrives = max(fed + new.way_in, new.release)
            one = free + lag[tables.steps + 1 if was_last else first, previous, new.kind]
            one = max(one, arrives, soonest)
            if is_first and wears_out and 0 < wear < limit:
                if rule == BATCHING or lag[tables.steps, new.kind, new.kind] + action > new.due:
                    one = max(one, start + lag[tables.steps + 1, previous, new.kind] + action)
                    wear = 0
            elif not is_first and (
                one < two or old.is_once or (rule == BATCHING and new.kind == previous)
            ):
                turn = lag[tables.steps, new.kind, old.kind]
                stop = action * (wear + new.wear + load >= limit)
                ahead = work + (job - released) * old.lag
                slack = back + old.due - old.reach - one - turn
                is_first = (turn + ahead + stop <= new.due) & (stop <= new.due - new.reach + turn)
                if old.is_once:
                    is_first &= (ahead < new.reach) & (one <= two + turn)
                elif rule == FLOWING:
                    is_first &= slack >= action * wears_out
                else:
                    is_first &= (slack >= 0) & (stop == 0)
        wear *= wear < limit

        if is_first:
            fed, returns[job & (RUN_ROOM - 1)] = (
                max(arrives, one - scales.in_slack),
                one + new.reach,
            )
            start, was_last, previous, wear = one, 0, new.kind, wear + new.wear
            work, load = work + new.lag, load + new.wear
            for passed in range(released, job):
                kind = jobs[at(jobs, passed), TYPE]
                work, load = work + lag[first + 1, kind, kind], load + types[kind].wear
            released = job = job + 1
            while job < known and types[jobs[at(jobs, job), TYPE]].once:
                job += 1
            new = _job(tables, scales, state, job, known)
        else:
            if old.is_once:
                fed = max(back, two - scales.in_slack)
            if placed < released:
                work, load = work - old.lag, load - old.wear
            start, was_last, previous, wear = two, 1, old.kind, wear + old.wear
            placed, leaves = placed + 1, max(leaves, two + old.processing)
            released, old = max(released, placed), _job(tables, scales, state, placed, known)
            if scales.way_out >= 0:
                leaves += lag[scales.way_out, previous, old.kind]
    # Where the list goes on, the wear that is left over will have to be paid for.
    return int(leaves + scales.out_time + goes_on * action * (wear / max(limit, 1)))


@inline
def _job(tables: Tables, scales: Scales, state: State, job: int, known: int) -> _Job:
    """Read a job, or the last known one."""
    row, second = at(state.jobs, min(job, known - 1)), tables.first + 1
    kind, release = state.jobs[row, TYPE], state.jobs[row, RELEASE]
    own, loop = tables.types[kind], tables.route[kind, tables.first]
    return _Job(
        kind,
        own.once != 0,
        own.wear,
        working_time(tables, release) + scales.lead_time if release else -NEVER,
        tables.lag[scales.way_in, kind, kind] if scales.way_in >= 0 else 0,
        loop.reach,
        loop.due,
        tables.route[kind, second].processing,
        tables.lag[second, kind, kind],
    )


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
