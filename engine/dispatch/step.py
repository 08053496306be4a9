"""Try and take the moves of one step.

A *move* is what Gymnasium calls an action; here an action is always maintenance. A move is a sum of
three bits: 1 for a last pass rather than a first, MAINTAINED for an action before the pass, and, in
a factory, SERVED for the services that are ripe.

A move is feasible if its pass can be timed and the loop can then be *drained*, by appending the
last pass of each pending job. So no sequence of feasible moves reaches a dead end. A caller uses
`try_move` and `undo` on each move that it considers, and then `take` on the one that it chooses.
"""

from ...shop.basics.errors import EngineError
from ..jit import inline, inner
from ..tables import NEVER, NO_ACTION, Tables
from .fitting import blank_row, blank_times
from .open_time import stretch_at
from .prompt import held_from
from .pulls import pull_to, settle
from .services import ripe_services, serve_ahead
from .state import (
    KEPT,
    NOWHERE,
    SECOND,
    START,
    TRIAL,
    TYPE,
    State,
    at,
    brings,
    column,
    keep,
    next_first,
    undo,
)
from .timing import append

MOVES, FACTORY_MOVES = 4, 8
MAINTAINED, SERVED = 2, 4
INFEASIBLE = -2
FORESIGHT = 16
"""A drain stops after this many passes if no pending job has a due date, as it cannot fail then."""


@inline
def move_count(tables: Tables) -> int:
    """Return how many moves there are."""
    return MOVES if tables.factory is None else FACTORY_MOVES


@inline
def try_move(tables: Tables, state: State, move: int) -> int:
    """Return the action with which a move is feasible, NO_ACTION included, or else INFEASIBLE.

    A feasible move stays in TRIAL, with its drain, for the caller to read and `undo`.
    """
    if tables.factory is not None:
        is_futile = move & SERVED and state.headers[KEPT].unripe >> (move - SERVED) & 1
        return INFEASIBLE if is_futile else _try_in_factory(tables, state, move)
    header, second = state.headers[TRIAL], move & 1
    has_no_job = header.placed == header.released if second else header.released == header.jobs
    if has_no_job:
        return INFEASIBLE
    if header.is_prompt and not second and held_from(tables, state, header.released) == 0:
        return INFEASIBLE
    low, high = _actions(tables, state, move)
    for action in range(low, high):
        if extend(tables, state, second, action, FORESIGHT):
            return action
        undo(tables, state)
    return INFEASIBLE


@inline
def _actions(tables: Tables, state: State, move: int) -> tuple[int, int]:
    """Return the range of actions to try for a move, lightest first.

    No action may come before the very first pass, unless the machine starts worn.
    """
    header = state.headers[KEPT]
    if move & MAINTAINED:
        return 0, len(tables.bands) if header.count > 0 or header.wear > 0 else 0
    return NO_ACTION, 0


@inner
def _try_in_factory(tables: Tables, state: State, move: int) -> int:
    """Do the work of `try_move` in a factory.

    The move is first tried without the ripe services, since its idle times decide which are ripe.
    KEPT's `unripe` and `bare` remember what that showed, which saves later calls a trial.
    """
    kept, second = state.headers[KEPT], move & 1
    bit = 1 << (move & (SERVED - 1))
    kept.unripe |= bit
    kept.bare &= ~bit
    known = min(kept.jobs, kept.waiting + kept.sight)
    job = kept.placed if second else next_first(tables, state, known)
    if job >= known:
        return INFEASIBLE
    kind = state.jobs[at(state.jobs, job), TYPE]
    is_empty = kept.placed == kept.released
    if second and is_empty and not tables.types[kind].once:
        return INFEASIBLE
    too_late = held_from(tables, state, job) if kept.is_prompt and not second else NEVER
    low, high = _actions(tables, state, move) if too_late > 0 else (0, 0)

    found = INFEASIBLE
    fits_unserved = True
    for action in range(low, high):
        fits_unserved = extend_or_undo(tables, state, second, action, FORESIGHT, too_late)
        if not fits_unserved:
            # A first pass into an empty loop may fail only because a service would fall due
            # between its passes. Then it is tried again with that service ahead of it.
            if second or not is_empty:
                continue
            blank_row(tables, state)
            if not serve_ahead(tables, state, kind):
                continue
            if not extend_or_undo(tables, state, SERVED, action, FORESIGHT, too_late):
                continue
        found = action
        break
    if found == INFEASIBLE:
        return found
    if fits_unserved and not state.headers[TRIAL].has_jumped:
        kept.bare |= bit
    is_ripe = len(tables.factory.services) > 0 and ripe_services(tables, state, move >= SERVED)
    if is_ripe:
        kept.unripe &= ~bit
    if move < SERVED:
        return found

    # The row now holds the ripe services, so the move is timed again with them.
    undo(tables, state)
    for action in range(low, high if is_ripe else low):
        if extend_or_undo(tables, state, second | SERVED, action, FORESIGHT, too_late):
            return action
    return INFEASIBLE


@inner
def extend_or_undo(
    tables: Tables, state: State, move: int, action: int, drains: int, too_late: int
) -> bool:
    """Call `extend`, and undo it unless all fits and the pass starts before it is `too_late`."""
    row = at(state.passes, state.headers[KEPT].count)
    if extend(tables, state, move, action, drains) and state.passes[row, START] < too_late:
        return True
    undo(tables, state)
    return False


@inline
def take(tables: Tables, state: State, move: int, action: int) -> None:
    """Take a move with the action that `try_move` gave."""
    if tables.factory is None:
        extend(tables, state, move & 1, action, 0)
    else:
        if move >= SERVED or not state.headers[KEPT].bare >> move & 1:
            action = _try_in_factory(tables, state, move)
        cut_drain(tables, state, move, action)
        state.headers[TRIAL].pinned = state.headers[TRIAL].count
    keep(tables, state)


@inline
def cut_drain(tables: Tables, state: State, move: int, action: int) -> None:
    """Remove the drain from TRIAL after `try_move`, and leave only the move's own pass."""
    if tables.factory is None:
        if state.headers[TRIAL].count != state.headers[KEPT].count + 1:
            undo(tables, state)
            extend(tables, state, move & 1, action, 0)
    elif move < SERVED and state.headers[KEPT].bare >> move & 1:
        if state.headers[TRIAL].count != state.headers[KEPT].count + 1:
            undo(tables, state)
            extend_or_undo(tables, state, move & 1, action, 0, NEVER)
    elif state.headers[TRIAL].count > state.headers[KEPT].count + 1:
        _cut_to_stretches(tables, state, move & 1, action)


@inner
def _cut_to_stretches(tables: Tables, state: State, second: int, action: int) -> None:
    """Remove the drain, but leave each of the move's operations in the stretch that it reached.

    The drain may have pulled them over a closing. A kept operation can no longer jump one, so the
    drain stays feasible only if they wait there now. The row after the move's notes the openings.
    """
    header, passes, place = state.headers[TRIAL], state.passes, state.headers[KEPT].count
    row, spare = at(passes, place), at(passes, place + 1)
    low, high = brings(tables, passes, row)
    for step in range(low, high):
        own = column(tables, step)
        passes[spare, own] = stretch_at(tables, step, passes[row, own])[0]
    undo(tables, state)
    extend_or_undo(tables, state, second | SERVED, action, 0, NEVER)
    header.saved = header.low = NEVER
    header.high, header.leaps = NOWHERE, 0
    for step in range(low, high):
        own = column(tables, step)
        pull_to(tables, state, place, own, passes[spare, own])
    settle(tables, state, NOWHERE)


@inline
def extend(tables: Tables, state: State, move: int, action: int, drains: int) -> bool:
    """Append a pass to TRIAL and, unless `drains` is 0, drain the loop. Return whether all fits.

    Bit 0 of `move` gives the pass. With SERVED, the pass keeps the services that the caller has
    written into its row; otherwise it gets only those that are due.

    The drain appends each last pass in turn until the loop is empty, without an action if that can
    be timed, and else with the lightest that can. It takes at least `drains` passes, and then goes
    on while a due date could fail.
    """
    header, second = state.headers[TRIAL], move & 1
    place, last_action = header.count, action
    # Each turn places a pass, or goes on to the next action.
    for _ in range((header.jobs - header.placed + 2) * (len(tables.bands) + 1)):
        if tables.factory is not None:
            if move & SERVED and header.count == place:
                blank_times(tables, state)
            else:
                blank_row(tables, state)
        if append(tables, state, second, action):
            if tables.factory is not None and header.count == place + 1:
                header.has_jumped = 0
            if drains == 0 or header.placed == header.released:
                return True
            if header.count > place + drains and header.timed == 0:
                return True
            second, action, last_action = SECOND, NO_ACTION, len(tables.bands) - 1
        elif action == last_action:
            return False
        else:
            action += 1
    raise EngineError("a drain placed more passes than there are jobs")
