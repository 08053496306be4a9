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


def moves_within_limit(observations: Floats, may_be_early: bool = True) -> NDArray[np.intp]:
    """Return foreman's move for each observation, among those that keep to the limit.

    It sees nothing of the hidden wear but that limit. Unless an action `may_be_early`, a pass
    gets one only if it needs it.
    """
    rows = observations.reshape(-1, FACTORY_MOVES, columns.FEATURES)
    feasible = rows[..., FEASIBLE] > 0
    allowed = feasible & (rows[..., columns.OVERRUNS] == 0)
    if not may_be_early:
        is_needless = allowed[:, _MOVES & 1] & (_MOVES & MAINTAINED > 0)
        allowed &= ~is_needless
    count = allowed.sum(1, keepdims=True)
    scores = np.where(np.where(count, allowed, feasible), _LAST_RESORT, -np.inf)
    if (contested := allowed & (count > 1)).any():
        seen = rows[contested]
        seen[:, columns.HIDDEN :] = 0
        scores[contested] = shipped_agent(FOREMAN).outputs(seen)[:, SCORE]
    moves: NDArray[np.intp] = scores.argmax(1)
    return moves
