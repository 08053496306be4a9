"""Append a pass, and time the order as difference constraints.

Most constraints push later work later. Two sorts pull earlier work later: a due date in the loop,
and the age that a lane may reach. Only what is placed is timed, so appending only adds
constraints, and times only rise. The result is the least solution.
"""

from ..jit import inline, inner
from ..tables import NEVER, Tables
from .state import (
    ACTION,
    BEGIN,
    BUSY,
    DIRTY,
    DUE_BY,
    FRESH_UNTIL,
    KEPT,
    KIND,
    LAG,
    MATE,
    NEXT,
    NO_ACTION,
    NOWHERE,
    PASS,
    REACH,
    REFRESHER,
    RELEASE,
    START,
    TRIAL,
    TYPE,
    Rows,
    State,
    at,
    band_top,
    copy_rows,
    duration,
    lane_end,
    pass_end,
    pass_lag,
    refresher_end,
    side_steps,
)

_SAVED_AHEAD = 12
"""A backup takes this many more rows than it must, since a short copy costs as much."""


@inline
def append(tables: Tables, state: State, second: int, action: int) -> bool:
    """Append the next first or second pass to TRIAL, after an action or NO_ACTION.

    Returns False, and changes nothing, if the order cannot be timed.
    """
    header, passes = state.headers[TRIAL], state.passes
    if tables.wears and header.wear >= band_top(tables, action):
        return False
    row = at(passes, header.count)
    if not write_pass(tables, state, second, action):
        return False
    waits = header.is_prompt and not second and _awaits_release(tables, state, row)
    if waits and passes[row, BEGIN] > passes[row, FRESH_UNTIL]:
        return False
    pulls = (
        passes[row, START] > passes[row, DUE_BY] or passes[row, BEGIN] > passes[row, FRESH_UNTIL]
    )
    if pulls and not _pull_in(tables, state):
        return False
    if waits and header.placed == header.released:
        header.frozen = header.count  # Nor may a later pass pull work over this idle wait.
    count_pass(tables, state, second, action)
    return True


@inline
def _awaits_release(tables: Tables, state: State, row: int) -> bool:
    """Return whether the first pass in the next row starts as soon as its release time lets it."""
    header, passes = state.headers[TRIAL], state.passes
    arrival = release = state.jobs[at(state.jobs, header.released), RELEASE]
    for step in range(tables.first):
        arrival += tables.route[passes[row, KIND], step].reach
    return bool(release > header.now and passes[row, START] == arrival)


@inline
def write_pass(tables: Tables, state: State, second: int, action: int) -> bool:
    """Write the next row, with the earliest times that the rows before it leave.

    Returns False if the work since its first pass or its refresher is too long for any timing.
    """
    header, passes, first = state.headers[TRIAL], state.passes, tables.first
    place, job = header.count, header.placed if second else header.released
    row, kind = at(passes, place), state.jobs[at(state.jobs, job), TYPE]
    loop, length = tables.route[kind, first], duration(tables, action)
    lag = busy = 0
    free = header.now
    if place > 0:
        before = at(passes, place - 1)
        lag = pass_lag(tables, passes, before, second, kind)
        free += lag - (pass_end(tables, passes, before) - passes[before, START])
        if second and header.oldest == place - 1:
            lag = max(lag, loop.reach)
        busy, free = passes[before, BUSY] + lag, max(free, passes[before, START] + lag)
    passes[row, PASS], passes[row, KIND], passes[row, ACTION] = 2 * job + second, kind, action
    passes[row, LAG], passes[row, BUSY], passes[row, DIRTY] = lag, busy + length, False
    passes[row, BEGIN] = free

    earliest = header.now
    if second:
        mate = at(passes, header.oldest)
        if busy + length - passes[mate, BUSY] > loop.due:
            return False
        passes[row, MATE], passes[mate, MATE] = header.oldest, place
        passes[row, START] = passes[mate, START] + loop.reach
        passes[row, DUE_BY] = passes[mate, START] + loop.due
    else:
        earliest = max(earliest, state.jobs[at(state.jobs, job), RELEASE])
        passes[row, START], passes[row, DUE_BY] = earliest, NEVER

    passes[row, REFRESHER], passes[row, FRESH_UNTIL] = NOWHERE, NEVER
    if tables.lanes and not tables.wears and place > 0:
        lane, top = tables.types[kind].lane, band_top(tables, action)
        refresher, end = state.lanes[TRIAL, lane], lane_end(tables, state, lane)
        if refresher >> 1 >= header.frozen:
            source = at(passes, refresher >> 1)
            if busy - passes[source, BUSY] - max(end - passes[source, START], 0) >= top:
                return False
        passes[row, REFRESHER], passes[row, FRESH_UNTIL] = refresher, end + top - 1

    like = header.last_second if second else header.last_first
    previous = at(passes, like)
    for away in range(1, side_steps(tables, second) + 1):
        passes[row, START + away] = earliest
        if job > 0:
            step, other = _step(tables, second, away), passes[previous, KIND]
            began = header.now - tables.route[other, step].processing
            began = max(began, passes[previous, START + away])
            passes[row, START + away] = max(earliest, began + tables.lag[step, other, kind])
    if job > 0:
        passes[previous, NEXT] = place
    tighten(tables, passes, row, second, 0)
    return True


@inline
def count_pass(tables: Tables, state: State, second: int, action: int) -> None:
    """Make the next row, which is timed, part of TRIAL."""
    header, passes = state.headers[TRIAL], state.passes
    place = header.count
    kind = passes[at(passes, place), KIND]
    is_timed = tables.route[kind, tables.first].due < NEVER
    if second:
        header.placed, header.last_second = header.placed + 1, place
        header.oldest, header.timed = (
            passes[at(passes, header.oldest), NEXT],
            header.timed - is_timed,
        )
    else:
        header.oldest = header.oldest if header.placed < header.released else place
        header.released, header.last_first = header.released + 1, place
        header.timed += is_timed
    header.count = place + 1
    oldest = header.oldest if header.placed < header.released else place
    header.frozen = max(header.frozen, min(place + 1 - REACH, oldest))
    if action != NO_ACTION:
        header.maintenance_count += 1
        header.maintenance_time += duration(tables, action)
        header.wear = 0
    if tables.wears:
        header.wear += tables.types[kind].wear
    elif tables.lanes:
        # A loop that stopped at its own lane would be mispredicted, which costs more than the rest.
        own, is_all = tables.types[kind].lane, action != NO_ACTION or place == 0
        for lane in range(tables.lanes):
            refresher = (2 * place + (lane <= own)) * (is_all | (lane <= own))
            state.lanes[TRIAL, lane] = max(state.lanes[TRIAL, lane], refresher)


@inline
def tighten(tables: Tables, passes: Rows, row: int, second: int, now: int) -> bool:
    """Raise a row's times until they suit each other. Return False if one below `now` rose."""
    kind, action = passes[row, KIND], passes[row, ACTION]
    length, steps = duration(tables, action), side_steps(tables, second)
    is_free = _lift(passes, row, START, passes[row, BEGIN] + length, now)
    if second:
        for away in range(steps):
            reach = tables.route[kind, tables.first + 1 + away].reach
            is_free &= _lift(passes, row, START + away + 1, passes[row, START + away] + reach, now)
        for away in range(steps - 1, -1, -1):
            due = tables.route[kind, tables.first + 1 + away].due
            is_free &= _lift(passes, row, START + away, passes[row, START + away + 1] - due, now)
    else:
        for away in range(steps, 0, -1):
            reach = tables.route[kind, tables.first - away].reach
            is_free &= _lift(passes, row, START + away - 1, passes[row, START + away] + reach, now)
        for away in range(1, steps + 1):
            due = tables.route[kind, tables.first - away].due
            is_free &= _lift(passes, row, START + away, passes[row, START + away - 1] - due, now)
    room = 0 if action == NO_ACTION else length + tables.gap - 1
    return is_free & _lift(passes, row, BEGIN, passes[row, START] - room, now)


@inline
def _lift(passes: Rows, row: int, column: int, time: int, now: int) -> bool:
    old = passes[row, column]
    passes[row, column] = max(old, time)
    return bool((time <= old) | (old >= now))


@inline
def _step(tables: Tables, second: int, away: int) -> int:
    return tables.first + 1 + away if second else tables.first - away


@inner
def _pull_in(tables: Tables, state: State) -> bool:
    """Let the new row pull what it must, and settle the rest. Undo it all if that fails.

    The rest has no positive cycle, so each cycle runs through the new pass or its action. A path
    without a cycle leaves each of those once. So if they still pull after one round for each,
    they always will.
    """
    header, passes = state.headers[TRIAL], state.passes
    newest, header.saved, header.high = header.count, NEVER, NOWHERE
    row, is_timed = at(passes, newest), True
    rounds = 1 if passes[row, ACTION] == NO_ACTION else 2
    for done in range(rounds + 1):
        header.low = NEVER
        is_timed = _pull(tables, state, row)
        if not is_timed or header.low == NEVER:
            break
        is_timed = done < rounds and settle(tables, state, newest)
        if not is_timed:
            break
    if not is_timed:
        copy_rows(state.backup[TRIAL], passes, header.saved, header.high + 1)
    return is_timed


@inner
def settle(tables: Tables, state: State, newest: int) -> bool:
    """Let all times follow those of the dirty rows. Return False if one that is fixed must rise.

    `newest` is the place of a row that is not counted yet, whose own pulls wait, or NOWHERE.
    """
    header, passes = state.headers[TRIAL], state.passes
    released, placed = header.released, header.placed
    if newest != NOWHERE:
        is_second = passes[at(passes, newest), PASS] & 1
        released, placed = released + 1 - is_second, placed + is_second
    while header.low <= header.high:
        place, header.low = header.low, NEVER
        while place <= header.high:
            row = at(passes, place)
            if passes[row, DIRTY]:
                passes[row, DIRTY] = False
                if not tighten(tables, passes, row, passes[row, PASS] & 1, header.now):
                    return False
                if not _push(tables, state, place, released, placed):
                    return False
                if place != newest and not _pull(tables, state, row):
                    return False
            place += 1
    return True


@inline
def _push(tables: Tables, state: State, place: int, firsts: int, seconds: int) -> bool:
    """Raise what follows a pass: the next pass, its own second one, and the next job's steps."""
    passes = state.passes
    row, is_free = at(passes, place), True
    job, second = passes[row, PASS] >> 1, passes[row, PASS] & 1
    kind, start = passes[row, KIND], passes[row, START]
    if place + 1 < firsts + seconds:
        is_free &= _raise(state, place + 1, BEGIN, start + passes[at(passes, place + 1), LAG])
    if not second and job < seconds:
        arrival = start + tables.route[kind, tables.first].reach
        is_free &= _raise(state, passes[row, MATE], START, arrival)
    if job + 1 < (seconds if second else firsts):
        following = passes[row, NEXT]
        for away in range(1, side_steps(tables, second) + 1):
            lag = tables.lag[_step(tables, second, away), kind, passes[at(passes, following), KIND]]
            is_free &= _raise(state, following, START + away, passes[row, START + away] + lag)
    return is_free


@inline
def _raise(state: State, place: int, column: int, time: int) -> bool:
    header, passes = state.headers[TRIAL], state.passes
    row = at(passes, place)
    old = passes[row, column]
    if time <= old:
        return True
    if place > header.high:
        # Most pulls in a long loop die out soon, so rows are saved only as they are reached.
        end = min(place + _SAVED_AHEAD, header.count)
        copy_rows(passes, state.backup[TRIAL], header.high + 1, end + 1)
        header.high = end
    passes[row, column], passes[row, DIRTY] = time, True
    return bool(old >= header.now)


@inline
def _pull(tables: Tables, state: State, row: int) -> bool:
    """Raise a row's first pass and its refresher, where the row has come too late for them."""
    passes, frozen = state.passes, state.headers[KEPT].frozen
    if passes[row, START] > passes[row, DUE_BY]:
        time = passes[row, START] - tables.route[passes[row, KIND], tables.first].due
        if passes[row, MATE] < frozen or not _pull_to(state, passes[row, MATE], START, time):
            return False
    if passes[row, BEGIN] <= passes[row, FRESH_UNTIL]:
        return True
    refresher = passes[row, REFRESHER]
    if refresher >> 1 < frozen:
        return False
    column, top = BEGIN + (refresher & 1), band_top(tables, passes[row, ACTION])
    late = passes[row, BEGIN] - (refresher_end(tables, passes, refresher) + top - 1)
    return _pull_to(
        state, refresher >> 1, column, passes[at(passes, refresher >> 1), column] + late
    )


@inline
def _pull_to(state: State, place: int, column: int, time: int) -> bool:
    header, passes = state.headers[TRIAL], state.passes
    if time <= passes[at(passes, place), column]:
        return True
    if place < header.frozen:
        return False
    copy_rows(passes, state.backup[KEPT], place, header.touched)
    if header.saved == NEVER:
        header.saved, header.high = place, place - 1
    copy_rows(passes, state.backup[TRIAL], place, header.saved)
    header.touched, header.saved = min(header.touched, place), min(header.saved, place)
    header.low = min(header.low, place)
    return _raise(state, place, column, time)
