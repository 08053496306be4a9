"""Append one pass to the trial, at the earliest times that the passes before it allow.

`append` does so in three parts. `write_pass` writes the row. If that starts too late for its first
pass or for its lane, `pulls` delays earlier rows. Then `count_pass` updates the header.
"""

from ..jit import inline
from ..tables import NEVER, NO_ACTION, Tables
from .fitting import fit_row, write_ways
from .open_time import after_open
from .prompt import awaits_release
from .pulls import pull_in, side_step, tighten
from .services import count_services, due_services, service_time
from .state import (
    ACTION,
    BEGIN,
    BUSY,
    DIRTY,
    DUE_BY,
    FRESH_UNTIL,
    KIND,
    LAG,
    MATE,
    NEXT,
    NOWHERE,
    PASS,
    REACH,
    REFRESHER,
    RELEASE,
    START,
    TRIAL,
    TYPE,
    State,
    at,
    band_top,
    duration,
    free_column,
    lane_end,
    life_limit,
    next_first,
    pass_end,
    pass_lag,
    served_column,
    side_steps,
)


@inline
def append(tables: Tables, state: State, second: int, action: int) -> bool:
    """Append the next first or second pass to TRIAL, after an action or NO_ACTION.

    Returns False, and changes nothing, if the sequence cannot be timed. In a factory the caller
    must first clear the row, with `blank_row` or `blank_times`.
    """
    header, passes = state.headers[TRIAL], state.passes
    if tables.wears:
        limit = NEVER if header.is_lenient else header.limit
        if header.wear >= (limit if action == NO_ACTION else band_top(tables, action)):
            return False
    row = at(passes, header.count)
    if not write_pass(tables, state, second, action):
        return False
    waits = header.is_prompt and awaits_release(tables, state, row)
    if waits and passes[row, BEGIN] > passes[row, FRESH_UNTIL]:
        return False  # Earlier work is not delayed to keep the lane fresh over an idle wait.
    is_late = (
        passes[row, START] > passes[row, DUE_BY] or passes[row, BEGIN] > passes[row, FRESH_UNTIL]
    )
    if is_late and not pull_in(tables, state):
        return False
    if waits and header.placed == header.released:
        header.frozen = header.count  # Nor may a later pass pull work over this idle wait.
    count_pass(tables, state, second, action)
    return True


@inline
def write_pass(tables: Tables, state: State, second: int, action: int) -> bool:
    """Write the next row, with the earliest times that the rows before it leave.

    Returns False if the work since its first pass or its refresher is too long for any timing.
    """
    header, passes, first = state.headers[TRIAL], state.passes, tables.first
    place = header.count
    job = header.placed if second else header.released
    if tables.factory is not None and not second:
        job = next_first(tables, state, header.jobs)
    row, kind = at(passes, place), state.jobs[at(state.jobs, job), TYPE]
    loop, length = tables.route[kind, first], duration(tables, action)
    # Whether the job comes back from the loop, as a one-pass job does not.
    returns = second if tables.factory is None else second & (1 - tables.types[kind].once)

    # The pass before, its setup and any services bound the row's BEGIN.
    lag = busy = setup = 0
    begin = free = header.now
    if tables.factory is not None:
        passes[row, served_column(tables, first)] |= due_services(tables, state, first)
    if place > 0:
        before = at(passes, place - 1)
        lag = pass_lag(tables, passes, before, second, kind)
        end = pass_end(tables, passes, before)
        setup = passes[before, START] + lag - end
        free = max(free, end)
        if tables.factory is not None:
            lag += service_time(tables, first, passes[row, served_column(tables, first)])
        if returns and header.oldest == place - 1:
            lag = max(lag, loop.reach)
        busy = passes[before, BUSY] + lag
        begin = max(begin, passes[before, START] + lag)
    passes[row, PASS] = 2 * job + second
    passes[row, KIND] = kind
    passes[row, ACTION] = action
    passes[row, LAG] = lag
    passes[row, BUSY] = busy + length
    passes[row, DIRTY] = False

    # The job's first pass, or else its release, bounds the row's START.
    earliest = header.now
    if returns:
        mate = at(passes, header.oldest)
        if busy + length - passes[mate, BUSY] > loop.due:
            return False
        passes[row, MATE], passes[mate, MATE] = header.oldest, place
        start = passes[mate, START] + loop.reach
        passes[row, DUE_BY] = passes[mate, START] + loop.due
    else:
        start = earliest = max(earliest, state.jobs[at(state.jobs, job), RELEASE])
        passes[row, MATE], passes[row, DUE_BY] = NOWHERE, NEVER

    # Where lanes age, the row must begin before its lane is too old for its action.
    passes[row, REFRESHER], passes[row, FRESH_UNTIL] = NOWHERE, NEVER
    if tables.lanes and not tables.wears and place > 0:
        lane, top = tables.types[kind].lane, band_top(tables, action)
        refresher, end = state.lanes[TRIAL, lane], lane_end(tables, state, lane)
        if refresher >> 1 >= header.frozen:
            source = at(passes, refresher >> 1)
            if busy - passes[source, BUSY] - max(end - passes[source, START], 0) >= top:
                return False
        passes[row, REFRESHER], passes[row, FRESH_UNTIL] = refresher, end + top - 1

    # The steps outside the loop follow those of `like`, the latest pass of the same sort.
    like = header.last_second if second else header.last_first
    if tables.factory is not None:
        if not second:
            like = header.newest if header.placed < header.released else NOWHERE
        if like >= 0:
            passes[at(passes, like), NEXT] = place
        free = after_open(tables, first, free, setup)
        cell = free_column(tables, first)
        passes[row, cell] = max(passes[row, cell], free)
        passes[row, BEGIN] = max(passes[row, BEGIN], begin)
        passes[row, START] = max(passes[row, START], start)
        write_ways(tables, state, row, earliest)
        return fit_row(tables, state, place, 0)

    passes[row, BEGIN] = max(begin, free + setup)
    passes[row, START] = start
    previous = at(passes, like)
    for away in range(1, side_steps(tables, second) + 1):
        passes[row, START + away] = earliest
        if like >= 0:
            step, other = side_step(tables, second, away), passes[previous, KIND]
            began = header.now - tables.route[other, step].processing
            began = max(began, passes[previous, START + away])
            passes[row, START + away] = max(earliest, began + tables.lag[step, other, kind])
    if like >= 0:
        passes[previous, NEXT] = place
    tighten(tables, passes, row, second, 0)
    return True


@inline
def count_pass(tables: Tables, state: State, second: int, action: int) -> None:
    """Add the next row, which is written and timed, to TRIAL's counters, wear and lanes."""
    header, passes = state.headers[TRIAL], state.passes
    place = header.count
    job, kind = passes[at(passes, place), PASS] >> 1, passes[at(passes, place), KIND]
    is_timed = tables.route[kind, tables.first].due < NEVER
    if tables.factory is not None and tables.types[kind].once:
        header.placed, header.released = job + 1, max(header.released, job + 1)
        header.last_first = header.last_second = place
    elif second:
        header.placed, header.last_second = job + 1, place
        header.oldest = passes[at(passes, header.oldest), NEXT]
        header.timed -= is_timed
    else:
        header.oldest = header.oldest if header.placed < header.released else place
        header.released, header.last_first, header.newest = job + 1, place, place
        header.timed += is_timed
    header.count = place + 1
    oldest = header.oldest if header.placed < header.released else place
    header.frozen = max(header.frozen, min(place + 1 - REACH, oldest))
    if action != NO_ACTION:
        header.maintenance_count += 1
        header.maintenance_time += duration(tables, action)
        header.wear, header.limit = 0, life_limit(tables, header)
    if tables.factory is None:
        header.waiting = header.released
    else:
        count_services(tables, state, at(passes, place))
        header.waiting = max(header.waiting, header.placed)
        while header.waiting < header.released:
            if tables.types[state.jobs[at(state.jobs, header.waiting), TYPE]].once:
                break
            header.waiting += 1
    if tables.wears:
        header.wear += tables.types[kind].wear
    elif tables.lanes:
        # The pass refreshes the lanes up to its own, and its action all the others. Arithmetic on
        # the conditions avoids a branch that the processor would mispredict.
        own = tables.types[kind].lane
        is_all = action != NO_ACTION or place == 0
        for lane in range(tables.lanes):
            refresher = (2 * place + (lane <= own)) * (is_all | (lane <= own))
            state.lanes[TRIAL, lane] = max(state.lanes[TRIAL, lane], refresher)
