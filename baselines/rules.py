"""Rules that choose among the moves of dispatching."""

from collections.abc import Mapping

from ..engine.dispatch.step import MAINTAINED, SERVED


def earliest(starts: Mapping[int, int]) -> int:
    """Return the move whose pass starts first, of those that take an action only where they must.

    It takes the services that are ripe. `starts` holds each feasible move. A tie goes to the last
    pass.
    """
    unforced = [move for move in starts if not (move & MAINTAINED and move & 1 in starts)]
    serving = [move for move in unforced if move + SERVED not in starts]
    return min(serving, key=lambda move: (starts[move], -(move & 1)))
