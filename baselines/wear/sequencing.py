"""Choose moves under hidden wear: the foreman treats a rule's limit as a known threshold."""

import numpy as np
from numpy.typing import NDArray

from ...agents.network import SCORE
from ...agents.shipped import FOREMAN, shipped_agent
from ...engine.dispatch.step import FACTORY_MOVES, MAINTAINED
from ...envs.factory import columns
from ...envs.layout import FEASIBLE
from ...shop.basics.arrays import Flags, Floats32

_MOVES = np.arange(FACTORY_MOVES)
# How much each move is preferred where all of them pass the limit: maintain as soon as that
# fits, and else empty the loop.
_LAST_RESORT = np.array([1, 3, 2, 4, 0, 0, 0, 0])


def safe_moves(observations: Floats32) -> Flags:
    """Return the feasible moves that keep to the limit, as [observation, move]."""
    rows = observations.reshape(-1, FACTORY_MOVES, columns.FEATURES)
    safe: Flags = (rows[..., FEASIBLE] > 0) & (rows[..., columns.OVERRUNS] == 0)
    return safe


def allowed_moves(observations: Floats32, *, may_be_early: bool = True) -> Flags:
    """Return the moves that keep to the limit, or else the last resort, as [observation, move].

    Unless an action `may_be_early`, a pass gets one only if it needs it.
    """
    rows = observations.reshape(-1, FACTORY_MOVES, columns.FEATURES)
    feasible = rows[..., FEASIBLE] > 0
    allowed = safe_moves(observations)
    if not may_be_early:
        has_action = (_MOVES & MAINTAINED) > 0
        same_pass_alone = _MOVES & 1
        allowed &= ~(has_action & allowed[:, same_pass_alone])
    stuck = np.flatnonzero(~allowed.any(axis=1))
    allowed[stuck, (feasible[stuck] * _LAST_RESORT).argmax(axis=1)] = True
    return allowed


def moves_within_limit(observations: Floats32, *, may_be_early: bool = True) -> NDArray[np.intp]:
    """Return foreman's choice among the `allowed_moves`. It sees no more of the hidden wear."""
    allowed = allowed_moves(observations, may_be_early=may_be_early)
    scores = np.where(allowed, 0, -np.inf)
    # The network is asked only where there is a choice.
    contested = allowed & (allowed.sum(axis=1, keepdims=True) > 1)
    if contested.any():
        rows = observations.reshape(*allowed.shape, -1)[contested]
        rows[:, columns.HIDDEN :] = 0
        scores[contested] = shipped_agent(FOREMAN).outputs(rows)[:, SCORE]
    moves: NDArray[np.intp] = scores.argmax(1)
    return moves
