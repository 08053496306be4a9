"""Sequence for a rule of maintenance: foreman takes the rule's limit for a known threshold."""

import numpy as np
from numpy.typing import NDArray

from ...agents.network import SCORE
from ...agents.shipped import FOREMAN, shipped_agent
from ...engine.dispatch.step import FACTORY_MOVES, MAINTAINED
from ...envs.factory import columns
from ...envs.layout import FEASIBLE, Floats

_MOVES = np.arange(FACTORY_MOVES)
# Where every move passes the limit: maintain as soon as that fits, and else empty the loop.
_LAST_RESORT = np.array([1, 3, 2, 4, 0, 0, 0, 0])


def allowed_moves(observations: Floats, may_be_early: bool = True) -> NDArray[np.bool_]:
    """Return the moves that keep to the limit, or else the last resort, as [observation, move].

    Unless an action `may_be_early`, a pass gets one only if it needs it.
    """
    rows = observations.reshape(-1, FACTORY_MOVES, columns.FEATURES)
    feasible = rows[..., FEASIBLE] > 0
    allowed: NDArray[np.bool_] = feasible & (rows[..., columns.OVERRUNS] == 0)
    if not may_be_early:
        allowed &= ~(allowed[:, _MOVES & 1] & (_MOVES & MAINTAINED > 0))
    past = np.flatnonzero(~allowed.any(1))
    allowed[past, (feasible[past] * _LAST_RESORT).argmax(1)] = True
    return allowed


def moves_within_limit(observations: Floats, may_be_early: bool = True) -> NDArray[np.intp]:
    """Return foreman's choice among the `allowed_moves`. It sees no more of the hidden wear."""
    allowed = allowed_moves(observations, may_be_early)
    scores = np.where(allowed, 0, -np.inf)
    if (contested := allowed & (allowed.sum(1, keepdims=True) > 1)).any():
        rows = observations.reshape(*allowed.shape, -1)[contested]
        rows[:, columns.HIDDEN :] = 0
        scores[contested] = shipped_agent(FOREMAN).outputs(rows)[:, SCORE]
    moves: NDArray[np.intp] = scores.argmax(1)
    return moves
