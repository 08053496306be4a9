"""Delay placed passes until all constraints hold again, or find that no timing exists.

Most constraints *push* later work later. Two *pull* earlier work later: a second pass may start
only so long after its first, and a pass only so long after its lane was refreshed. A row whose time
has risen is DIRTY until its pushes and pulls have been followed. Times only rise, so the result is
the least solution. If they would rise for ever, the constraints form a *positive cycle*.

The functions that raise a time return False if it may not move, because it lies before `now` or in
a frozen row. In a factory a time also rises on to where its operation fits: see `fitting`.
"""

from typing import NamedTuple

from ...shop.basics.errors import EngineError
from ..jit import inline, inner
from ..tables import NEVER, NO_ACTION, Tables
from .fitting import (
    after_setup,
    fit_row,
    lift_begin,
    lift_start,
    pass_step,
    setup_between,
)
from .rounds import Rounds, most_rounds, next_round, no_rounds, note_rise
from .state import (
    ACTION,
    BEGIN,
    DIRTY,
    DUE_BY,
    FRESH_UNTIL,
    KEPT,
    KIND,
    LAG,
    MATE,
    NEXT,
    NOWHERE,
    PASS,
    REFRESHER,
    START,
    TRIAL,
    Rows,
    State,
    at,
    band_top,
    brings,
    column,
    copy_rows,
    duration,
    entry_column,
    free_column,
    pass_lag,
    refresher_end,
    side_steps,
)

_SAVED_AHEAD = 12
"""A backup takes this many more rows than it must, since a short copy costs as much."""


class _Ends(NamedTuple):
    """Where the sequence ends, counting a new row that the header does not count yet.

    Attributes:
        last: The place of the latest pass.
        first, second: The places of the latest passes that bring a way in, and a way out.
        placed: The number of second passes.
    """

    last: int
    first: int
    second: int
    placed: int


@inline
def tighten(tables: Tables, passes: Rows, row: int, second: int, now: int) -> bool:
    """Raise the times within one row of an ordinary shop until they suit each other.

    Travel pushes each step after the one before it, and then slack pulls the one before. `away`
    counts steps from the pass. Returns False if a time before `now` had to rise.
    """
    kind, action = passes[row, KIND], passes[row, ACTION]
    length, steps = duration(tables, action), side_steps(tables, second)
    may_move = _lift(passes, row, START, passes[row, BEGIN] + length, now)
    if second:
        for away in range(steps):
            reach = tables.route[kind, tables.first + 1 + away].reach
            may_move &= _lift(passes, row, START + away + 1, passes[row, START + away] + reach, now)
        for away in range(steps - 1, -1, -1):
            due = tables.route[kind, tables.first + 1 + away].due
            may_move &= _lift(passes, row, START + away, passes[row, START + away + 1] - due, now)
    else:
        for away in range(steps, 0, -1):
            reach = tables.route[kind, tables.first - away].reach
            may_move &= _lift(passes, row, START + away - 1, passes[row, START + away] + reach, now)
        for away in range(1, steps + 1):
            due = tables.route[kind, tables.first - away].due
            may_move &= _lift(passes, row, START + away, passes[row, START + away - 1] - due, now)
    room = 0 if action == NO_ACTION else length + tables.gap - 1
    return may_move & _lift(passes, row, BEGIN, passes[row, START] - room, now)


@inline
def _lift(passes: Rows, row: int, cell: int, time: int, now: int) -> bool:
    """Raise a cell to at least `time`. Return False if that moved a time from before `now`."""
    old = passes[row, cell]
    passes[row, cell] = max(old, time)
    return bool((time <= old) | (old >= now))


@inline
def side_step(tables: Tables, second: int, away: int) -> int:
    """Return the step that lies so far before a first pass, or after a second."""
    return tables.first + 1 + away if second else tables.first - away


@inner
def pull_in(tables: Tables, state: State) -> bool:
    """Let the new row pull earlier ones, and settle the rest. Undo it all if no timing exists.

    The rows before it had a timing, so any positive cycle runs through the new pass or its action.
    A path without a cycle leaves each of those two at most once. So if they still pull after one
    round for each, they always will. A factory counts the rounds as `rounds` explains.
    """
    header, passes = state.headers[TRIAL], state.passes
    newest = header.count
    row = at(passes, newest)
    header.saved, header.high = NEVER, NOWHERE  # The backup is empty.
    rounds = Rounds(jumps=header.jumps, quiet=0, horizon=NEVER, is_stuck=False)
    enough = 1 if passes[row, ACTION] == NO_ACTION else 2
    if tables.factory is not None:
        header.room, header.spans, header.leaps = NEVER, 0, 0
    for _ in range(most_rounds(tables, passes)):
        header.low = NEVER
        is_timed = _pull(tables, state, row)
        if not is_timed or header.low == NEVER:
            break
        is_timed = not rounds.is_stuck and settle(tables, state, newest)
        if not is_timed:
            break
        if tables.factory is None:
            quiet = rounds.quiet + 1
            rounds = Rounds(jumps=0, quiet=quiet, horizon=NEVER, is_stuck=quiet == enough)
        else:
            rounds = next_round(tables, header, rounds, passes[row, START], enough)
    else:
        raise EngineError("a new pass pulled earlier ones without end")
    if not is_timed:
        copy_rows(state.backup[TRIAL], passes, header.saved, header.high + 1)
    return is_timed


@inner
def settle(tables: Tables, state: State, newest: int) -> bool:
    """Let all times follow those of the dirty rows. Return False if one that is fixed must rise.

    `newest` is the place of a row that is not counted yet, whose own pulls wait, or NOWHERE.
    """
    header, passes = state.headers[TRIAL], state.passes
    ends = _Ends(header.count - 1, header.last_first, header.last_second, header.placed)
    if newest != NOWHERE:
        row = at(passes, newest)
        second = passes[row, PASS] & 1
        enters = not second if tables.factory is None else brings(tables, passes, row)[0] == 0
        first = newest if enters else ends.first
        ends = _Ends(newest, first, newest if second else ends.second, ends.placed + second)
    if tables.factory is not None:
        rounds = no_rounds()
        header.leaps = 0
    for _ in range(most_rounds(tables, passes)):
        if header.low > header.high:
            return True
        # One sweep forwards. A pull lowers `low` again, and so calls for another.
        place = header.low
        header.low = NEVER
        while place <= header.high:
            row = at(passes, place)
            if passes[row, DIRTY]:
                passes[row, DIRTY] = False
                if tables.factory is None:
                    may_move = tighten(tables, passes, row, passes[row, PASS] & 1, header.now)
                else:
                    may_move = fit_row(tables, state, place, header.now)
                if not may_move or not _push(tables, state, place, ends):
                    return False
                if place != newest and not _pull(tables, state, row):
                    return False
            place += 1
        if tables.factory is not None and header.low <= header.high:
            # A closing can give the rest a positive cycle too. Each row has at most two pulls.
            start = passes[at(passes, ends.last), START]
            pulls = 2 * (header.high - header.saved)
            rounds = next_round(tables, header, rounds, start, pulls + 3)
            if rounds.is_stuck:
                return False
    raise EngineError("the times of the placed passes rose without end")


@inline
def _push(tables: Tables, state: State, place: int, ends: _Ends) -> bool:
    """Raise what follows a pass: the next pass, its own second one, and the next job's steps."""
    passes = state.passes
    row, may_move = at(passes, place), True
    job, second = passes[row, PASS] >> 1, passes[row, PASS] & 1
    kind, start = passes[row, KIND], passes[row, START]
    if place < ends.last:
        begin = start + passes[at(passes, place + 1), LAG]
        may_move &= _raise(tables, state, place + 1, BEGIN, begin)
    if not second and job < ends.placed:
        returns = start + tables.route[kind, tables.first].reach
        may_move &= _raise(tables, state, passes[row, MATE], START, returns)
    if tables.factory is not None:
        may_move &= _push_setups(tables, state, place, ends)
    elif place < (ends.second if second else ends.first):
        following = passes[row, NEXT]
        for away in range(1, side_steps(tables, second) + 1):
            step = side_step(tables, second, away)
            lag = tables.lag[step, kind, passes[at(passes, following), KIND]]
            time = passes[row, START + away] + lag
            may_move &= _raise(tables, state, following, START + away, time)
    return may_move


@inline
def _push_setups(tables: Tables, state: State, place: int, ends: _Ends) -> bool:
    """Raise the end of the setup after each operation of a factory's row."""
    passes = state.passes
    row, may_move = at(passes, place), True
    kind = passes[row, KIND]
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        # Find the place of the next row that has an operation on this step's machine.
        if step < tables.first and place < ends.first:
            following = passes[row, entry_column(tables)]
        elif step > tables.first + 1 and place < ends.second:
            following = passes[row, NEXT]
        elif step == pass_step(tables, state, row) and place < ends.last:
            following = place + 1
        else:
            continue
        other, own, free = at(passes, following), column(tables, step), free_column(tables, step)
        length = tables.route[kind, step].processing
        if own == START:
            setup = pass_lag(tables, passes, row, passes[other, PASS] & 1, passes[other, KIND])
            setup -= length
        else:
            setup = setup_between(tables, step, kind, passes[other, KIND])
        end = passes[row, own] + length
        time = after_setup(tables, state, step, end, setup, passes[other, free])
        may_move &= _raise(tables, state, following, free, time)
    return may_move


@inline
def _raise(tables: Tables, state: State, place: int, cell: int, time: int) -> bool:
    """Raise one time of a row, back the row up, and mark it DIRTY. Return False if it is fixed."""
    header, passes = state.headers[TRIAL], state.passes
    row = at(passes, place)
    old = passes[row, cell]
    if time <= old:
        return True
    if place > header.high:
        # Most pulls in a long loop die out soon, so rows are saved only as they are reached.
        end = min(place + _SAVED_AHEAD, header.count)
        copy_rows(passes, state.backup[TRIAL], header.high + 1, end + 1)
        header.high = end
    passes[row, DIRTY] = True
    if tables.factory is not None:
        if cell == START:
            return lift_start(tables, state, place, pass_step(tables, state, row), time, header.now)
        if cell == BEGIN:
            return lift_begin(tables, state, row, time, header.now)
    passes[row, cell] = time
    return bool(old >= header.now)


@inline
def _pull(tables: Tables, state: State, row: int) -> bool:
    """Raise a row's first pass and its refresher, where the row has come too late for them."""
    passes, frozen = state.passes, state.headers[KEPT].frozen
    if passes[row, START] > passes[row, DUE_BY]:
        time = passes[row, START] - tables.route[passes[row, KIND], tables.first].due
        if passes[row, MATE] < frozen or not pull_to(tables, state, passes[row, MATE], START, time):
            return False
    if passes[row, BEGIN] <= passes[row, FRESH_UNTIL]:
        return True
    refresher = passes[row, REFRESHER]
    if refresher >> 1 < frozen:
        return False
    cell = START if refresher & 1 else BEGIN  # The refresher is that row's pass, or its action.
    top = band_top(tables, passes[row, ACTION])
    late = passes[row, BEGIN] - (refresher_end(tables, passes, refresher) + top - 1)
    time = passes[at(passes, refresher >> 1), cell] + late
    return pull_to(tables, state, refresher >> 1, cell, time)


@inline
def pull_to(tables: Tables, state: State, place: int, cell: int, time: int) -> bool:
    """Raise one time of a row, for `settle` to go on from. Return False if it may not move."""
    header, passes = state.headers[TRIAL], state.passes
    if time <= passes[at(passes, place), cell]:
        return True
    if place < header.frozen:
        return False
    if tables.factory is not None and header.leaps:
        time += header.room  # Skip many rounds of creeping: see `rounds`.
        note_rise(header, 0)
    copy_rows(passes, state.backup[KEPT], place, header.touched)
    if header.saved == NEVER:
        header.saved, header.high = place, place - 1
    copy_rows(passes, state.backup[TRIAL], place, header.saved)
    header.touched, header.saved = min(header.touched, place), min(header.saved, place)
    header.low = min(header.low, place)
    return _raise(tables, state, place, cell, time)
