"""The four moves of a step, and the drain that decides which of them are feasible.

A *move* is the environment's action, since here an action is maintenance. Bit 0 of a move says
whether it appends a second pass, and bit 1 whether maintenance comes first.
"""

from ..jit import inline
from ..tables import Tables
from .state import NO_ACTION, SECOND, TRIAL, State, keep, undo
from .timing import append

MOVES = 4
MAINTAINED = 2
INFEASIBLE = -2
FORESIGHT = 16
"""A drain stops after this many passes if no pending job has a due date, as it cannot fail then."""


@inline
def try_move(tables: Tables, state: State, move: int) -> int:
    """Return the action with which a move is feasible, NO_ACTION included, or else INFEASIBLE.

    A feasible move stays in TRIAL, with its drain, for the caller to read and `undo`.
    """
    header, second = state.headers[TRIAL], move & 1
    if header.placed == header.released if second else header.released == header.jobs:
        return INFEASIBLE
    low, high = NO_ACTION, 0
    if move & MAINTAINED:
        # An action lies between two passes, unless the machine starts worn.
        low, high = 0, len(tables.bands) if header.count > 0 or header.wear > 0 else 0
    for action in range(low, high):
        if extend(tables, state, second, action, FORESIGHT):
            return action
        undo(tables, state)
    return INFEASIBLE


@inline
def take(tables: Tables, state: State, move: int, action: int) -> None:
    """Take a move with the action that `try_move` gave."""
    extend(tables, state, move & 1, action, 0)
    keep(tables, state)


@inline
def extend(tables: Tables, state: State, second: int, action: int, drains: int) -> bool:
    """Append a pass to TRIAL and, unless `drains` is 0, drain the loop. Return whether all fits.

    The drain appends each pending second pass in turn, without an action if that can be timed,
    and else with the lightest that can. It takes at least `drains` passes, and then goes on while
    a due date could fail.
    """
    header = state.headers[TRIAL]
    end, last_action = header.count + 1 + drains, action
    while True:
        if append(tables, state, second, action):
            if drains == 0 or header.placed == header.released:
                return True
            if header.count >= end and header.timed == 0:
                return True
            second, action, last_action = SECOND, NO_ACTION, len(tables.bands) - 1
        elif action == last_action:
            return False
        else:
            action += 1
