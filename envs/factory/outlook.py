"""The columns of ``Factory-v0`` that look beyond a move's drain, to all the jobs in sight.

`describe_life` says how those jobs fill the time up to the next maintenance actions.
`describe_runs` says when a *short run* would finish them: a rough simulation of a simple rule, many
times cheaper than the engine. It follows the re-entrant machine and the busiest step on each side
of it, in working time. It knows setups, wear and the loop's due dates, but no pull, idle lane,
service or closing.

These loops take much of a step's time, and their conditions are hard for a processor to predict.
So they use ``&`` and arithmetic on conditions, which avoid branches.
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
from ...shop.basics.arrays import Floats32
from ..dispatch.scales import RUN_ROOM, Scales, squash_runs
from ..layout import FEASIBLE
from . import columns

FLOWING, BATCHING = range(2)
"""The rules. FLOWING takes the pass that can start first. BATCHING fills the loop, then drains."""
MOST_PENDING = 48
"""With more jobs in the loop than this, the jobs in sight are too far off to be worth a run."""


class _Job(NamedTuple):
    """What a short run needs to know of a job. It is read once, when the job is next in line.

    Attributes:
        kind, is_once, wear: Its type, whether it has only one pass, and the wear of each pass.
        release: The earliest time at which its release lets it reach the re-entrant machine.
        way_in: Its time on the busiest step before the loop.
        reach, due: The least and the most time between the starts of its passes.
        processing, lag: Its last pass's time, without and with the setup to a like pass.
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
    tables: Tables, scales: Scales, state: State, known: int, goes_on: bool, row: Floats32
) -> None:
    """Describe how whole jobs would fill TRIAL's life, and the lives after it."""
    header, jobs = state.headers[TRIAL], state.jobs
    wear, limit = header.wear, header.limit
    fitting = 0.0  # unreleased jobs that fit wholly in this life
    rest = 0  # the wear that they leave unused
    lives = 0  # further lives that the jobs need
    for job in range(max(header.placed, header.released - MOST_PENDING), known):
        kind = tables.types[jobs[at(jobs, job), TYPE]]
        is_new = job >= header.released
        has_first = is_new & (kind.once == 0)
        if wear + kind.wear * has_first >= limit:
            rest = rest if lives else limit - wear
            wear = 0
            lives += 1
        wear += kind.wear * (1 + has_first)
        fitting += is_new & (lives == 0)
    if lives == 0:
        rest = limit - wear
        fitting += goes_on * max(rest, 0) * scales.state
    loops = (fitting + header.released - header.placed) * scales.loop / scales.pace
    row[columns.LIFE_JOBS] = fitting
    row[columns.LIFE_REST] = rest * scales.state
    row[columns.LIFE_TURN] = loops - np.floor(loops)
    row[columns.LIVES] = lives
    row[columns.LIVES_SPARE] = (limit - wear) * scales.state


@inner
def describe_runs(
    tables: Tables,
    scales: Scales,
    state: State,
    known: int,
    goes_on: bool,
    ready: Times,
    origin: int,
    row: Floats32,
) -> None:
    """Note how long after `origin` each rule would finish the known jobs, from TRIAL on."""
    header, passes, jobs = state.headers[TRIAL], state.passes, state.jobs
    place = header.oldest
    pending_work = pending_wear = 0
    for job in range(header.placed, header.released):
        kind = jobs[at(jobs, job), TYPE]
        pending_work += tables.lag[tables.first + 1, kind, kind]
        pending_wear += tables.types[kind].wear
        if not tables.types[kind].once:
            back = passes[at(passes, place), START] + tables.route[kind, tables.first].reach
            scales.returns[job % RUN_ROOM] = working_time(tables, back)
            place = passes[at(passes, place), NEXT]
    end = 0
    for rule in range(BATCHING + 1):
        if rule == FLOWING or scales.may_batch:
            end = _short_run(
                tables, scales, state, known, goes_on, ready, pending_work, pending_wear, rule
            )
        row[columns.RUN_LOSSES + rule] = (end - origin) * scales.pace


@inline
def _short_run(
    tables: Tables,
    scales: Scales,
    state: State,
    known: int,
    goes_on: bool,
    ready: Times,
    pending_work: int,
    pending_wear: int,
    rule: int,
) -> int:
    """Return when the last known job leaves the line, if a rule chooses all passes from TRIAL on.

    `pending_work` and `pending_wear` are the time and the wear of the pending jobs' last passes.
    Each round chooses between the last pass of `old`, the oldest unfinished job, and the first
    pass of `new`, the next job to enter the loop.
    """
    header, jobs = state.headers[TRIAL], state.jobs
    returns = scales.returns
    first, lag, types = tables.first, tables.lag, tables.types
    # The links of `lag` for a change of pass.
    first_to_last = tables.steps
    last_to_first = tables.steps + 1

    # The latest pass: whether it was a job's last, its type, and its start.
    latest = state.passes[at(state.passes, header.count - 1)]
    was_last = latest[PASS] & 1
    previous = latest[KIND]
    start = working_time(tables, latest[START])

    wear = header.wear
    limit = NEVER
    action_time = 0
    if tables.wears:
        limit = header.limit
        action_time = tables.bands[0].duration
    placed, released = header.placed, header.released
    job = next_first(tables, state, known)
    soonest = working_time(tables, ready[first])
    fed = 0  # when the way in could deliver a job that took no time there
    leaves = 0  # when a last pass must end for the way out to take its job at once
    if scales.way_in >= 0:
        fed = working_time(tables, ready[scales.way_in]) + scales.in_time
    if scales.way_out >= 0:
        leaves = working_time(tables, ready[scales.way_out]) - scales.out_time

    old = _job(tables, scales, state, placed, known)
    new = _job(tables, scales, state, job, known)
    while placed < known:
        # Work out when each of the two passes could start, and choose.
        free = start + action_time * (wear >= limit)
        takes_first = placed == job  # With an empty loop there is no choice.
        wears_out = wear + new.wear >= limit
        first_start = last_start = old_arrives = new_arrives = 0
        if not takes_first:
            old_arrives = returns[placed & (RUN_ROOM - 1)]
            if old.is_once:
                old_arrives = max(fed + old.way_in, old.release, soonest)
            last_start = free + lag[first + 1 if was_last else first_to_last, previous, old.kind]
            last_start = max(last_start, old_arrives, leaves - scales.out_slack - old.processing)
        # BATCHING lets no job enter once it has begun to drain the loop.
        if takes_first or (job < known and (rule == FLOWING or old.is_once or not was_last)):
            new_arrives = max(fed + new.way_in, new.release)
            first_start = free + lag[last_to_first if was_last else first, previous, new.kind]
            first_start = max(first_start, new_arrives, soonest)
            if takes_first and wears_out and 0 < wear < limit:
                # An action would fall between the job's passes. Take it now, while the loop is
                # empty, if the rule batches or if the action would not fit there.
                with_action = lag[first_to_last, new.kind, new.kind] + action_time
                if rule == BATCHING or with_action > new.due:
                    after_setup = start + lag[last_to_first, previous, new.kind]
                    first_start = max(first_start, after_setup + action_time)
                    wear = 0
            elif not takes_first and (
                first_start < last_start
                or old.is_once
                or (rule == BATCHING and new.kind == previous)
            ):
                # The rule prefers the first pass. Take it if both jobs keep their due dates.
                turn = lag[first_to_last, new.kind, old.kind]
                stop = action_time * (wear + new.wear + pending_wear >= limit)
                ahead = pending_work + (job - released) * old.lag
                old_slack = old_arrives + old.due - old.reach - first_start - turn
                is_back_in_time = turn + ahead + stop <= new.due
                takes_first = is_back_in_time & (stop <= new.due - new.reach + turn)
                if old.is_once:
                    takes_first &= (ahead < new.reach) & (first_start <= last_start + turn)
                elif rule == FLOWING:
                    takes_first &= old_slack >= action_time * wears_out
                else:
                    takes_first &= (old_slack >= 0) & (stop == 0)
        wear *= wear < limit  # At the limit, `free` has counted an action, which resets the wear.

        # Place the chosen pass.
        if takes_first:
            fed = max(new_arrives, first_start - scales.in_slack)
            returns[job & (RUN_ROOM - 1)] = first_start + new.reach
            start = first_start
            was_last = 0
            previous = new.kind
            wear += new.wear
            pending_work += new.lag
            pending_wear += new.wear
            for overtaken in range(released, job):  # These one-pass jobs are now pending too.
                kind = jobs[at(jobs, overtaken), TYPE]
                pending_work += lag[first + 1, kind, kind]
                pending_wear += types[kind].wear
            released = job = job + 1
            while job < known and types[jobs[at(jobs, job), TYPE]].once:
                job += 1
            new = _job(tables, scales, state, job, known)
        else:
            if old.is_once:
                fed = max(old_arrives, last_start - scales.in_slack)
            if placed < released:
                pending_work -= old.lag
                pending_wear -= old.wear
            start = last_start
            was_last = 1
            previous = old.kind
            wear += old.wear
            leaves = max(leaves, last_start + old.processing)
            placed += 1
            released = max(released, placed)
            old = _job(tables, scales, state, placed, known)
            if scales.way_out >= 0:
                leaves += lag[scales.way_out, previous, old.kind]
    # Where the list goes on, the wear that is left over costs its share of an action.
    return int(leaves + scales.out_time + goes_on * action_time * (wear / max(limit, 1)))


@inline
def _job(tables: Tables, scales: Scales, state: State, job: int, known: int) -> _Job:
    """Read a job, or the last known one."""
    row = at(state.jobs, min(job, known - 1))
    second = tables.first + 1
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
def compare_runs(rows: Floats32) -> None:
    """Write how far each move's short runs lag behind the best. `rows` is [move, column]."""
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
