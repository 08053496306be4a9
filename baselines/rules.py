"""Rules that choose among the moves of dispatching."""

from collections.abc import Mapping

import numpy as np

from ..engine.dispatch.step import MAINTAINED, SERVED
from ..shop.basics.arrays import Flags, Ints

_PASS_BIT = 1  # A move's lowest bit is 0 for a job's first pass, and 1 for a last pass.


def earliest(starts: Mapping[int, int]) -> int:
    """Return the move whose pass starts first, of those that take an action only where they must.

    It takes the services that are ripe. A tie goes to the last pass.

    Args:
        starts: For each feasible move, when its pass would start.
    """

    def has_needless_action(move: int) -> bool:
        same_pass_alone = move & _PASS_BIT
        return bool(move & MAINTAINED) and same_pass_alone in starts

    def skips_ripe_service(move: int) -> bool:
        return move + SERVED in starts

    moves = [move for move in starts if not has_needless_action(move)]
    moves = [move for move in moves if not skips_ripe_service(move)]
    return min(moves, key=lambda move: (starts[move], -(move & _PASS_BIT)))


def earliest_of_each(starts: Ints, feasible: Flags) -> Ints:
    """Return what `earliest` does for each copy of a batch. Both arrays are [copy, move]."""
    moves = np.arange(feasible.shape[1])
    has_needless_action = (moves & MAINTAINED > 0) & feasible[:, moves & _PASS_BIT]
    wanted = feasible & ~has_needless_action
    if len(moves) > SERVED:
        wanted[:, :SERVED] &= ~feasible[:, SERVED:]
    starts = np.where(wanted, starts, np.iinfo(np.int64).max)
    is_first = wanted & (starts == starts.min(axis=1, keepdims=True))
    preference = np.where(is_first, 1 + (moves & _PASS_BIT), 0)
    best: Ints = preference.argmax(axis=1)
    return best
