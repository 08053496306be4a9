"""Translate between the plain table of `Passes` and the engine's rows.

`resume` starts the engine from a floor: the passes that are placed already. `append_moves` replays
moves from there, and `write_passes` reads rows back. The table's columns are named GIVEN_… here.
"""

from typing import NamedTuple

from ...shop.basics.arrays import Ints
from ..jit import Entry, inline, inner
from ..passes import ABSENT
from ..passes import ACTION as GIVEN_ACTION
from ..passes import BEGIN as GIVEN_BEGIN
from ..passes import JOB as GIVEN_JOB
from ..passes import KIND as GIVEN_KIND
from ..passes import LAST as GIVEN_LAST
from ..passes import STARTS as GIVEN_STARTS
from ..tables import NEVER, NO_ACTION, Tables
from .fitting import blank_row
from .state import (
    ACTION,
    BEGIN,
    BUSY,
    DUE_BY,
    ENDS,
    FRESH_UNTIL,
    KEPT,
    KIND,
    MATE,
    NEXT,
    NOWHERE,
    PASS,
    REFRESHER,
    SECOND,
    START,
    TRIAL,
    TYPE,
    Rows,
    State,
    add_job,
    at,
    begin,
    brings,
    column,
    free_column,
    is_skipped,
    keep,
    served_column,
    undo,
)
from .step import INFEASIBLE, SERVED, cut_drain, extend, try_move
from .timing import count_pass, write_pass

SERVICES = 2
"""From this column on, a *bare* move (see `append_moves`) has a 1 for each service it takes."""


class Origin(NamedTuple):
    """What a partial plan goes on from.

    Attributes:
        passes: A table of `Passes` with valid times. It holds each pending job's first pass, and
            the last operation of each machine.
        before: How many passes came before those.
        frozen: How many of those cannot move. The others may get later, from `now` on.
        lanes: When each lane was last refreshed, after the frozen passes.
        levels: The wear and each service's count, after all the passes.
    """

    passes: Ints
    before: int
    frozen: int
    now: int
    lanes: Ints
    levels: Ints


@Entry
def resume(tables: Tables, state: State, origin: Origin, first_job: int, jobs: int) -> None:
    """Fill a state that has the types and release times of its `jobs`, from `first_job` on."""
    header, given = state.headers[TRIAL], origin.passes
    begin(tables, state, jobs, 0)
    for job in range(first_job, jobs):
        add_job(tables, state.jobs, job)
    header.count = origin.before
    for index in range(origin.frozen):
        _write_frozen(tables, state, given[index])
    header.frozen = header.touched = header.count
    _find_pending(tables, state, origin.before)
    for lane in range(tables.lanes):
        state.lanes[KEPT, lane] = state.lanes[TRIAL, lane] = NOWHERE
        state.lanes[ENDS, lane] = origin.lanes[lane]
    state.headers[KEPT] = header
    for index in range(origin.frozen, len(given)):
        second, action = given[index, GIVEN_LAST], given[index, GIVEN_ACTION]
        row = blank_row(tables, state)
        if tables.factory is not None:
            _write_services(tables, state, row, given[index], origin.now)
        write_pass(tables, state, second, action)
        _write_times(tables, state.passes, row, given[index])
        count_pass(tables, state, second, action)
        keep(tables, state)
    header.now = origin.now
    header.wear = origin.levels[0] if tables.wears else 0
    if tables.factory is not None:
        header.pinned = header.count
        for service, own in enumerate(tables.factory.services):
            counter, level = tables.lanes + service, origin.levels[1 + own.index]
            state.lanes[KEPT, counter] = state.lanes[TRIAL, counter] = level
    state.headers[KEPT] = header


@inline
def _write_frozen(tables: Tables, state: State, given: Ints) -> None:
    """Append a given pass that can no longer move, so that it needs no deadlines."""
    header, passes = state.headers[TRIAL], state.passes
    place, job, second = header.count, given[GIVEN_JOB], given[GIVEN_LAST]
    row = at(passes, place)
    passes[row, PASS], passes[row, KIND] = 2 * job + second, given[GIVEN_KIND]
    passes[row, ACTION] = given[GIVEN_ACTION]
    _write_times(tables, passes, row, given)
    passes[row, BUSY] = passes[row, START]
    passes[row, MATE] = passes[row, REFRESHER] = NOWHERE
    passes[row, DUE_BY] = passes[row, FRESH_UNTIL] = NEVER
    if second:
        header.placed, header.last_second = job + 1, place
    if brings(tables, passes, row)[0] == 0:
        header.last_first = place
    header.released, header.count = max(header.released, job + 1), place + 1


@inline
def _find_pending(tables: Tables, state: State, low: int) -> None:
    """Link the frozen first passes, from place `low` on, whose jobs are still in the loop."""
    header, passes, jobs = state.headers[TRIAL], state.passes, state.jobs
    for place in range(header.count - 1, low - 1, -1):
        row = at(passes, place)
        if passes[row, PASS] >> 1 >= header.placed:
            passes[row, NEXT], header.oldest = header.oldest, place
            header.newest = max(header.newest, place)
            header.timed += tables.route[passes[row, KIND], tables.first].due < NEVER
    job = header.placed
    while job < header.released and not tables.types[jobs[at(jobs, job), TYPE]].once:
        job += 1
    header.waiting = job


@inline
def _write_times(tables: Tables, passes: Rows, row: int, given: Ints) -> None:
    """Copy a given pass's starts into a row."""
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        if not is_skipped(tables, passes, row, step):
            passes[row, column(tables, step)] = given[GIVEN_STARTS + step]
    has_action = given[GIVEN_ACTION] != ABSENT
    passes[row, BEGIN] = given[GIVEN_BEGIN] if has_action else passes[row, START]


@inline
def _write_services(tables: Tables, state: State, row: int, given: Ints, now: int) -> None:
    """Give a blank row its services, and no others. One that has begun only takes up time."""
    factory, passes = tables.factory, state.passes
    for step in range(tables.steps):
        station, first, free = factory.stations[step], NEVER, 0
        for service in range(station.first_service, station.end_service):
            own = factory.services[service]
            state.lanes[TRIAL, tables.lanes + service] = 0  # So `write_pass` finds none due.
            start = given[GIVEN_STARTS + tables.steps + own.index]
            if start >= now:
                passes[row, served_column(tables, step)] |= 1 << (service - station.first_service)
                first = min(first, start)
            elif start != ABSENT:
                free = max(free, start + own.duration)
        passes[row, free_column(tables, step)] = first if first < NEVER else free


@Entry
def write_passes(tables: Tables, rows: Rows, table: Ints) -> None:
    """Write some rows into a blank table of `Passes`, but for their services."""
    for row in range(len(rows)):
        out = table[row]
        low, high = brings(tables, rows, row)
        out[GIVEN_JOB], out[GIVEN_LAST] = rows[row, PASS] >> 1, rows[row, PASS] & 1
        out[GIVEN_KIND], out[GIVEN_ACTION] = rows[row, KIND], rows[row, ACTION]
        if rows[row, ACTION] != NO_ACTION:
            out[GIVEN_BEGIN] = rows[row, BEGIN]
        for step in range(low, high):
            if not is_skipped(tables, rows, row, step):
                out[GIVEN_STARTS + step] = rows[row, column(tables, step)]


@inner
def append_moves(tables: Tables, state: State, moves: Ints, drains: bool, is_bare: bool) -> bool:
    """Take moves, given as [step, (move, action)]. Return whether all could be timed.

    Args:
        drains: Whether to empty the loop afterwards. The state is then only good for reading.
        is_bare: Whether to take the moves just as they are given. Each then names its services
            from the column SERVICES on, none is masked, and a pull may reach back over all of them.
    """
    header, frozen = state.headers[TRIAL], state.headers[KEPT].frozen
    for index in range(len(moves) + drains):
        is_given = index < len(moves)
        if is_given:
            move = moves[index, 0]
            action = last_action = moves[index, 1]
            reach = 0
        elif header.placed == header.released:
            return True
        else:  # The whole drain, which begins with the lightest action that fits.
            move = SECOND
            action, last_action = NO_ACTION, len(tables.bands) - 1
            reach = NEVER
        if tables.factory is not None:
            if is_given and not is_bare:
                if not _take_if_feasible(tables, state, moves[index, 0]):
                    return False
                continue
            if is_given:
                _name_services(tables, state, moves[index, SERVICES:])
                move |= SERVED
        elif header.placed == header.released if move & 1 else header.released >= header.jobs:
            return False
        for tried in range(action, last_action + 1):
            if extend(tables, state, move, tried, reach):
                break
            undo(tables, state)
        else:
            return False
        if is_bare:
            header.frozen = frozen
        keep(tables, state)
    return True


@inline
def _take_if_feasible(tables: Tables, state: State, move: int) -> bool:
    """Take a move in a factory, where only its drain tells in which stretches it must stay."""
    action = try_move(tables, state, move)
    if action == INFEASIBLE:
        return False
    cut_drain(tables, state, move, action)
    state.headers[TRIAL].pinned = state.headers[TRIAL].count
    keep(tables, state)
    return True


@inline
def _name_services(tables: Tables, state: State, named: Ints) -> None:
    """Clear the next row, and give it the services for which `named` [service] is 1."""
    row, factory = blank_row(tables, state), tables.factory
    for step in range(tables.steps):
        station = factory.stations[step]
        for service in range(station.first_service, station.end_service):
            bit = named[factory.services[service].index] << (service - station.first_service)
            state.passes[row, served_column(tables, step)] |= bit
